//! Where fluid leaves: outflows and open sides.

use super::footprint::{Footprint, filled_share};
use super::{Constants, Duty, Flow, Layout};
use crate::Result;
use crate::grid::Grid;
use crate::regions::{BAND, Label, Ledger, LevelSet};
use crate::solids::{Posed, Space};

/// A shape that is held at the ambient's pressure, and in which every other fluid turns into the ambient.
#[derive(Clone, Debug, Default)]
pub struct Outflow {
    shape: Option<Footprint>,
    /// Cells of volume booked in this step.
    swallowed: f32,
}

impl Outflow {
    /// Call when the shape has moved.
    pub fn forget_shape(&mut self) {
        self.shape = None;
    }

    pub fn footprint(&mut self, grid: &Grid, shape: &Posed) -> &Footprint {
        self.shape.get_or_insert_with(|| {
            let mut footprint = Footprint::of(grid, shape, BAND);
            footprint.thicken(1);
            footprint
        })
    }

    /// Books what the coming step carries into the shape.
    pub fn swallow(&mut self, layout: &Layout, duty: &[Duty], flow: &Flow, dt: f32, ledger: &mut Ledger) {
        let space = &layout.space;
        self.swallowed = 0.0;
        for cell in self.shape.iter().flat_map(|shape| shape.inside(space)).filter(|&cell| duty[cell] == Duty::Drain) {
            space.for_neighbours(cell, |next, axis, high| {
                let (label, face) = (layout.level_set.label[next], if high { next } else { cell });
                let volume = flow.face[axis][face] * space.walls.aperture(face, axis) * if high { -dt } else { dt };
                if duty[next] != Duty::Drain && label.material() != 0 && volume > 0.0 {
                    ledger.drain(label, volume.into());
                    self.swallowed += volume;
                }
            });
        }
    }

    /// Empties the shape and returns its cells. What it held beyond the flux, as when it opens or moves, is booked too.
    pub fn empty(
        &mut self,
        space: &Space,
        shape: &Posed,
        ambient: Label,
        level_set: &mut LevelSet,
        ledger: &mut Ledger,
    ) -> Result<Vec<usize>> {
        let swallowed = self.swallowed;
        let footprint = self.footprint(&space.grid, shape);
        let cells: Vec<usize> = footprint.inside(space).collect();
        let Some(&first) = cells.first() else { return Ok(cells) };
        let ambient = ledger.regions.outside(ambient, cells.iter().map(|&cell| level_set.label[cell]), first)?;
        let losses: Vec<(Label, f32)> = (footprint.depths(space))
            .filter_map(|(cell, depth)| {
                let overlap = filled_share(depth) - filled_share(level_set.signed(cell, ambient));
                let holder = if level_set.label[cell].joins(ambient) { level_set.across(space, cell)? } else { cell };
                (overlap > 0.0).then(|| (level_set.label[holder], overlap * space.walls.volume(cell)))
            })
            .collect();
        let unbooked = (1.0 - swallowed / losses.iter().map(|loss| loss.1).sum::<f32>()).max(0.0);
        losses.into_iter().for_each(|(label, volume)| ledger.drain(label, f64::from(unbooked * volume)));
        footprint.depths(space).for_each(|(cell, depth)| level_set.claim_cell(cell, ambient, depth));
        Ok(cells)
    }
}

/// The cells at open sides, each with how far fluid moves out of the domain there in `dt`.
fn open_faces<'a>(
    space: &'a Space,
    constants: &'a Constants,
    flow: &'a Flow,
    dt: f32,
) -> impl Iterator<Item = (usize, usize, bool, f32)> + 'a {
    constants.open_sides().flat_map(move |(axis, high)| {
        space.grid.side(axis, high).map(move |cell| {
            let outward = if high { flow.face[axis][cell + space.strides[axis]] } else { -flow.face[axis][cell] };
            (cell, axis, high, outward * dt * space.opening(cell, axis, high))
        })
    })
}

/// Books what the coming step carries out through open sides. Returns where ambient fluid follows other fluid in:
/// cells, with how deep they will be in it.
pub fn drain_at_open_sides(
    layout: &Layout,
    duty: &[Duty],
    flow: &Flow,
    dt: f32,
    ledger: &mut Ledger,
) -> Vec<(usize, f32)> {
    let (space, mut entering) = (&layout.space, Vec::new());
    for (cell, axis, high, travel) in open_faces(space, layout.constants, flow, dt) {
        let label = layout.level_set.label[cell];
        if label.material() == 0 || duty.get(cell) == Some(&Duty::Source) {
            continue;
        } else if travel > 0.0 {
            ledger.drain(label, f64::from(travel));
        } else if travel < 0.0 {
            let inward = std::iter::successors(Some(cell), |&cell| space.neighbour(cell, axis, !high));
            entering.extend(
                inward.enumerate().map(|(k, cell)| (cell, -travel - 0.5 - k as f32)).take_while(|entry| entry.1 > -1.0),
            );
        }
    }
    entering
}
