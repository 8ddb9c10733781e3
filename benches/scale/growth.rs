//! Jobs that grow in one way each, on a grid that stays the same.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::scenes::{ball, block, scene, water, with_obstacle};

/// What is counted, its usual number, and the scene for a number, which may put files in a folder.
type Job = (&'static str, u32, fn(u32, &Path) -> Value);

pub const JOBS: [Job; 6] = [
    ("triangles", 200_000, triangles),
    ("fluids", 200, fluids),
    ("obstacles", 50, obstacles),
    ("materials", 25, materials),
    ("keys", 10_000, keys),
    ("frames", 200, frames),
];

fn tank(fluids: Value) -> Value {
    scene([48; 3], 1.0 / 48.0, 0.1, 3, fluids)
}

fn pool() -> Value {
    tank(water(block([0.0; 3], [1.0, 1.0, 0.4])))
}

/// Multiples of these irrational numbers spread evenly.
fn scattered(index: u32) -> Value {
    ball([0.819_173, 0.671_044, 0.549_700].map(|step| 0.1 + 0.8 * (f64::from(index) * step).fract()), 0.03)
}

/// A torus.
fn triangles(count: u32, folder: &Path) -> Value {
    let (side, path, mut text) = ((count / 2).isqrt(), folder.join("torus.obj"), String::new());
    for (i, j) in (0..side * side).map(|index| (index / side, index % side)) {
        let [(sin, cos), (up, out)] = [i, j].map(|step| (TAU * f64::from(step) / f64::from(side)).sin_cos());
        let [x, y, z] = [0.5 + (0.3 + 0.1 * out) * cos, 0.5 + (0.3 + 0.1 * out) * sin, 0.4 + 0.1 * up];
        writeln!(text, "v {x:.7} {y:.7} {z:.7}").expect("a string takes any text");
    }
    for (i, j) in (0..side * side).map(|index| (index / side, index % side)) {
        let [a, b, c, d] =
            [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(|(i, j)| 1 + i % side * side + j % side);
        writeln!(text, "f {a} {b} {c} {d}").expect("a string takes any text");
    }
    std::fs::write(&path, text).expect("room for the mesh");
    with_obstacle(pool(), json!({ "mesh": { "path": path } }))
}

fn fluids(count: u32, _: &Path) -> Value {
    tank((0..count).map(|index| json!({ "material": "water", "shape": scattered(index) })).collect())
}

fn obstacles(count: u32, _: &Path) -> Value {
    let mut scene = pool();
    scene["obstacles"] = (0..count).map(|index| json!({ "shape": scattered(index) })).collect();
    scene
}

fn materials(count: u32, _: &Path) -> Value {
    let mut scene =
        tank((0..count).map(|index| json!({ "material": format!("m{index}"), "shape": scattered(index) })).collect());
    scene["materials"] = (0..count).map(|index| (format!("m{index}"), json!({ "preset": "water" }))).collect();
    scene
}

fn keys(count: u32, _: &Path) -> Value {
    let mut scene = with_obstacle(pool(), ball([0.3, 0.5, 0.4], 0.1));
    let key = |index: u32| json!([f64::from(index) / 240.0, [0.1 * (f64::from(index) / 50.0).sin(), 0, 0]]);
    scene["obstacles"][0]["translate"] = json!({ "keys": (0..count).map(key).collect::<Vec<_>>() });
    scene
}

/// A fountain over a drain, which keeps making and ending regions and droplets.
fn frames(count: u32, _: &Path) -> Value {
    let mut scene = scene([20; 3], 0.02, f64::from(count) / 48.0, count, json!([]));
    scene["inflows"] =
        json!([{ "material": "water", "shape": ball([0.1, 0.2, 0.15], 0.03), "velocity": [0.5, 0, 1.5] }]);
    scene["outflows"] = json!([{ "shape": block([0.3, 0.0, 0.0], [0.4, 0.4, 0.04]) }]);
    scene["whitewater"] = json!({ "enabled": true });
    scene
}
