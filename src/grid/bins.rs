//! Finding the points near a point.

use glam::{UVec3, Vec3A};

use super::Grid;

/// Points in cubic bins as wide as the reach of a search.
pub struct Bins {
    reach: f32,
    counts: UVec3,
    /// Each point's bin along x, its number and its position, by row and then by bin.
    entries: Vec<(u32, u32, Vec3A)>,
    /// Where each row of bins starts in `entries`, and the last ends.
    rows: Vec<u32>,
}

impl Bins {
    pub fn new(grid: &Grid, reach: f32, points: impl Iterator<Item = Vec3A>) -> Self {
        let counts = (grid.bounds()[1] / reach).as_uvec3() + 1;
        let mut bins = Self { reach, counts, entries: Vec::new(), rows: vec![0; (counts.y * counts.z + 1) as usize] };
        let keyed = |(point, number): (Vec3A, u32)| {
            let bin = bins.bin(point);
            (bin.y + counts.y * bin.z, (bin.x, number, point))
        };
        let mut entries: Vec<_> = points.zip(0..).map(keyed).collect();
        entries.sort_by_key(|&(row, (along, ..))| (row, along));
        entries.iter().for_each(|entry| bins.rows[entry.0 as usize + 1] += 1);
        (1..bins.rows.len()).for_each(|row| bins.rows[row] += bins.rows[row - 1]);
        Self { entries: entries.into_iter().map(|entry| entry.1).collect(), ..bins }
    }

    #[inline(always)]
    fn bin(&self, point: Vec3A) -> UVec3 {
        (point / self.reach).as_uvec3().min(self.counts - 1)
    }

    /// Calls `visit(number, offset from the point)` for each point within reach.
    #[inline(always)]
    pub fn near(&self, point: Vec3A, mut visit: impl FnMut(usize, Vec3A)) {
        let [low, high] = [-self.reach, self.reach].map(|offset| self.bin(point + offset));
        for row in (low.z..=high.z).flat_map(|z| (low.y..=high.y).map(move |y| (y + self.counts.y * z) as usize)) {
            let entries = &self.entries[self.rows[row] as usize..self.rows[row + 1] as usize];
            let from_low = &entries[entries.partition_point(|entry| entry.0 < low.x)..];
            for &(_, number, other) in from_low.iter().take_while(|entry| entry.0 <= high.x) {
                if other.distance_squared(point) < self.reach * self.reach {
                    visit(number as usize, other - point);
                }
            }
        }
    }
}
