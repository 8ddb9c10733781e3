//! What only the solver's own fields can show. The physics that shows in meshes is tested from outside.

mod budget;
mod checkpoints;
mod transport;

use glam::{DVec3, Vec3A};
use proptest::array::uniform3;
use proptest::collection::vec;
use proptest::{prop_assert, proptest};

use super::{Control, Solver};
use crate::droplets::DropletDynamics;
use crate::scene::Scene;
use crate::solids::SceneBodies;
use crate::storage::container::{self, Reader};
use crate::testing::seeded;
use crate::{ErrorKind, regions};

fn start(size: [f64; 3], resolution: u32, rest: &str) -> Solver {
    let text = format!("version = 1\n[domain]\nmin = [0, 0, 0]\nmax = {size:?}\nresolution = {resolution}\n{rest}");
    let scene = Scene::from_text(&text, std::path::Path::new(".")).unwrap();
    let bodies = SceneBodies::new(&scene).unwrap();
    Solver::new(scene, bodies).unwrap()
}

fn run(solver: &mut Solver, frames: u32) {
    (0..frames).for_each(|_| solver.advance_frame(&Control::default()).unwrap());
}

/// Pa, above the ambient's own weight.
fn pressure(solver: &Solver, point: [f64; 3]) -> f64 {
    let cell = solver.world.grid.cell_at(solver.world.grid.lattice_point(DVec3::from(point)));
    f64::from(solver.projection.pressure.field[cell] / solver.step.force_dt) * solver.world.grid.dx.powi(2)
}

fn top_speed(solver: &Solver) -> f64 {
    solver
        .world
        .grid
        .cells()
        .map(|cell| f64::from(solver.fluid.flow.own(&solver.view(), cell).length()))
        .fold(0.0, f64::max)
        * solver.world.grid.dx
}

fn state(solver: &Solver) -> Vec<u8> {
    container::to_bytes(container::STATE, |out| solver.save(out))
}

fn reloaded(solver: &Solver, state: &[u8]) -> Solver {
    let mut source = Reader::new(state, container::STATE).unwrap();
    Solver::load(solver.scene().clone(), solver.bodies().clone(), &mut source, &Control::default()).unwrap()
}

const DAM: &str = "[[fluids]]\nmaterial = 'water'\nshape.box = { min = [0, 0, 0], max = [0.3, 0.5, 0.4] }\n";

#[test]
fn pressure_is_hydrostatic_when_the_surface_cuts_a_cell() {
    for (ambient, density) in [("air", 998.2 - 1.204), ("vacuum", 998.2)] {
        let pool = "[[fluids]]\nmaterial = 'water'\nshape.box = { min = [-1, -1, -1], max = [2, 2, 0.437] }";
        let mut solver = start([1.0; 3], 20, &format!("ambient = '{ambient}'\n{pool}"));
        run(&mut solver, 6);
        let measured = pressure(&solver, [0.51, 0.51, 0.025]) - pressure(&solver, [0.51, 0.51, 0.975]);
        assert!((measured / (density * 9.81 * 0.412) - 1.0).abs() < 1e-3, "{ambient}: {measured} Pa");
        assert!(top_speed(&solver) < 1e-3, "{ambient}: {} m/s", top_speed(&solver));
    }
}

#[test]
fn a_drop_has_laplaces_pressure() {
    let sphere = "sphere = { center = [0.012, 0.012, 0.012], radius = 0.008 }";
    let disc = "cylinder = { from = [0.012, -1, 0.012], to = [0.012, 1, 0.012], radius = 0.008 }";
    for (depth, shape, curvatures) in [(0.024, sphere, 2.0), (0.001, disc, 1.0)] {
        let mut solver = start(
            [0.024, depth, 0.024],
            24,
            &format!("gravity = [0, 0, 0]\n[[fluids]]\nmaterial = 'water'\nshape.{shape}"),
        );
        run(&mut solver, 1);
        let jump = pressure(&solver, [0.012, 0.5 * depth, 0.012]) - pressure(&solver, [0.0005; 3]);
        assert!((jump / (curvatures * 0.0727 / 0.008) - 1.0).abs() < 0.02, "{jump} Pa");
    }
}

#[test]
fn each_sealed_cavity_finds_its_own_balance() {
    let divider = "[[obstacles]]\nshape.box = { min = [0.495, -1, -1], max = [0.505, 2, 2] }";
    let pools = "[[fluids]]\nmaterial = 'water'\nshape.union = [{ box = { min = [-1, -1, -1], max = [0.5, 2, 0.31] } }, { box = { min = [0.5, -1, -1], max = [2, 2, 2] } }]";
    let mut solver = start([1.0, 0.5, 1.0], 20, &format!("{divider}\n{pools}"));
    run(&mut solver, 12);
    assert!(top_speed(&solver) < 2e-3, "{} m/s", top_speed(&solver));
    let full = pressure(&solver, [0.76, 0.26, 0.025]) - pressure(&solver, [0.76, 0.26, 0.975]);
    assert!((full / (997.0 * 9.81 * 0.95) - 1.0).abs() < 1e-3, "{full} Pa");
}

