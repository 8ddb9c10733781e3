//! A step of the particle band: grid to particles, bumping, culling, seeding and advection.

use glam::{Vec3A, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::{Particle, Swarm};
use crate::grid::{BATCH, PAD, Stencil, batch_of, kernel, point_of, trilinear};
use crate::regions::{LevelSet, Rings};
use crate::solids::{Space, Spot, Sweep};

/// Particles that a full cell gets in each ring of the band.
const PER_CELL: [u8; 3] = [8, 5, 4];

/// The volume, in cells, that a particle takes along when it escapes.
pub const PARTICLE_VOLUME: f32 = 1.0 / PER_CELL[0] as f32;

/// MultiFLIP's r_s: how deep bumping keeps particles.
const SKIN: f32 = 0.36;

/// The least ball of a particle that is free to leave. It keeps a sheet whole until its particles part.
const SHEET: f32 = 0.25;

/// Larger balls would keep their shape while the flow changes it.
const LARGEST_BALL: f32 = 0.7;

/// Taken off each ball, so that the error of interpolating φ does not move a calm surface.
const SLACK: f32 = 0.03;

/// The share of its travel by which a gas particle may be out of place.
const STRAY: f32 = 0.3;

const WALL_GAP: f32 = 0.05;

/// What the grid hands to one phase's particles.
pub struct Carrier<'a> {
    pub space: Space<'a>,
    pub level_set: &'a LevelSet,
    pub rings: &'a Rings,
    /// A field: each interface cell's curvature, positive where its own fluid is convex.
    pub curvature: &'a [f32],
    pub is_gas: bool,
    /// By material: the speed above which it can leave a surface.
    pub tearing_speeds: &'a [f32],
    pub velocity: &'a [Vec4],
    /// What this step's forces added to `velocity`; the last lane is 1 where that is known, and all are 0 elsewhere.
    pub change: &'a [Vec4],
    /// The change where the grid knows none.
    pub free_fall: Vec3A,
    pub dt: f32,
    pub seed: u64,
}

impl Swarm {
    /// Updates velocities, bumps particles off the interface, and keeps the band filled and no wider than it need be.
    pub fn refresh(&mut self, carrier: &Carrier) {
        self.each_plane().enumerate().for_each(|(z, particles)| {
            let mut counts = vec![0; carrier.space.grid.plane_len()];
            update_plane(carrier, (PAD + z) * counts.len(), particles, &mut counts);
            seed_plane(carrier, PAD + z, particles, &counts);
        });
    }

    /// Carries particles through `velocity`. If obstacles move, `moved` is the space after the step.
    pub fn advect(&mut self, space: &Space, moved: Option<(&Space, &Sweep)>, velocity: &[Vec4], dt: f32) {
        let parts = self.each_plane().flat_map(|particles| particles.par_chunks_mut(4096));
        parts.for_each(|particles| advect_part(space, moved, velocity, dt, particles));
    }
}

impl Carrier<'_> {
    /// The share of PIC in the blend. It grows with the distance moved: a calm surface keeps its energy, and a sheet
    /// that turns a corner in a few long steps does not ripple.
    #[inline(always)]
    fn pic_share(&self, velocity: Vec3A) -> f32 {
        let travel = (velocity.length() * self.dt).min(4.0);
        if self.is_gas { 0.03 + 0.1 * travel.min(1.0) } else { 0.005 + (0.02 + 0.012 * travel) * travel }
    }

    /// Where a particle near the interface belongs, and its ball there.
    #[inline(always)]
    fn bump(&self, particle: &Particle, spot: Spot, stencil: &Stencil) -> (Option<Vec3A>, f32) {
        let corners = self.level_set.signed_corners(stencil, particle.label);
        let phi = trilinear(corners, stencil.share);
        if phi > LARGEST_BALL + 0.3 {
            return (None, LARGEST_BALL);
        }
        let gradient = stencil.gradient(corners);
        let slope = gradient.length();
        let depth = phi / slope.max(1.0);
        if depth >= SKIN - SLACK {
            return (None, (depth - SLACK).min(LARGEST_BALL));
        }
        let is_own = self.level_set.label[spot.cell].joins(particle.label);
        let curvature = if is_own { self.curvature[spot.cell] } else { -self.curvature[spot.cell] };
        // Tips and thin sheets let particles go, or no splash could leave the surface.
        if curvature > 0.5 || slope < 0.6 {
            let can_tear = particle.velocity.length() > self.tearing_speeds[particle.label.material()];
            return (None, (depth - SLACK).max(if can_tear { SHEET } else { -1.0 }));
        }
        let target = if curvature > 0.25 { depth.max(0.0) } else { SKIN };
        ((target > depth).then(|| spot.point + gradient * ((target - depth).min(1.0) / slope)), target - SLACK)
    }
}

