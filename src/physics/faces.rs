//! From centres to faces: the combined flux of liquid and gas.

use glam::{Vec3A, Vec4};

use super::flow::PARTICLE_RINGS;
use super::{Constants, Flow, GAS, LIQUID, Layout};
use crate::regions::Stretch;

impl Flow {
    /// Sets [`Flow::before`] from the centres.
    pub fn centres_to_faces(&mut self, layout: &Layout) {
        let (space, with_gas) = (&layout.space, layout.for_gas());
        let mut before = std::mem::take(&mut self.change[GAS]);
        layout.update(&mut before, |Stretch { cells, is_deep }, out| {
            if !is_deep {
                let flux = |cell, axis| self.flux_below(layout, &with_gas, cell, axis);
                cells
                    .clone()
                    .zip(out)
                    .for_each(|(cell, out)| *out = Vec4::new(flux(cell, 0), flux(cell, 1), flux(cell, 2), 0.0));
            } else if with_gas.is_vacuum(cells.start) {
                out.fill(Vec4::ZERO);
            } else {
                let (centre, n, freedom) =
                    (&self.centre[layout.phase(cells.start)], out.len(), space.grid.freedom().extend(0.0));
                let (own, [x, y, z]) =
                    (&centre[cells.start..][..n], space.strides.map(|step| &centre[cells.start - step..][..n]));
                let [u, v, w] = [0, 1, 2].map(|axis| &self.face[axis][cells.start..][..n]);
                for i in 0..n {
                    let mean = 0.5 * (Vec4::new(x[i].x, y[i].y, z[i].z, 0.0) + own[i]);
                    out[i] = (mean + Vec4::new(u[i], v[i], w[i], 0.0)) * freedom;
                }
            }
        });
        for (axis, high) in Constants::all_sides() {
            for cell in space.grid.side(axis, high) {
                before[cell + usize::from(high) * space.strides[axis]][axis] = self.own(layout, cell)[axis];
            }
        }
        self.change[GAS] = before;
    }

    #[inline(always)]
    fn flux_below(&self, layout: &Layout, with_gas: &Layout, cell: usize, axis: usize) -> f32 {
        let Some(below) = layout.space.neighbour(cell, axis, false) else { return 0.0 };
        let rings = [cell, below].map(|cell| layout.rings.ring[cell]);
        if rings == [0, 0] {
            self.combined_flux(layout, below, cell, axis)
        } else if with_gas.is_vacuum(cell) {
            0.0
        } else {
            let centre = &self.centre[layout.phase(cell)];
            let detail = if rings[0].min(rings[1]) >= PARTICLE_RINGS { self.face[axis][cell] } else { 0.0 };
            0.5 * (centre[below][axis] + centre[cell][axis]) + detail
        }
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
            (GAS, GAS) if layout.level_set.label[a].has_film_with(layout.level_set.label[b]) => 0.0,
            (GAS, GAS) => face_fraction(-distance[a], -distance[b]),
            _ if layout.constants.is_one_way() => return liquid,
            (LIQUID, _) => 1.0 - layout.level_set.crossing(b, a) * layout.density(b) / layout.face_density(a, b),
            _ => 1.0 - layout.level_set.crossing(a, b) * layout.density(a) / layout.face_density(a, b),
        };
        gas + share.max(0.0) * (liquid - gas)
    }

    /// face = before + τ g (1 − ρ_reference / ρ̂). The ambient's own weight is left out of the pressure, which is then
    /// zero at every open side.
    pub fn add_gravity(&mut self, layout: &Layout, kick: Vec3A) {
        let (space, ambient, before) = (&layout.space, layout.constants.reference_density, &self.change[GAS]);
        let buoyed = |density: f32| if density > 0.0 && density != ambient { 1.0 - ambient / density } else { 0.0 };
        layout.update_faces(
            &mut self.face,
            |cells, axis, fluxes| {
                let kick = kick[axis] * buoyed(layout.density(cells.start));
                fluxes.iter_mut().zip(&before[cells]).for_each(|(flux, before)| *flux = before[axis] + kick);
            },
            #[inline(always)]
            |cell, axis, flux| {
                let weight =
                    space.neighbour(cell, axis, false).map_or(0.0, |below| buoyed(layout.face_density(below, cell)));
                *flux = before[cell][axis] + kick[axis] * weight;
            },
        );
        for (axis, high) in Constants::all_sides() {
            let is_open = layout.constants.is_open(axis, high);
            for cell in space.grid.side(axis, high) {
                let face = cell + usize::from(high) * space.strides[axis];
                self.face[axis][face] =
                    if is_open { before[face][axis] + kick[axis] * buoyed(layout.density(cell)) } else { 0.0 };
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
