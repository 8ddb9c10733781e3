//! Preconditioned conjugate gradients.

use super::lanes::{Pass, combine};
use super::system::System;

pub const MOST_ITERATIONS: u32 = 500;

/// The share of Σ b² at which `f32` runs out of digits. Iterating further only amplifies what rounding left of a
/// sealed cavity's mean.
pub const ROUNDING: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Converged { iterations: u32 },
    Interrupted,
    Failed { iterations: u32 },
}

/// Where an iteration has got to.
pub struct Progress<'a> {
    pub residual: &'a [f32],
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
    mut precondition: impl FnMut(&[f32], &mut [f32], &mut [f32]) -> f64,
    is_done: impl Fn(Progress) -> bool,
    interrupted: &dyn Fn() -> bool,
) -> Outcome {
    let mut energy = 0.0;
    for iterations in 1..=MOST_ITERATIONS {
        if interrupted() {
            return Outcome::Interrupted;
        }
        let previous = std::mem::replace(&mut energy, precondition(residual, smoothed, image));
        system.over_spans(search, |first, part| {
            if previous > 0.0 {
                return combine((energy / previous) as f32, part, 1.0, &smoothed[first..]);
            }
            part.copy_from_slice(&smoothed[first..][..part.len()]);
            0.0
        });
        let curvature = system.apply(Pass::Product, search, search, image);
        let step = if curvature > 0.0 { (energy / curvature) as f32 } else { 0.0 };
        let squared = advance(system, x, residual, step, [search, image]);
        if !squared.is_finite() {
            return Outcome::Failed { iterations };
        } else if is_done(Progress { residual, squared, removed: f64::from(step) * energy }) {
            return Outcome::Converged { iterations };
        }
    }
    Outcome::Failed { iterations: MOST_ITERATIONS }
}

/// Moves `x` along a direction, and the residual along its image. Returns Σ r².
pub fn advance(
    system: &impl System,
    x: &mut [f32],
    residual: &mut [f32],
    step: f32,
    [along, image]: [&[f32]; 2],
) -> f64 {
    system.over_spans(x, |first, part| combine(1.0, part, step, &along[first..]));
    system.over_spans(residual, |first, part| combine(1.0, part, -step, &image[first..]))
}
