//! From faces to centres: each phase's new velocity, its change, and its extension across the interface.

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::flow::PARTICLE_RINGS;
use super::{Flow, GAS, LIQUID, Layout};
use crate::grid::{map_cells, store};
use crate::solids::link;

impl Flow {
    /// Sets `centre` and `change` in every cell's own phase. `slip(cell)` is 1 where the phases slide past each other
    /// and 0 where viscosity ties them.
    pub fn faces_to_centres(&mut self, layout: &Layout, slip: impl Fn(usize) -> f32 + Sync) {
        let (grid, edge) = (&layout.space.grid, &layout.rings.cells[0]);
        let slides = map_cells(edge, |cell| self.slide(layout, cell, slip(cell)));
        for phase in self.phases() {
            let Self { face, before, centre, change } = self;
            change[phase].par_chunks_mut(1 << 14).for_each(|part| part.fill(Vec4::ZERO));
            let planes = (grid.planes(), grid.planes_of(&mut centre[phase]), grid.planes_of(&mut change[phase]));
            planes.into_par_iter().for_each(|(z, centre, change)| {
                let first = z * grid.plane_len();
                for cell in grid.rows(z).flatten().filter(|&cell| !layout.is_vacuum(cell)) {
                    let is_own = layout.phase(cell) == phase;
                    let (new, old) = mean_of_faces(layout, face, before, cell, Vec3A::from_vec4(centre[cell - first]));
                    centre[cell - first] = new.extend(1.0);
                    if is_own && layout.space.is_live(cell) {
                        change[cell - first] = (new - old).extend(1.0);
                    }
                }
            });
        }
        for (&cell, (slide, lost)) in edge.iter().zip(slides) {
            let (cell, phase) = (cell as usize, layout.phase(cell as usize));
            if !layout.is_vacuum(cell) {
                self.centre[phase][cell] += slide.extend(0.0);
                self.change[phase][cell] -= lost.extend(0.0);
            }
        }
        self.tie_slivers(layout);
    }

    /// How a cell's own phase differed from the combined flux: the part along the interface, which it keeps, and the
    /// rest, which it loses.
    fn slide(&self, layout: &Layout, cell: usize, slip: f32) -> (Vec3A, Vec3A) {
        let mut difference = [0.0; 3];
        layout.space.for_neighbours(cell, |next, axis, high| {
            if let Some(own) =
                self.phase_flux(layout.phase(cell), cell, next, axis).filter(|_| layout.rings.ring[next] == 0)
            {
                difference[axis] += 0.5 * (own - self.before[axis][if high { next } else { cell }]);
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
    fn beside_liquid(&self, layout: &Layout, cell: usize) -> (Vec4, Vec4) {
        let (mut velocity, mut change) = (Vec4::ZERO, Vec4::ZERO);
        let mut faces = [[0.0; 3]; 3];
        layout.space.for_neighbours(cell, |next, axis, high| {
            if layout.phase(next) == LIQUID {
                velocity += self.centre[LIQUID][next];
                change += self.change[LIQUID][next];
                let is_sliver = layout.space.is_buried(next) || layout.space.is_buried(cell);
                let trust = if is_sliver { 1.0 - layout.sliver_tie } else { 1.0 };
                let face = if high { next } else { cell };
                let (new, open) = (self.face[axis][face], trust * layout.space.walls.aperture(face, axis));
                for (sums, value) in faces.iter_mut().zip([1.0, new, new - self.before[axis][face]]) {
                    sums[axis] += open * value;
                }
            }
        });
        if velocity.w == 0.0 {
            return (self.centre[GAS].get(cell).unwrap_or(&Vec4::ZERO).with_w(1.0), Vec4::ZERO);
        }
        let [open, new, added] = faces.map(Vec3A::from_array);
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
        space.grid.update_faces(
            &mut self.face,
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

/// The velocity at a centre after and before the step. `known` stands in along an axis with no open face.
#[inline(always)]
pub(super) fn mean_of_faces(
    layout: &Layout,
    face: &[Vec<f32>; 3],
    before: &[Vec<f32>; 3],
    cell: usize,
    known: Vec3A,
) -> (Vec3A, Vec3A) {
    let (space, [_, sy, sz]) = (&layout.space, layout.space.strides);
    let low = |[x, y, z]: &[Vec<f32>; 3]| Vec3A::new(x[cell], y[cell], z[cell]);
    let high = |[x, y, z]: &[Vec<f32>; 3]| Vec3A::new(x[cell + 1], y[cell + sy], z[cell + sz]);
    let Some(wall) = space.walls.at(cell) else {
        return (0.5 * (low(face) + high(face)), 0.5 * (low(before) + high(before)));
    };
    let [below, above] =
        [false, true].map(|high| Vec3A::from_array([0, 1, 2].map(|axis| space.opening(cell, axis, high))));
    let is_open = (below + above).cmpgt(Vec3A::ZERO);
    let mean = |faces| Vec3A::select(is_open, (below * low(faces) + above * high(faces)) / (below + above), known);
    let new = mean(face);
    // The open faces lie further from the wall than the centre, and the speed toward a wall falls to zero at it.
    let gap = (wall.distance - wall.margin).max(0.0);
    let offset = (wall.normal * (above - below) / (below + above).max(Vec3A::splat(1e-6))).element_sum().max(0.0) * 0.5;
    let excess = offset / (gap + offset + 1e-6) * wall.normal.dot(new - layout.obstacle_velocity(cell));
    (new - wall.normal * excess, mean(before))
}
