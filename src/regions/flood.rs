//! Connected pieces of the grid, found by joining runs of cells along x.

use std::ops::Range;

use rayon::prelude::*;

use super::Label;
use crate::grid::PAD;
use crate::solids::{Space, link};

/// Linked cells in one row that share a label.
#[derive(Clone, Debug)]
pub struct Run {
    pub cells: Range<usize>,
    pub label: Label,
    /// Cells that are not buried.
    pub open_cells: u32,
    pub piece: usize,
}

/// Every live cell in a run, and every run in a piece. Pieces are numbered in memory order.
#[derive(Clone, Debug, Default)]
pub struct Pieces {
    pub runs: Vec<Run>,
    pub count: usize,
}

/// Disjoint sets in which the lowest member is the root, whatever the order of joins.
pub struct Sets(Vec<usize>);

impl Sets {
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
    }
}

impl Pieces {
    /// Linked cells whose labels join are one piece.
    pub fn find(space: &Space, label_of: impl Fn(usize) -> Label + Sync) -> Self {
        let planes = Self::runs(space, label_of);
        let mut firsts = vec![0];
        planes.iter().for_each(|runs| firsts.push(firsts[firsts.len() - 1] + runs.len()));
        let mut runs = planes.concat();
        let pairs: Vec<Vec<(usize, usize)>> = (space.grid.planes().map(|z| z - PAD))
            .map(|plane| {
                let own = firsts[plane]..firsts[plane + 1];
                let mut pairs = Vec::new();
                for axis in 0..3 {
                    let mut below = firsts[if axis == 2 { plane.saturating_sub(1) } else { plane }];
                    for run in own.clone() {
                        touching(space, &runs, run, axis, &mut below, &mut pairs);
                    }
                }
                pairs
            })
            .collect();
        let mut sets = Sets::new(runs.len());
        pairs.iter().flatten().for_each(|&(a, b)| sets.join(a, b));
        let mut count = 0;
        for run in 0..runs.len() {
            let root = sets.root(run);
            runs[run].piece = if root == run { count } else { runs[root].piece };
            count += usize::from(root == run);
        }
        Self { runs, count }
    }

    /// The runs of each plane, not yet joined.
    pub(super) fn runs(space: &Space, label_of: impl Fn(usize) -> Label + Sync) -> Vec<Vec<Run>> {
        space.grid.planes().map(|z| runs_in_plane(space, z, &label_of)).collect()
    }

    /// Each piece's cells that are not buried.
    pub fn sizes(&self) -> Vec<u32> {
        let mut sizes = vec![0; self.count];
        self.runs.iter().for_each(|run| sizes[run.piece] += run.open_cells);
        sizes
    }

    /// The piece that holds a live cell.
    pub fn piece_at(&self, cell: usize) -> Option<usize> {
        let run = self.runs.get(self.runs.partition_point(|run| run.cells.end <= cell))?;
        run.cells.contains(&cell).then_some(run.piece)
    }
}

fn runs_in_plane(space: &Space, z: usize, label_of: &impl Fn(usize) -> Label) -> Vec<Run> {
    let mut runs = Vec::new();
    for row in space.grid.rows(z) {
        let mut start = row.start;
        while start < row.end {
            let (label, mut end) = (label_of(start), start + 1);
            while space.links[end] & link::LOW[0] != 0 && label_of(end) == label {
                end += 1;
            }
            if space.is_live(start) {
                let open_cells = space.links[start..end].iter().map(|bits| u32::from(bits & link::BURIED == 0)).sum();
                runs.push(Run { cells: start..end, label, open_cells, piece: 0 });
            }
            start = end;
        }
    }
    runs
}

/// Pairs a run with those that it joins one cell lower along an axis. `below` is a cursor that only moves forward.
fn touching(space: &Space, runs: &[Run], run: usize, axis: usize, below: &mut usize, pairs: &mut Vec<(usize, usize)>) {
    let (step, own) = (space.strides[axis], &runs[run]);
    while runs[*below].cells.end + step <= own.cells.start {
        *below += 1;
    }
    for other in (*below..run).take_while(|&other| runs[other].cells.start + step < own.cells.end) {
        let cells = &runs[other].cells;
        let overlap = own.cells.start.max(cells.start + step)..own.cells.end.min(cells.end + step);
        if own.label.joins(runs[other].label) && space.links[overlap].iter().any(|bits| bits & link::LOW[axis] != 0) {
            pairs.push((other, run));
        }
    }
}
