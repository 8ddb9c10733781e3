//! Poisson's equation across the seams between fine tiles and coarse ones (Losasso, Fedkiw and Osher 2006).
//!
//! All faces of a seam share one flux: its conductance times the mean x of its fine cells, less the coarse tile's x. That is
//! symmetric, and exact for a linear x, so still water stays still.

use rayon::prelude::*;

use super::lanes::Pass;
use crate::grid::{Grid, Seam};

/// A fine cell or a node at a seam.
#[derive(Clone, Copy)]
struct End {
    cell: u32,
    seam: u32,
    /// Of the seam's flux, what leaves this one.
    share: f32,
}

#[derive(Default)]
pub struct Seams {
    /// For each of the grid's seams.
    pub conductance: Vec<f32>,
    /// For each plane, in memory order. Empty on a dense grid.
    ends: Vec<Vec<End>>,
    /// A bit for each cell and node that is one.
    is_end: Vec<u64>,
}

impl Seams {
    pub fn new(grid: &Grid) -> Self {
        let mut ends = vec![Vec::new(); if grid.is_sparse() { grid.plane_count() } else { 0 }];
        for (Seam { node, cells, .. }, seam) in grid.seams().iter().zip(0..) {
            let fine = cells.iter().map(|&cell| End { cell, seam, share: 1.0 / cells.len() as f32 });
            for end in fine.chain([End { cell: *node as u32, seam, share: -1.0 }]) {
                ends[grid.plane_of(end.cell as usize)].push(end);
            }
        }
        ends.par_iter_mut().for_each(|ends| ends.sort_by_key(|end| end.cell));
        let mut is_end = vec![0; if grid.is_sparse() { grid.len().div_ceil(64) } else { 0 }];
        ends.iter().flatten().for_each(|end| is_end[end.cell as usize / 64] |= 1 << (end.cell % 64));
        Self { conductance: vec![0.0; grid.seams().len()], ends, is_end }
    }

    #[inline(always)]
    pub fn ends_at(&self, cell: usize) -> bool {
        self.is_end.get(cell / 64).is_some_and(|bits| bits >> (cell % 64) & 1 != 0)
    }

    /// From the fine side to the coarse side of each.
    pub fn fluxes(&self, grid: &Grid, x: &[f32]) -> Vec<f32> {
        let seams = grid.seams().par_iter().zip(&self.conductance).with_min_len(128);
        let flux = |(Seam { node, cells, .. }, conductance): (&Seam, &f32)| {
            conductance * cells.iter().map(|&cell| x[cell as usize] - x[*node]).sum::<f32>() / cells.len() as f32
        };
        seams.map(flux).collect()
    }

    fn in_plane(&self, z: usize) -> &[End] {
        self.ends.get(z).map_or(&[], Vec::as_slice)
    }

    /// Each cell of a plane that has a seam, with what that adds to its diagonal.
    pub fn diagonal(&self, z: usize) -> impl Iterator<Item = (usize, f32)> {
        self.in_plane(z).iter().map(|end| (end.cell as usize, end.share.abs() * self.conductance[end.seam as usize]))
    }

    /// Adds the fluxes to a pass over the plane `z` that starts at `first`. Returns what the pass's sum gains.
    pub fn add(
        &self,
        pass: Pass,
        fluxes: &[f32],
        [x, b, inverse]: [&[f32]; 3],
        [z, first]: [usize; 2],
        out: &mut [f32],
    ) -> f64 {
        let mut sum = 0.0;
        for end in self.in_plane(z).iter().filter(|end| inverse[end.cell as usize] > 0.0) {
            let (cell, flux) = (end.cell as usize, end.share * fluxes[end.seam as usize]);
            let (change, weight) = match pass {
                Pass::Product => (flux, x[cell]),
                Pass::Residual => (-flux, 0.0),
                Pass::Jacobi(weight) => (-weight * inverse[cell] * flux, b[cell]),
            };
            out[cell - first] += change;
            sum += f64::from(change * weight);
        }
        sum
    }

    /// Calls `visit(j, c)` as if each face of a seam conducted by itself, which is near enough for a preconditioner.
    pub fn edges(&self, grid: &Grid, cell: usize, mut visit: impl FnMut(usize, f32)) {
        let ends = self.in_plane(grid.plane_of(cell));
        let own = ends[ends.partition_point(|end| (end.cell as usize) < cell)..].iter();
        for End { seam, .. } in own.take_while(|end| end.cell as usize == cell) {
            let Seam { node, cells, .. } = &grid.seams()[*seam as usize];
            let each = self.conductance[*seam as usize] / cells.len() as f32;
            if *node == cell { cells.iter().for_each(|&next| visit(next as usize, each)) } else { visit(*node, each) }
        }
    }
}
