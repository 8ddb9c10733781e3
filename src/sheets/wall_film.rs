//! A sheet that lies on a wall, as a film thinner than a cell.

use std::f32::consts::PI;

use glam::Vec3A;
use rayon::prelude::*;

use super::TASK;
use super::neighbourhood::{Neighbourhood, REACH, weight_at};
use crate::particles::SheetParticle;
use crate::state::{Fluid, Step, StepView, Wall, World};

/// In cells. A particle this near to a wall lies on it.
const FILM_HEIGHT: f32 = 0.75;

/// The wall on which a particle lies.
pub fn wall_under(view: &StepView, particle: &SheetParticle) -> Option<Wall> {
    let here = view.domain.location(particle.point());
    let cell = view.domain.keep_off_walls(here, 0.5).cell;
    let height = |wall: &Wall| wall.distance + wall.normal.dot(here.point - view.domain.grid.centre(cell));
    view.wall_near(cell, 1.5).filter(|wall| height(wall) < FILM_HEIGHT && particle.guided == 0.0)
}

/// A wall without slip slows a film of thickness h at the rate 3 ν / h², so it drains at Nusselt's speed.
pub fn drag_on_walls(
    world: &World,
    step: &Step,
    around: &[Neighbourhood],
    Fluid { interface, sheets, .. }: &mut Fluid,
) {
    let (view, constants) = (StepView::new(world, step, interface), &world.constants);
    // The thickness is a mean under the kernel. By its own volume, a large particle would outrun the film as a bead.
    let area = if world.grid.dimensions() == 3 { 0.5 * PI * REACH * REACH } else { 4.0 / 3.0 * REACH };
    let slowed = |(particle, own): (&SheetParticle, &Neighbourhood)| {
        wall_under(&view, particle).filter(|wall| wall.sticks)?;
        let others =
            own.others().map(|other| sheets[other].volume * weight_at(sheets[other].point() - particle.point()));
        let thickness = (particle.volume + others.sum::<f32>()) / area;
        let nu = constants.viscosities[particle.label.material()] / constants.density(particle.label);
        let wall = view.obstacle_velocity(view.domain.location(particle.point()).cell);
        Some(wall + (Vec3A::from(particle.velocity) - wall) / (1.0 + 3.0 * nu * step.force_dt / thickness.powi(2)))
    };
    let velocities: Vec<_> = sheets.par_iter().zip(around).with_min_len(TASK).map(slowed).collect();
    for (particle, velocity) in sheets.iter_mut().zip(velocities) {
        particle.velocity = velocity.map_or(particle.velocity, Into::into);
    }
}
