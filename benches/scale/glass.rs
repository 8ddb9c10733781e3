//! A tumbler of 100,000 triangles with water in it, at rest or sliding along a bar.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::scenes::{rod, scene, water};

const SIDES: usize = 400;

/// Radii and heights in m: out along the base, up the wall, over the lip, and back inside.
fn profile() -> Vec<[f64; 2]> {
    let line = |from: [f64; 2], to: [f64; 2], parts: u32| {
        (0..parts).map(move |part| [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(part) / f64::from(parts)))
    };
    let lip = (0..10).map(|part| (PI * f64::from(part) / 10.0).sin_cos());
    (line([0.0, 0.005], [0.04, 0.005], 14).chain(line([0.04, 0.005], [0.04, 0.1], 44)))
        .chain(lip.map(|(sin, cos)| [0.038 + 0.002 * cos, 0.1 + 0.002 * sin]))
        .chain(line([0.036, 0.1], [0.036, 0.015], 44).chain(line([0.036, 0.015], [0.0, 0.015], 14)))
        .chain([[0.0, 0.015]])
        .collect()
}

/// The mesh goes into `folder`. `speed` is in m/s.
pub fn tumbler(speed: f64, folder: &Path) -> Value {
    let (profile, path, mut text) = (profile(), folder.join("tumbler.obj"), String::new());
    for ([radius, z], side) in profile.iter().flat_map(|point| (0..SIDES).map(move |side| (point, side))) {
        let (sin, cos) = (TAU * side as f64 / SIDES as f64).sin_cos();
        writeln!(text, "v {:.7} {:.7} {z:.7}", 0.05 + radius * cos, 0.06 + radius * sin)
            .expect("a string takes any text");
    }
    for (ring, side) in (0..(profile.len() - 1) * SIDES).map(|index| (index / SIDES, index % SIDES)) {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(i, j)| 1 + (ring + i) * SIDES + (side + j) % SIDES);
        writeln!(text, "f {a} {b} {c} {d}").expect("a string takes any text");
    }
    std::fs::write(&path, text).expect("room for the mesh");
    let drink = water(rod([0.05, 0.06, 0.01], [0.05, 0.06, 0.07], 0.038));
    let mut scene = scene([64, 56, 56], 0.14 / 64.0, 1.0, 24, drink);
    let slide = json!({ "keys": [[0, [0, 0, 0]], [1, [speed, 0, 0]]] });
    scene["obstacles"] = json!([{ "shape": { "mesh": { "path": path } }, "ior": 1.5, "translate": slide }]);
    scene
}
