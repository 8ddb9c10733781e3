//! From faces to centres: each phase's new velocity, its change, and its extension across the interface.

use glam::{Vec3, Vec3A, Vec4};

use crate::grid::{map_cells, store};
use crate::interface::RowSpan;
use crate::solids::link;
use crate::state::{GAS, LIQUID, PARTICLE_LAYERS, Scratch, StepView, VelocityFields};

/// Particles lie in the first three layers, and nearly all the weight of their stencils in the first four.
const CHANGE_LAYERS: usize = 4;

/// Sets `centre` everywhere, and `change` where particles can read it. `slip(cell)` is 1 where the phases slide past
/// each other and 0 where viscosity ties them.
pub fn faces_to_cells(
    view: &StepView,
    slip: impl Fn(usize) -> f32 + Sync,
    flow: &mut VelocityFields,
    scratch: &mut Scratch,
) {
    let band = &view.band.cells[..CHANGE_LAYERS];
    let edges =
        map_cells(&band[0], |cell| (tangential_slip(flow, view, cell, slip(cell)), added_beside(flow, view, cell)));
    let changes: Vec<_> = band.iter().map(|cells| map_cells(cells, |cell| change_at(flow, view, cell))).collect();
    scratch.vectors.release(&mut flow.before);
    for phase in flow.phases() {
        let mut centre = std::mem::take(&mut flow.centre[phase]);
        view.update(&mut centre, |stretch, out| set_centres(flow, view, stretch, out));
        flow.centre[phase] = centre;
        flow.change[phase] = scratch.vectors.take_zeroed();
        for (cells, changes) in band.iter().zip(&changes) {
            store(&mut flow.change[phase], cells, changes, |change, &(value, of)| {
                *change = if of == Some(phase as u8) { value.extend(1.0) } else { Vec4::ZERO };
            });
        }
    }
    for (&cell, ((tangential_slip, lost), added)) in band[0].iter().zip(edges) {
        let (cell, phase) = (cell as usize, view.phase(cell as usize));
        if !view.is_vacuum(cell) {
            flow.centre[phase][cell] += tangential_slip.extend(0.0);
            flow.change[phase][cell] -= lost.extend(0.0);
        }
        if phase == GAS {
            flow.change[LIQUID][cell] = added.extend(0.0);
        }
    }
}

#[inline(always)]
fn set_centres(flow: &VelocityFields, view: &StepView, RowSpan { cells, is_deep }: &RowSpan, out: &mut [Vec4]) {
    if !is_deep {
        for (cell, out) in cells.clone().zip(out).filter(|(cell, _)| !view.is_vacuum(*cell)) {
            *out = at_centre(flow, view, cell, Vec3A::from_vec4(*out)).extend(1.0);
        }
    } else if !view.is_vacuum(cells.start) {
        let n = out.len();
        let pair = |axis: usize| {
            [cells.start, view.domain.grid.above(cells.start, axis)].map(|first| &flow.face[axis][first..][..n])
        };
        let [x, y, z] = [0, 1, 2].map(pair);
        for i in 0..n {
            out[i] = Vec4::new(0.5 * (x[0][i] + x[1][i]), 0.5 * (y[0][i] + y[1][i]), 0.5 * (z[0][i] + z[1][i]), 1.0);
        }
    }
}

/// The velocity at a centre, from its faces. `known` stands in along an axis with no open face.
#[inline(always)]
pub fn at_centre(flow: &VelocityFields, view: &StepView, cell: usize, known: Vec3A) -> Vec3A {
    let mean = mean_of_faces(view, cell, known, |face, axis| flow.face[axis][face]);
    let Some(wall) = view.domain.walls.at(cell) else { return mean };
    // The open faces lie further from the wall than the centre, and the speed toward a wall falls to zero at it.
    let ([below, above], gap) = (view.domain.openings(cell), (wall.distance - wall.margin).max(0.0));
    let offset = (wall.normal * (above - below) / (below + above).max(Vec3A::splat(1e-6))).element_sum().max(0.0) * 0.5;
    mean - wall.normal * (offset / (gap + offset + 1e-6) * wall.normal.dot(mean - view.obstacle_velocity(cell)))
}

