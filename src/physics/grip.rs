//! Which stresses walls leave whole, and how firmly they hold the faces beside them.

use super::{Constants, Layout};
use crate::scene::WallKind;
use crate::solids::link;

/// The nearest to a wall, in cells, that a face is taken to be.
const LEAST_GAP: f32 = 0.1;

/// The pull of walls without slip on one face.
#[derive(Clone, Copy, Default)]
pub struct Grip {
    /// The sum of 1 / distance over those walls: times a viscosity, a force for each unit of slip.
    pub firmness: f32,
    /// The same for an elastic body, whose stresses count by the open share of their faces. It is 0 at its surface.
    pub anchorage: f32,
    /// Their velocity along the face's axis.
    pub velocity: f32,
}

impl Layout<'_> {
    #[inline(always)]
    pub(super) fn is_linked(&self, face: usize, axis: usize) -> bool {
        self.space.links[face] & link::LOW[axis] != 0
    }

    /// Whether the stress between a face and the one below it `along` an axis has all its faces.
    #[inline(always)]
    pub(super) fn is_whole(&self, face: usize, axis: usize, along: usize) -> bool {
        let strides = self.space.strides;
        self.is_linked(face, axis)
            && self.is_linked(face - strides[along], axis)
            && (along == axis || (self.is_linked(face, along) && self.is_linked(face - strides[axis], along)))
    }

    /// Whether a cell's face is a closed side of the domain, where the velocity is zero.
    #[inline(always)]
    pub(super) fn is_shut(&self, cell: usize, axis: usize, high: bool) -> bool {
        self.space.neighbour(cell, axis, high).is_none()
            && !self.constants.is_open(axis, high)
            && self.space.is_at_side(cell, axis, high)
    }

    #[inline(always)]
    pub(super) fn grip(&self, face: usize, axis: usize) -> Grip {
        let (space, below) = (&self.space, face - self.space.strides[axis]);
        if !self.is_linked(face, axis) || (space.links[face] == link::ALL && space.links[below] == link::ALL) {
            return Grip::default();
        }
        let (mut sides, mut obstacle) = (0.0, 0.0);
        let walls = [below, face]
            .map(|cell| space.walls.at(cell).filter(|wall| self.constants.obstacle_sticks[wall.obstacle as usize]));
        let gap = walls.iter().flatten().map(|wall| wall.distance).sum::<f32>()
            / walls.iter().flatten().count().max(1) as f32;
        let at = space.grid.coordinates(face);
        for (along, high) in Constants::all_sides().filter(|&(along, _)| !space.grid.is_flat(along)) {
            if self.is_whole(face + usize::from(high) * space.strides[along], axis, along) {
                continue;
            }
            let span = space.grid.span(along);
            if at[along] != if high { span.end - 1 } else { span.start + usize::from(along == axis) } {
                let facing = walls.iter().flatten().map(|wall| wall.normal[along].abs()).fold(0.0, f32::max);
                obstacle += facing / gap.max(LEAST_GAP);
            } else if along != axis && self.constants.sides[along][usize::from(high)] == WallKind::NoSlip {
                sides += 2.0;
            }
        }
        if gap < 0.0 {
            obstacle += 1.0 / LEAST_GAP;
        }
        let is_touching = walls.iter().any(Option::is_some) && gap < 1.0;
        let cut = if is_touching { space.walls.aperture(face, axis) / gap.max(0.5) } else { 0.0 };
        let velocity = self.obstacle_velocity(if walls[1].is_some() { face } else { below })[axis];
        let moving = obstacle.max(cut);
        Grip {
            firmness: sides + obstacle,
            anchorage: if self.is_within_solid(face, axis) { sides + cut } else { 0.0 },
            velocity: velocity * moving / (sides + moving).max(f32::MIN_POSITIVE),
        }
    }
}
