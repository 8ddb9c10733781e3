//! Volume control: small shifts of the interfaces that bring every region back to its target.

use super::graph::sum_by_pair;
use super::{Label, LevelSet, NarrowBand, Regions};
use crate::grid::{map_cells, store};
use crate::linear::solve_on_graph;
use crate::solids::WalledGrid;
use crate::union_find::UnionFind;

/// The most that an interface is shifted at a time, in cells.
pub const MOST_SHIFT: f32 = 0.3;

/// The weight of the past errors beside the present one: Santos's k_l / k_p.
const HISTORY_GAIN: f64 = 1.0 / 16.0;

/// How each region's λ is found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShiftMethod {
    /// From its own error and history, whatever that does to its neighbours (Santos, section 4).
    Selfish,
    /// As the least-squares flow over the region graph that mends every error (section 5).
    Benevolent,
}

/// The part of an interface that a cell of layer 0 stands for.
#[derive(Clone, Copy)]
pub struct Patch {
    pub own: Label,
    pub other: Label,
    /// The cell on the other side.
    pub across: usize,
    /// In cells².
    pub area: f32,
    /// How readily it is shifted.
    pub weight: f32,
}

impl Patch {
    #[inline]
    pub fn at(domain: &WalledGrid, level_set: &LevelSet, cell: usize) -> Self {
        let (own, across) = (level_set.label[cell], level_set.across(domain, cell).unwrap_or(cell));
        // A shift of φ by 1 sweeps |n| of volume through each crossed face; each of its two cells counts half.
        let mut area = 0.0;
        domain.for_neighbours(cell, |next, _, _| {
            if !level_set.label[next].joins(own) && !domain.is_in_solid(cell) {
                let swept = (level_set.distance[cell] + level_set.distance[next]).clamp(0.3, 1.0);
                // A cut cell only follows, and a crossing inside the obstacle sweeps nothing.
                area += swept
                    * if !domain.is_in_solid(next) {
                        0.5
                    } else {
                        f32::from(level_set.crossing_height(domain, cell, next) > 0.0)
                    };
            }
        });
        Self { own, other: level_set.label[across], across, area, weight: 1.0 }
    }
}

/// Puts each of some cells deeper in its own region by its shift, as far as one shift may. Returns the volume that
/// each of the `slots` gains, in cells.
pub fn shift_patches(
    level_set: &mut LevelSet,
    cells: &[u32],
    patches: &[Patch],
    shifts: &[f32],
    slots: usize,
) -> Vec<f64> {
    let mut gained = vec![0.0; slots];
    let shifted = cells.iter().zip(patches).zip(shifts).map(|((&cell, patch), shift)| {
        let shift = shift.clamp(-MOST_SHIFT, MOST_SHIFT);
        gained[patch.own.slot()] += f64::from(shift * patch.area);
        gained[patch.other.slot()] -= f64::from(shift * patch.area);
        let depth = level_set.distance[cell as usize] + shift;
        (if depth < 0.0 { patch.other } else { patch.own }, depth.abs())
    });
    let shifted: Vec<_> = shifted.collect();
    store(&mut level_set.label, cells, &shifted, |label, value| *label = value.0);
    store(&mut level_set.distance, cells, &shifted, |distance, value| *distance = value.1);
    gained
}

/// Shifts the interface between regions a and b by (λ_a − λ_b) · the `activity` of the cells on its sides.
/// Errors arise where the interface is deformed, so that is where they are mended, not in a calm pool. The benevolent method
/// mends a `share` of each slot's error.
///
/// Returns the volume that each slot gained, in cells.
pub fn shift_correction(
    domain: &WalledGrid,
    level_set: &mut LevelSet,
    band: &NarrowBand,
    regions: &mut Regions,
    (method, share): (ShiftMethod, impl Fn(usize) -> f64),
    activity: impl Fn(usize, usize) -> f32 + Sync,
) -> Vec<f64> {
    let cells = &band.cells[0];
    let patches = map_cells(cells, |cell| {
        let patch = Patch::at(domain, level_set, cell);
        Patch { weight: activity(cell, patch.across), ..patch }
    });
    let weights = sum_by_pair(patches.iter().map(|patch| (patch.own, patch.other, patch.area * patch.weight)));
    let edges: Vec<_> = weights.into_iter().map(|([a, b], weight)| (a.slot(), b.slot(), weight)).collect();
    let potential = match method {
        ShiftMethod::Selfish => selfish_potential(regions, &edges),
        ShiftMethod::Benevolent => {
            let mut errors = vec![0.0; regions.slot_count()];
            regions.iter().for_each(|region| errors[region.label.slot()] = share(region.label.slot()) * region.error());
            solve_on_graph(&edges, &free_regions(regions, &edges), &errors)
        }
    };

    let shift = |patch: &Patch| (potential[patch.own.slot()] - potential[patch.other.slot()]) as f32 * patch.weight;
    shift_patches(level_set, cells, &patches, &patches.iter().map(shift).collect::<Vec<_>>(), regions.slot_count())
}

/// Each region has a say over half of each of its interfaces (Santos 19).
fn selfish_potential(regions: &mut Regions, edges: &[(usize, usize, f64)]) -> Vec<f64> {
    let mut potential = vec![0.0; regions.slot_count()];
    let mut weights = potential.clone();
    edges.iter().for_each(|&(a, b, weight)| [a, b].into_iter().for_each(|slot| weights[slot] += weight));
    for region in regions.iter_mut().filter(|region| !region.is_vented && weights[region.label.slot()] > 0.0) {
        let (slot, error) = (region.label.slot(), region.error());
        // The history is capped at what a few shifts can mend, or it would overshoot long after its cause.
        let most = 4.0 * f64::from(MOST_SHIFT) * region.area;
        region.history = (region.history + error).clamp(-most, most);
        potential[slot] = 0.5 * (error + HISTORY_GAIN * region.history) / weights[slot];
    }
    potential
}

/// The regions that take up what the others give: the vented ones, or else the largest of gas, ambient fluid first.
fn free_regions(regions: &Regions, edges: &[(usize, usize, f64)]) -> Vec<bool> {
    let mut sets = UnionFind::new(regions.slot_count());
    edges.iter().for_each(|&(a, b, _)| sets.join(a, b));
    let mut best = vec![None; regions.slot_count()];
    let mut is_free = vec![false; regions.slot_count()];
    for region in regions.iter() {
        let slot = region.label.slot();
        let rank =
            Some((region.is_vented, region.label.is_gas(), region.label.material() == 0, region.enclosed as u64, slot));
        let best = &mut best[sets.root(slot)];
        *best = rank.max(*best);
        is_free[slot] = region.is_vented;
    }
    best.into_iter().flatten().for_each(|(.., slot)| is_free[slot] = true);
    is_free
}
