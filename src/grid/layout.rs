//! Where a sparse grid keeps its values.
//!
//! A field holds the fine tiles and a halo of four cells around them, and then one node for each tile of the domain. The
//! first part is whole blocks of 8³ cells, which are half a tile off the tiles. Its cells keep the order that they have in
//! a dense field, so rows are as long as the fine tiles are wide, and lists of cells sort alike.

use std::ops::Range;

use rayon::prelude::*;

use super::{Grid, PAD, TILE, TileSet};

/// What a lattice coordinate gains to count from the first block.
pub(super) const SHIFT: usize = TILE / 2 - PAD;

pub(super) const NONE: u32 = u32::MAX;

/// A block's first cell, or [`NONE`], and its index steps along y and z.
#[derive(Clone, Copy, Debug)]
pub(super) struct Block {
    pub first: u32,
    pub row: u32,
    pub plane: u32,
}

/// The eight cells of one row of a block.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Strip {
    /// Index steps down and up y, then z. They are 0 where nothing is stored.
    pub steps: [u32; 4],
    /// Its first cell's lattice coordinates plus [`SHIFT`].
    pub at: [u16; 3],
    /// A bit for each cell that lies in a coarse tile.
    pub halo: u8,
    /// A bit for each cell around which a cubic stencil is stored.
    pub whole: u8,
}

/// The face between a fine tile and a coarse one.
#[derive(Clone, Debug)]
pub struct Seam {
    /// The coarse tile's node.
    pub node: usize,
    pub axis: usize,
    /// Whether the coarse tile is the higher of the two.
    pub high: bool,
    /// The fine cells along it, in memory order.
    pub cells: Vec<u32>,
}

#[derive(Debug)]
pub struct Layout {
    pub(super) fine: TileSet,
    /// Each tile's place among the fine ones, or [`NONE`].
    pub(super) slots: Vec<u32>,
    /// The fine tiles, x fastest.
    pub(super) tiles: Vec<[usize; 3]>,
    pub(super) block_counts: [usize; 3],
    pub(super) blocks: Vec<Block>,
    pub(super) strips: Vec<Strip>,
    /// Where each plane starts, and the last ends. Those of the nodes follow those of the cells.
    pub(super) planes: Vec<usize>,
    /// For each row of tiles, the x of the cells in its fine ones.
    pub(super) spans: Vec<Vec<Range<usize>>>,
    /// For each plane, its rows of fine cells or of coarse tiles' nodes.
    pub(super) rows: Vec<Vec<Range<u32>>>,
    /// The nodes, as a dense grid that starts at `first_node`.
    pub(super) nodes: Grid,
    pub(super) first_node: usize,
    pub(super) seams: Vec<Seam>,
    /// For each side of the domain, its fine cells in memory order, and the nodes of its coarse tiles.
    pub(super) sides: [[Vec<u32>; 2]; 6],
    /// For each side, the first cells of its ghosts and of their images: single cells along x, and strips otherwise.
    pub(super) mirrors: [Vec<[u32; 2]>; 6],
}

impl Layout {
    pub(super) fn new(grid: &Grid, fine: TileSet) -> Self {
        let (stored, tiles): (_, Vec<_>) = (fine.blocks(), fine.iter().collect());
        let (blocks, mut planes) = place_blocks(&stored);
        let first_node = planes[planes.len() - 1];
        // The planes beyond the ghosts count with the outermost ghosts.
        planes.drain(1..=SHIFT);
        planes.truncate(grid.padded()[2]);
        let nodes = Grid::dense(fine.counts, grid.origin, grid.dx * TILE as f64);
        planes.extend((0..=nodes.padded()[2]).map(|z| first_node + nodes.plane(z).start));
        let mut numbers = 0..;
        let slots = fine.is_member.iter().map(|&is_fine| is_fine.then(|| numbers.next()).flatten().unwrap_or(NONE));
        let spans = fine.is_member.chunks(fine.counts[0]).map(|row| {
            let cells = |tiles: Range<usize>| PAD + tiles.start * TILE..PAD + grid.size[0].min(tiles.end * TILE);
            stretches(row, true).map(cells).collect()
        });
        let mut layout = Self {
            slots: slots.collect(),
            spans: spans.collect(),
            block_counts: stored.counts,
            strips: Vec::new(),
            rows: Vec::new(),
            seams: Vec::new(),
            sides: Default::default(),
            mirrors: Default::default(),
            fine,
            tiles,
            blocks,
            planes,
            nodes,
            first_node,
        };
        layout.strips = layout.find_strips(grid, &stored);
        layout.rows = (0..layout.planes.len() - 1).into_par_iter().map(|z| layout.find_rows(grid, z)).collect();
        layout.seams = layout.tiles.par_iter().flat_map_iter(|&tile| layout.find_seams(grid, tile)).collect();
        layout.sides = std::array::from_fn(|side| layout.find_side(grid, side / 2, side % 2 == 1));
        layout.mirrors = std::array::from_fn(|side| layout.find_mirrors(grid, &stored, side / 2, side % 2 == 1));
        layout
    }

