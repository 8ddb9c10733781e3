//! The signed distance to the surface of some materials, from the regional level set.
//!
//! That holds each cell's distance to the nearest interface of any kind. Where this is not the surface asked for, as at
//! a film within the material or between two others, the distance is found again by marching out from the surface.

use std::borrow::Cow;

use arrayvec::ArrayVec;
use glam::Vec3A;
use rayon::prelude::*;

use crate::grid::{Grid, PAD, Tile};
use crate::interface::{BAND, LevelSet};
use crate::mesh;
use crate::sim::Snapshot;
use crate::solids::link;

/// Cells beyond each side of the domain that a closed surface's band reaches.
pub const MARGIN: usize = 3;

/// The share of a distance by which marching, being of first order, may err. Within that the stored distance stands.
const SLACK: f32 = 0.12;

/// Cells around a window that marching takes in, so that what is beyond does not reach into it.
const APRON: usize = 5;

/// Cells along a brick.
const BRICK: usize = 32;

/// The surface of some materials in a frame. Its cells are counted from the low corner of the margin.
pub struct Surface<'a> {
    snapshot: &'a Snapshot,
    level_set: Cow<'a, LevelSet>,
    /// For each material.
    inside: Vec<bool>,
    /// Whether obstacles and the domain's sides are surface too.
    is_closed: bool,
}

/// In cells, negative inside, and level beyond [`BAND`].
pub struct Distances {
    /// A box of cells, and where it starts.
    wide: Grid,
    low: [usize; 3],
    values: Vec<f32>,
}

/// The distances everywhere. A sparse grid has them brick by brick, and only near its fine tiles.
pub struct Bricks<'a> {
    surface: Surface<'a>,
    edge: usize,
    counts: [usize; 3],
    bricks: Vec<Option<Distances>>,
}

/// What marching knows of a cell.
#[derive(Clone, Copy, Default)]
struct Site {
    is_inside: bool,
    /// Whether it lies in an obstacle or beyond the domain, and the surface is to keep out of those.
    is_shut_out: bool,
    links: u8,
    /// Whether it is in the box, and whether in the domain.
    is_held: bool,
    is_in_domain: bool,
}

impl<'a> Surface<'a> {
    pub fn new(snapshot: &'a Snapshot, inside: Vec<bool>, is_closed: bool) -> Self {
        Self { snapshot, level_set: mesh::with_sheets(snapshot), inside, is_closed }
    }

    /// The domain and its margin.
    fn size(&self) -> [usize; 3] {
        self.snapshot.grid.size.map(|cells| cells + 2 * MARGIN)
    }

    fn grown(&self, window: &Tile) -> Tile {
        let span = |axis: usize| {
            window.spans[axis].start.saturating_sub(APRON)..self.size()[axis].min(window.spans[axis].end + APRON)
        };
        Tile { spans: [0, 1, 2].map(span) }
    }

    /// The cell or node at a place, or at the nearest one in the domain.
    fn cell(&self, at: [usize; 3]) -> usize {
        let grid = &self.snapshot.grid;
        grid.index([0, 1, 2].map(|axis| PAD + at[axis].saturating_sub(MARGIN).min(grid.size[axis] - 1)))
    }

    fn site(&self, cell: usize) -> Site {
        let Snapshot { grid, walls, .. } = self.snapshot;
        let is_in_solid = walls.links[cell] & link::IN_SOLID != 0;
        let links = if grid.is_fine(cell) || is_in_solid { walls.links[cell] } else { link::ALL };
        let is_shut_out = self.is_closed && is_in_solid;
        let is_inside = !is_shut_out && self.inside.get(self.level_set.label[cell].material()) == Some(&true);
        Site { is_inside, is_shut_out, links, is_held: true, is_in_domain: true }
    }

