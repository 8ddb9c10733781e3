//! A system seen node by node, as coarsening by parts needs it.

use crate::linear::level::Level;
use crate::linear::system::System;

pub trait Edges: System {
    /// Calls `visit(j, c)` for each unknown that a node conducts to, and returns its coefficient to all that is fixed.
    fn edges(&self, node: usize, visit: impl FnMut(usize, f32)) -> f32;

    /// [`Edges::edges`] of the nodes of one aggregate, with each neighbour's `parent`. Edges between them may be left out.
    #[inline(always)]
    fn edges_around(&self, nodes: &[u32], parent: &[u32], mut visit: impl FnMut(u32, f64)) -> f32 {
        let mut added_diagonal = 0.0;
        for &node in nodes {
            added_diagonal += self.edges(node as usize, |next, coefficient| visit(parent[next], coefficient.into()));
        }
        added_diagonal
    }

    /// Brings what is known of some aggregates into the cache, given the first node of each.
    #[inline(always)]
    fn fetch(&self, _firsts: impl Iterator<Item = usize>, _parent: &[u32]) {}
}

/// The corners on each side of a cube of eight cells: low x, high x, low y, and so on.
const SIDES: [[usize; 4]; 6] = [[0, 2, 4, 6], [1, 3, 5, 7], [0, 1, 4, 5], [2, 3, 6, 7], [0, 1, 2, 3], [4, 5, 6, 7]];

impl Edges for Level {
    /// The blocks of a tile lie in 64 rows, which no prefetcher follows. Here their loads overlap, as nothing waits for them.
    #[inline(always)]
    fn fetch(&self, firsts: impl Iterator<Item = usize>, parent: &[u32]) {
        let ([x, y, z], mut last, mut bits) = (&self.coefficient, 0, 0);
        for first in firsts.filter(|&first| std::mem::replace(&mut last, first) + 2 != first) {
            for row in self.grid.cube_rows(first) {
                bits ^= x[row].to_bits() ^ y[row].to_bits() ^ z[row].to_bits() ^ self.inverse[row].to_bits();
                bits ^= parent.get(row).copied().unwrap_or(0);
            }
        }
        std::hint::black_box(bits);
    }

    #[inline(always)]
    fn edges(&self, cell: usize, mut visit: impl FnMut(usize, f32)) -> f32 {
        let (mut added_diagonal, mut has_gap) = (self.added_diagonal.get(cell).copied().unwrap_or(0.0), false);
        for (axis, faces) in self.coefficient.iter().enumerate() {
            let (below, above) = (self.grid.below(cell, axis), self.grid.above(cell, axis));
            for (next, coefficient) in [(below, faces[cell]), (above, faces[above])] {
                has_gap |= coefficient == 0.0;
                if self.inverse[next] == 0.0 {
                    added_diagonal += coefficient;
                } else if coefficient > 0.0 {
                    visit(next, coefficient);
                }
            }
        }
        if has_gap {
            added_diagonal += self.edges_at_seams(cell, &mut visit);
        }
        added_diagonal
    }

    #[inline(always)]
    fn edges_around(&self, cells: &[u32], parent: &[u32], mut visit: impl FnMut(u32, f64)) -> f32 {
        let Ok(cube) = <&[u32; 8]>::try_from(cells) else {
            let mut visit = |next: usize, coefficient: f32| visit(parent[next], coefficient.into());
            return cells.iter().map(|&cell| self.edges(cell as usize, &mut visit)).sum();
        };
        let mut added_diagonal = cube.iter().filter_map(|&cell| self.added_diagonal.get(cell as usize)).sum();
        let mut gaps = 0u8;
        let [a, b, c, d] = [0, 2, 4, 6].map(|k| cube[k] as usize);
        let (grid, pairs) = (&self.grid, |first: usize, second: usize| [first, first + 1, second, second + 1]);
        let (west, east) = ([a, b, c, d], [a + 2, b + 2, c + 2, d + 2]);
        let (north, up) = (pairs(grid.above(b, 1), grid.above(d, 1)), pairs(grid.above(c, 2), grid.above(d, 2)));
        // For each side, its faces and the cells beyond them.
        let sides = [
            (west, [a - 1, b - 1, c - 1, d - 1]),
            (east, east),
            (pairs(a, c), pairs(grid.below(a, 1), grid.below(c, 1))),
            (north, north),
            (pairs(a, b), pairs(grid.below(a, 2), grid.below(b, 2))),
            (up, up),
        ];
        for (side, (&([i, j, k, l], beyond), corners)) in sides.iter().zip(SIDES).enumerate() {
            let (all, other) = (&self.coefficient[side / 2][..], parent[beyond[0]]);
            let [i, j, k, l] = [all[i], all[j], all[k], all[l]];
            let is_one = (parent[beyond[1]] == other) & (parent[beyond[2]] == other) & (parent[beyond[3]] == other);
            if is_one & (i > 0.0) & (j > 0.0) & (k > 0.0) & (l > 0.0) & (self.inverse[beyond[0]] > 0.0) {
                visit(other, (f64::from(i) + f64::from(j)) + (f64::from(k) + f64::from(l)));
                continue;
            }
            for ((face, next), corner) in [i, j, k, l].into_iter().zip(beyond).zip(corners) {
                gaps |= u8::from(face == 0.0) << corner;
                if self.inverse[next] == 0.0 {
                    added_diagonal += face;
                } else if face > 0.0 {
                    visit(parent[next], face.into());
                }
            }
        }
        let mut visit = |next: usize, coefficient: f32| visit(parent[next], coefficient.into());
        // Eight nodes are a cube of coarse tiles, so like cells they have no seam among them.
        for k in (0..8).filter(|k| gaps >> k & 1 != 0) {
            added_diagonal += self.edges_at_seams(cube[k] as usize, &mut visit);
        }
        added_diagonal
    }
}

impl Level {
    #[inline(always)]
    fn edges_at_seams(&self, cell: usize, visit: &mut impl FnMut(usize, f32)) -> f32 {
        let mut added_diagonal = 0.0;
        if self.seams.ends_at(cell) {
            self.seams.edges(&self.grid, cell, |next, coefficient| match self.inverse[next] > 0.0 {
                true => visit(next, coefficient),
                false => added_diagonal += coefficient,
            });
        }
        added_diagonal
    }
}
