//! The velocity just outside an elastic body.

use glam::Vec4;

use crate::grid::{map_cells, store};
use crate::physics::{LIQUID, Layout};

/// The rings that get it.
const DEPTH: usize = 3;

/// Continues the velocity of a body's firm `cells` along straight lines, into its bumps and the fluids of a `phase`.
/// The constant continuation that suits a liquid would let a turning body's skin lag, and wear its corners off.
pub fn continue_velocity(layout: &Layout, cells: &[u32], phase: usize, velocity: &mut [Vec4]) {
    let space = &layout.space;
    let mut is_known = vec![false; space.grid.len()];
    cells.iter().for_each(|&cell| is_known[cell as usize] = layout.phase(cell as usize) == LIQUID);
    // The first ring comes twice, as it holds both the bumps and the cells beyond them.
    for ring in layout.rings.cells.iter().take(1).chain(layout.rings.cells.iter().take(DEPTH)) {
        let values = map_cells(ring, |cell| {
            let mut sum = Vec4::ZERO;
            let is_wanted = !is_known[cell] && (layout.phase(cell) == phase || layout.modulus(cell) > 0.0);
            space.for_neighbours(cell, |next, axis, high| {
                if is_wanted && is_known[next] {
                    let is_open = |&far: &usize| is_known[far] && !space.is_buried(far) && !space.is_buried(next);
                    sum += match space.neighbour(next, axis, high).filter(is_open) {
                        Some(far) => (2.0 * velocity[next] - velocity[far]).with_w(1.0),
                        None => 0.01 * velocity[next].with_w(1.0),
                    };
                }
            });
            (sum.w > 0.0).then(|| sum / sum.w)
        });
        store(velocity, ring, &values, |velocity, value| *velocity = value.unwrap_or(*velocity));
        store(&mut is_known, ring, &values, |is_known, value| *is_known |= value.is_some());
    }
    space.grid.mirror_ghosts(velocity, |axis, high, mut value| {
        value[axis] *= if layout.constants.is_open(axis, high) { 1.0 } else { -1.0 };
        value
    });
}
