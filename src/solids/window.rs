//! The part of the grid that a survey covers.

use std::ops::Range;

use crate::geometry::Bounds;
use crate::grid::Grid;

/// In one part of a window.
const MOST_CELLS: usize = 1 << 22;

/// A box of the domain's cells, in lattice coordinates.
#[derive(Clone, Debug)]
pub struct Window(pub [Range<usize>; 3]);

impl Window {
    /// The cells within `margin` of a box of the scene.
    pub fn around(grid: &Grid, bounds: Bounds, margin: f32) -> Self {
        let (low, high) = (grid.lattice_point(bounds.min) - margin, grid.lattice_point(bounds.max) + margin);
        Self([0, 1, 2].map(|axis| {
            let Range { start, end } = grid.span(axis);
            let clamp = |at: f32| (at.ceil() as usize).clamp(start, end);
            if bounds.is_empty() { start..start } else { clamp(low[axis])..clamp(high[axis]) }
        }))
    }

    pub fn grown(&self, grid: &Grid, by: usize) -> Self {
        Self([0, 1, 2].map(|axis| {
            self.0[axis].start.saturating_sub(by).max(grid.span(axis).start)
                ..(self.0[axis].end + by).min(grid.span(axis).end)
        }))
    }

    /// Itself, or on a sparse grid boxes of bounded size that cover its fine cells.
    pub fn parts(&self, grid: &Grid) -> Vec<Self> {
        if !grid.is_sparse() || self.len() <= MOST_CELLS {
            let has_fine = self.rows().any(|[_, y, z]| grid.fine_within(self.0[0].clone(), y, z).next().is_some());
            return Vec::from_iter(has_fine.then(|| self.clone()));
        }
        let (axis, mut halves) =
            ((0..3).max_by_key(|&axis| self.0[axis].len()).unwrap_or(0), [self.clone(), self.clone()]);
        let middle = self.0[axis].start.midpoint(self.0[axis].end);
        (halves[0].0[axis].end, halves[1].0[axis].start) = (middle, middle);
        halves.iter().flat_map(|half| half.parts(grid)).collect()
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(Range::len).product()
    }

    pub fn contains(&self, at: [usize; 3]) -> bool {
        self.0[0].contains(&at[0]) && self.0[1].contains(&at[1]) && self.0[2].contains(&at[2])
    }

    pub fn hull(&self, other: &Self) -> Self {
        Self([0, 1, 2].map(|axis| self.0[axis].start.min(other.0[axis].start)..self.0[axis].end.max(other.0[axis].end)))
    }

    /// The first cell of each row along x, in memory order.
    pub fn rows(&self) -> impl Iterator<Item = [usize; 3]> {
        self.0[2].clone().flat_map(move |z| self.0[1].clone().map(move |y| [self.0[0].start, y, z]))
    }

    /// A cell's place in a field that covers just this box.
    pub fn index(&self, at: [usize; 3]) -> usize {
        let [x, y, z] = &self.0;
        at[0] - x.start + (x.end - x.start) * (at[1] - y.start + (y.end - y.start) * (at[2] - z.start))
    }
}
