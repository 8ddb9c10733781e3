//! Surface tension, as a jump of pressure across each face that an interface crosses.

use glam::Vec3A;
use rayon::prelude::*;

use super::junction_tension::{FILM_RADIUS, JUNCTION_RADIUS, Junction, JunctionTension, WALL_RADIUS, near_junctions};
use super::net_force::NetForceCorrection;
use crate::grid::{map_cells, store};
use crate::interface::Regions;
use crate::scene::WallKind;
use crate::solids::link;
use crate::state::{Fluid, Scratch, Step, StepView, VelocityFields, World};

/// Where |∇φ| is below this, φ is near a ridge.
const RIDGE_SLOPE: f32 = 0.85;

/// In cells: how far from a particle of a sheet the level set has no tension of its own.
const JOINED: f32 = 3.0;

/// Adds tension to the faces, and leaves the curvature for the markers.
pub fn add_surface_tension(world: &World, step: &Step, fluid: &mut Fluid, scratch: &mut Scratch) {
    let view = StepView::new(world, step, &fluid.interface);
    fluid.curvature = scratch.scalars.take();
    find_curvature(&view, &mut fluid.curvature);
    // Where a sheet or a thread goes on as particles, the level set's end is no rim.
    for particle in &fluid.sheets {
        let here = view.domain.location(particle.point());
        if view.band.layer[here.cell] <= 1 {
            view.domain.rows_around(here.point, JOINED).for_each(|row| fluid.curvature[row].fill(0.0));
        }
    }
    add_jumps(&view, &fluid.accounts.regions, &fluid.curvature, &mut fluid.flow, step.force_dt);
}

/// Sets κ = −∇·(∇φ / |∇φ|) at the cells of layer 0, positive where the cell's own fluid is convex.
/// In the next two layers it is 0.
fn find_curvature(view: &StepView, curvature: &mut [f32]) {
    let band = &view.band.cells;
    let values = map_cells(&band[0], |cell| curvature_at(view, cell));
    store(curvature, &band[0], &values, |curvature, value| *curvature = *value);
    for cells in &band[1..3] {
        cells.iter().for_each(|&cell| curvature[cell as usize] = 0.0);
    }
}

#[inline(always)]
fn curvature_at(view: &StepView, cell: usize) -> f32 {
    let (domain, level_set, own) = (&view.domain, view.level_set, view.level_set.label[cell]);
    let corner = domain.grid.behind(cell, [1; 3]);
    let mut phi = [[[0.0; 3]; 3]; 3];
    for (z, plane) in phi.iter_mut().enumerate() {
        for (y, row) in plane.iter_mut().enumerate() {
            *row = [0, 1, 2].map(|x| level_set.signed(domain.grid.ahead(corner, [x, y, z]), own));
        }
    }
    if domain.links[cell] != link::ALL {
        meet_walls(view, cell, &mut phi);
    }
    let at = |[x, y, z]: [isize; 3]| phi[(z + 1) as usize][(y + 1) as usize][(x + 1) as usize];
    let (mut slope, mut bend, mut twist) = ([0.0; 3], [0.0; 3], [0.0; 3]);
    for a in 0..3 {
        let step = |i: isize, j: isize| {
            let mut offset = [0; 3];
            (offset[a], offset[(a + 1) % 3]) = (i, j);
            at(offset)
        };
        slope[a] = 0.5 * (step(1, 0) - step(-1, 0));
        bend[a] = step(1, 0) + step(-1, 0) - 2.0 * step(0, 0);
        twist[a] = 0.25 * (step(1, 1) + step(-1, -1) - step(1, -1) - step(-1, 1));
    }
    // On a ridge of φ the gradient vanishes; the floor turns the result into the ridge's two smaller bends.
    let squared = slope.iter().map(|slope| slope * slope).sum::<f32>();
    let along: f32 = (0..3).map(|a| slope[a] * (slope[a] * bend[a] + 2.0 * slope[(a + 1) % 3] * twist[a])).sum();
    let sharpest =
        bend.into_iter().fold(0.0, |sharpest: f32, bend| if bend.abs() > sharpest.abs() { bend } else { sharpest });
    let across = if squared > 0.1 { along / squared } else { sharpest };
    ((across - bend.iter().sum::<f32>()) / squared.sqrt().max(0.6)).clamp(-1.5, 1.5)
}