/// What the step has added to a cell's velocity, and the phase that it belongs to, if any.
#[inline(always)]
fn change_at(flow: &VelocityFields, view: &StepView, cell: usize) -> (Vec3, Option<u8>) {
    if view.is_vacuum(cell) {
        return (Vec3::ZERO, None);
    }
    let known = Vec3A::from_vec4(flow.centre[view.phase(cell)][cell]);
    let old = mean_of_faces(view, cell, known, |face, axis| flow.before[face][axis]);
    ((at_centre(flow, view, cell, known) - old).into(), Some(view.phase(cell) as u8))
}

/// What the step has added to the faces between a gas cell and liquid, each weighted by [`liquid_faces`].
fn added_beside(flow: &VelocityFields, view: &StepView, cell: usize) -> Vec3A {
    let mut added = [0.0; 3];
    if view.phase(cell) == GAS {
        liquid_faces(view, cell, |_, face, axis, open| {
            added[axis] += open * (flow.face[axis][face] - flow.before[face][axis]);
        });
    }
    Vec3A::from_array(added)
}

/// How a cell's own phase differed from the combined flux: the part along the interface, which it keeps, and the
/// rest, which it loses.
fn tangential_slip(flow: &VelocityFields, view: &StepView, cell: usize, slip: f32) -> (Vec3A, Vec3A) {
    let mut difference = [0.0; 3];
    view.domain.for_neighbours(cell, |next, axis, high| {
        if let Some(own) = flow.phase_flux(view.phase(cell), cell, next, axis).filter(|_| view.band.layer[next] == 0) {
            difference[axis] += 0.5 * (own - flow.before[if high { next } else { cell }][axis]);
        }
    });
    let difference = Vec3A::from_array(difference);
    let normal = view.level_set.gradient(&view.domain, cell).normalize_or_zero();
    let tangential_slip = slip * (difference - normal * normal.dot(difference)) * normal.length_squared();
    (tangential_slip, difference - tangential_slip)
}

/// Carries the liquid's velocity out into the gas, `depth` layers deep, and mirrors both fields in the sides.
pub fn extrapolate(view: &StepView, flow: &mut VelocityFields, depth: usize) {
    let (domain, band) = (&view.domain, &view.band.layer);
    extrapolate_gas(flow, view, depth);
    for (layer, cells) in view.band.cells.iter().enumerate().take(depth) {
        let cells: Vec<u32> = cells.iter().copied().filter(|&cell| view.phase(cell as usize) == GAS).collect();
        if layer == 0 {
            let values = map_cells(&cells, |cell| beside_liquid(flow, view, cell));
            store(&mut flow.centre[LIQUID], &cells, &values, |centre, value| *centre = value.0);
            store(&mut flow.change[LIQUID], &cells, &values, |change, value| *change = value.1);
            continue;
        }
        let values = map_cells(&cells, |cell| {
            let mut sum = Vec4::ZERO;
            domain.for_neighbours(cell, |next, _, _| {
                if usize::from(band[next]) < layer {
                    sum += flow.centre[LIQUID][next];
                }
            });
            sum / sum.w.max(1.0)
        });
        store(&mut flow.centre[LIQUID], &cells, &values, |centre, value| *centre = *value);
    }
    flow.mirror(view);
}

/// Where gas meets vacuum, carries its velocity out in the same way.
fn extrapolate_gas(flow: &mut VelocityFields, view: &StepView, depth: usize) {
    if view.constants.densities[0] > 0.0 || flow.centre[GAS].is_empty() {
        return;
    }
    for (layer, cells) in view.band.cells.iter().enumerate().take(depth) {
        let cells: Vec<u32> = cells.iter().copied().filter(|&cell| view.is_vacuum(cell as usize)).collect();
        let values = map_cells(&cells, |cell| {
            let mut sum = Vec4::ZERO;
            view.domain.for_neighbours(cell, |next, _, _| {
                if !view.is_vacuum(next) || usize::from(view.band.layer[next]) < layer {
                    sum += flow.centre[GAS][next].with_w(1.0);
                }
            });
            sum / sum.w.max(1.0)
        });
        store(&mut flow.centre[GAS], &cells, &values, |centre, value| *centre = *value);
    }
}

