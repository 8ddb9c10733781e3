//! The spray that a torn ligament leaves.

use glam::Vec3A;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::DropletDynamics;
use crate::interface::LevelSet;
use crate::particles::Droplet;

/// The order of the gamma distribution of the drops' diameters (Villermaux, Marmottant and Duplat 2004).
const ORDER: usize = 4;

/// The most drops from one, and the least of their mean volume, in cells.
const MOST_PARTS: f32 = 16.0;
const LEAST_VOLUME: f32 = 0.02;

impl DropletDynamics<'_> {
    /// Divides each droplet that is too large for tension to hold. The parts lie along its path, and drift apart at the
    /// speed that the air or their own weight gives them. They have its volume, centre and momentum.
    pub fn shatter(&self, droplets: Vec<Droplet>, level_set: &LevelSet, seed: u64) -> Vec<Droplet> {
        let (domain, mut random, mut all) =
            (&self.domain, Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(17)), Vec::new());
        for droplet in droplets {
            let (here, radius) = (domain.location(droplet.position.into()), droplet.radius(domain.grid));
            let ratio = radius / self.stable_radius(droplet.label, level_set.label[here.cell]).max(1e-6);
            let count =
                ratio.powi(domain.grid.dimensions() as i32).min(droplet.volume / LEAST_VOLUME).min(MOST_PARTS) as usize;
            if count < 2 {
                all.push(droplet);
                continue;
            }
            let mut part = |_| {
                let size: f32 = (0..ORDER).map(|_| -(1.0 - random.random::<f32>()).ln()).sum();
                let scatter = (Vec3A::from(random.random::<[f32; 3]>()) - 0.5) * domain.grid.freedom();
                (
                    size.powi(domain.grid.dimensions() as i32) + 1e-3,
                    scatter + Vec3A::from(droplet.velocity).normalize_or_zero() * (2.0 * random.random::<f32>()),
                )
            };
            let parts: Vec<(f32, Vec3A)> = (0..count).map(&mut part).collect();
            let total: f32 = parts.iter().map(|part| part.0).sum();
            let middle = parts.iter().map(|part| part.1 * part.0).sum::<Vec3A>() / total;
            let speed = (self.forces.gravity.length() * radius).sqrt();
            all.extend(parts.into_iter().map(|(size, offset)| Droplet {
                position: domain.move_to(here, here.point + (offset - middle) * 2.0 * radius).point.into(),
                velocity: (Vec3A::from(droplet.velocity) + (offset - middle) * speed).into(),
                volume: droplet.volume * size / total,
                ..droplet
            }));
        }
        all
    }
}