#[test]
fn water_and_air_pay_nothing_for_viscosity() {
    let mut solver = start([1.0, 0.5, 0.5], 16, DAM);
    run(&mut solver, 2);
    assert!(!solver.viscosity.is_needed());
    let mut solver = start([1.0, 0.5, 0.5], 16, &DAM.replace("water", "honey"));
    run(&mut solver, 2);
    assert!(solver.statistics.viscosity_iterations > 0);
}

/// Everything that has state: a mover, sources, an open side, viscosity, three fluids, films, a keyed volume and spray.
fn busy() -> Solver {
    let rest = "[[obstacles]]\nshape.sphere = { center = [0.6, 0.25, 0.1], radius = 0.08 }\ntranslate.keys = [[0, [0, 0, 0]], [1, [-0.4, 0, 0]]]\n\
        [[inflows]]\nmaterial = 'honey'\nshape.sphere = { center = [0.8, 0.25, 0.4], radius = 0.05 }\nvelocity = [-1, 0, -1]\n\
        [[outflows]]\nshape.box = { min = [0.9, 0, 0], max = [1, 0.1, 0.1] }\n\
        [[films]]\nwithin = 'air'\nlifetime = 0.45\n[whitewater]\nenabled = true\n\
        [[fluids]]\nmaterial = 'air'\nshape.sphere = { center = [0.5, 0.25, 0.35], radius = 0.08 }\ntarget_volume = 0.003";
    start([1.0, 0.5, 0.5], 40, &format!("walls.z_max = 'open'\n{DAM}{rest}"))
}

#[test]
fn threads_saving_and_cancelling_change_no_byte() {
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let straight = on(1).install(|| {
        let mut solver = busy();
        run(&mut solver, 12);
        state(&solver)
    });
    let broken = on(3).install(|| {
        let mut first = busy();
        run(&mut first, 9);
        let mut solver = reloaded(&first, &state(&first));
        let control = Control::default();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while control.progress() == 0.0 {
                    std::thread::yield_now();
                }
                control.cancel();
            });
            while solver.statistics.frame < 12 {
                if let Err(error) = solver.advance_frame(&control) {
                    assert_eq!(error.kind(), ErrorKind::Cancelled);
                    control.clear();
                }
            }
        });
        state(&solver)
    });
    assert!(straight == broken);
}

#[test]
fn a_velocity_that_is_not_finite_stops_the_frame() {
    let mut solver = start([1.0, 0.5, 0.5], 16, DAM);
    solver.fluid.flow.centre[0].fill(glam::Vec4::NAN);
    let error = solver.advance_frame(&Control::default()).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Solver && error.to_string().contains("frame 1: the velocity is no longer finite"),
        "{error}"
    );
}

impl Solver {
    /// Each material's target volume, in regions and droplets.
    fn targets(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.world.constants.kinds.len()];
        self.fluid.accounts.regions.iter().for_each(|region| totals[region.label.material()] += region.target);
        self.fluid.droplets.iter().for_each(|droplet| totals[droplet.label.material()] += f64::from(droplet.volume));
        totals
    }

    /// Gives a ball to one of the regions, which splits, joins or wipes out whatever it meets.
    fn paint(&mut self, pick: usize, centre: [f32; 3], radius: f32) {
        let labels: Vec<_> = self.fluid.accounts.regions.iter().map(|region| region.label).collect();
        for cell in self.world.grid.cells() {
            let depth = radius - self.world.grid.centre(cell).distance(Vec3A::from_array(centre));
            self.fluid.interface.level_set.stamp_cell(cell, labels[pick % labels.len()], depth);
        }
    }

    fn burst_a_film(&mut self, pick: usize) {
        let films: Vec<_> =
            regions::contacts(&self.world, &self.fluid).into_iter().filter(|contact| contact.thickness > 0.0).collect();
        if !films.is_empty() {
            self.fluid.accounts.regions.burst(
                &[films[pick % films.len()].between],
                &self.world.grid,
                &mut self.fluid.interface.level_set,
            );
        }
    }

    fn return_droplets(&mut self) {
        let dynamics = DropletDynamics::new(&self.world, &self.step);
        self.fluid.flow.marker_sums = [0; 2].map(|_| crate::grid::Field::zeroed(&self.world.grid));
        dynamics.land(
            &mut self.fluid.droplets,
            &mut self.fluid.interface.level_set,
            &self.fluid.flow,
            (&mut self.fluid.accounts, &mut self.fluid.impulses),
        );
        dynamics.coalesce(&mut self.fluid.droplets, &self.fluid.interface.level_set);
        dynamics
            .promote(
                &mut self.fluid.droplets,
                &mut self.fluid.interface.level_set,
                &mut self.fluid.flow,
                &mut self.fluid.accounts,
            )
            .unwrap();
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn splits_merges_and_conversions_conserve_target_volume(
        events in vec((0..5u8, 0..100usize, uniform3(2.0..12.0f32), 0.5..6.0f32), 1..30),
    ) {
        let fluid = |material: &str, x: f32, z: f32| {
            format!("[[fluids]]\nmaterial = '{material}'\nshape.sphere = {{ center = [{x}, 0.5, {z}], radius = 0.25 }}\n")
        };
        let fluids = [fluid("water", 0.3, 0.3), fluid("olive_oil", 0.7, 0.3), fluid("air", 0.3, 0.7), fluid("air", 0.7, 0.7)];
        let mut solver = start([1.0; 3], 10, &format!("[[films]]\nwithin = 'air'\n{}", fluids.concat()));
        let before = solver.targets();
        for (kind, pick, centre, radius) in events {
            match kind {
                0 => solver.burst_a_film(pick),
                1 => solver.return_droplets(),
                _ => solver.paint(pick, centre, radius),
            }
            let Solver { world, step, fluid, scratch, .. } = &mut solver;
            regions::track_regions(world, step, (&[], &Default::default()), fluid, scratch).unwrap();
            let after = solver.targets();
            prop_assert!(before.iter().zip(&after).all(|(a, b)| (a - b).abs() < 1e-3), "{before:?} became {after:?}");
        }
    }
}

