//! The level set as the mesher reads it: on cell centres and on extra nodes that lie on the domain's sides.

use std::collections::BTreeSet;
use std::ops::Range;

use glam::{BVec3A, Vec3, Vec3A};
use rayon::prelude::*;

use super::probe::Probe;
use crate::grid::{self, Grid, PAD};
use crate::interface::{Label, LevelSet};
use crate::sim::Snapshot;
use crate::solids::{Walls, link};

/// The label of a node inside an obstacle.
pub const SOLID: Label = Label(u32::MAX);

/// No interface this many cells from a node can enter a cube that has the node as a corner.
const OUT_OF_REACH: f32 = 3.0;

/// An interface runs straight on to a side of the domain if it leans from square by less than the contact angle does,
/// kept within these degrees. Beyond that it is bent back toward square: the solver does not count the wedge under the
/// edge of a splash or a puddle.
const LEAN: [f64; 2] = [30.0, 60.0];

/// Cells that the search for the region across an interface may visit.
const SEARCH_LIMIT: usize = 200;

/// Cells whose velocities are searched together.
const BUCKET: usize = 128;

/// Marks the id of a node that has no cell of its own, in a coarse tile.
const UNSTORED: usize = 0xffff;

/// A place with a value of the level set: a node, or a point on an obstacle.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub position: Vec3A,
    /// Out of the obstacle. Zero at a node and on a crease.
    pub wall_normal: Vec3A,
    /// The same for every cube that uses the point; see [`point_id`].
    pub id: u64,
    pub label: Label,
    pub distance: f32,
    /// The cell whose values were continued to here.
    pub source: u32,
    pub obstacle: Option<u32>,
}

impl Point {
    /// The node that the point is, if it is one.
    pub fn node(&self) -> Option<usize> {
        (self.id as u16 == 0).then_some((self.id >> 16) as usize)
    }
}

/// Names the `tag`-th point that belongs to a node; tag 0 is the node itself.
pub fn point_id(node: usize, tag: usize) -> u64 {
    (node as u64) << 16 | tag as u64
}

/// Nodes are indexed as cells are. The first layer of ghosts holds the nodes on the domain's sides; along a flat axis
/// the one cell stands on the low side and its ghost on the high one.
pub struct Field<'a> {
    pub grid: &'a Grid,
    pub walls: &'a Walls,
    pub label: grid::Field<Label>,
    pub distance: grid::Field<f32>,
    /// Lattice coordinates of the nodes along each axis.
    pub nodes: [Range<usize>; 3],
    /// The region that gets no wall sheets: the largest of the ambient material.
    pub bare: Option<Label>,
    /// What the cut cells that are `SOLID` here hold in the solver, in memory order.
    in_cut_cells: Vec<(usize, Label)>,
    places: [Vec<f32>; 3],
    velocity: &'a [(u32, Vec3)],
    /// Where each [`BUCKET`] of cells starts in `velocity`.
    velocity_starts: Vec<u32>,
}

impl<'a> Field<'a> {
    pub fn new(
        snapshot: &'a Snapshot,
        LevelSet { mut label, distance }: LevelSet,
        ambient_is_vacuum: bool,
        contact_angle: f64,
        probe: &Probe,
    ) -> Self {
        let grid = &snapshot.grid;
        let vacuum = ambient_is_vacuum.then(|| Label::new(0, true, 0));
        let ambient = snapshot.regions.iter().rev().filter(|region| region.label.material() == 0);
        let largest = ambient.max_by(|a, b| a.volume.total_cmp(&b.volume)).map(|region| region.label);
        let near = snapshot.walls.near.iter().map(|wall| wall.cell as usize);
        let cut = near.filter(|&cell| {
            snapshot.walls.links[cell] & link::IN_SOLID != 0 && snapshot.walls.links[cell] & link::ALL != 0
        });
        // A cut cell may still name a region that has ended.
        let known: BTreeSet<Label> = snapshot.regions.iter().map(|region| region.label).collect();
        let cut = cut.filter(|&cell| known.contains(&label[cell]));
        let in_cut_cells =
            cut.map(|cell| (cell, vacuum.filter(|_| label[cell].material() == 0).unwrap_or(label[cell]))).collect();
        label.par_iter_mut().zip(&*snapshot.walls.links).with_min_len(1 << 16).for_each(|(label, &links)| {
            *label = match vacuum {
                _ if links & link::IN_SOLID != 0 => SOLID,
                Some(vacuum) if label.material() == 0 => vacuum,
                _ => *label,
            }
        });
        let nodes = [0, 1, 2].map(|axis| PAD - usize::from(!grid.is_flat(axis))..PAD + grid.size[axis] + 1);
        let [low, high] = grid.bounds();
        let places = [0, 1, 2].map(|axis| {
            let place = |at: usize| if at == nodes[axis].start { low[axis] } else { high[axis].min(at as f32) };
            (0..nodes[axis].end).map(place).collect()
        });
        let mut field = Self {
            grid,
            walls: &snapshot.walls,
            label,
            distance,
            nodes,
            bare: vacuum.or(largest),
            in_cut_cells,
            places,
            velocity: &snapshot.velocity,
            velocity_starts: (0..=grid.len().div_ceil(BUCKET))
                .map(|bucket| snapshot.velocity.partition_point(|&(cell, _)| (cell as usize) < bucket * BUCKET) as u32)
                .collect(),
        };
        field.fill_sides(probe, (contact_angle - 90.0).abs().clamp(LEAN[0], LEAN[1]).to_radians().tan() as f32);
        field
    }

