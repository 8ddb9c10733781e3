//! `cargo bench --bench pressure [-- pool|pool_128|drops]`: the octree against the uniform solve, and many small drops.

use std::path::Path;

use glug::{Result, Scene, Simulation};
use serde_json::{Value, json};

/// Means over the steps of a run.
struct Cost {
    /// Seconds in the stages "pressure system" and "pressure".
    assembly: f64,
    solve: f64,
    iterations: f64,
}

/// Runs `skipped` frames, and then measures `frames`.
fn measure(scene: &Value, skipped: u32, frames: u32) -> Result<Cost> {
    let mut simulation = Simulation::new(Scene::from_text(&scene.to_string(), Path::new("."))?, 0)?;
    (0..skipped).try_for_each(|_| simulation.step())?;
    let (mut sums, mut steps) = ([0.0; 3], 0.0);
    for _ in 0..frames {
        simulation.step()?;
        let frame = simulation.statistics()?;
        let seconds = |name: &str| frame.stages.iter().find(|stage| stage.stage == name).expect("a stage").seconds;
        let terms = [seconds("pressure system"), seconds("pressure"), f64::from(frame.pressure_iterations)];
        sums = std::array::from_fn(|k| sums[k] + terms[k]);
        steps += f64::from(frame.steps);
    }
    let [assembly, solve, iterations] = sums.map(|sum| sum / steps);
    Ok(Cost { assembly, solve, iterations })
}

/// A ball of water hits a pool that is 1.5 m deep, in a cube of 2 m.
fn pool(resolution: u32, ambient: &str) -> Result<()> {
    let mut totals = Vec::new();
    for solver in ["uniform", "octree"] {
        let ball = json!({ "sphere": { "center": [0.9, 1.1, 1.68], "radius": 0.16 } });
        let scene = json!({
            "version": 1,
            "domain": { "min": [0, 0, 0], "max": [2, 2, 2], "resolution": resolution, "ambient": ambient },
            "time": { "fps": 48 },
            "solver": { "pressure": solver },
            "fluids": [
                { "material": "water", "shape": { "box": { "min": [0, 0, 0], "max": [2, 2, 1.5] } } },
                { "material": "water", "shape": ball, "velocity": [0, 0, -2] },
            ],
        });
        let Cost { assembly, solve, iterations } = measure(&scene, 1, 2)?;
        println!(
            "pool at {resolution}^3 in {ambient}, {solver}: {assembly:.3} s + {solve:.3} s and {iterations:.1} iterations a step"
        );
        totals.push(assembly + solve);
    }
    println!("  the octree is {:.2} times as fast", totals[0] / totals[1]);
    Ok(())
}

/// The first step of 100 bubbles in a pool and 100 drops over it, with radii from 1.5 to 5 cells.
fn drops() -> Result<()> {
    let ball = |index: u32| {
        // Multiples of these irrational numbers spread evenly.
        let [x, y, z, size] =
            [0.856_675, 0.733_892, 0.628_707, 0.538_597].map(|step| (f64::from(index) * step).fract());
        let (material, low) = if index < 100 { ("air", 0.05) } else { ("water", 0.55) };
        let center = [0.05 + 0.9 * x, 0.05 + 0.9 * y, low + 0.4 * z];
        json!({ "material": material, "shape": { "sphere": { "center": center, "radius": (1.5 + 3.5 * size) / 128.0 } } })
    };
    let pool = json!({ "material": "water", "shape": { "box": { "min": [0, 0, 0], "max": [1, 1, 0.5] } } });
    let scene = json!({
        "version": 1,
        "domain": { "min": [0, 0, 0], "max": [1, 1, 1], "resolution": 128 },
        "time": { "fps": 240 },
        "fluids": std::iter::once(pool).chain((0..200).map(ball)).collect::<Vec<_>>(),
    });
    let Cost { assembly, solve, iterations } = measure(&scene, 0, 1)?;
    println!(
        "200 drops and bubbles at 128^3, from a cold start: {assembly:.3} s + {solve:.3} s and {iterations:.1} iterations"
    );
    Ok(())
}

fn main() -> Result<()> {
    let names: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_wanted = |name: &str| names.is_empty() || names.iter().any(|wanted| wanted == name);
    for (name, resolution) in [("pool_128", 128), ("pool", 256)] {
        if is_wanted(name) {
            pool(resolution, "air")?;
            pool(resolution, "vacuum")?;
        }
    }
    if is_wanted("drops") { drops() } else { Ok(()) }
}
