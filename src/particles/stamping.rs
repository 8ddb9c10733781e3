//! The interface from the particles: every particle stamps the sphere around it for its region.
//!
//! A sphere is as large as the particle was deep, so where the flow is calm the stamps only touch the advected level set
//! and change nothing. Where it folds, stretches or tears, they overrule it and the surface is their union.

use std::ops::Range;

use glam::Vec3A;
use rayon::prelude::*;

use super::{Marker, MarkerArrays, MarkerParticles};
use crate::grid::kernel;
use crate::interface::{Label, LevelSet};
use crate::solids::WalledGrid;

impl MarkerParticles {
    /// Where two phases stamp the same cell, the later one wins.
    pub fn stamp(&self, domain: &WalledGrid, level_set: &mut LevelSet) {
        for colour in 0..3 {
            let labels = Self::reach(domain.grid, colour, &mut level_set.label);
            let distances = Self::reach(domain.grid, colour, &mut level_set.distance);
            self.scatter_by_colour(domain, colour, labels.zip(distances), |tile, markers, first, cells| {
                stamp_part(domain, tile, markers, first, cells.0, cells.1);
            });
        }
    }

    /// Removes and returns the particles with none of their own fluid in the eight cells around them.
    pub fn take_escaped(&mut self, domain: &WalledGrid, level_set: &LevelSet) -> Vec<Marker> {
        self.extract(|particle| {
            let location = domain.location(particle.position());
            !level_set.label[location.cell].joins(particle.label)
                && level_set.joining_corner(&domain.stencil(location), particle.label).is_none()
        })
    }
}

kernel! {
    fn stamp_part(domain: &WalledGrid, tile: &MarkerArrays, markers: Range<usize>, first: usize, labels: &mut [Label], distances: &mut [f32]) {
        for (&sphere, &label) in tile.sphere[markers.clone()].iter().zip(&tile.label[markers]) {
            let (location, radius) = (domain.location(Vec3A::from_vec4(sphere)), sphere.w);
            if labels[location.cell - first].joins(label) && distances[location.cell - first] > radius + 0.6 {
                continue;
            }
            let stencil = domain.stencil(location);
            let [x, y, z] = stencil.share.to_array().map(|share| [share * share, (1.0 - share) * (1.0 - share)]);
            let mut depths = [0.0; 8];
            for (k, depth) in depths.iter_mut().enumerate() {
                *depth = radius - (x[k & 1] + y[k >> 1 & 1] + z[k >> 2]).sqrt();
            }
            for k in (0..8).filter(|k| stencil.visible >> k & 1 != 0) {
                let cell = stencil.cells[k] - first;
                LevelSet::stamp((&mut labels[cell], &mut distances[cell]), label, depths[k]);
            }
        }
    }
}
