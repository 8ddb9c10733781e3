//! Semi-Lagrangian advection of the attributes. No value crosses from one material to another.

use std::ops::Range;

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::fields::owner_of;
use super::{Fields, Group, Layout, Values};
use crate::grid::{BATCH, Stencil, batch_of, cubic_weights, point_of};
use crate::solids::{Location, WalledGrid};
use crate::state::{Step, StepView, VelocityFields};
use crate::transport::departure;

/// `view` has the level set after the step. A cell whose path starts outside its material is left without an owner.
pub fn advect(layout: &Layout, view: &StepView, step: &Step, flow: &VelocityFields, from: &Fields, to: &mut Fields) {
    let (domain, labels, grid) = (&view.domain, &view.level_set.label, view.domain.grid);
    let mut groups: Vec<_> =
        to.groups.iter_mut().map(|field| grid.planes_of(field).collect::<Vec<_>>().into_iter()).collect();
    let planes: Vec<Vec<&mut [Vec4]>> =
        grid.span(2).map(|_| groups.iter_mut().flat_map(Iterator::next).collect()).collect();
    let history = layout.place(Group::History);
    grid.planes().zip(grid.planes_of(&mut to.owner)).zip(planes).for_each(|((z, owners), mut groups)| {
        let first = grid.plane(z).start;
        owners.fill(0);
        let mut advect_run = |cells: Range<usize>| {
            let (label, origin) = (labels[cells.start], grid.centre(cells.start));
            // Under one-way air, too, a gas has its own velocity.
            let (velocity, owner) = (&flow.centre[usize::from(label.is_gas())], owner_of(label));
            let centres = batch_of((0..cells.len()).map(|i| origin + Vec3A::X * i as f32));
            let goals = domain.trace_batch(velocity, centres, cells.len(), -step.dt);
            for (i, cell) in cells.enumerate() {
                let here = Location { point: point_of(&centres, i), cell, centre: point_of(&centres, i) };
                let (start, mut end) =
                    (departure(domain, step.remap.as_ref(), here), domain.location(point_of(&goals, i)));
                if start.cell != cell || !domain.is_clear(start, end) {
                    end = domain.trace(velocity, start, Vec3A::from_vec4(velocity[start.cell]), -step.dt).0;
                }
                let stencil = domain.stencil(end);
                let owned = stencil.gather(&from.owner).map(|it| it == owner);
                if !owned.contains(&true) {
                    continue;
                }
                owners[cell - first] = owner;
                for ((out, field), &group) in groups.iter_mut().zip(&from.groups).zip(&layout.groups) {
                    out[cell - first] = interpolate(domain, (&stencil, owned), (field, group), &from.owner);
                }
                history
                    .into_iter()
                    .for_each(|group| groups[group][cell - first] += (end.point - here.point).extend(0.0));
            }
        };
        for row in grid.rows(z) {
            let mut next = row.start;
            for run in labels[row].chunk_by(|a, b| a.is_like(*b)).flat_map(|run| run.chunks(BATCH)) {
                next += run.len();
                if layout.carries(run[0]) {
                    advect_run(next - run.len()..next);
                }
            }
        }
    });
}

/// Cubic within the values at the corners, where the material has all 64 cells; else linear over those that it has.
#[inline(always)]
fn interpolate(
    domain: &WalledGrid,
    (stencil, owned): (&Stencil, [bool; 8]),
    (field, group): (&[Vec4], Group),
    owners: &[u16],
) -> Vec4 {
    let corners = stencil.gather(field);
    let own = || (0..8).filter(|&corner| owned[corner]);
    let (least, most) =
        own().fold((Vec4::MAX, Vec4::MIN), |(least, most), k| (least.min(corners[k]), most.max(corners[k])));
    if least == most {
        return least;
    }
    let weights = stencil.weights();
    if group == Group::Source {
        return corners[own().max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0)];
    }
    let cubic =
        (!owned.contains(&false) && domain.has_room_for_cubic(stencil)).then(|| cubic(domain, stencil, field, owners));
    let value = cubic.flatten().unwrap_or_else(|| {
        let sums = own()
            .map(|k| (corners[k], weights[k] + 1e-6))
            .fold((Vec4::ZERO, 0.0), |sums, (value, weight)| (sums.0 + value * weight, sums.1 + weight));
        sums.0 / sums.1
    });
    value.max(least).min(most)
}

#[inline(always)]
fn cubic(domain: &WalledGrid, stencil: &Stencil, field: &[Vec4], owners: &[u16]) -> Option<Vec4> {
    let (grid, weights, owner) = (domain.grid, cubic_weights(stencil.share), owners[stencil.cells[0]]);
    let along = |axis: usize| if grid.is_flat(axis) { 1..2 } else { 0..4 };
    let (first, mut sum) = (grid.behind(stencil.cells[0], [1; 3]), Vec4::ZERO);
    for (z, y) in (0..16).map(|k| (k / 4, k % 4)).filter(|(z, y)| along(2).contains(z) && along(1).contains(y)) {
        let (row, mut line) = (grid.ahead(first, [0, y, z]), Vec4::ZERO);
        if grid.is_flat(0) {
            (owners[row + 1] == owner).then(|| line += field[row + 1] * weights[1].x)?;
        } else if owners[row..row + 4] == [owner; 4] {
            field[row..row + 4].iter().zip(&weights).for_each(|(&value, weight)| line += value * weight.x);
        } else {
            return None;
        }
        sum += line * (weights[y].y * weights[z].z);
    }
    Some(sum)
}

/// What enters through an open side is the ambient fluid or the sea, as the scene names it.
pub fn let_in(
    view: &StepView,
    step: &Step,
    flow: &VelocityFields,
    (material, outside): (usize, Values),
    fields: &mut Fields,
) {
    for (axis, high) in view.constants.open_sides() {
        for cell in view.domain.grid.side(axis, high).filter(|&cell| usize::from(fields.owner[cell]) == material + 1) {
            let fresh = (flow.own(view, cell)[axis] * if high { -step.dt } else { step.dt }).clamp(0.0, 1.0);
            for (field, outside) in fields.groups.iter_mut().zip(outside) {
                field[cell] = field[cell].lerp(outside, fresh);
            }
        }
    }
}

/// ∂u/∂x, ∂u/∂y and ∂u/∂z in 1/s, from the neighbours of the cell's own phase.
#[inline(always)]
pub fn velocity_gradient(view: &StepView, flow: &VelocityFields, cell: usize) -> [Vec3A; 3] {
    let (phase, mut gradient) = (view.phase(cell), [Vec3A::ZERO; 3]);
    for (axis, slope) in gradient.iter_mut().enumerate() {
        let own = |next: Option<usize>| next.filter(|&next| view.phase(next) == phase).unwrap_or(cell);
        let (low, high) = (own(view.domain.neighbour(cell, axis, false)), own(view.domain.neighbour(cell, axis, true)));
        let share = if low == cell || high == cell { 1.0 } else { 0.5 };
        *slope = Vec3A::from_vec4(flow.centre[phase][high] - flow.centre[phase][low]) * share;
    }
    gradient
}
