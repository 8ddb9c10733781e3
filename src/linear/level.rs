//! The seven-point operator at one resolution: (A x)ᵢ = Σ c (xᵢ − xⱼ) + dᵢ xᵢ.
//!
//! Differences are taken before they are scaled, so a constant maps to exactly zero even in `f32`.

use std::ops::Range;

use rayon::prelude::*;

use super::lanes::{LANES, Lanes, Pass, finish, lanes, total};
use super::seams::Seams;
use super::system::System;
use crate::grid::{Field, Grid, PAD, TILE, kernel};

/// A coarse face conducts this share of its fine faces' sum. A half is exact for smooth errors; a little more keeps
/// the cycle stable at density jumps.
pub const COARSE_SHARE: f32 = 0.6;

pub struct Level {
    pub grid: Grid,
    /// Of the face below each cell.
    pub coefficient: [Field<f32>; 3],
    /// To cells that are fixed at zero. Empty at the finest level, which keeps such faces in `coefficient`.
    pub added_diagonal: Field<f32>,
    /// 1 / Aᵢᵢ, or 0 where a cell is no unknown.
    pub inverse: Field<f32>,
    /// For each plane, stretches that cover its unknowns, counted from the plane's start.
    pub spans: Vec<Vec<Range<usize>>>,
    /// Their faces have no `coefficient`.
    pub seams: Seams,
}

impl Level {
    pub fn new(grid: Grid, has_leak: bool) -> Self {
        Self {
            coefficient: [0; 3].map(|_| Field::zeroed(&grid)),
            added_diagonal: if has_leak { Field::zeroed(&grid) } else { Field::default() },
            inverse: Field::zeroed(&grid),
            spans: vec![Vec::new(); grid.plane_count() - 2 * PAD],
            seams: Seams::new(&grid),
            grid,
        }
    }

    /// Finds the diagonal and the spans, once the coefficients are set.
    pub fn prepare(&mut self, is_fixed: impl Fn(usize) -> bool + Sync) {
        let Self { grid, coefficient, added_diagonal, inverse, spans, seams } = self;
        (grid.planes_with_nodes(), grid.planes_of(inverse), spans).into_par_iter().for_each(|(z, inverse, spans)| {
            spans.clear();
            // Rows of a sparse grid have strides of their own, so no span joins two. The halo takes up the rounding.
            let (mut at_seams, is_ragged) =
                (seams.diagonal(z).peekable(), grid.is_sparse() && grid.span(2).contains(&z));
            for row in grid.rows(z) {
                let start = row.start - grid.plane(z).start;
                let inverse = &mut inverse[start..start + row.len()];
                let mut conducts = invert_diagonal(grid, coefficient, added_diagonal, row.start, inverse);
                while let Some((cell, added)) = at_seams.next_if(|end| end.0 < row.end) {
                    let inverse = &mut inverse[cell - row.start];
                    if added > 0.0 {
                        (*inverse, conducts) =
                            (1.0 / (added + if *inverse > 0.0 { 1.0 / *inverse } else { 0.0 }), true);
                    }
                }
                if !conducts {
                    continue;
                }
                for (cell, inverse) in row.zip(inverse.iter_mut()) {
                    if is_fixed(cell) {
                        *inverse = 0.0;
                    }
                }
                let Some(first) = inverse.iter().position(|&value| value > 0.0) else { continue };
                let end = start + 1 + inverse.iter().rposition(|&value| value > 0.0).unwrap_or(first);
                let first = match spans.pop_if(|last| !is_ragged && start + first < last.end + LANES) {
                    Some(last) => last.start,
                    None if is_ragged => start + first / TILE * TILE,
                    None => start + first,
                };
                spans.push(first..first + (end - first).next_multiple_of(LANES));
            }
            // Rounding up can run past a very small plane; the cells before the span are no unknowns either.
            if let Some(last) = spans.last_mut().filter(|last| last.end > grid.plane(z).len()) {
                *last = last.start - (last.end - grid.plane(z).len())..grid.plane(z).len();
            }
        });
    }

    /// Sets this level from the next finer one by summing over blocks of 2 × 2 × 2 cells.
    pub fn coarsen(&mut self, fine: &Level) {
        let Self { grid, coefficient, added_diagonal, .. } = self;
        let planes = (grid.planes(), grid.planes_of_three(coefficient), grid.planes_of(added_diagonal));
        planes
            .into_par_iter()
            .for_each(|(z, [cx, cy, cz], added_diagonal)| coarsen_plane(fine, grid, z, [cx, cy, cz, added_diagonal]));
        self.prepare(|_| false);
    }

