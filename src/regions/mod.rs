//! Who is where: the regional level set, and the table of connected bodies of fluid.

mod buried;
mod films;
mod flood;
mod graph;
mod label;
mod ledger;
mod level_set;
mod measure;
mod redistance;
mod rings;
mod swell;
mod table;
#[cfg(test)]
mod tests;
mod trim;

pub use films::{FRESH_THICKNESS, Skin};
pub use flood::{Pieces, Run, Sets};
pub use graph::{Contact, find_contacts};
pub use label::Label;
pub use ledger::{Account, Ledger};
pub use level_set::{BAND, LevelSet, regional_sum};
pub use measure::{enclosed_volumes, mean_by_slot};
pub use rings::{Rings, Stretch};
pub use table::{Family, Region, Regions};
pub use trim::{Manner, trim};
