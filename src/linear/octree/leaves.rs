//! The finite-volume system on the leaves.
//!
//! A face conducts its area over the distance between the centres: for a small leaf against a large one, two thirds
//! of what it would to its like. Those centres are offset sideways, so a sideways gradient would drive a false flow
//! from one small leaf to its sibling through the large one. The face between the siblings conducts that much less.
//! The system is then symmetric, and exact for a linear pressure such as that of still water.

use crate::grid::{Grid, PAD, Stencil};
use crate::linear::level::{Level, children};
use crate::linear::network::{Network, Place, Row, in_key_order};

use super::tiles::{Tiles, present_children};

const ACROSS_LEVELS: f32 = 2.0 / 3.0;

#[derive(Clone, Copy)]
pub struct Leaf {
    /// Its index in the fields of its level: a cell or a tile.
    pub index: u32,
    /// The tile of the next level that it is in, and which child of that it is. Unused on the top level.
    parent: u32,
    child: u8,
    /// 0 for a cell.
    pub level: u8,
}

/// The leaves that hold unknowns, depth first.
#[derive(Default)]
pub struct Leaves {
    pub list: Vec<Leaf>,
    /// For each level of tiles a field: the first leaf in each tile that is, or is split into, leaves.
    pub first: Vec<Vec<u32>>,
}

/// The tiles and the cells under them.
#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub cells: &'a Level,
    pub stack: &'a [Tiles],
}

impl Tree<'_> {
    #[inline(always)]
    fn grid(&self, level: usize) -> &Grid {
        if level == 0 { &self.cells.grid } else { &self.stack[level - 1].grid }
    }

    /// The indices of a tile's children.
    #[inline(always)]
    pub fn children_of(&self, level: usize, at: [usize; 3]) -> [usize; 8] {
        let grid = self.grid(level - 1);
        Stencil::cube(grid.index(at.map(|at| children(at).start)), grid.strides())
    }
}

impl Leaves {
    /// Also returns their places.
    pub fn find(&mut self, tree: Tree) -> Vec<Place> {
        let mut places = Vec::with_capacity(self.list.len() * 9 / 8);
        self.list.clear();
        self.first.resize_with(tree.stack.len(), Vec::new);
        self.first.iter_mut().zip(tree.stack).for_each(|(first, tiles)| first.resize(tiles.grid.len(), 0));
        let (level, top) = (tree.stack.len() as u8, &tree.stack[tree.stack.len() - 1]);
        in_key_order(top.grid.size, |key, at| {
            let at = at.map(|at| at + PAD);
            if top.occupied[top.grid.index(at)] != 0 {
                self.visit(
                    tree,
                    Leaf { index: top.grid.index(at) as u32, parent: 0, child: 0, level },
                    key,
                    at,
                    &mut places,
                );
            }
        });
        places
    }

    /// Lists a tile, or the leaves in it.
    fn visit(&mut self, tree: Tree, tile: Leaf, key: u64, at: [usize; 3], places: &mut Vec<Place>) {
        let (level, index) = (usize::from(tile.level), tile.index as usize);
        let tiles = &tree.stack[level - 1];
        self.first[level - 1][index] = self.list.len() as u32;
        if tiles.is_split[index] == 0 {
            places.push(Place { key: key << (3 * level), level: tile.level });
            return self.list.push(tile);
        }
        for (k, child) in tree.children_of(level, at).into_iter().enumerate() {
            let child = Leaf { index: child as u32, parent: tile.index, child: k as u8, level: tile.level - 1 };
            let key = key << 3 | k as u64;
            if tiles.occupied[index] >> k & 1 == 0 {
                continue;
            } else if level == 1 {
                places.push(Place { key, level: 0 });
                self.list.push(child);
            } else {
                let at = std::array::from_fn(|axis| children(at[axis]).start + (k >> axis & 1));
                self.visit(tree, child, key, at, places);
            }
        }
    }

    pub fn network(&self, tree: Tree, places: Vec<Place>) -> Network {
        let present = present_children(&tree.cells.grid);
        Network::new(places, |(), node, row| match self.list[node] {
            leaf if leaf.level == 0 => self.describe_cell(tree, leaf, row),
            leaf => self.describe_tile(tree, present, leaf, row),
        })
    }

