//! The cells near interfaces, in layers. Finding them passes over the fine cells once for each layer.

use std::ops::Range;

use rayon::prelude::*;

use super::Label;
use crate::grid::{Field, Grid, PAD, kernel};
use crate::solids::{WalledGrid, link};

/// Layer 0 holds the cells with a link across an interface; layer k those k links further.
pub struct NarrowBand {
    /// Each cell's layer, or [`NarrowBand::FAR`].
    pub layer: Field<u8>,
    /// Each layer's cells, in memory order.
    pub cells: Vec<Vec<u32>>,
    /// Each plane's rows, cut where deep cells begin and end. Found only with more than [`DEEP`] layers.
    spans: Vec<Vec<RowSpan>>,
    spare: Field<u8>,
}

/// The first layer whose cells have all their neighbours beyond the particles' velocity.
const DEEP: u8 = 3;

/// Cells along x.
#[derive(Clone, Debug)]
pub struct RowSpan {
    pub cells: Range<usize>,
    /// Deep cells are of one fluid, and touch no wall or side. Passes over them need no tests, so they run on vectors.
    pub is_deep: bool,
}

impl NarrowBand {
    pub const FAR: u8 = 127;

    pub fn new(grid: &Grid) -> Self {
        let [layer, spare] = [0; 2].map(|_| Field::new(grid, Self::FAR));
        Self { layer, cells: Vec::new(), spans: vec![Vec::new(); grid.size[2]], spare }
    }

    pub fn find(&mut self, domain: &WalledGrid, labels: &[Label], count: usize) {
        let grid = &domain.grid;
        grid.for_tiles_with_ghosts([&mut self.layer], |cells, [out]| mark_interfaces(domain, labels, cells.start, out));
        for _ in 1..count {
            grid.for_tiles_with_ghosts([&mut self.spare], |cells, [out]| spread(domain, &self.layer, cells.start, out));
            std::mem::swap(&mut self.layer, &mut self.spare);
        }
        let by_plane: Vec<_> =
            grid.planes().map(|z| list(&self.layer[grid.plane(z)], grid.plane(z).start, count)).collect();
        self.cells.resize_with(count, Vec::new);
        self.cells.par_iter_mut().enumerate().for_each(|(layer, cells)| {
            cells.clear();
            by_plane.iter().for_each(|lists| cells.extend(&lists[layer]));
        });
        if count > DEEP.into() {
            grid.planes().zip(&mut self.spans).for_each(|(z, spans)| cut_rows(domain, &self.layer, z, spans));
        }
    }

    /// The spans of a row of fine cells.
    #[inline(always)]
    pub fn row_spans(&self, grid: &Grid, row: Range<usize>) -> impl Iterator<Item = &RowSpan> {
        let spans = &self.spans[grid.plane_of(row.start) - PAD];
        let from_start = spans[spans.partition_point(|span| span.cells.start < row.start)..].iter();
        from_start.take_while(move |span| span.cells.start < row.end)
    }
}

/// A field's values at each of the six neighbours of `count` cells, with the link that leads there.
#[inline(always)]
fn shifted<'a, T>(domain: &WalledGrid, field: &'a [T], first: usize, count: usize) -> [(u8, &'a [T]); 6] {
    std::array::from_fn(|side| {
        let (axis, high) = (side / 2, side % 2 == 1);
        let start = domain.grid.beside(first, axis, high);
        (if high { link::HIGH[axis] } else { link::LOW[axis] }, &field[start..start + count])
    })
}

kernel! {
    fn mark_interfaces(domain: &WalledGrid, labels: &[Label], first: usize, out: &mut [u8]) {
        let n = out.len();
        let (own, links, sides) = (&labels[first..first + n], &domain.links[first..first + n], shifted(domain, labels, first, n));
        for i in 0..n {
            let crossed = sides.iter().fold(0, |crossed, &(bit, next)| crossed | if own[i].joins(next[i]) { 0 } else { bit });
            out[i] = if crossed & links[i] != 0 { 0 } else { NarrowBand::FAR };
        }
    }

    fn cut_rows(domain: &WalledGrid, layer: &[u8], z: usize, out: &mut Vec<RowSpan>) {
        let axes = (0..3).filter(|&axis| !domain.grid.is_flat(axis));
        let inner = axes.fold(0, |bits, axis| bits | link::LOW[axis] | link::HIGH[axis]);
        let mut is_deep = vec![false; domain.grid.size[0]];
        out.clear();
        for row in domain.grid.rows(z) {
            let (n, is_deep) = (row.len(), &mut is_deep[..row.len()]);
            let (layer, links) = (&layer[row.clone()], &domain.links[row.clone()]);
            let [x, y, z] = domain.grid.all_below(row.start).map(|first| &domain.links[first..][..n]);
            for i in 0..n {
                is_deep[i] = (layer[i] >= DEEP) & (links[i] | (x[i] | y[i] | z[i]) & link::NEAR == inner);
            }
            let mut start = row.start;
            for part in is_deep.chunk_by(|a, b| a == b) {
                out.push(RowSpan { cells: start..start + part.len(), is_deep: part[0] });
                start += part.len();
            }
        }
    }

    fn spread(domain: &WalledGrid, layer: &[u8], first: usize, out: &mut [u8]) {
        let n = out.len();
        let (own, links, sides) = (&layer[first..first + n], &domain.links[first..first + n], shifted(domain, layer, first, n));
        // The compiler's own loop leaves most of a short row to scalar code.
        match n {
            32.. => spread_by::<32>(own, links, sides, out),
            8.. => spread_by::<8>(own, links, sides, out),
            _ => spread_by::<1>(own, links, sides, out),
        }
    }
}

/// `N` cells at a time. The last group overlaps the one before.
#[inline(always)]
fn spread_by<const N: usize>(own: &[u8], links: &[u8], sides: [(u8, &[u8]); 6], out: &mut [u8]) {
    for start in (0..out.len()).step_by(N) {
        let start = start.min(out.len() - N);
        let group = |row: &[u8]| *row[start..].first_chunk::<N>().expect("the row holds a group");
        let (mut least, links) = (group(own), group(links));
        for (bit, next) in sides {
            let next = group(next);
            for i in 0..N {
                least[i] =
                    least[i].min(next[i].wrapping_add(1) | if links[i] & bit != 0 { 0 } else { NarrowBand::FAR });
            }
        }
        out[start..start + N].copy_from_slice(&least);
    }
}

fn list(plane: &[u8], first: usize, count: usize) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); count];
    for (chunk, band) in plane.chunks(16).enumerate().filter(|(_, band)| *band != [NarrowBand::FAR; 16]) {
        for (at, &layer) in band.iter().enumerate() {
            if let Some(list) = lists.get_mut(layer as usize) {
                list.push((first + 16 * chunk + at) as u32);
            }
        }
    }
    lists
}
