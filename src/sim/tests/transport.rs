//! Pure transport: a shape is carried by a prescribed flow, with no forces, pressure or sheets, and comes back.
//!
//! The exact answer is no loss and no error. Each bound is just over what transport does today.

use std::f32::consts::{PI, TAU};

use super::*;
use crate::scene::Span;
use crate::state::{LIQUID, Step, StepView};
use crate::transport;

/// Carries a shape through `velocity(point, share of the run)`, in sides of the unit domain for each run. Returns the
/// share of its volume that is gone, and the share that is out of place: Σ |Δ fill| / Σ fill over the cells.
fn carried(size: [f64; 3], cells: u32, shape: &str, steps: u32, velocity: impl Fn(Vec3A, f32) -> Vec3A) -> [f64; 2] {
    let rest = format!(
        "ambient = 'vacuum'\ngravity = [0, 0, 0]\n[materials.dye]\ndensity = 1\n[[fluids]]\nmaterial = 'dye'\nshape.{shape}"
    );
    let mut solver = start(size, cells, &rest);
    let Solver { world, clock, fluid, scratch, .. } = &mut solver;
    let (grid, dt) = (world.grid.clone(), 1.0 / steps as f32);
    let fills = |fluid: &crate::state::Fluid| -> Vec<f64> {
        let level_set = &fluid.interface.level_set;
        let sign = |cell: usize| if level_set.label[cell].material() == 1 { 1.0 } else { -1.0 };
        grid.cells().map(|cell| (0.5 + sign(cell) * f64::from(level_set.distance[cell])).clamp(0.0, 1.0)).collect()
    };
    let (volume, at_start) = (fluid.present()[1].total(), fills(fluid));
    for _ in 0..steps {
        let span = Span { start: clock.time, end: clock.time + f64::from(dt) };
        let step = Step { span, dt, depth: world.band_layers(), ..Step::instant(world, clock) };
        let at = |point: Vec3A| velocity(grid.scene_point(point).as_vec3a(), span.at(0.5) as f32) * cells as f32;
        (0..grid.len()).for_each(|cell| fluid.flow.centre[LIQUID][cell] = at(grid.centre(cell)).extend(1.0));
        for tile in &mut fluid.markers.phases[LIQUID].tiles {
            tile.velocity = tile.iter().map(|marker| at(marker.position()).into()).collect();
        }
        fluid.flow.change[LIQUID] = scratch.vectors.take_zeroed();
        // With no tension, this only finds the curvature by which markers are bumped.
        crate::forces::add_surface_tension(world, &step, fluid, scratch);
        transport::advect_volumes(world, &step, fluid);
        transport::update_markers(world, &step, fluid, scratch);
        transport::advect_markers(world, &step, &fluid.flow, &mut fluid.markers);
        transport::advect_level_set(world, &step, &fluid.flow, &mut fluid.interface);
        transport::markers_to_grid(world, fluid, scratch);
        regions::track_regions(world, &step, (&[], &Default::default()), fluid, scratch).unwrap();
        regions::correct_volumes(world, &step, &[], true, fluid);
        regions::redistance(world, fluid);
        transport::gather_marker_velocity(&StepView::new(world, &step, &fluid.interface), &mut fluid.flow, scratch);
        // No stage here moves droplets, so they follow the flow.
        fluid
            .droplets
            .iter_mut()
            .for_each(|droplet| droplet.position += glam::Vec3::from(at(droplet.position.into()) * dt));
        clock.finish(&step);
    }
    regions::measure_volumes(world, fluid);
    let wrong: f64 = fills(fluid).into_iter().zip(&at_start).map(|(now, then)| (now - then).abs()).sum();
    [1.0 - fluid.present()[1].total() / volume, wrong / at_start.iter().sum::<f64>()]
}

fn assert_within([lost, wrong]: [f64; 2], [most_lost, most_wrong]: [f64; 2]) {
    assert!(lost.abs() <= most_lost && wrong <= most_wrong, "{lost:.4} is lost, and {wrong:.4} misplaced");
}

/// Zalesak 1979: a slotted disc turns once about the middle of 100 × 100 cells.
#[test]
fn zalesaks_disc_comes_round() {
    let shape = "difference = [{ cylinder = { from = [0.5, -1, 0.75], to = [0.5, 1, 0.75], radius = 0.15 } }, \
                 { box = { min = [0.475, -2, 0.5], max = [0.525, 2, 0.85] } }]";
    let turn = |at: Vec3A, _| TAU * Vec3A::new(0.5 - at.z, 0.0, at.x - 0.5);
    assert_within(carried([1.0, 0.01, 1.0], 100, shape, 126, turn), [0.002, 0.022]);
}

/// Enright et al. 2002: LeVeque's flow draws a sphere out into a sheet thinner than a cell, and back, in 3 s.
#[test]
fn enrights_sphere_comes_back() {
    let swirl = |at: Vec3A, share: f32| {
        let (once, twice) = ((PI * at).map(|angle| angle.sin().powi(2)), (TAU * at).map(f32::sin));
        let flow =
            Vec3A::new(2.0 * once.x * twice.y * twice.z, -twice.x * once.y * twice.z, -twice.x * twice.y * once.z);
        3.0 * (PI * share).cos() * flow
    };
    assert_within(
        carried([1.0; 3], 48, "sphere = { center = [0.35, 0.35, 0.35], radius = 0.15 }", 120, swirl),
        [0.005, 0.67],
    );
}

/// There and back at a slant, by 14 cells each way. The sheets are 3 and 1.5 cells thick; thinner ones are particles.
#[test]
fn a_thin_sheet_translates() {
    let shuttle = |_, share: f32| Vec3A::new(0.3, 0.0, 0.5) * (0.5 - share).signum();
    let [thick, thin] = [3.0, 1.5].map(|cells| {
        let sheet = format!("box = {{ min = [0.2, -1, 0.21], max = [0.6, 1, {}] }}", 0.21 + cells / 48.0);
        carried([1.0, 0.02, 1.0], 48, &sheet, 22, shuttle)
    });
    assert_within(thick, [0.005, 0.12]);
    assert_within(thin, [0.005, 0.26]);
}