/// The liquid's velocity and change at a gas cell: its liquid neighbours', but along a link the face's own.
/// Until then the cell's change holds [`added_beside`].
fn beside_liquid(flow: &VelocityFields, view: &StepView, cell: usize) -> (Vec4, Vec4) {
    let (mut velocity, mut change) = (Vec4::ZERO, Vec4::ZERO);
    let (mut open, mut new) = ([0.0; 3], [0.0; 3]);
    liquid_faces(view, cell, |next, face, axis, share| {
        velocity += flow.centre[LIQUID][next];
        change += flow.change[LIQUID][next];
        open[axis] += share;
        new[axis] += share * flow.face[axis][face];
    });
    if velocity.w == 0.0 {
        return (flow.centre[GAS].get(cell).unwrap_or(&Vec4::ZERO).with_w(1.0), Vec4::ZERO);
    }
    let ([open, new], added) = ([open, new].map(Vec3A::from_array), Vec3A::from_vec4(flow.change[LIQUID][cell]));
    // A sliver of a face says little, so the neighbours' mean makes up the rest of a whole one.
    let rest = (1.0 - open).max(Vec3A::ZERO);
    let blend = |faces: Vec3A, sum: Vec4| ((faces + rest * Vec3A::from_vec4(sum) / sum.w) / (open + rest)).extend(1.0);
    (blend(new, velocity), if change.w > 0.0 { blend(added, change) } else { Vec4::ZERO })
}

/// Notes what the mean of two centres misses, for the deep cells to get back after advection.
/// Without it, each step would blur the swirls that the band is too narrow to carry.
pub fn store_face_residual(view: &StepView, flow: &mut VelocityFields) {
    let (domain, layer, centre, face) = (&view.domain, &view.band.layer, &flow.centre, &flow.face);
    view.update_faces(
        &mut flow.face_residual,
        |cells, axis, residuals| {
            if view.is_vacuum(cells.start) {
                return residuals.fill(0.0);
            }
            let centre = &centre[view.phase(cells.start)];
            let pairs = centre[domain.grid.below(cells.start, axis)..].iter().zip(&centre[cells.clone()]);
            for ((residual, flux), (below, own)) in residuals.iter_mut().zip(&face[axis][cells]).zip(pairs) {
                *residual = flux - 0.5 * (below[axis] + own[axis]);
            }
        },
        #[inline(always)]
        |cell, axis, residual| {
            let below = domain.grid.below(cell, axis);
            let is_plain = (domain.links[cell] | domain.links[below]) & link::NEAR == 0
                && domain.links[cell] & link::LOW[axis] != 0;
            *residual = if is_plain && layer[cell].min(layer[below]) >= PARTICLE_LAYERS && !view.is_vacuum(cell) {
                let centre = &centre[view.phase(cell)];
                face[axis][cell] - 0.5 * (centre[below][axis] + centre[cell][axis])
            } else {
                0.0
            };
        },
    );
}

/// Calls `visit(neighbour, face, axis, weight)` for each link from a cell to liquid. The weight is the face's open share.
#[inline(always)]
fn liquid_faces(view: &StepView, cell: usize, mut visit: impl FnMut(usize, usize, usize, f32)) {
    let domain = &view.domain;
    domain.for_neighbours(cell, |next, axis, high| {
        if view.phase(next) == LIQUID {
            let face = if high { next } else { cell };
            visit(next, face, axis, domain.walls.aperture(face, axis));
        }
    });
}

/// The mean of `flux(face, axis)` over a cell's open faces, and `known` along an axis that has none.
#[inline(always)]
fn mean_of_faces(view: &StepView, cell: usize, known: Vec3A, flux: impl Fn(usize, usize) -> f32) -> Vec3A {
    let [east, north, up] = view.domain.grid.all_above(cell);
    let low = Vec3A::new(flux(cell, 0), flux(cell, 1), flux(cell, 2));
    let high = Vec3A::new(flux(east, 0), flux(north, 1), flux(up, 2));
    if view.domain.links[cell] & link::NEAR == 0 {
        return 0.5 * (low + high);
    }
    let [below, above] = view.domain.openings(cell);
    Vec3A::select((below + above).cmpgt(Vec3A::ZERO), (below * low + above * high) / (below + above), known)
}
