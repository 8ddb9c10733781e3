//! The interface from the particles: every particle claims the ball around it for its region.
//!
//! A ball is as large as the particle was deep, so where the flow is calm the claims only touch the advected level set
//! and change nothing. Where it folds, stretches or tears, they overrule it and the surface is their union.

use rayon::prelude::*;

use super::{Particle, Swarm};
use crate::grid::kernel;
use crate::regions::{Label, LevelSet};
use crate::solids::Space;

impl Swarm {
    /// Where two swarms claim the same cell, the later one wins.
    pub fn claim(&self, space: &Space, level_set: &mut LevelSet) {
        for colour in 0..3 {
            let labels = Self::reach(&space.grid, colour, &mut level_set.label);
            let distances = Self::reach(&space.grid, colour, &mut level_set.distance);
            self.colour(&space.grid, colour).zip(labels.zip(distances)).for_each(|((first, particles), cells)| {
                claim_plane(space, particles, first, cells.0, cells.1);
            });
        }
    }

    /// Removes and returns the particles with none of their own fluid in the eight cells around them.
    pub fn take_escaped(&mut self, space: &Space, level_set: &LevelSet) -> Vec<Particle> {
        self.extract(|particle| {
            let spot = space.spot(particle.position());
            !level_set.label[spot.cell].joins(particle.label)
                && level_set.joining_corner(&space.stencil(spot), particle.label).is_none()
        })
    }
}

kernel! {
    fn claim_plane(space: &Space, particles: &[Particle], first: usize, labels: &mut [Label], distances: &mut [f32]) {
        for particle in particles {
            let (spot, radius) = (space.spot(particle.position()), particle.ball.w);
            if labels[spot.cell - first].joins(particle.label) && distances[spot.cell - first] > radius + 0.6 {
                continue;
            }
            let stencil = space.stencil(spot);
            let [x, y, z] = stencil.share.to_array().map(|share| [share * share, (1.0 - share) * (1.0 - share)]);
            let mut depths = [0.0; 8];
            for (k, depth) in depths.iter_mut().enumerate() {
                *depth = radius - (x[k & 1] + y[k >> 1 & 1] + z[k >> 2]).sqrt();
            }
            for k in (0..8).filter(|k| stencil.visible >> k & 1 != 0) {
                let cell = stencil.cells[k] - first;
                LevelSet::claim((&mut labels[cell], &mut distances[cell]), particle.label, depths[k]);
            }
        }
    }
}
