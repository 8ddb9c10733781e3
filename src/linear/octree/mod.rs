//! The Poisson equation on a graded octree: single cells near interfaces and walls, and ever larger leaves away from
//! them. Conjugate gradients run on the leaves alone; the cells are visited only to pose the problem and to take the
//! answer.

mod depths;
mod leaves;
mod polish;
mod tiles;

use std::cell::Cell;

use rayon::prelude::*;

use super::conjugate::{Outcome, Progress, advance, minimise};
use super::level::{Level, Pass};
use super::network::{Ladder, Network};
use super::problem::Tolerance;
use super::system::System;
use crate::grid::Grid;
use depths::{Depth, Transfer};
use leaves::{Leaves, Tree};
use polish::polish;
use tiles::Tiles;

const MOST_ROUNDS: u32 = 60;

/// About the share of the error's energy that a round leaves, because the leaves are not the cells.
const LEFT_BY_ROUND: f64 = 0.004;

/// So there is no use in solving on the leaves to less than this share.
const FLOOR: f64 = 1e-4;

pub struct Octree {
    stack: Vec<Tiles>,
    leaves: Leaves,
    system: Option<(Network, Ladder)>,
}

impl Octree {
    pub fn new(grid: &Grid) -> Self {
        Self { stack: Tiles::stack(grid), leaves: Leaves::default(), system: None }
    }

    /// Builds the system on the leaves and its preconditioner, unless there are more than `most_leaves`.
    pub fn assemble(&mut self, cells: &Level, most_leaves: usize) -> bool {
        self.system = None;
        Tiles::survey(&mut self.stack, cells);
        let tree = Tree { cells, stack: &self.stack };
        let places = self.leaves.find(tree);
        if places.len() <= most_leaves {
            let network = self.leaves.network(tree, places);
            let ladder = Ladder::below_network(&network);
            self.system = Some((network, ladder));
        }
        self.system.is_some()
    }

    #[cfg(test)]
    pub fn network(&self) -> &Network {
        &self.system.as_ref().expect("it is assembled").0
    }

    /// Improves `x`, whose residual is given, until the cells' own equations hold: each round solves for what the
    /// last one left. `squared` is Σ r², which cannot fall below `rounding`. Counts the iterations on the leaves.
    pub fn solve(
        &mut self,
        cells: &Level,
        x: &mut [f32],
        [residual, change, room, image]: [&mut [f32]; 4],
        (tolerance, rounding, mut squared): (Tolerance, f64, f64),
        interrupted: &dyn Fn() -> bool,
    ) -> Outcome {
        let (network, ladder) = self.system.as_mut().expect("assembly comes before a solve");
        let (transfer, mut iterations) = (Transfer { cells, stack: &self.stack, leaves: &self.leaves }, 0);
        // On a large grid that suits the octree, all its vectors fit in one field of the cells.
        let sizes: Vec<usize> = self.stack.iter().map(|tiles| tiles.grid.len()).collect();
        let needed = sizes[0] + 2 * sizes.iter().sum::<usize>() + 5 * network.vector_len();
        let mut larger = vec![0.0; if needed > room.len() { needed } else { 0 }];
        let mut room = room.get_mut(..needed).unwrap_or(&mut larger);
        room.par_chunks_mut(1 << 16).for_each(|part| part.fill(0.0));
        let mut take = |count: usize| room.split_off_mut(..count).expect("the room was measured");
        let mut depths: Vec<Depth> = sizes.iter().map(|&size| Depth { rhs: take(size), value: take(size) }).collect();
        let [values, sums, smoothed, search, product] = [0; 5].map(|_| take(network.vector_len()));
        let spare = take(sizes[0]);
        for _ in 0..MOST_ROUNDS {
            transfer.gather(&mut depths, residual, sums);
            values.fill(0.0);
            let most_removed = Cell::new(0.0f64);
            let is_done = |Progress { residual, removed, .. }: Progress| {
                most_removed.set(most_removed.get().max(removed));
                let left = mean_square(network, residual, cells.grid.dimensions());
                left <= 0.25 * rounding
                    || (left <= (0.5 * tolerance.residual).max(FLOOR * squared)
                        && removed <= tolerance.energy.max(FLOOR * most_removed.get()))
            };
            let cycle = |r: &[f32], z: &mut [f32], spare: &mut [f32]| ladder.precondition(network, r, z, spare);
            match minimise(network, values, [sums, smoothed, search, product], cycle, is_done, interrupted) {
                Outcome::Converged { iterations: more } => iterations += more,
                stopped => return stopped,
            }
            transfer.spread(&mut depths, spare, values, change);
            let energy = cells.smooth_up(residual, change, image);
            let curvature = cells.apply(Pass::Product, change, change, image);
            // The whole step keeps the leaves' answer. The best one, where that is far from it, ensures descent.
            let best = if curvature > 0.0 { energy / curvature } else { 0.0 };
            let step = if (0.75..1.5).contains(&best) { 1.0 } else { best as f32 };
            squared = advance(cells, x, residual, step, [change, image]);
            let is_near = LEFT_BY_ROUND * energy <= tolerance.energy;
            for _ in 0..2 {
                if is_near && (1.0..200.0).contains(&(squared / tolerance.residual)) {
                    squared = polish(cells, x, [residual, change, image], tolerance.residual).unwrap_or(squared);
                }
            }
            if !squared.is_finite() {
                break;
            } else if squared <= rounding || (is_near && squared <= tolerance.residual) {
                return Outcome::Converged { iterations };
            }
        }
        Outcome::Failed { iterations }
    }
}

/// Σ r² over the cells, if each leaf's residual were spread evenly over it.
fn mean_square(network: &Network, residual: &[f32], dimensions: usize) -> f64 {
    let shares: [f32; 32] = std::array::from_fn(|level| 0.5f32.powi((dimensions * level) as i32));
    let parts = residual.par_chunks(8192).zip(network.places.par_chunks(8192)).map(|(residual, places)| {
        residual.iter().zip(places).map(|(r, place)| f64::from(r * r * shares[usize::from(place.level)])).sum()
    });
    parts.collect::<Vec<f64>>().iter().sum()
}