    pub fn into_bricks(self) -> Bricks<'a> {
        let (grid, size) = (&self.snapshot.grid, self.size());
        let edge = if grid.is_sparse() { BRICK } else { size.into_iter().sum() };
        let counts = size.map(|cells| cells.div_ceil(edge));
        let brick = |place: [usize; 3]| {
            let window = Tile { spans: place.map(|at| at * edge..(at + 1) * edge) };
            let around = self.grown(&window);
            let [low, high] =
                [-0.5, 0.5].map(|way| around.centre() + way * around.widths() + (PAD as f32 - MARGIN as f32));
            let is_needed = grid
                .fine_tiles()
                .is_none_or(|tiles| Tile { spans: tiles.spans(low, high) }.cells().any(|it| tiles.contains(it)));
            is_needed.then(|| self.within(&window))
        };
        let places: Vec<_> = Tile { spans: counts.map(|count| 0..count) }.cells().collect();
        Bricks { bricks: places.into_par_iter().map(brick).collect(), surface: self, edge, counts }
    }

    /// At the domain's cells in a window, x fastest. These are counted from the domain's corner.
    pub fn in_domain(&self, window: &Tile) -> impl Iterator<Item = f32> + use<> {
        let window = Tile { spans: window.spans.clone().map(|span| span.start + MARGIN..span.end + MARGIN) };
        let distances = self.within(&window);
        window.cells().map(move |at| distances.at(at))
    }

    fn within(&self, window: &Tile) -> Distances {
        let (Snapshot { grid, walls, .. }, level_set, is_closed) = (self.snapshot, &*self.level_set, self.is_closed);
        let held = self.grown(window);
        let low = held.spans.each_ref().map(|span| span.start);
        let wide = Grid::dense(held.spans.each_ref().map(|span| span.len()), grid.origin, grid.dx);
        let place = |at: [usize; 3]| wide.index([0, 1, 2].map(|axis| at[axis] + PAD - low[axis]));
        let span = |axis: usize| low[axis].max(MARGIN)..held.spans[axis].end.min(MARGIN + grid.size[axis]);
        let cells = || Tile { spans: [0, 1, 2].map(span) }.cells().map(|at| (self.cell(at), place(at)));
        let mut sites = vec![Site::default(); wide.len()];
        wide.cells().for_each(|at| sites[at] = Site { is_shut_out: is_closed, is_held: true, ..Site::default() });
        cells().for_each(|(cell, at)| sites[at] = self.site(cell));
        let to_wall = |cell: usize| walls.at(cell).map_or(BAND, |wall| wall.distance.abs());
        let mut march = March { sites, values: vec![f32::INFINITY; wide.len()], grid: &wide, is_closed };

        let mut ring = Vec::new();
        for (cell, at) in cells() {
            let here = march.sites[at];
            for (next, is_linked) in march.neighbours(at) {
                let there = march.sites[next];
                if there.is_inside == here.is_inside {
                    continue;
                }
                let distance = if there.is_shut_out && !there.is_in_domain {
                    march.values[next] = 0.5;
                    ring.push(next);
                    0.5
                } else if is_linked && !here.is_shut_out && !there.is_shut_out {
                    level_set.distance[cell]
                } else {
                    to_wall(cell).min(1.0)
                };
                ring.extend(march.values[at].is_infinite().then_some(at));
                march.values[at] = march.values[at].min(distance);
            }
        }
        march.outward_from(ring);

        let March { sites, mut values, .. } = march;
        for (cell, at) in cells().filter(|&(_, at)| !sites[at].is_shut_out) {
            // Cells next to the surface place it, and stay as they are.
            if values[at] > 1.0 && (values[at] - level_set.distance[cell]).abs() < SLACK * values[at] {
                values[at] = level_set.distance[cell];
            }
        }
        for (value, site) in values.iter_mut().zip(sites) {
            *value = if site.is_inside { -value.min(BAND) } else { value.min(BAND) };
        }
        Distances { wide, low, values }
    }
}

impl Distances {
    fn at(&self, cell: [usize; 3]) -> f32 {
        self.values[self.wide.index([0, 1, 2].map(|axis| cell[axis] + PAD - self.low[axis]))]
    }
}

