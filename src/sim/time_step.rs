//! How long a step may be.

use glam::Vec3A;
use rayon::prelude::*;

use super::solver::layout;
use super::{Control, Solver};
use crate::grid::map_cells;
use crate::physics::{GAS, LIQUID, Strain};
use crate::regions::Label;
use crate::{Error, Result};

/// Cells that an obstacle may move in a step: under one, so that none jumps over a cell.
const OBSTACLE_TRAVEL: f64 = 0.9;

/// The share of the interface that may outrun the CFL number, and by what factor.
const OUTLIERS: (f32, f32) = (0.02, 1.6);

/// The shortest capillary wave is stable for dt below this times √((ρ₁ + ρ₂) dx³ / σ).
const CAPILLARY: f32 = 0.28;

/// Where viscosity damps that wave, it is stable for dt below this times (μ₁ + μ₂) dx / σ (Galusinski and Vigneaux 2008).
const VISCOUS_CAPILLARY: f32 = 1.0;

/// A film's inertia counts this many times in that sum of densities: its ripples have ω² = σ k² / m.
const FILM_INERTIA: f32 = 4.0;

/// A film that is as light as a real one needs hundreds of steps in a frame. It gets the inertia to need this many,
/// and no step is sought above the longest.
const FILM_STEPS: f32 = 25.0;
const LONGEST_FILM_STEP: f32 = 1.0 / 600.0;

const MOST_STEPS: f64 = 100_000.0;

impl Solver {
    pub(super) fn plan_step(&mut self, _: &Control) -> Result<()> {
        let (now, frame_end, cfl) = (self.clock.time, self.frame_end(), self.scene.solver.cfl as f32);
        self.constants.follow(&self.scene, &self.grid, now);
        self.weigh_films((frame_end - self.clock.frame_start) as f32);
        let (usual, fastest) = self.interface_speeds()?;
        let speed = usual.max(fastest / OUTLIERS.1).max(self.mark_sources());
        let (pull, wall_speed) = (self.forces().strongest(), self.wall_speed(now, frame_end));
        // The shortest gravity wave has ω² = π g / dx.
        let wave_limit = pull.sqrt().recip();
        self.viscosity.resolve(&self.constants, wave_limit.min(self.capillary_limit(|_| 0.0)).min(1e3));
        let limits = [
            // (u + a dt) dt ≤ cfl
            (f64::from(2.0 * cfl / (speed + (speed * speed + 4.0 * pull * cfl).sqrt())), "the speed of the fluid"),
            (f64::from(wave_limit), "gravity and forces"),
            (f64::from(self.capillary_limit(|label| self.viscosity.of(label))), "surface tension at this cell size"),
            (f64::from(Strain::longest_step(&self.constants)), "the highest elasticity at this cell size"),
            (OBSTACLE_TRAVEL / wall_speed, "the speed of an obstacle"),
            (self.find_fronts(cfl), "the speed of a reaction's products"),
            (self.fire_limit(cfl * OUTLIERS.1), "the speed of the flames, or fire.diffusivity"),
        ];
        let (longest, cause) = limits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are limits");
        let steps = ((frame_end - now) / longest).ceil().max(1.0);
        if steps + f64::from(self.statistics.steps) > MOST_STEPS {
            return Err(Error::solver(format!(
                "{cause} would need {steps:.0} steps in one frame, and the limit is {MOST_STEPS}; check the scene's units, or lower time.speed"
            )));
        }
        let end = if steps == 1.0 { frame_end } else { now + (frame_end - now) / steps };
        let dt = (end - now) as f32;
        (self.step.end, self.step.dt, self.step.tau) = (end, dt, 0.5 * (self.clock.last_dt + dt));
        Strain::weigh_surfaces(&mut self.constants, self.step.tau);
        self.step.travel = speed.max(wall_speed as f32) * dt;
        // It is gravity that drives slivers, so without it they stay free to carry a contact line's pull.
        self.step.sliver_tie = (2.0 * dt / wave_limit).min(1.0);
        self.step.moved = self.walls.advance(&self.grid, &self.stage, now, end);
        self.step.wall_velocity.clear();
        if self.step.moved.is_some() {
            let (grid, obstacles) = (&self.grid, self.stage.obstacles_at(end));
            let velocities = self.walls.near.par_iter().with_min_len(512).map(|wall| {
                let point = grid.scene_point(grid.centre(wall.cell as usize));
                (obstacles.velocity(wall.obstacle as usize, point) / grid.dx).as_vec3a() * grid.freedom()
            });
            velocities.collect_into_vec(&mut self.step.wall_velocity);
        }
        Ok(())
    }

