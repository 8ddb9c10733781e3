//! Connected components of the grid, found by joining runs of cells along x.

use std::ops::Range;

use rayon::prelude::*;

use super::Label;
use crate::grid::PAD;
use crate::solids::{WalledGrid, link};
use crate::union_find::UnionFind;

/// Cells that are compared at once.
const STRIDE: usize = 16;

/// Linked cells in one row that share a label, or the nodes of coarse tiles that do.
#[derive(Clone, Debug)]
pub struct Run {
    pub cells: Range<usize>,
    pub label: Label,
    /// Cells whose centre is in no solid.
    pub open_cells: u32,
    pub component: usize,
}

impl Run {
    /// How many cells each of its entries stands for: more than one if they are nodes.
    pub fn weight(&self) -> f32 {
        (self.open_cells as f32 / self.cells.len() as f32).max(1.0)
    }

    /// How many cells it stands for.
    pub fn size(&self) -> usize {
        self.cells.len().max(self.open_cells as usize)
    }
}

/// Every live cell in a run, and every run in a component. Components are numbered in memory order.
#[derive(Clone, Debug, Default)]
pub struct Components {
    pub runs: Vec<Run>,
    pub count: usize,
}

impl Components {
    /// Linked cells whose labels join are one component.
    pub fn find(domain: &WalledGrid, labels: &[Label]) -> Self {
        Self::find_by(domain, labels, |label| label)
    }

    /// The same, with labels that follow from another field.
    pub fn find_by<T: Copy + Sync>(domain: &WalledGrid, field: &[T], label_of: impl Fn(T) -> Label + Sync) -> Self {
        let planes: Vec<_> =
            domain.grid.planes_with_nodes().map(|z| runs_in_plane(domain, z, field, &label_of)).collect();
        let mut firsts = vec![0];
        planes.iter().for_each(|runs| firsts.push(firsts[firsts.len() - 1] + runs.len()));
        let mut runs = planes.concat();
        let pairs: Vec<Vec<(usize, usize)>> = (domain.grid.planes_with_nodes().map(|z| z - PAD))
            .map(|plane| {
                let own = firsts[plane]..firsts[plane + 1];
                let mut pairs = Vec::new();
                for axis in 0..3 {
                    let mut below = firsts[if axis == 2 { plane.saturating_sub(1) } else { plane }];
                    for run in own.clone() {
                        touching(domain, &runs, run, axis, &mut below, &mut pairs);
                    }
                }
                pairs
            })
            .collect();
        let mut sets = UnionFind::new(runs.len());
        pairs.iter().flatten().for_each(|&(a, b)| sets.join(a, b));
        for seam in domain.grid.seams() {
            let ends = run_at(&runs, seam.cells[0] as usize).zip(run_at(&runs, seam.node));
            ends.filter(|&(a, b)| runs[a].label.joins(runs[b].label)).into_iter().for_each(|(a, b)| sets.join(a, b));
        }
        let mut count = 0;
        for run in 0..runs.len() {
            let root = sets.root(run);
            runs[run].component = if root == run { count } else { runs[root].component };
            count += usize::from(root == run);
        }
        Self { runs, count }
    }

    /// The runs of each plane, not yet joined.
    pub(super) fn runs(domain: &WalledGrid, labels: &[Label]) -> Vec<Vec<Run>> {
        domain.grid.planes_with_nodes().map(|z| runs_in_plane(domain, z, labels, |label| label)).collect()
    }

    /// Each component's cells. One whose centre is in a solid counts for a quarter.
    pub fn sizes(&self) -> Vec<u32> {
        let mut sizes = vec![0; self.count];
        self.runs.iter().for_each(|run| sizes[run.component] += 3 * run.open_cells as usize + run.size());
        sizes.into_iter().map(|quarters| (quarters / 4) as u32).collect()
    }

    /// The component that holds a live cell.
    pub fn component_at(&self, cell: usize) -> Option<usize> {
        run_at(&self.runs, cell).map(|run| self.runs[run].component)
    }
}

fn run_at(runs: &[Run], cell: usize) -> Option<usize> {
    Some(runs.partition_point(|run| run.cells.end <= cell))
        .filter(|&at| runs.get(at).is_some_and(|run| run.cells.contains(&cell)))
}

/// A row of coarse tiles has no wall in it, so it is all open or all solid.
fn runs_of_nodes(domain: &WalledGrid, z: usize, label_at: impl Fn(usize) -> Label) -> Vec<Run> {
    let (grid, mut runs) = (domain.grid, Vec::<Run>::new());
    for row in grid.rows(z).filter(|row| domain.is_live(row.start)) {
        let [x, y, z] = grid.tile_of_node(row.start);
        for (node, x) in row.zip(x..) {
            let (label, open_cells) = (label_at(node), grid.tile_box([x, y, z]).widths().element_product() as u32);
            match runs.last_mut().filter(|run| (run.cells.end, run.label) == (node, label)) {
                Some(run) => (run.cells.end, run.open_cells) = (node + 1, run.open_cells + open_cells),
                None => runs.push(Run { cells: node..node + 1, label, open_cells, component: 0 }),
            }
        }
    }
    runs
}

fn runs_in_plane<T: Copy>(domain: &WalledGrid, z: usize, field: &[T], label_of: impl Fn(T) -> Label) -> Vec<Run> {
    if z >= domain.grid.span(2).end {
        return runs_of_nodes(domain, z, |node| label_of(field[node]));
    }
    let mut runs = Vec::new();
    for row in domain.grid.rows(z) {
        let mut start = row.start;
        while start < row.end {
            let (label, mut end) = (label_of(field[start]), start + 1);
            while end + STRIDE <= row.end {
                let (links, values) = (&domain.links[end..][..STRIDE], &field[end..][..STRIDE]);
                let common = links.iter().fold(u8::MAX, |common, bits| common & bits);
                if common & link::LOW[0] == 0
                    || values.iter().fold(0, |odd, &value| odd | label_of(value).0 ^ label.0) != 0
                {
                    break;
                }
                end += STRIDE;
            }
            while end < row.end && domain.links[end] & link::LOW[0] != 0 && label_of(field[end]) == label {
                end += 1;
            }
            if domain.is_live(start) {
                let open_cells =
                    domain.links[start..end].iter().map(|bits| u32::from(bits & link::IN_SOLID == 0)).sum();
                runs.push(Run { cells: start..end, label, open_cells, component: 0 });
            }
            start = end;
        }
    }
    runs
}

/// Pairs a run with those that it joins one cell lower along an axis. `below` is a cursor that only moves forward.
fn touching(
    domain: &WalledGrid,
    runs: &[Run],
    run: usize,
    axis: usize,
    below: &mut usize,
    pairs: &mut Vec<(usize, usize)>,
) {
    let (above, own) = (|cell: usize| domain.grid.above(cell, axis), &runs[run]);
    while above(runs[*below].cells.end) <= own.cells.start {
        *below += 1;
    }
    for other in (*below..run).take_while(|&other| above(runs[other].cells.start) < own.cells.end) {
        let cells = &runs[other].cells;
        let overlap = own.cells.start.max(above(cells.start))..own.cells.end.min(above(cells.end));
        let is_linked =
            || domain.grid.is_node(cells.start) || domain.links[overlap].iter().any(|bits| bits & link::LOW[axis] != 0);
        if own.label.joins(runs[other].label) && is_linked() {
            pairs.push((other, run));
        }
    }
}
