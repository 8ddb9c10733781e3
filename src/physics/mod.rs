//! What acts on the fluid: advection, forces, tension, pressure, viscosity, sources and spray.
//!
//! Lengths are in cells and times in seconds; densities stay in kg/m³.

mod advect;
mod balance;
mod bubbles;
mod ceiling;
mod centres;
mod constants;
mod drift;
mod faces;
mod film;
mod flow;
mod footprint;
mod forces;
mod grip;
mod heat;
mod inflow;
mod layout;
mod outflow;
mod pressure;
mod reaction;
mod shell;
mod spray;
mod strain;
mod tactics;
mod tension;
mod vents;
mod viscosity;
mod whitewater;

pub use advect::advect_level_set;
pub use ceiling::Ceilings;
pub use constants::Constants;
pub use flow::{Flow, GAS, LIQUID};
pub use footprint::{Footprint, bounds_in_domain};
pub use forces::Forces;
pub use heat::Heat;
pub use inflow::{Inflow, Order};
pub use layout::Layout;
pub use outflow::{Outflow, drain_at_open_sides};
pub use pressure::{Pressure, Round};
pub use reaction::{Fronts, Rule};
pub use spray::{Spray, least_cells};
pub use strain::Strain;
pub use tension::{add_tension, find_curvature, lend_curvature};
pub use vents::{Duty, Vents};
pub use viscosity::Viscosity;
pub use whitewater::Whitewater;
