//! m u − ∇·μ(∇u + ∇uᵀ) = b for the three components of a staggered field.
//!
//! Each component by itself is a Poisson equation with a leak. By Korn's inequality the three together are close to
//! the whole, so their multigrid cycles precondition it, however large μ is.

use super::conjugate::{MOST_ITERATIONS, Outcome};
use super::lanes::{LANES, Pass, combine, dot, lanes};
use super::level::Level;
use super::multigrid::Pyramid;
use super::system::System;
use crate::grid::{Grid, kernel};

type Vector = [Vec<f32>; 3];

pub struct Stress {
    levels: [Level; 3],
    pyramids: [Pyramid; 3],
    residual: Vector,
    smoothed: Vector,
    search: Vector,
    image: Vector,
}

/// One component's part of the system. A face without a leak or a conductance is no unknown.
pub struct Component<'a> {
    /// To the face below along each axis: 2μ along its own, μ of the edge between them along the others.
    /// The two components that meet at an edge must give it the same value.
    pub conductance: &'a mut [Vec<f32>; 3],
    /// m.
    pub leak: &'a mut [f32],
    pub rhs: &'a mut [f32],
}

impl Stress {
    pub fn new(grid: &Grid) -> Self {
        let [residual, smoothed, search, image] = [0; 4].map(|_| [0; 3].map(|_| vec![0.0; grid.len()]));
        let (levels, pyramids) = ([0; 3].map(|_| Level::new(*grid, true)), [0; 3].map(|_| Pyramid::new(grid)));
        Self { levels, pyramids, residual, smoothed, search, image }
    }

    pub fn component(&mut self, axis: usize) -> Component<'_> {
        let level = &mut self.levels[axis];
        Component { conductance: &mut level.conductance, leak: &mut level.leak, rhs: &mut self.residual[axis] }
    }

    /// Improves `x` until the energy of its error has fallen to `goal(energy at the start)`.
    pub fn solve(&mut self, x: &mut Vector, goal: impl Fn(f64) -> f64) -> Outcome {
        let Self { levels, pyramids, residual, smoothed, search, image } = self;
        for (level, pyramid) in levels.iter_mut().zip(pyramids.iter_mut()) {
            level.prepare(|_| false);
            pyramid.coarsen(level);
        }
        [&mut *smoothed, search, image].into_iter().flatten().for_each(|field| field.fill(0.0));
        let each =
            |work: &mut dyn FnMut(usize, &Level) -> f64| (0..3).map(|axis| work(axis, &levels[axis])).sum::<f64>();
        let multiply = |x: &Vector, image: &mut Vector| {
            each(&mut |axis, level| {
                level.apply(Pass::Product, &x[axis], &x[axis], &mut image[axis]);
                level.over_spans(&mut image[axis], |first, out| {
                    couple(level, axis, x, first, out);
                    dot(out, &x[axis][first..])
                })
            })
        };
        let add = |a: f32, x: &mut Vector, b: f32, y: &Vector| {
            each(&mut |axis, level| {
                level.over_spans(&mut x[axis], |first, part| combine(a, part, b, &y[axis][first..]))
            })
        };
        multiply(x, image);
        add(1.0, residual, -1.0, image);
        let (mut previous, mut target) = (f64::INFINITY, 0.0);
        for iterations in 0..MOST_ITERATIONS {
            let energy = each(&mut |axis, level| {
                pyramids[axis].precondition(level, &residual[axis], &mut smoothed[axis], &mut image[axis])
            });
            target = if iterations == 0 { goal(energy) } else { target };
            if energy <= target {
                return Outcome::Converged { iterations };
            } else if !energy.is_finite() {
                return Outcome::Failed { iterations };
            }
            add((energy / previous) as f32, search, 1.0, smoothed);
            let step = (energy / multiply(search, image)) as f32;
            add(1.0, x, step, search);
            add(1.0, residual, -step, image);
            previous = energy;
        }
        Outcome::Failed { iterations: MOST_ITERATIONS }
    }
}

kernel! {
    /// Adds to component a the part of each shear stress that comes from another: −∂_b (μ ∂_a u_b).
    fn couple(level: &Level, a: usize, x: &Vector, first: usize, out: &mut [f32]) {
        let out = out.as_chunks_mut::<LANES>().0;
        let (n, strides) = (out.len(), level.grid.strides());
        for b in [(a + 1) % 3, (a + 2) % 3] {
            let edge = |at: usize| (lanes(&level.conductance[b], at, n), lanes(&x[b], at, n), lanes(&x[b], at - strides[a], n));
            let (low, high) = (edge(first), edge(first + strides[b]));
            for (k, out) in out.iter_mut().enumerate() {
                let mut sums = *out;
                for (l, sum) in sums.iter_mut().enumerate() {
                    *sum += low.0[k][l] * (low.1[k][l] - low.2[k][l]) - high.0[k][l] * (high.1[k][l] - high.2[k][l]);
                }
                *out = sums;
            }
        }
    }
}
