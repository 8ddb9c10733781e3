//! The memory that a scene needs, and the refusal of one that cannot fit.

use super::Solver;
use crate::grid::PAD;
use crate::scene::{Air, Scene, Span};
use crate::{Error, Result, memory};

/// Cells are numbered by `u32`.
const MOST_CELLS: usize = u32::MAX as usize;

/// Bytes for each cell's face of surface: its particles, its mesh at an `output.resolution` of 1, and its whitewater at
/// an amount of 1.
const PARTICLES: f64 = 2500.0;
const MESH: f64 = 1500.0;
const WHITEWATER: f64 = 1000.0;

/// Flat sheets take this share of what foam takes for each face.
const FLAT_SHARE: f64 = 0.5;

/// What the estimate depends on.
#[derive(Clone, Copy)]
struct Cost {
    /// Cells.
    size: [f64; 3],
    for_each_cell: f64,
    mesh_resolution: u32,
    whitewater: f64,
}

impl Cost {
    fn for_each_face(&self) -> f64 {
        PARTICLES + MESH * f64::from(self.mesh_resolution.pow(2)) + WHITEWATER * self.whitewater
    }

    /// With ghosts.
    fn cells(&self) -> f64 {
        self.size.iter().map(|n| n + 2.0 * PAD as f64).product()
    }

    fn bytes(&self) -> u64 {
        (self.cells() * self.for_each_cell + usual_area(self.size) * self.for_each_face()) as u64
    }

    /// The highest `domain.resolution` that `fits`, less a twentieth to spare.
    fn resolution_that(&self, fits: impl Fn(&Self) -> bool) -> u32 {
        let longest = self.size.into_iter().fold(1.0, f64::max);
        let at = |cells: u32| Self { size: self.size.map(|n| (n * f64::from(cells) / longest).ceil()), ..*self };
        (1..longest as u32).rev().find(|&cells| fits(&at(cells))).map_or(1, |cells| cells - cells / 20)
    }

    /// Blames a key other than the grid's if it takes most of the memory.
    fn fit(&self, available: u64) -> Result<()> {
        let (needed, fits) = (self.bytes(), |cost: &Self| cost.bytes() <= available);
        if needed <= available {
            return Ok(());
        }
        let advice = |key, now: u32, with: &dyn Fn(u32) -> Self| {
            (with(1).bytes() < needed / 2).then(|| match (1..=now).rev().find(|&value| fits(&with(value))) {
                Some(value) => (key, format!("about {value}")),
                None => (key, format!("1, and domain.resolution to about {}", with(1).resolution_that(fits))),
            })
        };
        let meshed = |mesh_resolution: u32| Self { mesh_resolution, ..*self };
        let foamed = |amount: u32| Self { whitewater: amount.into(), ..*self };
        let (key, lower) = advice("output.resolution", self.mesh_resolution, &meshed)
            .or_else(|| advice("whitewater.amount", self.whitewater as u32, &foamed))
            .unwrap_or_else(|| ("domain.resolution", format!("about {}", self.resolution_that(fits))));
        let ([x, y, z], shortage) = (self.size, memory::shortage(needed, available));
        Err(Error::input(format!("{key}: {x} x {y} x {z} cells need {shortage}; lower it to {lower}")))
    }
}

/// Faces of cells. Three sides of the domain stand for the surface of a lively shot.
fn usual_area([x, y, z]: [f64; 3]) -> f64 {
    if x.min(y).min(z) > 1.0 { y * z + x * z + x * y } else { 4.0 * (x + y + z) }
}

impl Scene {
    fn cost(&self) -> Cost {
        let materials = self.materials();
        let peaks: Vec<_> = self.stiffest_times().flat_map(|time| self.materials_over(Span::instant(time))).collect();
        let for_each_cell = [
            (true, 131.0),
            (materials.iter().any(|material| material.is_gas() && !material.is_vacuum()), 16.0),
            (peaks.iter().any(|material| material.viscosity > 0.002 || material.elasticity > 0.0), 159.0),
            (peaks.iter().any(|material| material.elasticity > 0.0), 170.0),
            (self.has_fire(), 12.0),
            (!self.reactions.is_empty(), 13.0),
            (self.domain.air == Air::OneWay, 60.0),
        ];
        let for_each_cell = for_each_cell.iter().filter(|term| term.0).map(|term| term.1).sum();
        Cost {
            size: self.grid().size.map(|n| n as f64),
            for_each_cell,
            mesh_resolution: self.output.resolution,
            whitewater: if self.whitewater.enabled { self.whitewater.amount } else { 0.0 },
        }
    }

