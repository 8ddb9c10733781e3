//! The part of the projection that lies in the coarse tiles of a sparse grid, and at their seams.

use glam::Vec3A;

use crate::grid::{Field, Grid, PAD, Seam, TILE};
use crate::linear::Poisson;
use crate::state::{MaterialConstants, StepView};

/// The areas of a tile's faces, in cells.
#[inline(always)]
fn areas(grid: &Grid, tile: [usize; 3]) -> Vec3A {
    let [x, y, z] = grid.tile_box(tile).widths().to_array();
    Vec3A::new(y * z, x * z, x * y)
}

/// A face conducts its area over the distance between the centres, and over the density. `side_share(axis, high, node)` is
/// how open a side of the domain is.
pub fn assemble(view: &StepView, poisson: &mut Poisson, side_share: impl Fn(usize, bool, usize) -> f32) {
    let grid = view.domain.grid;
    let conductance = |node: usize, tile: [usize; 3], axis: usize, beyond: f32| {
        let length = 0.5 * grid.tile_box(tile).widths()[axis] + beyond;
        let conducts = !view.is_vacuum(node) && !view.domain.is_in_solid(node);
        if conducts { areas(grid, tile)[axis] / (length * view.density(node)) } else { 0.0 }
    };
    let coefficient = poisson.coefficient_mut();
    let [x, y, z] = coefficient;
    grid.update_nodes([x, y, z], |node, tile, coefficients| {
        for (axis, coefficient) in coefficients.into_iter().enumerate() {
            let mut lower = tile;
            lower[axis] = tile[axis].wrapping_sub(1);
            let is_inner = tile[axis] > 0 && !grid.is_fine_tile(tile) && !grid.is_fine_tile(lower);
            *coefficient = if is_inner { conductance(node, tile, axis, 0.5 * TILE as f32) } else { 0.0 };
        }
    });
    for (axis, high) in MaterialConstants::all_sides() {
        for node in grid.coarse_side(axis, high) {
            coefficient[axis][grid.face(node, axis, high)] =
                side_share(axis, high, node) * conductance(node, grid.tile_of_node(node), axis, 0.0);
        }
    }
    for seam in grid.seams().iter().filter(|seam| !seam.high) {
        seam.cells.iter().for_each(|&cell| coefficient[seam.axis][cell as usize] = 0.0);
    }
    for (seam, value) in grid.seams().iter().zip(poisson.seams_mut()) {
        *value = conductance(seam.node, grid.tile_of_node(seam.node), seam.axis, 0.5);
    }
}

/// The net flux into each node from `first` on. Past the end of a row, the next begins.
pub fn set_inflow(grid: &Grid, faces: &[Field<f32>; 3], first: usize, out: &mut [f32]) {
    let ([mut x, mut y, z], counts) = (grid.tile_of_node(first), grid.tile_counts());
    for (node, out) in (first..).zip(out) {
        if x == counts[0] + PAD {
            (x, y) = (PAD.wrapping_neg(), y.wrapping_add(1));
        }
        let gain = |axis: usize| faces[axis][node] - faces[axis][grid.above(node, axis)];
        let is_tile = x < counts[0] && y < counts[1];
        *out = if is_tile { areas(grid, [x, y, z]).dot(Vec3A::new(gain(0), gain(1), gain(2))) } else { 0.0 };
        x = x.wrapping_add(1);
    }
}

pub fn subtract_gradient(
    grid: &Grid,
    poisson: &Poisson,
    (pressure, scale): (&[f32], f32),
    faces: &mut [Field<f32>; 3],
) {
    let flux = |face: usize, axis: usize| {
        scale * poisson.coefficient()[axis][face] * (pressure[grid.below(face, axis)] - pressure[face])
    };
    let [x, y, z] = faces;
    grid.update_nodes([x, y, z], |node, tile, faces| {
        faces.into_iter().enumerate().for_each(|(axis, face)| *face += flux(node, axis) / areas(grid, tile)[axis]);
    });
    for (axis, faces) in faces.iter_mut().enumerate() {
        for node in grid.coarse_side(axis, true) {
            let face = grid.above(node, axis);
            faces[face] += flux(face, axis) / areas(grid, grid.tile_of_node(node))[axis];
        }
    }
    for (&Seam { node, axis, high, ref cells }, flux) in grid.seams().iter().zip(poisson.seam_fluxes(pressure)) {
        let gain = scale * if high { flux } else { -flux } / cells.len() as f32;
        faces[axis][grid.face(node, axis, !high)] += gain;
        cells.iter().for_each(|&cell| faces[axis][grid.face(cell as usize, axis, high)] += gain);
    }
}
