//! Loops over fields whose results do not depend on how the work is shared between threads.

use std::ops::Range;

use arrayvec::ArrayVec;
use rayon::iter::Either;
use rayon::prelude::*;

use super::tiles::{TILE, Tile};
use super::{Field, Grid, PAD};

/// The least cells that are worth a task of their own.
const TASK_CELLS: usize = 8192;

/// Compiles functions for AVX-512 and AVX2 as well, and picks at run time. Rust never fuses or reorders floating-point
/// operations, so every version gives the same bits. A debug build has the plain version alone, to compile sooner.
macro_rules! kernel {
    ($($function:item)*) => {$(
        #[cfg_attr(not(debug_assertions), multiversion::multiversion(targets(
            "x86_64+avx512f+avx512bw+avx512dq+avx512vl+avx2+bmi1+bmi2",
            "x86_64+avx2+bmi1+bmi2",
        )))]
        $function
    )*};
}
pub(crate) use kernel;

impl Grid {
    /// Planes of constant z in a field, ghosts included. Those of the nodes follow those of the cells.
    #[inline(always)]
    pub fn plane_count(&self) -> usize {
        self.layout.as_ref().map_or(self.padded()[2], |layout| layout.rows.len())
    }

    /// The cells of one plane, ghosts included.
    #[inline(always)]
    pub fn plane(&self, z: usize) -> Range<usize> {
        match &self.layout {
            Some(layout) => layout.planes[z]..layout.planes[z + 1],
            None => z * self.strides()[2]..(z + 1) * self.strides()[2],
        }
    }

    /// The plane that holds a cell.
    #[inline(always)]
    pub fn plane_of(&self, cell: usize) -> usize {
        match &self.layout {
            Some(layout) if cell >= layout.first_node => {
                self.padded()[2] + self.tile_of_node(cell)[2].wrapping_add(PAD)
            }
            Some(_) => self.coordinates(cell)[2],
            None => (cell as u32 / self.strides()[2] as u32) as usize,
        }
    }

    fn planes_per_task(&self) -> usize {
        TASK_CELLS.div_ceil(self.size[0] * self.size[1])
    }

    /// The z of each plane in the domain. Tasks are short, as the work is mostly where the surface is.
    pub fn planes(&self) -> impl IndexedParallelIterator<Item = usize> + use<> {
        self.span(2).into_par_iter().with_min_len(self.planes_per_task()).with_max_len(2)
    }

    /// The same, and then the planes up to the last one of nodes.
    pub fn planes_with_nodes(&self) -> impl IndexedParallelIterator<Item = usize> + use<> {
        (PAD..self.plane_count() - PAD).into_par_iter().with_min_len(self.planes_per_task()).with_max_len(2)
    }

