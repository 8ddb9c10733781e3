//! The part of an obstacle's own surface that no wall sheet covers.

use glam::Vec3A;
use rayon::prelude::*;

use super::Sheet;
use super::field::{Field, SOLID};
use super::probe::Probe;
use super::soup::HashMap;

/// The longest edge, in cells, of a triangle that is clipped as if the contact line were straight.
const DETAIL: f32 = 0.4;

/// Curved primitives are followed in steps of this times the root of the tolerance: about a cell at resolution 1.
const CURVE_STEP: f32 = 9.0;

/// The greatest distance from the contact line that is ever claimed, in cells.
const FAR: f32 = 2.0;

#[derive(Clone, Copy)]
struct Corner {
    position: Vec3A,
    normal: Vec3A,
    /// Its place among the surface's corners, unless it is on a cut.
    index: Option<u32>,
}

impl Corner {
    fn toward(self, other: Self, share: f32) -> Self {
        let (position, normal) = (self.position.lerp(other.position, share), self.normal.lerp(other.normal, share));
        Self { position, normal, index: None }
    }
}

/// Fills `sheet` with the dry part of an obstacle, unless it has none. Triangles clear of the contact line stay whole.
pub fn sheet(field: &Field, probe: &Probe, index: usize, mut sheet: Sheet) -> Option<Sheet> {
    let (grid, posed) = (&field.grid, &probe.obstacles.parts()[index]);
    let (surface, to_scene) = posed.surface(grid.dx * f64::from(CURVE_STEP * probe.tolerance.sqrt()));
    let place = |(&[position, normal], index): (&[Vec3A; 2], u32)| Corner {
        position: grid.lattice_point(to_scene.transform_point3(surface.origin + position.as_dvec3() * grid.dx)),
        normal: to_scene.transform_vector3(normal.as_dvec3()).as_vec3a(),
        index: Some(index),
    };
    let corners: Vec<Corner> = surface.corners.iter().zip(0..).map(place).collect();
    let clip = |mut kept: Vec<[Corner; 3]>, triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|index| corners[index as usize]);
        if let Some(normal) = (b.position - a.position).cross(c.position - a.position).try_normalize() {
            keep_dry(field, [a, b, c], normal, &mut kept);
        }
        kept
    };
    let kept: Vec<_> = surface.triangles.par_iter().fold(Vec::new, clip).collect();

    let (mut places, mut on_cuts) = (vec![None; corners.len()], HashMap::default());
    for triangle in kept.into_iter().flatten() {
        let triangle = triangle.map(|Corner { position, normal, index }| {
            let place = match index {
                Some(index) => &mut places[index as usize],
                None => {
                    on_cuts.entry([position, normal].map(|vector| vector.to_array().map(f32::to_bits))).or_default()
                }
            };
            *place.get_or_insert_with(|| {
                let velocity = posed.velocity(grid.scene_point(position)) / grid.dx;
                sheet.push(grid, position, normal.normalize_or(Vec3A::Z), velocity.as_vec3a())
            })
        });
        sheet.triangles.push(triangle);
    }
    (!sheet.triangles.is_empty()).then_some(sheet)
}

/// Appends what is dry of a triangle, and tells whether that is all of it.
fn keep_dry(field: &Field, mut corners: [Corner; 3], normal: Vec3A, kept: &mut Vec<[Corner; 3]>) -> bool {
    let positions = corners.map(|corner| corner.position);
    let centre = positions.iter().sum::<Vec3A>() / 3.0;
    let radius = Vec3A::from_array(positions.map(|position| position.distance(centre))).max_element();
    let lengths = Vec3A::from_array([0, 1, 2].map(|i| positions[i].distance(positions[(i + 1) % 3])));
    let [low, high] = field.grid.bounds();
    let is_beyond = |side: fn(Vec3A, Vec3A) -> glam::BVec3A, bound: Vec3A| {
        (side(positions[0], bound) & side(positions[1], bound) & side(positions[2], bound)).any()
    };
    let first = kept.len();
    let is_whole = if is_beyond(Vec3A::cmplt, low + 1e-3) || is_beyond(Vec3A::cmpgt, high - 1e-3) {
        true
    } else if let Some(dry) =
        (radius < FAR).then(|| dryness(field, centre, normal)).filter(|dry| dry.abs() > 1.2 * radius)
    {
        dry > 0.0
    } else if lengths.max_element() > DETAIL {
        corners.rotate_left(lengths.max_position());
        let [a, b, c] = corners;
        let middle = a.toward(b, 0.5);
        [[a, middle, c], [middle, b, c]].map(|half| keep_dry(field, half, normal, kept)) == [true; 2]
    } else {
        let values = positions.map(|position| dryness(field, position, normal));
        let mut outline = Vec::new();
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            if values[from] > 0.0 {
                outline.push(corners[from]);
            }
            if (values[from] > 0.0) != (values[to] > 0.0) {
                outline.push(corners[from].toward(corners[to], values[from] / (values[from] - values[to])));
            }
        }
        kept.extend((2..outline.len()).map(|i| [outline[0], outline[i - 1], outline[i]]));
        values.iter().all(|&value| value > 0.0)
    };
    if is_whole {
        kept.truncate(first);
        kept.push(corners);
    }
    is_whole
}

/// About the distance in cells from a point on an obstacle to the contact line; negative under a wall sheet.
fn dryness(field: &Field, point: Vec3A, normal: Vec3A) -> f32 {
    let [low, high] = field.grid.bounds();
    // Sides that the surface runs along do not bound what is wet on it.
    let gaps =
        Vec3A::select(normal.abs().cmpgt(Vec3A::splat(0.999)), Vec3A::NEG_INFINITY, (low - point).max(point - high));
    let seen = [0.0, 0.7].into_iter().find_map(|lift| seen_from(field, point, point + lift * normal, normal));
    seen.unwrap_or(0.5).clamp(-FAR, FAR).max(gaps.max_element())
}

/// The level set continued to a point from the cells around `anchor` that are on the point's side of the wall.
fn seen_from(field: &Field, point: Vec3A, anchor: Vec3A, normal: Vec3A) -> Option<f32> {
    let [low, high] = field.grid.bounds();
    let anchor = anchor.clamp(low + 0.5, high - 0.5);
    let (base, shares) = (anchor.floor(), anchor - anchor.floor());
    let (mut sum, mut weights) = (0.0, 0.0);
    for corner in 0..8 {
        let offset = [0, 1, 2].map(|axis| corner >> axis & 1);
        let cell = field.cell_of([0, 1, 2].map(|axis| base[axis] as usize + offset[axis]));
        let is_in_front = || (field.grid.centre(cell) - point).dot(normal) > -0.05;
        let faces_us = || field.walls.at(cell).is_none_or(|wall| wall.normal.dot(normal) > -0.5);
        if field.label[cell] != SOLID && is_in_front() && faces_us() {
            let (label, distance) = field.continued(cell, point);
            let weight =
                (1.0 - Vec3A::from_array(offset.map(|step| step as f32)) - shares).abs().element_product() + 1e-4;
            sum += weight * if Some(label) == field.bare { distance } else { -distance };
            weights += weight;
        }
    }
    (weights > 0.0).then(|| sum / weights)
}
