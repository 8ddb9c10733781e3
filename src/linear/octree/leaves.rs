//! The leaves as one system, and a W-cycle on it. Each coarser system is the same tree without its finest level.
//!
//! A vector holds the levels one after another, the coarsest first, so that of a coarser system is the start of it.

use rayon::prelude::*;

use super::faces::Faces;
use super::layer::{CHUNK, Layer, apply_strips};
use super::strips::{Strips, masked};
use super::tiles::Tiles;
use crate::grid::Grid;
use crate::linear::lanes::{LANES, Pass, dot};
use crate::linear::level::{Level, parent};
use crate::linear::multigrid::Vectors;
use crate::linear::system::System;

/// Each list has an entry for each level, from the cells up.
pub struct Leaves {
    pub strips: Vec<Strips>,
    /// The level's equations when it is the finest.
    as_finest: Vec<Layer>,
    /// The same when there are finer ones.
    as_leaves: Vec<Layer>,
}

/// The tree, cut off below a level.
#[derive(Clone, Copy)]
pub struct Pruned<'a> {
    leaves: &'a Leaves,
    finest: usize,
}

impl Leaves {
    pub fn new(cells: &Grid, stack: &[Tiles]) -> Self {
        let grids = std::iter::once(*cells).chain(stack.iter().map(|tiles| tiles.grid)).take(stack.len());
        let [as_finest, as_leaves] = [0; 2].map(|_| stack.iter().map(|_| Layer::default()).collect());
        Self { strips: grids.map(Strips::new).collect(), as_finest, as_leaves }
    }

    pub fn find(&mut self, stack: &[Tiles]) {
        let mut first = 0;
        for (level, strips) in self.strips.iter_mut().enumerate().rev() {
            strips.find(&stack[level], level.checked_sub(1).map(|below| &stack[below]), first);
            first = strips.end();
        }
    }

    pub fn assemble(&mut self, cells: &Level, stack: &[Tiles]) {
        let faces = Faces { cells, stack, strips: &self.strips, level: 0 };
        self.as_finest[0].assemble(&self.strips[0], |index, row| faces.of_cells(index, row));
        for (level, strips) in self.strips.iter().enumerate().skip(1) {
            let (faces, (finer, own)) = (Faces { level, ..faces }, self.as_finest.split_at_mut(level));
            own[0].assemble(strips, |index, row| faces.of_tiles(&finer[level - 1], index, row));
            self.as_leaves[level].assemble(strips, |index, row| faces.of_leaves(index, row));
        }
    }

    pub fn system(&self) -> Pruned<'_> {
        Pruned { leaves: self, finest: 0 }
    }

    /// Values in one of its vectors.
    pub fn vector_len(&self) -> usize {
        self.strips[0].end()
    }

    /// What [`Pruned::cycle`] needs.
    pub fn coarser_vectors(&self) -> Vec<Vectors> {
        self.strips[1..].iter().map(|strips| Vectors::new(strips.end())).collect()
    }

    /// Sets a vector from a field for each level.
    pub fn gather(&self, fields: &[&[f32]], out: &mut [f32]) {
        self.system().over_strips(out, |level, index, out| {
            let (strips, strip) = (&self.strips[level], &self.strips[level].list[index]);
            *out = masked(strip.leaves, &fields[level][strips.grid.index(strip.place(0))..]);
        });
    }

    /// Gives each split tile the mean of its children, if all `count` of them are there.
    pub fn average(&self, count: u32, values: &mut [f32]) {
        for [finer, strips] in self.strips.array_windows() {
            let (own, below) = values[strips.first..].split_at_mut(finer.first - strips.first);
            let own = own.as_chunks_mut::<LANES>().0.par_iter_mut().zip(&strips.list).with_min_len(CHUNK);
            own.filter(|(_, strip)| strip.nodes != strip.leaves).for_each(|(values, strip)| {
                let means = finer.sum_children(strip, below, |_, [a, b]| (a + b) / count as f32);
                (0..LANES).for_each(|l| values[l] += means[l]);
            });
        }
    }

    /// Σ r² over the cells, if each leaf's residual were spread evenly over it.
    pub fn mean_square(&self, residual: &[f32]) -> f64 {
        let share = 0.5f64.powi(self.strips[0].grid.dimensions() as i32);
        self.strips.iter().rev().fold(0.0, |coarser, strips| {
            let own = &residual[strips.first..strips.end()];
            share * coarser + dot(own, own)
        })
    }
}

