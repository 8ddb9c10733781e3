//! What keeps a bubble with a film whole. The grid loses any neck under a cell wide, but a real one breaks only if the
//! flow beats tension at that scale; otherwise tension draws the tail back in.

use glam::Vec3A;

use super::{Flow, LIQUID, Spray};
use crate::particles::Droplet;
use crate::regions::{Label, Regions, Run};

/// A tail is the smaller part of its bubble, and no larger than a ball of this radius in cells.
const TAIL_RADIUS: f32 = 4.0;

/// A bubble breaks where ρ Δu² d / σ passes 12 (Martínez-Bazán et al. 1999), which is √6 of the tearing speed.
const TEARING: f32 = 2.45;

impl Spray<'_> {
    /// Whether velocities around a point differ by enough, over one cell, to tear the fluid of `label`.
    pub(super) fn is_torn(&self, flow: &Flow, label: Label, point: Vec3A) -> bool {
        let (space, spot) = (&self.space, self.space.spot(point));
        let velocity = |offset: Vec3A| space.velocity(&flow.centre[LIQUID], space.go(spot, point + offset));
        let shear = Vec3A::AXES.map(|axis| 0.5 * velocity(axis).distance(velocity(-axis)));
        shear.iter().any(|&shear| shear > TEARING * self.constants.tearing_speeds[label.material()])
    }

    /// Whether a run, of a piece of so many cells, is in a tail that its bubble should get back. The `sources` are
    /// the regions from which new bubbles do part.
    pub fn is_tail(&self, run: &Run, cells: u32, flow: &Flow, regions: &Regions, sources: &[Label]) -> bool {
        let grid = &self.space.grid;
        run.label.is_filmed()
            && !sources.contains(&run.label)
            && Droplet::radius_of(cells as f32, grid) < TAIL_RADIUS
            && regions.get(run.label).is_some_and(|bubble| f64::from(cells) < 0.45 * bubble.enclosed.min(bubble.target))
            && !self.is_torn(flow, run.label, grid.centre(run.cells.start))
    }
}
