//! The particles of one phase, stored by the tile that they are in.

use std::ops::Range;

use glam::{Vec3A, Vec4};
use rayon::prelude::*;

use super::{Marker, MarkerArrays};
use crate::grid::{Grid, PAD, TILE, TILE_CELLS, Tile, kernel};
use crate::solids::WalledGrid;

#[derive(Clone, Debug)]
pub struct MarkerParticles {
    /// One for each fine tile. [`MarkerParticles::sort`] orders each by cell.
    pub tiles: Vec<MarkerArrays>,
    /// Where each plane of each tile starts, and the last ends. Empty unless nothing has changed since the sort.
    plane_starts: Vec<[u32; TILE + 1]>,
}

/// Markers on their way to another tile, with the place of each one's cell there.
#[derive(Default)]
struct Leavers {
    markers: Vec<Marker>,
    places: Vec<u16>,
}

impl MarkerParticles {
    pub fn new(grid: &Grid) -> Self {
        Self { tiles: vec![MarkerArrays::default(); grid.tile_count()], plane_starts: Vec::new() }
    }

    /// Follows a change of layout. Those in tiles that become coarse are far from any interface, and go.
    pub fn transfer(&mut self, from: &Grid, grid: &Grid) {
        let old = std::mem::replace(self, Self::new(grid));
        for (index, markers) in old.tiles.into_iter().enumerate() {
            if let Some(index) = grid.tile_at(from.tile(index).middle()) {
                self.tiles[index] = markers;
            }
        }
    }

