//! The obstacles' true surfaces, asked in lattice coordinates.

use glam::{BVec3A, Vec3A};

use crate::geometry::HALF_SHEET;
use crate::grid::Grid;
use crate::solids::{Obstacles, SceneBodies};

/// Cells by which a wall sheet may cut a curve short before it gets another vertex, at resolution 1.
const TOLERANCE: f32 = 0.012;

/// Casts keep this many cells inside the domain, clear of faces that are flush with its sides.
const SKIN: f32 = 0.005;

/// Where a segment meets an obstacle.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    pub share: f32,
    /// Faces the segment's start.
    pub normal: Vec3A,
    pub obstacle: u32,
}

impl Touch {
    /// The same point, met from the segment's other end.
    pub fn mirrored(self) -> Self {
        Self { share: 1.0 - self.share, normal: -self.normal, ..self }
    }
}

pub struct Probe<'a> {
    grid: &'a Grid,
    pub obstacles: Obstacles,
    pub tolerance: f32,
}

impl<'a> Probe<'a> {
    pub fn new(grid: &'a Grid, bodies: &SceneBodies, time: f64, resolution: u32) -> Self {
        Self { grid, obstacles: bodies.obstacles_at(time), tolerance: TOLERANCE / resolution.max(1).pow(2) as f32 }
    }

    /// The first surface on the way from a point outside the obstacles to another.
    pub fn cast(&self, from: Vec3A, to: Vec3A) -> Option<Touch> {
        let [low, high] = self.grid.bounds();
        let is_out = |point: Vec3A| -> BVec3A { point.cmplt(low + SKIN) | point.cmpgt(high - SKIN) };
        let inward = Vec3A::select(is_out(from) & is_out(to), from.clamp(low + SKIN, high - SKIN) - from, Vec3A::ZERO);
        let hit = self
            .obstacles
            .cast_from_outside(self.grid.scene_point(from + inward), self.grid.scene_point(to + inward))?;
        let (mut share, normal) = (hit.share as f32, hit.normal.as_vec3a());
        if hit.is_sheet {
            share -= HALF_SHEET / (from - to).dot(normal).max(0.2 * from.distance(to));
        }
        Some(Touch { share, normal, obstacle: hit.part as u32 })
    }

    /// Moves `corner`, where the wall's tangent planes meet, onto the wall, along the line from `middle` on its chord.
    /// The normal is zero if the wall has a crease there, and none if the wall was not found.
    pub fn settle(&self, middle: Vec3A, corner: Vec3A, outward: Vec3A, may_be_crease: bool) -> (Vec3A, Option<Vec3A>) {
        let beyond = 0.03 * (corner - middle).normalize_or_zero();
        let is_convex = beyond.dot(outward) > 0.0;
        let (from, to) = if is_convex { (corner + beyond, middle) } else { (middle, corner + beyond) };
        let found = self.cast(from, to).filter(|touch| touch.normal.dot(outward) > 0.0);
        let position = found.map_or(corner, |touch| from.lerp(to, touch.share));
        if may_be_crease && position.distance(corner) < 0.02 {
            return (position, Some(Vec3A::ZERO));
        }
        (position, found.map(|touch| touch.normal))
    }

    /// Moves a point along `outward` onto a smooth wall close by.
    pub fn project(&self, point: Vec3A, outward: Vec3A) -> (Vec3A, Option<Vec3A>) {
        let (from, to) = (point + 0.25 * outward, point - 0.25 * outward);
        let found = self.cast(from, to).filter(|touch| touch.normal.dot(outward) > 0.5);
        (found.map_or(point, |touch| from.lerp(to, touch.share)), found.map(|touch| touch.normal))
    }
}
