//! Divides a polygon among the regions of its points.

use glam::Vec3A;

use super::edges::{Edges, Sample};
use super::field::Point;
use super::junctions;
use super::soup::{Freedom, Front, Piece, Vertex};
use super::triangulate::triangulate;
use crate::interface::Label;

/// A border between two regions on a face of a cell, directed as an edge of the surface from `pair[0]` to `pair[1]`.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    /// The lower label first.
    pub pair: [Label; 2],
    pub ends: [u32; 2],
    /// Whether each end is a junction of three or more regions.
    pub at_junction: [bool; 2],
    /// The polygon that it lies in.
    pub face: u64,
}

impl Segment {
    pub fn reverse(&mut self) {
        self.ends.reverse();
        self.at_junction.reverse();
    }
}

/// A stretch of the outline in one region, from one crossing to the next.
struct Stretch {
    label: Label,
    vertices: Vec<u32>,
}

impl Stretch {
    fn ends(&self) -> [u32; 2] {
        [self.vertices[0], self.vertices[self.vertices.len() - 1]]
    }
}

/// The wall that a polygon lies on.
#[derive(Clone, Copy)]
pub struct Wall {
    pub front: Front,
    /// Whether the polygon winds clockwise seen from the wall.
    pub is_reversed: bool,
}

/// Builds one piece of the mesh from polygons.
pub struct Contour<'a> {
    pub edges: &'a Edges<'a>,
    pub piece: Piece<'a>,
    /// The borders found since they were last taken.
    pub segments: Vec<Segment>,
}

impl<'a> Contour<'a> {
    pub fn new(edges: &'a Edges<'a>) -> Self {
        Self { edges, piece: Piece::new(&edges.crossings), segments: Vec::new() }
    }

    /// Finds the borders in a polygon that winds counter-clockwise seen from outside its cell. On a wall, each region
    /// also gets its part of the polygon.
    ///
    /// Where the outline meets a region twice the two stretches are joined, lower labels first: liquids have the lower
    /// labels, so a thin sheet of liquid stays whole. Three or more that remain meet at a junction.
    pub fn divide(&mut self, points: &[Point], id: u64, wall: Option<Wall>) {
        let mut stretches = self.stretches(points, wall.is_some());
        if stretches.is_empty() {
            if wall.is_some() && Some(points[0].label) != self.edges.field.bare {
                let outline: arrayvec::ArrayVec<u32, 8> = points.iter().map(|point| self.vertex(point)).collect();
                self.cover(points[0].label, &outline, wall);
            }
            return;
        }
        loop {
            let count = stretches.len();
            let label = |index: usize| stretches[index % count].label;
            let enclosed = (0..count).filter(|&index| label(index + count - 1) == label(index + 1));
            let Some(index) = enclosed.max_by_key(|&index| label(index)) else { break };
            stretches.rotate_left(index);
            let inner = stretches.remove(0);
            self.border([inner.label, stretches[0].label], inner.ends(), [false; 2], id);
            self.cover(inner.label, &inner.vertices, wall);
            let after = stretches.remove(0);
            match stretches.last_mut() {
                Some(before) => before.vertices.extend(after.vertices),
                None => return self.cover(after.label, &after.vertices, wall),
            }
        }
        let crossings: Vec<u32> = stretches.iter().map(|stretch| stretch.vertices[0]).collect();
        let junction = self.piece.share([id, u64::MAX], |piece| junctions::among(piece, &crossings));
        let mut before = stretches[stretches.len() - 1].label;
        for mut stretch in stretches {
            self.border([stretch.label, before], [stretch.vertices[0], junction], [false, true], id);
            stretch.vertices.push(junction);
            self.cover(stretch.label, &stretch.vertices, wall);
            before = stretch.label;
        }
    }

    /// None if the whole outline is in one region.
    fn stretches(&mut self, points: &[Point], with_points: bool) -> Vec<Stretch> {
        let point = |index: usize| &points[index % points.len()];
        let mut stretches: Vec<Stretch> = Vec::new();
        let Some(first) = (0..points.len()).find(|&index| point(index).label != point(index + 1).label) else {
            return stretches;
        };
        for index in first..=first + points.len() {
            let (here, next) = (point(index), point(index + 1));
            if let Some(open) =
                stretches.last_mut().filter(|_| with_points && Some(here.label) != self.edges.field.bare)
            {
                open.vertices.push(self.vertex(here));
            }
            if here.label != next.label {
                let crossing = self.crossing(here, next);
                stretches.last_mut().into_iter().for_each(|open| open.vertices.push(crossing));
                if index < first + points.len() {
                    stretches.push(Stretch { label: next.label, vertices: vec![crossing] });
                }
            }
        }
        stretches
    }

    fn border(&mut self, pair: [Label; 2], ends: [u32; 2], at_junction: [bool; 2], face: u64) {
        let mut segment = Segment { pair, ends, at_junction, face };
        if pair[0] > pair[1] {
            segment.pair.reverse();
            segment.reverse();
        }
        self.segments.push(segment);
    }

    fn cover(&mut self, label: Label, outline: &[u32], wall: Option<Wall>) {
        let Some(wall) = wall.filter(|_| Some(label) != self.edges.field.bare) else { return };
        let positions: arrayvec::ArrayVec<Vec3A, 24> =
            outline.iter().map(|&at| self.piece.vertex(at).position).collect();
        let triangles = self.piece.patches.entry((label, wall.front)).or_default();
        triangulate(&positions, |corners| {
            let [a, b, c] = corners.map(|corner| outline[corner]);
            triangles.push(if wall.is_reversed { [a, c, b] } else { [a, b, c] });
        });
    }

    /// The vertex at a point on a wall.
    pub fn vertex(&mut self, point: &Point) -> u32 {
        self.piece.share([point.id; 2], |_| Vertex {
            position: point.position,
            normal: Vec3A::ZERO,
            wall_normal: point.wall_normal,
            velocity: self.edges.field.velocity(point),
            freedom: Freedom::Pinned,
        })
    }

    fn crossing(&mut self, a: &Point, b: &Point) -> u32 {
        let (field, [a, b]) = (self.edges.field, if a.id < b.id { [a, b] } else { [b, a] });
        if let (Some(low), Some(high)) = (a.node(), b.node()) {
            return self.edges.crossing(low, field.grid.plane_of(low), field.grid.axis_between(low, high));
        }
        self.piece.share([a.id, b.id], |_| Sample::new(field, *a).crossing(&Sample::new(field, *b)))
    }
}
