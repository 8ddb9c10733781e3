//! Turning one material into another: in the accounts, in the level set, and in droplets. Every unit of mass that a
//! reactant gives up goes to the products in the same step.

use glam::Vec3A;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::fizz::{gather, scatter};
use super::{CARRIER, Delivery, OTHER, Patch, Reactions, Rule, Spark};
use crate::Result;
use crate::features::heat::Heat;
use crate::interface::{BAND, LevelSet, VolumeAccounts};
use crate::particles::Droplet;
use crate::solids::WalledGrid;
use crate::state::{StepView, VelocityFields};

/// Cells. A layer thinner than a cell's diagonal would fall apart on the grid.
const LAYER: f32 = 1.8;

impl Patch {
    /// Uses up its reactants to `depth`, and returns the volume that forms.
    fn consume(&self, rule: &Rule, depth: f32, accounts: &mut VolumeAccounts) -> f64 {
        let volume = f64::from(self.area * depth);
        let second = rule.touching.map_or(0.0, |_| accounts.drain(self.labels[1 - self.fuel], self.point, volume));
        accounts.drain(self.labels[self.fuel], self.point, volume) * rule.yields[0] + second * rule.yields[1]
    }

    fn eats_carrier(&self, rule: &Rule) -> bool {
        self.fuel == CARRIER || rule.touching.is_some()
    }

    /// How fast it moves into its carrier.
    fn advance(&self, rule: &Rule) -> f32 {
        match (self.delivery, self.eats_carrier(rule)) {
            (Delivery::Layer, _) | (Delivery::Droplets, false) => 0.0,
            (Delivery::Region, false) => -rule.speed * rule.thickness(),
            (_, true) => rule.speed,
        }
    }
}

impl Reactions {
    /// Books the coming step, but for new layers. Shrinks the droplets that react, and adds those that form.
    pub fn book(
        &mut self,
        view: &StepView,
        flow: &VelocityFields,
        droplets: &mut Vec<Droplet>,
        accounts: &mut VolumeAccounts,
        (dt, seed): (f32, u64),
    ) {
        let (domain, grid) = (&view.domain, &view.domain.grid);
        let mut loose: Vec<Vec<(usize, f64)>> = vec![Vec::new(); self.rules.len()];
        for patch in self.patches.iter().filter(|patch| patch.delivery != Delivery::Layer) {
            let rule = &self.rules[patch.rule];
            let formed = patch.consume(rule, rule.speed * dt, accounts);
            if patch.delivery == Delivery::Region {
                accounts.emit(patch.labels[1 - patch.fuel], patch.point, formed);
            } else {
                loose[patch.rule].push((patch.cells[OTHER], formed));
            }
        }
        self.sparks.clear();
        for &(index, number) in &self.droplets {
            let (droplet, rule) = (&mut droplets[index], &self.rules[number]);
            let cell = domain.location(droplet.position.into()).cell;
            let (host, own) = (view.level_set.label[cell], usize::from(!droplet.label.is_like(rule.from)));
            let shrink = (1.0 - rule.speed * dt / droplet.radius(grid)).max(0.0);
            let left = droplet.volume * shrink.powi(grid.dimensions().max(2) as i32);
            let used = f64::from(std::mem::replace(&mut droplet.volume, left)) - f64::from(left);
            accounts.materials[droplet.label.material()].drained += used;
            let second = rule.touching.map_or(0.0, |_| accounts.drain(host, droplet.position.into(), used));
            let formed = used * rule.yields[own] + second * rule.yields[1 - own];
            if host.is_like(rule.into) {
                accounts.emit(host, droplet.position.into(), formed);
            } else {
                loose[number].push((cell, formed));
            }
            let room = if host.is_like(rule.into) || host.is_gas() { formed - used - second } else { 0.0 };
            self.sparks.push(Spark { cell, rule: number, formed: formed as f32, room: room as f32 });
        }
        droplets.retain(|droplet| droplet.volume > 0.0);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
        for (rule, places) in self.rules.iter().zip(&loose) {
            let formed = scatter(view, flow, rule.into, places, &mut random);
            accounts.materials[rule.into.material()].emitted +=
                formed.iter().map(|one| f64::from(one.volume)).sum::<f64>();
            gather(domain, formed, droplets);
        }
    }

