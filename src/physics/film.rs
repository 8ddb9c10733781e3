//! What a film adds to the faces that it crosses: inertia and weight. Its pull is in `tension`.

use glam::Vec3A;

use super::{Flow, Layout};
use crate::grid::{Grid, map_cells, store};
use crate::regions::FRESH_THICKNESS;
use crate::scene::Material;

/// A film resists acceleration as if it were this many cells thick. With the air's inertia alone, its shortest ripples
/// would need seven times as many steps.
const INERT_THICKNESS: f32 = 0.1;

/// The films within one material, in the solver's units. All are 0 for a material that has none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Film {
    /// 2 σ / dx³.
    pub tension: f32,
    /// Added to a face's density.
    pub inertia: f32,
    /// The part of that on which gravity pulls: a real film's.
    pub mass: f32,
}

impl Film {
    pub fn of(material: &Material, grid: &Grid) -> Self {
        let inertia = material.density as f32 * INERT_THICKNESS;
        Self {
            tension: (2.0 * material.tension / grid.dx.powi(3)) as f32,
            inertia,
            mass: (material.density as f32 * FRESH_THICKNESS / grid.dx as f32).min(inertia),
        }
    }
}

impl Flow {
    /// [`Flow::add_gravity`] weighs all of a face's inertia. This takes back what a real film does not weigh.
    pub fn lighten_films(&mut self, layout: &Layout, kick: Vec3A) {
        let (space, level_set, cells) = (&layout.space, layout.level_set, &layout.rings.cells[0]);
        let excess = map_cells(cells, |cell| {
            let own = level_set.label[cell];
            let film = layout.constants.film(own);
            [0, 1, 2].map(|axis| match space.neighbour(cell, axis, false) {
                Some(below) if own.has_film_with(level_set.label[below]) => {
                    // A face stands for |n| of film, so a film weighs the same however it lies.
                    let share = (level_set.distance[cell] + level_set.distance[below]).min(1.0);
                    let mass = film.mass / share.max(0.5);
                    kick[axis] * (film.inertia - mass) / layout.face_density(below, cell)
                }
                _ => 0.0,
            })
        });
        for (axis, faces) in self.face.iter_mut().enumerate() {
            store(faces, cells, &excess, |flux, excess| *flux -= excess[axis]);
        }
    }
}
