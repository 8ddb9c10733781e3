//! What moves between the cells: marker particles near interfaces, and droplets too small for the grid.

mod band;
mod droplet;
mod fleck;
mod rebuild;
mod swarm;

pub use band::{Carrier, PARTICLE_VOLUME};
pub use droplet::Droplet;
pub use fleck::Fleck;
pub use swarm::{Particle, Swarm};
