//! Σ c (xᵢ − xⱼ) = bᵢ on the grid: the system, and the choice of a method.

use std::ops::Range;

use super::level::Level;
use super::preconditioner::{Method, Preconditioner};
use crate::grid::{Field, Grid, PAD};

/// The system, and what its method of solution keeps.
pub struct Poisson {
    pub(super) level: Level,
    pub(super) preconditioner: Preconditioner,
}

impl Poisson {
    pub fn new(grid: &Grid) -> Self {
        Self { level: Level::new(grid.clone(), false), preconditioner: Preconditioner::None }
    }

    /// c for the face below each cell along each axis. Ghost cells are fixed at zero.
    pub fn coefficient(&self) -> &[Field<f32>; 3] {
        &self.level.coefficient
    }

    /// Call [`Poisson::prepare`] after a change.
    pub fn coefficient_mut(&mut self) -> &mut [Field<f32>; 3] {
        &mut self.level.coefficient
    }

    /// Finds the unknowns. Cells that are fixed, or that have no conducting face, stay at zero.
    pub fn prepare(&mut self, is_fixed: impl Fn(usize) -> bool + Sync) {
        self.level.prepare(is_fixed);
    }

    /// About how many cells are unknowns.
    pub fn size(&self) -> usize {
        self.level.spans.iter().flatten().map(Range::len).sum()
    }

    /// Builds what `method` needs, after [`Poisson::prepare`], and frees what others held. Returns the method in use.
    pub fn choose(&mut self, method: Method) -> Method {
        self.preconditioner.build(&self.level, method)
    }

    /// The conductance of each of the grid's seams. Call [`Poisson::prepare`] after a change.
    pub fn seams_mut(&mut self) -> &mut [f32] {
        &mut self.level.seams.conductance
    }

    /// What `x` drives through each seam, from its fine side.
    pub fn seam_fluxes(&self, x: &[f32]) -> Vec<f32> {
        self.level.seams.fluxes(&self.level.grid, x)
    }

    /// Whether a plane of constant z holds an unknown.
    pub fn has_unknowns_in(&self, z: usize) -> bool {
        self.level.spans.get(z.wrapping_sub(PAD)).is_some_and(|spans| !spans.is_empty())
    }

    #[inline(always)]
    pub fn is_unknown(&self, cell: usize) -> bool {
        self.level.inverse[cell] != 0.0
    }
}