    /// Moves the fronts through their carriers, once all else has moved with them. Returns the cells that changed side.
    pub fn advance(&self, level_set: &mut LevelSet, flow: &mut VelocityFields, dt: f32) -> Vec<usize> {
        let mut passed = Vec::new();
        for (cell, patch, _) in self.zone() {
            let Some(side) = patch.side_of(level_set.label[cell]) else { continue };
            let shift = patch.advance(&self.rules[patch.rule]) * dt;
            let depth = level_set.distance[cell] + if side == CARRIER { -shift } else { shift };
            level_set.distance[cell] = depth.abs().min(BAND);
            if depth < 0.0 {
                level_set.label[cell] = patch.labels[1 - side];
                if patch.shares_field() {
                    flow.centre[usize::from(patch.labels[side].is_gas())][cell] +=
                        patch.jump_between(side, 1 - side).extend(0.0);
                }
                passed.push(cell);
            }
        }
        passed
    }

    /// Lays products over bare surfaces, where they are due. Returns the cells that they take.
    pub fn lay_products(
        &mut self,
        domain: &WalledGrid,
        (level_set, flow, accounts): (&mut LevelSet, &mut VelocityFields, &mut VolumeAccounts),
        dt: f32,
    ) -> Result<Vec<usize>> {
        let mut taken = Vec::new();
        for (number, rule) in self.rules.iter().enumerate() {
            let is_bare = |patch: &Patch| patch.rule == number && patch.delivery == Delivery::Layer;
            let Some(first) = self.patches.iter().find(|patch| is_bare(patch)) else { continue };
            self.owed[number] += rule.speed * dt;
            if self.owed[number] * rule.thickness() < LAYER {
                continue;
            }
            let depth = std::mem::take(&mut self.owed[number]);
            let label = accounts.regions.create(rule.into, 0.0, first.cells[OTHER])?;
            for patch in self.patches.iter().filter(|patch| is_bare(patch)) {
                let formed = patch.consume(rule, depth, accounts);
                accounts.emit(label, patch.point, formed);
            }
            // What lies beyond the band is left to the volume control.
            let thickness = (depth * rule.thickness()).min(BAND - 0.5);
            for (cell, patch, _) in self.zone().filter(|&(cell, patch, _)| is_bare(patch) && domain.is_live(cell)) {
                let Some(side) = patch.side_of(level_set.label[cell]) else { continue };
                let floor = if patch.eats_carrier(rule) { depth.min(thickness) } else { 0.0 };
                let height = floor + level_set.distance[cell] * if side == CARRIER { -1.0 } else { 1.0 };
                level_set.stamp_cell(cell, label, height.min(thickness - height));
                if level_set.label[cell] == label {
                    let carried = flow.centre[usize::from(patch.labels[CARRIER].is_gas())][patch.cells[CARRIER]];
                    let velocity = Vec3A::from_vec4(carried) + patch.normal * rule.jump();
                    flow.impose(usize::from(label.is_gas()), cell, velocity);
                    taken.push(cell);
                }
            }
        }
        Ok(taken)
    }

    /// Gives the flame's temperature and soot to what has left a front in this step, and at least to a cell of it.
    pub fn set_flames(&self, level_set: &LevelSet, heat: &mut Heat, dt: f32) {
        for (cell, patch, _) in self.zone() {
            let (rule, label) = (&self.rules[patch.rule], level_set.label[cell]);
            let is_behind = label.is_like(rule.into) || patch.side_of(label) == Some(1 - patch.fuel);
            if let Some(flame) = rule.flame.filter(|_| is_behind) {
                let reach = (rule.speed * rule.thickness() * dt).clamp(1.0, BAND - 1.0);
                heat.raise(cell, flame, (reach + 0.5 - level_set.distance[cell]).clamp(0.0, 1.0));
            }
        }
        for &Spark { cell, rule, formed, .. } in &self.sparks {
            self.rules[rule].flame.into_iter().for_each(|flame| heat.raise(cell, flame, formed.min(1.0)));
        }
    }
}