/// Fuel below and products above, in a tube that is closed at the bottom.
#[test]
fn a_flat_flame_has_the_jumps_in_velocity_and_pressure_that_its_mass_flux_demands() {
    let cases = [
        (("gas", 1.0), ("gas", 0.2), 0.2),
        (("liquid", 1000.0), ("gas", 1.0), 0.002),
        (("liquid", 1000.0), ("liquid", 1250.0), 0.2),
    ];
    for ((phase, fuel), (burnt_phase, burnt), speed) in cases {
        let text = format!(
            "gravity = [0, 0, 0]\nambient = 'burnt'\nwalls.z_max = 'open'\n\
             [materials]\nunburnt = {{ phase = '{phase}', density = {fuel} }}\n\
             burnt = {{ phase = '{burnt_phase}', density = {burnt} }}\n\
             [[reactions]]\nfrom = 'unburnt'\ninto = 'burnt'\nspeed = {speed}\n\
             [[fluids]]\nmaterial = 'unburnt'\nshape.box = {{ min = [-1, -1, -1], max = [1, 1, 0.61] }}"
        );
        let mut solver = start([0.125, 0.03, 1.0], 32, &text);
        let jump: f64 = speed * (fuel / burnt - 1.0);
        run(&mut solver, 4);
        let mut drop = 0.0;
        for _ in 0..12 {
            run(&mut solver, 1);
            let view = solver.view();
            for cell in solver.world.grid.cells() {
                let expected = if solver.fluid.interface.level_set.label[cell].material() == 0 { jump } else { 0.0 };
                let velocity = solver.fluid.flow.own(&view, cell).as_dvec3() * solver.world.grid.dx;
                assert!(velocity.distance(DVec3::Z * expected) < 0.01 * jump.abs(), "{velocity} m/s, not {expected}");
            }
            // Over time, because what one solve leaves of a heavy column's speed, the next one takes back.
            drop += (pressure(&solver, [0.05, 0.01, 0.1]) - pressure(&solver, [0.05, 0.01, 0.9])) / 12.0;
        }
        assert!((drop / (fuel * speed * jump) - 1.0).abs() < 0.02, "{drop} Pa, not {}", fuel * speed * jump);
    }
}

#[test]
fn confinement_adds_energy_to_the_swirls_of_hot_gas_alone() {
    let energy = |temperature: f64, strength: f64| {
        let text = format!(
            "gravity = [0, 0, 0]\n[fire]\ncooling = 0\nvorticity_confinement = {strength}\n\
             [[heaters]]\ntemperature = {temperature}\nshape.box = {{ min = [-1, -1, -1], max = [2, 2, 2] }}\n\
             [[fluids]]\nmaterial = 'air'\nvelocity = [1, 0, 0]\nshape.sphere = {{ center = [0.3, 0, 0.5], radius = 0.15 }}"
        );
        let mut solver = start([1.0, 0.03, 1.0], 32, &text);
        run(&mut solver, 12);
        solver.world.grid.cells().map(|cell| solver.fluid.flow.own(&solver.view(), cell).length_squared()).sum::<f32>()
    };
    assert!(energy(1000.0, 1.0) > 1.05 * energy(1000.0, 0.0));
    assert_eq!(energy(0.0, 1.0), energy(0.0, 0.0));
}
