//! Keeping volumes, by the control that the scene chooses, and changing those that it keys.

use super::relaxation::Relaxation;
use super::tracking::{measure_volumes, redistance};
use crate::interface::{ShiftMethod, VolumeAccounts, shift_correction};
use crate::particles::Droplet;
use crate::projection::Cavities;
use crate::scene::VolumeControl;
use crate::state::{CellKind, Fluid, Step, World};
use crate::warnings::Warnings;

/// Rounds of shifting while the error is large: so many in any case, and up to so many while each gains on it.
const SHIFT_ROUNDS: (u32, u32) = (3, 10);

/// A share of a material's volume.
const LARGE_ERROR: f64 = 0.01;

/// After an obstacle has been placed, rounds go on for as long as they leave less than this share of the error.
const LEAST_PROGRESS: f64 = 0.995;

/// Seconds in which a fluid closes in on a target volume that differs from its shape's.
const CATCHING_UP: f64 = 0.05;

/// Whether the regions' areas must be known in every step.
pub fn needs_areas(world: &World, fluid: &Fluid) -> bool {
    let has_pockets = || fluid.accounts.regions.iter().filter(|region| region.label.is_gas()).count() > 1;
    match world.scene.solver.volume_control {
        VolumeControl::Global | VolumeControl::Regional | VolumeControl::Selfish => true,
        VolumeControl::Auto if !world.constants.kinds[0].is_gas() || has_pockets() => true,
        _ => world.scene.has_keyed_volumes(),
    }
}

/// The divergence that each slot's region is to have in this step, by a control or to follow a keyed volume. It is
/// empty if none has any. Books what they will gain.
pub fn target_divergence(
    world: &World,
    step: &Step,
    cavities: &Cavities,
    fluid: &mut Fluid,
    warnings: &mut Warnings,
) -> Vec<f32> {
    let mut gains = vec![0.0; fluid.accounts.regions.slot_count()];
    match world.scene.solver.volume_control {
        VolumeControl::Global => fluid.accounts.control_materials(&mut gains),
        VolumeControl::Regional => fluid.accounts.control_regions(&mut gains),
        // A pocket of gas has one pressure, so it swells as a whole until it has its volume.
        VolumeControl::Auto => fluid.accounts.control_pockets(&mut gains),
        _ => {}
    }
    // A step that a switch cuts short mends only its share of the error, or the flow would be far too fast.
    let share = f64::from(step.dt / step.pace().1);
    gains.iter_mut().for_each(|gain| *gain *= share);
    follow_keyed_volumes(world, step, cavities, fluid, &mut gains, warnings);
    if gains.iter().all(|&gain| gain == 0.0) {
        return Vec::new();
    }
    let mut divergence = vec![0.0; gains.len()];
    for region in fluid.accounts.regions.iter() {
        let slot = region.label.slot();
        divergence[slot] = (gains[slot] / region.enclosed.max(1.0)) as f32 / step.dt;
    }
    divergence
}

fn follow_keyed_volumes(
    World { scene, grid, .. }: &World,
    Step { span, .. }: &Step,
    cavities: &Cavities,
    Fluid { accounts, droplets, .. }: &mut Fluid,
    gains: &mut [f64],
    warnings: &mut Warnings,
) {
    for (index, entry) in scene.fluids.iter().enumerate() {
        let Some(volume) = &entry.target_volume else { continue };
        let [from, to] = [span.start, span.end].map(|time| volume.at(time) / grid.dx.powi(3));
        let due = to - from + (from - accounts.inflated[index]) * (span.length() / CATCHING_UP).min(1.0);
        let cell = accounts.regions.iter().find(|region| region.keyed_by == Some(index)).map(|region| region.cell);
        match cell.map(|cell| cavities.is_vented_at(cell)) {
            Some(true) => accounts.inflate(index, due, 0.4 * scene.solver.cfl, gains),
            Some(false) => {
                let problem = "is in a sealed space with no room, so it cannot follow its target_volume; give the space an opening or an outflow";
                warnings.add(format!("fluid {:?}", entry.name), problem);
            }
            None => inflate_droplets(droplets, accounts, index, due),
        }
    }
}