impl Pruned<'_> {
    /// Moves `x` toward A⁻¹ b, and returns x·b.
    pub fn cycle(self, below: &mut [Vectors], b: &[f32], x: &mut [f32], spare: &mut [f32], from_zero: bool) -> f64 {
        self.smooth_down(b, x, spare, from_zero);
        if let Some((next, below)) = below.split_first_mut() {
            let coarser = Self { finest: self.finest + 1, ..self };
            self.apply(Pass::Residual, x, b, spare);
            coarser.restrict(spare, &mut next.rhs);
            for from_zero in [true, false] {
                coarser.cycle(below, &next.rhs, &mut next.solution, &mut next.spare, from_zero);
            }
            self.prolong(&next.solution, x);
        }
        self.smooth_up(b, x, spare)
    }

    /// From the system with one more level.
    fn restrict(self, residual: &[f32], rhs: &mut [f32]) {
        let finer = &self.leaves.strips[self.finest - 1];
        self.over_strips(rhs, |level, index, out| {
            let strips = &self.leaves.strips[level];
            out.copy_from_slice(&residual[strips.first + index * LANES..][..LANES]);
            if level == self.finest && strips.list[index].nodes != strips.list[index].leaves {
                let sums = finer.sum_children(&strips.list[index], &residual[finer.first..], |_, [a, b]| a + b);
                (0..LANES).for_each(|l| out[l] += sums[l]);
            }
        });
    }

    /// From the system with one level less.
    fn prolong(self, correction: &[f32], x: &mut [f32]) {
        self.over_strips(x, |level, index, out| {
            let (strips, mut steps) = (&self.leaves.strips[level], [0.0; LANES]);
            if level == self.finest {
                let first = self.leaves.strips[level + 1].node_at(strips.list[index].place(0).map(parent));
                let pairs = steps.as_chunks_mut::<2>().0.iter_mut().zip(&correction[first..][..LANES / 2]);
                pairs.for_each(|(pair, &step)| *pair = [step; 2]);
            } else {
                steps.copy_from_slice(&correction[strips.first + index * LANES..][..LANES]);
            }
            let inverse = &self.layer(level).inverse[index * LANES..][..LANES];
            (0..LANES).for_each(|l| out[l] += if inverse[l] > 0.0 { steps[l] } else { 0.0 });
        });
    }

    fn layer(&self, level: usize) -> &Layer {
        if level == self.finest { &self.leaves.as_finest[level] } else { &self.leaves.as_leaves[level] }
    }

    fn level_of(self, node: usize) -> usize {
        self.leaves.strips.partition_point(|strips| strips.first > node)
    }

    /// Calls `visit(level, strip, values)` for each strip that can hold an unknown.
    fn over_strips(self, out: &mut [f32], visit: impl Fn(usize, usize, &mut [f32; LANES]) + Sync) {
        self.over_spans(out, |first, part| {
            let level = self.level_of(first);
            let indices = (first - self.leaves.strips[level].first) / LANES..;
            indices.zip(part.as_chunks_mut().0).for_each(|(index, values)| visit(level, index, values));
            0.0
        });
    }
}

impl System for Pruned<'_> {
    fn inverse(&self, first: usize) -> &[f32] {
        let level = self.level_of(first);
        &self.layer(level).inverse[first - self.leaves.strips[level].first..]
    }

    fn over_spans(&self, out: &mut [f32], work: impl Fn(usize, &mut [f32]) -> f64 + Sync) -> f64 {
        let levels = self.leaves.strips.iter().enumerate().skip(self.finest);
        let sum_level = |(_, strips): (usize, &Strips)| {
            let (first, size) = (strips.first + LANES, CHUNK * LANES);
            let out = &mut out[first..strips.end() - LANES];
            let work = |(index, part): (usize, &mut [f32])| work(first + index * size, part);
            if out.len() < 4 * size {
                return out.chunks_mut(size).enumerate().map(work).sum::<f64>();
            }
            out.par_chunks_mut(size).with_max_len(4).enumerate().map(work).collect::<Vec<_>>().iter().sum()
        };
        levels.filter(|&(level, strips)| level == self.finest || strips.has_leaves).map(sum_level).sum()
    }

    fn apply(&self, pass: Pass, x: &[f32], b: &[f32], out: &mut [f32]) -> f64 {
        self.over_spans(out, |first, out| {
            let level = self.level_of(first);
            apply_strips(&self.leaves.strips[level], self.layer(level), pass, [x, b], first, out)
        })
    }
}
