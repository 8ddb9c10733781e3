//! Temperature and soot (Nguyen, Fedkiw and Jensen 2002): ∂T/∂t + u·∇T = α ∇²T − c (T − T₀).
//!
//! Only gas holds them. A liquid has a thousand times the heat capacity, so it is at T₀ unless a source is in it.

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::advect::departure;
use super::footprint::Footprint;
use super::{Flow, GAS, Layout};
use crate::grid::{Grid, Stencil, cubic_weights, kernel, trilinear};
use crate::scene::Fire;
use crate::solids::{Posed, Space, Sweep};

/// K above the ambient at which gas counts as flame: its swirls are fully confined, and its speed sets the time step.
const HOT: f32 = 300.0;

/// Less than this of warmth (K) and of soot is none, so that cold air is exactly cold and costs little.
const TRACES: [f32; 2] = [0.05, 1e-4];

/// The most α dt / dx² of one explicit pass of conduction; 1/6 is the limit of stability.
const CONDUCTION: f32 = 0.125;

pub struct Heat {
    /// Temperature in K, then soot.
    pub fields: [Vec<f32>; 2],
    spare: [Vec<f32>; 2],
    ambient: f32,
    /// Each heater's cells, for as long as it stays where it is.
    heaters: Vec<Option<Footprint>>,
}

impl Heat {
    pub fn new(grid: &Grid, fire: &Fire, heaters: usize) -> Self {
        let ambient = fire.ambient_temperature as f32;
        let fields = [ambient, 0.0].map(|cold| vec![cold; grid.len()]);
        Self { spare: fields.clone(), fields, ambient, heaters: vec![None; heaters] }
    }

    pub fn temperature(&self) -> &[f32] {
        &self.fields[0]
    }

    /// The highest speed of flame, in cells per second.
    pub fn top_speed(&self, layout: &Layout, flow: &Flow) -> f32 {
        let grid = &layout.space.grid;
        let in_plane = |z: usize| {
            let hot = grid.rows(z).flatten().filter(|&cell| self.fields[0][cell] > self.ambient + HOT);
            hot.map(|cell| flow.own(layout, cell).length()).fold(0.0, f32::max)
        };
        grid.planes().map(in_plane).reduce(|| 0.0, f32::max)
    }

    /// Adds buoyancy and vorticity confinement to hot gas. With ρ ∝ 1 / T, and the mean of the two densities as its
    /// inertia, a parcel rises at a = −2 g (T − T₀) / (T + T₀).
    pub fn stir(&self, layout: &Layout, fire: &Fire, gravity: Vec3A, flow: &mut Flow, tau: f32) {
        let (space, temperature, ambient) = (&layout.space, self.temperature(), self.ambient);
        let is_gas = |cell: usize| layout.phase(cell) == GAS && !layout.is_vacuum(cell);
        let kick = gravity * (-2.0 * tau * fire.buoyancy as f32);
        space.grid.update_faces(&mut flow.face, |cell, axis, flux| {
            let Some(below) = space.neighbour(cell, axis, false) else { return };
            let mean = 0.5 * (temperature[below] + temperature[cell]);
            if mean > ambient && is_gas(below) && is_gas(cell) {
                *flux += kick[axis] * (mean - ambient) / (mean + ambient);
            }
        });
        if fire.vorticity_confinement > 0.0 {
            let strength = |cell: usize| {
                let heat = if is_gas(cell) { ((temperature[cell] - ambient) / HOT).min(1.0) } else { 0.0 };
                fire.vorticity_confinement as f32 * heat
            };
            flow.confine_vorticity(layout, strength, tau);
        }
    }

    /// Moves both fields with the gas.
    pub fn carry(&mut self, layout: &Layout, sweep: Option<&Sweep>, flow: &Flow, dt: f32) {
        let (grid, velocity) = (&layout.space.grid, &flow.centre[GAS]);
        if velocity.is_empty() {
            return;
        }
        let [temperature, soot] = &mut self.spare;
        (grid.planes(), grid.planes_of(temperature), grid.planes_of(soot)).into_par_iter().for_each(
            |(z, temperature, soot)| carry_plane(layout, sweep, (velocity, dt), &self.fields, z, [temperature, soot]),
        );
        std::mem::swap(&mut self.fields, &mut self.spare);
    }

