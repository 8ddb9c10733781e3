//! What happens along each edge between two nodes: nothing, an interface crosses it, or an obstacle cuts it.

use glam::Vec3A;
use rayon::prelude::*;

use super::field::{Field, Point, SOLID, along_sides, point_id, step};
use super::probe::{Probe, Touch};
use super::soup::{Freedom, Vertex};
use crate::solids::link;

/// Bits of [`Edges::kinds`], shifted left by the edge's axis.
pub const CROSSED: u8 = 1;
pub const CUT: u8 = 8;
pub const ANY_CUT: u8 = 7 * CUT;

/// The share of its edge that a vertex keeps from either end, so that a level on a node makes no two vertices equal.
const CLEARANCE: f32 = 5e-4;

/// Casts run this share beyond a solid node, which may lie exactly on the surface.
const OVERSHOOT: f32 = 0.01;

/// Nodes of a plane whose crossings a byte can count.
const BLOCK: usize = 64;

/// A node, and the axis along which the edge leaves it.
type Edge = (u32, u8);

/// The three edges that leave each node toward higher coordinates.
pub struct Edges<'a> {
    pub field: &'a Field<'a>,
    pub probe: &'a Probe<'a>,
    /// A field of [`CROSSED`] and [`CUT`] bits.
    pub kinds: Vec<u8>,
    /// The vertex of every crossed edge, in the order of nodes and then axes.
    pub crossings: Vec<Vertex>,
    /// A field: each node's first crossing, counted from the first of its block.
    first: Vec<u8>,
    /// For each plane, its blocks' first crossings.
    block_first: Vec<Vec<u32>>,
    /// For each plane, by id: where cut edges meet the obstacle. Those from idle nodes are left out.
    hits: Vec<Vec<Point>>,
}

impl<'a> Edges<'a> {
    pub fn new(field: &'a Field<'a>, probe: &'a Probe<'a>) -> Self {
        let grid = field.grid;
        let (mut kinds, mut first) = (vec![0; field.grid.len()], vec![0; field.grid.len()]);
        let mut block_first =
            Vec::from_iter((0..grid.padded()[2]).map(|z| vec![0; grid.plane(z).len().div_ceil(BLOCK)]));
        let planes =
            (grid.slabs_of(&mut kinds, 0, 1), grid.slabs_of(&mut first, 0, 1), &mut block_first).into_par_iter();
        let (crossings, hits): (Vec<_>, Vec<_>) = planes
            .enumerate()
            .map(|(z, (kinds, first, blocks))| scan_plane(field, probe, z, kinds, (first, blocks)))
            .unzip();
        let mut earlier = 0;
        for (blocks, crossings) in block_first.iter_mut().zip(&crossings) {
            blocks.iter_mut().for_each(|first| *first += earlier);
            earlier += crossings.len() as u32;
        }
        let vertex = |(node, axis): Edge| {
            let (at, axis) = (field.grid.coordinates(node as usize), usize::from(axis));
            let [mut here, mut next] = [at, step(at, axis)].map(|end| Sample::new(field, field.node(end)));
            // Beside a triple line a distance may be that to the third fluid, and its gradient would round the corner.
            match [
                field.touches_third(&here.point, next.point.label),
                field.touches_third(&next.point, here.point.label),
            ] {
                [true, false] => here.gradient = -next.gradient,
                [false, true] => next.gradient = -here.gradient,
                _ => {}
            }
            lattice_crossing(field, &here, &next, axis)
        };
        let crossings = crossings.concat().into_par_iter().with_min_len(1024).map(vertex).collect();
        Self { field, probe, kinds, crossings, first, block_first, hits }
    }

    /// The vertex of the crossed edge that leaves a node of plane `z`.
    #[inline(always)]
    pub fn crossing(&self, node: usize, z: usize, axis: usize) -> u32 {
        let earlier = self.kinds[node] & ((CROSSED << axis) - 1);
        let block = (node - self.field.grid.plane(z).start) / BLOCK;
        self.block_first[z][block] + u32::from(self.first[node] + (earlier & 1) + (earlier >> 1))
    }

    pub fn is_cut(&self, at: [usize; 3], axis: usize) -> bool {
        self.kinds[self.field.grid.index(at)] & CUT << axis != 0
    }

