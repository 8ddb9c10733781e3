//! One time step. It is a leapfrog: forces and pressure change the velocity, which then moves everything.

use std::sync::Arc;

use glam::Vec3A;

use super::solver::layout;
use super::{Control, Solver};
use crate::Result;
use crate::particles::Carrier;
use crate::physics::{self, Forces, GAS, Round, Vents};
use crate::solids::Space;

type Verb = fn(&mut Solver, &Control) -> Result<()>;

/// A cancel acts between two of these, and each is timed under its name.
pub(super) const STEP: &[(&str, Verb)] = &[
    ("time step", Solver::plan_step),
    ("forces", Solver::apply_forces),
    ("pressure system", Solver::assemble_pressure),
    ("elasticity", Solver::apply_elasticity),
    ("pressure", Solver::project),
    ("viscosity", Solver::diffuse),
    ("pressure after viscosity", Solver::project_again),
    ("one-way air", Solver::drive_air),
    ("extension", Solver::extend_velocity),
    ("strain", Solver::carry_strain),
    ("grid to particles", Solver::refresh_particles),
    ("particle advection", Solver::advect_particles),
    ("heat advection", Solver::carry_heat),
    ("grid advection", Solver::advect_grid),
    ("particles to grid", Solver::rebuild_from_particles),
    ("reactions", Solver::advance_fronts),
    ("heat", Solver::warm),
    ("sources and droplets", Solver::exchange),
    ("elastic surfaces", Solver::mend_elastic_surfaces),
    ("regions", Solver::update_regions),
    ("whitewater", Solver::churn),
];

impl Solver {
    pub(super) fn forces(&self) -> Forces {
        Forces::at(&self.scene, &self.grid, self.clock.time)
    }

    fn apply_forces(&mut self, _: &Control) -> Result<()> {
        let vents = Vents::find(&layout!(self), &self.duty, &mut self.ledger.regions);
        self.flow.centres_to_faces(&layout!(self));
        self.start_reactions(&vents);
        self.add_body_forces(false);
        let (tau, layout) = (self.step.tau, layout!(self));
        physics::find_curvature(&layout, &mut self.curvature);
        physics::add_tension(&layout, &self.ledger.regions, &self.curvature, &mut self.flow, tau);
        self.step.vents = Some(vents);
        Ok(())
    }

    fn assemble_pressure(&mut self, _: &Control) -> Result<()> {
        let vents = self.step.vents.take().expect("forces come before pressure");
        self.pressure.assemble(&layout!(self), &self.duty, &vents);
        self.push_inflows(&vents, self.forces().gravity);
        self.step.vents = Some(vents);
        self.plan_swelling();
        Ok(())
    }

    /// Sets the faces from what they were before the step. One-way air gets a turn of its own.
    pub(super) fn add_body_forces(&mut self, is_for_air: bool) {
        let (forces, tau, layout) = (self.forces(), self.step.tau, layout!(self));
        let layout = if is_for_air { layout.for_gas() } else { layout };
        self.flow.add_gravity(&layout, forces.gravity * tau);
        if self.constants.has_films() {
            self.flow.add_film_forces(&layout, &self.ledger.regions, forces.gravity, tau);
        }
        forces.add_fields(&layout, &mut self.flow, tau);
        if self.scene.solver.vorticity_confinement > 0.0 {
            self.flow.confine_vorticity(&layout, |_| self.scene.solver.vorticity_confinement as f32, tau);
        }
        if let Some(heat) = self.heat.as_ref().filter(|_| !layout.constants.is_one_way()) {
            heat.stir(&layout, &self.scene.fire, forces.gravity, &mut self.flow, tau);
        }
        self.fronts.iter().for_each(|fronts| fronts.add_recoil(&layout, &mut self.flow, tau));
    }

    fn project(&mut self, control: &Control) -> Result<()> {
        self.solve_pressure(control, Round::First)
    }

    pub(super) fn solve_pressure(&mut self, control: &Control, round: Round) -> Result<()> {
        let (layout, vents) = (layout!(self), self.step.vents.as_ref().expect("forces come before pressure"));
        let pace = (self.step.travel, self.step.dt);
        let (iterations, squeezed) =
            self.pressure.project(&layout, vents, &mut self.flow, pace, round, || control.is_cancelled())?;
        self.statistics.pressure_iterations += iterations;
        if let Some(wall) = squeezed
            .and_then(|cell| self.walls.near.get(self.walls.near.partition_point(|wall| (wall.cell as usize) < cell)))
        {
            let name = &self.scene.obstacles[wall.obstacle as usize].name;
            let message = format!(
                "a moving obstacle changes the volume of a sealed space beside {name:?}; fluids cannot be squeezed, so give it an opening"
            );
            Self::warn(&mut self.warnings, message);
        }
        Ok(())
    }

