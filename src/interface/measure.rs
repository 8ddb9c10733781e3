//! The volume of each region, as its exported sheets will enclose it.

use glam::Vec3A;
use rayon::prelude::*;

use super::cut_cubes::{allotment, corners};
use super::{Components, Label, LevelSet, NarrowBand, Parcel, Run};
use crate::grid::{PAD, SPLINE_SPACING, Stencil};
use crate::solids::{WalledGrid, link};

/// The corners of each face of a cube in turning order: low x, high x, low y, and so on.
const FACES: [[usize; 4]; 6] = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];

/// Where the regions' volumes are. Each cell counts whole for its region; then each cube between centres that an
/// interface cuts moves volume between its regions, so the shares add up to the space.
#[derive(Default)]
pub struct Measure {
    /// For each plane of cells, and of nodes.
    runs: Vec<Vec<Run>>,
    /// For each layer of cubes, from the one below the first plane.
    moves: Vec<Vec<Parcel>>,
}

impl Measure {
    pub fn of(domain: &WalledGrid, level_set: &LevelSet, band: &NarrowBand) -> Self {
        let layers = (PAD - 1..PAD + domain.grid.size[2]).into_par_iter().with_min_len(2).with_max_len(2);
        Self {
            runs: Components::runs(domain, &level_set.label),
            moves: layers.map(|z| moves_in_layer(domain, level_set, band, z)).collect(),
        }
    }

    /// The same volumes on another layout, given the level set on each. It may have been shifted since it was measured.
    pub fn transfer(&mut self, [from, domain]: [&WalledGrid; 2], [old, new]: [&LevelSet; 2]) {
        for (runs, moves) in self.runs.iter().zip(&mut self.moves) {
            for Run { cells, label, .. } in runs {
                for cell in cells.clone().filter(|&cell| old.label[cell] != *label) {
                    let (at, volume) = (from.grid.centre(cell), from.walls.volume(cell));
                    moves.extend([Parcel::new(*label, at, volume), Parcel::new(old.label[cell], at, -volume)]);
                }
            }
        }
        self.runs = Components::runs(domain, &new.label);
    }

    /// Volumes in cells, by slot.
    pub fn totals(&self, domain: &WalledGrid, level_set: &LevelSet, slots: usize) -> Vec<f64> {
        let mut volumes = vec![0.0; slots];
        self.runs.iter().flatten().for_each(|run| volumes[run.label.slot()] += f64::from(run.open_cells));
        for wall in domain.walls.near.iter().filter(|wall| !domain.is_in_solid(wall.cell as usize)) {
            volumes[level_set.label[wall.cell as usize].slot()] += f64::from(wall.volume) - 1.0;
        }
        self.moves.iter().flatten().for_each(|parcel| volumes[parcel.label.slot()] += f64::from(parcel.volume));
        volumes
    }

    /// The volumes of the slots that are wanted, as parcels, a few planes at a time. Coarse tiles are left out: no interface
    /// is near enough to take up what they carry.
    pub fn slabs(&self, domain: &WalledGrid, is_wanted: &[bool]) -> impl IndexedParallelIterator<Item = Vec<Parcel>> {
        let is_wanted = move |label: Label| is_wanted.get(label.slot()) == Some(&true);
        (0..self.moves.len()).into_par_iter().step_by(SPLINE_SPACING).with_max_len(1).map(move |first| {
            let mut parcels = Vec::new();
            let runs = self.runs.iter().skip(first).take(SPLINE_SPACING).flatten();
            for Run { cells, label, .. } in runs.filter(|run| is_wanted(run.label)) {
                let start = domain.grid.centre(cells.start);
                let parcel =
                    |(along, cell)| Parcel::new(*label, start + along as f32 * Vec3A::X, domain.walls.volume(cell));
                parcels.extend(cells.clone().enumerate().map(parcel));
            }
            let moves = self.moves.iter().skip(first).take(SPLINE_SPACING).flatten();
            parcels.extend(moves.filter(|parcel| is_wanted(parcel.label)));
            parcels
        })
    }
}