    /// Along an axis a leaf has a sibling on one side. This gives the tile beyond its parent on the other, and whether
    /// that is a leaf.
    #[inline(always)]
    fn beyond(tree: Tree, leaf: Leaf) -> [(usize, bool); 3] {
        let Some(tiles) = tree.stack.get(usize::from(leaf.level)) else { return [(0, false); 3] };
        let (parent, strides) = (leaf.parent as usize, tiles.grid.strides());
        std::array::from_fn(|axis| {
            let tile = if leaf.child >> axis & 1 == 0 { parent - strides[axis] } else { parent + strides[axis] };
            (tile, (tiles.is_split[tile] == 0) & (tiles.occupied[tile] != 0))
        })
    }

    /// Lists a cell's edges, and returns its leak.
    #[inline(always)]
    fn describe_cell(&self, tree: Tree, leaf: Leaf, row: &mut Row) -> f32 {
        let (beyond, occupied, first) = (Self::beyond(tree, leaf), &tree.stack[0].occupied, &self.first[0]);
        let (cell, strides, mut leak) = (leaf.index as usize, tree.cells.grid.strides(), 0.0);
        for (axis, (outer, is_larger)) in beyond.into_iter().enumerate() {
            let (faces, side) = (&tree.cells.conductance[axis], usize::from(leaf.child >> axis & 1));
            let mirror = 1u8 << (leaf.child ^ 1 << axis);
            let mut link = |tile: usize, is_larger: bool, conductance: f32| {
                if occupied[tile] & mirror == 0 {
                    leak += conductance;
                } else if conductance > 0.0 {
                    let before = if is_larger { 0 } else { occupied[tile] & (mirror - 1) };
                    row.push(first[tile] + before.count_ones(), conductance);
                }
            };
            link(leaf.parent as usize, false, sibling_share(beyond, axis) * faces[cell + (1 - side) * strides[axis]]);
            link(outer, is_larger, if is_larger { ACROSS_LEVELS } else { 1.0 } * faces[cell + side * strides[axis]]);
        }
        leak
    }

    /// Lists the edges of a larger leaf, all of whose neighbours are plain. It has no leak.
    #[inline(always)]
    fn describe_tile(&self, tree: Tree, present: u8, leaf: Leaf, row: &mut Row) -> f32 {
        let (level, beyond) = (usize::from(leaf.level), Self::beyond(tree, leaf));
        let (tiles, first, own) = (&tree.stack[level - 1], &self.first[level - 1], leaf.index as usize);
        let conductance = tiles.conductance[own];
        for (axis, step) in tiles.grid.strides().into_iter().enumerate() {
            for (side, next) in [(0, own - step), (1, own + step)] {
                let is_sibling = leaf.child >> axis & 1 != side;
                if tiles.occupied[next] == 0 {
                    continue;
                } else if !is_sibling && beyond[axis].1 {
                    row.push(self.first[level][beyond[axis].0], ACROSS_LEVELS * conductance);
                } else if tiles.is_split[next] == 0 {
                    row.push(first[next], if is_sibling { sibling_share(beyond, axis) } else { 1.0 } * conductance);
                } else {
                    let each = ACROSS_LEVELS * (4.0 / present.count_ones() as f32 * conductance);
                    let below = (level > 1).then(|| tree.children_of(level, tiles.grid.coordinates(next)));
                    for k in (0..8u8).filter(|k| present >> k & 1 != 0 && k >> axis & 1 != side) {
                        let cell = || first[next] + (present & ((1 << k) - 1)).count_ones();
                        row.push(below.map_or_else(cell, |below| self.first[level - 2][below[usize::from(k)]]), each);
                    }
                }
            }
        }
        0.0
    }
}

/// What is left of the face between two siblings, after the larger leaves that they both touch.
#[inline(always)]
fn sibling_share(beyond: [(usize, bool); 3], axis: usize) -> f32 {
    1.0 - 0.5 * ACROSS_LEVELS * f32::from(u8::from(beyond[(axis + 1) % 3].1) + u8::from(beyond[(axis + 2) % 3].1))
}
