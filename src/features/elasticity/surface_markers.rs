//! Markers on the surface of an elastic body, which keep the level set from wearing away.
//!
//! Advection and redistancing round a shape a little in every step. A liquid forgets its shape anyway, but a jelly
//! takes thousands of steps and must not. So the level set is drawn back to points that only move with the material.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A, Vec4};

use crate::grid::{Bins, Field, Stencil, trilinear};
use crate::interface::{Label, LevelSet};
use crate::solids::WalledGrid;
use crate::state::{CellKind, MaterialConstants};
use crate::storage::columns;

/// The share of its distance from the markers that the surface makes up in a step.
const PULL: f32 = 0.7;

/// The share of their mean depth that the markers make up in a step.
const SCALING: f32 = 0.5;

/// A marker this many cells from the surface has no say in the body's size.
const REACH: f32 = 0.7;

/// One this far is lost: the surface has closed over it, or torn.
const LOST: f32 = 1.2;

/// In cells. At a triple line, the planes of the markers so near to a cell bound the body there, to within the slack.
const NEIGHBOURHOOD: f32 = 2.5;
const SLACK: f32 = 0.2;

/// The weight of markers at a cell below which it counts as bare.
const BARE: f32 = 0.1;

/// The weight at which it takes no more.
const CROWD: f32 = 4.0;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct SurfaceMarker {
    /// Lattice coordinates.
    pub position: Vec3,
    pub material: u32,
    /// Outward, or zero until it is known.
    pub normal: Vec3,
}

columns!(SurfaceMarker { "position": position, "material": material, "normal": normal });

/// What the markers around a cell ask of it.
#[derive(Clone, Copy, Default)]
struct Demand {
    /// The weighted sum of changes to its distance.
    shift: f32,
    weight: f32,
    /// The region across the surface.
    rival: Label,
}

/// Sums over the markers of one body.
#[derive(Clone, Copy, Default)]
struct Fit {
    /// Of x, and of 1.
    places: Vec4,
    /// Of n, and of n·x.
    normals: Vec4,
    depth: f32,
}

#[derive(Default)]
pub struct SurfaceMarkers {
    pub markers: Vec<SurfaceMarker>,
    /// A field, at its default between uses.
    demands: Field<Demand>,
}

impl SurfaceMarkers {
    /// Scales each body's markers about their middle, toward its surface. They drift, as the velocity between cells is not
    /// quite free of divergence, and they must keep its shape without a say in its volume.
    fn follow_volume(&mut self, domain: &WalledGrid, constants: &MaterialConstants, level_set: &LevelSet) {
        // Each marker's region, depth and outward normal.
        let locate = |marker: &SurfaceMarker| {
            let location = domain.location(marker.position.into());
            let stencil = domain.stencil(location);
            let own = level_set.like_corner(&stencil, constants.kinds[marker.material as usize])?;
            let corners = level_set.signed_corners(&stencil, own);
            let depth = trilinear(corners, stencil.share);
            let normal = -stencil.gradient(corners).normalize_or_zero();
            let counts = !is_at_triple_line(domain, level_set, &stencil, own);
            (depth.abs() <= REACH && !touches_wall(domain, location.cell)).then_some(if counts {
                (own, depth, normal)
            } else {
                (own, 0.0, Vec3A::ZERO)
            })
        };
        let found: Vec<_> = self.markers.iter().map(locate).collect();
        let mut bodies = BTreeMap::<Label, Fit>::new();
        for (marker, &found) in self.markers.iter().zip(&found) {
            let Some((own, depth, normal)) = found else { continue };
            let (fit, point) = (bodies.entry(own).or_default(), Vec3A::from(marker.position));
            fit.places += point.extend(1.0);
            fit.normals += normal.extend(normal.dot(point));
            fit.depth += depth;
        }
        for (marker, found) in self.markers.iter_mut().zip(found) {
            let Some(Fit { places, normals, depth }) = found.map(|found| bodies[&found.0]) else { continue };
            let (middle, point) = (Vec3A::from_vec4(places) / places.w, Vec3A::from(marker.position));
            // Σ depth = s Σ n·(x − middle).
            let scale = depth / (normals.w - Vec3A::from_vec4(normals).dot(middle)).max(places.w);
            let goal = point + (SCALING * scale * (point - middle)).clamp_length_max(REACH);
            marker.position = domain.move_to(domain.location(point), goal).point.into();
        }
    }