    /// Zeroes a field outside the spans, in the planes where passes read it but never write.
    pub fn clear_around(&self, field: &mut [f32]) {
        let spans = |z: usize| self.spans.get(z.wrapping_sub(PAD)).map_or(&[][..], Vec::as_slice);
        let clear = |(z, plane): (usize, &mut [f32])| {
            if (z.saturating_sub(1)..=z + 1).any(|z| !spans(z).is_empty()) {
                let mut start = 0;
                for span in spans(z) {
                    plane[start.min(span.start)..span.start].fill(0.0);
                    start = span.end;
                }
                plane[start..].fill(0.0);
            }
        };
        if self.is_small() {
            (0..self.grid.plane_count()).for_each(|z| clear((z, &mut field[self.grid.plane(z)])));
        } else {
            self.grid.slabs_of(field, 0, 1).enumerate().for_each(clear);
        }
    }

    /// Whether a pass takes less time than waking another thread.
    pub fn is_small(&self) -> bool {
        self.grid.cell_count() < 30_000
    }

    /// Sums `work(z, plane of out)` in a fixed order.
    fn over_planes(&self, out: &mut [f32], work: impl Fn(usize, &mut [f32]) -> f64 + Sync) -> f64 {
        if self.is_small() {
            return (PAD..PAD + self.spans.len()).map(|z| work(z, &mut out[self.grid.plane(z)])).sum();
        }
        let in_use = self.grid.planes_in_use(out, |z| !self.spans[z - PAD].is_empty());
        in_use.map(|(z, out)| work(z, out)).collect::<Vec<_>>().iter().sum()
    }

    fn sum_spans(&self, z: usize, out: &mut [f32], work: impl Fn(usize, &mut [f32]) -> f64) -> f64 {
        let first = self.grid.plane(z).start;
        self.spans[z - PAD].iter().map(|span| work(first + span.start, &mut out[span.clone()])).sum()
    }
}

impl System for Level {
    #[inline(always)]
    fn inverse(&self, first: usize) -> &[f32] {
        &self.inverse[first..]
    }

    fn over_spans(&self, out: &mut [f32], work: impl Fn(usize, &mut [f32]) -> f64 + Sync) -> f64 {
        self.over_planes(out, |z, out| self.sum_spans(z, out, &work))
    }

    fn apply(&self, pass: Pass, x: &[f32], b: &[f32], out: &mut [f32]) -> f64 {
        let fluxes = if self.grid.is_sparse() { self.seams.fluxes(&self.grid, x) } else { Vec::new() };
        self.over_planes(out, |z, out| {
            self.sum_spans(z, out, |first, out| apply_span(self, pass, [x, b], first, out))
                + self.seams.add(pass, &fluxes, [x, b, &self.inverse], [z, self.grid.plane(z).start], out)
        })
    }
}

/// The coarse coordinate of a fine one.
#[inline(always)]
pub fn parent(fine: usize) -> usize {
    (fine + PAD) / 2
}

/// The two fine coordinates of a coarse one; the second may be a ghost.
#[inline(always)]
pub fn children(coarse: usize) -> Range<usize> {
    2 * coarse - PAD..2 * coarse - PAD + 2
}

/// A choice that compiles to a mask, not a branch.
#[inline(always)]
fn only(condition: bool, value: f32) -> f32 {
    if condition { value } else { 0.0 }
}

