//! A choice among a grid's tiles.

use glam::Vec3A;
use serde::{Deserialize, Serialize};

use super::{Grid, PAD, TILE};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TileSet {
    /// Tiles along each axis.
    pub(super) counts: [usize; 3],
    /// x fastest.
    pub(super) is_member: Vec<bool>,
}

/// A set as files hold it: the tiles in order, as (left out, members).
#[derive(Serialize, Deserialize)]
pub struct TileRuns(Vec<(u32, u32)>);

impl TileSet {
    pub fn none(grid: &Grid) -> Self {
        let counts = grid.tile_counts();
        Self { counts, is_member: vec![false; counts.iter().product()] }
    }

    #[inline(always)]
    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    /// False beyond the domain.
    #[inline(always)]
    pub fn contains(&self, tile: [usize; 3]) -> bool {
        (0..3).all(|axis| tile[axis] < self.counts[axis]) && self.is_member[self.index(tile)]
    }

    pub fn add(&mut self, tile: [usize; 3]) {
        let index = self.index(tile);
        self.is_member[index] = true;
    }

    /// Adds the tiles that a box of the lattice touches.
    pub fn add_box(&mut self, low: Vec3A, high: Vec3A) {
        let [xs, ys, zs] = self.spans(low, high);
        for z in zs {
            for y in ys.clone() {
                let first = self.index([0, y, z]);
                self.is_member[first + xs.start..first + xs.end].fill(true);
            }
        }
    }

    /// Adds the tiles with a cell within `reach` of a box.
    pub fn add_around(&mut self, [low, high]: [Vec3A; 2], reach: f32) {
        let [_, ys, zs] = self.spans(low - reach, high + reach);
        let gap = |axis: usize, tile: usize| {
            let first = (PAD + tile * TILE) as f32 - 0.5;
            (first - high[axis]).max(low[axis] - first - TILE as f32).max(0.0)
        };
        for (y, z) in zs.flat_map(|z| ys.clone().map(move |y| (y, z))) {
            let left = reach * reach - gap(1, y).powi(2) - gap(2, z).powi(2);
            if left >= 0.0 {
                let ([xs, ..], first) = (self.spans(low - left.sqrt(), high + left.sqrt()), self.index([0, y, z]));
                self.is_member[first + xs.start..first + xs.end].fill(true);
            }
        }
    }

    /// The coordinates of those tiles along each axis.
    pub fn spans(&self, low: Vec3A, high: Vec3A) -> [std::ops::Range<usize>; 3] {
        let [low, high] = [low, high].map(|corner| ((corner + 0.5 - PAD as f32) / TILE as f32).floor());
        [0, 1, 2].map(|axis| {
            let end = ((high[axis] + 1.0) as usize).min(self.counts[axis]);
            (low[axis] as usize).min(end)..end
        })
    }

    pub fn count(&self) -> usize {
        self.is_member.iter().filter(|&&is_member| is_member).count()
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.is_member.iter().zip(&other.is_member).all(|(&own, &other)| own || !other)
    }

    /// The members, x fastest.
    pub fn iter(&self) -> impl Iterator<Item = [usize; 3]> {
        let [row, rows, _] = self.counts;
        let members = self.is_member.iter().enumerate().filter(|entry| *entry.1);
        members.map(move |(index, _)| [index % row, index / row % rows, index / (row * rows)])
    }

    /// The blocks that hold the members and their halo. Block (i, j, k) is centred on the low corner of tile (i, j, k).
    pub(super) fn blocks(&self) -> Self {
        let counts = self.counts.map(|count| count + 1);
        let mut blocks = Self { counts, is_member: vec![false; counts.iter().product()] };
        for [x, y, z] in self.iter() {
            (0..8).for_each(|k| blocks.add([x + (k & 1), y + (k >> 1 & 1), z + (k >> 2)]));
        }
        blocks
    }

    /// Cells in those blocks.
    pub fn stored_cells(&self) -> usize {
        self.blocks().count() * TILE.pow(3)
    }

    /// Values in a field for which these are the fine tiles.
    pub fn field_len(&self) -> usize {
        self.stored_cells() + self.counts.iter().map(|count| count + 2 * PAD).product::<usize>()
    }

    pub fn runs(&self) -> TileRuns {
        let runs = self.is_member.chunk_by(|a, b| a <= b).map(|run| {
            let left_out = run.partition_point(|&is_member| !is_member);
            (left_out as u32, (run.len() - left_out) as u32)
        });
        TileRuns(runs.collect())
    }

    /// None unless the runs cover the grid's tiles and hold a member.
    pub fn from_runs(grid: &Grid, TileRuns(runs): &TileRuns) -> Option<Self> {
        let counts = grid.tile_counts();
        let total: u64 = runs.iter().map(|run| u64::from(run.0) + u64::from(run.1)).sum();
        let tiles = runs.iter().flat_map(|&(left_out, members)| [(false, left_out), (true, members)]);
        let is_member = tiles.flat_map(|(is_member, count)| std::iter::repeat_n(is_member, count as usize));
        let fits = total == counts.iter().product::<usize>() as u64 && runs.iter().any(|run| run.1 > 0);
        fits.then(|| Self { counts, is_member: is_member.collect() })
    }
}
