//! The velocity just outside an elastic body.

use glam::Vec4;

use crate::grid::{Field, map_cells, store};
use crate::state::{LIQUID, StepView};

/// The layers that get it.
const DEPTH: usize = 3;

/// Continues the velocity of a body's firm `cells` along straight lines, into its bumps and the fluids of a `phase`.
/// The constant continuation that suits a liquid would let a turning body's skin lag, and wear its corners off.
pub fn continue_velocity(view: &StepView, cells: &[u32], phase: usize, velocity: &mut [Vec4]) {
    let domain = &view.domain;
    let mut is_known = Field::new(domain.grid, false);
    cells.iter().for_each(|&cell| is_known[cell as usize] = view.phase(cell as usize) == LIQUID);
    // The first layer comes twice, as it holds both the bumps and the cells beyond them.
    for layer in view.band.cells.iter().take(1).chain(view.band.cells.iter().take(DEPTH)) {
        let values = map_cells(layer, |cell| {
            let mut sum = Vec4::ZERO;
            let is_wanted = !is_known[cell] && (view.phase(cell) == phase || view.modulus(cell) > 0.0);
            domain.for_neighbours(cell, |next, axis, high| {
                if is_wanted && is_known[next] {
                    let is_open = |&far: &usize| is_known[far] && !domain.is_in_solid(far) && !domain.is_in_solid(next);
                    sum += match domain.neighbour(next, axis, high).filter(is_open) {
                        Some(far) => (2.0 * velocity[next] - velocity[far]).with_w(1.0),
                        None => 0.01 * velocity[next].with_w(1.0),
                    };
                }
            });
            (sum.w > 0.0).then(|| sum / sum.w)
        });
        store(velocity, layer, &values, |velocity, value| *velocity = value.unwrap_or(*velocity));
        store(&mut is_known, layer, &values, |is_known, value| *is_known |= value.is_some());
    }
    domain.grid.mirror_ghosts(velocity, |axis, high, mut value| {
        value[axis] *= if view.constants.is_open(axis, high) { 1.0 } else { -1.0 };
        value
    });
}
