//! An elastic body lets go of a wall that would have to pull it. A pressure solve alone would hold it by suction.

use std::collections::BTreeMap;

use glam::Vec3A;

use super::Strain;
use super::grains::grains_in;
use crate::grid::map_cells;
use crate::physics::{Constants, Layout};
use crate::regions::{Label, LevelSet};
use crate::scene::WallKind;
use crate::solids::Space;

/// A wall is a floor when its normal has this much of the direction against gravity.
const FLOOR: f32 = 0.5;

/// How deep in the other fluid a cell is put when it lets go. Landing gained the body about as much as this loses.
const GAP: f32 = 0.15;

impl Strain {
    /// Finds the cells that let go in this step: those in tension that the fluid around can reach, peeling from the
    /// rim. `pressure` is τ p / dx².
    pub fn peel(&mut self, layout: &Layout, gravity: Vec3A, pressure: &[f32], tau: f32) {
        let (space, labels, up) = (&layout.space, &layout.level_set.label, -gravity.normalize_or_zero());
        let pulls = map_cells(&self.nodes.cells, |cell| {
            let pulls = loose_walls(layout, cell, up).map(|normal| self.normal_stress(layout, cell, normal));
            pulls.reduce(f32::max).map(|stress| stress - pressure[cell] / tau)
        });
        let touching = self.nodes.cells.iter().zip(pulls).filter_map(|(&cell, pull)| Some((cell as usize, pull?)));
        let mut touching: BTreeMap<usize, f32> = touching.collect();
        // Each is a cell that fluid has reached, and the cell that it came from.
        let mut front = Vec::new();
        for &cell in touching.keys() {
            space.for_neighbours(cell, |next, _, _| {
                if layout.modulus(next) == 0.0 && !space.is_buried(next) {
                    front.push((cell, next));
                }
            });
        }
        self.released.clear();
        while let Some((cell, outside)) = front.pop() {
            let adhesion =
                0.5 * layout.density(cell) * gravity.length() + layout.constants.tension(labels[cell], labels[outside]);
            if touching.get(&cell).is_some_and(|pull| pull + pressure[outside] / tau > adhesion) {
                touching.remove(&cell);
                self.released.push((cell, labels[outside]));
                space.for_neighbours(cell, |next, _, _| front.push((next, outside)));
            }
        }
    }

    /// n·σ·n in a cell, without the pressure.
    fn normal_stress(&self, layout: &Layout, cell: usize, normal: Vec3A) -> f32 {
        let grains = grains_in(&self.grains, cell, layout.level_set.label[cell].material());
        let each = grains.map(|grain| normal.dot(grain.stress().matrix() * normal));
        let (sum, count) = each.fold((0.0, 0.0_f32), |(sum, count), stress| (sum + stress, count + 1.0));
        if self.nodes.bears_normal_stress(cell) { sum / count.max(1.0) } else { 0.0 }
    }

    /// Opens the gap that [`Strain::peel`] found, and returns its cells in memory order.
    pub(super) fn release(&mut self, space: &Space, level_set: &mut LevelSet) -> Vec<usize> {
        let mut released: Vec<(usize, Label)> = std::mem::take(&mut self.released);
        released.sort_unstable();
        for &(cell, fluid) in &released {
            level_set.claim_cell(cell, fluid, GAP);
            space.for_neighbours(cell, |next, _, _| level_set.claim_cell(next, fluid, GAP - 1.0));
        }
        released.into_iter().map(|(cell, _)| cell).collect()
    }
}

/// The normals of the walls that a cell touches and may leave: floors, and any that slip. The others are glued.
fn loose_walls(layout: &Layout, cell: usize, up: Vec3A) -> impl Iterator<Item = Vec3A> {
    let (space, constants) = (&layout.space, layout.constants);
    let sides = Constants::all_sides()
        .filter(move |&(axis, high)| !space.grid.is_flat(axis) && layout.is_shut(cell, axis, high))
        .map(|(axis, high)| {
            let sticks = constants.sides[axis][usize::from(high)] == WallKind::NoSlip;
            (if high { -Vec3A::AXES[axis] } else { Vec3A::AXES[axis] }, sticks)
        });
    let obstacle = (space.walls.at(cell).filter(|wall| wall.distance < 1.0))
        .map(|wall| (wall.normal, constants.obstacle_sticks[wall.obstacle as usize]));
    sides.chain(obstacle).filter(move |&(normal, sticks)| !sticks || normal.dot(up) > FLOOR).map(|wall| wall.0)
}
