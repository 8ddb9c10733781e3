//! The cells near interfaces, in layers: all band work visits only these.

use std::ops::Range;

use rayon::prelude::*;

use super::Label;
use crate::grid::{Grid, kernel};
use crate::solids::{Space, link};

/// Ring 0 holds the cells with a link across an interface; ring k those k links further.
pub struct Rings {
    /// A field: each cell's ring, or [`Rings::FAR`].
    pub ring: Vec<u8>,
    /// Each ring's cells, in memory order.
    pub cells: Vec<Vec<u32>>,
    /// Each plane's rows, cut where deep cells begin and end. Found only with more than [`DEEP`] rings.
    pub stretches: Vec<Vec<Stretch>>,
    spare: Vec<u8>,
}

/// The first ring whose cells have all their neighbours beyond the particles' velocity.
const DEEP: u8 = 3;

/// Cells along x.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub cells: Range<usize>,
    /// Deep cells are of one fluid, and touch no wall or side. Passes over them need no tests, so they run on vectors.
    pub is_deep: bool,
}

impl Rings {
    pub const FAR: u8 = 127;

    pub fn new(grid: &Grid) -> Self {
        let [ring, spare] = [0; 2].map(|_| vec![Self::FAR; grid.len()]);
        Self { ring, cells: Vec::new(), stretches: vec![Vec::new(); grid.size[2]], spare }
    }

    pub fn find(&mut self, space: &Space, labels: &[Label], count: usize) {
        let (grid, plane) = (&space.grid, space.grid.plane_len());
        let planes = grid.planes().zip(grid.planes_of(&mut self.ring));
        planes.for_each(|(z, out)| mark_interfaces(space, labels, z * plane, out));
        for _ in 1..count {
            let planes = grid.planes().zip(grid.planes_of(&mut self.spare));
            planes.for_each(|(z, out)| spread(space, &self.ring, z * plane, out));
            std::mem::swap(&mut self.ring, &mut self.spare);
        }
        let by_plane: Vec<_> =
            grid.planes().map(|z| list(&self.ring[z * plane..][..plane], z * plane, count)).collect();
        self.cells.resize_with(count, Vec::new);
        self.cells.par_iter_mut().enumerate().for_each(|(ring, cells)| {
            cells.clear();
            by_plane.iter().for_each(|lists| cells.extend(&lists[ring]));
        });
        if count > DEEP.into() {
            grid.planes().zip(&mut self.stretches).for_each(|(z, out)| cut_rows(space, &self.ring, z, out));
        }
    }
}

/// A field's values at each of the six neighbours of `count` cells, with the link that leads there.
#[inline(always)]
fn shifted<'a, T>(space: &Space, field: &'a [T], first: usize, count: usize) -> [(u8, &'a [T]); 6] {
    std::array::from_fn(|side| {
        let (axis, step) = (side / 2, space.strides[side / 2]);
        let (bit, start) =
            if side % 2 == 0 { (link::LOW[axis], first - step) } else { (link::HIGH[axis], first + step) };
        (bit, &field[start..start + count])
    })
}

kernel! {
    fn mark_interfaces(space: &Space, labels: &[Label], first: usize, out: &mut [u8]) {
        let n = out.len();
        let (own, links, sides) = (&labels[first..first + n], &space.links[first..first + n], shifted(space, labels, first, n));
        for i in 0..n {
            let crossed = sides.iter().fold(0, |crossed, &(bit, next)| crossed | if own[i].joins(next[i]) { 0 } else { bit });
            out[i] = if crossed & links[i] != 0 { 0 } else { Rings::FAR };
        }
    }

    fn cut_rows(space: &Space, ring: &[u8], z: usize, out: &mut Vec<Stretch>) {
        let axes = (0..3).filter(|&axis| !space.grid.is_flat(axis));
        let (inner, n) = (axes.fold(0, |bits, axis| bits | link::LOW[axis] | link::HIGH[axis]), space.grid.size[0]);
        let mut is_deep = vec![false; n];
        out.clear();
        for row in space.grid.rows(z) {
            let (ring, links) = (&ring[row.clone()], &space.links[row.clone()]);
            let [x, y, z] = space.strides.map(|step| &space.links[row.start - step..][..n]);
            for i in 0..n {
                is_deep[i] = (ring[i] >= DEEP) & (links[i] | (x[i] | y[i] | z[i]) & link::NEAR == inner);
            }
            let mut start = row.start;
            for part in is_deep.chunk_by(|a, b| a == b) {
                out.push(Stretch { cells: start..start + part.len(), is_deep: part[0] });
                start += part.len();
            }
        }
    }

    fn spread(space: &Space, ring: &[u8], first: usize, out: &mut [u8]) {
        let n = out.len();
        let (own, links, sides) = (&ring[first..first + n], &space.links[first..first + n], shifted(space, ring, first, n));
        for i in 0..n {
            let through = |&(bit, next): &(u8, &[u8])| next[i].wrapping_add(1) | if links[i] & bit != 0 { 0 } else { Rings::FAR };
            out[i] = sides.iter().map(through).fold(own[i], u8::min);
        }
    }
}

fn list(plane: &[u8], first: usize, count: usize) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); count];
    for (chunk, rings) in plane.chunks(16).enumerate().filter(|(_, rings)| *rings != [Rings::FAR; 16]) {
        for (at, &ring) in rings.iter().enumerate() {
            if let Some(list) = lists.get_mut(ring as usize) {
                list.push((first + 16 * chunk + at) as u32);
            }
        }
    }
    lists
}
