//! Where the nodes of one level lie in a vector. Its rows are cut into strips of [`LANES`], and only those with a child
//! of a split tile are stored. So a sweep reads whole vectors, as on a uniform grid, and yet grows with the surface.

use std::ops::Range;

use rayon::prelude::*;

use super::tiles::Tiles;
use crate::grid::{Grid, PAD};
use crate::linear::lanes::{LANES, Lanes};
use crate::linear::level::{children, parent};

/// Masks have a bit for each lane.
#[derive(Clone, Copy, Default)]
pub struct Strip {
    /// The lattice coordinates of its first lane.
    pub at: [u16; 3],
    /// The children of split tiles that hold unknowns.
    pub nodes: u16,
    /// Those of them that are not split themselves.
    pub leaves: u16,
    /// The strips below and above it along y, and along z.
    pub beside: [[u32; 2]; 2],
}

pub struct Strips {
    pub grid: Grid,
    /// Where its values start in a vector.
    pub first: usize,
    /// In memory order, between two blank ones. The first stands for every strip that is not stored.
    pub list: Vec<Strip>,
    pub has_leaves: bool,
    /// For each plane, how many strips come before it.
    starts: Vec<usize>,
    /// For each place: its strip, counted from 1 within its plane, or 0.
    table: Vec<u32>,
}

impl Strips {
    pub fn new(grid: Grid) -> Self {
        let table = vec![0; grid.size[0].div_ceil(LANES) * grid.size[1] * grid.size[2]];
        Self { grid, first: 0, list: Vec::new(), has_leaves: false, starts: Vec::new(), table }
    }

    /// `own` is this level's tiles, unless it is that of the cells.
    pub fn find(&mut self, parents: &Tiles, own: Option<&Tiles>, first: usize) {
        let (grid, per_plane) = (self.grid, self.table.len() / self.grid.size[2]);
        let planes = grid.planes().zip(self.table.par_chunks_mut(per_plane));
        let planes: Vec<_> = planes.map(|(z, table)| find_in_plane(&grid, parents, own, z, table)).collect();
        let mut list = vec![Strip::default()];
        self.starts.clear();
        for plane in planes {
            self.starts.push(list.len() - 1);
            list.extend(plane);
        }
        self.starts.push(list.len() - 1);
        list[1..].par_iter_mut().with_min_len(1024).for_each(|strip| {
            strip.beside =
                [1, 2].map(|axis| [false, true].map(|high| self.find_at(step(strip.place(0), axis, high)) as u32));
        });
        list.push(Strip::default());
        (self.first, self.has_leaves) = (first, list.iter().any(|strip| strip.leaves != 0));
        self.list = list;
    }

    /// Where its values end in a vector.
    pub fn end(&self) -> usize {
        self.first + self.list.len() * LANES
    }

    /// The strip that holds a place.
    #[inline(always)]
    pub fn find_at(&self, at: [usize; 3]) -> usize {
        let ([x, y, z], [width, depth, height]) = (at.map(|at| at.wrapping_sub(PAD)), self.grid.size);
        if x >= width || y >= depth || z >= height {
            return 0;
        }
        match self.table[(z * depth + y) * width.div_ceil(LANES) + x / LANES] {
            0 => 0,
            number => self.starts[z] + number as usize,
        }
    }

    /// Where the node at a place is in a vector.
    #[inline(always)]
    pub fn node_at(&self, at: [usize; 3]) -> usize {
        self.first + self.find_at(at) * LANES + (at[0] - PAD) % LANES
    }

    /// The `mask` of the neighbours on one side of a strip, in its own lanes.
    #[inline(always)]
    pub fn beside(&self, index: usize, axis: usize, high: bool, mask: impl Fn(&Strip) -> u16) -> u16 {
        let strip = &self.list[index];
        if axis > 0 {
            return mask(&self.list[strip.beside[axis - 1][usize::from(high)] as usize]);
        }
        let next =
            mask(&self.list[self.find_at(if high { strip.place(LANES) } else { step(strip.place(0), 0, false) })]);
        if high { mask(strip) >> 1 | next << (LANES - 1) } else { mask(strip) << 1 | next >> (LANES - 1) }
    }

