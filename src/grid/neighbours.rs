//! The way from a cell to those near it. Other modules ask here, as the strides are private.
//!
//! Nothing here knows of walls, and the caller sees to it that the cell asked for is in the field. On a sparse grid
//! that holds within four cells of a fine one.

use super::Grid;

impl Grid {
    #[inline(always)]
    fn step(&self, cell: usize, axis: usize, high: bool) -> usize {
        match &self.layout {
            Some(layout) if axis > 0 => layout.step(cell, axis, high),
            _ => self.strides()[axis],
        }
    }

    /// The next cell along an axis. It holds the face between the two.
    #[inline(always)]
    pub fn above(&self, cell: usize, axis: usize) -> usize {
        cell + self.step(cell, axis, true)
    }

    #[inline(always)]
    pub fn below(&self, cell: usize, axis: usize) -> usize {
        cell - self.step(cell, axis, false)
    }

    #[inline(always)]
    pub fn beside(&self, cell: usize, axis: usize, high: bool) -> usize {
        if high { self.above(cell, axis) } else { self.below(cell, axis) }
    }

    /// The cells above along x, y and z.
    #[inline(always)]
    pub fn all_above(&self, cell: usize) -> [usize; 3] {
        [self.above(cell, 0), self.above(cell, 1), self.above(cell, 2)]
    }

    #[inline(always)]
    pub fn all_below(&self, cell: usize) -> [usize; 3] {
        [self.below(cell, 0), self.below(cell, 1), self.below(cell, 2)]
    }

    /// Where a cell's low or high face is stored.
    #[inline(always)]
    pub fn face(&self, cell: usize, axis: usize, high: bool) -> usize {
        cell + usize::from(high) * self.step(cell, axis, true)
    }

    /// The cell that is so many cells further along each axis.
    #[inline(always)]
    pub fn ahead(&self, cell: usize, cells: [usize; 3]) -> usize {
        if !self.is_sparse() {
            return cell + self.index(cells);
        }
        let [x, y, z] = self.coordinates(cell);
        self.index([x + cells[0], y + cells[1], z + cells[2]])
    }

    #[inline(always)]
    pub fn behind(&self, cell: usize, cells: [usize; 3]) -> usize {
        if !self.is_sparse() {
            return cell - self.index(cells);
        }
        let [x, y, z] = self.coordinates(cell);
        self.index([x - cells[0], y - cells[1], z - cells[2]])
    }

    /// The cells of the cube whose corner 0 is `base`, in the order of [`Stencil::CORNERS`](super::Stencil::CORNERS).
    #[inline(always)]
    pub fn cube(&self, base: usize) -> [usize; 8] {
        let [a, b, c, d] = self.cube_rows(base);
        [a, a + 1, b, b + 1, c, c + 1, d, d + 1]
    }

    /// The first cells of the four rows along x that pass through that cube.
    #[inline(always)]
    pub fn cube_rows(&self, base: usize) -> [usize; 4] {
        let (north, up) = (self.above(base, 1), self.above(base, 2));
        [base, north, up, self.above(north, 2)]
    }

    /// The four cells around the edge where a cell's low faces across `a` and `b` meet.
    #[inline(always)]
    pub fn around_edge(&self, cell: usize, a: usize, b: usize) -> [usize; 4] {
        [cell, self.below(cell, a), self.below(cell, b), self.below(self.below(cell, a), b)]
    }

    /// The axis along which two cells are neighbours.
    #[inline(always)]
    pub fn axis_between(&self, a: usize, b: usize) -> usize {
        usize::from(a.abs_diff(b) > 1) + usize::from(a.abs_diff(b) > self.step(a.min(b), 1, true))
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::grid::Stencil;

    #[test]
    fn neighbours_are_where_their_coordinates_say() {
        let grid = Grid::dense([5, 1, 3], DVec3::ZERO, 1.0);
        for cell in grid.cells() {
            let from_cell = |other: usize| grid.centre(other) - grid.centre(cell);
            assert_eq!(grid.cube(cell).map(from_cell), Stencil::CORNERS);
            assert_eq!(from_cell(grid.ahead(grid.behind(cell, [2, 0, 1]), [0, 2, 0])).to_array(), [-2.0, 2.0, -1.0]);
            assert_eq!(grid.around_edge(cell, 0, 2).map(from_cell), [0, 1, 4, 5].map(|k| -Stencil::CORNERS[k]));
            for (axis, high) in (0..6).map(|side| (side / 2, side % 2 == 1)) {
                let next = grid.beside(cell, axis, high);
                assert_eq!(from_cell(next), Stencil::CORNERS[1 << axis] * if high { 1.0 } else { -1.0 });
                assert_eq!((grid.axis_between(cell, next), grid.face(cell, axis, high)), (axis, cell.max(next)));
                assert_eq!(grid.plane_of(next), grid.coordinates(next)[2]);
            }
        }
    }
}
