//! What conjugate gradients and multigrid need of an operator (A x)ᵢ = Σ c (xᵢ − xⱼ) + dᵢ xᵢ.

use super::lanes::Pass;
use crate::grid::kernel;

/// Two Jacobi sweeps with these weights are the Chebyshev polynomial for eigenvalues of D⁻¹A from 0.4 to 2.
pub const WEIGHTS: [f32; 2] = [0.566, 1.577];

pub trait System: Sync {
    /// 1 / Aᵢᵢ, or 0 where there is no unknown, from the first node of a stretch on.
    fn inverse(&self, first: usize) -> &[f32];

    /// Runs `work(first node, part of out)` on stretches that cover the unknowns, and sums in a fixed order.
    fn over_spans(&self, out: &mut [f32], work: impl Fn(usize, &mut [f32]) -> f64 + Sync) -> f64;

    fn apply(&self, pass: Pass, x: &[f32], b: &[f32], out: &mut [f32]) -> f64;

    /// The sweeps before a coarse correction.
    fn smooth_down(&self, b: &[f32], x: &mut [f32], spare: &mut [f32], from_zero: bool) {
        if from_zero {
            self.over_spans(spare, |first, out| first_sweep(self.inverse(first), &b[first..], out));
        } else {
            self.apply(Pass::Jacobi(WEIGHTS[0]), x, b, spare);
        }
        self.apply(Pass::Jacobi(WEIGHTS[1]), spare, b, x);
    }

    /// The sweeps after it. Returns x·b.
    fn smooth_up(&self, b: &[f32], x: &mut [f32], spare: &mut [f32]) -> f64 {
        self.apply(Pass::Jacobi(WEIGHTS[1]), x, b, spare);
        self.apply(Pass::Jacobi(WEIGHTS[0]), spare, b, x)
    }
}

kernel! {
    fn first_sweep(inverse: &[f32], b: &[f32], out: &mut [f32]) -> f64 {
        for ((out, inverse), b) in out.iter_mut().zip(inverse).zip(b) {
            *out = WEIGHTS[0] * inverse * b;
        }
        0.0
    }
}