    /// The cell at lattice coordinates plus [`SHIFT`], if it is stored.
    #[inline(always)]
    fn stored(&self, [x, y, z]: [usize; 3]) -> Option<usize> {
        let [row, rows, _] = self.block_counts;
        let Block { first, row, plane } = self.blocks[x / TILE + row * (y / TILE + rows * (z / TILE))];
        (first != NONE).then(|| first as usize + x % TILE + y % TILE * row as usize + z % TILE * plane as usize)
    }

    /// A cell that is not stored has its tile's node.
    #[inline(always)]
    pub(super) fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        match self.stored([x + SHIFT, y + SHIFT, z + SHIFT]) {
            Some(cell) => cell,
            None => self.node_at([x, y, z]),
        }
    }

    /// The node of the tile that is nearest to a cell.
    #[inline(never)]
    pub(super) fn node_at(&self, at: [usize; 3]) -> usize {
        self.node([0, 1, 2].map(|axis| (at[axis].saturating_sub(PAD) / TILE).min(self.fine.counts[axis] - 1)))
    }

    #[inline(always)]
    pub(super) fn node(&self, [x, y, z]: [usize; 3]) -> usize {
        let [_, row, plane] = self.nodes.strides();
        self.first_node + (x + PAD) + (y + PAD) * row + (z + PAD) * plane
    }

    /// The index step from a cell or a node to the next along y or z.
    #[inline(always)]
    pub(super) fn step(&self, cell: usize, axis: usize, high: bool) -> usize {
        match self.strips.get(cell / TILE) {
            Some(strip) => strip.steps[(2 * axis - 2 + usize::from(high)) % 4] as usize,
            None => self.nodes.strides()[axis],
        }
    }

    fn find_strips(&self, grid: &Grid, stored: &TileSet) -> Vec<Strip> {
        let (mut strips, blocks): (_, Vec<_>) =
            (vec![Strip::default(); self.first_node / TILE], stored.iter().collect());
        let (mut rest, mut layers) = (&mut strips[..], Vec::new());
        for layer in blocks.chunk_by(|a, b| a[2] == b[2]) {
            layers.push((layer, rest.split_off_mut(..layer.len() * TILE * TILE).expect("the blocks were counted")));
        }
        layers.into_par_iter().for_each(|(layer, strips)| {
            let first = self.stored(layer[0].map(|at| at * TILE)).expect("it is a stored block");
            for &block in layer {
                self.describe_block(grid, stored, block, |cell, strip| strips[(cell - first) / TILE] = strip);
            }
        });
        strips
    }

    fn describe_block(&self, grid: &Grid, stored: &TileSet, block: [usize; 3], mut put: impl FnMut(usize, Strip)) {
        // A stencil reaches one cell down and two up: into the blocks on one side at most.
        let reached = |axis: usize, place: usize| match place {
            0 => block[axis].wrapping_sub(1),
            place if place >= TILE - 2 => block[axis] + 1,
            _ => block[axis],
        };
        let whole = [0, 1, TILE - 1].map(|z| {
            [0, 1, TILE - 1].map(|y| {
                let [ys, zs] = [[block[1], reached(1, y)], [block[2], reached(2, z)]];
                let is_stored = |x: usize| (0..4).all(|k| stored.contains([x, ys[k % 2], zs[k / 2]]));
                let [low, own, high] = [0, 1, TILE - 1].map(|x| u8::from(is_stored(reached(0, x))));
                own * (low | 0x3e | (high * 0xc0))
            })
        });
        let class = |place: usize| usize::from(place > 0) + usize::from(place >= TILE - 2);
        let tile = |axis: usize, at: usize| {
            let cell = at.wrapping_sub(SHIFT + PAD);
            (cell < grid.size[axis]).then_some(cell / TILE)
        };
        let xs: [_; TILE] = std::array::from_fn(|x| tile(0, block[0] * TILE + x));
        for (y, z) in (0..TILE * TILE).map(|row| (row % TILE, row / TILE)) {
            let at = [block[0] * TILE, block[1] * TILE + y, block[2] * TILE + z];
            let cell = self.stored(at).expect("it is a stored block");
            let steps = std::array::from_fn(|side| {
                let (mut next, axis) = (at, 1 + side / 2);
                next[axis] = if side % 2 == 1 { at[axis] + 1 } else { at[axis].wrapping_sub(1) };
                let next = (next[axis] < stored.counts[axis] * TILE).then(|| self.stored(next)).flatten();
                next.map_or(0, |next| next.abs_diff(cell) as u32)
            });
            let halo = tile(1, at[1]).zip(tile(2, at[2])).map_or(0, |(y, z)| {
                (0..TILE).map(|k| u8::from(xs[k].is_some_and(|x| !self.fine.contains([x, y, z]))) << k).sum()
            });
            put(cell, Strip { steps, at: at.map(|at| at as u16), halo, whole: whole[class(z)][class(y)] });
        }
    }

    fn find_rows(&self, grid: &Grid, z: usize) -> Vec<Range<u32>> {
        let ([width, depth, height], mut rows) = (self.fine.counts, Vec::new());
        let mut push = |first: usize, count: usize| rows.push(first as u32..(first + count) as u32);
        if grid.span(2).contains(&z) {
            for y in grid.span(1) {
                let spans = &self.spans[(y - PAD) / TILE + depth * ((z - PAD) / TILE)];
                spans.iter().for_each(|xs| push(self.index([xs.start, y, z]), xs.len()));
            }
        } else if let Some(z) = z.checked_sub(grid.padded()[2] + PAD).filter(|&z| z < height) {
            for (y, row) in self.fine.is_member.chunks(width).skip(z * depth).take(depth).enumerate() {
                stretches(row, false).for_each(|xs| push(self.node([xs.start, y, z]), xs.len()));
            }
        }
        rows
    }

    fn find_seams(&self, grid: &Grid, tile: [usize; 3]) -> impl Iterator<Item = Seam> {
        (0..6).filter_map(move |side| {
            let (axis, high, mut next) = (side / 2, side % 2 == 1, tile);
            next[axis] = if high { tile[axis] + 1 } else { tile[axis].wrapping_sub(1) };
            (next[axis] < self.fine.counts[axis] && !self.fine.contains(next)).then(|| {
                let cells = grid.tile_box(tile).side(axis, high).cells().map(|at| self.index(at) as u32);
                Seam { node: self.node(next), axis, high, cells: cells.collect() }
            })
        })
    }

    fn find_side(&self, grid: &Grid, axis: usize, high: bool) -> [Vec<u32>; 2] {
        let (mut cells, mut nodes) = (Vec::new(), Vec::new());
        for tile in grid.tiles_at_side(axis, high) {
            if self.fine.contains(tile) {
                cells.extend(grid.tile_box(tile).side(axis, high).cells().map(|at| self.index(at) as u32));
            } else {
                nodes.push(self.node(tile) as u32);
            }
        }
        cells.sort_unstable();
        [cells, nodes]
    }

    fn find_mirrors(&self, grid: &Grid, stored: &TileSet, axis: usize, high: bool) -> Vec<[u32; 2]> {
        let (cells, mut pairs) = (grid.size[axis], Vec::new());
        for ghost in 0..PAD {
            let image = ghost.min(cells - 1);
            let ends =
                if high { [PAD + cells + ghost, PAD + cells - 1 - image] } else { [PAD - 1 - ghost, PAD + image] };
            for block in stored.iter().filter(|block| block[axis] == (ends[0] + SHIFT) / TILE) {
                for row in 0..if axis == 0 { TILE * TILE } else { TILE } {
                    let mut at = block.map(|at| at * TILE);
                    at[if axis == 1 { 2 } else { 1 }] += row % TILE;
                    at[2] += row / TILE;
                    let [to, from] = ends.map(|end| {
                        at[axis] = end + SHIFT;
                        self.stored(at)
                    });
                    pairs.extend(to.zip(from).map(|(to, from)| [to as u32, from as u32]));
                }
            }
        }
        pairs
    }
}

