//! The projection: one ghost-fluid solve of ∇·(∇p / ρ̂) = ∇·u for all phases (MultiFLIP 3.2).
//!
//! The unknown is τ p / dx², so that a face's velocity changes by its difference over ρ̂.

use glam::Vec3A;
use rayon::prelude::*;

use super::balance::balance;
use super::tactics::Tactics;
use super::{Constants, Duty, Flow, LIQUID, Layout, Vents};
use crate::grid::{Grid, kernel};
use crate::linear::{Outcome, Poisson, Problem, Tolerance};
use crate::scene::PressureSolver;
use crate::solids::{Space, link};
use crate::{Error, Result};

/// The conductance of a porous side as a share of an open one's: tight to a gust, yet no obstacle to a tap.
const POROSITY: f32 = 0.002;

/// The error left in the velocity, as a share of the distance that fluid moves in a step.
const ACCURACY: f64 = 3e-3;

/// Which of a step's projections. Only the first bears the fluid's weight, so only it is worth remembering.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    First,
    Second,
}

pub struct Pressure {
    poisson: Poisson,
    pub tactics: Tactics,
    /// The last solution, from which the next one starts.
    pub field: Vec<f32>,
    /// The divergence that each slot's region is to have in this step; empty if none has any.
    pub swelling: Vec<f32>,
    /// The divergence of cells in which reactions make or take volume, in memory order.
    pub sources: Vec<(usize, f32)>,
}

impl Pressure {
    pub fn new(grid: &Grid, solver: PressureSolver) -> Self {
        Self {
            tactics: Tactics::new(solver),
            poisson: Poisson::new(grid),
            field: vec![0.0; grid.len()],
            swelling: Vec::new(),
            sources: Vec::new(),
        }
    }

    /// Builds the system for a layout: a face conducts its open share over its density.
    pub fn assemble(&mut self, layout: &Layout, duty: &[Duty], vents: &Vents) {
        let (space, conductance) = (&layout.space, self.poisson.conductance_mut());
        let is_source = |cell: usize| duty.get(cell) == Some(&Duty::Source);
        let is_set = |cell: usize, axis: usize| is_source(cell) || is_source(cell - space.strides[axis]);
        layout.update_faces(
            conductance,
            |cells, axis, conductances| {
                let density = layout.density(cells.start);
                conductances.fill(if density > 0.0 { 1.0 / density } else { 0.0 });
                if !duty.is_empty() {
                    let sides = duty[cells.start - space.strides[axis]..].iter().zip(&duty[cells]);
                    for (conductance, (&below, &own)) in conductances.iter_mut().zip(sides) {
                        *conductance *= f32::from((below != Duty::Source) & (own != Duty::Source));
                    }
                }
            },
            #[inline(always)]
            |cell, axis, conductance| {
                let below = space.neighbour(cell, axis, false).filter(|_| !is_set(cell, axis));
                let density = below.map_or(0.0, |below| layout.face_density(below, cell));
                *conductance = if density > 0.0 { space.walls.aperture(cell, axis) / density } else { 0.0 };
            },
        );
        for (axis, high) in Constants::all_sides().filter(|&(axis, _)| !space.grid.is_flat(axis)) {
            let is_open = layout.constants.is_open(axis, high);
            for cell in space.grid.side(axis, high).filter(|_| is_open || vents.is_porous) {
                let share = if is_open {
                    1.0
                } else {
                    POROSITY * f32::from(vents.headroom.contains(&Some(layout.level_set.label[cell])))
                };
                let conducts = share > 0.0 && !layout.is_vacuum(cell) && !is_source(cell);
                // The side is half a cell from the centre.
                conductance[axis][cell + usize::from(high) * space.strides[axis]] =
                    if conducts { 2.0 * share * space.opening(cell, axis, high) / layout.density(cell) } else { 0.0 };
            }
        }
        self.poisson.prepare(|cell| layout.is_vacuum(cell) || duty.get(cell) == Some(&Duty::Drain));
        self.tactics.choose(&mut self.poisson, layout);
    }

    /// Makes the faces free of divergence. `travel` is how many cells fluid moves in `dt`. Returns the iterations, and
    /// a cell of a sealed cavity that obstacles are squeezing, if there is one. `next` is a field of zeros to use up.
    pub fn project(
        &mut self,
        layout: &Layout,
        vents: &Vents,
        (flow, next): (&mut Flow, &mut Vec<f32>),
        (travel, dt): (f32, f32),
        round: Round,
        interrupted: impl Fn() -> bool,
    ) -> Result<(u32, Option<usize>)> {
        // Nothing else needs this field between the forces and the extension.
        let mut room = std::mem::take(&mut flow.change[LIQUID]);
        let rhs = |first: usize, out: &mut [f32]| set_inflow(layout, flow, first, out);
        let mut solve_from = |guess: &[f32]| {
            let mut problem = Problem::new(&mut self.poisson, bytemuck::cast_slice_mut(&mut room), rhs);
            if !self.swelling.is_empty() {
                problem.shift_rhs(
                    &vents.cavities.runs,
                    |run| run.cells.clone(),
                    |_, cell| self.swelling[layout.level_set.label[cell].slot()] * layout.space.walls.volume(cell),
                );
            }
            if !self.sources.is_empty() {
                problem.shift_rhs(&self.sources, |source| source.0..source.0 + 1, |source, _| source.1);
            }
            let (squeezed, cells, mass) = balance(&mut problem, layout, vents, dt);
            let speed = ACCURACY * f64::from(travel.clamp(0.03, 4.0) / dt);
            let tolerance = Tolerance { residual: 0.1 * speed * speed * cells, energy: speed * speed * mass };
            (problem.solve(guess, next, tolerance, &interrupted), squeezed)
        };
        // In a sealed cavity, the rounding of a large guess can leave a net flux that no iteration removes.
        let (outcome, squeezed) = match solve_from(&self.field) {
            (Outcome::Failed { .. }, _) => solve_from(&vec![0.0; self.field.len()]),
            ended => ended,
        };
        flow.change[LIQUID] = room;
        let iterations = match outcome {
            Outcome::Converged { iterations } => iterations,
            Outcome::Interrupted => return Err(Error::cancelled()),
            Outcome::Failed { iterations } => {
                return Err(Error::solver(format!(
                    "the pressure did not converge in {iterations} iterations; look for extreme densities, forces or speeds"
                )));
            }
        };
        self.subtract_gradient(layout, next, flow);
        if round == Round::First {
            self.tactics.learn(iterations);
            std::mem::swap(&mut self.field, next);
        }
        Ok((iterations, squeezed))
    }

