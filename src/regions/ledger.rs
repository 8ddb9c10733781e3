//! Where each material's volume came from and went to.

use serde::{Deserialize, Serialize};

use super::{Label, Regions};

/// One material's account, in cells.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Account {
    pub start: f64,
    pub emitted: f64,
    pub drained: f64,
    pub trimmed: f64,
    /// The sum of its past errors, for the global control.
    pub history: f64,
}

/// The regions' targets and the materials' accounts, which change together.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger {
    pub regions: Regions,
    pub accounts: Vec<Account>,
    /// For each entry of `fluids`, the volume that its `target_volume` has brought it to so far.
    pub inflated: Vec<f64>,
}

impl Ledger {
    pub fn emit(&mut self, label: Label, volume: f64) {
        if let Some(region) = self.regions.get_mut(label) {
            region.target += volume;
            self.accounts[label.material()].emitted += volume;
        }
    }

    /// Takes up to `volume` from a region, and returns what it had to give.
    pub fn withdraw(&mut self, label: Label, volume: f64) -> f64 {
        self.regions.get_mut(label).map_or(0.0, |region| {
            let taken = volume.min(region.target).max(0.0);
            region.target -= taken;
            taken
        })
    }

    pub fn drain(&mut self, label: Label, volume: f64) {
        self.accounts[label.material()].drained += self.withdraw(label, volume);
    }

    /// Books what the vented regions gained or lost as having passed through their vents.
    pub fn settle_vents(&mut self) {
        for region in self.regions.iter_mut().filter(|region| region.is_vented) {
            let (gain, account) = (region.volume() - region.target, &mut self.accounts[region.label.material()]);
            account.emitted += gain.max(0.0);
            account.drained += (-gain).max(0.0);
            (region.target, region.keyed_by) = (region.volume(), None);
        }
    }
}
