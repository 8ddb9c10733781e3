//! An elastic body lets go of a wall that would have to pull it. A pressure solve alone would hold it by suction.

use std::collections::BTreeMap;

use glam::Vec3A;

use super::Elasticity;
use super::particles::particles_in;
use crate::grid::map_cells;
use crate::interface::{Label, LevelSet};
use crate::scene::WallKind;
use crate::solids::WalledGrid;
use crate::state::{MaterialConstants, StepView};

/// A wall is a floor when its normal has this much of the direction against gravity.
const FLOOR: f32 = 0.5;

impl Elasticity {
    /// Finds the cells that let go in this step: those in tension that the fluid around can reach, peeling from the
    /// rim. `pressure` is τ p / dx².
    pub(super) fn find_separation(&mut self, view: &StepView, gravity: Vec3A, pressure: &[f32], force_dt: f32) {
        let (domain, labels, up) = (&view.domain, &view.level_set.label, -gravity.normalize_or_zero());
        let pulls = map_cells(&self.nodes.cells, |cell| {
            let pulls = loose_walls(view, cell, up).map(|normal| self.normal_stress(view, cell, normal));
            pulls.reduce(f32::max).map(|stress| stress - pressure[cell] / force_dt)
        });
        let touching = self.nodes.cells.iter().zip(pulls).filter_map(|(&cell, pull)| Some((cell as usize, pull?)));
        let mut touching: BTreeMap<usize, f32> = touching.collect();
        // Each is a cell that fluid has reached, and the cell that it came from.
        let mut front = Vec::new();
        for &cell in touching.keys() {
            domain.for_neighbours(cell, |next, _, _| {
                if view.modulus(next) == 0.0 && !domain.is_in_solid(next) {
                    front.push((cell, next));
                }
            });
        }
        self.released.clear();
        while let Some((cell, outside)) = front.pop() {
            let adhesion =
                0.5 * view.density(cell) * gravity.length() + view.constants.tension(labels[cell], labels[outside]);
            if touching.get(&cell).is_some_and(|pull| pull + pressure[outside] / force_dt > adhesion) {
                touching.remove(&cell);
                self.released.push((cell, labels[outside]));
                domain.for_neighbours(cell, |next, _, _| front.push((next, outside)));
            }
        }
    }

    /// n·σ·n in a cell, without the pressure.
    fn normal_stress(&self, view: &StepView, cell: usize, normal: Vec3A) -> f32 {
        let particles = particles_in(&self.particles, cell, view.level_set.label[cell].material());
        let each = particles.map(|particle| normal.dot(particle.stress().matrix() * normal));
        let (sum, count) = each.fold((0.0, 0.0_f32), |(sum, count), stress| (sum + stress, count + 1.0));
        if self.nodes.bears_normal_stress(cell) { sum / count.max(1.0) } else { 0.0 }
    }

    /// Opens the gap that [`Elasticity::find_separation`] found, and returns its cells in memory order.
    pub(super) fn release(&mut self, domain: &WalledGrid, level_set: &mut LevelSet) -> Vec<usize> {
        let mut released: Vec<(usize, Label)> = std::mem::take(&mut self.released);
        released.sort_unstable();
        released.iter().for_each(|&(cell, fluid)| level_set.open_gap(domain, cell, fluid));
        released.into_iter().map(|(cell, _)| cell).collect()
    }
}

/// The normals of the walls that a cell touches and may leave: floors, and any that slip. The others are glued.
fn loose_walls(view: &StepView, cell: usize, up: Vec3A) -> impl Iterator<Item = Vec3A> {
    let (domain, constants) = (&view.domain, view.constants);
    let sides = MaterialConstants::all_sides()
        .filter(move |&(axis, high)| !domain.grid.is_flat(axis) && view.is_shut(cell, axis, high))
        .map(|(axis, high)| {
            let sticks = constants.sides[axis][usize::from(high)] == WallKind::NoSlip;
            (if high { -Vec3A::AXES[axis] } else { Vec3A::AXES[axis] }, sticks)
        });
    let obstacle = (domain.walls.at(cell).filter(|wall| wall.distance < 1.0))
        .map(|wall| (wall.normal, constants.obstacle_sticks[wall.obstacle as usize]));
    sides.chain(obstacle).filter(move |&(normal, sticks)| !sticks || normal.dot(up) > FLOOR).map(|wall| wall.0)
}
