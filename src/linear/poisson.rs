//! Σ c (xᵢ − xⱼ) = bᵢ on the grid: the system, and the choice of a method.

use std::ops::Range;

use super::level::Level;
use super::multigrid::GeometricMultigrid;
use super::network::AggregationMultigrid;
use super::octree::Octree;
use crate::grid::{Field, Grid, PAD};

/// The system, and what its method of solution keeps.
pub struct Poisson {
    pub(super) level: Level,
    pub(super) engine: Engine,
}

/// Three ways to the same tolerance on the same cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Every cell is an unknown, and multigrid joins whole blocks.
    Blocks,
    /// Likewise, but multigrid keeps bubbles apart, and the two sides of a wall: fewer iterations, but dearer ones.
    Parts,
    /// The leaves of an octree are the unknowns. If they take more room than so many cells, it gives way to `Blocks`.
    Octree { most_nodes: usize },
}

pub(super) enum Engine {
    None,
    Blocks(GeometricMultigrid),
    Parts(AggregationMultigrid),
    Octree(Box<Octree>),
}

impl Poisson {
    pub fn new(grid: &Grid) -> Self {
        Self { level: Level::new(*grid, false), engine: Engine::None }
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
        if let Method::Octree { most_nodes } = method {
            // A geometric multigrid stays until the octree is known to fit.
            let mut octree = match std::mem::replace(&mut self.engine, Engine::None) {
                Engine::Octree(octree) => octree,
                other => {
                    self.engine = other;
                    Box::new(Octree::new(&self.level.grid))
                }
            };
            if octree.assemble(&self.level, most_nodes) {
                self.engine = Engine::Octree(octree);
                return method;
            }
        }
        let kept = std::mem::replace(&mut self.engine, Engine::None);
        if method == Method::Parts {
            drop(kept);
            self.engine = Engine::Parts(AggregationMultigrid::new(&self.level));
            return method;
        }
        let mut multigrid =
            if let Engine::Blocks(multigrid) = kept { multigrid } else { GeometricMultigrid::new(&self.level.grid) };
        multigrid.coarsen(&self.level);
        self.engine = Engine::Blocks(multigrid);
        Method::Blocks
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
