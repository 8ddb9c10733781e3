//! Puts sheets and threads into the level set, swollen until the lattice cannot miss them. So they are meshed with the
//! liquid that they hang from, as one closed surface, which [`super::thinning`] then draws back to the true thickness.

use std::borrow::Cow;

use glam::Vec3A;
use rayon::prelude::*;

use super::soup::HashMap;
use crate::grid::{Bins, Grid, trilinear};
use crate::interface::{Label, LevelSet};
use crate::particles::{Droplet, SheetParticle};
use crate::scene::{Scene, WallKind};
use crate::sim::Snapshot;
use crate::solids::{Location, WalledGrid};
use crate::state::MaterialConstants;
use crate::union_find::UnionFind;

/// In cells: a ball of this radius around each particle leaves no hole in a sheet, and no gap in a thread.
pub const RADIUS: f32 = 1.3;

/// In cells: enough where voxels need only touch by a corner.
const VOXEL_RADIUS: f32 = 0.9;

/// In cells. A particle nearer to a wall than the first is put on it, since its ball would join it to the wall anyway;
/// one beyond the second stays where it is.
const ON_WALL: [f32; 2] = [0.7, 1.4];

/// In cells: a particle that is further from its own liquid stands out from it.
const CLEARANCE: f32 = 0.8;

pub struct Envelope {
    /// The particles, as they are meshed.
    pub particles: Vec<SheetParticle>,
    /// All but those inside their own liquid, whose region encloses them already.
    pub outside: Vec<SheetParticle>,
    /// What the level set held in the cells that have changed.
    before: HashMap<usize, (Label, f32)>,
}

impl Envelope {
    /// Pieces that hang from regions take the label of the largest, and so do those regions. Free pieces share a label
    /// that no region has.
    pub fn add(snapshot: &Snapshot, scene: &Scene, level_set: &mut LevelSet) -> Option<Self> {
        if snapshot.sheets.is_empty() {
            return None;
        }
        let domain = WalledGrid::new(&snapshot.grid, &snapshot.walls);
        let particles: Vec<_> =
            standing_out(&domain, level_set, &snapshot.sheets).map(|it| placed(&domain, scene, it)).collect();
        let is_outside = |it: &SheetParticle| !level_set.label[domain.location(it.point()).cell].is_like(it.label);
        let outside = snapshot.sheets.iter().copied().filter(is_outside).collect();
        let free = snapshot.regions.last().map_or(0, |region| region.label.slot() + 1);
        let (before, taken) = stamp(&domain, level_set, &particles, RADIUS, free);
        join_regions(&domain, snapshot, level_set, &taken);
        Some(Self { particles, outside, before })
    }

    /// Whether a cell is within reach of a particle.
    pub fn is_near(&self, cell: usize) -> bool {
        self.before.contains_key(&cell)
    }

    /// How deep a point is in the liquid of a material that the grid itself holds.
    pub fn bulk_depth(
        &self,
        domain: &WalledGrid,
        (labels, distances): (&[Label], &[f32]),
        point: Vec3A,
        kind: Label,
    ) -> f32 {
        let stencil = domain.stencil(domain.location(point));
        let depth = |cell: usize| {
            let (label, distance) = self.before.get(&cell).copied().unwrap_or((labels[cell], distances[cell]));
            if label.is_like(kind) { distance } else { -distance }
        };
        trilinear(stencil.cells.map(|cell| depth(inside(domain.grid, cell))), stencil.share)
    }
}

/// The level set with the sheets and threads in it, as thin as a grid of voxels can show them without holes.
pub fn with_sheets(snapshot: &Snapshot) -> Cow<'_, LevelSet> {
    let mut level_set = Cow::Borrowed(&snapshot.level_set);
    if !snapshot.sheets.is_empty() {
        let domain = WalledGrid::new(&snapshot.grid, &snapshot.walls);
        stamp(&domain, level_set.to_mut(), &snapshot.sheets, VOXEL_RADIUS, 0);
    }
    level_set
}

/// Puts a ball of at least some radius around each particle, in `slot`. Returns what the cells that change held, and those
/// that change their fluid.
fn stamp(
    domain: &WalledGrid,
    level_set: &mut LevelSet,
    particles: &[SheetParticle],
    least: f32,
    slot: usize,
) -> (HashMap<usize, (Label, f32)>, Vec<usize>) {
    let (mut before, mut taken) = (HashMap::default(), Vec::new());
    for particle in particles {
        let (here, label) = (domain.location(particle.point()), particle.label.with_slot(slot));
        let radius = least.max(Droplet::radius_of(particle.volume, domain.grid).min(2.0));
        for cell in domain.rows_around(here.point, radius + 0.5).flatten() {
            let (centre, own) = (domain.grid.centre(cell), level_set.label[cell]);
            let depth = radius - centre.distance(here.point);
            let is_deeper = depth > level_set.signed(cell, label) && depth > -1.0;
            if is_deeper && (own.is_gas() || own.is_like(label)) && is_free(domain, level_set, here, cell, label) {
                before.entry(cell).or_insert((own, level_set.distance[cell]));
                level_set.stamp_cell(cell, if own.is_gas() { label } else { own }, depth);
                taken.extend((level_set.label[cell] != own).then_some(cell));
            }
        }
    }
    (before, taken)
}

/// The cell of the domain that is nearest to a cell or a ghost.
fn inside(grid: &Grid, cell: usize) -> usize {
    let at = grid.coordinates(cell);
    grid.index([0, 1, 2].map(|axis| at[axis].clamp(grid.span(axis).start, grid.span(axis).end - 1)))
}

