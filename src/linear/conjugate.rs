//! Preconditioned conjugate gradients.

use super::lanes::{Pass, combine};
use super::system::System;

const MOST_ITERATIONS: u32 = 500;

/// The share of Σ b² at which `f32` runs out of digits. Iterating further only amplifies what rounding left of a
/// sealed cavity's mean.
pub const ROUNDING: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Converged { iterations: u32 },
    Interrupted,
    Failed { iterations: u32 },
}

/// When to stop a solve of Poisson's equation: both must hold.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    /// On Σ r², the squared residual.
    pub residual: f64,
    /// On Σ c (Δ error)², the energy of the error.
    pub energy: f64,
}

/// A system A x = b with a preconditioner M, and its vectors: x, the residual r, z and the search direction p.
pub trait Iteration {
    /// z ← M⁻¹ r. Returns z·r.
    fn precondition(&mut self) -> f64;

    /// p ← z + β p, where a β of 0 forgets p. Returns p·A p.
    fn turn(&mut self, beta: f64) -> f64;

    /// x ← x + α p and r ← r − α A p, which takes α z·r from the energy of the error. Tells whether that was enough,
    /// or `None` if the numbers are no longer finite.
    fn advance(&mut self, alpha: f64, energy: f64) -> Option<bool>;

    /// Whether z·r alone shows that x is good enough.
    fn is_small(&mut self, _energy: f64) -> bool {
        false
    }
}

/// The one loop of conjugate gradients.
pub fn iterate(system: &mut impl Iteration, interrupted: &dyn Fn() -> bool) -> Outcome {
    let mut energy = 0.0;
    for done in 0..MOST_ITERATIONS {
        if interrupted() {
            return Outcome::Interrupted;
        }
        let previous = std::mem::replace(&mut energy, system.precondition());
        if !energy.is_finite() {
            return Outcome::Failed { iterations: done };
        } else if system.is_small(energy) {
            return Outcome::Converged { iterations: done };
        }
        let curvature = system.turn(if previous > 0.0 { energy / previous } else { 0.0 });
        match system.advance(if curvature > 0.0 { energy / curvature } else { 0.0 }, energy) {
            Some(true) => return Outcome::Converged { iterations: done + 1 },
            Some(false) => {}
            None => return Outcome::Failed { iterations: done + 1 },
        }
    }
    Outcome::Failed { iterations: MOST_ITERATIONS }
}

/// Where an iteration has got to.
pub struct Progress {
    /// Σ r².
    pub squared: f64,
    /// The energy that this iteration took from the error. It bounds what is left, once convergence is steady.
    pub removed: f64,
}

/// Improves `x`, whose residual is given, until `is_done`. The three other vectors are zero outside the spans.
/// `precondition(r, z, spare)` sets z near to A⁻¹ r and returns z·r.
pub fn minimise(
    system: &impl System,
    x: &mut [f32],
    [residual, smoothed, search, image]: [&mut [f32]; 4],
    precondition: impl FnMut(&[f32], &mut [f32], &mut [f32]) -> f64,
    is_done: impl Fn(Progress) -> bool,
    interrupted: &dyn Fn() -> bool,
) -> Outcome {
    iterate(&mut Scalar { system, x, residual, smoothed, search, image, precondition, is_done }, interrupted)
}

/// A system with one unknown for each node.
struct Scalar<'a, S, P, D> {
    system: &'a S,
    x: &'a mut [f32],
    residual: &'a mut [f32],
    smoothed: &'a mut [f32],
    search: &'a mut [f32],
    image: &'a mut [f32],
    precondition: P,
    is_done: D,
}

impl<S, P, D> Iteration for Scalar<'_, S, P, D>
where
    S: System,
    P: FnMut(&[f32], &mut [f32], &mut [f32]) -> f64,
    D: Fn(Progress) -> bool,
{
    fn precondition(&mut self) -> f64 {
        (self.precondition)(self.residual, self.smoothed, self.image)
    }

    fn turn(&mut self, beta: f64) -> f64 {
        let smoothed = &*self.smoothed;
        self.system.over_spans(self.search, |first, part| {
            if beta != 0.0 {
                return combine(beta as f32, part, 1.0, &smoothed[first..]);
            }
            part.copy_from_slice(&smoothed[first..][..part.len()]);
            0.0
        });
        self.system.apply(Pass::Product, self.search, self.search, self.image)
    }

    fn advance(&mut self, alpha: f64, energy: f64) -> Option<bool> {
        let step = alpha as f32;
        self.system.over_spans(self.x, |first, part| combine(1.0, part, step, &self.search[first..]));
        let squared =
            self.system.over_spans(self.residual, |first, part| combine(1.0, part, -step, &self.image[first..]));
        let progress = Progress { squared, removed: f64::from(step) * energy };
        squared.is_finite().then(|| (self.is_done)(progress))
    }
}
