//! The public Rust API, which the C API mirrors.

mod cache;
mod feed;
mod frame;
mod records;
mod samples;
mod scene;
mod simulation;
#[cfg(test)]
mod tests;
mod window;
mod workers;

pub use cache::Cache;
pub use frame::Frame;
pub use records::{Contact, Fleck, FleckKind, GridInfo, Particle, Region};
pub use scene::Scene;
pub use simulation::{Remote, Simulation};
pub use window::Window;
pub(crate) use workers::{STACK_BYTES, busy_at_fork};
