//! Volume that regions gain through a divergence: two of the controls, and keyed target volumes.
//!
//! Each function adds to `gains`, the volume in cells that each slot is to gain in the coming step.

use super::{Region, VolumeAccounts};

/// The shares of an error, and of the sum of past ones, that a step mends.
const GAIN: f64 = 0.8;
const HISTORY_GAIN: f64 = 1.0 / 16.0;

/// The share of its volume by which a pocket may be off, since its errors come and go.
const POCKET_SLACK: f64 = 1e-3;

/// The furthest that a control moves an interface in a step, in cells.
const MOST_TRAVEL: f64 = 0.3;

/// A proportional-integral controller (Kim et al. 2007). Its history rests while it is at its limit.
fn correction(error: f64, area: f64, history: &mut f64) -> f64 {
    let wanted = GAIN * error + HISTORY_GAIN * *history;
    let allowed = wanted.clamp(-MOST_TRAVEL * area, MOST_TRAVEL * area);
    *history = if allowed == wanted { *history + error } else { 0.0 };
    allowed
}

impl VolumeAccounts {
    /// Each pocket of gas swells or shrinks toward its volume. There is no history: with the local correction at work too,
    /// the two could pull against each other for good.
    pub fn control_pockets(&mut self, gains: &mut [f64]) {
        let is_held = self.regions.held();
        for region in self.regions.iter().filter(|region| region.label.is_gas() && is_held[region.label.slot()]) {
            let slack = POCKET_SLACK * region.target.max(0.0);
            let gain = correction(region.error() - region.error().clamp(-slack, slack), region.area, &mut 0.0);
            gains[region.label.slot()] += gain;
            self.materials[region.label.material()].note_trim(gain);
        }
    }

    /// Every region mends its own error.
    pub fn control_regions(&mut self, gains: &mut [f64]) {
        for region in self.regions.iter_mut().filter(|region| !region.is_vented) {
            let gain = correction(region.error(), region.area, &mut region.history);
            gains[region.label.slot()] += gain;
            self.materials[region.label.material()].note_trim(gain);
        }
    }

    /// Every material mends its total, evenly throughout its volume (MultiFLIP 3.5).
    pub fn control_materials(&mut self, gains: &mut [f64]) {
        let held = || self.regions.iter().filter(|region| !region.is_vented);
        let mut totals = vec![[0.0; 3]; self.materials.len()];
        for region in held() {
            let [error, area, volume] = &mut totals[region.label.material()];
            (*error, *area, *volume) = (*error + region.error(), *area + region.area, *volume + region.enclosed);
        }
        let shares: Vec<f64> = (self.materials.iter_mut().zip(totals))
            .map(|(account, [error, area, volume])| {
                let gain = correction(error, area, &mut account.history);
                account.note_trim(gain);
                gain / volume.max(1.0)
            })
            .collect();
        held().for_each(|region| gains[region.label.slot()] += shares[region.label.material()] * region.enclosed);
    }

    /// Adds up to `due` to the regions that follow an entry of `fluids`, moving no interface more than `travel` cells.
    pub fn inflate(&mut self, entry: usize, due: f64, travel: f64, gains: &mut [f64]) {
        let follows = |region: &&Region| region.keyed_by == Some(entry) && !region.is_vented;
        let parts: Vec<_> = self.regions.iter().filter(follows).map(|r| (r.label, r.target, r.area)).collect();
        let total: f64 = parts.iter().map(|part| part.1).sum();
        for (label, target, area) in parts {
            let gain = (due * target / total.max(1e-9)).clamp(-(travel * area).min(0.5 * target), travel * area);
            // It swells all through, so the gain has no place of its own.
            self.regions.get_mut(label).into_iter().for_each(|region| region.target += gain);
            self.materials[label.material()].book(gain);
            gains[label.slot()] += gain;
            self.inflated[entry] += gain;
        }
    }
}
