//! The domain as tiles of 8³ cells. The fine ones are numbered x fastest. Those at the high sides may be smaller.

use std::ops::Range;

use glam::Vec3A;

use super::layout::NONE;
use super::{Grid, PAD};

/// Cells along a tile's edge.
pub const TILE: usize = 8;

/// Cells in a whole tile.
pub const TILE_CELLS: usize = TILE.pow(3);

/// A box of the domain's cells.
#[derive(Clone, Debug)]
pub struct Tile {
    /// Lattice coordinates along each axis.
    pub spans: [Range<usize>; 3],
}

impl Tile {
    /// The lattice coordinates of the first cell in each of its rows along x.
    #[inline(always)]
    pub fn row_starts(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [xs, ys, zs] = self.spans.clone();
        let starts = (0..TILE * zs.len()).map(move |row| [xs.start, ys.start + row % TILE, zs.start + row / TILE]);
        starts.filter(move |start| start[1] < ys.end)
    }

    /// The lattice coordinates of its cells, x fastest.
    pub fn cells(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [xs, ys, zs] = self.spans.clone();
        let rows = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
        rows.flat_map(move |(y, z)| xs.clone().map(move |x| [x, y, z]))
    }

    /// Its outermost cells at one end of an axis.
    pub fn side(mut self, axis: usize, high: bool) -> Self {
        let first = if high { self.spans[axis].end - 1 } else { self.spans[axis].start };
        self.spans[axis] = first..first + 1;
        self
    }

    pub fn middle(&self) -> [usize; 3] {
        self.spans.each_ref().map(|span| span.start + span.len() / 2)
    }

    /// Cells along each axis.
    #[inline(always)]
    pub fn widths(&self) -> Vec3A {
        Vec3A::new(self.spans[0].len() as f32, self.spans[1].len() as f32, self.spans[2].len() as f32)
    }

    /// In lattice coordinates.
    #[inline(always)]
    pub fn centre(&self) -> Vec3A {
        let [x, y, z] = &self.spans;
        Vec3A::new(x.start as f32, y.start as f32, z.start as f32) + 0.5 * (self.widths() - 1.0)
    }

    /// Which of its tile's [`TILE_CELLS`] a cell of the domain is, x fastest.
    #[inline(always)]
    pub fn place([x, y, z]: [usize; 3]) -> usize {
        (x - PAD) % TILE + (y - PAD) % TILE * TILE + (z - PAD) % TILE * TILE * TILE
    }
}

impl Grid {
    #[inline(always)]
    fn tiles_along(&self, axis: usize) -> usize {
        self.size[axis].div_ceil(TILE)
    }

    /// Tiles along each axis.
    #[inline(always)]
    pub fn tile_counts(&self) -> [usize; 3] {
        [self.tiles_along(0), self.tiles_along(1), self.tiles_along(2)]
    }

    /// The coordinates of the tile that holds a cell of the domain.
    #[inline(always)]
    pub fn tile_holding([x, y, z]: [usize; 3]) -> [usize; 3] {
        [(x - PAD) / TILE, (y - PAD) / TILE, (z - PAD) / TILE]
    }

    /// The cells of the tile with these coordinates.
    #[inline(always)]
    pub fn tile_box(&self, tile: [usize; 3]) -> Tile {
        let span = |axis: usize| PAD + tile[axis] * TILE..PAD + self.size[axis].min((tile[axis] + 1) * TILE);
        Tile { spans: [span(0), span(1), span(2)] }
    }

    /// The coordinates of the tiles along one of the domain's six sides.
    pub fn tiles_at_side(&self, axis: usize, high: bool) -> impl Iterator<Item = [usize; 3]> + use<> {
        Tile { spans: self.tile_counts().map(|count| 0..count) }.side(axis, high).cells()
    }

    /// How many tiles are fine.
    pub fn tile_count(&self) -> usize {
        self.layout.as_ref().map_or_else(|| self.tile_counts().iter().product(), |layout| layout.tiles.len())
    }

    /// The fine tile with this number.
    pub fn tile(&self, index: usize) -> Tile {
        let (row, rows) = (self.tiles_along(0), self.tiles_along(1));
        self.tile_box(match &self.layout {
            Some(layout) => layout.tiles[index],
            None => [index % row, index / row % rows, index / (row * rows)],
        })
    }

    /// The number of the tile that holds a cell of the domain, if that is fine.
    #[inline(always)]
    pub fn tile_at(&self, at: [usize; 3]) -> Option<usize> {
        let [x, y, z] = Self::tile_holding(at);
        let index = x + self.tiles_along(0) * (y + self.tiles_along(1) * z);
        let Some(layout) = &self.layout else { return Some(index) };
        (layout.slots[index] != NONE).then_some(layout.slots[index] as usize)
    }

    /// The fine tiles that a plane of the domain passes through.
    pub fn tiles_in_plane(&self, z: usize) -> Range<usize> {
        let first = |layer: usize| match &self.layout {
            Some(layout) => layout.tiles.partition_point(|tile| tile[2] < layer),
            None => layer * self.tiles_along(0) * self.tiles_along(1),
        };
        first((z - PAD) / TILE)..first((z - PAD) / TILE + 1)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use glam::DVec3;

    use super::*;
    use crate::grid::Field;

    #[test]
    fn the_loop_gives_each_cell_its_own_values_once_and_leaves_the_ghosts() {
        for size in [[17, 8, 9], [1, 1, 1], [7, 1, 24], [40, 35, 30]] {
            let grid = Grid::dense(size, DVec3::ZERO, 1.0);
            let [mut visits, mut indices] = [0; 2].map(|_| Field::new(&grid, 0));
            grid.for_tiles([&mut visits, &mut indices], |cells, [visits, indices]| {
                cells.zip(indices).for_each(|(cell, index)| *index = cell);
                visits.iter_mut().for_each(|visits| *visits += 1);
            });
            for cell in 0..grid.len() {
                assert_eq!([visits[cell], indices[cell]], if grid.contains(cell) { [1, cell] } else { [0, 0] });
            }
        }
    }

    #[test]
    fn tiles_hold_each_cell_once() {
        for size in [[17, 8, 9], [1, 1, 1], [7, 1, 24]] {
            let (grid, mut places) = (Grid::dense(size, DVec3::ZERO, 1.0), BTreeSet::new());
            for index in 0..grid.tile_count() {
                let tile = grid.tile(index);
                for at in tile.row_starts().flat_map(|[_, y, z]| tile.spans[0].clone().map(move |x| [x, y, z])) {
                    assert!(grid.contains(grid.index(at)) && grid.tiles_in_plane(at[2]).contains(&index));
                    assert!(grid.tile_at(at) == Some(index) && Tile::place(at) < TILE_CELLS);
                    assert!(places.insert((index, Tile::place(at))));
                }
            }
            assert_eq!(places.len(), grid.cell_count());
        }
    }
}