    fn subtract_gradient(&self, layout: &Layout, pressure: &[f32], flow: &mut Flow) {
        let (space, conductance) = (&layout.space, self.poisson.conductance());
        space.grid.planes().zip(space.grid.planes_of_three(&mut flow.face)).for_each(|(z, faces)| {
            if self.poisson.has_unknowns_in(z) || self.poisson.has_unknowns_in(z - 1) {
                subtract_in_plane(space, conductance, pressure, z, faces);
            }
        });
        for axis in (0..3).filter(|&axis| !space.grid.is_flat(axis)) {
            for cell in space.grid.side(axis, true) {
                let face = cell + space.strides[axis];
                if conductance[axis][face] > 0.0 {
                    flow.face[axis][face] += conductance[axis][face] * pressure[cell] / space.opening(cell, axis, true);
                }
            }
        }
    }
}

/// The cells near walls among `count` from `first` on.
#[inline(always)]
fn near_walls<'a>(space: &Space<'a>, first: usize, count: usize) -> impl Iterator<Item = usize> + use<'a> {
    let near = &space.walls.near;
    let cells = near[near.partition_point(|wall| (wall.cell as usize) < first)..].iter().map(|wall| wall.cell as usize);
    cells.take_while(move |&cell| cell < first + count)
}

kernel! {
    /// The negative of [`outflow`], for cells from `first` on.
    fn set_inflow(layout: &Layout, flow: &Flow, first: usize, out: &mut [f32]) {
        let (n, [x, y, z], [_, sy, sz]) = (out.len(), &flow.face, layout.space.strides);
        let (west, south, down) = (&x[first..][..n], &y[first..][..n], &z[first..][..n]);
        let (east, north, up) = (&x[first + 1..][..n], &y[first + sy..][..n], &z[first + sz..][..n]);
        for i in 0..n {
            out[i] = (west[i] - east[i]) + (south[i] - north[i]) + (down[i] - up[i]);
        }
        near_walls(&layout.space, first, n).for_each(|cell| out[cell - first] = -outflow(layout, flow, cell));
    }

    fn subtract_in_plane(space: &Space, conductance: &[Vec<f32>; 3], pressure: &[f32], z: usize, faces: [&mut [f32]; 3]) {
        let (n, offset) = (space.grid.size[0], z * space.grid.plane_len());
        for (axis, faces) in faces.into_iter().enumerate() {
            let (conductance, step) = (&conductance[axis], space.strides[axis]);
            for first in space.grid.rows(z).map(|row| row.start) {
                let (own, below, links) = (&pressure[first..][..n], &pressure[first - step..][..n], &space.links[first..][..n]);
                let (conductance, faces) = (&conductance[first..][..n], &mut faces[first - offset..][..n]);
                for i in 0..n {
                    let flow = conductance[i] * (own[i] - below[i]);
                    faces[i] -= if links[i] & link::NEAR == 0 { flow } else { 0.0 };
                }
            }
            for cell in near_walls(space, offset, faces.len()) {
                let flow = conductance[cell] * (pressure[cell] - pressure[cell - step]);
                if flow != 0.0 {
                    faces[cell - offset] -= flow / space.opening(cell, axis, false);
                }
            }
        }
    }
}

/// The net flux out of a cell: Σ A (u − u_obstacle)·n over the open shares A of its faces.
#[inline(always)]
pub(super) fn outflow(layout: &Layout, flow: &Flow, cell: usize) -> f32 {
    let (space, [x, y, z], [_, sy, sz]) = (&layout.space, &flow.face, layout.space.strides);
    let (low, high) = (Vec3A::new(x[cell], y[cell], z[cell]), Vec3A::new(x[cell + 1], y[cell + sy], z[cell + sz]));
    if space.links[cell] & link::NEAR == 0 {
        return (high - low).element_sum();
    }
    let [below, above] =
        [false, true].map(|high| Vec3A::from_array([0, 1, 2].map(|axis| space.opening(cell, axis, high))));
    let wall = layout.obstacle_velocity(cell);
    (above * (high - wall) - below * (low - wall)).element_sum()
}
