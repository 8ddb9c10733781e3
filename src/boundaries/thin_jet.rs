//! A nozzle that is too narrow for the grid lays threads or a sheet of particles along its jet.

use glam::{DVec3, Vec3A};

use super::shape_cells::bounds_in_domain;
use crate::grid::{Bins, Grid};
use crate::solids::Posed;

/// In cells: the radius within which the jet's section is judged.
const WINDOW: f32 = 1.5;

/// The most area in that window, in cells²: of a round jet of radius 1.07, or a sheet of 1.25. In 2-D, a width.
const THIN_SECTION: [f32; 2] = [3.6, 1.25];

/// In cells: between the rays that sample the section, and between particles.
const RAY_SPACING: f64 = 0.25;
pub const SPACING: f32 = 0.85;

/// In cells. A shorter nozzle would let a particle go before the next is laid, and alone it would be a droplet.
pub const LEAST_LENGTH: f32 = 1.6 * SPACING;

/// The share by which the speed of a jet varies. Without it, nothing would ever set a thread breaking.
pub const ROUGHNESS: f32 = 0.002;

/// Where one line of particles starts.
#[derive(Clone, Copy, Debug)]
pub struct Streamline {
    /// At the back of the shape, in lattice coordinates.
    pub start: Vec3A,
    /// Cells from there to its front.
    pub length: f32,
    /// Of the rate.
    pub share: f32,
}

/// The streamlines of a jet that leaves a shape along a unit vector, with a `section` in cells² that is narrowed by
/// `scale` in each direction. There are none if the grid can follow it.
pub fn streamlines(grid: &Grid, shape: &Posed, direction: DVec3, (section, scale): (f64, f64)) -> Vec<Streamline> {
    let ([low, high], flat) = (bounds_in_domain(grid, shape), (0..3).find(|&axis| grid.is_flat(axis)));
    let across = flat.map_or(direction.any_orthonormal_vector(), |axis| DVec3::AXES[axis]);
    let sides = [across, direction.cross(across)];
    let widths = sides.map(|side| side.abs().dot(high - low) / grid.dx * scale);
    let (section, thin) =
        (section * scale.powi(grid.dimensions() as i32 - 1), THIN_SECTION[usize::from(flat.is_some())]);
    if section <= 0.0 || section > f64::from(thin).max(2.5 * (widths[0] + widths[1])) {
        return Vec::new();
    }
    let mut counts = widths.map(|width| (width / RAY_SPACING).clamp(8.0, 1024.0) as usize);
    counts[0] = if flat.is_some() { 1 } else { counts[0] };
    let (middle, reach) = (0.5 * (low + high), 0.5 * direction.abs().dot(high - low) + grid.dx);
    // Each ray's way through the shape: the point in the middle plane, and how far back and ahead of that it reaches.
    let chord = |ray: usize| {
        let at = [ray % counts[0], ray / counts[0]];
        let offset: DVec3 =
            (0..2).map(|k| sides[k] * ((at[k] as f64 + 0.5) / counts[k] as f64 - 0.5) * widths[k] * grid.dx).sum();
        let through = middle + offset / scale;
        let [back, front] = [-reach, reach].map(|along| {
            let (from, to) = (through + direction * along, through - direction * along);
            let end = if shape.contains(from) {
                Some(from)
            } else {
                shape.cast(from, to).map(|hit| from.lerp(to, hit.share))
            };
            end.map(|end| ((end.clamp(low, high) - through).dot(direction) / grid.dx) as f32)
        });
        Some((grid.lattice_point(middle + offset), back?, front?))
    };
    let chords: Vec<_> = (0..counts[0] * counts[1]).filter_map(chord).collect();
    let (bins, each) = (Bins::new(grid, WINDOW, chords.iter().map(|chord| chord.0)), 1.0 / chords.len() as f32);
    let centroid = |point: Vec3A| {
        let (mut sum, mut count) = (Vec3A::ZERO, 0.0);
        bins.near(point, |_, offset| (sum, count) = (sum + offset, count + 1.0));
        (count * each * section as f32 <= thin).then(|| point + sum / f32::max(count, 1.0))
    };
    // Each ray joins a line on the middle surface or the axis of the jet: its first point, and sums over its rays.
    let mut lines: Vec<(Vec3A, Vec3A, f32, f32)> = Vec::new();
    for &(point, back, front) in &chords {
        let Some(point) = centroid(point).and_then(centroid) else { return Vec::new() };
        let known = lines.iter().rposition(|line| line.0.distance(point) < SPACING).unwrap_or_else(|| {
            lines.push((point, Vec3A::ZERO, 0.0, 0.0));
            lines.len() - 1
        });
        let (_, start, length, rays) = &mut lines[known];
        (*start, *length, *rays) = (*start + point + direction.as_vec3a() * back, *length + front - back, *rays + 1.0);
    }
    let line = |(_, start, length, rays): (Vec3A, Vec3A, f32, f32)| Streamline {
        start: start / rays,
        length: length / rays,
        share: rays * each,
    };
    lines.into_iter().map(line).collect()
}
