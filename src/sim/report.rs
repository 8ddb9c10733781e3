//! What the solver shows of itself.

use glam::{Vec3, Vec3A};

use super::solver::layout;
use super::{FireFields, MaterialVolume, RegionInfo, Snapshot, Solver, Statistics};
use crate::regions::{Label, mean_by_slot};
use crate::scene::Scene;
use crate::solids::{Space, Stage};

impl Solver {
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// Only animated values may change, and only between frames.
    pub fn scene_mut(&mut self) -> &mut Scene {
        &mut self.scene
    }

    pub fn stage(&self) -> &Stage {
        &self.stage
    }

    pub fn stage_mut(&mut self) -> &mut Stage {
        &mut self.stage
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub fn regions(&self) -> Vec<RegionInfo> {
        let regions = self.ledger.regions.iter().map(|region| RegionInfo {
            label: region.label,
            number: region.number,
            volume: region.enclosed,
            target: if region.is_vented { region.enclosed } else { region.target + region.hosted },
            area: region.area,
            pressure: region.pressure,
        });
        regions.collect()
    }

    /// Lattice coordinates, cells per second, and a label of which only the material counts.
    pub fn particles(&self) -> impl Iterator<Item = (Vec3A, Vec3A, Label)> {
        let particles = self.swarms.iter().flat_map(|swarm| swarm.planes.iter().flatten());
        particles.map(|particle| (particle.position(), particle.velocity.into(), particle.label))
    }

    pub fn snapshot(&self) -> Snapshot {
        let layout = layout!(self);
        let mut cells = self.rings.cells[..2].concat();
        cells.sort();
        let velocities = crate::grid::map_cells(&cells, |cell| self.flow.surface(&layout, cell).into());
        Snapshot {
            grid: self.grid,
            level_set: self.level_set.clone(),
            walls: self.walls.clone(),
            regions: self.regions(),
            contacts: self.contacts(),
            velocity: cells.into_iter().zip(velocities).collect(),
            deep_velocity: Vec::new(),
            droplets: self.droplets.clone(),
            whitewater: self.whitewater().to_vec(),
            fire: self.fire_fields().map(|[temperature, soot]| FireFields {
                temperature: temperature.to_vec(),
                soot: soot.to_vec(),
                ambient: self.scene.fire.ambient_temperature as f32,
            }),
            statistics: self.statistics.clone(),
        }
    }

    /// For [`Snapshot::deep_velocity`].
    pub fn deep_velocity(&self, fire: Option<&FireFields>) -> Vec<(u32, Vec3)> {
        let layout = layout!(self);
        let is_wanted = |&cell: &usize| {
            let label = self.level_set.label[cell];
            let is_clear = label.is_gas() && label.material() == 0 && fire.is_none_or(|fire| !fire.shows_at(cell));
            !is_clear && self.rings.ring[cell] >= 2 && !layout.space.is_buried(cell)
        };
        self.grid.cells().filter(is_wanted).map(|cell| (cell as u32, self.flow.own(&layout, cell).into())).collect()
    }

    /// Each material's volume in regions and in droplets, in cells, as last measured.
    pub(super) fn present(&self) -> Vec<(f64, f64)> {
        let mut volumes = vec![(0.0, 0.0); self.constants.kinds.len()];
        self.ledger.regions.iter().for_each(|region| volumes[region.label.material()].0 += region.volume());
        self.droplets.iter().for_each(|droplet| volumes[droplet.label.material()].1 += f64::from(droplet.volume));
        volumes
    }

    fn measure_pressures(&mut self) {
        let (space, regions) = (Space::new(&self.grid, &self.walls), &mut self.ledger.regions);
        let means = mean_by_slot(&space, &self.level_set, &self.pressure.field, regions.slot_count());
        let scale = if self.step.tau > 0.0 { self.grid.dx.powi(2) / f64::from(self.step.tau) } else { 0.0 };
        regions.iter_mut().for_each(|region| region.pressure = means[region.label.slot()] * scale);
    }

    /// Brings the statistics up to date at the end of a frame.
    pub(super) fn take_stock(&mut self) {
        self.measure();
        self.ledger.settle_vents();
        self.measure_areas();
        self.measure_pressures();
        let cell = self.grid.dx.powi(3);
        let rows = self.scene.materials().into_iter().zip(&self.ledger.accounts).zip(self.present());
        let volumes = rows.filter(|((material, _), _)| !material.is_vacuum()).map(
            |((material, account), (regions, droplets))| MaterialVolume {
                material: material.name,
                start: account.start * cell,
                emitted: account.emitted * cell,
                present: (regions + droplets) * cell,
                drained: account.drained * cell,
                in_droplets: droplets * cell,
                trimmed: account.trimmed * cell,
            },
        );
        self.statistics.volumes = volumes.collect();
        self.statistics.time = self.clock.time;
        self.statistics.particles = self.swarms.iter().map(|swarm| swarm.count() as u64).sum();
        self.statistics.droplets = self.droplets.len() as u64;
        self.statistics.regions = self.ledger.regions.iter().count() as u64;
    }
}
