//! Semi-Lagrangian advection of the level set and of the velocity beyond the particles.

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::{Flow, LIQUID, Layout};
use crate::grid::{Stencil, cubic_weights, kernel, store};
use crate::regions::{BAND, Label, LevelSet};
use crate::solids::{Space, Spot, Sweep};

/// Where the path back from a cell starts: in the cell that was on its side of every wall before they moved.
#[inline(always)]
pub(super) fn departure(space: &Space, sweep: Option<&Sweep>, here: Spot) -> Spot {
    match sweep.map(|sweep| sweep.origin(here.cell)) {
        Some(origin) if origin != here.cell => Spot { point: here.point, ..space.spot_of(origin) },
        _ => here,
    }
}

/// A film moves with the gas that it pushes, even where it stands on a liquid. Held back there, it would pump the gas.
#[inline(always)]
fn is_at_film(layout: &Layout, cell: usize) -> bool {
    let (labels, mut found) = (&layout.level_set.label, false);
    if labels[cell].is_filmed() {
        layout.space.for_neighbours(cell, |next, _, _| found |= labels[next].has_film_with(labels[cell]));
    }
    found
}

/// New values for the cells within `depth` rings and, if obstacles move, for those beside them.
pub struct Advected(Vec<(Vec<u32>, Vec<Sample>)>);

/// A region and a distance.
type Sample = (Label, f32);

impl Advected {
    pub fn store(self, level_set: &mut LevelSet) {
        for (cells, values) in &self.0 {
            store(&mut level_set.label, cells, values, |label, value| *label = value.0);
            store(&mut level_set.distance, cells, values, |distance, value| *distance = value.1);
        }
    }
}

/// Moves the level set with the liquid's velocity, which must be extended `depth` rings.
pub fn advect_level_set(
    layout: &Layout,
    moved: Option<(&Space, &Sweep)>,
    flow: &Flow,
    depth: usize,
    dt: f32,
) -> Advected {
    let mut lists: Vec<Vec<u32>> = layout.rings.cells.iter().take(depth).cloned().collect();
    if let Some((after, _)) = moved {
        let beside = after.walls.near.iter().map(|wall| wall.cell);
        lists.push(beside.filter(|&cell| usize::from(layout.rings.ring[cell as usize]) >= depth).collect());
    }
    let sweep = moved.map(|moved| moved.1);
    let advect = |cells: Vec<u32>| {
        let mut values = vec![(Label::default(), 0.0); cells.len()];
        let parts = cells.par_chunks(1024).zip(values.par_chunks_mut(1024));
        parts.for_each(|(cells, values)| level_set_part(layout, sweep, flow, (depth, dt), cells, values));
        (cells, values)
    };
    Advected(lists.into_par_iter().map(advect).collect())
}

impl Flow {
    /// Advects each cell's own velocity, given the level set after the step. The cubic interpolation keeps swirls.
    pub fn advect(&mut self, layout: &Layout, sweep: Option<&Sweep>, dt: f32) {
        let grid = &layout.space.grid;
        for phase in self.phases() {
            let planes = grid.planes().zip(grid.planes_of(&mut self.change[phase]));
            planes.for_each(|(z, out)| velocity_plane(layout, sweep, &self.centre[phase], (phase, dt), z, out));
            std::mem::swap(&mut self.centre[phase], &mut self.change[phase]);
        }
    }
}

kernel! {
    fn level_set_part(
        layout: &Layout,
        sweep: Option<&Sweep>,
        flow: &Flow,
        step: (usize, f32),
        cells: &[u32],
        values: &mut [Sample],
    ) {
        let (space, level_set, (depth, dt)) = (&layout.space, layout.level_set, step);
        for (&cell, value) in cells.iter().zip(values) {
            let start = departure(space, sweep, space.spot_of(cell as usize));
            *value = if usize::from(layout.rings.ring[start.cell]) >= depth {
                (level_set.label[start.cell], BAND)
            } else {
                let velocity = &flow.centre[if is_at_film(layout, start.cell) { layout.phase(start.cell) } else { LIQUID }];
                let (end, _) = space.trace(velocity, start, Vec3A::from_vec4(velocity[start.cell]), -dt);
                level_set.sample(space, &space.stencil(end))
            };
        }
    }

    /// Each row goes in three short loops: the processor overlaps their turns, which it cannot do for one long one.
    fn velocity_plane(layout: &Layout, sweep: Option<&Sweep>, field: &[Vec4], step: (usize, f32), z: usize, out: &mut [Vec4]) {
        let (space, (phase, dt), first) = (&layout.space, step, z * out.len());
        let mut paths: Vec<(usize, Vec3A, Spot)> = Vec::with_capacity(space.grid.size[0]);
        for y in space.grid.span(1) {
            paths.clear();
            for (x, cell) in space.grid.span(0).zip(space.grid.row(y, z)) {
                if layout.phase(cell) != phase {
                    out[cell - first] = field[cell];
                    continue;
                }
                let centre = Vec3A::new(x as f32, y as f32, z as f32);
                let start = departure(space, sweep, Spot { point: centre, cell, centre });
                paths.push((cell, centre, space.go(start, centre - Vec3A::from_vec4(field[start.cell]) * (0.5 * dt))));
            }
            for (_, centre, spot) in &mut paths {
                *spot = space.go(*spot, *centre - space.velocity(field, *spot) * dt);
            }
            for &(cell, _, end) in &paths {
                let stencil = space.stencil(end);
                let value = if space.has_room_for_cubic(&stencil) { cubic(space, &stencil, field) } else { stencil.sample(field) };
                out[cell - first] = value.with_w(1.0);
            }
        }
    }
}

/// A row of four cells is sixteen floats, so the sum over y and z runs on whole vectors.
#[inline(always)]
fn cubic(space: &Space, stencil: &Stencil, field: &[Vec4]) -> Vec4 {
    let ([_, sy, sz], weights) = (space.strides, cubic_weights(stencil.share));
    let first = stencil.cells[0] - 1 - sy - sz;
    let block: &[f32] = bytemuck::cast_slice(&field[first..first + 3 * (sy + sz) + 4]);
    let mut sum = [0.0; 16];
    for z in 0..4 {
        let row = |y: usize| &block[4 * (y * sy + z * sz)..][..16];
        let (rows, along_y, along_z) = ([row(0), row(1), row(2), row(3)], weights.map(|weight| weight.y), weights[z].z);
        for l in 0..16 {
            let plane = (rows[0][l] * along_y[0] + rows[1][l] * along_y[1])
                + (rows[2][l] * along_y[2] + rows[3][l] * along_y[3]);
            sum[l] += plane * along_z;
        }
    }
    let columns: [Vec4; 4] = bytemuck::cast(sum);
    (columns[0] * weights[0].x + columns[1] * weights[1].x) + (columns[2] * weights[2].x + columns[3] * weights[3].x)
}