    /// For each node of a strip of the level above, the sum of `value(row, pair)` over its four rows of children.
    #[inline(always)]
    pub fn sum_children(&self, above: &Strip, values: &[f32], value: impl Fn(usize, [f32; 2]) -> f32) -> Lanes {
        let ([x, y, z], mut sums) = (above.place(0).map(|at| children(at).start), [0.0; LANES]);
        for (half, sums) in sums.chunks_exact_mut(LANES / 2).enumerate() {
            for row in 0..4 {
                let strip = self.find_at([x + half * LANES, y + (row & 1), z + (row >> 1)]);
                let pairs = values[strip * LANES..][..LANES].as_chunks::<2>().0;
                sums.iter_mut().zip(pairs).for_each(|(sum, &pair)| *sum += value(row, pair));
            }
        }
        sums
    }

    /// Copies the nodes' values into a field on the level's grid.
    pub fn scatter(&self, values: &[f32], field: &mut [f32]) {
        self.grid.planes().zip(self.grid.planes_of(field)).for_each(|(z, plane)| {
            for index in self.in_plane(z) {
                let (strip, values) = (&self.list[index], &values[self.first + index * LANES..][..LANES]);
                let row = &mut plane[self.grid.index([strip.at[0].into(), strip.at[1].into(), 0])..];
                if strip.nodes == u16::MAX {
                    row[..LANES].copy_from_slice(values);
                } else {
                    set_lanes(strip.nodes).for_each(|lane| row[lane] = values[lane]);
                }
            }
        });
    }

    fn in_plane(&self, z: usize) -> Range<usize> {
        self.starts[z - PAD] + 1..self.starts[z - PAD + 1] + 1
    }
}

impl Strip {
    /// The lattice coordinates of a lane.
    #[inline(always)]
    pub fn place(&self, lane: usize) -> [usize; 3] {
        [usize::from(self.at[0]) + lane, self.at[1].into(), self.at[2].into()]
    }
}

#[inline(always)]
pub fn step(mut at: [usize; 3], axis: usize, high: bool) -> [usize; 3] {
    at[axis] = if high { at[axis] + 1 } else { at[axis] - 1 };
    at
}

#[inline(always)]
pub fn set_lanes(mask: u16) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(mask), |mask| Some(mask & mask.wrapping_sub(1)));
    rest.take_while(|&mask| mask != 0).map(|mask| mask.trailing_zeros() as usize)
}

/// The first values where a mask is set, and zeros elsewhere.
#[inline(always)]
pub fn masked(mask: u16, values: &[f32]) -> Lanes {
    let (values, mask) = (&values[..LANES], u32::from(mask));
    let mut kept = [0.0; LANES];
    for l in 0..LANES {
        kept[l] = f32::from_bits(values[l].to_bits() & if mask & 1 << l != 0 { u32::MAX } else { 0 });
    }
    kept
}

fn find_in_plane(grid: &Grid, parents: &Tiles, own: Option<&Tiles>, z: usize, table: &mut [u32]) -> Vec<Strip> {
    let mut list = Vec::new();
    for (y, table) in grid.span(1).zip(table.chunks_mut(grid.size[0].div_ceil(LANES))) {
        let (row, shift) = (parents.grid.row(parent(y), parent(z)), 2 * (y & 1) + 4 * (z & 1));
        let (is_split, occupied) = (&parents.is_split[row.clone()], &parents.occupied[row]);
        table.fill(0);
        if is_split.iter().fold(0, |any, is_split| any | is_split) == 0 {
            continue;
        }
        let groups = is_split.chunks(LANES / 2).zip(occupied.chunks(LANES / 2));
        for ((x, number), (is_split, occupied)) in grid.span(0).step_by(LANES).zip(table).zip(groups) {
            let pairs = is_split.iter().zip(occupied).map(|(is_split, occupied)| (occupied >> shift) & (3 * is_split));
            let nodes = pairs.rev().fold(0, |mask, pair| mask << 2 | u16::from(pair));
            if nodes != 0 {
                let split = own.iter().flat_map(|own| own.is_split[grid.index([x, y, z])..][..LANES].iter().rev());
                let leaves = nodes & !split.fold(0, |mask, &is_split| mask << 1 | u16::from(is_split));
                list.push(Strip { at: [x, y, z].map(|at| at as u16), nodes, leaves, ..Strip::default() });
                *number = list.len() as u32;
            }
        }
    }
    list
}
