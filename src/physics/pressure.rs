//! The projection: one ghost-fluid solve of ∇·(∇p / ρ̂) = ∇·u for all phases (MultiFLIP 3.2).
//!
//! The unknown is τ p / dx², so that a face's velocity changes by its difference over ρ̂.

use glam::Vec3A;
use rayon::prelude::*;

use super::{Constants, Duty, Flow, LIQUID, Layout, Vents};
use crate::grid::Grid;
use crate::linear::{Outcome, Poisson, Tolerance};
use crate::regions::Run;
use crate::solids::link;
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
    /// The last solution, from which the next one starts.
    pub field: Vec<f32>,
    next: Vec<f32>,
    /// The divergence that each slot's region is to have in this step; empty if none has any.
    pub swelling: Vec<f32>,
    /// The divergence of cells in which reactions make or take volume, in memory order.
    pub sources: Vec<(usize, f32)>,
}

impl Pressure {
    pub fn new(grid: &Grid) -> Self {
        Self {
            poisson: Poisson::new(grid),
            field: vec![0.0; grid.len()],
            next: vec![0.0; grid.len()],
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
    }

    /// Makes the faces free of divergence. `travel` is how many cells fluid moves in `dt`. Returns the iterations, and
    /// a cell of a sealed cavity that obstacles are squeezing, if there is one.
    pub fn project(
        &mut self,
        layout: &Layout,
        vents: &Vents,
        flow: &mut Flow,
        (travel, dt): (f32, f32),
        round: Round,
        interrupted: impl Fn() -> bool,
    ) -> Result<(u32, Option<usize>)> {
        self.poisson.set_rhs(|cell| -outflow(layout, flow, cell));
        if !self.swelling.is_empty() {
            self.poisson.shift_rhs(
                &vents.cavities.runs,
                |run| run.cells.clone(),
                |_, cell| self.swelling[layout.level_set.label[cell].slot()] * layout.space.walls.volume(cell),
            );
        }
        if !self.sources.is_empty() {
            self.poisson.shift_rhs(&self.sources, |source| source.0..source.0 + 1, |source, _| source.1);
        }
        let (squeezed, cells, mass) = self.balance(layout, vents, dt);
        let speed = ACCURACY * f64::from(travel.clamp(0.03, 4.0) / dt);
        let tolerance = Tolerance { residual: 0.1 * speed * speed * cells, energy: speed * speed * mass };
        let iterations = match self.poisson.solve(&self.field, &mut self.next, tolerance, interrupted) {
            Outcome::Converged { iterations } => iterations,
            Outcome::Interrupted => return Err(Error::cancelled()),
            Outcome::Failed { iterations } => {
                return Err(Error::solver(format!(
                    "the pressure did not converge in {iterations} iterations; look for extreme densities, forces or speeds"
                )));
            }
        };
        self.subtract_gradient(layout, flow);
        if round == Round::First {
            std::mem::swap(&mut self.field, &mut self.next);
        }
        Ok((iterations, squeezed))
    }

    /// Removes the net outflow of each sealed cavity, from its gas if it has any, so that the system has a solution.
    /// Returns a cell of a squeezed cavity, the number of unknowns and their mass.
    fn balance(&mut self, layout: &Layout, vents: &Vents, dt: f32) -> (Option<usize>, f64, f64) {
        let (runs, poisson) = (&vents.cavities.runs, &mut self.poisson);
        let tally = |run: &Run| {
            let mut sums = [0.0f64; 4];
            for cell in run.cells.clone().filter(|&cell| poisson.is_unknown(cell)) {
                let terms = [poisson.rhs()[cell], 1.0, layout.phase(cell) as f32, layout.density(cell)];
                sums = std::array::from_fn(|k| sums[k] + f64::from(terms[k]));
            }
            sums
        };
        let mut totals = vec![[0.0; 4]; vents.cavities.count];
        for (run, sums) in runs.iter().zip(runs.par_iter().with_min_len(128).map(tally).collect::<Vec<_>>()) {
            totals[run.piece] = std::array::from_fn(|k| totals[run.piece][k] + sums[k]);
        }
        let sealed: Vec<(&Run, f32, bool)> = (runs.iter().filter(|run| !vents.is_vented[run.piece]))
            .map(|run| {
                let [excess, cells, gas, _] = totals[run.piece];
                (run, -(excess / if gas > 0.0 { gas } else { cells }) as f32, gas > 0.0)
            })
            .collect();
        poisson.shift_rhs(
            &sealed,
            |part| part.0.cells.clone(),
            |&(_, each, has_gas), cell| {
                if has_gas && layout.phase(cell) == LIQUID { 0.0 } else { each }
            },
        );
        let is_squeezed = |cavity: usize| {
            let [excess, cells, ..] = totals[cavity];
            !vents.is_vented[cavity]
                && vents.headroom[cavity].is_none()
                && cells > 64.0
                && excess.abs() * f64::from(dt) > 1e-3 * cells
        };
        let squeezed = runs.iter().find(|run| is_squeezed(run.piece)).map(|run| run.cells.start);
        (squeezed, totals.iter().map(|total| total[1]).sum(), totals.iter().map(|total| total[3]).sum())
    }

    fn subtract_gradient(&self, layout: &Layout, flow: &mut Flow) {
        let (space, pressure, conductance) = (&layout.space, &self.next, self.poisson.conductance());
        space.grid.update_faces(
            &mut flow.face,
            #[inline(always)]
            |cell, axis, flux| {
                let flow = conductance[axis][cell] * (pressure[cell] - pressure[cell - space.strides[axis]]);
                *flux -= if space.links[cell] & link::NEAR == 0 || flow == 0.0 {
                    flow
                } else {
                    flow / space.opening(cell, axis, false)
                };
            },
        );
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
