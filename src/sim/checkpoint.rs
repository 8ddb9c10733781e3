//! The solver's state as the named sections of its parts, from which it continues exactly.

use std::io::{self, Read};

use super::control::Control;
use super::release_0_1;
use super::solver::Solver;
use crate::Error;
use crate::grid::TileSet;
use crate::interface::Measure;
use crate::scene::Scene;
use crate::solids::SceneBodies;
use crate::state::{Clock, Fluid};
use crate::storage::container::{Reader, Writer, damaged};
use crate::storage::{Sections, read_json};

/// It comes first, as the walls are made for its time.
const CLOCK: &str = "clock";

/// Only this comes before it, and only if the grid is sparse. Fields and cells are then in that layout.
const TILES: &str = "fine tiles";

impl Solver {
    /// Writes everything but the scene and its bodies.
    pub fn save(&self, out: &mut Writer) -> io::Result<()> {
        if !self.is_between_frames() {
            let problem = "the simulation was cancelled within a frame; finish the frame before saving";
            return Err(io::Error::other(Error::input(problem)));
        }
        self.world.grid.fine_tiles().map_or(Ok(()), |tiles| out.json(TILES, &tiles.runs()))?;
        out.json(CLOCK, &self.clock)?;
        out.json("statistics", &self.statistics)?;
        let parts: [&dyn Sections; 5] = [&self.fluid, &self.sources, &self.projection, &self.viscosity, &self.features];
        parts.into_iter().try_for_each(|part| part.save(out))
    }

    /// Reads the rest of a file.
    pub fn load(scene: Scene, bodies: SceneBodies, source: &mut Reader, control: &Control) -> io::Result<Self> {
        let (shape, mut given, mut loading) = (release_0_1::Shape::of(&scene), Some((scene, bodies)), None::<Self>);
        let mut tiles = None;
        let mut load = |name: &str, section: &mut dyn Read| {
            if control.is_cancelled() {
                return Err(io::Error::other(Error::cancelled()));
            } else if let Some((scene, _)) = given.as_ref().filter(|_| name == TILES) {
                let stored = TileSet::from_runs(&scene.grid(), &read_json(section)?).filter(|_| scene.may_be_sparse());
                tiles = Some(stored.ok_or_else(|| damaged("its tiles do not fit the scene"))?);
            } else if let Some((scene, bodies)) = given.take_if(|_| name == CLOCK) {
                scene.require_memory_for_tiles(tiles.as_ref()).map_err(io::Error::other)?;
                loading = Some(Self::empty(scene, bodies, tiles.take(), read_json::<Clock>(section)?));
            }
            loading.iter_mut().try_for_each(|solver| solver.load_section(name, section))
        };
        while let Some(name) = source.next_section()? {
            match &*String::from_utf8_lossy(&name) {
                release_0_1::SECTION => release_0_1::import(source, &shape, &mut load)?,
                name => load(name, source)?,
            }
        }
        let mut solver = loading.ok_or_else(|| damaged(format!("it has no `{CLOCK}` section")))?;
        solver.fluid.markers.place_loaded(&solver.world.domain());
        if !solver.is_sound() {
            return Err(damaged("its contents do not fit the scene"));
        }
        solver.fluid.interface.find_band(&solver.world.domain(), solver.world.band_layers());
        let Fluid { interface, accounts, .. } = &mut solver.fluid;
        accounts.measured = Measure::of(&solver.world.domain(), &interface.level_set, &interface.band);
        Ok(solver)
    }

    fn load_section(&mut self, name: &str, section: &mut dyn Read) -> io::Result<()> {
        if name == "statistics" {
            self.statistics = read_json(section)?;
        }
        let parts: [&mut dyn Sections; 5] =
            [&mut self.fluid, &mut self.sources, &mut self.projection, &mut self.viscosity, &mut self.features];
        parts.into_iter().try_for_each(|part| part.load(name, section))
    }
}