impl LevelSet {
    /// The volume that a cell stands for, with its part of the cubes around it.
    pub fn volume_at(&self, domain: &WalledGrid, cell: usize) -> f32 {
        let (own, mut volume) = (self.label[cell], 0.0);
        for base in domain.grid.cube(domain.grid.behind(cell, [1; 3])) {
            let cube = Stencil { cells: domain.grid.cube(base), visible: 255, share: Vec3A::ZERO };
            let inside = cube.gather(&self.label).map(|label| label.joins(own));
            let corners = inside.iter().filter(|&&is_inside| is_inside).count();
            volume +=
                if corners == 8 { 1.0 } else { inside_share(self.signed_corners(&cube, own), inside) } / corners as f32;
        }
        volume * domain.walls.volume(cell)
    }
}

/// A field's mean over each slot's cells.
pub fn mean_by_slot(domain: &WalledGrid, level_set: &LevelSet, field: &[f32], slots: usize) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); slots];
    for run in Components::runs(domain, &level_set.label).iter().flatten() {
        let (sum, count) = &mut sums[run.label.slot()];
        *sum += f64::from(run.weight() * field[run.cells.clone()].iter().sum::<f32>());
        *count += run.size() as f64;
    }
    sums.into_iter().map(|(sum, count): (f64, f64)| sum / count.max(1.0)).collect()
}

fn moves_in_layer(domain: &WalledGrid, level_set: &LevelSet, band: &NarrowBand, z: usize) -> Vec<Parcel> {
    let (grid, mut moves) = (&domain.grid, Vec::new());
    let rows = (PAD - 1..PAD + grid.size[1])
        .flat_map(|y| grid.fine_within(PAD - 1..PAD + grid.size[0], y, z).map(move |xs| (xs, y)));
    for (xs, y) in rows {
        let first = grid.index([xs.start, y, z]);
        let rows = grid.cube_rows(first).map(|row| &band.layer[row..][..=xs.len()]);
        if !rows.iter().any(|row| row.contains(&0)) {
            continue;
        }
        let touches = |x: usize| rows[0][x].min(rows[1][x]).min(rows[2][x].min(rows[3][x])) == 0;
        for x in (0..xs.len()).filter(|&x| touches(x) || touches(x + 1)) {
            let cube = Stencil { cells: grid.cube(first + x), visible: 255, share: Vec3A::ZERO };
            let middle = Vec3A::new((xs.start + x) as f32, y as f32, z as f32) + 0.5;
            let links = cube.gather(domain.links);
            if links.iter().all(|&bits| bits & link::ALL == link::ALL && bits & link::NEAR == 0) {
                share_cube(level_set, &cube, middle, 1.0, &mut moves);
                continue;
            }
            // Each side of a wall counts by itself, for the part of the cube that its corners stand for.
            let [inner, mut left] = corners(domain, &cube.cells);
            while left != 0 {
                let visible = domain.visible_corners(&cube.cells, left.trailing_zeros() as usize) & left;
                share_part(domain, level_set, cube, (middle, [inner, visible]), &mut moves);
                left &= !visible;
            }
        }
    }
    moves
}

/// The part of a cube at a wall or a side that its `visible` corners stand for. The `inner` ones are in the domain.
fn share_part(
    domain: &WalledGrid,
    level_set: &LevelSet,
    cube: Stencil,
    (middle, [inner, visible]): (Vec3A, [u8; 2]),
    moves: &mut Vec<Parcel>,
) {
    let mut part = cube;
    part.hide(visible);
    // A hair toward its corners puts the parcel on their side of the wall.
    let inside = middle.lerp(domain.grid.centre(part.cells[0]), 0.02);
    if visible == inner {
        return share_cube(level_set, &part, inside, visible.count_ones() as f32 / 8.0, moves);
    }
    let (labels, cells) =
        (part.gather(&level_set.label), (0..8).filter(|k| visible >> k & 1 != 0).map(|k| cube.cells[k]));
    let own = labels[0];
    let beside = || cells.clone().find_map(|cell| level_set.across(domain, cell).map(|it| level_set.label[it]));
    let Some(other) = labels.into_iter().find(|label| !label.joins(own)).or_else(beside) else { return };
    let rooms = cells.map(|cell| (level_set.label[cell], allotment(domain, cell)));
    let [room, held] =
        rooms.fold([0.0; 2], |[room, held], (label, its)| [room + its, held + its * f32::from(label.joins(own))]);
    if labels.iter().any(|label| !label.joins(own) && !label.joins(other)) {
        return share_cube(level_set, &part, inside, room, moves);
    }
    let gain = room * level_set.share_at_wall(domain, &cube.cells, [inner, visible], own) - held;
    moves.extend([Parcel::new(own, inside, gain), Parcel::new(other, inside, -gain)]);
}

