//! A solid's surface as a renderer needs it: with shared corners, smooth normals and sharp creases.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use glam::{DVec3, Vec3A};
use rayon::prelude::*;

use super::Solid;

/// An obstacle modelled as one sheet is given a face this many cells to either side, so that the two do not coincide.
pub const HALF_SHEET: f32 = 0.004;

/// Normals whose cosine is below this meet at a crease.
pub const CREASE: f32 = 0.8;

#[derive(Debug)]
pub struct SmoothSurface {
    /// In the solid's coordinates.
    pub origin: DVec3,
    /// Each corner's position, in cells from the origin, and its normal.
    pub corners: Vec<[Vec3A; 2]>,
    pub triangles: Vec<[u32; 3]>,
}

impl SmoothSurface {
    /// Curves and cuts are followed in steps of about `detail`.
    pub fn of(solid: &Solid, detail: f64) -> Self {
        let (origin, cell) = (solid.room.bounds.centre(), solid.room.cell);
        let in_cells = |corners: [DVec3; 3]| corners.map(|at| ((at - origin) / cell).as_vec3a());
        let triangles: Vec<[Vec3A; 3]> = solid.triangles(detail).into_iter().map(in_cells).collect();
        let sides = |&[a, b, c]: &[Vec3A; 3]| -> &[f32] {
            let Some(normal) = (b - a).cross(c - a).try_normalize() else { return &[] };
            let lifted = |lift: f32| origin + ((a + b + c) / 3.0 + lift * normal).as_dvec3() * cell;
            let hit = solid.cast_from_outside(lifted(HALF_SHEET), lifted(-HALF_SHEET));
            if hit.is_some_and(|hit| hit.is_sheet) { &[HALF_SHEET, -HALF_SHEET] } else { &[0.0] }
        };
        let lifts: Vec<_> = triangles.par_iter().map(sides).collect();
        let mut surface = Self { origin, corners: Vec::new(), triangles: Vec::new() };
        let mut places = HashMap::<_, _, FixedState>::default();
        for ((positions, normals), lifts) in triangles.iter().zip(corner_normals(&triangles)).zip(lifts) {
            for &lift in lifts {
                let triangle = (if lift < 0.0 { [0, 2, 1] } else { [0, 1, 2] }).map(|i| {
                    let corner = [positions[i] + lift * normals[i], lift.signum() * normals[i]];
                    *places.entry(corner.map(|vector| vector.to_array().map(f32::to_bits))).or_insert_with(|| {
                        surface.corners.push(corner);
                        surface.corners.len() as u32 - 1
                    })
                });
                surface.triangles.push(triangle);
            }
        }
        surface
    }
}

/// For each corner of each triangle, the mean normal of the faces that meet there with no crease between, by angle.
fn corner_normals(triangles: &[[Vec3A; 3]]) -> Vec<[Vec3A; 3]> {
    let faces: Vec<Vec3A> = triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a).normalize_or_zero()).collect();
    let positions = triangles.as_flattened();
    let mut corners: Vec<([u32; 3], usize)> =
        positions.iter().map(|at| at.to_array().map(f32::to_bits)).zip(0..).collect();
    corners.par_sort_unstable();
    let mut normals = vec![[Vec3A::ZERO; 3]; triangles.len()];
    let mut fan = Vec::new();
    for group in corners.chunk_by(|a, b| a.0 == b.0) {
        fan.clear();
        fan.extend(group.iter().map(|&(_, corner)| {
            let [a, b] = [1, 2].map(|turn| triangles[corner / 3][(corner + turn) % 3] - positions[corner]);
            (faces[corner / 3], a.cross(b).length().atan2(a.dot(b)))
        }));
        for &(_, corner) in group {
            let own = faces[corner / 3];
            let alike = fan.iter().filter(|(face, _)| face.dot(own) > CREASE);
            normals[corner / 3][corner % 3] = alike.map(|&(face, angle)| face * angle).sum::<Vec3A>().normalize_or(own);
        }
    }
    normals
}
