//! From centres to faces: the combined flux of liquid and gas.

use glam::Vec3A;

use super::flow::PARTICLE_RINGS;
use super::{Constants, Flow, GAS, LIQUID, Layout};

/// The share of the liquid's velocity that the foot of a film takes in a step: the friction of its meniscus.
const FOOT_GRIP: f32 = 0.1;

impl Flow {
    /// Sets `before` from the centres.
    pub fn centres_to_faces(&mut self, layout: &Layout) {
        let (space, ring) = (&layout.space, &layout.rings.ring);
        let with_gas = layout.for_gas();
        let mut before = std::mem::take(&mut self.before);
        space.grid.update_faces(
            &mut before,
            #[inline(always)]
            |cell, axis, flux| {
                let Some(below) = space.neighbour(cell, axis, false) else { return *flux = 0.0 };
                let (near, far) = (ring[cell].min(ring[below]), ring[cell].max(ring[below]));
                *flux = if far == 0 {
                    self.combined_flux(layout, below, cell, axis)
                } else if with_gas.is_vacuum(cell) {
                    0.0
                } else {
                    let centre = &self.centre[layout.phase(cell)];
                    0.5 * (centre[below][axis] + centre[cell][axis])
                        + if near >= PARTICLE_RINGS { self.face[axis][cell] } else { 0.0 }
                };
            },
        );
        for (axis, high) in Constants::all_sides() {
            for cell in space.grid.side(axis, high) {
                before[axis][cell + usize::from(high) * space.strides[axis]] = self.own(layout, cell)[axis];
            }
        }
        self.before = before;
    }

    /// One phase's velocity through the face between two cells, if it is present at either.
    #[inline(always)]
    pub(super) fn phase_flux(&self, phase: usize, a: usize, b: usize, axis: usize) -> Option<f32> {
        let (a, b) = (self.centre[phase].get(a)?, self.centre[phase].get(b)?);
        (a.w + b.w > 0.0).then(|| (a.w * a[axis] + b.w * b[axis]) / (a.w + b.w))
    }

    /// f u_liquid + (1 − f) u_gas (MultiFLIP 3.13).
    ///
    /// Where the face touches a liquid centre, the pressure will move it as liquid, so f is the liquid's share of the
    /// mass. With shares of area there, every gust of air would have to be met by the liquid.
    fn combined_flux(&self, layout: &Layout, a: usize, b: usize, axis: usize) -> f32 {
        let (liquid, gas) = match (self.phase_flux(LIQUID, a, b, axis), self.phase_flux(GAS, a, b, axis)) {
            (Some(liquid), Some(gas)) => (liquid, gas),
            (liquid, gas) => return liquid.or(gas).unwrap_or(0.0),
        };
        let distance = &layout.level_set.distance;
        let share = match (layout.phase(a), layout.phase(b)) {
            (LIQUID, LIQUID) => 1.0,
            (GAS, GAS) if layout.level_set.label[a].has_film_with(layout.level_set.label[b]) => FOOT_GRIP,
            (GAS, GAS) => face_fraction(-distance[a], -distance[b]),
            _ if layout.constants.is_one_way() => return liquid,
            (LIQUID, _) => layout.level_set.crossing(a, b) * layout.density(a) / layout.face_density(a, b),
            _ => layout.level_set.crossing(b, a) * layout.density(b) / layout.face_density(a, b),
        };
        gas + share.min(1.0) * (liquid - gas)
    }

    /// face = before + τ g (1 − ρ_reference / ρ̂). The ambient's own weight is left out of the pressure, which is then
    /// zero at every open side.
    pub fn add_gravity(&mut self, layout: &Layout, kick: Vec3A) {
        let (space, ambient, before) = (&layout.space, layout.constants.reference_density, &self.before);
        let buoyed = |density: f32| if density > 0.0 && density != ambient { 1.0 - ambient / density } else { 0.0 };
        space.grid.update_faces(
            &mut self.face,
            #[inline(always)]
            |cell, axis, flux| {
                let weight =
                    space.neighbour(cell, axis, false).map_or(0.0, |below| buoyed(layout.face_density(below, cell)));
                *flux = before[axis][cell] + kick[axis] * weight;
            },
        );
        for (axis, high) in Constants::all_sides() {
            let is_open = layout.constants.is_open(axis, high);
            for cell in space.grid.side(axis, high) {
                let face = cell + usize::from(high) * space.strides[axis];
                self.face[axis][face] =
                    if is_open { before[axis][face] + kick[axis] * buoyed(layout.density(cell)) } else { 0.0 };
            }
        }
    }
}

/// The share of a face where φ > 0, from φ at the two centres (MultiFLIP 3.14). A surface parallel to the face covers
/// all of it or none.
pub(super) fn face_fraction(a: f32, b: f32) -> f32 {
    let slope = (1.0 - (a - b).powi(2)).max(1e-6).sqrt();
    (0.5 + (a + b) / (2.0 * slope)).clamp(0.0, 1.0)
}
