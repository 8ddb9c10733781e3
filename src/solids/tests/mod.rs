mod cell_remap;
mod motion;
mod rigid;
mod scene_bodies;
mod walls;

use glam::{DVec3, Vec3A};
use serde_json::{Value, json};

use super::*;
use crate::geometry::TriangleMesh;
use crate::geometry::fixtures::{lathe, moved, welded};
use crate::grid::{Grid, PAD};
use crate::scene::{Scene, Span};

fn top_speed(body: &Body, start: f64, end: f64) -> f64 {
    body.pace(Span { start, end }, crate::geometry::Bounds::EMPTY).map_or(0.0, |pace| pace.speed)
}

/// A domain of cells of size 1 from the origin, with these further keys.
fn scene_in(folder: &std::path::Path, size: [usize; 3], mut keys: Value) -> Scene {
    keys["version"] = json!(1);
    keys["domain"] = json!({ "min": [0, 0, 0], "max": size, "resolution": size.iter().max() });
    Scene::from_text(&keys.to_string(), folder).unwrap()
}

fn scene(size: [usize; 3], obstacles: Value) -> Scene {
    scene_in(".".as_ref(), size, json!({ "obstacles": obstacles }))
}

/// An obstacle whose shape is `{ "mesh": {} }` gets `mesh`.
fn staged(size: [usize; 3], obstacles: Value, mesh: Option<TriangleMesh>) -> (Grid, SceneBodies) {
    let scene = scene(size, obstacles);
    let mut bodies = SceneBodies::new(&scene).unwrap();
    if let Some(mesh) = mesh {
        bodies.set_mesh(Role::Obstacle, 0, 0.0, 0.0, mesh).unwrap();
    }
    (scene.grid(), bodies)
}

fn block(min: [f64; 3], max: [f64; 3]) -> Value {
    json!({ "box": { "min": min, "max": max } })
}

fn sphere(center: [f64; 3], radius: f64) -> Value {
    json!({ "sphere": { "center": center, "radius": radius } })
}

/// A box with walls of some thickness around a cavity.
fn shell(min: [f64; 3], max: [f64; 3], thickness: f64) -> Value {
    json!({ "difference": [block(min.map(|at| at - thickness), max.map(|at| at + thickness)), block(min, max)] })
}

/// One sheet: a can with a small opening in its lid, so that it has no inside of its own.
fn vase(centre: DVec3, radius: f64) -> TriangleMesh {
    welded(&[&moved(&lathe(&[[0.0, -6.0], [radius, -6.0], [radius, 6.0], [2.0, 6.0]], 48), |at| at + centre)])
}

fn cell_at(grid: &Grid, point: DVec3) -> usize {
    grid.cell_at(grid.lattice_point(point))
}

fn neighbours(grid: &Grid, walls: &Walls, cell: usize) -> impl Iterator<Item = usize> {
    let steps = (0..6).map(move |face| grid.beside(cell, face / 2, face % 2 == 1));
    steps.enumerate().filter(move |(face, _)| walls.links[cell] & 1 << face != 0).map(|(_, next)| next)
}

/// The cells that links lead to from a point, through those whose anchors are `allowed`.
fn flood(grid: &Grid, walls: &Walls, seed: DVec3, allowed: impl Fn(DVec3) -> bool) -> Vec<bool> {
    let (mut reached, mut queue) = (vec![false; grid.len()], vec![cell_at(grid, seed)]);
    while let Some(cell) = queue.pop() {
        if allowed(walls.anchor(grid, cell)) && !std::mem::replace(&mut reached[cell], true) {
            queue.extend(neighbours(grid, walls, cell));
        }
    }
    reached
}

fn cavity_volume(grid: &Grid, walls: &Walls, seed: DVec3) -> f64 {
    let reached = flood(grid, walls, seed, |_| true);
    grid.cells().filter(|&cell| reached[cell]).map(|cell| f64::from(walls.volume(cell))).sum()
}

/// What the documentation of [`Walls`] promises, and that casts agree with it.
fn assert_consistent(grid: &Grid, bodies: &SceneBodies, time: f64, walls: &Walls) {
    let obstacles = bodies.obstacles_at(time);
    assert!(walls.near.is_sorted_by(|a, b| a.cell < b.cell));
    assert!((0..grid.len()).all(|cell| grid.contains(cell) || walls.links[cell] == 0));
    for cell in grid.cells() {
        let centre = grid.scene_point(grid.centre(cell));
        let is_in_solid = walls.links[cell] & link::IN_SOLID != 0;
        assert_eq!(is_in_solid, obstacles.contains(centre), "at {centre}");
        assert!(walls.at(cell).is_none_or(|wall| wall.cell as usize == cell && wall.normal.is_normalized()));
        for next in neighbours(grid, walls, cell) {
            assert!(neighbours(grid, walls, next).any(|back| back == cell), "at {centre}");
            assert!(obstacles.cast(walls.anchor(grid, cell), walls.anchor(grid, next)).is_none(), "at {centre}");
        }
        for axis in 0..3 {
            assert_eq!(walls.aperture(cell, axis) > 0.0, walls.links[cell] & link::LOW[axis] != 0, "at {centre}");
            let next = grid.above(cell, axis);
            if grid.contains(next) && is_in_solid != (walls.links[next] & link::IN_SOLID != 0) {
                assert!(obstacles.cast(centre, centre + DVec3::AXES[axis] * grid.dx).is_some(), "at {centre}");
            }
        }
    }
}

fn is_interior(grid: &Grid, cell: usize) -> bool {
    let at = grid.centre(cell) - PAD as f32;
    (0..3).all(|axis| grid.is_flat(axis) || at[axis] > 0.0 && at[axis] < grid.size[axis] as f32 - 1.0)
}
