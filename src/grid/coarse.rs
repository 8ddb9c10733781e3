//! The coarse tiles of a sparse grid: their nodes, their seams with fine tiles, and the halo.
//!
//! A dense grid has none of these, so every loop here is empty on it.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::layout::{Layout, SHIFT, Seam, Strip};
use super::{Field, Grid, PAD, TILE, TileSet};

impl Grid {
    /// The same lattice with these tiles fine, or with all of them.
    pub fn with_fine_tiles(&self, tiles: Option<TileSet>) -> Self {
        let dense = Self::dense(self.size, self.origin, self.dx);
        Self { layout: tiles.map(|tiles| Arc::new(Layout::new(&dense, tiles))), ..dense }
    }

    /// None if the grid is dense.
    pub fn fine_tiles(&self) -> Option<&TileSet> {
        self.layout.as_ref().map(|layout| &layout.fine)
    }

    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        self.layout.is_some()
    }

    #[inline(always)]
    pub fn is_fine_tile(&self, tile: [usize; 3]) -> bool {
        self.layout.as_ref().is_none_or(|layout| layout.fine.contains(tile))
    }

    /// Whether a cell is neither in the halo nor a node.
    #[inline(always)]
    pub fn is_fine(&self, cell: usize) -> bool {
        let Some(layout) = &self.layout else { return true };
        layout.strips.get(cell / TILE).is_some_and(|strip| strip.halo >> (cell % TILE) & 1 == 0)
    }

    /// Whether the cells from one below a cell to two above it are stored, along every axis.
    #[inline(always)]
    pub fn has_stencil_at(&self, cell: usize) -> bool {
        let Some(layout) = &self.layout else { return true };
        layout.strips.get(cell / TILE).is_some_and(|strip| strip.whole >> (cell % TILE) & 1 != 0)
    }

    /// How many cells from `at` on along an axis are known not to be stored. They are at least four from any fine one.
    #[inline(always)]
    pub fn gap_ahead(&self, at: [usize; 3], axis: usize) -> usize {
        if self.is_node(self.index(at)) { TILE - (at[axis] + SHIFT) % TILE } else { 0 }
    }

    /// Where the nodes start in a field.
    #[inline(always)]
    pub fn first_node(&self) -> usize {
        self.layout.as_ref().map_or_else(|| self.len(), |layout| layout.first_node)
    }

    #[inline(always)]
    pub fn is_node(&self, cell: usize) -> bool {
        self.layout.as_ref().is_some_and(|layout| cell >= layout.first_node)
    }

    /// The nodes as a dense grid, whose fields are the ends of this one's.
    pub fn nodes(&self) -> Option<&Grid> {
        self.layout.as_ref().map(|layout| &layout.nodes)
    }

    /// A tile's node. Fine tiles have one too, for their mean velocity.
    #[inline(always)]
    pub fn node(&self, tile: [usize; 3]) -> usize {
        self.layout.as_ref().expect("only a sparse grid has nodes").node(tile)
    }

    pub fn tile_of_node(&self, node: usize) -> [usize; 3] {
        let layout = self.layout.as_ref().expect("only a sparse grid has nodes");
        layout.nodes.coordinates(node - layout.first_node).map(|at| at.wrapping_sub(PAD))
    }

    pub fn seams(&self) -> &[Seam] {
        self.layout.as_ref().map_or(&[], |layout| &layout.seams)
    }

    /// The nodes of the coarse tiles.
    pub fn coarse_nodes(&self) -> impl Iterator<Item = usize> {
        (self.span(2).end..self.plane_count()).flat_map(|z| self.rows(z)).flatten()
    }

    /// Those along one of the domain's six sides.
    pub fn coarse_side(&self, axis: usize, high: bool) -> impl Iterator<Item = usize> {
        let nodes = self.layout.as_ref().map_or(&[][..], |layout| &layout.sides[2 * axis + usize::from(high)][1]);
        nodes.iter().map(|&node| node as usize)
    }

    /// Calls `visit(node, tile, values)` for every tile, fine or coarse.
    pub fn update_nodes<T: Send, const N: usize>(
        &self,
        fields: [&mut [T]; N],
        visit: impl Fn(usize, [usize; 3], [&mut T; N]) + Sync,
    ) {
        let Some(Layout { nodes, first_node, .. }) = self.layout.as_deref() else { return };
        nodes.for_tiles(fields.map(|field| &mut field[*first_node..]), |row, mut values| {
            let [_, y, z] = nodes.coordinates(row.start).map(|at| at - PAD);
            for (x, node) in row.enumerate() {
                visit(first_node + node, [x, y, z], values.each_mut().map(|values| &mut values[x]));
            }
        });
    }

    /// Calls `fill(the nodes' values, node, lattice coordinates, values)` for each stretch of the halo within one tile.
    pub fn update_halo<T: Send + Sync>(
        &self,
        field: &mut [T],
        fill: impl Fn(&[T], usize, [usize; 3], &mut [T]) + Sync,
    ) {
        let Some(layout) = &self.layout else { return };
        let (cells, nodes) = field.split_at_mut(layout.first_node);
        let parts = cells.par_chunks_mut(1024 * TILE).zip(layout.strips.par_chunks(1024));
        parts.for_each(|(cells, strips)| {
            for (cells, strip) in cells.chunks_exact_mut(TILE).zip(strips).filter(|entry| entry.1.halo != 0) {
                for x in [0, TILE / 2].into_iter().filter(|x| strip.halo >> x & 1 != 0) {
                    let [start, y, z] = strip.at.map(usize::from);
                    let at = [start + x - SHIFT, y - SHIFT, z - SHIFT];
                    let count = (strip.halo >> x & 15).count_ones() as usize;
                    fill(nodes, layout.node(Self::tile_holding(at)), at, &mut cells[x..x + count]);
                }
            }
        });
    }

    /// Zeroes the strips that reach out of the domain. They hold more cells than the ghosts, which nothing else would set.
    pub fn clear_outside<T: Zeroable + Copy + Send>(&self, field: &mut [T]) {
        let Some(layout) = &self.layout else { return };
        let is_inside = |axis: usize, at: u16| usize::from(at).wrapping_sub(SHIFT + PAD) < self.size[axis];
        let strips = field.par_chunks_exact_mut(TILE).zip(&layout.strips).with_min_len(4096);
        strips.for_each(|(cells, &Strip { at: [x, y, z], .. })| {
            if !(is_inside(0, x) && is_inside(0, x + TILE as u16 - 1) && is_inside(1, y) && is_inside(2, z)) {
                cells.fill(T::zeroed());
            }
        });
    }

    /// Gives each cell of the halo the value of its tile's node.
    pub fn fill_halo<T: Copy + Send + Sync>(&self, field: &mut [T]) {
        let first = self.first_node();
        self.update_halo(field, |nodes, node, _, values| values.fill(nodes[node - first]));
    }

    /// A field of another layout of this lattice, on this one. A tile that becomes fine is filled with its node's value,
    /// and a node takes that of the middle of a tile that was fine. Ghosts and the halo hold `rest`.
    pub fn transferred<T: Copy + Send + Sync>(&self, from: &Grid, old: &[T], rest: T) -> Field<T> {
        if old.is_empty() {
            return Field::default();
        }
        let mut field = Field::new(self, rest);
        self.for_tiles([&mut field], |cells, [values]| {
            let [x, y, z] = self.coordinates(cells.start);
            for (values, x) in values.chunks_mut(TILE).zip((x..).step_by(TILE)) {
                match Self::tile_holding([x, y, z]) {
                    tile if !from.is_fine_tile(tile) => values.fill(old[from.node(tile)]),
                    _ => values.copy_from_slice(&old[from.index([x, y, z])..][..values.len()]),
                }
            }
        });
        self.update_nodes([&mut field], |_, tile, [value]| {
            let is_fine = from.is_fine_tile(tile);
            *value = old[if is_fine { from.index(self.tile_box(tile).middle()) } else { from.node(tile) }];
        });
        field
    }

    /// The x of the fine cells in a row. A row of ghosts counts as the nearest row of the domain.
    #[inline(always)]
    pub fn fine_spans(&self, y: usize, z: usize) -> impl Iterator<Item = Range<usize>> {
        let tile = |axis: usize, at: usize| at.saturating_sub(PAD).min(self.size[axis] - 1) / TILE;
        let spans = self.layout.as_ref().map(|layout| &layout.spans[tile(1, y) + layout.fine.counts[1] * tile(2, z)]);
        (0..spans.map_or(1, Vec::len)).map(move |k| spans.map_or_else(|| self.span(0), |spans| spans[k].clone()))
    }

    /// Their parts within `xs`. Those at a side reach into the ghosts.
    #[inline(always)]
    pub fn fine_within(&self, xs: Range<usize>, y: usize, z: usize) -> impl Iterator<Item = Range<usize>> {
        let parts = self.fine_spans(y, z).map(move |span| {
            let start = if span.start == PAD { xs.start } else { span.start.max(xs.start) };
            start..if span.end == PAD + self.size[0] { xs.end } else { span.end.min(xs.end) }
        });
        parts.filter(|part| !part.is_empty())
    }

    /// The same, as cells.
    #[inline(always)]
    pub fn cells_within(&self, xs: Range<usize>, y: usize, z: usize) -> impl Iterator<Item = Range<usize>> {
        self.fine_within(xs, y, z).map(move |xs| {
            let first = self.index([xs.start, y, z]);
            first..first + xs.len()
        })
    }
}