    /// Draws the level set to the markers, and marks the surface of the elastic `cells` where it is bare.
    pub fn hold(
        &mut self,
        domain: &WalledGrid,
        constants: &MaterialConstants,
        cell_kinds: &[CellKind],
        cells: &[u32],
        level_set: &mut LevelSet,
    ) {
        self.demands.allocate(domain.grid);
        self.follow_volume(domain, constants, level_set);
        let is_free = |cell: usize| cell_kinds.get(cell).is_none_or(|&cell_kinds| cell_kinds == CellKind::Ordinary);
        let is_pinned = |material: usize| constants.solids[material].keeps_its_surface();
        let (demands, mut asked) = (&mut self.demands, Vec::new());
        self.markers.retain_mut(|marker| {
            let (location, kind) = (domain.location(marker.position.into()), constants.kinds[marker.material as usize]);
            if !is_pinned(kind.material()) || !is_free(location.cell) || demands[location.cell].weight > CROWD {
                return false;
            }
            let stencil = domain.stencil(location);
            let labels = stencil.gather(&level_set.label);
            let Some(own) = labels.into_iter().find(|label| label.is_like(kind)) else { return false };
            let corners = level_set.signed_corners(&stencil, own);
            let (depth, other) =
                (trilinear(corners, stencil.share), labels.into_iter().find(|label| !label.joins(own)));
            // A wall is no interface, so a marker that rests on one waits until the body leaves it.
            if touches_wall(domain, location.cell) && (other.is_none() || depth.abs() > REACH) {
                return true;
            }
            let Some(other) = other else {
                // Where a liquid has dragged the level set out past it, it waits to bring that back.
                let mut across = stencil.cells.into_iter().filter_map(|cell| level_set.across(domain, cell));
                return across.any(|cell| !level_set.label[cell].is_gas());
            };
            // At a triple line the distances outside may be to another interface, so the marker's own plane places the body.
            let is_at_line = is_at_triple_line(domain, level_set, &stencil, own);
            if !is_at_line || marker.normal == Vec3::ZERO {
                marker.normal = (-stencil.gradient(corners).normalize_or_zero()).into();
            }
            if !is_at_line && depth.abs() > LOST {
                return false;
            }
            for ((cell, weight), label) in stencil.cells.into_iter().zip(stencil.weights()).zip(labels) {
                let (below, distance) = (
                    Vec3A::from(marker.normal).dot(location.point - domain.grid.centre(cell)),
                    level_set.distance[cell],
                );
                let (shift, rival) = match (label.joins(own), is_at_line) {
                    (true, false) => (-depth, other),
                    (false, false) => (depth, own),
                    (true, true) => (below - distance, other),
                    (false, true) => ((-below - distance).min(0.0), own),
                };
                if weight > 0.0 {
                    let demand = &mut demands[cell];
                    asked.extend((demand.weight == 0.0).then_some(cell));
                    *demand = Demand { shift: demand.shift + weight * shift, weight: demand.weight + weight, rival };
                }
            }
            true
        });
        for &cell in asked.iter().filter(|&&cell| is_free(cell) && !domain.is_in_solid(cell)) {
            let Demand { shift, weight, rival } = demands[cell];
            let distance = level_set.distance[cell] + PULL * shift / (weight + BARE);
            level_set.distance[cell] = distance.abs();
            if distance < 0.0 {
                level_set.label[cell] = rival;
            }
        }
        let bins = Bins::new(domain.grid, NEIGHBOURHOOD, self.markers.iter().map(|marker| marker.position.into()));
        for cell in cells.iter().map(|&cell| cell as usize) {
            let own = level_set.label[cell];
            if level_set.distance[cell] > 1.5
                || !is_pinned(own.material())
                || !is_free(cell)
                || domain.is_in_solid(cell)
            {
                continue;
            }
            // Liquid drags the level set along a waterline. New markers there would keep that, and the body would grow a skirt.
            let cubes = [-0.01, 0.01].map(|offset| domain.stencil(domain.location(domain.grid.centre(cell) + offset)));
            if cubes.iter().any(|cube| is_at_triple_line(domain, level_set, cube, own))
                && let Some(depth) = depth_under(&self.markers, &bins, domain.grid.centre(cell), own)
                && let Some(across) = level_set.across(domain, cell)
            {
                if depth < level_set.distance[cell] - SLACK {
                    level_set.distance[cell] = depth.abs().min(1.0);
                    level_set.label[cell] = if depth < 0.0 { level_set.label[across] } else { own };
                }
                continue;
            }
            domain.for_neighbours(cell, |next, axis, high| {
                let share = level_set.crossing(cell, next);
                let weight = (1.0 - share) * demands[cell].weight + share * demands[next].weight;
                if weight < BARE && !level_set.label[next].joins(own) && !domain.is_in_solid(next) {
                    let position = domain.grid.centre(cell) + Vec3A::AXES[axis] * if high { share } else { -share };
                    let (position, material) = (position.into(), own.material() as u32);
                    let normal = (-level_set.gradient(domain, cell).normalize_or_zero()).into();
                    self.markers.push(SurfaceMarker { position, material, normal });
                }
            });
        }
        asked.into_iter().for_each(|cell| demands[cell] = Demand::default());
    }
}

/// How deep a point lies under the planes of the markers near it, if there are any.
fn depth_under(markers: &[SurfaceMarker], bins: &Bins, point: Vec3A, own: Label) -> Option<f32> {
    let (mut sum, mut total) = (0.0, 0.0);
    bins.near(point, |index, offset| {
        if markers[index].material as usize == own.material() {
            let weight = (1.0 - offset.length_squared() / NEIGHBOURHOOD.powi(2)).powi(6);
            (sum, total) = (sum + weight * offset.dot(markers[index].normal.into()), total + weight);
        }
    });
    (total > 0.0).then(|| sum / total)
}

/// Whether a stencil's cells, or their neighbours, are of two fluids besides `own`.
fn is_at_triple_line(domain: &WalledGrid, level_set: &LevelSet, stencil: &Stencil, own: Label) -> bool {
    let (mut first, mut has_second) = (None, false);
    let mut note = |cell: usize| {
        let label = level_set.label[cell];
        has_second |= !label.joins(own) && !label.joins(*first.get_or_insert(label));
    };
    for cell in stencil.cells {
        note(cell);
        if !level_set.label[cell].joins(own) {
            domain.for_neighbours(cell, |next, _, _| note(next));
        }
    }
    has_second
}

pub fn touches_wall(domain: &WalledGrid, cell: usize) -> bool {
    let is_unlinked = |(axis, high)| !domain.grid.is_flat(axis) && domain.neighbour(cell, axis, high).is_none();
    MaterialConstants::all_sides().any(is_unlinked) || domain.walls.at(cell).is_some_and(|wall| wall.distance < 1.0)
}
