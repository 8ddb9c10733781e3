//! Contact angle hysteresis. A contact line is held as if by a spring, which gives way at the advancing and the receding
//! angle: d cos θ = −k dx, for a move dx of the denser fluid along the wall.

use glam::Vec3A;

use crate::grid::map_cells;
use crate::state::{LIQUID, Pinning, StepView, VelocityFields};

/// k, in 1/cell. It is about as stiff as the shortest capillary wave, so it needs no shorter step.
const STIFFNESS: f32 = 2.0;

/// Loads the lines by their motion over `dt`. A cell that a line has just reached takes the load of those around it.
pub fn load_contact_lines(view: &StepView, flow: &VelocityFields, dt: f32, known: &[Pinning]) -> Vec<Pinning> {
    let (domain, level_set, constants) = (&view.domain, view.level_set, view.constants);
    if !constants.obstacle_wetting.iter().chain([&constants.side_wetting]).any(|it| it.has_hysteresis()) {
        return Vec::new();
    }
    let load = |cell: usize| {
        let wall = view.wall_near(cell, 1.5).filter(|wall| wall.wetting.has_hysteresis())?;
        let (own, across) = (level_set.label[cell], level_set.across(domain, cell)?);
        let outward = -constants.wetting_of(own, level_set.label[across], 1.0) * level_set.gradient(domain, cell);
        let velocity = Vec3A::from_vec4(flow.centre[LIQUID][cell]) - view.obstacle_velocity(cell);
        let advance = velocity.dot(outward.reject_from_normalized(wall.normal).normalize_or_zero()) * dt;
        let (mut sum, mut count) = (0.0, 0.0_f32);
        for row in domain.rows_around(domain.grid.centre(cell), 1.0) {
            let from = &known[known.partition_point(|it| (it.cell as usize) < row.start)..];
            for pinning in from.iter().take_while(|it| (it.cell as usize) < row.end) {
                (sum, count) = (sum + pinning.offset, count + 1.0);
            }
        }
        let (wetting, offset) = (wall.wetting, sum / count.max(1.0) - STIFFNESS * advance);
        let offset = offset.clamp(wetting.advancing - wetting.resting, wetting.receding - wetting.resting);
        Some(Pinning { cell: cell as u32, offset })
    };
    map_cells(&view.band.cells[0], load).into_iter().flatten().collect()
}

/// What a contact line's load adds to cos θ at a cell, if it is on one.
pub fn offset_at(lines: &[Pinning], cell: usize) -> Option<f32> {
    lines.binary_search_by_key(&(cell as u32), |it| it.cell).ok().map(|at| lines[at].offset)
}
