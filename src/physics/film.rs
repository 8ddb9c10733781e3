//! What a film adds to the faces that it crosses: inertia, weight and damping. Its pull is in `tension`.

use glam::Vec3A;

use super::{Flow, GAS, LIQUID, Layout};
use crate::grid::{Grid, map_cells, store};
use crate::particles::Droplet;
use crate::regions::{FRESH_THICKNESS, Label, Regions};
use crate::scene::Material;

/// A film may resist acceleration as if it were up to this many cells thick. It then ripples like a liquid's surface.
const MOST_THICKNESS: f32 = 0.25;

/// The damping ratio of a bubble's wobble. It stands for the surface viscosity of soap, and it also absorbs what the
/// errors at junctions feed in, which air alone would not.
const DAMPING: f32 = 0.15;

/// The films within one material, in the solver's units. All are 0 for a material that has none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Film {
    /// 2 σ / dx³.
    pub tension: f32,
    /// Added to a face's density.
    pub inertia: f32,
    /// The part of that on which gravity pulls: a real film's.
    mass: f32,
    density: f32,
}

impl Film {
    pub fn of(material: &Material, grid: &Grid) -> Self {
        let density = material.density as f32;
        let mass = density * (FRESH_THICKNESS / grid.dx as f32).min(MOST_THICKNESS);
        Self { tension: (2.0 * material.tension / grid.dx.powi(3)) as f32, inertia: mass, mass, density }
    }

    /// Gives it as nearly this inertia as it may have.
    pub fn weigh_down(&mut self, inertia: f32) {
        self.inertia = inertia.min(MOST_THICKNESS * self.density).max(self.mass);
    }
}

impl Flow {
    /// Damps each bubble's films toward their mean velocity, and takes back the weight that
    /// [`Flow::add_gravity`] gave to inertia that a real film lacks.
    pub fn add_film_forces(&mut self, layout: &Layout, regions: &Regions, gravity: Vec3A, tau: f32) {
        let (level_set, cells) = (layout.level_set, &layout.rings.cells[0]);
        let film_below = |cell: usize, axis: usize| {
            layout.crossed_below(cell, axis).filter(|&below| level_set.label[below].is_like(level_set.label[cell]))
        };
        let mut sums = vec![[Vec3A::ZERO; 2]; regions.slot_count()];
        for (cell, axis) in cells.iter().flat_map(|&cell| [0, 1, 2].map(|axis| (cell as usize, axis))) {
            for side in film_below(cell, axis).into_iter().flat_map(|below| [below, cell]) {
                let [velocity, count] = &mut sums[level_set.label[side].slot()];
                velocity[axis] += self.before()[cell][axis];
                count[axis] += 1.0;
            }
            // A bubble's meniscus ties it to the liquid that it rests on.
            let Some(below) = layout.crossed_below(cell, axis) else { continue };
            for [side, floor] in [[below, cell], [cell, below]] {
                if layout.phase(side) == GAS && layout.phase(floor) == LIQUID {
                    let [velocity, count] = &mut sums[level_set.label[side].slot()];
                    (*velocity, *count) = (*velocity + self.own(layout, floor), *count + 1.0);
                }
            }
        }
        let mut rates = vec![0.0; regions.slot_count()];
        let open_air = regions.open_air();
        for bubble in regions.iter().filter(|region| region.label.is_filmed() && Some(region.label) != open_air) {
            let radius = Droplet::radius_of(bubble.enclosed as f32, &layout.space.grid).max(1.0);
            let rate = 2.0 * DAMPING * wobble(layout, bubble.label, radius) * tau;
            rates[bubble.label.slot()] = rate / (1.0 + 2.0 * rate);
        }
        let losses = map_cells(cells, |cell| {
            let film = layout.constants.film(level_set.label[cell]);
            [0, 1, 2].map(|axis| {
                let Some(below) = film_below(cell, axis) else { return 0.0 };
                let damping = [below, cell]
                    .map(|side| level_set.label[side].slot())
                    .map(|slot| rates[slot] * (self.before()[cell][axis] - sums[slot][0][axis] / sums[slot][1][axis]));
                // A face stands for |n| of film, so a film weighs about the same however it lies.
                let share = (level_set.distance[cell] + level_set.distance[below]).clamp(0.5, 1.0);
                let unreal = (film.inertia - film.mass / share) / layout.face_density(below, cell);
                damping[0] + damping[1] + tau * gravity[axis] * unreal
            })
        });
        for (axis, faces) in self.face.iter_mut().enumerate() {
            store(faces, cells, &losses, |flux, loss| *flux -= loss[axis]);
        }
    }
}

/// A bubble's slowest angular frequency: ω² = 4 σ / (R² (m + ⅚ ρ R)).
fn wobble(layout: &Layout, label: Label, radius: f32) -> f32 {
    let film = layout.constants.film(label);
    (4.0 * film.tension / (film.inertia + 5.0 / 6.0 * layout.constants.density(label) * radius)).sqrt() / radius
}
