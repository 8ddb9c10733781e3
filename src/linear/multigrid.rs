//! A W-cycle of aggregation multigrid: the preconditioner of the Poisson solve.

use rayon::prelude::*;

use super::lanes::Pass;
use super::level::{Level, children, parent};
use super::system::System;
use crate::grid::{Grid, PAD, kernel};

/// The levels below the finest, with their vectors.
pub struct GeometricMultigrid(Vec<Tier>);

struct Tier {
    level: Level,
    vectors: Vectors,
}

/// What a cycle needs on each coarse level.
pub struct Vectors {
    pub rhs: Vec<f32>,
    pub solution: Vec<f32>,
    pub spare: Vec<f32>,
}

impl Vectors {
    pub fn new(len: usize) -> Self {
        let [rhs, solution, spare] = [0; 3].map(|_| vec![0.0; len]);
        Self { rhs, solution, spare }
    }
}

impl GeometricMultigrid {
    pub fn new(finest: &Grid) -> Self {
        let halve = |grid: &Grid| {
            (grid.size.iter().any(|&n| n > 2))
                .then(|| Grid::dense(grid.size.map(|n| n.div_ceil(2)), grid.origin, grid.dx))
        };
        let grids = std::iter::successors(halve(finest), halve);
        let tiers = grids.map(|grid| Tier { vectors: Vectors::new(grid.len()), level: Level::new(grid, true) });
        Self(tiers.collect())
    }

    /// Follows a change of the finest level.
    pub fn coarsen(&mut self, finest: &Level) {
        let mut fine = finest;
        for tier in &mut self.0 {
            tier.level.coarsen(fine);
            tier.vectors.solution.fill(0.0);
            tier.level.clear_around(&mut tier.vectors.spare);
            fine = &tier.level;
        }
    }

    /// Sets `x` near to A⁻¹ b and returns x·b. `x` and `spare` must be zero outside the level's spans.
    pub fn precondition(&mut self, finest: &Level, b: &[f32], x: &mut [f32], spare: &mut [f32]) -> f64 {
        cycle(finest, &mut self.0, b, x, spare, true)
    }
}

fn cycle(level: &Level, below: &mut [Tier], b: &[f32], x: &mut [f32], spare: &mut [f32], from_zero: bool) -> f64 {
    level.smooth_down(b, x, spare, from_zero);
    if let Some((Tier { level: coarse, vectors: next }, below)) = below.split_first_mut() {
        level.apply(Pass::Residual, x, b, spare);
        restrict(level, spare, coarse, &mut next.rhs);
        cycle(coarse, below, &next.rhs, &mut next.solution, &mut next.spare, true);
        cycle(coarse, below, &next.rhs, &mut next.solution, &mut next.spare, false);
        prolong(coarse, &next.solution, level, x);
    }
    level.smooth_up(b, x, spare)
}

/// Calls `work(z, plane)` for the planes of `level` that hold unknowns; `cost` is the level that sets the price.
fn over_planes(level: &Level, cost: &Level, field: &mut [f32], work: impl Fn(usize, &mut [f32]) + Sync) {
    let grid = &level.grid;
    let in_use = |z: usize| !level.spans[z - PAD].is_empty();
    if cost.is_small() {
        grid.span(2).filter(|&z| in_use(z)).for_each(|z| work(z, &mut field[grid.plane(z)]));
    } else {
        let planes = grid.span(2).into_par_iter().with_max_len(2).zip(grid.planes_of(field));
        planes.filter(|(z, _)| in_use(*z)).for_each(|(z, plane)| work(z, plane));
    }
}

fn restrict(fine: &Level, residual: &[f32], coarse: &Level, rhs: &mut [f32]) {
    over_planes(coarse, fine, rhs, |z, out| restrict_plane(&fine.grid, residual, &coarse.grid, z, out));
}

fn prolong(coarse: &Level, correction: &[f32], fine: &Level, x: &mut [f32]) {
    over_planes(fine, fine, x, |z, out| prolong_plane(&coarse.grid, correction, fine, z, out));
}

kernel! {
    fn restrict_plane(fine: &Grid, residual: &[f32], coarse: &Grid, z: usize, out: &mut [f32]) {
        let n = coarse.size[0];
        for y in coarse.span(1) {
            let first = fine.index([PAD, children(y).start, children(z).start]);
            let pairs = |row: usize| &residual[row..].as_chunks::<2>().0[..n];
            let rows = fine.cube_rows(first);
            let (a, b, c, d) = (pairs(rows[0]), pairs(rows[1]), pairs(rows[2]), pairs(rows[3]));
            let out = &mut out[coarse.index([PAD, y, 0])..][..n];
            for i in 0..n {
                out[i] = (a[i][0] + b[i][0] + c[i][0] + d[i][0]) + (a[i][1] + b[i][1] + c[i][1] + d[i][1]);
            }
        }
    }

    fn prolong_plane(coarse: &Grid, correction: &[f32], fine: &Level, z: usize, out: &mut [f32]) {
        let n = coarse.size[0];
        for y in fine.grid.span(1) {
            let correction = &correction[coarse.row(parent(y), parent(z))][..n];
            let inverse = &fine.inverse[fine.grid.index([PAD, y, z])..].as_chunks::<2>().0[..n];
            let out = &mut out[fine.grid.index([PAD, y, 0])..].as_chunks_mut::<2>().0[..n];
            for i in 0..n {
                let (step, [left, right]) = (correction[i], inverse[i]);
                out[i] = [out[i][0] + if left > 0.0 { step } else { 0.0 }, out[i][1] + if right > 0.0 { step } else { 0.0 }];
            }
        }
    }
}
