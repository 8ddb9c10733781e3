//! How spray flies, bubbles rise and foam rides on the surface.

use glam::Vec3A;

use super::births::RADII;
use super::foam::Layer;
use super::surroundings::{FOAM_DEPTH, Surroundings, kind_at};
use super::{FADE, Kind};
use crate::grid::{Bins, kernel};
use crate::particles::{Droplet, WhitewaterParticle, lot};
use crate::solids::Location;

/// In cells: the least radius at which a sheet's particles leave no gap between them, and the radius of the largest.
const CATCH: [f32; 2] = [1.0, 2.0];

/// m/s. Fine bubbles rise at 0.1 to 0.25 whatever their size, and drops of 1 to 2 mm fall at about 5.
const RISE: f32 = 0.2;
const FALL: f32 = 5.0;

/// 1/s: how fast foam takes up the liquid's velocity, and its place in a stack.
const GRIP: f32 = 200.0;
const SETTLING: f32 = 12.0;

/// In cells: how far foam may have strayed from the surface in a whole frame.
const STRAYING: f32 = 2.0;

/// A bubble's velocity through the liquid.
pub fn rise(around: &Surroundings, radius: f32, drag: f32) -> Vec3A {
    -around.gravity.normalize_or_zero() * (RISE * around.metre() * (radius / RADII[1]).min(1.0).sqrt() / drag)
}

kernel! {
    pub fn carry_all(around: &Surroundings, particles: &mut [WhitewaterParticle], kinds: &[Kind; 3], foam: Option<&Layer>) {
        for particle in particles {
            around.carry(particle, kinds, foam);
        }
    }
}

impl Surroundings<'_> {
    #[inline(always)]
    fn carry(&self, particle: &mut WhitewaterParticle, kinds: &[Kind; 3], foam: Option<&Layer>) {
        let (domain, dt, was) = (&self.domain, self.dt(), particle.kind);
        let mut start = domain.location(particle.position.into());
        if let Some(remap) = self.remap {
            start = domain.move_to(domain.location_of(remap.carry(start.cell)), start.point);
        }
        let (old, kind) = (Vec3A::from(particle.velocity), &kinds[was as usize]);
        // Of the velocity that it moves with, the share that is of the span's start.
        let lag = if self.is_frame { 0.5 } else { 0.0 };
        let velocity = self.velocity_after(particle, start, kind, lag);
        let (drift, stack) = match foam {
            Some(foam) if was == WhitewaterParticle::FOAM => foam.at(domain, start),
            _ => (Vec3A::ZERO, 0.0),
        };
        let goal = start.point + velocity.lerp(old, lag) * dt + drift + self.jostle(particle, drift, stack);
        let mut end = domain.move_to(start, goal);
        let is_stopped = end.point.distance_squared(goal) > 1e-6;

        let reach = if self.is_frame && was == WhitewaterParticle::FOAM { STRAYING } else { FOAM_DEPTH };
        let (depth, gradient) = self.depth(end, reach);
        // Foam stays on the surface unless it is thrown clear or dragged well under.
        let is_held = was != WhitewaterParticle::SPRAY && gradient != Vec3A::ZERO && depth < reach;
        particle.kind = if is_held { WhitewaterParticle::FOAM } else { kind_at(depth) };
        if particle.kind == WhitewaterParticle::FOAM && (depth + 0.5 * particle.radius).abs() > 0.02 {
            end = domain.move_to(end, end.point - gradient.normalize_or_zero() * (depth + 0.5 * particle.radius));
            // Where surfaces meet, φ is no distance, and that step can miss.
            particle.kind = kind_at(self.depth(end, FOAM_DEPTH).0);
        }
        if particle.kind != WhitewaterParticle::SPRAY {
            end = domain.keep_off_walls(end, particle.radius);
        }
        (particle.position, particle.velocity) = (end.point.into(), velocity.into());
        let lift = particle.lift + (stack * particle.lot(0) - particle.lift) * (SETTLING * dt).min(1.0);
        particle.lift = if lift > 0.01 || stack > 0.0 { lift } else { 0.0 };

        let now = &kinds[particle.kind as usize];
        // Spray that meets a wall wets it and is gone.
        let is_spent = particle.kind == WhitewaterParticle::SPRAY && is_stopped;
        particle.life = if is_spent { particle.life.min(FADE * now.ageing) } else { particle.life } - now.ageing * dt;
        if (particle.kind != was && particle.lot(1 + particle.kind) >= now.amount) || !domain.is_live(end.cell) {
            particle.life = 0.0;
        }
    }

    /// A stack that is pushed about mixes, by a random walk with a mixing length of a cell. It has no clumps then.
    fn jostle(&self, particle: &WhitewaterParticle, drift: Vec3A, stack: f32) -> Vec3A {
        if stack <= 1.0 {
            return Vec3A::ZERO;
        }
        let [x, y, z] = particle.position.to_array().map(f32::to_bits);
        let offset = Vec3A::from_array([0, 1, 2].map(|axis| lot(&[x, y, z, self.seed as u32, axis]))) - 0.5;
        offset * self.domain.grid.freedom() * (3.0 * drift.length()).sqrt()
    }

    #[inline(always)]
    fn velocity_after(&self, particle: &WhitewaterParticle, start: Location, kind: &Kind, lag: f32) -> Vec3A {
        let (domain, dt, old) = (&self.domain, self.dt(), Vec3A::from(particle.velocity));
        if particle.kind == WhitewaterParticle::SPRAY {
            let (wind, density) = self.wind(start);
            let drag = f32::from(density > 0.0) * kind.drag * 9.81 * old.distance(wind) / (FALL * FALL * self.metre());
            return wind + (old - wind + self.gravity * dt) / (1.0 + drag * dt);
        }
        let is_foam = particle.kind == WhitewaterParticle::FOAM;
        let own = if is_foam { Vec3A::ZERO } else { rise(self, particle.radius * kind.size, kind.drag) };
        // The velocity is of the span's end, so it is read where the particle is heading.
        let mut stream = old;
        for is_again in [false, true].into_iter().take(1 + usize::from(self.is_frame)) {
            let velocity = if is_again { stream.lerp(old, lag) } else { old };
            let sum = domain.stencil(domain.move_to(start, start.point + velocity * dt)).sample(self.liquid_velocity);
            stream = if !self.is_frame {
                Vec3A::from_vec4(sum) + own
            } else if sum.w > 0.01 {
                Vec3A::from_vec4(sum) / sum.w + own
            } else {
                old
            };
        }
        if is_foam && kind.drag < 1.0 { stream + (old - stream) * (-GRIP * kind.drag * dt).exp() } else { stream }
    }
}

/// Tells whether a particle is spray that has flown into a sheet or a thread, which it then joins.
pub fn caught_spray(
    Surroundings { domain, sheets, .. }: &Surroundings,
) -> impl Fn(&WhitewaterParticle) -> bool + use<> {
    let bins = Bins::new(domain.grid, CATCH[1], sheets.iter().map(|particle| particle.point()));
    let radii: Vec<_> = sheets.iter().map(|it| Droplet::radius_of(it.volume, domain.grid).max(CATCH[0])).collect();
    move |particle| {
        let mut is_caught = false;
        if particle.kind == WhitewaterParticle::SPRAY && !radii.is_empty() {
            bins.near(particle.position.into(), |index, offset| is_caught |= offset.length() < radii[index]);
        }
        is_caught
    }
}
