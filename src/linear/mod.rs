//! Solvers for symmetric systems: Poisson's equation and viscous stress on the grid, and Poisson's on a small graph.

mod graph;
mod level;
mod multigrid;
mod poisson;
mod stress;
#[cfg(test)]
mod tests;

pub use graph::solve_on_graph;
pub use poisson::{Outcome, Poisson, Tolerance};
pub use stress::{Component, Stress};