    /// Adds particles to the fine tiles that they are in, keeping their order.
    pub fn insert(&mut self, domain: &WalledGrid, particles: Vec<Marker>) {
        self.plane_starts.clear();
        for particle in particles {
            if let Some(tile) = domain.grid.tile_at(domain.location(particle.position()).coordinates()) {
                self.tiles[tile].push(particle);
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Marker> + Clone {
        self.tiles.iter().flat_map(MarkerArrays::iter)
    }

    pub fn count(&self) -> usize {
        self.tiles.iter().map(MarkerArrays::count).sum()
    }

    /// In short tasks, as a few tiles hold most of the particles.
    pub fn each_tile(&mut self) -> impl IndexedParallelIterator<Item = &mut MarkerArrays> {
        self.plane_starts.clear();
        self.tiles.par_iter_mut().with_max_len(8)
    }

    /// Removes and returns the particles that `leaves` picks.
    pub fn extract(&mut self, leaves: impl Fn(&Marker) -> bool + Sync) -> Vec<Marker> {
        let from_tile = |tile: &mut MarkerArrays| {
            let mut gone = Vec::new();
            tile.retain(|marker| leaves(marker).then(|| gone.push(*marker)).is_none());
            gone
        };
        self.each_tile().map(from_tile).collect::<Vec<_>>().concat()
    }

    /// Removes the particles in some cells, which are in memory order. Calls `take(the cell's place, particle)` for each.
    pub fn take_from_cells(&mut self, domain: &WalledGrid, cells: &[usize], mut take: impl FnMut(usize, &Marker)) {
        let mut tiles: Vec<usize> =
            cells.iter().filter_map(|&cell| domain.grid.tile_at(domain.grid.coordinates(cell))).collect();
        tiles.sort_unstable();
        tiles.dedup();
        self.plane_starts.clear();
        for tile in tiles {
            let place = |marker: &Marker| cells.binary_search(&domain.location(marker.position()).cell).ok();
            self.tiles[tile].retain(|marker| place(marker).map(|place| take(place, marker)).is_none());
        }
    }

    /// Puts particles that have moved back in order.
    pub fn sort(&mut self, domain: &WalledGrid) {
        let (places, leavers): (Vec<_>, Vec<_>) =
            self.each_tile().enumerate().map(|(index, tile)| take_leavers(domain, index, tile)).unzip();
        let mut arrivals: Vec<Vec<Leavers>> = self.tiles.iter().map(|_| Vec::new()).collect();
        leavers.into_iter().flatten().for_each(|(to, leavers)| arrivals[to].push(leavers));
        let tiles = self.each_tile().zip(places).zip(arrivals);
        self.plane_starts = tiles.map(|((tile, places), arrivals)| sort_by_cell(tile, &places, &arrivals)).collect();
    }

    /// Calls `scatter(tile, markers, first cell, part)` for each tile's markers in every third plane, with the part of a
    /// field that they can [reach](Self::reach). No two such planes reach the same cell. The markers must be sorted.
    pub(super) fn scatter_by_colour<Part: Send>(
        &self,
        domain: &WalledGrid,
        colour: usize,
        parts: impl IndexedParallelIterator<Item = Part>,
        scatter: impl Fn(&MarkerArrays, Range<usize>, usize, &mut Part) + Sync,
    ) {
        if self.count() == 0 {
            return;
        }
        let grid = &domain.grid;
        let planes = grid.span(2).into_par_iter().skip(colour).step_by(3).with_max_len(1);
        planes.zip(parts).for_each(|(z, mut part)| {
            let (tiles, plane) = (grid.tiles_in_plane(z), (z - PAD) % TILE);
            for (tile, starts) in self.tiles[tiles.clone()].iter().zip(&self.plane_starts[tiles]) {
                let markers = starts[plane] as usize..starts[plane + 1] as usize;
                if !markers.is_empty() {
                    scatter(tile, markers, grid.plane(z - 1).start, &mut part);
                }
            }
        });
    }

    /// The parts of a field that the planes of one colour can reach.
    pub fn reach<'a, T: Send>(grid: &Grid, colour: usize, field: &'a mut [T]) -> rayon::vec::IntoIter<&'a mut [T]> {
        grid.slabs_of(field, PAD + colour - 1, 3)
    }

    /// Particles to grid: sums of weight × velocity, with the sum of weights in the last lane.
    pub fn splat(&self, domain: &WalledGrid, sums: &mut [Vec4]) {
        sums.par_chunks_mut(1 << 14).for_each(|part| part.fill(Vec4::ZERO));
        for colour in 0..3 {
            let parts = Self::reach(domain.grid, colour, sums);
            self.scatter_by_colour(domain, colour, parts, |tile, markers, first, sums| {
                splat_part(domain, tile, markers, first, sums);
            });
        }
    }
}

/// Returns the places of the markers that stay, and the others by the tile that they go to, unless it is coarse.
fn take_leavers(domain: &WalledGrid, index: usize, tile: &mut MarkerArrays) -> (Vec<u16>, Vec<(usize, Leavers)>) {
    let (mut places, mut all) = (Vec::with_capacity(tile.count()), Vec::<(usize, Leavers)>::new());
    tile.retain(|marker| {
        let at = domain.location(marker.position()).coordinates();
        let (Some(to), place) = (domain.grid.tile_at(at), Tile::place(at) as u16) else { return false };
        if to == index {
            places.push(place);
        } else {
            let known = all.iter().position(|entry| entry.0 == to).unwrap_or_else(|| {
                all.push((to, Leavers::default()));
                all.len() - 1
            });
            all[known].1.markers.push(*marker);
            all[known].1.places.push(place);
        }
        to == index
    });
    (places, all)
}

/// A counting sort. Within a cell, those that have arrived come first. Returns where each plane starts.
fn sort_by_cell(tile: &mut MarkerArrays, places: &[u16], arrivals: &[Leavers]) -> [u32; TILE + 1] {
    if places.is_empty() && arrivals.is_empty() {
        *tile = MarkerArrays::default();
        return [0; TILE + 1];
    }
    let (mut starts, mut total) = ([0; TILE_CELLS], 0);
    let all = arrivals.iter().flat_map(|leavers| &leavers.places).chain(places);
    all.for_each(|&place| starts[usize::from(place)] += 1);
    for start in &mut starts {
        total += std::mem::replace(start, total);
    }
    let plane_starts = std::array::from_fn(|z| *starts.get(z * TILE * TILE).unwrap_or(&total) as u32);
    // Room for what seeding adds.
    let mut sorted = MarkerArrays::zeroed(total, total / 8);
    let mut put = |marker: Marker, place: u16| {
        sorted.set(starts[usize::from(place)], marker);
        starts[usize::from(place)] += 1;
    };
    for leavers in arrivals {
        leavers.markers.iter().zip(&leavers.places).for_each(|(&marker, &place)| put(marker, place));
    }
    places.iter().enumerate().for_each(|(index, &place)| put(tile.get(index), place));
    *tile = sorted;
    plane_starts
}

kernel! {
    fn splat_part(domain: &WalledGrid, tile: &MarkerArrays, markers: Range<usize>, first: usize, sums: &mut [Vec4]) {
        for (sphere, velocity) in tile.sphere[markers.clone()].iter().zip(&tile.velocity[markers]) {
            let stencil = domain.stencil(domain.location(Vec3A::from_vec4(*sphere)));
            let (value, weights) = (velocity.extend(1.0), stencil.weights());
            for k in 0..8 {
                sums[stencil.cells[k] - first] += value * weights[k];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::interface::Label;
    use crate::solids::Walls;

    #[test]
    fn markers_that_cross_tiles_keep_their_channels_and_all_reach_the_grid() {
        let (grid, walls) = (Grid::dense([19, 9, 26], DVec3::ZERO, 1.0), Walls::default());
        let walls = Walls { links: crate::grid::Field::new(&grid, crate::solids::link::ALL), ..walls };
        let (domain, mut random) = (WalledGrid::new(&grid, &walls), Xoshiro256PlusPlus::seed_from_u64(1));
        let [low, high] = domain.bounds;
        let mut marker = |number: u32| {
            let point = low + (high - low) * Vec3A::from_array(random.random());
            Marker { sphere: point.extend(number as f32), velocity: point.into(), label: Label::new(1, false, 1) }
        };
        let given: Vec<_> = (0..5000).map(&mut marker).collect();
        let mut markers = MarkerParticles::new(&grid);
        given.iter().enumerate().for_each(|(at, &marker)| markers.tiles[at % 7].push(marker));
        markers.sort(&domain);

        for (index, tile) in markers.tiles.iter().enumerate() {
            let cells: Vec<_> = tile.iter().map(|marker| domain.location(marker.position()).coordinates()).collect();
            assert!(
                cells.iter().all(|&at| grid.tile_at(at) == Some(index)) && cells.is_sorted_by_key(|&at| grid.index(at))
            );
        }
        let mut kept: Vec<_> = markers.iter().collect();
        kept.sort_by(|a, b| a.sphere.w.total_cmp(&b.sphere.w));
        assert!(kept == given);

        let mut sums = vec![Vec4::NAN; grid.len()];
        markers.splat(&domain, &mut sums);
        let expected: glam::DVec4 = given.iter().map(|marker| marker.velocity.extend(1.0).as_dvec4()).sum();
        assert!(sums.iter().map(|sum| sum.as_dvec4()).sum::<glam::DVec4>().abs_diff_eq(expected, 0.05));
    }
}
