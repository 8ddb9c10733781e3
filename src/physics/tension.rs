//! Surface tension, as a jump of pressure across each face that an interface crosses.

use glam::Vec3A;
use rayon::prelude::*;

use super::drift::Drift;
use super::shell::{FILM_RADIUS, JUNCTION_RADIUS, Junction, Shell, WALL_RADIUS, near_junctions};
use super::{Flow, Layout};
use crate::grid::{map_cells, store};
use crate::regions::Regions;
use crate::scene::WallKind;
use crate::solids::link;

/// Where |∇φ| is below this, φ is near a ridge.
const RIDGE_SLOPE: f32 = 0.85;

/// Sets κ = −∇·(∇φ / |∇φ|) at the cells of ring 0, positive where the cell's own fluid is convex, and 0 in ring 1.
pub fn find_curvature(layout: &Layout, curvature: &mut [f32]) {
    let rings = &layout.rings.cells;
    let values = map_cells(&rings[0], |cell| curvature_at(layout, cell));
    store(curvature, &rings[0], &values, |curvature, value| *curvature = *value);
    for cells in &rings[1..3] {
        cells.iter().for_each(|&cell| curvature[cell as usize] = 0.0);
    }
}

/// Curvature is known only at interfaces, so its field can serve meanwhile as one of zeros for other work.
pub fn lend_curvature<T>(layout: &Layout, field: &mut Vec<f32>, work: impl FnOnce(&mut Vec<f32>) -> T) -> T {
    let (edge, clear) = (&layout.rings.cells[0], |part: &mut [f32]| part.fill(0.0));
    let values = map_cells(edge, |cell| field[cell]);
    field.par_chunks_mut(1 << 16).for_each(clear);
    let result = work(field);
    field.par_chunks_mut(1 << 16).for_each(clear);
    store(field, edge, &values, |curvature, value| *curvature = *value);
    result
}

#[inline(always)]
fn curvature_at(layout: &Layout, cell: usize) -> f32 {
    let (space, level_set, own) = (&layout.space, layout.level_set, layout.level_set.label[cell]);
    let [_, sy, sz] = space.strides;
    let mut phi = [[[0.0; 3]; 3]; 3];
    for (z, plane) in phi.iter_mut().enumerate() {
        for (y, row) in plane.iter_mut().enumerate() {
            *row = [0, 1, 2].map(|x| level_set.signed(cell + x + y * sy + z * sz - 1 - sy - sz, own));
        }
    }
    if space.links[cell] != link::ALL {
        meet_walls(layout, cell, &mut phi);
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
fn meet_walls(layout: &Layout, cell: usize, phi: &mut [[[f32; 3]; 3]; 3]) {
    let (space, level_set, constants) = (&layout.space, layout.level_set, layout.constants);
    let (own, here) = (level_set.label[cell], space.spot_of(cell));
    let other = level_set.label[level_set.across(space, cell).unwrap_or(cell)];
    let wetting = constants.wetting_of(own, other, constants.side_wetting);
    let is_near = space.walls.at(cell).is_some();
    if wetting == 0.0 && !is_near {
        return;
    }
    let at = space.grid.coordinates(cell);
    let rise = |axis: usize, offset: usize| {
        let is_ghost = !space.grid.span(axis).contains(&(at[axis] + offset - 1));
        let is_wall = !space.grid.is_flat(axis) && constants.sides[axis][offset / 2] != WallKind::Open;
        if is_ghost && is_wall { wetting } else { 0.0 }
    };
    for index in 0..27 {
        let [x, y, z] = [index % 3, index / 3 % 3, index / 9];
        if is_near {
            let reached = space.go(here, here.point + Vec3A::new(x as f32, y as f32, z as f32) - 1.0);
            phi[z][y][x] = level_set.signed(reached.cell, own);
        }
        phi[z][y][x] += rise(0, x) + rise(1, y) + rise(2, z);
    }
}

/// κ where the interface crosses from `a` to `b`, which is next along an axis.
#[inline(always)]
fn curvature_between(layout: &Layout, curvature: &[f32], [a, b]: [usize; 2], axis: usize) -> f32 {
    let (space, level_set) = (&layout.space, layout.level_set);
    if level_set.label[a].is_like(level_set.label[b]) {
        // Halfway to the next interface φ has a ridge, whose false curvature would keep a light bubble from landing.
        let is_clear = |cell: usize, high: bool| {
            space.neighbour(cell, axis, high).is_none_or(|next| {
                level_set.label[next] == level_set.label[cell] && level_set.gradient(space, next).length() > RIDGE_SLOPE
            })
        };
        let spread = 1.0 / (space.grid.dimensions().max(2) - 1) as f32;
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
pub fn add_tension(layout: &Layout, regions: &Regions, curvature: &[f32], flow: &mut Flow, tau: f32) {
    let (space, level_set, cells) = (&layout.space, layout.level_set, &layout.rings.cells[0]);
    let [at_walls, at_films, at_fluids] =
        [WALL_RADIUS, FILM_RADIUS, JUNCTION_RADIUS].map(|radius| Shell::new(&space.grid, radius));
    let junctions = near_junctions(layout);
    let jumps = map_cells(cells, |b| {
        let shell = match junctions.get(b) {
            Some(Junction::OfFilms) => Some(&at_films),
            Some(Junction::OfFluids) => Some(&at_fluids),
            _ => space.walls.at(b).map(|_| &at_walls),
        };
        let jumps = [0, 1, 2].map(|axis| {
            let Some(a) = layout.crossed_below(b, axis) else { return 0.0 };
            shell.and_then(|shell| shell.jump(layout, [a, b])).unwrap_or_else(|| {
                let tension = layout.constants.tension(level_set.label[a], level_set.label[b]);
                tension * curvature_between(layout, curvature, [a, b], axis)
            })
        });
        (jumps, junctions.get(b) == Some(&Junction::OfFluids) || space.walls.at(b).is_some())
    });

    let drift = Drift::find(layout, regions, &jumps);
    let kicks: Vec<[f32; 3]> = (cells.par_iter().zip(&jumps).with_min_len(512))
        .map(|(&b, (jumps, _))| {
            [0, 1, 2].map(|axis| {
                let (Some(a), b) = (layout.crossed_below(b as usize, axis), b as usize) else { return 0.0 };
                let jump = jumps[axis] + drift.jump(layout, [a, b], axis);
                if jump == 0.0 { 0.0 } else { tau * jump / layout.face_density(a, b) }
            })
        })
        .collect();
    for (axis, faces) in flow.face.iter_mut().enumerate() {
        store(faces, cells, &kicks, |flux, kick| *flux -= kick[axis]);
    }
}
