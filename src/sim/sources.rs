//! Volume that enters and leaves in a step: inflows, outflows, open sides and droplets.

use glam::Vec3A;

use super::solver::layout;
use super::{Control, Solver};
use crate::Result;
use crate::physics::{Ceilings, Constants, Duty, Order, Spray, Vents};
use crate::scene::Scene;
use crate::solids::{Space, Stage};

fn orders<'a>(scene: &'a Scene, stage: &Stage, constants: &Constants, time: f64) -> Vec<Order<'a>> {
    let inflows = scene.inflows.iter().zip(&stage.inflows);
    inflows
        .map(|(entry, body)| Order {
            entry,
            shape: body.at(time),
            kind: constants.kinds[scene.material_index(&entry.material)],
            time,
        })
        .collect()
}

impl Solver {
    /// Sets `duty` for the coming step. Returns how fast the inflows' fluid will move, in cells per second.
    pub(super) fn mark_sources(&mut self) -> f32 {
        let (space, time, end) = (Space::new(&self.grid, &self.walls), self.clock.time, self.frame_end());
        self.duty.fill(Duty::None);
        for ((outflow, entry), body) in self.outflows.iter_mut().zip(&self.scene.outflows).zip(&self.stage.outflows) {
            if entry.enabled.at(time) {
                outflow
                    .footprint(&self.grid, &body.at(time))
                    .inside(&space)
                    .for_each(|cell| self.duty[cell] = Duty::Drain);
            }
        }
        let inflows = self
            .inflows
            .iter_mut()
            .zip(orders(&self.scene, &self.stage, &self.constants, time))
            .zip(&self.stage.inflows);
        let speeds = inflows.map(|((inflow, order), body)| {
            inflow.mark(&space, &order, &mut self.duty) + (body.top_speed(time, end) / self.grid.dx) as f32
        });
        speeds.fold(0.0, f32::max)
    }

    pub(super) fn push_inflows(&mut self, vents: &Vents, gravity: Vec3A) {
        let layout = layout!(self);
        for (inflow, order) in
            self.inflows.iter_mut().zip(orders(&self.scene, &self.stage, &self.constants, self.clock.time))
        {
            if !inflow.push(&layout, &order, (&self.duty, vents), gravity, &mut self.flow) {
                let name = &order.entry.name;
                Self::warn(
                    &mut self.warnings,
                    format!(
                        "inflow {name:?} is in a sealed space with no room, and delivers nothing there; give the space an opening or an outflow"
                    ),
                );
            }
        }
    }

    pub(super) fn hold_inflows(&mut self) {
        let space = Space::new(&self.grid, &self.walls);
        for (inflow, order) in
            self.inflows.iter().zip(orders(&self.scene, &self.stage, &self.constants, self.clock.time))
        {
            inflow.hold(&space, &order, &mut self.flow);
        }
    }

    pub(super) fn exchange(&mut self, _: &Control) -> Result<()> {
        let (walls, forces) = (self.walls.clone(), self.forces());
        let space = Space::new(&self.grid, &walls);
        let spray = Spray { space, constants: &self.constants, forces: &forces };
        let sweep = self.step.moved.as_ref().map(|moved| &moved.1);
        // Under one-way air, drops fly through vacuum, but bubbles still need their mass.
        let mut drops = self.droplets.len();
        if self.constants.is_one_way() {
            self.droplets.sort_by_key(|droplet| droplet.label.is_gas());
            drops = self.droplets.partition_point(|droplet| !droplet.label.is_gas());
        }
        let ((drops, bubbles), times) = (self.droplets.split_at_mut(drops), (self.step.tau, self.step.dt));
        spray.fly(drops, sweep, &self.level_set, &self.flow, times);
        Spray { constants: self.constants.for_gas(), ..spray }.fly(bubbles, sweep, &self.level_set, &self.flow, times);
        let vents = self.step.vents.as_ref().expect("forces come before droplets");
        let pressure = (self.pressure.field.as_slice(), self.step.tau);
        let ceilings = Ceilings {
            space,
            constants: &self.constants,
            viscosity: &self.viscosity,
            vents,
            gravity: forces.gravity,
            pressure,
        };
        let landed = spray.land(&mut self.droplets, &mut self.level_set, &mut self.flow, &mut self.ledger);
        self.whitewater.note(&landed);
        ceilings.release(&mut self.level_set, &mut self.ledger.regions)?;
        spray.coalesce(&mut self.droplets, &self.level_set);
        let mut repainted = spray.promote(&mut self.droplets, &mut self.level_set, &mut self.flow, &mut self.ledger)?;
        repainted.extend(self.fill_inflows(&space)?);
        repainted.extend(self.drain(&space)?);
        self.forget_particles(repainted);
        Ok(())
    }

    /// Particles from before would escape from their new surroundings as droplets.
    pub(super) fn forget_particles(&mut self, repainted: Vec<usize>) {
        let space = Space::new(&self.grid, &self.walls);
        if !repainted.is_empty() {
            let mut is_repainted = vec![false; self.grid.len()];
            repainted.into_iter().for_each(|cell| is_repainted[cell] = true);
            for swarm in &mut self.swarms {
                swarm.extract(|particle| is_repainted[space.spot(particle.position()).cell]);
            }
        }
    }

    pub(super) fn fill_inflows(&mut self, space: &Space) -> Result<Vec<usize>> {
        let (now, end, seed, mut filled) = (self.clock.time, self.step.end, self.seed(), Vec::new());
        let inflows = self
            .inflows
            .iter_mut()
            .zip(orders(&self.scene, &self.stage, &self.constants, end))
            .zip(&self.stage.inflows);
        for (index, ((inflow, order), body)) in inflows.enumerate() {
            let fields = (&mut self.level_set, &mut self.flow, &mut self.ledger);
            filled.extend(inflow.fill(space, &order, self.step.dt, body.moves_between(now, end), fields)?);
            self.droplets.extend(inflow.drip(
                space,
                &order,
                self.step.dt,
                seed ^ (index as u64) << 32,
                &mut self.ledger,
            ));
        }
        Ok(filled)
    }

    /// Empties the outflows, and lets ambient fluid in and droplets out through open sides.
    fn drain(&mut self, space: &Space) -> Result<Vec<usize>> {
        let (now, end, ambient, mut emptied) = (self.clock.time, self.step.end, self.constants.kinds[0], Vec::new());
        for ((outflow, entry), body) in self.outflows.iter_mut().zip(&self.scene.outflows).zip(&self.stage.outflows) {
            if body.moves_between(now, end) {
                outflow.forget_shape();
            }
            if entry.enabled.at(now) {
                emptied.extend(outflow.empty(space, &body.at(end), ambient, &mut self.level_set, &mut self.ledger)?);
            }
        }
        if let Some(&(first, _)) = self.step.entering.first() {
            let ambient = self.ledger.regions.outside(ambient, std::iter::empty(), first)?;
            self.step.entering.iter().for_each(|&(cell, depth)| self.level_set.claim_cell(cell, ambient, depth));
        }
        let has_left = |position: Vec3A| {
            self.duty.get(space.spot(position).cell) == Some(&Duty::Drain)
                || self
                    .constants
                    .open_sides()
                    .any(|(axis, high)| position[axis] == space.bounds[usize::from(high)][axis])
        };
        for droplet in self.droplets.extract_if(.., |droplet| has_left(droplet.position.into())) {
            self.ledger.accounts[droplet.label.material()].drained += f64::from(droplet.volume);
        }
        Ok(emptied)
    }
}
