//! What keeps a bubble with a film whole. The grid loses any neck under a cell wide, but a real one breaks only if the
//! flow beats tension at that scale; otherwise tension draws the tail back in.

use std::collections::BTreeMap;

use glam::Vec3A;

use super::{Flow, LIQUID, Spray};
use crate::particles::Droplet;
use crate::regions::{Label, Pieces};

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

    /// For each piece, whether it is a tail that its bubble should get back. The `sources` are the regions from
    /// which new bubbles do part.
    pub fn tails(&self, pieces: &Pieces, flow: &Flow, sources: &[Label]) -> Vec<bool> {
        let (grid, sizes) = (&self.space.grid, pieces.sizes());
        let filmed = || pieces.runs.iter().filter(|run| run.label.is_filmed());
        let mut largest: BTreeMap<Label, (u32, usize)> = BTreeMap::new();
        for run in filmed() {
            let best = largest.entry(run.label).or_default();
            *best = (sizes[run.piece], run.piece).max(*best);
        }
        let mut verdicts = vec![None; pieces.count];
        for run in filmed() {
            let is_tail = verdicts[run.piece].unwrap_or(true)
                && Droplet::radius_of(sizes[run.piece] as f32, grid) < TAIL_RADIUS
                && largest[&run.label].1 != run.piece
                && !sources.contains(&run.label)
                && !self.is_torn(flow, run.label, grid.centre(run.cells.start));
            verdicts[run.piece] = Some(is_tail);
        }
        verdicts.into_iter().map(|verdict| verdict.unwrap_or(false)).collect()
    }
}
