//! What acts on the fluid: advection, forces, tension, pressure, viscosity, sources and spray.
//!
//! Lengths are in cells and times in seconds; densities stay in kg/m³.

mod advect;
mod bubbles;
mod ceiling;
mod centres;
mod constants;
mod drift;
mod faces;
mod film;
mod flow;
mod footprint;
mod forces;
mod heat;
mod inflow;
mod outflow;
mod pressure;
mod reaction;
mod shell;
mod spray;
mod strain;
mod tension;
mod vents;
mod viscosity;
mod whitewater;

pub use advect::advect_level_set;
pub use ceiling::Ceilings;
pub use constants::Constants;
pub use flow::{Flow, GAS, LIQUID};
pub use footprint::{Footprint, bounds_in_domain};
pub use forces::Forces;
pub use heat::Heat;
pub use inflow::{Inflow, Order};
pub use outflow::{Outflow, drain_at_open_sides};
pub use pressure::{Pressure, Round};
pub use reaction::{Fronts, Rule};
pub use spray::{Spray, least_cells};
pub use strain::Strain;
pub use tension::{add_tension, find_curvature};
pub use vents::{Duty, Vents};
pub use viscosity::Viscosity;
pub use whitewater::Whitewater;

use glam::Vec3A;

use crate::regions::{LevelSet, Rings};
use crate::solids::Space;

/// Who is where at one instant.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub space: Space<'a>,
    pub level_set: &'a LevelSet,
    pub rings: &'a Rings,
    pub constants: &'a Constants,
    /// Over the coming step, for each of `Walls::near`; empty if no obstacle moves.
    pub wall_velocity: &'a [Vec3A],
    /// From 0 to 1: how firmly this step ties buried cells at an interface to their neighbours.
    pub sliver_tie: f32,
}

impl Layout<'_> {
    /// The same, with gases that have their mass under one-way air too.
    #[inline(always)]
    pub fn for_gas(&self) -> Self {
        Self { constants: self.constants.for_gas(), ..*self }
    }

    #[inline(always)]
    pub fn density(&self, cell: usize) -> f32 {
        self.constants.density(self.level_set.label[cell])
    }

    /// [`LIQUID`] or [`GAS`].
    #[inline(always)]
    pub fn phase(&self, cell: usize) -> usize {
        usize::from(self.level_set.label[cell].is_gas())
    }

    #[inline(always)]
    pub fn is_vacuum(&self, cell: usize) -> bool {
        self.density(cell) == 0.0
    }

    /// The cell below along an axis, if an interface lies between the two.
    #[inline(always)]
    pub fn crossed_below(&self, cell: usize, axis: usize) -> Option<usize> {
        let labels = &self.level_set.label;
        self.space.neighbour(cell, axis, false).filter(|&below| !labels[below].joins(labels[cell]))
    }

    /// The ghost-fluid density between two linked cells: ρ̂ = θ ρ_a + (1 − θ) ρ_b (MultiFLIP 3.19), plus a film's.
    #[inline(always)]
    pub fn face_density(&self, a: usize, b: usize) -> f32 {
        let labels = [a, b].map(|cell| self.level_set.label[cell]);
        let [below, above] = labels.map(|label| self.constants.density(label));
        if labels[0].joins(labels[1]) {
            return above;
        } else if labels[0].is_like(labels[1]) {
            return above + self.constants.film(labels[0]).inertia;
        } else if below == above {
            return above;
        }
        // A surface through a centre would leave a face with no mass against vacuum.
        let share = self.level_set.crossing(a, b).clamp(0.002, 0.998);
        (share * below + (1.0 - share) * above).max(if below * above == 0.0 { 0.01 * (below + above) } else { 0.0 })
    }

    /// The velocity of the obstacle near a cell.
    #[inline(always)]
    pub fn obstacle_velocity(&self, cell: usize) -> Vec3A {
        match self.space.walls.at(cell) {
            Some(_) if !self.wall_velocity.is_empty() => self.wall_velocity[self.space.walls.place[cell] as usize],
            _ => Vec3A::ZERO,
        }
    }
}