    /// Conducts heat, cools the gas and thins its soot, and clears both from all that is no gas.
    pub fn relax(&mut self, layout: &Layout, fire: &Fire, dt: f32) {
        let (space, grid) = (&layout.space, &layout.space.grid);
        let holds_heat = |cell: usize| layout.phase(cell) == GAS && !layout.is_vacuum(cell) && space.is_live(cell);
        let number = (fire.diffusivity / (grid.dx * grid.dx)) as f32 * dt;
        let passes = (number / CONDUCTION).ceil();
        for _ in 0..passes as u32 {
            let temperature = &self.fields[0];
            grid.update(&mut self.spare[0], |cell, value| {
                let mut gain = 0.0;
                space.for_neighbours(cell, |next, _, _| gain += temperature[next] - temperature[cell]);
                *value = temperature[cell] + gain * (number / passes);
            });
            std::mem::swap(&mut self.fields[0], &mut self.spare[0]);
        }
        let laws = [(self.ambient, fire.cooling, TRACES[0]), (0.0, fire.soot_fading, TRACES[1])];
        for (field, (cold, rate, trace)) in self.fields.iter_mut().zip(laws) {
            let kept = (-rate as f32 * dt).exp();
            grid.update(field, |cell, value| {
                let excess = (*value - cold) * kept;
                *value = if excess > trace && holds_heat(cell) { cold + excess } else { cold };
            });
        }
    }

    /// What enters through an open side is cold air that was at rest. Left to copy the cell inside, it would feed a
    /// flame that leans on the side with its own heat, and a draught with its own speed.
    pub fn let_air_in(&mut self, layout: &Layout, flow: &mut Flow, dt: f32) {
        for (axis, high) in layout.constants.open_sides() {
            for cell in layout.space.grid.side(axis, high).filter(|&cell| layout.phase(cell) == GAS) {
                let fresh = (flow.own(layout, cell)[axis] * if high { -dt } else { dt }).min(1.0);
                if fresh > 0.0 {
                    self.fields[0][cell] -= fresh * (self.fields[0][cell] - self.ambient);
                    self.fields[1][cell] *= 1.0 - fresh;
                    // Drawn from rest, air has paid ½ ρ u² for its speed, and has none along the side.
                    let lost = (1.0 - 0.5 * Vec3A::AXES[axis]) * fresh;
                    flow.centre[GAS][cell] *= (1.0 - lost).extend(1.0);
                }
            }
        }
    }

    pub fn mirror_ghosts(&mut self, grid: &Grid) {
        self.fields.iter_mut().for_each(|field| grid.mirror_ghosts(field, |_, _, value| value));
    }

    /// The longest step in which conduction takes a sensible number of passes.
    pub fn longest_step(grid: &Grid, fire: &Fire) -> f64 {
        32.0 * f64::from(CONDUCTION) * grid.dx * grid.dx / fire.diffusivity
    }

    /// Brings a cell to at least `share` of the way from cold to this temperature and soot.
    pub fn raise(&mut self, cell: usize, (temperature, soot): (f32, f32), share: f32) {
        let wanted = [self.ambient + share * (temperature - self.ambient), share * soot];
        self.fields.iter_mut().zip(wanted).for_each(|(field, wanted)| field[cell] = field[cell].max(wanted));
    }

    /// Call when a heater has moved.
    pub fn forget_shape(&mut self, heater: usize) {
        self.heaters[heater] = None;
    }

    pub fn run_heater(&mut self, space: &Space, heater: usize, shape: &Posed, temperature: f32) {
        let footprint = self.heaters[heater].take().unwrap_or_else(|| {
            let mut footprint = Footprint::of(&space.grid, shape, 1.0);
            footprint.thicken(1);
            footprint
        });
        footprint.inside(space).for_each(|cell| self.raise(cell, (temperature, 0.0), 1.0));
        self.heaters[heater] = Some(footprint);
    }
}

kernel! {
    fn carry_plane(
        layout: &Layout,
        sweep: Option<&Sweep>,
        step: (&[Vec4], f32),
        fields: &[Vec<f32>; 2],
        z: usize,
        out: [&mut [f32]; 2],
    ) {
        let (space, (velocity, dt), first) = (&layout.space, step, z * out[0].len());
        for cell in space.grid.rows(z).flatten() {
            let start = departure(space, sweep, space.spot_of(cell));
            let stencil = space.stencil(space.trace(velocity, start, Vec3A::from_vec4(velocity[start.cell]), -dt).0);
            for k in 0..2 {
                out[k][cell - first] = sharp_sample(space, &stencil, &fields[k]);
            }
        }
    }
}

/// Cubic, which keeps a flame's edge, but within the values at the corners, so that nothing ignites by overshoot.
#[inline(always)]
fn sharp_sample(space: &Space, stencil: &Stencil, field: &[f32]) -> f32 {
    let corners = stencil.gather(field);
    let (least, most) = (corners.into_iter().fold(f32::MAX, f32::min), corners.into_iter().fold(0.0, f32::max));
    if least == most {
        return least;
    } else if !space.has_room_for_cubic(stencil) {
        return trilinear(corners, stencil.share);
    }
    let ([_, sy, sz], weights) = (space.strides, cubic_weights(stencil.share));
    let (first, mut sum) = (stencil.cells[0] - 1 - sy - sz, Vec4::ZERO);
    for z in 0..4 {
        for y in 0..4 {
            sum += Vec4::from_slice(&field[first + y * sy + z * sz..]) * (weights[y].y * weights[z].z);
        }
    }
    sum.dot(Vec4::from_array(weights.map(|weight| weight.x))).clamp(least, most)
}