    /// Where the cut edge that leaves `at` meets the obstacle, coming from its low end or its high end.
    pub fn hit(&self, at: [usize; 3], axis: usize, from_high: bool) -> Point {
        let id = hit_id(self.field.grid.index(at), axis, from_high);
        let hits = &self.hits[at[2]];
        hits.binary_search_by_key(&id, |hit| hit.id).map_or_else(
            |_| Point { id, ..self.field.node(if from_high { step(at, axis) } else { at }) },
            |found| hits[found],
        )
    }
}

fn hit_id(node: usize, axis: usize, from_high: bool) -> u64 {
    point_id(node, 1 + 2 * axis + usize::from(from_high))
}

fn scan_plane(
    field: &Field,
    probe: &Probe,
    z: usize,
    kinds: &mut [u8],
    (first, block_first): (&mut [u8], &mut [u32]),
) -> (Vec<Edge>, Vec<Point>) {
    let (mut crossings, mut hits) = (Vec::new(), Vec::new());
    if !field.nodes[2].contains(&z) {
        return (crossings, hits);
    }
    let mut last_block = None;
    for (xs, y) in
        field.nodes[1].clone().flat_map(|y| field.grid.fine_within(field.nodes[0].clone(), y, z).map(move |xs| (xs, y)))
    {
        let start = field.grid.index([xs.start, y, z]);
        let row = start - field.grid.plane(z).start;
        let kinds = &mut kinds[row..row + xs.len()];
        let lengths = [xs.len() - usize::from(xs.end == field.nodes[0].end), xs.len(), xs.len()];
        for axis in (0..3).filter(|&axis| [xs.start, y, z][axis] + 1 < field.nodes[axis].end) {
            let [here, next] =
                [start, field.grid.above(start, axis)].map(|from| &field.label[from..from + lengths[axis]]);
            for ((kind, here), next) in kinds.iter_mut().zip(here).zip(next) {
                *kind |= u8::from(here != next) * (CROSSED << axis);
            }
        }
        if !field.walls.near.is_empty() {
            for (x, kind) in xs.clone().zip(kinds.iter_mut()) {
                if *kind != 0 || field.walls.links[field.cell_of([x, y, z])] & link::NEAR != 0 {
                    find_cuts(field, probe, [x, y, z], kind, &mut hits);
                }
            }
        }
        for (offset, &kind) in kinds.iter().enumerate().filter(|(_, kind)| **kind & (7 * CROSSED) != 0) {
            let block = (row + offset) / BLOCK;
            if last_block.replace(block) != Some(block) {
                block_first[block] = crossings.len() as u32;
            }
            first[row + offset] = (crossings.len() as u32 - block_first[block]) as u8;
            let axes = (0..3).filter(|axis| kind & CROSSED << axis != 0);
            crossings.extend(axes.map(|axis| ((start + offset) as u32, axis)));
        }
    }
    (crossings, hits)
}

/// Marks those of a node's edges that an obstacle cuts, and finds where.
fn find_cuts(field: &Field, probe: &Probe, at: [usize; 3], kind: &mut u8, hits: &mut Vec<Point>) {
    let (node, cell) = (field.grid.index(at), field.cell_of(at));
    for axis in (0..3).filter(|&axis| at[axis] + 1 < field.nodes[axis].end) {
        let ends = [at, step(at, axis)];
        let nodes = ends.map(|end| field.grid.index(end));
        let solid = nodes.map(|node| field.label[node] == SOLID);
        let is_linked = || field.walls.links[cell] & link::HIGH[axis] != 0 || field.cell_of(ends[1]) == cell;
        if solid[0] == solid[1] && (solid[0] || is_linked()) {
            continue;
        }
        let wanted = [0, 1].map(|end| !solid[end] && !field.is_idle(nodes[end]));
        let points = ends.map(|end| field.node(end));
        let touches = [0, 1].map(|end| {
            let (from, to) = (&points[end], points[1 - end].position);
            match (wanted[end], solid[1 - end]) {
                (false, _) => None,
                (true, true) => Some(touch_toward_solid(field, probe, from, to)),
                (true, false) => probe.cast(from.position, to),
            }
        });
        // The solver also drops links that only graze a wall.
        if wanted.contains(&true) && touches.iter().all(Option::is_none) {
            continue;
        }
        *kind = *kind & !(CROSSED << axis) | CUT << axis;
        for end in (0..2).filter(|&end| wanted[end]) {
            let mirrored = || touches[1 - end].map(Touch::mirrored);
            let Some(touch) = touches[end].or_else(mirrored) else { continue };
            let (from, to) = (points[end].position, points[1 - end].position);
            let position = from + (to - from) * touch.share.clamp(CLEARANCE, 1.0 - CLEARANCE);
            let id = hit_id(node, axis, end == 1);
            hits.push(wall_point(field, &points[end], id, position, touch.normal, touch.obstacle));
        }
    }
}

