//! The multigrid cycle that preconditions a system.

use super::level::Level;
use super::multigrid::GeometricMultigrid;
use super::network::AggregationMultigrid;

/// How a block of 2 × 2 × 2 cells is coarsened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Whole. Only a dense grid can be.
    Blocks,
    /// Bubbles are kept apart, and the two sides of a wall: fewer iterations, but dearer ones.
    Parts,
}

#[derive(Default)]
pub enum Preconditioner {
    #[default]
    None,
    Blocks(GeometricMultigrid),
    Parts(AggregationMultigrid),
}

impl Preconditioner {
    /// Follows a prepared level, and frees what another method held. Returns the method in use.
    pub fn build(&mut self, level: &Level, method: Method) -> Method {
        let kept = std::mem::take(self);
        if method == Method::Parts || level.grid.is_sparse() {
            let last = match kept {
                Self::Parts(last) => Some(last),
                _ => {
                    drop(kept);
                    None
                }
            };
            *self = Self::Parts(AggregationMultigrid::new(level, last));
            return Method::Parts;
        }
        let mut multigrid =
            if let Self::Blocks(multigrid) = kept { multigrid } else { GeometricMultigrid::new(&level.grid) };
        multigrid.coarsen(level);
        *self = Self::Blocks(multigrid);
        Method::Blocks
    }

    /// Sets `x` near to A⁻¹ b and returns x·b. `x` and `spare` must be zero outside the level's spans.
    pub fn apply(&mut self, level: &Level, b: &[f32], x: &mut [f32], spare: &mut [f32]) -> f64 {
        match self {
            Self::Blocks(multigrid) => multigrid.precondition(level, b, x, spare),
            Self::Parts(multigrid) => multigrid.precondition(level, b, x, spare),
            Self::None => unreachable!("it is built before a solve"),
        }
    }
}