#[inline(always)]
fn share_cube(level_set: &LevelSet, cube: &Stencil, middle: Vec3A, room: f32, moves: &mut Vec<Parcel>) {
    let labels = cube.gather(&level_set.label);
    let [first, last] = [labels.into_iter().min(), labels.into_iter().max()].map(Option::unwrap_or_default);
    if first == last {
        return;
    }
    // Nearly every cube that is cut has two regions.
    if !first.joins(last) && labels.iter().all(|&label| label == first || label == last) {
        let inside = labels.map(|label| label == first);
        let corners = inside.iter().filter(|&&is_inside| is_inside).count();
        let gain = room * (inside_share(cube.gather(&level_set.distance), inside) - corners as f32 / 8.0);
        return moves.extend([Parcel::new(first, middle, gain), Parcel::new(last, middle, -gain)]);
    }
    let (mut sides, mut count) = ([labels[0]; 8], 1);
    for label in labels {
        if !sides[..count].iter().any(|side| side.joins(label)) {
            sides[count] = label;
            count += 1;
        }
    }
    if count == 1 {
        return;
    }
    // Liquids come first, and the first of two sides stays connected across a face's diagonal.
    sides[..count].sort_unstable();
    let mut shares = [0.0; 8];
    for side in 0..if count == 2 { 1 } else { count } {
        shares[side] =
            inside_share(level_set.signed_corners(cube, sides[side]), labels.map(|label| label.joins(sides[side])));
    }
    if count == 2 {
        shares[1] = 1.0 - shares[0];
    }
    let total = shares.iter().sum::<f32>().max(1e-9);
    for (&side, share) in sides[..count].iter().zip(shares) {
        let corners = labels.iter().filter(|label| label.joins(side)).count();
        // Regions of one fluid can meet across a diagonal; each corner takes its part.
        let each = room * (share / total / corners as f32 - 0.125);
        let first = moves.len();
        for &label in labels.iter().filter(|label| label.joins(side)) {
            match moves[first..].last_mut().filter(|last| last.label == label) {
                Some(last) => last.volume += each,
                None => moves.push(Parcel::new(label, middle, each)),
            }
        }
    }
}

/// The marching-cubes polyhedron as pyramids on its six faces, whose apex is the mean of the edge crossings.
fn inside_share(phi: [f32; 8], inside: [bool; 8]) -> f32 {
    let (mut apex, mut crossings, mut areas) = (Vec3A::ZERO, 0.0, [0.0; 6]);
    for (face, area) in FACES.iter().zip(&mut areas) {
        // From the share of each side that is inside: a triangle, a trapezoid, or the square less its corners outside.
        let (mut sides, mut corners) = ([0.0; 4], 0);
        for k in 0..4 {
            let (a, b) = (face[k], face[(k + 1) % 4]);
            corners += usize::from(inside[a]);
            sides[k] = f32::from(inside[a]);
            if inside[a] != inside[b] {
                let t = (phi[a].abs() + 1e-12) / (phi[a].abs() + phi[b].abs() + 2e-12);
                sides[k] = if inside[a] { t } else { 1.0 - t };
                apex += Stencil::CORNERS[a].lerp(Stencil::CORNERS[b], t);
                crossings += 1.0;
            }
        }
        let [a, b, c, d] = sides;
        *area = match corners {
            0 | 1 => 0.5 * (a + c) * (b + d),
            2 if inside[face[0]] != inside[face[2]] => 0.5 * (a + b + c + d - 1.0),
            _ => {
                1.0 - 0.5
                    * ((1.0 - a) * (1.0 - b) * f32::from(!inside[face[1]])
                        + (1.0 - b) * (1.0 - c) * f32::from(!inside[face[2]])
                        + (1.0 - c) * (1.0 - d) * f32::from(!inside[face[3]])
                        + (1.0 - d) * (1.0 - a) * f32::from(!inside[face[0]]))
            }
        };
    }
    let apex = (apex / crossings).to_array();
    (0..3).map(|axis| areas[2 * axis] * apex[axis] + areas[2 * axis + 1] * (1.0 - apex[axis])).sum::<f32>() / 3.0
}
