//! Small edits of the level set that add or take a known volume.

use super::{BAND, Label, LevelSet};
use crate::solids::{Location, WalledGrid};

/// Cells that one pour may visit.
const MOST_CELLS: usize = 64;

/// In cells: how far from a coarse tile a new interface must be.
pub const CLEAR_OF_SEAMS: f32 = 4.0;

/// In cells: how deep in the other fluid a cell is put when it lets go of a wall. Landing gains about what this loses.
pub const GAP: f32 = 0.15;

impl LevelSet {
    /// Gives a cell at a wall to the fluid that gets in between.
    pub fn open_gap(&mut self, domain: &WalledGrid, cell: usize, fluid: Label) {
        self.stamp_cell(cell, fluid, GAP);
        domain.for_neighbours(cell, |next, _, _| self.stamp_cell(next, fluid, GAP - 1.0));
    }

    /// Fills the gas nearest to a point with a volume of a region's liquid, cell by cell. Returns the cells taken.
    pub fn pour(&mut self, domain: &WalledGrid, at: Location, label: Label, mut volume: f32) -> Vec<usize> {
        let (mut cells, mut taken) = (vec![at.cell], Vec::new());
        for turn in 0..MOST_CELLS {
            let distance = |cell: &usize| domain.grid.centre(*cell).distance_squared(at.point);
            cells[turn..].sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            let cell = cells[turn];
            let is_own = self.label[cell].joins(label);
            if (is_own || self.label[cell].is_gas()) && !domain.is_in_solid(cell) {
                // A gas cell may be near another fluid, and then holds none of this one.
                let is_beside = self.across(domain, cell).is_some_and(|next| self.label[next].joins(label));
                let filled = if is_own || is_beside { (0.5 + self.signed(cell, label)).clamp(0.0, 1.0) } else { 0.0 };
                let depth = (filled + volume).min(1.0) - 0.5;
                volume -= depth + 0.5 - filled;
                self.stamp_cell(cell, label, depth);
                taken.extend((!is_own && depth > 0.0).then_some(cell));
                domain.for_neighbours(cell, |next, _, _| self.stamp_cell(next, label, depth - 1.0));
            }
            domain.for_neighbours(cell, |next, _, _| cells.extend((!cells.contains(&next)).then_some(next)));
            if volume <= 1e-6 || turn + 1 == cells.len() {
                break;
            }
        }
        taken
    }

    /// Mends the distances in and beside cells that have just been given to the gas around them.
    pub fn open_up(&mut self, domain: &WalledGrid, cells: &[usize]) {
        let mut all = cells.to_vec();
        cells.iter().for_each(|&cell| domain.for_neighbours(cell, |next, _, _| all.push(next)));
        for &cell in &all {
            if self.label[cell].is_gas() && self.across(domain, cell).is_none() {
                self.distance[cell] = BAND;
            }
        }
        for &cell in cells {
            let Some(liquid) = self.across(domain, cell) else { continue };
            self.distance[cell] = (1.0 - self.distance[liquid]).max(0.5);
        }
        for _ in 0..2 {
            for &cell in &all {
                let mut nearest = self.distance[cell];
                domain.for_neighbours(cell, |next, _, _| nearest = nearest.min(self.distance[next] + 0.8));
                if self.label[cell].is_gas() && self.across(domain, cell).is_none() {
                    self.distance[cell] = nearest;
                }
            }
        }
        self.mirror_ghosts(domain.grid);
    }
}
