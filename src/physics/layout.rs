//! Who is where at one instant, as every pass over the grid sees it.

use std::ops::Range;

use super::Constants;
use glam::Vec3A;
use rayon::prelude::*;

use crate::regions::{LevelSet, Rings, Stretch};
use crate::solids::Space;

#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub space: Space<'a>,
    pub level_set: &'a LevelSet,
    pub rings: &'a Rings,
    pub constants: &'a Constants,
    /// Over the coming step, for each of `Walls::near`; empty if no obstacle moves.
    pub wall_velocity: &'a [Vec3A],
    /// From 0 to 1: how firmly this step ties buried cells at an interface to their neighbours.
    pub sliver_tie: f32,
}

impl Layout<'_> {
    /// The same, with gases that have their mass under one-way air too.
    #[inline(always)]
    pub fn for_gas(&self) -> Self {
        Self { constants: self.constants.for_gas(), ..*self }
    }

    #[inline(always)]
    pub fn density(&self, cell: usize) -> f32 {
        self.constants.density(self.level_set.label[cell])
    }

    /// [`LIQUID`](super::LIQUID) or [`GAS`](super::GAS).
    #[inline(always)]
    pub fn phase(&self, cell: usize) -> usize {
        usize::from(self.level_set.label[cell].is_gas())
    }

    #[inline(always)]
    pub fn is_vacuum(&self, cell: usize) -> bool {
        self.density(cell) == 0.0
    }

    /// Calls `deep(cells, axis, values)` for the faces below each deep stretch, and `visit(cell, axis, value)` for
    /// those below every other cell. Along a flat axis there are no faces, and their values are 0.
    pub fn update_faces(
        &self,
        fields: &mut [Vec<f32>; 3],
        deep: impl Fn(Range<usize>, usize, &mut [f32]) + Sync,
        visit: impl Fn(usize, usize, &mut f32) + Sync,
    ) {
        let grid = &self.space.grid;
        (grid.planes(), grid.planes_of_three(fields), &self.rings.stretches).into_par_iter().for_each(
            |(z, planes, stretches)| {
                let (first, [xs, ys, zs]) = (z * grid.plane_len(), planes);
                for Stretch { cells, is_deep } in stretches {
                    let part = cells.start - first..cells.end - first;
                    let [xs, ys, zs] = [&mut xs[part.clone()], &mut ys[part.clone()], &mut zs[part]];
                    if *is_deep {
                        for (axis, values) in [xs, ys, zs].into_iter().enumerate() {
                            if grid.is_flat(axis) { values.fill(0.0) } else { deep(cells.clone(), axis, values) }
                        }
                    } else {
                        for (cell, ((x, y), z)) in cells.clone().zip(xs.iter_mut().zip(ys).zip(zs)) {
                            visit(cell, 0, x);
                            visit(cell, 1, y);
                            visit(cell, 2, z);
                        }
                    }
                }
            },
        );
    }

    /// Calls `visit(stretch, values)` for every stretch of the domain.
    pub fn update<T: Send>(&self, field: &mut [T], visit: impl Fn(&Stretch, &mut [T]) + Sync) {
        let grid = &self.space.grid;
        (grid.planes(), grid.planes_of(field), &self.rings.stretches).into_par_iter().for_each(
            |(z, plane, stretches)| {
                for stretch in stretches {
                    visit(stretch, &mut plane[stretch.cells.start - z * grid.plane_len()..][..stretch.cells.len()]);
                }
            },
        );
    }

    /// The cell below along an axis, if an interface lies between the two.
    #[inline(always)]
    pub fn crossed_below(&self, cell: usize, axis: usize) -> Option<usize> {
        let labels = &self.level_set.label;
        self.space.neighbour(cell, axis, false).filter(|&below| !labels[below].joins(labels[cell]))
    }

    /// The ghost-fluid density between two linked cells: ρ̂ = θ ρ_a + (1 − θ) ρ_b (MultiFLIP 3.19), plus a film's.
    #[inline(always)]
    pub fn face_density(&self, a: usize, b: usize) -> f32 {
        let labels = [a, b].map(|cell| self.level_set.label[cell]);
        let [below, above] = labels.map(|label| self.constants.density(label));
        if labels[0].joins(labels[1]) {
            return above;
        } else if labels[0].is_like(labels[1]) {
            return above + self.constants.film(labels[0]).inertia;
        } else if below == above {
            return above;
        }
        // A surface through a centre would leave a face with no mass against vacuum.
        let share = self.level_set.crossing(a, b).clamp(0.002, 0.998);
        let [low, high] = labels.map(|label| self.constants.solids[label.material()].least_face_density);
        let least = low.max(high).max(if below * above == 0.0 { 0.01 * (below + above) } else { 0.0 });
        (share * below + (1.0 - share) * above).max(least)
    }

    /// The velocity of the obstacle near a cell.
    #[inline(always)]
    pub fn obstacle_velocity(&self, cell: usize) -> Vec3A {
        match self.space.walls.at(cell) {
            Some(_) if !self.wall_velocity.is_empty() => self.wall_velocity[self.space.walls.place[cell] as usize],
            _ => Vec3A::ZERO,
        }
    }
}