kernel! {
    fn update_plane(carrier: &Carrier, first: usize, particles: &mut Vec<Particle>, counts: &mut [u8]) {
        let (space, level_set) = (&carrier.space, carrier.level_set);
        let mut kept = 0;
        for index in 0..particles.len() {
            let mut particle = particles[index];
            let spot = space.spot(particle.position());
            let (ring, count) = (carrier.rings.ring[spot.cell] as usize, &mut counts[spot.cell - first]);
            if PER_CELL.get(ring).is_none_or(|&usual| *count >= 2 * usual) {
                continue;
            }
            let (stencil, home) = (space.stencil(spot), level_set.label[spot.cell]);
            let region = if home.joins(particle.label) { Some(home) } else { level_set.joining_corner(&stencil, particle.label) };
            let Some(region) = region else { continue };
            *count += 1;
            particle.label = region;

            let change = stencil.sample(carrier.change);
            let change = if change.w > 1e-4 { Vec3A::from_vec4(change) / change.w } else { carrier.free_fall };
            let mut grid_velocity = Vec3A::from_vec4(stencil.sample(carrier.velocity));
            let noise = Vec3A::from(particle.velocity) + change - grid_velocity;
            let is_deep = level_set.distance[spot.cell] > LARGEST_BALL + 0.9 && home == region;
            let (goal, radius) = if is_deep { (None, LARGEST_BALL) } else { carrier.bump(&particle, spot, &stencil) };
            // Gas that slides along a surface strays into it, so the faster it moves the less it may claim.
            let radius = radius - if carrier.is_gas { STRAY * grid_velocity.length() * carrier.dt } else { 0.0 };
            particle.ball.w = radius;
            // The particle keeps its difference from the grid, wherever it is bumped to (MultiFLIP 3.23).
            if let Some(goal) = goal {
                let bumped = space.go(spot, goal);
                particle.ball = bumped.point.extend(radius);
                grid_velocity = space.velocity(carrier.velocity, bumped);
            }
            particle.velocity = (grid_velocity + noise * (1.0 - carrier.pic_share(grid_velocity))).into();
            particles[kept] = particle;
            kept += 1;
        }
        particles.truncate(kept);
    }

    fn seed_plane(carrier: &Carrier, z: usize, particles: &mut Vec<Particle>, counts: &[u8]) {
        let (space, level_set, first) = (&carrier.space, carrier.level_set, z * counts.len());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(carrier.seed ^ ((2 * z + usize::from(carrier.is_gas)) as u64) << 48);
        for (cells, usual) in carrier.rings.cells.iter().zip(PER_CELL) {
            let start = cells.partition_point(|&cell| (cell as usize) < first);
            for cell in cells[start..].iter().map(|&cell| cell as usize).take_while(|&cell| cell < first + counts.len()) {
                let (label, count) = (level_set.label[cell], counts[cell - first]);
                let wanted = (f32::from(usual) * (level_set.distance[cell] + 0.5).min(1.0)) as u8;
                // Counts vary by chance; topping up every shortfall would crowd the band and blur its velocity.
                if label.is_gas() != carrier.is_gas || 2 * count >= wanted || space.is_buried(cell) {
                    continue;
                }
                let home = space.spot_of(cell);
                for _ in count..wanted {
                    let bits = random.random::<u32>();
                    let offset = Vec3A::new((bits & 1023) as f32, (bits >> 10 & 1023) as f32, (bits >> 20 & 1023) as f32);
                    let spot = space.spot(home.point + (offset - 511.5) / 1030.0);
                    let stencil = space.stencil(spot);
                    let depth = trilinear(level_set.signed_corners(&stencil, label), stencil.share);
                    if depth >= SKIN && space.clearance(spot).is_none_or(|(gap, _)| gap > 0.0) {
                        let ball = spot.point.extend(if carrier.is_gas { 0.0 } else { (0.9 * depth - SLACK).min(LARGEST_BALL) });
                        // Doubling, as a push would, could soon make the particles take twice their memory.
                        if particles.len() == particles.capacity() {
                            particles.reserve_exact(64 + particles.len() / 8);
                        }
                        particles.push(Particle { ball, velocity: stencil.sample(carrier.velocity).truncate(), label });
                    }
                }
            }
        }
    }

    fn advect_part(space: &Space, moved: Option<(&Space, &Sweep)>, velocity: &[Vec4], dt: f32, particles: &mut [Particle]) {
        for batch in particles.chunks_mut(BATCH) {
            let goals = space.trace_batch(velocity, batch_of(batch.iter().map(Particle::position)), batch.len(), dt);
            for (i, particle) in batch.iter_mut().enumerate() {
                let end = space.spot(point_of(&goals, i));
                let end = if space.has_obstacles || moved.is_some() { past_walls(space, moved, velocity, dt, particle, end) } else { end };
                particle.ball = end.point.extend(particle.ball.w);
            }
        }
    }
}

/// Where a particle ends, given where it would without obstacles.
#[inline(always)]
fn past_walls(
    space: &Space,
    moved: Option<(&Space, &Sweep)>,
    velocity: &[Vec4],
    dt: f32,
    particle: &Particle,
    end: Spot,
) -> Spot {
    let start = space.spot(particle.position());
    let (end, travel) = match space.is_clear(start, end) {
        true => (end, end.point - start.point),
        false => space.trace(velocity, start, space.velocity(velocity, start), dt),
    };
    let Some((after, sweep)) = moved else { return space.keep_off_walls(end, WALL_GAP) };
    let goal = if space.walls.at(start.cell).or(space.walls.at(end.cell)).is_some() {
        start.point + travel
    } else {
        end.point
    };
    after.keep_off_walls(after.go(after.spot_of(sweep.carry(start.cell)), goal), WALL_GAP)
}
