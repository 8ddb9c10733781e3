//! `cargo bench --bench pressure`: the solve among many small drops.

use glug::{Result, Scene, Simulation};
use serde_json::json;

/// The first step of 100 bubbles in a pool and 100 drops over it, with radii from 1.5 to 5 cells.
fn main() -> Result<()> {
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
    let mut simulation = Simulation::new(Scene::from_text(&scene.to_string(), ".")?, 0)?;
    simulation.step()?;
    let frame = simulation.statistics()?;
    let steps = f64::from(frame.steps);
    let seconds = |name: &str| frame.stages.iter().find(|stage| stage.stage == name).expect("a stage").seconds / steps;
    let (assembly, solve, iterations) =
        (seconds("pressure system"), seconds("pressure"), f64::from(frame.pressure_iterations) / steps);
    println!(
        "200 drops and bubbles at 128^3, from a cold start: {assembly:.3} s + {solve:.3} s and {iterations:.1} iterations"
    );
    Ok(())
}