/// Each block's place, and where each plane of cells starts and the last ends.
fn place_blocks(stored: &TileSet) -> (Vec<Block>, Vec<usize>) {
    let ([width, depth, _], mut blocks, mut planes) = (stored.counts, Vec::new(), vec![0]);
    let count = |blocks: &[bool]| blocks.iter().filter(|&&is_stored| is_stored).count();
    for layer in stored.is_member.chunks(width * depth) {
        let (start, plane) = (planes[planes.len() - 1], count(layer) * TILE * TILE);
        let mut first = start;
        for members in layer.chunks(width) {
            let row = count(members) * TILE;
            let mut firsts = (first as u32..).step_by(TILE);
            blocks.extend(members.iter().map(|&is_stored| Block {
                first: is_stored.then(|| firsts.next()).flatten().unwrap_or(NONE),
                row: row as u32,
                plane: plane as u32,
            }));
            first += row * TILE;
        }
        planes.extend((1..=TILE).map(|z| start + z * plane));
    }
    (blocks, planes)
}

/// The stretches of a row that hold a value.
fn stretches(row: &[bool], wanted: bool) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    row.chunk_by(|a, b| a == b).filter_map(move |run| {
        end += run.len();
        (run[0] == wanted).then_some(end - run.len()..end)
    })
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    /// With tiles cut short, a fine one in each far corner, and a ragged clump between.
    fn ragged() -> Grid {
        let grid = Grid::dense([43, 30, 37], DVec3::ZERO, 1.0);
        let mut tiles = TileSet::none(&grid);
        [[0, 0, 0], [5, 3, 4], [2, 1, 1], [3, 1, 1], [3, 2, 1], [3, 2, 2]].into_iter().for_each(|tile| tiles.add(tile));
        grid.with_fine_tiles(Some(tiles))
    }

    #[test]
    fn each_fine_cell_has_its_neighbours_and_its_stencil_in_memory_order() {
        let grid = ragged();
        assert_eq!(grid.cells().count(), 5 * 512 + 3 * 6 * 5);
        assert_eq!(grid.len(), grid.fine_tiles().unwrap().field_len());
        assert!(grid.cells().is_sorted_by_key(|cell| [2, 1, 0].map(|axis| grid.coordinates(cell)[axis])));
        for cell in grid.cells() {
            assert!(grid.is_fine(cell) && grid.has_stencil_at(cell) && grid.index(grid.coordinates(cell)) == cell);
            for (axis, high) in (0..6).map(|side| (side / 2, side % 2 == 1)) {
                let step = grid.centre(grid.beside(cell, axis, high)) - grid.centre(cell);
                assert_eq!(step, glam::Vec3A::AXES[axis] * if high { 1.0 } else { -1.0 });
            }
        }
    }

    #[test]
    fn the_seams_are_the_faces_between_fine_cells_and_the_halo() {
        let grid = ragged();
        let faces = grid.cells().flat_map(|cell| (0..6).map(move |side| (cell, side / 2, side % 2 == 1)));
        let mut expected: Vec<_> =
            faces.filter(|&(cell, axis, high)| !grid.is_fine(grid.beside(cell, axis, high))).collect();
        let seams = grid.seams().iter();
        let mut found: Vec<_> =
            seams.flat_map(|it| it.cells.iter().map(|&cell| (cell as usize, it.axis, it.high))).collect();
        expected.sort_unstable();
        found.sort_unstable();
        assert_eq!(found, expected);
    }

    #[test]
    fn a_field_keeps_its_values_in_another_layout() {
        let (grid, dense) = (ragged(), ragged().with_fine_tiles(None));
        let mut whole = crate::grid::Field::new(&dense, [0; 3]);
        dense.update(&mut whole, |cell, value| *value = dense.coordinates(cell));
        let back = dense.transferred(&grid, &grid.transferred(&dense, &whole, [0; 3]), [0; 3]);
        for at in dense.cells().map(|cell| dense.coordinates(cell)) {
            let tile = Grid::tile_holding(at);
            assert_eq!(back[dense.index(at)], if grid.is_fine_tile(tile) { at } else { grid.tile_box(tile).middle() });
        }
    }
}
