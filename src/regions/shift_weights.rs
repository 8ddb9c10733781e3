//! How readily each part of an interface is shifted by the local correction.

use crate::grid::map_cells;
use crate::interface::{Label, LevelSet, MOST_SHIFT, Patch};
use crate::solids::WalledGrid;
use crate::state::{CellKind, Fluid, World};

/// How many times more readily a thin part is shifted. That is where the level set errs.
const THIN_WEIGHT: f32 = 30.0;

/// One for each cell of layer 0. Sources paint their cells anew in each step, so there a shift would be in vain.
/// Where liquid has let go of a wall, the gap is a cell wide however narrow it really is, and a shift would close it.
pub fn weighted_patches(
    is_placing: bool,
    world: &World,
    cell_kinds: &[CellKind],
    Fluid { interface, .. }: &Fluid,
) -> Vec<Patch> {
    let (domain, level_set) = (world.domain(), &interface.level_set);
    map_cells(&interface.band.cells[0], |cell| {
        let patch = Patch::at(&domain, level_set, cell);
        let is_free = |cell: usize| cell_kinds.get(cell).is_none_or(|&kind| kind == CellKind::Ordinary);
        let is_elastic = |label: Label| world.constants.solids[label.material()].keeps_its_surface();
        let sides = [[cell, patch.across], [patch.across, cell]];
        let is_gap = |&[own, across]: &[usize; 2]| {
            level_set.label[own].is_gas()
                && !level_set.label[across].is_gas()
                && !domain.is_in_solid(own)
                && beyond(&domain, [own, across]).is_none()
        };
        let weight = if !is_free(cell) || !is_free(patch.across) {
            0.0
        } else if is_placing {
            1.0
        } else if let Some(&[gas, _]) = sides.iter().find(|side| is_gap(side)) {
            f32::from((is_elastic(patch.own) || is_elastic(patch.other)) && level_set.distance[gas] > MOST_SHIFT)
        } else if is_elastic(patch.own) || is_elastic(patch.other) {
            1.0
        } else {
            1.0 + THIN_WEIGHT * sides.map(|side| ridge(&domain, level_set, side)).into_iter().fold(0.0, f32::max)
        };
        Patch { weight, ..patch }
    })
}

/// How much of its slope φ loses from the interface between two cells to the cell beyond the first: 0 in a thick body, and
/// 1 at the ridge of a thin one.
#[inline]
fn ridge(domain: &WalledGrid, level_set: &LevelSet, [cell, across]: [usize; 2]) -> f32 {
    let rise = |beyond: usize| level_set.signed(beyond, level_set.label[cell]) - level_set.distance[cell];
    beyond(domain, [cell, across])
        .map_or(0.0, |beyond| 1.0 - rise(beyond) / (level_set.distance[cell] + level_set.distance[across] + 1e-6))
        .clamp(0.0, 1.0)
}

/// The open cell that follows the first of two neighbours.
#[inline]
fn beyond(domain: &WalledGrid, [cell, across]: [usize; 2]) -> Option<usize> {
    domain
        .neighbour(cell, domain.grid.axis_between(cell, across), across < cell)
        .filter(|&next| !domain.is_in_solid(next))
}
