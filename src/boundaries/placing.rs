//! Obstacles that appear, vanish or jump. They push nothing: what they cover is put back by volume control, and what
//! they uncover is filled from its surroundings.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use glam::Vec3A;

use crate::Result;
use crate::interface::{BAND, Label};
use crate::solids::{WalledGrid, Walls};
use crate::state::{Fluid, Step, World};

/// Puts the obstacles where they are at the step's end. If that changes the walls, returns the cell that each uncovered
/// one was filled from.
pub fn place_obstacles(world: &mut World, step: &Step, fluid: &mut Fluid) -> Result<Option<BTreeMap<usize, usize>>> {
    if !world.bodies.obstacles.iter().any(|body| body.moves_between(step.arrival, step.span.end)) {
        return Ok(None);
    }
    let walls = Arc::new(Walls::sample(&world.grid, &world.bodies, step.span.end));
    let old_walls = std::mem::replace(&mut world.walls, walls);
    let before = WalledGrid::new(&world.grid, &old_walls);
    clear_covered(&before, &world.domain(), fluid);
    fill_uncovered(world, &before, fluid).map(Some)
}

/// Moves droplets to the nearest open cell, and drops the markers.
fn clear_covered(before: &WalledGrid, after: &WalledGrid, fluid: &mut Fluid) {
    let is_covered = |cell: usize| before.is_live(cell) && !after.is_live(cell);
    let beside = |cell: usize| {
        let mut linked = Vec::new();
        before.for_neighbours(cell, |next, _, _| linked.push(next));
        linked
    };
    let shore = after.grid.cells().filter(|&cell| is_covered(cell)).flat_map(beside);
    let mut exits = BTreeMap::new();
    spread(shore.filter(|&cell| after.is_live(cell)), beside, is_covered, &mut exits);
    let sheets = fluid.sheets.iter_mut().map(|particle| &mut particle.position);
    for position in fluid.droplets.iter_mut().map(|droplet| &mut droplet.position).chain(sheets) {
        if let Some(&exit) = exits.get(&after.location((*position).into()).cell) {
            *position = after.grid.centre(exit).into();
        }
    }
    // A region that is covered whole comes out there as a droplet.
    for region in fluid.accounts.regions.iter_mut() {
        region.cell = exits.get(&region.cell).copied().unwrap_or(region.cell);
    }
    let is_inside = |point: Vec3A| !after.is_live(after.location(point).cell);
    for markers in &mut fluid.markers.phases {
        markers.extract(|particle| is_inside(particle.position()));
    }
}

/// The open air takes all that it reaches, and vacuum takes everything. Other fluid closes over the rest.
/// Returns the cell that each was filled from.
fn fill_uncovered(world: &World, before: &WalledGrid, fluid: &mut Fluid) -> Result<BTreeMap<usize, usize>> {
    let after = &world.domain();
    let is_uncovered = |cell: usize| {
        after.is_live(cell) && before.is_in_solid(cell) && !(before.is_live(cell) && after.is_in_solid(cell))
    };
    let uncovered: Vec<usize> = after.grid.cells().filter(|&cell| is_uncovered(cell)).collect();
    let beside = |cell: usize| {
        let mut linked = Vec::new();
        after.for_neighbours(cell, |next, _, _| linked.push(next));
        linked
    };
    let shore: Vec<usize> =
        uncovered.iter().flat_map(|&cell| beside(cell)).filter(|&cell| !before.is_in_solid(cell)).collect();
    let (ambient, open_air) = (world.constants.kinds[0], fluid.accounts.regions.open_air());
    let mut sources = BTreeMap::new();
    let in_open_air = shore.iter().copied().filter(|&cell| Some(fluid.interface.level_set.label[cell]) == open_air);
    spread(in_open_air, beside, is_uncovered, &mut sources);
    if world.constants.for_gas().density(ambient) > 0.0 {
        spread(shore.into_iter(), beside, is_uncovered, &mut sources);
    }

    let mut pocket: Option<Label> = None;
    for &cell in &uncovered {
        let source = sources.get(&cell).copied();
        let label = match (source, pocket) {
            (Some(source), _) => fluid.interface.level_set.label[source],
            (None, Some(pocket)) => pocket,
            (None, None) => *pocket.insert(fluid.accounts.regions.create(ambient, 0.0, cell)?),
        };
        (fluid.interface.level_set.label[cell], fluid.interface.level_set.distance[cell]) = (label, BAND);
        for phase in fluid.flow.phases() {
            let velocity = source.map_or(Vec3A::ZERO, |source| Vec3A::from_vec4(fluid.flow.centre[phase][source]));
            fluid.flow.impose(phase, cell, velocity);
        }
        if source.is_none() {
            fluid.accounts.emit(label, after.grid.centre(cell), after.walls.volume(cell).into());
        }
    }

    // Where two fluids now meet, their interface lies where the wall was.
    for cell in before.walls.near.iter().map(|wall| wall.cell as usize).chain(uncovered) {
        let mut meets = false;
        after.for_neighbours(cell, |next, axis, high| {
            let is_new = before.neighbour(cell, axis, high).is_none() || is_uncovered(cell) || is_uncovered(next);
            meets |= is_new && !fluid.interface.level_set.label[next].joins(fluid.interface.level_set.label[cell]);
        });
        if meets {
            let to_wall = before.walls.at(cell).map_or(0.5, |wall| wall.distance.abs().clamp(0.01, 1.0));
            fluid.interface.level_set.distance[cell] = fluid.interface.level_set.distance[cell].min(to_wall);
        }
    }
    Ok(sources)
}

/// Gives each cell that `is_wanted`, and has none in `nearest` yet, the seed that is the fewest links away.
fn spread(
    seeds: impl Iterator<Item = usize>,
    beside: impl Fn(usize) -> Vec<usize>,
    is_wanted: impl Fn(usize) -> bool,
    nearest: &mut BTreeMap<usize, usize>,
) {
    let mut queue: VecDeque<(usize, usize)> = seeds.map(|seed| (seed, seed)).collect();
    while let Some((cell, seed)) = queue.pop_front() {
        for next in beside(cell) {
            if is_wanted(next) && !nearest.contains_key(&next) {
                nearest.insert(next, seed);
                queue.push_back((next, seed));
            }
        }
    }
}
