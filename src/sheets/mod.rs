//! Sheets and threads below the grid's size, as particles that carry their volume.
//!
//! The level set hands over liquid in gas once it is thinner than about a cell and a half. The particles lie on the middle
//! surface or the axis, a little under a cell apart, and their neighbours tell which of the two it is. They go back to the
//! level set where they meet their own liquid or pile up, and become droplets when they have no neighbour left.

mod forces;
mod handover;
mod neighbourhood;
mod pinholes;
mod resampling;
mod shedding;
mod wall_film;

pub use handover::settle;
pub use shedding::{eject, shed};

use glam::Vec3A;
use rayon::prelude::*;

use crate::droplets::DropletDynamics;
use crate::particles::SheetParticle;
use crate::state::{Fluid, LIQUID, Step, World};
use neighbourhood::Neighbourhood;

/// Particles that are worth a task of their own.
const TASK: usize = 256;

/// Accelerates and moves the particles, and keeps them evenly spaced. The level set is still that of the step's start.
pub fn advance(world: &World, step: &Step, fluid: &mut Fluid) {
    if fluid.sheets.is_empty() {
        return;
    }
    let domain = world.domain();
    fluid.sheets.sort_by_cached_key(|particle| domain.location(particle.point()).cell);
    let around = Neighbourhood::of_all(&domain, fluid);
    forces::accelerate(world, step, &around, fluid);
    let starts: Vec<Vec3A> = fluid.sheets.iter().map(SheetParticle::point).collect();
    fly(world, step, &neighbourhood::flattening(&fluid.sheets, &around), fluid);
    let after = step.moved(&world.grid).map_or(domain, |moved| moved.0);
    resampling::resample(&after, (world.scene.solver.tear_thickness as f32, step.dt), &around, &starts, fluid);
}

/// A particle that enters a liquid goes on with it, and keeps its velocity until it is handed over.
fn fly(world: &World, step: &Step, nudges: &[Vec3A], Fluid { sheets, interface, flow, .. }: &mut Fluid) {
    let (domain, moved, labels) = (world.domain(), step.moved(&world.grid), &interface.level_set.label);
    let walls =
        DropletDynamics { domain: moved.as_ref().map_or(domain, |moved| moved.0), ..DropletDynamics::new(world, step) };
    sheets.par_iter_mut().zip(nudges).with_min_len(TASK).for_each(|(particle, &nudge)| {
        let start = domain.location(particle.point());
        let mut location = moved
            .as_ref()
            .map_or(start, |(after, remap)| after.move_to(after.location_of(remap.carry(start.cell)), start.point));
        let (mut velocity, mut from) = (Vec3A::from(particle.velocity), start.point + nudge);
        let parts = (velocity.length() * step.dt).clamp(1.0, 64.0).ceil();
        for _ in 0..parts as usize {
            let is_in_liquid = !labels[location.cell].is_gas() && particle.guided == 0.0;
            let pace = if is_in_liquid { Vec3A::from_vec4(flow.centre[LIQUID][location.cell]) } else { velocity };
            location = walls.domain.move_to(location, from + pace * (step.dt / parts));
            location = walls.bounce(location, WALL_GAP, &mut velocity, 0.0);
            from = location.point;
        }
        (particle.position, particle.velocity) = (location.point.into(), velocity.into());
        particle.guided = (particle.guided - step.dt).max(0.0);
    });
}

/// In cells: how near a particle comes to a wall. So it stays out of cut cells, from which it would not see its neighbours.
const WALL_GAP: f32 = 0.65;