    fn fill_sides(&mut self, probe: &Probe, steepest: f32) {
        let grid = self.grid;
        let in_plane = |z: usize| {
            let mut values = Vec::new();
            for y in self.nodes[1].clone() {
                let inner = grid.span(1).contains(&y) && grid.span(2).contains(&z);
                let mut x = self.nodes[0].start;
                while x < self.nodes[0].end {
                    let (at, gap) = ([x, y, z], grid.gap_ahead([x, y, z], 0));
                    values.extend((gap == 0).then(|| (grid.index(at), self.side_value(at, probe, steepest))));
                    x += if inner { self.nodes[0].len() - 1 } else { gap.max(1) };
                }
            }
            values
        };
        let planes: Vec<_> = self.nodes[2].clone().into_par_iter().map(in_plane).collect();
        for (node, (label, distance)) in planes.into_iter().flatten() {
            (self.label[node], self.distance[node]) = (label, distance);
        }
    }

    /// The value at a node on a side, continued from its cell so that a contact angle is not kinked.
    fn side_value(&self, at: [usize; 3], probe: &Probe, steepest: f32) -> (Label, f32) {
        let cell = self.cell_of(at);
        let (label, distance) = (self.label[cell], self.distance[cell]);
        let is_near = self.walls.links[cell] & link::NEAR != 0;
        if label == SOLID || (distance > 1.5 && !is_near) {
            return (label, distance);
        }
        let (centre, position) = (self.grid.centre(cell), self.position(at));
        let offset = Vec3A::select(self.flat_axes(), Vec3A::ZERO, position - centre);
        if offset == Vec3A::ZERO {
            return (label, distance);
        }
        if is_near && probe.cast(centre, position).is_some() {
            return (SOLID, 0.0);
        }
        // A surface that runs along the side is not continued at all, so it leaves no sliver there.
        let gradient = self.gradient(cell);
        let along_side = Vec3A::select(offset.cmpeq(Vec3A::ZERO), gradient, Vec3A::ZERO);
        let limit = steepest * offset.length() * along_side.length();
        let change = gradient.dot(offset);
        self.changed(cell, change.abs().min(2.0 * limit - change.abs()).max(0.0).copysign(change))
    }

    pub fn flat_axes(&self) -> BVec3A {
        BVec3A::from_array([0, 1, 2].map(|axis| self.grid.is_flat(axis)))
    }

    #[inline]
    pub fn position(&self, [x, y, z]: [usize; 3]) -> Vec3A {
        Vec3A::new(self.places[0][x], self.places[1][y], self.places[2][z])
    }

    /// The cell at a node, or next to a node on a side.
    #[inline]
    pub fn cell_of(&self, [x, y, z]: [usize; 3]) -> usize {
        let inside = |at: usize, axis: usize| at.max(PAD).min(PAD + self.grid.size[axis] - 1);
        self.grid.index([inside(x, 0), inside(y, 1), inside(z, 2)])
    }

    #[inline]
    pub fn node(&self, at: [usize; 3]) -> Point {
        let (node, [width, depth, _]) = (self.grid.index(at), self.grid.padded());
        let unstored = || point_id(at[0] + width * (at[1] + depth * at[2]), UNSTORED);
        Point {
            position: self.position(at),
            wall_normal: Vec3A::ZERO,
            id: if self.grid.is_node(node) { unstored() } else { point_id(node, 0) },
            label: self.label[node],
            distance: self.distance[node],
            source: self.cell_of(at) as u32,
            obstacle: None,
        }
    }

    /// Whether no sheet comes near a node.
    #[inline]
    pub fn is_idle(&self, node: usize) -> bool {
        Some(self.label[node]) == self.bare && self.distance[node] >= OUT_OF_REACH
    }

    /// The level set continued linearly from a cell to a position on its side of any wall.
    pub fn continued(&self, cell: usize, position: Vec3A) -> (Label, f32) {
        if self.distance[cell] >= OUT_OF_REACH {
            return (self.label[cell], self.distance[cell]);
        }
        self.changed(cell, self.gradient(cell).dot(position - self.grid.centre(cell)))
    }

    /// A cell's value with `change` added to its distance, which may carry it into the next region.
    fn changed(&self, cell: usize, change: f32) -> (Label, f32) {
        let distance = self.distance[cell] + change;
        if distance >= 0.0 {
            return (self.label[cell], distance);
        }
        let across = self.region_across(cell).or_else(|| self.film_beside(cell));
        across.map_or((self.label[cell], 0.0), |label| (label, -distance))
    }

