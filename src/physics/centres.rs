//! From faces to centres: each phase's new velocity, its change, and its extension across the interface.

use glam::{Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use super::flow::PARTICLE_RINGS;
use super::{Flow, GAS, LIQUID, Layout};
use crate::grid::{map_cells, store};
use crate::regions::Stretch;
use crate::solids::link;

/// Particles lie in the first three rings, and nearly all the weight of their stencils in the first four.
const CHANGE_RINGS: usize = 4;

impl Flow {
    /// Sets `centre` everywhere, and `change` where particles can read it. `slip(cell)` is 1 where the phases slide past
    /// each other and 0 where viscosity ties them.
    pub fn faces_to_centres(&mut self, layout: &Layout, slip: impl Fn(usize) -> f32 + Sync) {
        let band = &layout.rings.cells[..CHANGE_RINGS];
        // `before` lies where the gas's change goes, so all that needs it comes first.
        let edges = map_cells(&band[0], |cell| (self.slide(layout, cell, slip(cell)), self.added_beside(layout, cell)));
        let changes: Vec<_> = band.iter().map(|cells| map_cells(cells, |cell| self.change_at(layout, cell))).collect();
        for phase in self.phases() {
            let mut centre = std::mem::take(&mut self.centre[phase]);
            layout.update(&mut centre, |stretch, out| self.set_centres(layout, stretch, out));
            self.centre[phase] = centre;
            self.change[phase].par_chunks_mut(1 << 14).for_each(|part| part.fill(Vec4::ZERO));
            for (cells, changes) in band.iter().zip(&changes) {
                store(&mut self.change[phase], cells, changes, |change, &(value, of)| {
                    *change = if of == Some(phase as u8) { value.extend(1.0) } else { Vec4::ZERO };
                });
            }
        }
        for (&cell, ((slide, lost), added)) in band[0].iter().zip(edges) {
            let (cell, phase) = (cell as usize, layout.phase(cell as usize));
            if !layout.is_vacuum(cell) {
                self.centre[phase][cell] += slide.extend(0.0);
                self.change[phase][cell] -= lost.extend(0.0);
            }
            if phase == GAS {
                self.change[LIQUID][cell] = added.extend(0.0);
            }
        }
        self.tie_slivers(layout);
    }

    #[inline(always)]
    fn set_centres(&self, layout: &Layout, Stretch { cells, is_deep }: &Stretch, out: &mut [Vec4]) {
        if !is_deep {
            for (cell, out) in cells.clone().zip(out).filter(|(cell, _)| !layout.is_vacuum(*cell)) {
                *out = self.at_centre(layout, cell, Vec3A::from_vec4(*out)).extend(1.0);
            }
        } else if !layout.is_vacuum(cells.start) {
            let n = out.len();
            let pair =
                |axis: usize| [0, layout.space.strides[axis]].map(|step| &self.face[axis][cells.start + step..][..n]);
            let [x, y, z] = [0, 1, 2].map(pair);
            for i in 0..n {
                out[i] =
                    Vec4::new(0.5 * (x[0][i] + x[1][i]), 0.5 * (y[0][i] + y[1][i]), 0.5 * (z[0][i] + z[1][i]), 1.0);
            }
        }
    }

    /// The velocity at a centre, from its faces. `known` stands in along an axis with no open face.
    #[inline(always)]
    pub(super) fn at_centre(&self, layout: &Layout, cell: usize, known: Vec3A) -> Vec3A {
        let mean = mean_of_faces(layout, cell, known, |face, axis| self.face[axis][face]);
        let Some(wall) = layout.space.walls.at(cell) else { return mean };
        // The open faces lie further from the wall than the centre, and the speed toward a wall falls to zero at it.
        let ([below, above], gap) = (openings(layout, cell), (wall.distance - wall.margin).max(0.0));
        let offset =
            (wall.normal * (above - below) / (below + above).max(Vec3A::splat(1e-6))).element_sum().max(0.0) * 0.5;
        mean - wall.normal * (offset / (gap + offset + 1e-6) * wall.normal.dot(mean - layout.obstacle_velocity(cell)))
    }

    /// What the step has added to a cell's velocity, and the phase that it belongs to, if any.
    #[inline(always)]
    fn change_at(&self, layout: &Layout, cell: usize) -> (Vec3, Option<u8>) {
        if layout.is_vacuum(cell) {
            return (Vec3::ZERO, None);
        }
        let known = Vec3A::from_vec4(self.centre[layout.phase(cell)][cell]);
        let old = mean_of_faces(layout, cell, known, |face, axis| self.before()[face][axis]);
        ((self.at_centre(layout, cell, known) - old).into(), Some(layout.phase(cell) as u8))
    }

    /// What the step has added to the faces between a gas cell and liquid, each weighted by [`liquid_faces`].
    fn added_beside(&self, layout: &Layout, cell: usize) -> Vec3A {
        let mut added = [0.0; 3];
        if layout.phase(cell) == GAS {
            liquid_faces(layout, cell, |_, face, axis, open| {
                added[axis] += open * (self.face[axis][face] - self.before()[face][axis]);
            });
        }
        Vec3A::from_array(added)
    }

    /// How a cell's own phase differed from the combined flux: the part along the interface, which it keeps, and the
    /// rest, which it loses.
    fn slide(&self, layout: &Layout, cell: usize, slip: f32) -> (Vec3A, Vec3A) {
        let mut difference = [0.0; 3];
        layout.space.for_neighbours(cell, |next, axis, high| {
            if let Some(own) =
                self.phase_flux(layout.phase(cell), cell, next, axis).filter(|_| layout.rings.ring[next] == 0)
            {
                difference[axis] += 0.5 * (own - self.before()[if high { next } else { cell }][axis]);
            }
        });
        let difference = Vec3A::from_array(difference);
        let normal = layout.level_set.gradient(&layout.space, cell).normalize_or_zero();
        let slide = slip * (difference - normal * normal.dot(difference)) * normal.length_squared();
        (slide, difference - slide)
    }

    /// Carries the liquid's velocity out into the gas, `depth` rings deep, and mirrors both fields in the sides.
    pub fn extend(&mut self, layout: &Layout, depth: usize) {
        let (space, rings) = (&layout.space, &layout.rings.ring);
        self.extend_gas(layout, depth);
        for (ring, cells) in layout.rings.cells.iter().enumerate().take(depth) {
            let cells: Vec<u32> = cells.iter().copied().filter(|&cell| layout.phase(cell as usize) == GAS).collect();
            if ring == 0 {
                let values = map_cells(&cells, |cell| self.beside_liquid(layout, cell));
                store(&mut self.centre[LIQUID], &cells, &values, |centre, value| *centre = value.0);
                store(&mut self.change[LIQUID], &cells, &values, |change, value| *change = value.1);
                continue;
            }
            let values = map_cells(&cells, |cell| {
                let mut sum = Vec4::ZERO;
                space.for_neighbours(cell, |next, _, _| {
                    if usize::from(rings[next]) < ring {
                        sum += self.centre[LIQUID][next];
                    }
                });
                sum / sum.w.max(1.0)
            });
            store(&mut self.centre[LIQUID], &cells, &values, |centre, value| *centre = *value);
        }
        self.mirror(layout);
    }

    /// Where gas meets vacuum, carries its velocity out in the same way.
    fn extend_gas(&mut self, layout: &Layout, depth: usize) {
        if layout.constants.densities[0] > 0.0 || self.centre[GAS].is_empty() {
            return;
        }
        for (ring, cells) in layout.rings.cells.iter().enumerate().take(depth) {
            let cells: Vec<u32> = cells.iter().copied().filter(|&cell| layout.is_vacuum(cell as usize)).collect();
            let values = map_cells(&cells, |cell| {
                let mut sum = Vec4::ZERO;
                layout.space.for_neighbours(cell, |next, _, _| {
                    if !layout.is_vacuum(next) || usize::from(layout.rings.ring[next]) < ring {
                        sum += self.centre[GAS][next].with_w(1.0);
                    }
                });
                sum / sum.w.max(1.0)
            });
            store(&mut self.centre[GAS], &cells, &values, |centre, value| *centre = *value);
        }
    }

    /// Sets the ghost cells, so that nothing flows through a closed side.
    pub fn mirror(&mut self, layout: &Layout) {
        let space = &layout.space;
        let flips = [0, 1, 2].map(|axis| {
            [false, true].map(|high| {
                Vec4::from_array(std::array::from_fn(|lane| {
                    if lane == axis && !layout.constants.is_open(axis, high) { -1.0 } else { 1.0 }
                }))
            })
        });
        for phase in self.phases() {
            space
                .grid
                .mirror_ghosts(&mut self.centre[phase], |axis, high, value| value * flips[axis][usize::from(high)]);
        }
    }

    /// The liquid's velocity and change at a gas cell: its liquid neighbours', but along a link the face's own.
    /// Until then the cell's change holds [`Flow::added_beside`].
    fn beside_liquid(&self, layout: &Layout, cell: usize) -> (Vec4, Vec4) {
        let (mut velocity, mut change) = (Vec4::ZERO, Vec4::ZERO);
        let (mut open, mut new) = ([0.0; 3], [0.0; 3]);
        liquid_faces(layout, cell, |next, face, axis, share| {
            velocity += self.centre[LIQUID][next];
            change += self.change[LIQUID][next];
            open[axis] += share;
            new[axis] += share * self.face[axis][face];
        });
        if velocity.w == 0.0 {
            return (self.centre[GAS].get(cell).unwrap_or(&Vec4::ZERO).with_w(1.0), Vec4::ZERO);
        }
        let ([open, new], added) = ([open, new].map(Vec3A::from_array), Vec3A::from_vec4(self.change[LIQUID][cell]));
        // A sliver of a face says little, so the neighbours' mean makes up the rest of a whole one.
        let rest = (1.0 - open).max(Vec3A::ZERO);
        let blend =
            |faces: Vec3A, sum: Vec4| ((faces + rest * Vec3A::from_vec4(sum) / sum.w) / (open + rest)).extend(1.0);
        (blend(new, velocity), if change.w > 0.0 { blend(added, change) } else { Vec4::ZERO })
    }

    /// Leaves in `face` only what the mean of two centres misses, for the deep cells to get back after advection.
    /// Without it, each step would blur the swirls that the band is too narrow to carry.
    pub fn keep_detail(&mut self, layout: &Layout) {
        let (space, ring, centre) = (&layout.space, &layout.rings.ring, &self.centre);
        layout.update_faces(
            &mut self.face,
            |cells, axis, fluxes| {
                if layout.is_vacuum(cells.start) {
                    return fluxes.fill(0.0);
                }
                let centre = &centre[layout.phase(cells.start)];
                let pairs = centre[cells.start - space.strides[axis]..].iter().zip(&centre[cells]);
                fluxes.iter_mut().zip(pairs).for_each(|(flux, (below, own))| *flux -= 0.5 * (below[axis] + own[axis]));
            },
            #[inline(always)]
            |cell, axis, flux| {
                let below = cell - space.strides[axis];
                let is_plain = (space.links[cell] | space.links[below]) & link::NEAR == 0
                    && space.links[cell] & link::LOW[axis] != 0;
                *flux = if is_plain && ring[cell].min(ring[below]) >= PARTICLE_RINGS && !layout.is_vacuum(cell) {
                    let centre = &centre[layout.phase(cell)];
                    *flux - 0.5 * (centre[below][axis] + centre[cell][axis])
                } else {
                    0.0
                };
            },
        );
    }
}

/// Calls `visit(neighbour, face, axis, weight)` for each link from a cell to liquid. The weight is the face's open share.
#[inline(always)]
fn liquid_faces(layout: &Layout, cell: usize, mut visit: impl FnMut(usize, usize, usize, f32)) {
    let space = &layout.space;
    space.for_neighbours(cell, |next, axis, high| {
        if layout.phase(next) == LIQUID {
            let trust = if space.is_buried(next) || space.is_buried(cell) { 1.0 - layout.sliver_tie } else { 1.0 };
            let face = if high { next } else { cell };
            visit(next, face, axis, trust * space.walls.aperture(face, axis));
        }
    });
}

/// The open shares of a cell's low and high faces.
fn openings(layout: &Layout, cell: usize) -> [Vec3A; 2] {
    [false, true].map(|high| Vec3A::from_array([0, 1, 2].map(|axis| layout.space.opening(cell, axis, high))))
}

/// The mean of `flux(face, axis)` over a cell's open faces, and `known` along an axis that has none.
#[inline(always)]
fn mean_of_faces(layout: &Layout, cell: usize, known: Vec3A, flux: impl Fn(usize, usize) -> f32) -> Vec3A {
    let [_, sy, sz] = layout.space.strides;
    let low = Vec3A::new(flux(cell, 0), flux(cell, 1), flux(cell, 2));
    let high = Vec3A::new(flux(cell + 1, 0), flux(cell + sy, 1), flux(cell + sz, 2));
    if layout.space.links[cell] & link::NEAR == 0 {
        return 0.5 * (low + high);
    }
    let [below, above] = openings(layout, cell);
    Vec3A::select((below + above).cmpgt(Vec3A::ZERO), (below * low + above * high) / (below + above), known)
}
