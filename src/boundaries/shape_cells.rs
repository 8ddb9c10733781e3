//! The cells of an inflow or an outflow.

use std::collections::BTreeMap;

use glam::{DVec3, Vec3A};

use crate::grid::{Grid, map_cells};
use crate::solids::{Posed, WalledGrid};
use crate::union_find::UnionFind;

/// How far outside a shape, in cells, its distance is kept.
const MARGIN: f32 = 1.5;

/// No centre is this deep in a plate of half a cell.
const THIN: f32 = 0.25;

/// The fine cells in and just around a shape, in memory order, each with its depth inside it.
#[derive(Clone, Debug, Default)]
pub struct ShapeCells {
    pub cells: Vec<(usize, f32)>,
    /// Added to every depth. A shape that slips between the centres is thickened by half a cell.
    pub thickening: f32,
}

impl ShapeCells {
    /// Depths are exact up to `reach` cells.
    pub fn of(grid: &Grid, shape: &Posed, reach: f32) -> Self {
        let [low, high] = shape.bounds().map(|corner| grid.lattice_point(corner));
        let span = |axis: usize| {
            let domain = grid.span(axis);
            ((low[axis] - MARGIN).ceil() as usize).max(domain.start)
                ..((high[axis] + MARGIN + 1.0) as usize).min(domain.end)
        };
        let rows = span(2).flat_map(|z| span(1).map(move |y| (y, z)));
        let cells: Vec<u32> =
            rows.flat_map(|(y, z)| grid.cells_within(span(0), y, z)).flatten().map(|cell| cell as u32).collect();
        let depths = map_cells(&cells, |cell| depth_in(grid, shape, grid.centre(cell), reach));
        let cells = cells.into_iter().map(|cell| cell as usize).zip(depths).filter(|&(_, depth)| depth > -MARGIN);
        Self { cells: cells.collect(), thickening: 0.0 }
    }

    /// The depth of its deepest centre, as given.
    pub fn deepest(&self) -> f32 {
        self.cells.iter().map(|cell| cell.1).fold(0.0, f32::max)
    }

    /// Thickens a shape that holds fewer than `least` centres, or is so thin that it holds only a scatter of them.
    pub fn thicken(&mut self, least: usize) {
        if self.cells.iter().filter(|cell| cell.1 + self.thickening > 0.0).count() < least || self.deepest() < THIN {
            self.thickening += 0.5;
        }
    }

    /// Its connected parts.
    pub fn parts(&self, domain: &WalledGrid) -> Vec<Self> {
        let mut sets = UnionFind::new(self.cells.len());
        for (index, &(cell, _)) in self.cells.iter().enumerate() {
            let below = (0..3).filter_map(|axis| domain.neighbour(cell, axis, false));
            let known = below.filter_map(|below| self.cells.binary_search_by_key(&below, |entry| entry.0).ok());
            known.for_each(|other| sets.join(index, other));
        }
        let mut parts: BTreeMap<usize, Vec<(usize, f32)>> = BTreeMap::new();
        self.cells.iter().enumerate().for_each(|(index, &cell)| parts.entry(sets.root(index)).or_default().push(cell));
        parts.into_values().map(|cells| Self { cells, thickening: self.thickening }).collect()
    }

    pub fn depths<'a>(&'a self, domain: &'a WalledGrid) -> impl Iterator<Item = (usize, f32)> + 'a {
        self.cells.iter().filter(|cell| domain.is_live(cell.0)).map(|&(cell, depth)| (cell, depth + self.thickening))
    }

    pub fn inside<'a>(&'a self, domain: &'a WalledGrid) -> impl Iterator<Item = usize> + 'a {
        self.depths(domain).filter(|cell| cell.1 > 0.0).map(|cell| cell.0)
    }
}

/// How deep a lattice point is inside a shape, in cells.
pub fn depth_in(grid: &Grid, shape: &Posed, point: Vec3A, reach: f32) -> f32 {
    (-shape.distance(grid.scene_point(point), f64::from(reach) * grid.dx) / grid.dx) as f32
}

/// The share of a cell that lies inside a surface, from its centre's depth.
pub fn filled_share(depth: f32) -> f32 {
    (0.5 + depth).clamp(0.0, 1.0)
}

/// The part of a shape's bounds that is in the domain.
pub fn bounds_in_domain(grid: &Grid, shape: &Posed) -> [DVec3; 2] {
    let ([low, high], [floor, ceiling]) = (shape.bounds(), grid.bounds().map(|corner| grid.scene_point(corner)));
    [low.max(floor), high.min(ceiling)]
}

/// The area, in cells, of the shadow that a shape's part in the domain casts along a unit vector.
pub fn section(grid: &Grid, shape: &Posed, direction: DVec3) -> f64 {
    const RAYS: usize = 64;
    let [low, high] = bounds_in_domain(grid, shape);
    if low.cmpge(high).any() {
        return 0.0;
    }
    let across =
        (0..3).find(|&axis| grid.is_flat(axis)).map_or(direction.any_orthonormal_vector(), |axis| DVec3::AXES[axis]);
    let [u, v] = [across, direction.cross(across)].map(|side| side * side.abs().dot(high - low));
    let is_hit = |ray: &usize| {
        // A lattice with an irrational slope, so that no edge of a box lines up with a row of rays.
        let [s, t] = [(*ray as f64 + 0.5) / (RAYS * RAYS) as f64, (*ray as f64 * 0.618_033_988_749_895).fract()];
        let through = 0.5 * (low + high) + u * (s - 0.5) + v * (t - 0.5);
        let (a, b) = ((low - through) / direction, (high - through) / direction);
        let (enter, leave) = (a.min(b).max_element(), a.max(b).min_element());
        let [from, middle, to] = [enter, 0.5 * (enter + leave), leave].map(|along| through + direction * along);
        enter < leave && (shape.contains(middle) || shape.cast(from, to).is_some())
    };
    (0..RAYS * RAYS).filter(is_hit).count() as f64 / (RAYS * RAYS) as f64 * u.length() * v.length()
        / (grid.dx * grid.dx)
}
