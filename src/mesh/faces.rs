//! The fluid's part of a square between four nodes: one polygon for each side of the walls that cut it.
//!
//! A square is always walked the same way, so the two cubes that share it get the same polygons.

use arrayvec::ArrayVec;
use glam::Vec3A;

use super::edges::{Edges, wall_point};
use super::field::{Point, SOLID, point_id, step};
use crate::geometry::CREASE;

/// Halvings in the search for the rim of a thin wall.
const RIM_STEPS: u32 = 6;

/// Counter-clockwise seen from the high end of the square's axis.
pub struct Polygon {
    /// Where a wall cuts the square: the point at which the outline leaves the wall, the nodes, then the points along
    /// the wall.
    pub points: ArrayVec<Point, 8>,
    /// The first of the points along the wall.
    pub wall: Option<usize>,
    pub id: u64,
}

/// The corners of the square across `axis` whose lowest corner is `at`.
pub fn corners(at: [usize; 3], axis: usize) -> [[usize; 3]; 4] {
    let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
    [at, step(at, u), step(step(at, u), v), step(at, v)]
}

/// The polygons of a square, of those that have a node for which `wanted` holds.
pub fn polygons(
    edges: &Edges,
    at: [usize; 3],
    axis: usize,
    wanted: impl Fn([usize; 3]) -> bool,
    out: &mut Vec<Polygon>,
) {
    let (field, corners) = (edges.field, corners(at, axis));
    // Side k runs from corner k to the next; the last two run against their axis.
    let side = |k: usize| (corners[[0, 1, 3, 0][k]], (axis + 1 + k % 2) % 3);
    let is_cut = [0, 1, 2, 3].map(|k| edges.is_cut(side(k).0, side(k).1));
    let hit = |k: usize, from_end: bool| edges.hit(side(k).0, side(k).1, from_end != (k >= 2));
    let is_whole = !is_cut.contains(&true);
    for first in (0..4).filter(|&k| if is_whole { k == 0 } else { is_cut[(k + 3) % 4] }) {
        if field.label[field.grid.index(corners[first])] == SOLID || !wanted(corners[first]) {
            continue;
        }
        let id = point_id(field.grid.index(at), 16 + 16 * axis + 4 * first);
        let mut polygon = Polygon { points: ArrayVec::new(), wall: None, id };
        if is_whole {
            polygon.points.extend(corners.map(|corner| field.node(corner)));
        } else {
            polygon.points.push(hit((first + 3) % 4, true));
            for k in (first..first + 4).map(|k| k % 4) {
                polygon.points.push(field.node(corners[k]));
                if is_cut[k] {
                    polygon.wall = Some(polygon.points.len());
                    polygon.points.push(hit(k, false));
                    break;
                }
            }
            follow_wall(edges, &mut polygon, [field.position(corners[0]), field.position(corners[2])], axis);
        }
        out.push(polygon);
    }
}

/// Adds points between the polygon's last and first where the wall strays from the straight line between them.
fn follow_wall(edges: &Edges, polygon: &mut Polygon, [low, high]: [Vec3A; 2], axis: usize) {
    let (start, end) = (polygon.points[polygon.points.len() - 1], polygon.points[0]);
    let (Some(obstacle), Some(_)) = (start.obstacle, end.obstacle) else { return };
    let across = Vec3A::AXES[axis];
    let [m, n] = [start, end].map(|point| point.wall_normal.reject_from_normalized(across).normalize_or_zero());
    let chord = end.position - start.position;
    let middle = start.position + 0.5 * chord;
    let mut push = |index: u64, position: Vec3A, normal: Vec3A| {
        let position = position.clamp(low, high);
        let nearer = if position.distance(start.position) < position.distance(end.position) { &start } else { &end };
        polygon.points.push(wall_point(edges.field, nearer, polygon.id + index, position, normal, obstacle));
    };

    // The fluid lies to the left of the outline, so this tangent runs on from `start` along the wall.
    let tangent = m.cross(across);
    let run = chord.dot(n) / tangent.dot(n);
    let corner = start.position + run * tangent;
    let is_in_square = corner.is_finite() && corner.distance(corner.clamp(low, high)) < 0.05;
    if is_in_square && run > -0.01 && (end.position - corner).dot(n.cross(across)) > -0.01 {
        let is_crease = start.wall_normal.dot(end.wall_normal) < CREASE;
        if (corner - middle).reject_from(chord).length() > 2.0 * edges.probe.tolerance {
            let (position, normal) = edges.probe.settle(middle, corner.clamp(low, high), m + n, is_crease);
            push(1, position, normal.unwrap_or((start.wall_normal + end.wall_normal).normalize_or_zero()));
        } else if is_crease {
            // The shape hardly needs it, but without it one face's normals would spread onto the other.
            push(1, corner, Vec3A::ZERO);
        }
    } else if m.dot(n) < -0.5 && chord.dot(m) < 1e-3 {
        // The two faces of a thin wall that ends within the square: bisect for its rim.
        let (mut rim, mut reach, mut stride) = (None, 0.0, 0.7);
        for _ in 0..RIM_STEPS {
            let shift = tangent * (reach + stride);
            let [a, b] = [start.position + 0.25 * m, end.position + 0.25 * n].map(|point| point + shift);
            let centre = middle + shift;
            let is_inside = centre.distance(centre.clamp(low, high)) < 1e-4;
            if let Some((there, back)) = is_inside.then(|| edges.probe.cast(a, b).zip(edges.probe.cast(b, a))).flatten()
            {
                rim = Some([a.lerp(b, there.share), b.lerp(a, back.share)]);
                reach += stride;
            }
            stride *= 0.5;
        }
        for (index, position) in (1..).zip(rim.into_iter().flatten()) {
            push(index, position, Vec3A::ZERO);
        }
    }
}
