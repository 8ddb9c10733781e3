//! The curvature of interfaces. Beyond a wall φ is made up so that it has the contact angle, which gives Young's force.

use glam::Vec3A;

use super::hysteresis::offset_at;
use crate::grid::{map_cells, store};
use crate::interface::Label;
use crate::solids::{Location, link};
use crate::state::{Pinning, StepView, Wetting};

/// The sine of the angle to a wall under which an interface is a film, and over which it ends in a contact line.
const FILM_SLOPE: [f32; 2] = [0.1, 0.3];

/// In cells: the least height over an obstacle from which φ is mirrored.
const LEAST_MIRROR: f32 = 0.5;

/// A line can catch on the cells of a tilted wall. So it is pulled harder, by this many times what the cosine of its angle
/// misses, counted up to the second.
const FEEDBACK: f32 = 2.0;
const MOST_MISS: f32 = 0.2;

/// That fades out by this Bond number of a cell, from which gravity bends a meniscus within the cell.
const RESOLVED: f32 = 0.1;

/// Sets κ = −∇·(∇φ / |∇φ|) at the cells of layer 0, positive where the cell's own fluid is convex.
/// In the next two layers it is 0.
pub fn find_curvature(view: &StepView, lines: &[Pinning], curvature: &mut [f32]) {
    let band = &view.band.cells;
    let values =
        map_cells(&band[0], |cell| if view.domain.is_in_solid(cell) { 0.0 } else { curvature_at(view, lines, cell) });
    store(curvature, &band[0], &values, |curvature, value| *curvature = *value);
    for cells in &band[1..3] {
        cells.iter().for_each(|&cell| curvature[cell as usize] = 0.0);
    }
}

#[inline(always)]
fn curvature_at(view: &StepView, lines: &[Pinning], cell: usize) -> f32 {
    let (domain, level_set, own) = (&view.domain, view.level_set, view.level_set.label[cell]);
    let corner = domain.grid.behind(cell, [1; 3]);
    let mut phi = [[[0.0; 3]; 3]; 3];
    for (z, plane) in phi.iter_mut().enumerate() {
        for (y, row) in plane.iter_mut().enumerate() {
            *row = [0, 1, 2].map(|x| level_set.signed(domain.grid.ahead(corner, [x, y, z]), own));
        }
    }
    // The ghost cells make a side a mirror, which is an angle of 90° already.
    if domain.walls.at(cell).is_some() || (domain.links[cell] != link::ALL && !view.constants.side_wetting.is_neutral())
    {
        meet_walls(view, (cell, offset_at(lines, cell).unwrap_or(0.0)), &mut phi);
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

/// Mends the values beyond walls, where φ rises by cos θ for each cell.
fn meet_walls(view: &StepView, (cell, pinning): (usize, f32), phi: &mut [[[f32; 3]; 3]; 3]) {
    let (domain, level_set, constants) = (&view.domain, view.level_set, view.constants);
    let (own, here) = (level_set.label[cell], domain.location_of(cell));
    let other = level_set.label[level_set.across(domain, cell).unwrap_or(cell)];
    let inward = level_set.gradient(domain, cell).normalize_or_zero();
    let bond = (constants.density(own) - constants.density(other)).abs() * view.gravity / constants.tension(own, other);
    let gain = FEEDBACK * (1.0 - bond / RESOLVED).max(0.0);
    let cosine = |normal: Vec3A, wetting: Wetting| {
        let wetting = (wetting.resting + pinning).clamp(wetting.advancing, wetting.receding);
        let share = (inward.cross(normal).length() - FILM_SLOPE[0]) / (FILM_SLOPE[1] - FILM_SLOPE[0]);
        let (apparent, wanted) = (-inward.dot(normal), constants.wetting_of(own, other, wetting));
        let is_tilted = normal.abs().max_element() < 0.9999;
        let seen = (gain > 0.0 && is_tilted).then(|| cosine_from_afar(view, here, normal, inward)).flatten();
        let wanted = wanted + seen.map_or(0.0, |seen| gain * (wanted - seen).clamp(-MOST_MISS, MOST_MISS));
        apparent + (wanted - apparent) * share.clamp(0.0, 1.0)
    };
    let rises = [0, 1, 2].map(|axis| {
        [false, true].map(|high| {
            if !domain.grid.is_flat(axis) && !constants.side_wetting.is_neutral() && view.is_shut(cell, axis, high) {
                cosine(Vec3A::AXES[axis] * if high { -1.0 } else { 1.0 }, constants.side_wetting)
            } else {
                0.0
            }
        })
    });
    let rise = |axis: usize, offset: usize| if offset == 1 { 0.0 } else { rises[axis][offset / 2] };
    for index in 0..27 {
        let [x, y, z] = [index % 3, index / 3 % 3, index / 9];
        if domain.walls.at(cell).is_some() {
            let point = domain.location(here.point + Vec3A::new(x as f32, y as f32, z as f32) - 1.0).centre;
            phi[z][y][x] = past_obstacles(view, here, point, own, &cosine);
        }
        phi[z][y][x] += rise(0, x) + rise(1, y) + rise(2, z);
    }
}

/// The cosine of the angle at which an interface meets a wall, extrapolated from two places further out.
fn cosine_from_afar(view: &StepView, here: Location, normal: Vec3A, inward: Vec3A) -> Option<f32> {
    let (domain, level_set) = (&view.domain, view.level_set);
    let (foot, climb) =
        (here.point - inward * level_set.distance[here.cell], normal.reject_from(inward).try_normalize()?);
    let [(low, first), (high, second)] = [1.5, 3.0].map(|cells| {
        let at = domain.move_to(here, foot + climb * (cells / climb.dot(normal).max(0.5)));
        let gradient = level_set.gradient(domain, at.cell).normalize_or_zero();
        let height = domain.walls.distance(here.cell)
            + normal.dot(at.centre - gradient * level_set.distance[at.cell] - here.point);
        (
            height,
            gradient.dot(normal) * if level_set.label[at.cell].joins(level_set.label[here.cell]) { -1.0 } else { 1.0 },
        )
    });
    (high > low + 0.3).then(|| first - (second - first) * low / (high - low))
}

/// φ at the centre of a cell near `here`, or what stands for it if an obstacle hides that.
fn past_obstacles(
    view: &StepView,
    here: Location,
    point: Vec3A,
    own: Label,
    cosine: &impl Fn(Vec3A, Wetting) -> f32,
) -> f32 {
    let (domain, level_set) = (&view.domain, view.level_set);
    let reached = domain.move_to(here, point);
    let is_there = reached.centre == point;
    let wall = domain.walls.at(reached.cell).filter(|_| !is_there || domain.is_in_solid(reached.cell));
    let Some(wall) = wall else { return level_set.signed(reached.cell, own) };
    let height = wall.distance + wall.normal.dot(point - reached.centre);
    let rise = ((-height).max(LEAST_MIRROR) - height).max(0.0);
    let mirror = domain.location(point + wall.normal * rise).point;
    let mut source = domain.move_to(here, mirror).cell;
    if domain.is_in_solid(source) {
        source = here.cell;
    }
    let sign = if level_set.label[source].joins(own) { 1.0 } else { -1.0 };
    sign * level_set.continued(domain, source, mirror - domain.grid.centre(source))
        + rise * cosine(wall.normal, view.constants.obstacle_wetting[wall.obstacle as usize])
}
