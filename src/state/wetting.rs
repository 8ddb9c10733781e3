//! How liquid wets a wall, and the contact lines that hysteresis holds.

use bytemuck::{Pod, Zeroable};
use glam::Vec3A;

use super::{MaterialConstants, StepView};
use crate::scene::{ContactAngles, WallKind};
use crate::solids::link;
use crate::storage::columns;

/// The cosines of a wall's contact angles, measured through the denser fluid.
#[derive(Clone, Copy)]
pub struct Wetting {
    pub advancing: f32,
    pub resting: f32,
    pub receding: f32,
}

impl Wetting {
    pub fn of(angles: ContactAngles) -> Self {
        let cosine = |angle: f64| (90.0 - angle).to_radians().sin() as f32;
        Self { advancing: cosine(angles.advancing), resting: cosine(angles.resting), receding: cosine(angles.receding) }
    }

    /// Whether every angle is 90°.
    pub fn is_neutral(&self) -> bool {
        self.advancing == 0.0 && self.receding == 0.0
    }

    pub fn has_hysteresis(&self) -> bool {
        self.advancing != self.receding
    }
}

/// A cell at a contact line on a wall with hysteresis.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Pinning {
    pub cell: u32,
    /// What the line's load adds to the cosine of the angle at rest.
    pub offset: f32,
}

columns!(Pinning { "cell": cell, "offset": offset });

/// A wall near a cell.
pub struct Wall {
    pub normal: Vec3A,
    /// From the cell's centre, in cells.
    pub distance: f32,
    pub wetting: Wetting,
    pub sticks: bool,
}

impl StepView<'_> {
    /// The obstacle within `reach` of an open cell, or else a closed side that it touches: the highest of several.
    #[inline]
    pub fn wall_near(&self, cell: usize, reach: f32) -> Option<Wall> {
        let (domain, constants) = (&self.domain, self.constants);
        if domain.links[cell] == link::ALL || domain.is_in_solid(cell) {
            return None;
        } else if let Some(wall) = domain.walls.at(cell).filter(|wall| wall.distance < reach) {
            let (normal, index) = (wall.normal, wall.obstacle as usize);
            let (wetting, sticks) = (constants.obstacle_wetting[index], constants.obstacle_sticks[index]);
            return Some(Wall { normal, distance: wall.distance, wetting, sticks });
        }
        let sides = MaterialConstants::all_sides().filter(|&(axis, _)| !domain.grid.is_flat(axis));
        let (axis, high) = sides.filter(|&(axis, high)| self.is_shut(cell, axis, high)).last()?;
        Some(Wall {
            normal: Vec3A::AXES[axis] * if high { -1.0 } else { 1.0 },
            distance: 0.5,
            wetting: constants.side_wetting,
            sticks: constants.sides[axis][usize::from(high)] == WallKind::NoSlip,
        })
    }
}
