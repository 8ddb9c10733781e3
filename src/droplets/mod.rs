//! Drops and bubbles below the grid's size. Each takes its volume from a region and hands it back.

mod breakup;
mod dynamics;
mod film_pinch_off;
mod handover;

pub use dynamics::DropletDynamics;
pub use handover::{has_outgrown, least_cells};

use crate::Result;
use crate::particles::Droplet;
use crate::state::{Fluid, Step, World};

/// Moves the droplets, and hands back those that reach their own fluid. Returns these.
pub fn fly_and_land(world: &World, step: &Step, fluid: &mut Fluid) -> Vec<Droplet> {
    let (dynamics, Fluid { interface, accounts, flow, droplets, impulses, .. }) =
        (DropletDynamics::new(world, step), fluid);
    // Under one-way air, drops fly through vacuum, but bubbles still need their mass.
    let mut drops = droplets.len();
    if world.constants.is_one_way() {
        droplets.sort_by_key(|droplet| droplet.label.is_gas());
        drops = droplets.partition_point(|droplet| !droplet.label.is_gas());
    }
    let ((drops, bubbles), remap, times) =
        (droplets.split_at_mut(drops), step.remap.as_ref(), (step.force_dt, step.dt));
    dynamics.fly(drops, remap, &interface.level_set, (flow, impulses), times);
    let in_liquid = DropletDynamics { constants: world.constants.for_gas(), ..dynamics };
    in_liquid.fly(bubbles, remap, &interface.level_set, (flow, impulses), times);
    dynamics.land(droplets, &mut interface.level_set, flow, (accounts, impulses))
}

/// Joins droplets that overlap, and makes regions of those that have outgrown the grid's cells.
pub fn coalesce_and_promote(world: &World, step: &Step, fluid: &mut Fluid) -> Result<()> {
    let (dynamics, Fluid { interface, accounts, flow, droplets, markers, .. }) =
        (DropletDynamics::new(world, step), fluid);
    dynamics.coalesce(droplets, &interface.level_set);
    markers.repainted.extend(dynamics.promote(droplets, &mut interface.level_set, flow, accounts)?);
    Ok(())
}