impl Bricks<'_> {
    fn brick(&self, cell: [usize; 3]) -> Option<&Distances> {
        let [x, y, z] = cell.map(|at| at / self.edge);
        self.bricks[x + self.counts[0] * (y + self.counts[1] * z)].as_ref()
    }

    pub fn at(&self, cell: [usize; 3]) -> f32 {
        self.brick(cell).map_or_else(|| self.far_from_interfaces(cell), |brick| brick.at(cell))
    }

    /// The one value of a box that is no larger than a brick, if that is plain without looking at each cell.
    pub fn level_in(&self, cells: &Tile) -> Option<f32> {
        let [xs, ys, zs] = cells.spans.each_ref().map(|span| [span.start, span.end - 1]);
        let corners: [_; 8] = std::array::from_fn(|k| [xs[k & 1], ys[k >> 1 & 1], zs[k >> 2]]);
        let level = |&corner: &[usize; 3]| self.brick(corner).is_none().then(|| self.far_from_interfaces(corner));
        level(&corners[0]).filter(|first| first.abs() == BAND && corners.iter().all(|it| level(it) == Some(*first)))
    }

    /// There the only surface is that of the domain's sides.
    fn far_from_interfaces(&self, cell: [usize; 3]) -> f32 {
        let surface = &self.surface;
        if !surface.site(surface.cell(cell)).is_inside {
            return BAND;
        } else if !surface.is_closed {
            return -BAND;
        }
        let [at, size] = [cell, surface.size()].map(|cells| Vec3A::from_array(cells.map(|it| it as f32)));
        let beyond = (at + 0.5 - 0.5 * size).abs() - (0.5 * size - MARGIN as f32);
        (beyond.max(Vec3A::ZERO).length() + beyond.max_element().min(0.0)).clamp(-BAND, BAND)
    }
}

struct March<'a> {
    sites: Vec<Site>,
    /// Unsigned; infinite until reached.
    values: Vec<f32>,
    grid: &'a Grid,
    is_closed: bool,
}

impl March<'_> {
    /// The cells that distance passes to, each with whether it is linked. Only a closed surface is seen through walls.
    fn neighbours(&self, at: usize) -> ArrayVec<(usize, bool), 6> {
        let next = |face: usize| (self.grid.beside(at, face / 2, face % 2 == 1), self.sites[at].links >> face & 1 != 0);
        (0..6)
            .map(next)
            .filter(|&(next, is_linked)| self.sites[next].is_held && (is_linked || self.is_closed))
            .collect()
    }

    /// Solves |∇φ| = 1 a ring at a time. A second pass lets each cell hear from all of its own ring.
    fn outward_from(&mut self, mut ring: Vec<usize>) {
        while !ring.is_empty() {
            let mut next_ring = Vec::new();
            for at in ring {
                for (next, _) in self.neighbours(at) {
                    if self.values[at] < BAND && self.values[next].is_infinite() {
                        self.values[next] = self.upwind(next);
                        next_ring.push(next);
                    }
                }
            }
            for &at in next_ring.iter().rev() {
                self.values[at] = self.upwind(at);
            }
            ring = next_ring;
        }
    }

    /// Godunov's update: Σ max(0, φ − a)² = 1, over the nearer neighbour a along each axis.
    fn upwind(&self, at: usize) -> f32 {
        let mut nearest = [f32::INFINITY; 3];
        for (next, _) in self.neighbours(at) {
            let axis = self.grid.axis_between(at, next);
            nearest[axis] = nearest[axis].min(self.values[next]);
        }
        nearest.sort_unstable_by(f32::total_cmp);
        let (mut sum, mut squares, mut root) = (0.0, -1.0, f32::INFINITY);
        for (count, value) in [1.0, 2.0, 3.0].into_iter().zip(nearest) {
            if value < root {
                (sum, squares) = (sum + value, squares + value * value);
                root = (sum + f32::max(sum * sum - count * squares, 0.0).sqrt()) / count;
            }
        }
        root
    }
}