    fn extend_velocity(&mut self, _: &Control) -> Result<()> {
        let layout = layout!(self).for_gas();
        self.flow.faces_to_centres(&layout, |cell| self.viscosity.slip(&layout, cell));
        self.fronts.iter().for_each(|fronts| fronts.set_centres(&layout, &mut self.flow));
        self.step.entering =
            physics::drain_at_open_sides(&layout, &self.duty, &self.flow, self.step.dt, &mut self.ledger);
        for outflow in &mut self.outflows {
            outflow.swallow(&layout, &self.duty, &self.flow, self.step.dt, &mut self.ledger);
        }
        self.hold_inflows();
        self.step.depth = self.reach()?;
        let layout = layout!(self).for_gas();
        self.flow.extend(&layout, self.step.depth);
        self.flow.keep_detail(&layout);
        Ok(())
    }

    pub(super) fn refresh_particles(&mut self, _: &Control) -> Result<()> {
        let (gravity, seed) = (self.forces().gravity, self.seed());
        for phase in self.flow.phases() {
            self.swarms[phase].refresh(&Carrier {
                space: Space::new(&self.grid, &self.walls),
                level_set: &self.level_set,
                rings: &self.rings,
                curvature: &self.curvature,
                is_gas: phase == GAS,
                tearing_speeds: &self.constants.tearing_speeds,
                velocity: &self.flow.centre[phase],
                change: &self.flow.change[phase],
                free_fall: if phase == GAS { Vec3A::ZERO } else { gravity * self.step.tau },
                dt: self.step.dt,
                seed,
            });
            if phase == GAS && self.constants.for_gas().densities[0] == 0.0 {
                // Vacuum is a gas by its label, and has nothing to mark.
                self.swarms[GAS].extract(|particle| particle.label.material() == 0);
            }
            let space = Space::new(&self.grid, &self.walls);
            self.fronts.iter().for_each(|fronts| fronts.thin_out(&space, &mut self.swarms[phase]));
        }
        Ok(())
    }

    fn advect_particles(&mut self, _: &Control) -> Result<()> {
        let space = Space::new(&self.grid, &self.walls);
        let after = self.step.moved.as_ref().map(|(walls, sweep)| (Space::new(&self.grid, walls), sweep));
        for phase in self.flow.phases() {
            let swarm = &mut self.swarms[phase];
            swarm.advect(
                &space,
                after.as_ref().map(|after| (&after.0, after.1)),
                &self.flow.centre[phase],
                self.step.dt,
            );
            for (axis, high) in self.constants.open_sides() {
                swarm.extract(|particle| particle.position()[axis] == space.bounds[usize::from(high)][axis]);
            }
            swarm.sort(&space);
        }
        Ok(())
    }

    fn advect_grid(&mut self, _: &Control) -> Result<()> {
        let after = self.step.moved.as_ref().map(|(walls, sweep)| (Space::new(&self.grid, walls), sweep));
        let moved = after.as_ref().map(|after| (&after.0, after.1));
        let layout = layout!(self);
        let carried = self.fronts.as_ref().map(|fronts| fronts.carrier_velocities(&layout, &self.flow));
        let own = self.flow.exchange(&layout, carried.unwrap_or_default());
        let advected = physics::advect_level_set(&layout, moved, &self.flow, self.step.depth, self.step.dt);
        self.flow.exchange(&layout, own);
        advected.store(&mut self.level_set);
        self.level_set.mirror_ghosts(&self.grid);
        let layout = layout!(self);
        let at_fronts = self.fronts.as_ref().map(|fronts| fronts.advected(&layout, &self.flow, self.step.dt));
        self.flow.advect(&layout, moved.map(|moved| moved.1), self.step.dt);
        self.flow.exchange(&layout, at_fronts.unwrap_or_default());
        if let Some((walls, _)) = &mut self.step.moved {
            self.walls = Arc::new(std::mem::take(walls));
        }
        Ok(())
    }

    fn rebuild_from_particles(&mut self, _: &Control) -> Result<()> {
        let space = Space::new(&self.grid, &self.walls);
        let has_gas = self.flow.phases().contains(&GAS);
        let ([liquid, gas], [liquid_sums, gas_sums]) = (&self.swarms, &mut self.flow.change);
        let splat =
            || rayon::join(|| liquid.splat(&space, liquid_sums), || has_gas.then(|| gas.splat(&space, gas_sums)));
        // Liquid claims last: it has the inertia, so where the two overlap it is the gas that has strayed.
        let claimants = &[gas, liquid][usize::from(self.constants.is_one_way())..];
        rayon::join(splat, || claimants.iter().for_each(|swarm| swarm.claim(&space, &mut self.level_set)));
        self.level_set.mirror_ghosts(&self.grid);
        Ok(())
    }
}