    /// A field's part in each of those.
    pub fn planes_of<'a, T: Send>(&self, field: &'a mut [T]) -> rayon::vec::IntoIter<&'a mut [T]> {
        self.split(field, PAD..self.plane_count() - PAD, 1).into_par_iter()
    }

    /// Only those that `is_used` picks, each with its z.
    pub fn planes_in_use<'a, T: Send>(
        &self,
        field: &'a mut [T],
        is_used: impl Fn(usize) -> bool,
    ) -> impl IndexedParallelIterator<Item = (usize, &'a mut [T])> {
        let planes = (PAD..).zip(self.split(field, PAD..self.plane_count() - PAD, 1));
        let in_use: Vec<_> = planes.filter(|plane| is_used(plane.0)).collect();
        in_use.into_par_iter().with_min_len(self.planes_per_task()).with_max_len(2)
    }

    /// A field's planes from `z` on, `count` at a time, ghosts included.
    pub fn slabs_of<'a, T: Send>(
        &self,
        field: &'a mut [T],
        z: usize,
        count: usize,
    ) -> rayon::vec::IntoIter<&'a mut [T]> {
        self.split(field, z..self.plane_count(), count).into_par_iter()
    }

    fn split<'a, T>(&self, field: &'a mut [T], planes: Range<usize>, count: usize) -> Vec<&'a mut [T]> {
        let (mut rest, end) = (&mut field[self.plane(planes.start).start..], planes.end);
        let lengths = planes.step_by(count).map(|z| self.plane(end.min(z + count) - 1).end - self.plane(z).start);
        lengths.map(|length| rest.split_off_mut(..length).expect("a field of this grid")).collect()
    }

    /// The same of three fields, one for each axis.
    pub fn planes_of_three<'a, T: Send>(
        &self,
        [x, y, z]: &'a mut [Field<T>; 3],
    ) -> impl IndexedParallelIterator<Item = [&'a mut [T]; 3]> + use<'a, T> {
        (self.planes_of(x), self.planes_of(y), self.planes_of(z)).into_par_iter().map(<[_; 3]>::from)
    }

    /// The rows of fine cells in one plane, or of coarse tiles' nodes.
    #[inline(always)]
    pub fn rows(&self, z: usize) -> impl Iterator<Item = Range<usize>> {
        let rows = self.layout.as_ref().map(|layout| &layout.rows[z]);
        let count = rows.map_or(if self.span(2).contains(&z) { self.size[1] } else { 0 }, Vec::len);
        (0..count).map(move |k| match rows {
            Some(rows) => rows[k].start as usize..rows[k].end as usize,
            None => self.row(PAD + k, z),
        })
    }

    /// The loop of every kernel that sets fields cell by cell. A task is a row of tiles along x, because in dense storage
    /// one tile's 8 cells are too short for vectors. Calls `kernel(cells, values)` for each plane of that row, with each
    /// field's values there, the ghosts along x included. On a sparse grid it is [`Grid::for_tiles`].
    pub fn for_tiles_with_ghosts<T: Send, const N: usize>(
        &self,
        fields: [&mut [T]; N],
        kernel: impl Fn(Range<usize>, [&mut [T]; N]) + Sync,
    ) {
        if self.is_sparse() {
            return self.for_fine_rows(fields, kernel);
        }
        let [_, row, plane] = self.strides();
        let rows_of_tiles = self.size[1].div_ceil(TILE);
        let mut tasks: Vec<ArrayVec<_, TILE>> = Vec::new();
        tasks.resize_with(rows_of_tiles * self.size[2].div_ceil(TILE), ArrayVec::new);
        let mut planes = fields.map(|field| field[PAD * plane..].chunks_exact_mut(plane));
        for z in 0..self.size[2] {
            let mut parts = planes.each_mut().map(|planes| {
                planes.next().expect("a field of this grid")[PAD * row..][..self.size[1] * row].chunks_mut(TILE * row)
            });
            for (y, task) in tasks[z / TILE * rows_of_tiles..][..rows_of_tiles].iter_mut().enumerate() {
                let first = self.index([0, PAD + y * TILE, PAD + z]);
                task.push((first, parts.each_mut().map(|parts| parts.next().expect("a part for each row of tiles"))));
            }
        }
        let least = TASK_CELLS.div_ceil(self.size[0] * self.size[1].min(TILE) * self.size[2].min(TILE));
        tasks.into_par_iter().with_min_len(least).with_max_len(2).for_each(|task| {
            task.into_iter().for_each(|(first, parts)| kernel(first..first + parts[0].len(), parts));
        });
    }

    fn for_fine_rows<T: Send, const N: usize>(
        &self,
        fields: [&mut [T]; N],
        kernel: impl Fn(Range<usize>, [&mut [T]; N]) + Sync,
    ) {
        let mut planes = fields.map(|field| self.split(field, self.span(2), 1).into_iter());
        let parts =
            self.span(2).map(|z| (z, planes.each_mut().map(|planes| planes.next().expect("one for each plane"))));
        let tasks: Vec<_> = parts.filter(|&(z, _)| self.rows(z).next().is_some()).collect();
        tasks.into_par_iter().with_max_len(2).for_each(|(z, mut parts)| {
            let first = self.plane(z).start;
            for row in self.rows(z) {
                kernel(row.clone(), parts.each_mut().map(|part| &mut part[row.start - first..row.end - first]));
            }
        });
    }

    /// The same loop, which calls `kernel(cells, values)` for each row of fine cells.
    pub fn for_tiles<T: Send, const N: usize>(
        &self,
        fields: [&mut [T]; N],
        kernel: impl Fn(Range<usize>, [&mut [T]; N]) + Sync,
    ) {
        if self.is_sparse() {
            return self.for_fine_rows(fields, kernel);
        }
        let (row, width) = (self.strides()[1], self.size[0]);
        self.for_tiles_with_ghosts(fields, |cells, mut parts| {
            for start in (PAD..cells.len()).step_by(row) {
                let first = cells.start + start;
                kernel(first..first + width, parts.each_mut().map(|part| &mut part[start..][..width]));
            }
        });
    }

    /// Calls `visit(cell, value)` for every fine cell.
    pub fn update<T: Send>(&self, field: &mut [T], visit: impl Fn(usize, &mut T) + Sync) {
        self.for_tiles([field], |cells, [values]| cells.zip(values).for_each(|(cell, value)| visit(cell, value)));
    }

    /// Calls `visit(cell, axis, value)` for the three faces below every fine cell.
    pub fn update_faces(&self, [x, y, z]: &mut [Field<f32>; 3], visit: impl Fn(usize, usize, &mut f32) + Sync) {
        self.for_tiles([x, y, z], |cells, [xs, ys, zs]| {
            for (cell, ((x, y), z)) in cells.zip(xs.iter_mut().zip(ys).zip(zs)) {
                visit(cell, 0, x);
                visit(cell, 1, y);
                visit(cell, 2, z);
            }
        });
    }

    /// The fine cells along one of the domain's six sides, in memory order.
    pub fn side(&self, axis: usize, high: bool) -> impl Iterator<Item = usize> {
        if let Some(layout) = &self.layout {
            return Either::Left(layout.sides[2 * axis + usize::from(high)][0].iter().map(|&cell| cell as usize));
        }
        let side = Tile { spans: [0, 1, 2].map(|axis| self.span(axis)) }.side(axis, high);
        let (first, strides) = (self.index(side.spans.map(|span| span.start)), self.strides());
        let [inner, outer] = [[1, 2], [0, 2], [0, 1]][axis].map(|along| (self.size[along], strides[along]));
        Either::Right((0..outer.0).flat_map(move |j| (0..inner.0).map(move |i| first + j * outer.1 + i * inner.1)))
    }

    /// Sets each ghost to `reflect(axis, high, value)` of its mirror image in the nearest side, corners included.
    pub fn mirror_ghosts<T: Copy + Send>(&self, field: &mut [T], reflect: impl Fn(usize, bool, T) -> T + Sync) {
        if let Some(layout) = &self.layout {
            for (side, pairs) in layout.mirrors.iter().enumerate() {
                for [to, from] in pairs.iter().map(|pair| pair.map(|cell| cell as usize)) {
                    for at in 0..if side < 2 { 1 } else { TILE } {
                        field[to + at] = reflect(side / 2, side % 2 == 1, field[from + at]);
                    }
                }
            }
            return;
        }
        let strides = self.strides();
        let mirror = |part: &mut [T], axis: usize| {
            let (width, cells) = (strides[axis], self.size[axis]);
            for ghost in 0..PAD {
                let image = ghost.min(cells - 1);
                let sides =
                    [(false, PAD - 1 - ghost, PAD + image), (true, PAD + cells + ghost, PAD + cells - 1 - image)];
                for (high, to, from) in sides {
                    for at in 0..width {
                        part[to * width + at] = reflect(axis, high, part[from * width + at]);
                    }
                }
            }
        };
        self.planes().zip(self.planes_of(field)).for_each(|(_, plane)| {
            plane.chunks_exact_mut(strides[1]).skip(PAD).take(self.size[1]).for_each(|row| mirror(row, 0));
            mirror(plane, 1);
        });
        mirror(field, 2);
    }
}

