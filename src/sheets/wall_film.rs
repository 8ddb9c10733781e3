//! A sheet that lies on a wall, as a film thinner than a cell.

use glam::Vec3A;
use rayon::prelude::*;

use super::TASK;
use super::forces::SPACING;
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
pub fn drag_on_walls(world: &World, step: &Step, Fluid { interface, sheets, .. }: &mut Fluid) {
    let (view, constants) = (StepView::new(world, step, interface), &world.constants);
    let area = SPACING.powi(world.grid.dimensions() as i32 - 1);
    sheets.par_iter_mut().with_min_len(TASK).for_each(|particle| {
        if wall_under(&view, particle).is_some_and(|wall| wall.sticks) {
            let nu = constants.viscosities[particle.label.material()] / constants.density(particle.label);
            let wall = view.obstacle_velocity(view.domain.location(particle.point()).cell);
            let rate = 3.0 * nu * (area / particle.volume).powi(2);
            particle.velocity = (wall + (Vec3A::from(particle.velocity) - wall) / (1.0 + rate * step.force_dt)).into();
        }
    });
}
