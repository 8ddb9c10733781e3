//! The lattice of cubic cells, and fields on it. Nothing here knows of fluids.

mod batch;
mod bins;
mod coarse;
mod field;
mod lattice;
mod layout;
mod neighbours;
mod pages;
mod parallel;
mod spline;
mod stencil;
mod tile_set;
mod tiles;

pub use batch::{BATCH, Points, batch_of, moved_by, point_of, sample_cubic, sample_linear};
pub use bins::Bins;
pub use field::Field;
pub use lattice::{Grid, PAD};
pub use layout::Seam;
pub(crate) use parallel::kernel;
pub use parallel::{map_cells, store};
pub use spline::{Deposits, SPLINE_SPACING, SplineLattice, SplineSums};
pub use stencil::{Stencil, cubic_weights, trilinear};
pub use tile_set::{TileRuns, TileSet};
pub use tiles::{TILE, TILE_CELLS, Tile};
