//! The narrow-band paper's scenes, and the parts that scenes are made of.

use serde_json::{Value, json};

/// Water in air, in a box of so many cells of `dx` metres.
pub fn scene(cells: [u32; 3], dx: f64, seconds: f64, frames: u32, fluids: Value) -> Value {
    json!({
        "version": 1,
        "domain": { "min": [0, 0, 0], "max": cells.map(|n| f64::from(n) * dx), "resolution": cells.iter().max() },
        "time": { "fps": f64::from(frames) / seconds, "frames": frames },
        "fluids": fluids,
    })
}

pub fn block(min: [f64; 3], max: [f64; 3]) -> Value {
    json!({ "box": { "min": min, "max": max } })
}

pub fn ball(center: [f64; 3], radius: f64) -> Value {
    json!({ "sphere": { "center": center, "radius": radius } })
}

pub fn rod(from: [f64; 3], to: [f64; 3], radius: f64) -> Value {
    json!({ "cylinder": { "from": from, "to": to, "radius": radius } })
}

pub fn water(shape: Value) -> Value {
    json!([{ "material": "water", "shape": shape }])
}

pub fn with_obstacle(mut scene: Value, shape: Value) -> Value {
    scene["obstacles"] = json!([{ "shape": shape }]);
    scene
}

/// A bubble rises through a full tank of 1 × 1 × 2 m, until a rod has cut it.
fn bubble(width: u32) -> Value {
    let mut fluids = water(block([0.0; 3], [1.0, 1.0, 1.7]));
    fluids.as_array_mut().expect("a list").push(json!({ "material": "air", "shape": ball([0.5, 0.5, 0.3], 0.2) }));
    let tank = scene([width, width, 2 * width], 1.0 / f64::from(width), 0.75, 18, fluids);
    with_obstacle(tank, rod([0.5, -1.0, 0.75], [0.5, 2.0, 0.75], 0.08))
}

/// The paper's grids, with scenes after its figures.
pub fn paper_rows() -> [(&'static str, Value); 6] {
    let mut tension = scene([128; 3], 0.001, 0.1, 4, water(block([0.035; 3], [0.093; 3])));
    tension["domain"]["gravity"] = json!([0, 0, 0]);
    let dam = scene([128, 64, 128], 1.0 / 64.0, 2.0, 48, water(block([0.0; 3], [0.7, 1.0, 1.2])));
    let glug = scene([64, 64, 256], 0.005, 0.5, 12, water(block([0.0, 0.0, 0.64], [1.0, 1.0, 1.1])));
    let floor = [block([-1.0, -1.0, 0.62], [1.0, 1.0, 0.65]), rod([0.15, 0.17, 0.0], [0.15, 0.17, 1.0], 0.06)];
    let bulbs = [0.51, 1.49].map(|z| ball([0.5, 0.5, z], 0.47));
    let glass = json!([block([-1.0; 3], [3.0; 3]), bulbs[0], bulbs[1], rod([0.5; 3], [0.5, 0.5, 1.5], 0.12)]);
    let sand = scene([128, 128, 256], 1.0 / 128.0, 0.5, 12, water(block([0.0, 0.0, 1.0], [1.0, 1.0, 1.6])));
    [
        ("tension", tension),
        ("dam break", with_obstacle(dam, block([1.2, 0.35, -1.0], [1.45, 0.65, 0.4]))),
        ("box glugging", with_obstacle(glug, json!({ "difference": floor }))),
        ("small bubble", bubble(64)),
        ("bubble", bubble(128)),
        ("sandglass", with_obstacle(sand, json!({ "difference": glass }))),
    ]
}

/// A column collapses in a cube of 2 m, and runs up the far wall.
pub fn dam_break(cells: u32) -> Value {
    scene([cells; 3], 2.0 / f64::from(cells), 0.75, 18, water(block([0.0; 3], [0.7, 2.0, 1.0])))
}

/// A ball falls into a basin, which stands in the corner of an open room that is `times` as wide and high as it need be.
pub fn room(times: u32) -> Value {
    let water = water(json!({ "union": [block([0.05, 0.05, 0.01], [0.75, 0.75, 0.14]), ball([0.35, 0.4, 0.4], 0.1)] }));
    let basin = [block([0.04, 0.04, -1.0], [0.76, 0.76, 0.4]), block([0.06, 0.06, 0.02], [0.74, 0.74, 1.0])];
    let mut room = scene([80, 80, 64].map(|cells| cells * times), 0.01, 1.0, 12, water);
    room["domain"]["walls"] = json!({ "all": "open", "z_min": "slip" });
    with_obstacle(room, json!({ "difference": basin }))
}

/// A ball falls into a pool that is so many cells deep.
pub fn pool(depth: u32) -> Value {
    let level = 0.01 * f64::from(depth);
    let shape = json!({ "union": [block([-1.0; 3], [1.0, 1.0, level]), ball([0.48, 0.48, level + 0.25], 0.08)] });
    scene([96, 96, depth + 48], 0.01, 0.75, 6, water(shape))
}

/// A jet of 4 cm arcs across 4 m of open air.
pub fn jet() -> Value {
    let mut jet = scene([1024, 256, 384], 1.0 / 256.0, 1.0, 4, json!([]));
    let nozzle = rod([0.176, 0.5, 0.171], [0.2, 0.5, 0.2], 0.02);
    jet["inflows"] = json!([{ "material": "water", "velocity": [3.6, 0.0, 4.4], "shape": nozzle }]);
    jet["domain"]["walls"] = json!({ "all": "open" });
    jet
}
