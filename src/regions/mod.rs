//! The end of a step: finding the connected bodies of fluid, measuring them, and keeping their volumes.

mod compression;
mod local_correction;
mod relaxation;
mod shift_weights;
mod tracking;
mod volume_control;

pub use local_correction::correct_volumes;
pub use tracking::{contacts, measure_anew, measure_areas, measure_volumes, redistance, track_regions};
pub use volume_control::{needs_areas, shift_interfaces, target_divergence};