    /// Cells per second.
    fn wall_speed(&self, from: f64, to: f64) -> f64 {
        self.stage.obstacles.iter().map(|body| body.top_speed(from, to)).fold(0.0, f64::max) / self.grid.dx
    }

    /// The speed that all but the outliers keep to, and the highest. Gas counts only where it meets no liquid.
    fn interface_speeds(&self) -> Result<(f32, f32)> {
        let (layout, edge) = (layout!(self), &self.rings.cells[0]);
        let mut speeds = if edge.is_empty() {
            self.grid.cells().map(|cell| self.flow.own(&layout, cell).length()).collect()
        } else {
            map_cells(edge, |cell| {
                let is_driven = layout.phase(cell) == GAS
                    && self.level_set.across(&layout.space, cell).is_some_and(|next| layout.phase(next) == LIQUID);
                if is_driven { Vec3A::ZERO } else { self.flow.own(&layout, cell) }.length()
            })
        };
        if !speeds.iter().all(|speed| speed.is_finite()) {
            return Err(Error::solver(
                "the velocity is no longer finite; look for extreme forces, speeds or constants",
            ));
        }
        let rank = (speeds.len() as f32 * 0.5 * OUTLIERS.0) as usize;
        let (faster, &mut usual, _) = speeds.select_nth_unstable_by(rank, |a, b| b.total_cmp(a));
        Ok((usual, faster.iter().copied().fold(usual, f32::max)))
    }

    fn weigh_films(&mut self, frame: f32) {
        let step = (frame / FILM_STEPS).min(LONGEST_FILM_STEP);
        for (film, density) in self.constants.films.iter_mut().zip(self.constants.densities) {
            film.weigh_down((film.tension * (step / CAPILLARY).powi(2) - 2.0 * density) / FILM_INERTIA);
        }
    }

    fn capillary_limit(&self, viscosity: impl Fn(Label) -> f32) -> f32 {
        let (constants, kinds) = (&self.constants, &self.constants.kinds);
        let pairs = kinds
            .iter()
            .flat_map(|&a| kinds.iter().map(move |&b| (a, b.with_slot(1))))
            .filter(|&(a, b)| constants.tension(a, b) > 0.0);
        let limits = pairs.map(|(a, b)| {
            let film = if a.is_like(b) { FILM_INERTIA * constants.film(a).inertia } else { 0.0 };
            let inertial =
                CAPILLARY.powi(2) * (constants.density(a) + constants.density(b) + film) / constants.tension(a, b);
            let viscous = 0.5 * VISCOUS_CAPILLARY * (viscosity(a) + viscosity(b)) / constants.tension(a, b);
            viscous + (viscous * viscous + inertial).sqrt()
        });
        limits.fold(f32::INFINITY, f32::min)
    }

    /// Rings that the level set needs. Links count a diagonal's cells up to √3 times over.
    pub(super) fn ring_count(&self) -> usize {
        ((1.5 * self.scene.solver.cfl).ceil() as usize + 2).max(5)
    }

    /// How many rings an interface can reach in this step, with the projected velocity.
    pub(super) fn reach(&self) -> Result<usize> {
        let travel = self.interface_speeds()?.1 * self.step.dt;
        Ok(((1.7 * travel.max(self.step.travel)) as usize).saturating_add(4).min(self.ring_count()))
    }
}
