//! Where cells are: in memory, in lattice coordinates and in the scene.

use std::ops::Range;
use std::sync::Arc;

use super::TILE;
use super::layout::{Layout, SHIFT};
use glam::{DVec3, Vec3A};

/// Ghost cells on every side: the reach of a cubic stencil.
pub const PAD: usize = 2;

/// A box of cubic cells. A field on it is a flat slice of [`Grid::len`] values, x fastest, ghosts included. A
/// sparse grid leaves out the cells of its coarse tiles, as its [`Layout`] says.
///
/// Lattice coordinates count cells from the first ghost and put cell centres on whole numbers, so the domain runs
/// from `PAD − ½` to `PAD + size − ½`. A face is stored with the cell on its high side.
#[derive(Clone, Debug)]
pub struct Grid {
    /// Cells along each axis, without ghosts.
    pub size: [usize; 3],
    /// The domain's low corner, m.
    pub origin: DVec3,
    /// A cell's edge, m.
    pub dx: f64,
    pub(super) layout: Option<Arc<Layout>>,
}

impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        (self.size, self.origin, self.dx, self.fine_tiles()) == (other.size, other.origin, other.dx, other.fine_tiles())
    }
}

impl Grid {
    pub fn dense(size: [usize; 3], origin: DVec3, dx: f64) -> Self {
        Self { size, origin, dx, layout: None }
    }
    /// Cells along each axis, with ghosts.
    #[inline(always)]
    pub fn padded(&self) -> [usize; 3] {
        [self.size[0] + 2 * PAD, self.size[1] + 2 * PAD, self.size[2] + 2 * PAD]
    }

    /// Index steps along x, y and z, were it dense.
    #[inline(always)]
    pub(super) fn strides(&self) -> [usize; 3] {
        let [x, y, _] = self.padded();
        [1, x, x * y]
    }

    /// Values in a field.
    pub fn len(&self) -> usize {
        self.layout.as_ref().map_or_else(|| self.padded().iter().product(), |it| it.planes[it.planes.len() - 1])
    }

    /// Cells inside the domain.
    pub fn cell_count(&self) -> usize {
        self.size.iter().product()
    }

    /// Lattice coordinates of the domain's cells along an axis.
    #[inline(always)]
    pub fn span(&self, axis: usize) -> Range<usize> {
        PAD..PAD + self.size[axis]
    }

    /// Where a cell is not stored, its tile's node.
    #[inline(always)]
    pub fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        if let Some(layout) = &self.layout {
            return layout.index([x, y, z]);
        }
        let [_, row, plane] = self.strides();
        x + y * row + z * plane
    }

    /// A node has those of the middle of its tile.
    #[inline(always)]
    pub fn coordinates(&self, cell: usize) -> [usize; 3] {
        if let Some(layout) = &self.layout {
            let Some(strip) = layout.strips.get(cell / TILE) else { return self.coordinates_of_node(cell) };
            let [x, y, z] = strip.at;
            let lattice = |at: usize| at.wrapping_sub(SHIFT);
            return [lattice(usize::from(x) + cell % TILE), lattice(y.into()), lattice(z.into())];
        }
        let [_, row, plane] = self.strides().map(|stride| stride as u32);
        let (z, rest) = (cell as u32 / plane, cell as u32 % plane);
        [(rest % row) as usize, (rest / row) as usize, z as usize]
    }

    #[inline(never)]
    fn coordinates_of_node(&self, node: usize) -> [usize; 3] {
        let tile = self.tile_of_node(node);
        if (0..3).all(|axis| tile[axis] < self.tile_counts()[axis]) { self.tile_box(tile).middle() } else { [0; 3] }
    }

    /// Whether a cell is in the domain, not a ghost.
    pub fn contains(&self, cell: usize) -> bool {
        cell < self.len() && (0..3).all(|axis| self.span(axis).contains(&self.coordinates(cell)[axis]))
    }

    /// A cell's centre in lattice coordinates.
    #[inline(always)]
    pub fn centre(&self, cell: usize) -> Vec3A {
        Vec3A::from_array(self.coordinates(cell).map(|at| at as f32))
    }

    /// The cell that holds a point of the lattice.
    #[inline(always)]
    pub fn cell_at(&self, point: Vec3A) -> usize {
        self.index((point + 0.5).to_array().map(|at| at as usize))
    }

    /// The domain's low and high corners in lattice coordinates.
    #[inline(always)]
    pub fn bounds(&self) -> [Vec3A; 2] {
        let low = Vec3A::splat(PAD as f32 - 0.5);
        [low, low + Vec3A::from_array(self.size.map(|cells| cells as f32))]
    }

    /// Lattice coordinates to the scene's.
    #[inline]
    pub fn scene_point(&self, point: Vec3A) -> DVec3 {
        self.origin + (point.as_dvec3() - (PAD as f64 - 0.5)) * self.dx
    }

    /// The scene's coordinates to the lattice's.
    #[inline]
    pub fn lattice_point(&self, point: DVec3) -> Vec3A {
        ((point - self.origin) / self.dx + (PAD as f64 - 0.5)).as_vec3a()
    }

    /// Whether the domain is one cell thick along an axis, so that nothing varies along it.
    #[inline(always)]
    pub fn is_flat(&self, axis: usize) -> bool {
        self.size[axis] == 1
    }

    /// The axes that are not flat.
    pub fn dimensions(&self) -> usize {
        (0..3).filter(|&axis| !self.is_flat(axis)).count()
    }

    /// 1 along the axes that are not flat, and 0 along the others.
    pub fn freedom(&self) -> Vec3A {
        Vec3A::from_array([0, 1, 2].map(|axis| f32::from(!self.is_flat(axis))))
    }

    /// The fine cells in memory order.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.span(2).flat_map(|z| self.rows(z)).flatten()
    }

    /// The domain's cells in one row along x of a dense grid.
    #[inline(always)]
    pub fn row(&self, y: usize, z: usize) -> Range<usize> {
        let first = self.index([PAD, y, z]);
        first..first + self.size[0]
    }
}
