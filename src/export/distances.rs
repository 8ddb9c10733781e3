//! The signed distance to the surface of some materials, from the regional level set.
//!
//! That holds each cell's distance to the nearest interface of any kind. Where this is not the surface asked for, as at
//! a film within the material or between two others, the distance is found again by marching out from the surface.

use crate::grid::{Grid, PAD};
use crate::interface::BAND;
use crate::mesh;
use crate::sim::Snapshot;
use crate::solids::link;

/// Cells beyond each side of the domain that a closed surface's band reaches.
pub const MARGIN: usize = 3;

/// The share of a distance by which marching, being of first order, may err. Within that the stored distance stands.
const SLACK: f32 = 0.12;

/// In cells, negative inside, and level beyond [`BAND`].
pub struct Distances {
    /// The domain and its margin.
    wide: Grid,
    values: Vec<f32>,
}

/// What marching knows of a cell.
#[derive(Clone, Copy, Default)]
struct Site {
    is_inside: bool,
    /// Whether it lies in an obstacle or beyond the domain, and the surface is to keep out of those.
    is_shut_out: bool,
    links: u8,
}

impl Distances {
    /// `inside` has an entry for each material. If `is_closed`, obstacles and the domain's sides are surface too.
    pub fn new(snapshot: &Snapshot, inside: &[bool], is_closed: bool) -> Self {
        let (Snapshot { grid, walls, .. }, level_set) = (snapshot, mesh::with_sheets(snapshot));
        let wide = Grid { size: grid.size.map(|cells| cells + 2 * MARGIN), ..*grid };
        let cells = || {
            let rows = grid.span(2).flat_map(|z| grid.span(1).map(move |y| (y, z)));
            rows.flat_map(|(y, z)| grid.row(y, z).zip(wide.index([PAD + MARGIN, y + MARGIN, z + MARGIN])..))
        };
        let mut sites = vec![Site { is_shut_out: is_closed, ..Site::default() }; wide.len()];
        for (cell, at) in cells() {
            let links = walls.links[cell];
            let is_shut_out = is_closed && links & link::IN_SOLID != 0;
            let is_inside = !is_shut_out && inside.get(level_set.label[cell].material()) == Some(&true);
            sites[at] = Site { is_inside, is_shut_out, links };
        }
        let to_wall = |cell: usize| walls.at(cell).map_or(BAND, |wall| wall.distance.abs());
        let mut march = March { sites, values: vec![f32::INFINITY; wide.len()], grid: wide, is_closed };

        let mut ring = Vec::new();
        for (cell, at) in cells() {
            let here = march.sites[at];
            for (next, is_linked) in march.neighbours(at) {
                let there = march.sites[next];
                if there.is_inside == here.is_inside {
                    continue;
                }
                let distance = if there.is_shut_out && !is_in_domain(&wide, next) {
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
        Self { wide, values }
    }

    /// At a cell counted from the low corner of the margin.
    pub fn at(&self, cell: [usize; 3]) -> f32 {
        self.values[self.wide.index(cell.map(|at| at + PAD))]
    }

    /// At the domain's cells, in memory order.
    pub fn into_domain(self) -> impl Iterator<Item = f32> {
        let Self { wide, values } = self;
        let [xs, ys, zs] = wide.size.map(|cells| PAD + MARGIN..PAD + cells - MARGIN);
        let rows = zs.flat_map(move |z| ys.clone().map(move |y| wide.index([0, y, z])));
        rows.flat_map(move |row| row + xs.start..row + xs.end).map(move |at| values[at])
    }
}

fn is_in_domain(wide: &Grid, at: usize) -> bool {
    (0..3).all(|axis| (PAD + MARGIN..PAD + wide.size[axis] - MARGIN).contains(&wide.coordinates(at)[axis]))
}

struct March {
    sites: Vec<Site>,
    /// Unsigned; infinite until reached.
    values: Vec<f32>,
    grid: Grid,
    is_closed: bool,
}

impl March {
    /// The cells that distance passes to, each with whether it is linked. Only a closed surface is seen through walls.
    fn neighbours(&self, at: usize) -> impl Iterator<Item = (usize, bool)> + use<> {
        let (links, grid, is_closed) = (self.sites[at].links, self.grid, self.is_closed);
        let beside = move |axis: usize| {
            [
                (grid.below(at, axis), links & link::LOW[axis] != 0),
                (grid.above(at, axis), links & link::HIGH[axis] != 0),
            ]
        };
        (0..3).flat_map(beside).filter(move |&(_, is_linked)| is_linked || is_closed)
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
