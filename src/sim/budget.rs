//! The memory that a scene needs, and the refusal of a resolution that cannot fit.

use crate::grid::Grid;
use crate::scene::{Air, Scene};
use crate::{Error, Result, memory};

/// Cells are numbered by `u32`.
const MOST_CELLS: usize = u32::MAX as usize;

impl Scene {
    /// Bytes that a lively shot needs, meshing and writing included.
    pub fn memory_needed(&self) -> u64 {
        let (grid, materials) = (self.grid(), self.materials());
        let peaks: Vec<_> = self.stiffest_times().flat_map(|time| self.materials_at(time)).collect();
        let for_each_cell = [
            (true, 115.0),
            (materials.iter().any(|material| material.is_gas() && !material.is_vacuum()), 16.0),
            (peaks.iter().any(|material| material.viscosity > 0.002 || material.elasticity > 0.0), 155.0),
            (peaks.iter().any(|material| material.elasticity > 0.0), 170.0),
            (self.has_fire(), 16.0),
            (!self.reactions.is_empty(), 13.0),
            (self.domain.air == Air::OneWay, 60.0),
        ];
        // Particles, meshes and whitewater grow with the surface, for which three sides of the domain stand.
        let for_each_face = [
            (true, 2500.0),
            (true, 1500.0 * f64::from(self.output.resolution.pow(2))),
            (self.whitewater.enabled, 1000.0 * self.whitewater.amount),
        ];
        let sum = |terms: &[(bool, f64)]| terms.iter().filter(|term| term.0).map(|term| term.1).sum::<f64>();
        let [x, y, z] = grid.size.map(|n| n as f64);
        let area = if grid.dimensions() == 3 { y * z + x * z + x * y } else { 4.0 * (x + y + z) };
        (grid.len() as f64 * sum(&for_each_cell) + area * sum(&for_each_face)) as u64
    }

    /// Fails unless it can be simulated here.
    pub fn require_memory(&self) -> Result<()> {
        self.require_for_grid(self.memory_needed())
    }

    /// Fails unless so many bytes are to be had, and the cells can be numbered.
    pub fn require_for_grid(&self, needed: u64) -> Result<()> {
        fit(&self.grid(), needed, memory::available()).map_err(|error| self.blame(error.within("domain.resolution")))
    }
}

fn fit(grid: &Grid, needed: u64, available: u64) -> Result<()> {
    let share = (available as f64 / needed as f64).min(MOST_CELLS as f64 / grid.len() as f64);
    if share >= 1.0 {
        return Ok(());
    }
    let [x, y, z] = grid.size;
    let fitting = (x.max(y).max(z) as f64 * 0.95 * share.powf(1.0 / grid.dimensions().max(1) as f64)).floor().max(1.0);
    let cause = if needed > available {
        format!("need {}", memory::shortage(needed, available))
    } else {
        format!("are over the limit of {MOST_CELLS}")
    };
    Err(Error::input(format!("{x} x {y} x {z} cells {cause}; lower it to about {fitting}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cube(cells: usize) -> Grid {
        Grid { size: [cells; 3], origin: glam::DVec3::ZERO, dx: 1.0 }
    }

    #[test]
    fn the_suggested_resolution_fits() {
        let needed = |cells: usize| 200 * cube(cells).len() as u64;
        let message = fit(&cube(1000), needed(1000), 4 << 30).unwrap_err().to_string();
        let suggested: usize = message.rsplit(' ').next().unwrap().parse().unwrap();
        assert!(fit(&cube(suggested), needed(suggested), 4 << 30).is_ok(), "{message}");
        assert!(fit(&cube(suggested * 11 / 10), needed(suggested * 11 / 10), 4 << 30).is_err(), "{message}");
    }

    #[test]
    fn cells_that_cannot_be_numbered_are_refused_whatever_the_memory() {
        assert!(fit(&cube(1700), 1, u64::MAX).unwrap_err().to_string().contains("over the limit"));
    }
}
