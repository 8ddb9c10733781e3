//! The level set between the last cell centre and an obstacle, and in the cut cells whose centres lie inside one.

use arrayvec::ArrayVec;
use glam::Vec3A;

use super::level_set::regional_sum;
use super::{Label, LevelSet};
use crate::grid::{map_cells, store};
use crate::solids::WalledGrid;

/// In cells. A film on a wall that has become thinner is gone.
const LEAST_FILM: f32 = 0.05;

/// The least cosine between gravity and the normal of a wall under which a lighter film can lie.
const CEILING: f32 = 0.9;

/// What decides which fluid a cut cell holds. The lists are by material.
pub struct Media<'a> {
    pub densities: &'a [f32],
    pub is_elastic: Vec<bool>,
    /// The direction of gravity.
    pub down: Vec3A,
}

impl LevelSet {
    /// φ of the fluid of an open cell, continued linearly to an offset from its centre. The mesher does the same.
    #[inline]
    pub fn continued(&self, domain: &WalledGrid, cell: usize, offset: Vec3A) -> f32 {
        self.distance[cell] + self.gradient(domain, cell).dot(offset)
    }

    /// How far from the nearest obstacle the interface between two cells lies; negative inside.
    #[inline]
    pub fn crossing_height(&self, domain: &WalledGrid, a: usize, b: usize) -> f32 {
        let [low, high] = [a, b].map(|cell| domain.walls.distance(cell));
        low + self.crossing(a, b) * (high - low)
    }

    /// Continues the level set into the cut cells whose centre is in a solid, from the open cells beside them.
    ///
    /// So such a cell holds the wedge at a contact line, or a film of a denser fluid that covers no centre. A film of a
    /// lighter one is squeezed out, except under a ceiling.
    pub fn extend_into_walls(&mut self, domain: &WalledGrid, media: &Media) {
        let cells = domain.walls.near.iter().map(|wall| wall.cell);
        let cells: Vec<u32> = cells.filter(|&c| domain.is_in_solid(c as usize) && domain.is_live(c as usize)).collect();
        let values = map_cells(&cells, |cell| {
            let (mut labels, mut values, mut total) = ([self.label[cell]; SOURCES], [0.0; SOURCES], 0.0);
            for (count, (source, weight)) in sources(domain, cell).into_iter().enumerate() {
                let (label, value) = self.seen_from(domain, source, cell, media);
                labels[count..].fill(label);
                (values[count], total) = (weight * value, total + weight);
            }
            let (label, _, lead) = regional_sum(labels, values);
            (label, if total > 0.0 { lead / total } else { self.distance[cell] })
        });
        store(&mut self.label, &cells, &values, |label, value| *label = value.0);
        store(&mut self.distance, &cells, &values, |distance, value| *distance = value.1);
    }

    /// What an open cell takes a cut cell to hold.
    fn seen_from(&self, domain: &WalledGrid, source: usize, cell: usize, media: &Media) -> (Label, f32) {
        let (own, distance) = (self.label[source], self.distance[source]);
        let is_elastic = |cell: usize| media.is_elastic[self.label[cell].material()];
        // An elastic body has no stress in a cut cell, so a wedge there would grow unchecked.
        if distance > 2.0 || is_elastic(source) || self.across(domain, source).is_some_and(is_elastic) {
            return (own, distance);
        }
        let slope = self.gradient(domain, source).clamp_length_max(1.0);
        let value = distance + slope.dot(domain.grid.centre(cell) - domain.grid.centre(source));
        if value >= 0.0 {
            return (own, value);
        }
        let is_film =
            domain.walls.at(source).is_some_and(|it| slope.dot(it.normal) * it.distance > distance + LEAST_FILM);
        let mut other = None;
        let mut offer = |next: usize| {
            let label = self.label[next];
            let is_denser = media.densities[label.material()] > media.densities[own.material()];
            let is_afloat = domain.walls.at(source).is_some_and(|wall| wall.normal.dot(media.down) > CEILING);
            if !label.joins(own) && (!domain.is_in_solid(next) || (is_film && (is_denser || is_afloat))) {
                other = Some(label);
            }
        };
        offer(cell);
        [cell, source].into_iter().for_each(|from| domain.for_neighbours(from, |next, _, _| offer(next)));
        other.map_or((own, distance), |other| (other, -value))
    }
}

const SOURCES: usize = 6;

/// The open cells that a cut cell takes its value from, with their weights. They are at most two links away.
fn sources(domain: &WalledGrid, cell: usize) -> ArrayVec<(usize, f32), SOURCES> {
    let (height, mut sources) = (|cell: usize| domain.walls.distance(cell), ArrayVec::new());
    let gather = |from: usize, sources: &mut ArrayVec<_, SOURCES>| {
        domain.for_neighbours(from, |next, _, _| {
            if !domain.is_in_solid(next) && !sources.is_full() {
                sources.push((next, height(next) - height(cell)));
            }
        });
    };
    gather(cell, &mut sources);
    if sources.is_empty() {
        domain.for_neighbours(cell, |next, _, _| gather(next, &mut sources));
    }
    sources
}