/// Leaves out the particles that lie close over their own liquid, as all their neighbours do. The lattice would join them
/// to it with far more volume than they have.
fn standing_out(
    domain: &WalledGrid,
    level_set: &LevelSet,
    particles: &[SheetParticle],
) -> impl Iterator<Item = SheetParticle> {
    let is_high = |particle: &SheetParticle| {
        let stencil = domain.stencil(domain.location(particle.point()));
        let depths = stencil.cells.map(|cell| level_set.signed(inside(domain.grid, cell), particle.label));
        level_set.like_corner(&stencil, particle.label).is_none() || trilinear(depths, stencil.share) < -CLEARANCE
    };
    let high: Vec<bool> = particles.iter().map(is_high).collect();
    let bins = Bins::new(domain.grid, RADIUS + 0.3, particles.iter().map(SheetParticle::point));
    let stands_out = move |&(index, particle): &(usize, &SheetParticle)| {
        let mut stands_out = high[index];
        if !stands_out {
            bins.near(particle.point(), |other, _| stands_out |= high[other]);
        }
        stands_out
    };
    particles.iter().enumerate().filter(stands_out).map(|entry| *entry.1)
}

/// Where a particle is meshed: on a wall that it runs along, and with its ball clear of the open sides, where a contact
/// line would keep the envelope's size.
fn placed(domain: &WalledGrid, scene: &Scene, particle: SheetParticle) -> SheetParticle {
    let drawn = |gap: f32| gap * ((ON_WALL[1] - gap) / (ON_WALL[1] - ON_WALL[0])).clamp(0.0, 1.0);
    let (here, [low, high]) = (domain.location(particle.point()), domain.grid.bounds());
    let (mut toward, mut away) = (Vec3A::ZERO, Vec3A::ZERO);
    for (axis, is_high) in MaterialConstants::all_sides().filter(|side| !domain.grid.is_flat(side.0)) {
        let (gap, sign) = if is_high { ((high - here.point)[axis], 1.0) } else { ((here.point - low)[axis], -1.0) };
        if scene.domain.walls.side(axis, is_high) == WallKind::Open {
            away[axis] -= sign * (ON_WALL[1] - gap).max(0.0);
        } else {
            toward[axis] += sign * drawn(gap);
        }
    }
    if let Some(wall) = domain.walls.at(here.cell) {
        toward -= wall.normal * drawn((wall.distance + wall.normal.dot(here.point - here.centre) - 0.02).max(0.0));
    }
    let velocity = Vec3A::from(particle.velocity);
    let is_along = velocity.dot(toward.normalize_or_zero()).abs() <= 0.5 * velocity.length();
    let position = domain.move_to(here, here.point + away + toward * f32::from(is_along)).point.into();
    SheetParticle { position, ..particle }
}

/// Whether a particle's ball may change a cell: it is on the same side of every wall, and places no other interface.
fn is_free(domain: &WalledGrid, level_set: &LevelSet, particle: Location, cell: usize, label: Label) -> bool {
    let mut is_free = !domain.is_in_solid(cell) && domain.sees(particle, domain.grid.centre(cell));
    domain.for_neighbours(cell, |next, _, _| {
        let other = level_set.label[next];
        is_free &= other.is_gas() || other.is_like(label) || domain.is_in_solid(next);
    });
    is_free
}

/// Cells that touch even by a corner must have one label, or an interface would be drawn between them.
fn join_regions(domain: &WalledGrid, snapshot: &Snapshot, level_set: &mut LevelSet, taken: &[usize]) {
    let (grid, regions) = (&domain.grid, &snapshot.regions);
    let places: HashMap<usize, usize> = taken.iter().copied().zip(regions.len()..).collect();
    let mut sets = UnionFind::new(regions.len() + taken.len());
    for (&cell, place) in taken.iter().zip(regions.len()..) {
        let here = domain.location_of(cell);
        for next in domain.rows_around(here.point, 1.0).flatten() {
            let label = level_set.label[next];
            if label.is_like(level_set.label[cell]) && !domain.is_in_solid(next) && domain.sees(here, grid.centre(next))
            {
                let region = || regions.binary_search_by_key(&label.slot(), |region| region.label.slot()).ok();
                places.get(&next).copied().or_else(region).into_iter().for_each(|other| sets.join(place, other));
            }
        }
    }
    let mut largest: Vec<usize> = (0..regions.len()).collect();
    for (index, region) in regions.iter().enumerate() {
        let best = &mut largest[sets.root(index)];
        *best = if region.volume > regions[*best].volume { index } else { *best };
    }
    let mut heir = |place: usize| largest.get(sets.root(place)).map(|&index| regions[index].label);
    let renamed = regions
        .iter()
        .enumerate()
        .filter_map(|(index, it)| Some((it.label, heir(index).filter(|&heir| heir != it.label)?)));
    let renamed: HashMap<Label, Label> = renamed.collect();
    for (&cell, place) in taken.iter().zip(regions.len()..) {
        level_set.label[cell] = heir(place).unwrap_or(level_set.label[cell]);
    }
    if !renamed.is_empty() {
        level_set.label.par_chunks_mut(1 << 14).for_each(|labels| {
            for run in labels.chunk_by_mut(|a, b| a == b) {
                renamed.get(&run[0]).into_iter().for_each(|&heir| run.fill(heir));
            }
        });
    }
}
