//! Semi-Lagrangian advection of the level set and of the velocity beyond the particles.

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::{Flow, LIQUID, Layout};
use crate::grid::{BATCH, Points, batch_of, kernel, moved_by, point_of, sample_cubic, sample_linear, store};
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
        let parts = cells.par_chunks(1024).with_max_len(4).zip(values.par_chunks_mut(1024));
        parts.for_each(|(cells, values)| level_set_part(layout, sweep, flow, (depth, dt), cells, values));
        (cells, values)
    };
    Advected(lists.into_iter().map(advect).collect())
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
        for (cells, values) in cells.chunks(BATCH).zip(values.chunks_mut(BATCH)) {
            let centres = batch_of(cells.iter().map(|&cell| space.grid.centre(cell as usize)));
            let goals = space.trace_batch(&flow.centre[LIQUID], centres, cells.len(), -dt);
            for (i, (&cell, value)) in cells.iter().zip(values).enumerate() {
                let here = Spot { point: point_of(&centres, i), cell: cell as usize, centre: point_of(&centres, i) };
                let (start, mut end) = (departure(space, sweep, here), space.spot(point_of(&goals, i)));
                if usize::from(layout.rings.ring[start.cell]) >= depth {
                    *value = (level_set.label[start.cell], BAND);
                    continue;
                }
                let phase = if is_at_film(layout, start.cell) { layout.phase(start.cell) } else { LIQUID };
                if phase != LIQUID || start.cell != here.cell || !space.is_clear(start, end) {
                    let velocity = &flow.centre[phase];
                    end = space.trace(velocity, start, Vec3A::from_vec4(velocity[start.cell]), -dt).0;
                }
                *value = level_set.sample(space, &space.stencil(end));
            }
        }
    }

    fn velocity_plane(layout: &Layout, sweep: Option<&Sweep>, field: &[Vec4], step: (usize, f32), z: usize, out: &mut [Vec4]) {
        let (space, (phase, dt), first) = (&layout.space, step, z * out.len());
        for row in space.grid.rows(z) {
            let mut next = row.start;
            let runs = layout.level_set.label[row].chunk_by(|a, b| a.is_gas() == b.is_gas());
            for labels in runs.flat_map(|run| run.chunks(BATCH)) {
                let cells = next..next + labels.len();
                next = cells.end;
                let out = &mut out[cells.start - first..cells.end - first];
                if usize::from(labels[0].is_gas()) == phase {
                    velocity_batch(space, sweep, field, dt, cells.start, out);
                } else {
                    out.copy_from_slice(&field[cells]);
                }
            }
        }
    }
}

/// A midpoint step back from each of a run of cells.
#[inline(always)]
fn velocity_batch(space: &Space, sweep: Option<&Sweep>, field: &[Vec4], dt: f32, first: usize, out: &mut [Vec4]) {
    let origin = space.grid.centre(first);
    let centres: Points = [std::array::from_fn(|i| origin.x + i as f32), [origin.y; BATCH], [origin.z; BATCH]];
    let own = batch_of(field[first..][..out.len()].iter().map(|&value| Vec3A::from_vec4(value)));
    let middles = moved_by(&centres, &own, -0.5 * dt);
    let goals = moved_by(&centres, &sample_linear(&space.grid, &space.bounds, field, &middles, out.len()), -dt);
    sample_cubic(&space.grid, &space.bounds, field, &goals, out);
    for (i, out) in out.iter_mut().enumerate() {
        if space.has_obstacles || sweep.is_some() {
            let here = Spot { point: point_of(&centres, i), cell: first + i, centre: point_of(&centres, i) };
            let start = departure(space, sweep, here);
            let [middle, end] = [&middles, &goals].map(|points| space.spot(point_of(points, i)));
            let is_clear = start.cell == here.cell && space.is_clear(here, middle) && space.is_clear(middle, end);
            if !is_clear || !space.has_room_for_cubic(&space.stencil(end)) {
                let middle = space.go(start, here.point - Vec3A::from_vec4(field[start.cell]) * (0.5 * dt));
                *out = space.stencil(space.go(middle, here.point - space.velocity(field, middle) * dt)).sample(field);
            }
        }
        *out = out.with_w(1.0);
    }
}
