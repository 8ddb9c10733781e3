//! Interpolation of a velocity field at many points at once, where no wall is in the way.
//!
//! Each stage is a short loop of its own: those over points run on whole vectors, and those that read the field do
//! nothing else. That is over twice as fast as one point at a time.

use glam::{Vec3A, Vec4};

use super::{Grid, TILE, kernel};

/// Points in a batch. All its arrays stay in the first-level cache.
pub const BATCH: usize = 32;

/// One array for each axis.
pub type Points = [[f32; BATCH]; 3];

/// Up to [`BATCH`] points. The rest are at zero.
#[inline(always)]
pub fn batch_of(points: impl Iterator<Item = Vec3A>) -> Points {
    let mut batch = [[0.0; BATCH]; 3];
    for (i, point) in (0..BATCH).zip(points) {
        [batch[0][i], batch[1][i], batch[2][i]] = point.to_array();
    }
    batch
}

#[inline(always)]
pub fn point_of(batch: &Points, i: usize) -> Vec3A {
    Vec3A::new(batch[0][i], batch[1][i], batch[2][i])
}

/// x + u dt.
#[inline(always)]
pub fn moved_by(points: &Points, velocities: &Points, dt: f32) -> Points {
    let mut moved = *points;
    moved.as_flattened_mut().iter_mut().zip(velocities.as_flattened()).for_each(|(x, u)| *x += u * dt);
    moved
}

kernel! {
    /// Trilinear values at the first `count` points. Those beyond `bounds` are moved onto them.
    pub fn sample_linear(grid: &Grid, bounds: &[Vec3A; 2], field: &[Vec4], points: &Points, count: usize) -> Points {
        let cubes = Cubes::around(grid, *bounds, points, count);
        if grid.is_sparse() {
            return cubes.linear(count, #[inline(always)] |cell| {
                let [a, b, c, d] = grid.cube_rows(cell);
                [floats(field, a), floats(field, b), floats(field, c), floats(field, d)]
            });
        }
        let [_, sy, sz] = grid.strides();
        cubes.linear(count, |cell| rows(field, cell, [0, sy, sz, sy + sz]))
    }

    /// Cubic values likewise, one for each of `out`.
    pub fn sample_cubic(grid: &Grid, bounds: &[Vec3A; 2], field: &[Vec4], points: &Points, out: &mut [Vec4]) {
        let cubes = Cubes::around(grid, *bounds, points, out.len());
        if grid.is_sparse() {
            // The cells of a strip share their steps.
            let (mut strip, mut steps) = (usize::MAX, [0; 16]);
            return cubes.cubic(out, #[inline(always)] |cell| {
                if cell / TILE != strip {
                    let line = |cell: usize, axis: usize| {
                        let next = grid.above(cell, axis);
                        [grid.below(cell, axis), cell, next, grid.above(next, axis)]
                    };
                    for (z, start) in line(cell, 2).into_iter().enumerate() {
                        for (y, start) in line(start, 1).into_iter().enumerate() {
                            steps[4 * z + y] = (start - 1).wrapping_sub(cell);
                        }
                    }
                    strip = cell / TILE;
                }
                let mut rows = [floats(field, cell); 16];
                rows.iter_mut().zip(&steps).for_each(|(row, &step)| *row = floats(field, cell.wrapping_add(step)));
                rows
            });
        }
let [_, sy, sz] = grid.strides();
        let offsets: [usize; 16] = std::array::from_fn(|k| k % 4 * sy + k / 4 * sz);
        cubes.cubic(out, |cell| rows(field, cell - 1 - sy - sz, offsets));
    }
}

/// The cubes of cells that hold a batch of points.
struct Cubes {
    /// Each one's lowest cell.
    base: [u32; BATCH],
    share: Points,
}

