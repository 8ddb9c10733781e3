//! Sums on a coarse lattice of quadratic B-splines, kept apart by a key.
//!
//! The splines add up to one everywhere, so what is deposited is kept exactly. They are smooth and several cells wide, so
//! the sums hardly depend on where a shape lies in its cells.

use std::collections::HashMap;
use std::ops::{AddAssign, Mul};

use foldhash::fast::FixedState;
use glam::{UVec3, Vec3A};

use super::Grid;

/// Cells from node to node. A spline reaches one and a half times as far.
pub const SPLINE_SPACING: usize = 3;

const NONE: u32 = u32::MAX;

/// The nodes that cover a grid.
#[derive(Clone, Copy, Debug, Default)]
pub struct SplineLattice {
    nodes: UVec3,
    bounds: [Vec3A; 2],
}

impl SplineLattice {
    pub fn over(grid: &Grid) -> Self {
        let nodes = UVec3::from(grid.size.map(|cells| (cells / SPLINE_SPACING + 3) as u32));
        Self { nodes, bounds: grid.bounds() }
    }

    /// The first of the 3³ nodes around a point, and their weights along the axes. A point outside counts as on a side.
    #[inline(always)]
    fn around(&self, point: Vec3A) -> (u32, [Vec3A; 3]) {
        let at = (point.max(self.bounds[0]).min(self.bounds[1]) - self.bounds[0]) * (1.0 / SPLINE_SPACING as f32);
        let first = at.as_uvec3().min(self.nodes - 3);
        let share = at - first.as_vec3a();
        let (low, high) = (0.5 * (1.0 - share) * (1.0 - share), 0.5 * share * share);
        (first.x + self.nodes.x * (first.y + self.nodes.y * first.z), [low, 1.0 - low - high, high])
    }

    #[inline(always)]
    fn node(&self, first: u32, k: usize) -> usize {
        (first + k as u32 % 3 + self.nodes.x * (k as u32 / 3 % 3 + self.nodes.y * (k as u32 / 9))) as usize
    }
}

/// What one task has deposited, in blocks of 3³ nodes.
pub struct Deposits<T> {
    lattice: SplineLattice,
    blocks: Vec<([u32; 2], [T; 27])>,
    places: HashMap<[u32; 2], usize, FixedState>,
    last: usize,
}

impl<T: Copy + Default + AddAssign + Mul<f32, Output = T>> Deposits<T> {
    pub fn new(lattice: SplineLattice) -> Self {
        Self {
            lattice,
            blocks: Vec::new(),
            places: HashMap::with_capacity_and_hasher(512, FixedState::default()),
            last: 0,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, key: u32, point: Vec3A, value: T) {
        let (first, weights) = self.lattice.around(point);
        if self.blocks.get(self.last).is_none_or(|block| block.0 != [key, first]) {
            self.last = *self.places.entry([key, first]).or_insert_with(|| {
                self.blocks.push(([key, first], [T::default(); 27]));
                self.blocks.len() - 1
            });
        }
        let plane: [T; 9] = std::array::from_fn(|k| value * (weights[k % 3].x * weights[k / 3].y));
        for (sums, weight) in self.blocks[self.last].1.as_chunks_mut::<9>().0.iter_mut().zip(weights) {
            sums.iter_mut().zip(plane).for_each(|(sum, value)| *sum += value * weight.z);
        }
    }
}

/// A value for each key at each node that it reaches, in the order of first use.
#[derive(Clone, Debug, Default)]
pub struct SplineSums<N> {
    lattice: SplineLattice,
    /// Each node's latest entry.
    heads: Vec<u32>,
    /// Each entry's key, and the entry before it at its node.
    links: Vec<[u32; 2]>,
    values: Vec<N>,
}

impl<N: Default> SplineSums<N> {
    pub fn new(lattice: SplineLattice) -> Self {
        let heads = vec![NONE; lattice.nodes.as_usizevec3().element_product()];
        Self { lattice, heads, links: Vec::new(), values: Vec::new() }
    }

    #[inline(always)]
    fn find(&self, key: u32, node: usize) -> Option<usize> {
        let mut entry = self.heads[node] as usize;
        while let Some(&[own, before]) = self.links.get(entry) {
            if own == key {
                return Some(entry);
            }
            entry = before as usize;
        }
        None
    }

    /// Calls `put(value, sum)` for each sum, under the key that `rename` gives it. Those without one are left out.
    pub fn collect<T: Copy>(
        &mut self,
        deposits: &Deposits<T>,
        rename: impl Fn(u32) -> Option<u32>,
        put: impl Fn(&mut N, T),
    ) {
        for ([key, first], sums) in &deposits.blocks {
            let Some(key) = rename(*key) else { continue };
            for (k, &sum) in sums.iter().enumerate() {
                let node = self.lattice.node(*first, k);
                let entry = self.find(key, node).unwrap_or_else(|| {
                    self.links.push([key, std::mem::replace(&mut self.heads[node], self.values.len() as u32)]);
                    self.values.push(N::default());
                    self.values.len() - 1
                });
                put(&mut self.values[entry], sum);
            }
        }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (u32, &mut N)> {
        self.links.iter().map(|link| link[0]).zip(&mut self.values)
    }

    /// Σ weight × `value` over a key's nodes around a point.
    #[inline(always)]
    pub fn sample(&self, key: u32, point: Vec3A, value: impl Fn(&N) -> f32) -> f32 {
        let (first, weights) = self.lattice.around(point);
        let mut sum = 0.0;
        for row in 0..9 {
            let first = self.lattice.node(first, 3 * row);
            let at = |x: usize| self.find(key, first + x).map_or(0.0, |entry| value(&self.values[entry]));
            let along = weights[0].x * at(0) + weights[1].x * at(1) + weights[2].x * at(2);
            sum += along * weights[row % 3].y * weights[row / 3].z;
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn each_key_keeps_what_it_is_given_even_beyond_the_sides() {
        let lattice = SplineLattice::over(&Grid::dense([9, 1, 14], DVec3::ZERO, 1.0));
        let (mut deposits, mut sums) = (Deposits::new(lattice), SplineSums::<f32>::new(lattice));
        for k in 0..100 {
            deposits.add(k % 2, Vec3A::new(0.17, 0.05, 0.23) * k as f32 - 2.0, (1 + k % 2) as f32);
        }
        sums.collect(&deposits, Some, |sum, value| *sum += value);
        let mut totals = [0.0; 2];
        sums.iter_mut().for_each(|(key, sum)| totals[key as usize] += *sum);
        assert!((totals[0] - 50.0).abs() < 1e-3 && (totals[1] - 100.0).abs() < 1e-3, "{totals:?}");
        assert!((sums.sample(0, Vec3A::new(6.5, 2.0, 9.5), |_| 1.0) - 1.0).abs() < 1e-6);
    }
}
