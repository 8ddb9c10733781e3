//! Gas that obstacles have sealed in gives way to them, as liquid cannot.

use crate::interface::Family;
use crate::projection::Cavities;
use crate::solids::CellRemap;
use crate::state::{Fluid, World};

/// A share of a cavity's gas, and a number of cells: the error of measuring a cavity whose walls move.
const SLACK: (f64, f64) = (0.003, 1.0);

/// Scales the volume of all the gas in each sealed cavity, so that with the liquid it fills the room that the walls have
/// left. The change is booked as drained or emitted. `cavities` are from before the walls moved.
pub fn compress_gas(
    world: &World,
    (cavities, remap): (&Cavities, &CellRemap),
    families: &mut [Family],
    fluid: &mut Fluid,
) {
    let (domain, Fluid { accounts, droplets, .. }) = (world.domain(), fluid);
    let sealed =
        |cell: usize| cavities.components.component_at(remap.origin(cell)).filter(|&it| !cavities.is_vented[it]);
    let homes: Vec<_> = families.iter().map(|it| sealed(accounts.regions.get(it.members[0])?.cell)).collect();
    // For each cavity, the volume that has no room, and that of its gas.
    let mut sums = vec![(0.0, 0.0); cavities.components.count];
    for (family, home) in families.iter().zip(&homes) {
        let Some((excess, gas)) = home.map(|cavity| &mut sums[cavity]) else { continue };
        for region in family.members.iter().filter_map(|&label| accounts.regions.get(label)) {
            (*excess, *gas) =
                (*excess + region.error(), *gas + if region.label.is_gas() { region.target } else { 0.0 });
        }
    }
    let bubbles = droplets.iter_mut().filter(|droplet| droplet.label.is_gas());
    let bubbles: Vec<_> =
        bubbles.filter_map(|it| Some((sealed(domain.location(it.position.into()).cell)?, it))).collect();
    bubbles.iter().for_each(|(cavity, bubble)| sums[*cavity].1 += f64::from(bubble.volume));
    let growth = |cavity: usize| {
        let ((excess, gas), slack) = (sums[cavity], SLACK.0 * sums[cavity].1 + SLACK.1);
        (-(excess - excess.clamp(-slack, slack)) / gas.max(1e-9)).clamp(-0.999, 1.0)
    };
    for (family, home) in families.iter_mut().zip(homes).filter(|(family, _)| family.members[0].is_gas()) {
        let gain = family.target * home.map_or(0.0, growth);
        if gain != 0.0 {
            family.target += gain;
            accounts.materials[family.members[0].material()].book(gain);
            accounts.regions.share_target(family, |region| region.target);
        }
    }
    for (cavity, bubble) in bubbles {
        let gain = bubble.volume * growth(cavity) as f32;
        bubble.volume += gain;
        accounts.materials[bubble.label.material()].book(gain.into());
        accounts.regions.get_mut(bubble.host).into_iter().for_each(|host| host.hosted += f64::from(gain));
    }
}

/// What obstacles have closed over, with no way out, is booked as drained.
pub fn drain_buried(world: &World, Fluid { accounts, droplets, sheets, .. }: &mut Fluid) {
    let domain = world.domain();
    let is_buried = |position: glam::Vec3| !domain.is_live(domain.location(position.into()).cell);
    let buried = sheets.extract_if(.., |it| is_buried(it.position)).map(|it| it.as_droplet());
    for droplet in buried.chain(droplets.extract_if(.., |it| is_buried(it.position))) {
        accounts.materials[droplet.label.material()].drained += f64::from(droplet.volume);
    }
}