kernel! {
    /// Sets 1 / Aᵢᵢ along a row, and says whether any of it conducts.
    fn invert_diagonal(grid: &Grid, [cx, cy, cz]: &[Field<f32>; 3], added_diagonal: &[f32], i: usize, out: &mut [f32]) -> bool {
        let (n, mut conducts) = (out.len(), false);
        match added_diagonal.get(i..i + n) {
            Some(added_diagonal) => out.copy_from_slice(added_diagonal),
            None => out.fill(0.0),
        }
        let [east, north, up] = grid.all_above(i);
        let faces = [&cx[i..][..n], &cx[east..][..n], &cy[i..][..n], &cy[north..][..n], &cz[i..][..n], &cz[up..][..n]];
        for x in 0..n {
            let sum = faces[0][x] + faces[1][x] + faces[2][x] + faces[3][x] + faces[4][x] + faces[5][x] + out[x];
            out[x] = if sum > 0.0 { 1.0 / sum } else { 0.0 };
            conducts |= sum > 0.0;
        }
        conducts
    }

    /// Sets one plane of the three coefficients and the added diagonal.
    fn coarsen_plane(fine: &Level, grid: &Grid, z: usize, mut out: [&mut [f32]; 4]) {
        if children(z).all(|z| fine.spans.get(z - PAD).is_none_or(Vec::is_empty)) {
            return out.into_iter().for_each(|plane| plane.fill(0.0));
        }
        let n = 2 * grid.size[0];
        // Sums over a block's four rows: the low faces between unknowns, then all that is lost to fixed cells.
        let mut sums = vec![0.0; 5 * n];
        for y in grid.span(1) {
            sums.fill(0.0);
            let (kept, lost) = sums.split_at_mut(4 * n);
            let lost = &mut lost[..n];
            for (dy, dz) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                let i = fine.grid.index([PAD, children(y).start + dy, children(z).start + dz]);
                let own = &fine.inverse[i..][..n];
                for (axis, is_inner) in [false, dy == 1, dz == 1].into_iter().enumerate() {
                    let (faces, back, on) = (&fine.coefficient[axis], fine.grid.below(i, axis), fine.grid.above(i, axis));
                    let (low, high) = (&faces[i..][..n], &faces[on..][..n]);
                    let (below, above) = (&fine.inverse[back..][..n], &fine.inverse[on..][..n]);
                    // Faces inside the block go to a fourth row, which is not read.
                    let kept = &mut kept[if is_inner { 3 } else { axis } * n..][..n];
                    for x in 0..n {
                        let (low, high) = (only(own[x] > 0.0, low[x]), only(own[x] > 0.0, high[x]));
                        kept[x] += only(below[x] > 0.0, low);
                        lost[x] += only(below[x] == 0.0, low) + only(above[x] == 0.0, high);
                    }
                }
                if let Some(added_diagonal) = fine.added_diagonal.get(i..i + n) {
                    (0..n).for_each(|x| lost[x] += only(own[x] > 0.0, added_diagonal[x]));
                }
            }
            for (plane, (row, second)) in out.iter_mut().zip([(0, 0.0), (1, 1.0), (2, 1.0), (4, 1.0)]) {
                let pairs = sums[row * n..][..n].as_chunks::<2>().0;
                plane[grid.row(y, 0)].iter_mut().zip(pairs).for_each(|(out, pair)| *out = COARSE_SHARE * (pair[0] + second * pair[1]));
            }
        }
    }

    /// A pass over the cells from `first` on.
    fn apply_span(level: &Level, pass: Pass, [x, b]: [&[f32]; 2], first: usize, out: &mut [f32]) -> f64 {
        let out = out.as_chunks_mut::<LANES>().0;
        let (n, grid, [cx, cy, cz]) = (out.len(), &level.grid, &level.coefficient);
        let (below, above) = (grid.all_below(first), grid.all_above(first));
        let (west, east) = ((lanes(cx, first, n), lanes(x, below[0], n)), (lanes(cx, above[0], n), lanes(x, above[0], n)));
        let (south, north) = ((lanes(cy, first, n), lanes(x, below[1], n)), (lanes(cy, above[1], n), lanes(x, above[1], n)));
        let (down, up) = ((lanes(cz, first, n), lanes(x, below[2], n)), (lanes(cz, above[2], n), lanes(x, above[2], n)));
        let (x, b, inverse) = (lanes(x, first, n), lanes(b, first, n), lanes(&level.inverse, first, n));
        let added_diagonal = (!level.added_diagonal.is_empty()).then(|| lanes(&level.added_diagonal, first, n));
        let mut sums = [0.0; LANES];
        for k in 0..n {
            let (x, b, inverse) = (x[k], b[k], inverse[k]);
            let mut product: Lanes = added_diagonal.map_or([0.0; LANES], |added_diagonal| added_diagonal[k]);
            for l in 0..LANES {
                let flow = |(c, neighbour): (&[Lanes], &[Lanes])| c[k][l] * (x[l] - neighbour[k][l]);
                product[l] = product[l] * x[l] + flow(west) + flow(east) + (flow(south) + flow(north)) + (flow(down) + flow(up));
            }
            out[k] = finish(pass, [x, b, inverse, product], &mut sums);
        }
        total(sums)
    }
}
