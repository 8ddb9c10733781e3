//! What each stage of a step does to the volume of each material, as the meshes would enclose it.

use std::collections::BTreeMap;

use super::statistics::StageVolume;
use crate::interface::{Label, Measure, NarrowBand};
use crate::state::{Fluid, World};

/// The volumes at one moment, in cells.
pub struct Volumes {
    /// What the level set gives each region, less the droplets inside it.
    regions: BTreeMap<Label, f64>,
    /// By material.
    droplets: Vec<f64>,
}

impl Volumes {
    /// It changes nothing, and does not rely on the band or the regions being up to date.
    pub fn measure(world: &World, fluid: &Fluid) -> Self {
        let (domain, level_set, mut band) = (world.domain(), &fluid.interface.level_set, NarrowBand::new(&world.grid));
        band.find(&domain, &level_set.label, 1);
        let mut enclosed =
            Measure::of(&domain, level_set, &band).totals(&domain, level_set, fluid.accounts.regions.slot_count());
        for droplet in fluid.guests() {
            let host = level_set.label[domain.location(droplet.position.into()).cell];
            enclosed.get_mut(host.slot()).into_iter().for_each(|volume| *volume -= f64::from(droplet.volume));
        }
        let regions = fluid.accounts.regions.iter().map(|region| (region.label, enclosed[region.label.slot()]));
        Self {
            regions: regions.collect(),
            droplets: fluid.present().into_iter().map(|it| it.in_droplets + it.in_sheets).collect(),
        }
    }

    /// Adds gains and losses to a budget, region by region, so that one does not hide the other. Where regions have
    /// split, joined, begun or ended, a material's regions count as one.
    pub fn book_since(&self, before: &Self, stage: &'static str, world: &World, budget: &mut Vec<StageVolume>) {
        for (material, name) in world.scene.material_names().into_iter().enumerate().skip(1) {
            let [old, new] = [before, self].map(|volumes| {
                let own = volumes.regions.iter().filter(|(label, _)| label.material() == material);
                own.map(|(&label, &volume)| (label, volume)).unzip::<_, _, Vec<_>, Vec<_>>()
            });
            let mut changes = vec![self.droplets[material] - before.droplets[material]];
            if old.0 == new.0 {
                changes.extend(new.1.iter().zip(&old.1).map(|(new, old)| new - old));
            } else {
                changes.push(new.1.iter().sum::<f64>() - old.1.iter().sum::<f64>());
            }
            let [gained, lost] = [1.0, -1.0]
                .map(|sign| changes.iter().map(|change| (sign * change).max(0.0)).sum::<f64>() * world.grid.dx.powi(3));
            StageVolume { stage, material: name.to_owned(), gained, lost }.add_to(budget);
        }
    }
}