fn inflate_droplets(droplets: &mut [Droplet], accounts: &mut VolumeAccounts, entry: usize, due: f64) {
    let follows = |droplet: &Droplet| droplet.keyed_by() == Some(entry);
    let total: f32 = droplets.iter().filter(|droplet| follows(droplet)).map(|droplet| droplet.volume).sum();
    for droplet in droplets.iter_mut().filter(|droplet| follows(droplet)) {
        let gain = droplet.volume * (due as f32 / total).clamp(-0.5, 1.0);
        droplet.volume += gain;
        accounts.inflated[entry] += f64::from(gain);
        accounts.materials[droplet.label.material()].book(gain.into());
    }
}

/// Shifts interfaces until each region has its target, under the controls that work so.
pub fn shift_interfaces(world: &World, step: &Step, cell_kinds: &[CellKind], fluid: &mut Fluid) {
    match world.scene.solver.volume_control {
        VolumeControl::Selfish => trim(world, step, cell_kinds, (ShiftMethod::Selfish, 1), fluid),
        VolumeControl::Benevolent => trim(world, step, cell_kinds, (ShiftMethod::Benevolent, SHIFT_ROUNDS.1), fluid),
        _ => {}
    }
}

/// Shifts by a method, in at most so many rounds.
pub(super) fn trim(world: &World, step: &Step, cell_kinds: &[CellKind], how: (ShiftMethod, u32), fluid: &mut Fluid) {
    let mut excess = shift_in_rounds(world, step, cell_kinds, how, fluid);
    // What a placed obstacle covers may take a shift of many cells, which is further than the distances reach.
    while step.has_placed_obstacles && excess > 0.0 {
        redistance(world, fluid);
        measure_volumes(world, fluid);
        let left = shift_in_rounds(world, step, cell_kinds, how, fluid);
        excess = if left < LEAST_PROGRESS * excess { left } else { 0.0 };
    }
}

/// One round settles a large body. Thin ones answer a shift less surely, so while the error is large it repeats.
/// Returns the volume, in cells, by which the errors were large before the last round.
fn shift_in_rounds(
    world: &World,
    step: &Step,
    cell_kinds: &[CellKind],
    (method, rounds): (ShiftMethod, u32),
    fluid: &mut Fluid,
) -> f64 {
    let (domain, mut last_excess, mut relaxation) = (world.domain(), f64::INFINITY, Relaxation::default());
    for round in 1..=rounds {
        let Fluid { interface, accounts, flow, .. } = fluid;
        let travel = |cell: usize| (flow.centre[0][cell].truncate().length() * step.dt).min(4.0);
        // An outflow is emptied anew in each step, so a shift there would be in vain.
        let is_outflow = |cell: usize| cell_kinds.get(cell) == Some(&CellKind::Outflow);
        let activity = |a, b| 0.02 + if is_outflow(a) || is_outflow(b) { 0.0 } else { travel(a) + travel(b) };
        relaxation.follow(accounts.regions.iter().map(|region| (region.label.slot(), region.error())));
        let gained = shift_correction(
            &domain,
            &mut interface.level_set,
            &interface.band,
            &mut accounts.regions,
            (method, |slot| relaxation.share(slot)),
            activity,
        );
        let mut errors = vec![(0.0, 0.0); accounts.materials.len()];
        for region in accounts.regions.iter() {
            let (material, (error, target)) = (region.label.material(), errors[region.label.material()]);
            let (account, gain) = (&mut accounts.materials[material], gained[region.label.slot()]);
            account.note_trim(gain);
            errors[material] = (error + (region.volume() - region.target).abs(), target + region.target);
        }
        let excess: f64 = errors[1..].iter().map(|&(error, target)| (error - LARGE_ERROR * target).max(0.0)).sum();
        if round == rounds || excess == 0.0 || (round >= SHIFT_ROUNDS.0 && excess > 0.8 * last_excess) {
            return excess;
        }
        last_excess = excess;
        interface.find_band(&domain, 1);
        measure_volumes(world, fluid);
    }
    last_excess
}