    /// Another region in a cut cell beside a cell: a film on the wall that covers no centre.
    fn film_beside(&self, cell: usize) -> Option<Label> {
        let linked = (0..6).filter(|face| self.walls.links[cell] & 1 << face != 0);
        let cells = linked.map(|face| self.grid.beside(cell, face / 2, face % 2 == 1));
        let found = cells.filter_map(|next| self.in_cut_cells.binary_search_by_key(&next, |it| it.0).ok());
        found.map(|at| self.in_cut_cells[at].1).find(|&label| label != self.label[cell])
    }

    /// The nearest other region that links lead to, through cells close to an interface.
    pub fn region_across(&self, cell: usize) -> Option<Label> {
        let own = self.label[cell];
        let ceiling = self.distance[cell] + 0.5;
        let mut seen = vec![cell];
        for visited in 0..SEARCH_LIMIT {
            let here = *seen.get(visited)?;
            let others = self.neighbours(here).filter(|&next| self.label[next] != own);
            if let Some(next) = others.max_by(|&a, &b| self.distance[a].total_cmp(&self.distance[b])) {
                return Some(self.label[next]);
            }
            for next in self.neighbours(here).filter(|&next| self.distance[next] < ceiling) {
                if !seen.contains(&next) {
                    seen.push(next);
                }
            }
        }
        None
    }

    /// The cells below and above along an axis, where they are linked and hold a value.
    #[inline(always)]
    fn beside(&self, cell: usize, axis: usize) -> [Option<usize>; 2] {
        let links = self.walls.links[cell];
        let usable = |bit: u8, next: usize| (links & bit != 0 && self.label[next] != SOLID).then_some(next);
        [usable(link::LOW[axis], self.grid.below(cell, axis)), usable(link::HIGH[axis], self.grid.above(cell, axis))]
    }

    fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        (0..3).flat_map(move |axis| self.beside(cell, axis)).flatten()
    }

    /// Whether a node's cell has a neighbour in neither its own region nor `other`.
    #[inline]
    pub fn touches_third(&self, point: &Point, other: Label) -> bool {
        let is_third = |next: Option<usize>| next.is_some_and(|next| ![point.label, other].contains(&self.label[next]));
        (0..3).any(|axis| self.beside(point.source as usize, axis).into_iter().any(is_third))
    }

    /// The slope along an axis of the distance that is positive in region `own`.
    #[inline(always)]
    fn slope(&self, cell: usize, axis: usize, own: Label) -> Option<f32> {
        let signed = |at: usize| if self.label[at] == own { self.distance[at] } else { -self.distance[at] };
        match self.beside(cell, axis) {
            [Some(low), Some(high)] => Some(0.5 * (signed(high) - signed(low))),
            [Some(low), None] => Some(signed(cell) - signed(low)),
            [None, Some(high)] => Some(signed(high) - signed(cell)),
            [None, None] => None,
        }
    }

    /// The gradient of a cell's distance; it points into the cell's region.
    #[inline]
    pub fn gradient(&self, cell: usize) -> Vec3A {
        let own = self.label[cell];
        let along = |axis: usize| self.slope(cell, axis, own).unwrap_or_else(|| self.borrowed_slope(cell, axis));
        Vec3A::new(along(0), along(1), along(2))
    }

    /// A cell in the tip of a wedge has walls on both sides, but its neighbours may not.
    fn borrowed_slope(&self, cell: usize, axis: usize) -> f32 {
        if self.grid.is_flat(axis) {
            return 0.0;
        }
        self.neighbours(cell).find_map(|next| self.slope(next, axis, self.label[cell])).unwrap_or(0.0)
    }

    /// The fluid's velocity at a point, in cells per second. At a wall it has the wall's normal part, and where the
    /// snapshot holds none it is the wall's.
    #[inline]
    pub fn velocity(&self, point: &Point) -> Vec3A {
        let bucket = point.source as usize / BUCKET;
        let row = &self.velocity[self.velocity_starts[bucket] as usize..self.velocity_starts[bucket + 1] as usize];
        let fluid = row.binary_search_by_key(&point.source, |entry| entry.0).ok().map(|at| Vec3A::from(row[at].1));
        let wall = point.obstacle.and_then(|_| self.walls.at(point.source as usize)).map(|wall| wall.velocity);
        let velocity = match (fluid, wall) {
            (Some(fluid), Some(wall)) if point.wall_normal != Vec3A::ZERO => {
                fluid + point.wall_normal * point.wall_normal.dot(wall - fluid)
            }
            _ => wall.or(fluid).unwrap_or_default(),
        };
        along_sides(self.grid, point.position, velocity)
    }
}

/// A vector without its parts across the sides of the domain that a position lies on.
#[inline]
pub fn along_sides(grid: &Grid, position: Vec3A, vector: Vec3A) -> Vec3A {
    let [low, high] = grid.bounds();
    Vec3A::select(position.cmple(low) | position.cmpge(high), Vec3A::ZERO, vector)
}

/// The next node along an axis.
#[inline(always)]
pub fn step(mut at: [usize; 3], axis: usize) -> [usize; 3] {
    at[axis] += 1;
    at
}