/// An edge that ends in a solid node is cut even if the cast misses: then the nearest wall's plane stands in.
fn touch_toward_solid(field: &Field, probe: &Probe, from: &Point, to: Vec3A) -> Touch {
    let edge = to - from.position;
    if let Some(touch) = probe.cast(from.position, to + edge * OVERSHOOT) {
        return Touch { share: touch.share * (1.0 + OVERSHOOT), ..touch };
    }
    let mut touch = Touch { share: 1.0, normal: -edge.normalize(), obstacle: 0 };
    if let Some(wall) = field.walls.at(from.source as usize) {
        let height = wall.distance + wall.normal.dot(from.position - field.grid.centre(from.source as usize));
        let descent = -wall.normal.dot(edge);
        touch.obstacle = wall.obstacle;
        if descent > 0.05 && height < descent {
            (touch.share, touch.normal) = (height / descent, wall.normal);
        }
    }
    touch
}

/// A point on an obstacle, with the level set continued from the cell that `from` has its value from.
pub fn wall_point(field: &Field, from: &Point, id: u64, position: Vec3A, wall_normal: Vec3A, obstacle: u32) -> Point {
    let (label, distance) = field.continued(from.source as usize, position);
    Point { position, wall_normal, id, label, distance, source: from.source, obstacle: Some(obstacle) }
}

/// A point with what a vertex takes from it.
pub struct Sample {
    point: Point,
    /// Into the point's region.
    gradient: Vec3A,
    velocity: Vec3A,
}

impl Sample {
    #[inline]
    pub fn new(field: &Field, point: Point) -> Self {
        let source = point.source as usize;
        let gradient =
            if field.label[source] == point.label { field.gradient(source) } else { -field.gradient(source) };
        Self { point, gradient, velocity: field.velocity(&point) }
    }

    /// The pinned vertex where the interface passes between two samples of different regions.
    #[inline]
    pub fn crossing(&self, other: &Self) -> Vertex {
        let (a, b) = (&self.point, &other.point);
        let span = a.distance + b.distance;
        let share = if span > 0.0 && span.is_finite() { a.distance / span } else { 0.5 };
        let share = share.clamp(CLEARANCE, 1.0 - CLEARANCE);
        let edge = b.position - a.position;
        // The trace of the edge keeps the normal from being zero, which would mean a triple line.
        let toward_b = (-self.gradient).lerp(other.gradient, share) + 1e-6 * edge.normalize_or(Vec3A::Z);
        let on_wall = a.obstacle.is_some() && b.obstacle.is_some();
        Vertex {
            position: a.position + edge * share,
            normal: if a.label < b.label { toward_b } else { -toward_b },
            wall_normal: if on_wall { a.wall_normal.lerp(b.wall_normal, share) } else { Vec3A::ZERO },
            velocity: self.velocity.lerp(other.velocity, share),
            freedom: Freedom::Pinned,
        }
    }
}

#[inline]
fn lattice_crossing(field: &Field, low: &Sample, high: &Sample, axis: usize) -> Vertex {
    let mut vertex = low.crossing(high);
    let is_clear = |point: &Point| {
        along_sides(field.grid, point.position, Vec3A::ONE) == Vec3A::ONE
            && field.walls.at(point.source as usize).is_none_or(|wall| wall.distance > 1.0)
    };
    vertex.freedom = if is_clear(&low.point) && is_clear(&high.point) {
        Freedom::Free
    } else {
        let room = |end: &Sample| 0.9 * (end.point.position - vertex.position)[axis];
        Freedom::Along { axis: axis as u8, back: room(low), ahead: room(high) }
    };
    vertex
}
