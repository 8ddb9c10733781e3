//! `cargo bench --bench scale [-- paper|threads|resolution]`: whole bakes beside the narrow-band paper's table, on one
//! thread and two, and against resolution. Each runs in a process of its own, so that it has its own peak of memory.

use std::process::Command;
use std::time::Instant;

use glug::{Result, Scene, Simulation, Start};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Serialize, Deserialize)]
struct Cost {
    seconds: f64,
    steps: u32,
    most_particles: u64,
    /// Known on Linux alone.
    megabytes: Option<f64>,
}

impl Cost {
    fn step(&self) -> f64 {
        self.seconds / f64::from(self.steps)
    }
}

/// Water in air, in a box of so many cells of `dx` metres.
fn scene(cells: [u32; 3], dx: f64, seconds: f64, frames: u32, fluids: Value) -> Value {
    json!({
        "version": 1,
        "domain": { "min": [0, 0, 0], "max": cells.map(|n| f64::from(n) * dx), "resolution": cells.iter().max() },
        "time": { "fps": f64::from(frames) / seconds, "frames": frames },
        "fluids": fluids,
    })
}

fn block(min: [f64; 3], max: [f64; 3]) -> Value {
    json!({ "box": { "min": min, "max": max } })
}

fn ball(center: [f64; 3], radius: f64) -> Value {
    json!({ "sphere": { "center": center, "radius": radius } })
}

fn rod(from: [f64; 3], to: [f64; 3], radius: f64) -> Value {
    json!({ "cylinder": { "from": from, "to": to, "radius": radius } })
}

fn water(shape: Value) -> Value {
    json!([{ "material": "water", "shape": shape }])
}

fn with_obstacle(mut scene: Value, shape: Value) -> Value {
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
fn paper_rows() -> [(&'static str, Value); 6] {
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
fn dam_break(cells: u32) -> Value {
    scene([cells; 3], 2.0 / f64::from(cells), 0.75, 18, water(block([0.0; 3], [0.7, 2.0, 1.0])))
}

fn bake_here(scene: &str, threads: usize) -> Result<Cost> {
    let frames = serde_json::from_str::<Value>(scene).expect("a scene in JSON")["time"]["frames"].as_u64();
    let (folder, began) = (tempfile::tempdir().expect("a temporary folder"), Instant::now());
    let mut simulation = Simulation::new(Scene::from_text(scene, ".")?, threads)?;
    simulation.record(folder.path(), Start::Fresh)?;
    let (mut steps, mut most_particles) = (0, 0);
    for _ in 0..frames.expect("a number of frames") {
        simulation.step()?;
        let frame = simulation.statistics()?;
        (steps, most_particles) = (steps + frame.steps, frame.particles.max(most_particles));
    }
    simulation.close()?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_matches([' ', '\t', 'k', 'B']).parse().ok());
    let megabytes = peak.map(|kilobytes: f64| kilobytes / 1024.0);
    Ok(Cost { seconds: began.elapsed().as_secs_f64(), steps, most_particles, megabytes })
}

fn bake(name: &str, scene: &Value, threads: usize) -> Cost {
    let mut command = Command::new(std::env::current_exe().expect("this program's path"));
    let done = command.args(["--bake", &scene.to_string(), &threads.to_string()]).output().expect("a new process");
    let cost: Cost = serde_json::from_slice(&done.stdout)
        .unwrap_or_else(|_| panic!("{name} failed: {}", String::from_utf8_lossy(&done.stderr)));
    let memory = cost.megabytes.map_or("unknown memory".into(), |megabytes| format!("{megabytes:.0} MB"));
    let Cost { seconds, steps, most_particles, .. } = cost;
    println!("{name}: {seconds:.1} s, {steps} steps of {:.3} s, {most_particles} particles, {memory}", cost.step());
    cost
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, scene, threads] = &arguments[..]
        && flag == "--bake"
    {
        println!("{}", json!(bake_here(scene, threads.parse().expect("a number of threads"))?));
        return Ok(());
    }
    let names: Vec<&String> = arguments.iter().filter(|argument| !argument.starts_with('-')).collect();
    let is_wanted = |name: &str| names.is_empty() || names.iter().any(|wanted| *wanted == name);
    for (name, scene) in paper_rows().iter().filter(|row| is_wanted("paper") || is_wanted(row.0)) {
        bake(name, scene, 2);
    }
    if is_wanted("threads") {
        let [one, two] = [1, 2].map(|threads| bake(&format!("128^3 on {threads} threads"), &dam_break(128), threads));
        println!("two threads are {:.2} times as fast as one", one.seconds / two.seconds);
    }
    for cells in [64, 128, 256].into_iter().filter(|_| is_wanted("resolution")) {
        let cost = bake(&format!("{cells}^3"), &dam_break(cells), 2);
        println!("  {:.0} ns for each cell and step", 1e9 * cost.step() / f64::from(cells).powi(3));
    }
    Ok(())
}