/// One value for each listed cell.
pub fn map_cells<T: Send>(cells: &[u32], value: impl Fn(usize) -> T + Sync) -> Vec<T> {
    cells
        .par_iter()
        .with_min_len(TASK_CELLS / 16)
        .with_max_len(TASK_CELLS / 4)
        .map(|&cell| value(cell as usize))
        .collect()
}

/// Calls `put(entry, value)` on a field for cells listed in memory order.
pub fn store<T: Send, V: Sync>(field: &mut [T], cells: &[u32], values: &[V], put: impl Fn(&mut T, &V) + Sync + Copy) {
    fn part<T: Send, V: Sync>(
        field: &mut [T],
        offset: usize,
        (cells, values): (&[u32], &[V]),
        put: &(impl Fn(&mut T, &V) + Sync),
    ) {
        if cells.len() <= TASK_CELLS {
            return cells.iter().zip(values).for_each(|(&cell, value)| put(&mut field[cell as usize - offset], value));
        }
        let half = cells.len() / 2;
        let (low, high) = field.split_at_mut(cells[half] as usize - offset);
        rayon::join(
            || part(low, offset, (&cells[..half], &values[..half]), put),
            || part(high, cells[half] as usize, (&cells[half..], &values[half..]), put),
        );
    }
    part(field, 0, (cells, values), &put);
}
