//! The clock, and what holds for one time step.

use glam::Vec3A;
use serde::{Deserialize, Serialize};

use super::{Accelerations, World};
use crate::grid::Grid;
use crate::scene::Span;
use crate::solids::{CellRemap, WalledGrid, Walls};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Clock {
    pub time: f64,
    /// When the current frame began.
    pub frame_start: f64,
    pub steps: u64,
    /// Velocities belong to the middle of this last step.
    pub last_dt: f32,
}

impl Clock {
    /// When forces act in a step: from the middle of the last one to its own.
    pub fn force_span(&self, step: Span) -> Span {
        Span { start: step.start - 0.5 * f64::from(self.last_dt), end: step.at(0.5) }
    }

    pub fn finish(&mut self, step: &Step) {
        *self = Self { time: step.span.end, steps: self.steps + 1, last_dt: step.dt, ..*self };
    }
}

/// What the stages of one step are told about it.
#[derive(Default)]
pub struct Step {
    pub span: Span,
    /// Bodies move until this time. Where it is before the step's end, one then appears, vanishes or jumps.
    pub arrival: f64,
    /// How long fluid moves for.
    pub dt: f32,
    /// τ, how long forces act for.
    pub force_dt: f32,
    /// Their means over that time.
    pub accelerations: Accelerations,
    /// How many cells interfaces move, apart from a few fast ones.
    pub travel: f32,
    /// Layers of the band that an interface can reach.
    pub depth: usize,
    /// For each of `Walls::near`; empty if no obstacle moves.
    pub wall_velocity: Vec<Vec3A>,
    /// If obstacles move: the walls after the step, until they take the place of the world's.
    pub next_walls: Option<Walls>,
    /// If obstacles move: which cells correspond.
    pub remap: Option<CellRemap>,
    /// Whether any has appeared, vanished or jumped at the step's end.
    pub has_placed_obstacles: bool,
    /// For the step's random numbers.
    pub seed: u64,
}

impl Step {
    /// A step of no length, as at the start.
    pub fn instant(world: &World, clock: &Clock) -> Self {
        let span = Span::instant(clock.time);
        Self {
            span,
            arrival: clock.time,
            accelerations: Accelerations::over(&world.scene, &world.grid, span),
            seed: world.scene.solver.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(clock.steps),
            ..Self::default()
        }
    }

    pub fn gravity(&self) -> Vec3A {
        self.accelerations.gravity
    }

    /// The domain after the step, and how its cells correspond, while obstacles are on their way there.
    pub fn moved<'a>(&'a self, grid: &'a Grid) -> Option<(WalledGrid<'a>, &'a CellRemap)> {
        Some((WalledGrid::new(grid, self.next_walls.as_ref()?), self.remap.as_ref()?))
    }

    /// How many cells fluid moves in how long, which sets the pressure's tolerance. A step that a switch cuts short
    /// is followed by long ones, so it is solved as exactly as they are.
    pub fn pace(&self) -> (f32, f32) {
        let time = self.dt.max(0.5 * self.force_dt);
        (self.travel * (time / self.dt), time)
    }
}
