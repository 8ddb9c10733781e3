//! What the scene prescribes, at the time that the simulation has reached.

use std::sync::Arc;

use super::MaterialConstants;
use crate::grid::Grid;
use crate::interface::Label;
use crate::scene::{Scene, Span};
use crate::solids::{SceneBodies, WalledGrid, Walls};

/// The fluid changes nothing here, and none of it is in a checkpoint: it follows from the scene and the time.
pub struct World {
    pub scene: Scene,
    pub bodies: SceneBodies,
    pub grid: Grid,
    pub constants: MaterialConstants,
    pub walls: Arc<Walls>,
}

impl World {
    pub fn at(scene: Scene, bodies: SceneBodies, time: f64) -> Self {
        let grid = scene.grid();
        let constants = MaterialConstants::new(&scene, &grid, Span::instant(time));
        Self { walls: Arc::new(Walls::sample(&grid, &bodies, time)), scene, bodies, grid, constants }
    }

    pub fn domain(&self) -> WalledGrid<'_> {
        WalledGrid::new(&self.grid, &self.walls)
    }

    /// Whether a material lives on as sheets and threads below a cell. Elastic and reacting ones need the grid.
    pub fn can_be_thin(&self, label: Label) -> bool {
        let solid = &self.constants.solids[label.material()];
        !label.is_gas() && solid.modulus == 0.0 && !solid.reacts && self.grid.dimensions() > 1
    }

    /// Layers that the narrow band needs. Links count a diagonal's cells up to √3 times over.
    pub fn band_layers(&self) -> usize {
        ((1.5 * self.scene.solver.cfl).ceil() as usize + 2).max(5)
    }
}
