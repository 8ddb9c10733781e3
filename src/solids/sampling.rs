//! Makes [`Walls`] from the obstacles, and keeps them up with those that move.

use super::cell_remap::Moment;
use super::placement::INSTANT;
use super::wall_sampler::{BAND, INFLUENCE, WallSampler};
use super::window::Window;
use super::{CellRemap, Obstacles, SceneBodies, Walls, link};
use crate::geometry::Bounds;
use crate::grid::{Field, Grid};
use crate::scene::Span;

/// Cells that an obstacle moves between two samples: under one, so that none jumps over a cell.
const LEG: f64 = 0.95;

/// The parts of a span between samples of obstacles that move `travel` cells in all.
pub fn legs(span: Span, travel: f64) -> impl Iterator<Item = Span> {
    let count = (travel / LEG).ceil();
    span.split((1..count as u32).map(move |leg| span.at(f64::from(leg) / count)))
}

impl Walls {
    /// The walls at one time, on the scene's grid or a finer one.
    pub fn sample(grid: &Grid, bodies: &SceneBodies, time: f64) -> Self {
        let mut walls = Self { links: Field::zeroed(grid), ..Self::default() };
        let domain = Window([0, 1, 2].map(|axis| grid.span(axis)));
        domain.rows().for_each(|start| walls.open_row(grid, start, &vec![false; grid.size[0]]));
        if !bodies.obstacles.is_empty() {
            walls.place = Field::zeroed(grid);
            let obstacles = bodies.obstacles_at(time);
            walls.resample(grid, &obstacles, &windows(grid, obstacles.parts().iter().map(|part| part.shape.bounds())));
        }
        walls
    }

    /// From the walls at one time, those at a later one; they are the same as [`Self::sample`] gives. None if nothing
    /// changes. The obstacles for which `is_clear` holds are away from all fluid; no other moves over `travel` cells.
    pub fn advance(
        &self,
        grid: &Grid,
        bodies: &SceneBodies,
        (span, travel): (Span, f64),
        is_clear: impl Fn(usize) -> bool,
    ) -> Option<(Self, CellRemap)> {
        legs(span, travel).fold(None, |so_far: Option<(Self, CellRemap)>, leg| {
            let walls = so_far.as_ref().map_or(self, |so_far| &so_far.0);
            match (walls.advance_leg(grid, bodies, leg, &is_clear), so_far) {
                (Some((walls, next)), Some((_, remap))) => Some((walls, remap.then(next))),
                (next, so_far) => next.or(so_far),
            }
        })
    }

    fn advance_leg(
        &self,
        grid: &Grid,
        bodies: &SceneBodies,
        Span { start: from, end: to }: Span,
        is_clear: impl Fn(usize) -> bool,
    ) -> Option<(Self, CellRemap)> {
        // One that stopped just at `from` still has its velocity in these walls.
        let moves = |&index: &usize| bodies.obstacles[index].moves_between(from - 2.0 * INSTANT, to);
        let mut movers: Vec<_> = (0..bodies.obstacles.len()).filter(moves).collect();
        if movers.is_empty() {
            return None;
        }
        let [before, after] = [from, to].map(|time| bodies.obstacles_at(time));
        let swept = |&index: &usize| before.parts()[index].shape.bounds().union(after.parts()[index].shape.bounds());
        let changed = windows(grid, movers.iter().map(swept));
        if changed.is_empty() {
            return None;
        }
        let mut walls = self.clone();
        walls.resample(grid, &after, &changed);
        movers.retain(|&index| !is_clear(index));
        let windows = windows(grid, movers.iter().map(swept));
        let old = Moment { time: from, walls: self, obstacles: &before };
        let remap =
            CellRemap::new(grid, bodies, &movers, &windows, old, Moment { time: to, walls: &walls, obstacles: &after });
        Some((walls, remap))
    }

    /// Sets the links of a run of cells along x as if no wall were near.
    fn open_row(&mut self, grid: &Grid, [x, y, z]: [usize; 3], in_solid: &[bool]) {
        let inward = |axis: usize, at: usize| {
            let span = grid.span(axis);
            (link::LOW[axis] * u8::from(at > span.start)) | (link::HIGH[axis] * u8::from(at + 1 < span.end))
        };
        let across = inward(1, y) | inward(2, z);
        for ((links, &is_in_solid), x) in self.links[grid.index([x, y, z])..].iter_mut().zip(in_solid).zip(x..) {
            *links = if is_in_solid { link::IN_SOLID } else { across | inward(0, x) };
        }
    }

    fn resample(&mut self, grid: &Grid, obstacles: &Obstacles, windows: &[Window]) {
        self.near.iter().for_each(|wall| self.place[wall.cell as usize] = 0);
        for window in windows {
            let surroundings = window.grown(grid, INFLUENCE);
            let sampler = WallSampler::new(grid, obstacles, &surroundings);
            for start in window.rows() {
                self.open_row(grid, start, &sampler.in_solid()[surroundings.index(start)..][..window.0[0].len()]);
            }
            self.near.retain(|wall| self.links[wall.cell as usize] & link::NEAR != 0);
            for (_, wall, links) in sampler.near().filter(|&(at, ..)| window.contains(at)) {
                self.links[wall.cell as usize] = links;
                self.near.push(wall);
            }
        }
        self.near.sort_by_key(|wall| wall.cell);
        self.near.iter().zip(0..).for_each(|(wall, place)| self.place[wall.cell as usize] = place);
    }
}

/// Boxes that cover every cell which surfaces within these bounds can affect. Those that mostly overlap are merged.
fn windows(grid: &Grid, bounds: impl Iterator<Item = Bounds>) -> Vec<Window> {
    let mut windows: Vec<Window> = Vec::new();
    let around = bounds.map(|bounds| Window::around(grid, bounds, BAND as f32 + INFLUENCE as f32));
    for mut window in around.filter(|window| window.len() > 0) {
        let cost = |window: &Window| window.grown(grid, INFLUENCE).len();
        while let Some(close) = windows.iter().position(|other| cost(&window.hull(other)) < cost(&window) + cost(other))
        {
            window = window.hull(&windows.swap_remove(close));
        }
        windows.push(window);
    }
    windows
}