/// Mends the values beyond walls. At the domain's sides φ rises by cos θ for each cell, which sets the contact angle.
fn meet_walls(view: &StepView, cell: usize, phi: &mut [[[f32; 3]; 3]; 3]) {
    let (domain, level_set, constants) = (&view.domain, view.level_set, view.constants);
    let (own, here) = (level_set.label[cell], domain.location_of(cell));
    let other = level_set.label[level_set.across(domain, cell).unwrap_or(cell)];
    let wetting = constants.wetting_of(own, other, constants.side_wetting);
    let is_near = domain.walls.at(cell).is_some();
    if wetting == 0.0 && !is_near {
        return;
    }
    let at = domain.grid.coordinates(cell);
    let rise = |axis: usize, offset: usize| {
        let is_ghost = !domain.grid.span(axis).contains(&(at[axis] + offset - 1));
        let is_wall = !domain.grid.is_flat(axis) && constants.sides[axis][offset / 2] != WallKind::Open;
        if is_ghost && is_wall { wetting } else { 0.0 }
    };
    for index in 0..27 {
        let [x, y, z] = [index % 3, index / 3 % 3, index / 9];
        if is_near {
            let reached = domain.move_to(here, here.point + Vec3A::new(x as f32, y as f32, z as f32) - 1.0);
            phi[z][y][x] = level_set.signed(reached.cell, own);
        }
        phi[z][y][x] += rise(0, x) + rise(1, y) + rise(2, z);
    }
}

/// κ where the interface crosses from `a` to `b`, which is next along an axis.
#[inline(always)]
fn curvature_between(view: &StepView, curvature: &[f32], [a, b]: [usize; 2], axis: usize) -> f32 {
    let (domain, level_set) = (&view.domain, view.level_set);
    if level_set.label[a].is_like(level_set.label[b]) {
        // Halfway to the next interface φ has a ridge, whose false curvature would keep a light bubble from landing.
        let is_clear = |cell: usize, high: bool| {
            domain.neighbour(cell, axis, high).is_none_or(|next| {
                level_set.label[next] == level_set.label[cell]
                    && level_set.gradient(domain, next).length() > RIDGE_SLOPE
            })
        };
        let spread = 1.0 / (domain.grid.dimensions().max(2) - 1) as f32;
        let at_film =
            |cell: usize| curvature[cell] / (1.0 + spread * level_set.distance[cell] * curvature[cell]).max(0.5);
        match (is_clear(a, false), is_clear(b, true)) {
            (true, false) => return at_film(a),
            (false, true) => return -at_film(b),
            _ => {}
        }
    }
    let share = level_set.crossing(a, b);
    (1.0 - share) * curvature[a] - share * curvature[b]
}

/// face −= τ J / ρ̂, where J = σ κ is the pressure by which the fluid below a face exceeds that above (MultiFLIP 3.22).
fn add_jumps(view: &StepView, regions: &Regions, curvature: &[f32], flow: &mut VelocityFields, force_dt: f32) {
    let (domain, level_set, cells) = (&view.domain, view.level_set, &view.band.cells[0]);
    let [at_walls, at_films, at_fluids] =
        [WALL_RADIUS, FILM_RADIUS, JUNCTION_RADIUS].map(|radius| JunctionTension::new(&domain.grid, radius));
    let junctions = near_junctions(view);
    let jumps = map_cells(cells, |b| {
        let shell = match junctions.get(b) {
            Some(Junction::OfFilms) => Some(&at_films),
            Some(Junction::OfFluids) => Some(&at_fluids),
            _ => domain.walls.at(b).map(|_| &at_walls),
        };
        let jumps = [0, 1, 2].map(|axis| {
            let Some(a) = view.crossed_below(b, axis) else { return 0.0 };
            shell.and_then(|shell| shell.jump(view, [a, b])).unwrap_or_else(|| {
                let tension = view.constants.tension(level_set.label[a], level_set.label[b]);
                tension * curvature_between(view, curvature, [a, b], axis)
            })
        });
        (jumps, junctions.get(b) == Some(&Junction::OfFluids) || domain.walls.at(b).is_some())
    });

    let correction = NetForceCorrection::find(view, regions, &jumps);
    let kicks: Vec<[f32; 3]> = (cells.par_iter().zip(&jumps).with_min_len(512))
        .map(|(&b, (jumps, _))| {
            [0, 1, 2].map(|axis| {
                let (Some(a), b) = (view.crossed_below(b as usize, axis), b as usize) else { return 0.0 };
                let jump = jumps[axis] + correction.jump(view, [a, b], axis);
                if jump == 0.0 { 0.0 } else { force_dt * jump / view.face_density(a, b) }
            })
        })
        .collect();
    for (axis, faces) in flow.face.iter_mut().enumerate() {
        store(faces, cells, &kicks, |flux, kick| *flux -= kick[axis]);
    }
}