impl Cubes {
    #[inline(always)]
    fn around(grid: &Grid, [low, high]: [Vec3A; 2], points: &Points, count: usize) -> Self {
        // Adding 2²³ rounds, and leaves the integer in the low bits.
        const SHIFT: f32 = 8_388_608.0;
        let mut cubes = Self { base: [0; BATCH], share: [[0.0; BATCH]; 3] };
        let mut corners = [[0; BATCH]; 3];
        for (axis, points) in points.iter().enumerate() {
            let (low, high, stride) = (low[axis], high[axis], grid.strides()[axis] as u32);
            for (i, &point) in points.iter().enumerate() {
                let point = if point > low { point } else { low };
                let point = if point < high { point } else { high };
                let shifted = point - 0.5 + SHIFT;
                cubes.share[axis][i] = point - (shifted - SHIFT);
                corners[axis][i] = shifted.to_bits() & 0xffff;
                cubes.base[i] = cubes.base[i].wrapping_add(corners[axis][i].wrapping_mul(stride));
            }
        }
        if let Some(layout) = &grid.layout {
            for i in 0..count.min(BATCH) {
                let at = [corners[0][i] as usize, corners[1][i] as usize, corners[2][i] as usize];
                let mut cell = layout.index(at);
                // Beyond the halo, a point has its tile's value.
                if !grid.has_stencil_at(cell) {
                    cell = layout.node_at(at);
                    cubes.share.iter_mut().for_each(|share| share[i] = 0.0);
                }
                cubes.base[i] = cell as u32;
            }
        }
        cubes
    }

    #[inline(always)]
    fn linear<'a>(&self, count: usize, rows: impl Fn(usize) -> [&'a [f32; 8]; 4]) -> Points {
        let [tx, ty, tz] = &self.share;
        let mut pairs = [[0.0; 8]; BATCH];
        for (i, pair) in pairs.iter_mut().enumerate().take(count) {
            let [a, c, b, d] = rows(self.base[i] as usize);
            for l in 0..8 {
                let (near, far) = (a[l] + (b[l] - a[l]) * tz[i], c[l] + (d[l] - c[l]) * tz[i]);
                pair[l] = near + (far - near) * ty[i];
            }
        }
        let mut values = [[0.0; BATCH]; 3];
        for (axis, values) in values.iter_mut().enumerate() {
            for (i, pair) in pairs.iter().enumerate() {
                values[i] = pair[axis] + (pair[4 + axis] - pair[axis]) * tx[i];
            }
        }
        values
    }

    /// A row of four cells is sixteen floats, which is one vector.
    #[inline(always)]
    fn cubic<'a>(&self, out: &mut [Vec4], mut rows: impl FnMut(usize) -> [&'a [f32; 16]; 16]) {
        let mut weights = [[[0.0; BATCH]; 4]; 3];
        for (weights, share) in weights.iter_mut().zip(&self.share) {
            for (i, &share) in share.iter().enumerate() {
                [weights[0][i], weights[1][i], weights[2][i], weights[3][i]] = super::cubic_weights(share);
            }
        }
        let [wx, wy, wz] = &weights;
        let mut sums = [[0.0; 16]; BATCH];
        for (i, sum) in sums.iter_mut().enumerate().take(out.len()) {
            let rows = rows(self.base[i] as usize);
            for l in 0..16 {
                let plane = |z: usize| {
                    let near = rows[4 * z][l] * wy[0][i] + rows[4 * z + 1][l] * wy[1][i];
                    (near + (rows[4 * z + 2][l] * wy[2][i] + rows[4 * z + 3][l] * wy[3][i])) * wz[z][i]
                };
                sum[l] = (plane(0) + plane(1)) + (plane(2) + plane(3));
            }
        }
        for (i, (out, sum)) in out.iter_mut().zip(&sums).enumerate() {
            let columns: [Vec4; 4] = bytemuck::cast(*sum);
            *out = (columns[0] * wx[0][i] + columns[1] * wx[1][i]) + (columns[2] * wx[2][i] + columns[3] * wx[3][i]);
        }
    }
}

/// `N` floats of a field from a cell on.
#[inline(always)]
fn floats<const N: usize>(field: &[Vec4], first: usize) -> &[f32; N] {
    bytemuck::cast_slice(&field[first..first + N / 4]).first_chunk().expect("a cell is four floats")
}

/// `N` floats of a field at each of some offsets from a cell. The last offset is the largest.
#[inline(always)]
fn rows<const N: usize, const R: usize>(field: &[Vec4], first: usize, offsets: [usize; R]) -> [&[f32; N]; R] {
    let block: &[f32] = bytemuck::cast_slice(&field[first..first + offsets[R - 1] + N / 4]);
    let mut rows = [block.first_chunk().expect("the block holds a row"); R];
    for (row, offset) in rows.iter_mut().zip(offsets) {
        *row = block[4 * offset..].first_chunk().expect("the block reaches past the last offset");
    }
    rows
}