    /// Bytes that a lively shot needs, meshing and writing included.
    pub fn memory_needed(&self) -> u64 {
        self.cost().bytes()
    }

    /// Fails unless it can be simulated here.
    pub fn require_memory(&self) -> Result<()> {
        self.require_numbered_cells()?;
        self.cost().fit(memory::available()).map_err(|error| self.blame(error))
    }

    /// Fails if no machine could simulate it.
    pub fn require_numbered_cells(&self) -> Result<()> {
        let (cost, fits) = (self.cost(), |cost: &Cost| cost.cells() <= MOST_CELLS as f64);
        if fits(&cost) {
            return Ok(());
        }
        let ([x, y, z], lower) = (cost.size, cost.resolution_that(fits));
        let problem = format!("{x} x {y} x {z} cells are over the limit of {MOST_CELLS}; lower it to about {lower}");
        Err(self.blame(Error::input(problem).within("domain.resolution")))
    }

    /// Fails unless so many bytes are to be had for reading a bake of this scene.
    pub fn require_for_grid(&self, needed: u64) -> Result<()> {
        self.require_numbered_cells()?;
        let [x, y, z] = self.grid().size;
        memory::require(needed, "open it on a larger machine")
            .map_err(|error| error.within(format_args!("a bake of {x} x {y} x {z} cells")))
    }
}

impl Solver {
    /// Fails if there is more surface than the estimate allows for, as in foam, and no memory for it.
    ///
    /// Past `ulimit` a host aborts, so the most that the surface may take must fit there. The machine need only hold the
    /// least, and only at the start: a low moment must not end a bake.
    pub(super) fn require_room_for_surface(&self, is_start: bool) -> Result<()> {
        let faces = self.fluid.interface.band.cells.first().map_or(0, Vec::len) as f64 / 2.0;
        let excess = faces - usual_area(self.world.grid.size.map(|n| n as f64));
        if excess <= 0.0 {
            return Ok(());
        }
        let cost = self.world.scene.cost();
        let checks = if is_start {
            vec![(faces, memory::left_by_limits()), (faces * FLAT_SHARE, memory::available())]
        } else {
            vec![(excess, memory::left_by_limits())]
        };
        let mut checks = checks.into_iter().map(|(faces, room)| ((faces * cost.for_each_face()) as u64, room));
        let Some((needed, available)) = checks.find(|(needed, room)| needed > room) else { return Ok(()) };
        let key = if cost.mesh_resolution > 1 { "output.resolution" } else { "domain.resolution" };
        let shortage = memory::shortage(needed, available);
        Err(self
            .world
            .scene
            .blame(Error::input(format!("{key}: the fluids' large surface needs {shortage}; lower it"))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cube(cells: u32) -> Cost {
        Cost { size: [cells.into(); 3], for_each_cell: 131.0, mesh_resolution: 1, whitewater: 0.0 }
    }

    /// The key that is blamed, and the value that is suggested for it.
    fn advice(cost: Cost, available: u64) -> (String, u32) {
        let message = cost.fit(available).unwrap_err().to_string();
        (message.split(':').next().unwrap().into(), message.rsplit(' ').next().unwrap().parse().unwrap())
    }

    #[test]
    fn the_suggested_resolution_fits() {
        for available in [20 << 20, 4 << 30] {
            let (key, cells) = advice(cube(1000), available);
            assert_eq!(key, "domain.resolution");
            assert!(cube(cells).fit(available).is_ok() && cube(cells * 11 / 10).fit(available).is_err(), "{cells}");
        }
    }

    #[test]
    fn the_key_that_costs_is_blamed() {
        // 11.2 MB for the cells, and 4,800 faces.
        assert_eq!(advice(Cost { mesh_resolution: 8, ..cube(40) }, 150_000_000), ("output.resolution".into(), 4));
        assert_eq!(advice(Cost { whitewater: 100.0, ..cube(40) }, 150_000_000), ("whitewater.amount".into(), 24));
        let both = Cost { mesh_resolution: 8, ..cube(40) }.fit(20_000_000).unwrap_err().to_string();
        assert!(both.starts_with("output.resolution") && both.contains("to 1, and domain.resolution to"), "{both}");
        assert_eq!(advice(Cost { mesh_resolution: 2, ..cube(400) }, 150_000_000).0, "domain.resolution");
    }
}
