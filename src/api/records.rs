//! What a frame tells, in the scene's units.

use serde::Serialize;

use crate::grid::Grid;

/// The cells of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GridInfo {
    /// Cells along x, y and z.
    pub size: [usize; 3],
    /// The domain's low corner, m.
    pub origin: [f64; 3],
    /// A cell's edge, m.
    pub cell_size: f64,
}

impl GridInfo {
    pub(super) fn of(grid: &Grid) -> Self {
        Self { size: grid.size, origin: grid.origin.into(), cell_size: grid.dx }
    }
}

/// A marker particle, a drop or a bubble.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Particle {
    /// m.
    pub position: [f32; 3],
    /// m/s.
    pub velocity: [f32; 3],
    /// m; 0 for a marker particle.
    pub radius: f32,
    /// An index into the materials of [`Scene::describe`](crate::Scene::describe).
    pub material: u32,
}

/// One connected body of fluid.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Region {
    /// Kept for as long as the region neither splits nor merges.
    pub number: u32,
    /// The material's name.
    pub material: String,
    /// m³, with the droplets inside it.
    pub volume: f64,
    /// m³: what volume control holds `volume` to. A region that is open to the outside has what it has.
    pub target_volume: f64,
    /// Of its interfaces, m². Walls are none.
    pub area: f64,
    /// Its mean pressure in the frame's last step, Pa, above the ambient's. In a sealed space only differences count.
    pub pressure: f64,
}

/// The interface between two regions: an edge of the region graph.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Contact {
    /// The regions' numbers, the lower first.
    pub between: [u32; 2],
    /// m².
    pub area: f64,
    /// The film's mean thickness, m; 0 where there is none.
    pub film_thickness: f64,
}

/// Where a particle of whitewater is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FleckKind {
    /// In gas.
    Spray = 0,
    /// On a liquid's surface.
    Foam = 1,
    /// In liquid.
    Bubble = 2,
}

/// A particle of whitewater.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fleck {
    /// m.
    pub position: [f32; 3],
    /// m/s.
    pub velocity: [f32; 3],
    /// m.
    pub radius: f32,
    /// Where it is now.
    pub kind: FleckKind,
}
