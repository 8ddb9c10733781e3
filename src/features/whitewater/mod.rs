//! Whitewater: light particles that are born where liquid traps gas or breaks up, and that change nothing.
//!
//! All of it follows from the fluid as it is at one time, so it can be made in a bake's steps or later from its frames.

mod births;
mod carbonation;
mod foam;
mod motion;
mod surroundings;

use std::io::{self, Read};

use glam::{Vec3A, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

pub use surroundings::Surroundings;

use crate::grid::Field;
use crate::interface::LevelSet;
use crate::particles::WhitewaterParticle;
use crate::scene::Scene;
use crate::solids::WalledGrid;
use crate::storage::container::Writer;
use crate::storage::{Record, Sections};

/// What a new particle has of life: the least, the most and the mean.
const LIVES: [f32; 3] = [0.6, 2.5, 1.233];

/// The last seconds of a life are spent shrinking.
const FADE: f32 = 0.3;

/// In cells: the highest stack of foam that a take goes on with.
const HIGHEST_STACK: u32 = 128;

/// Particles in one task. They stay in the cache from one stage to the next.
const TASK: usize = 512;

pub struct Whitewater {
    pub particles: Vec<WhitewaterParticle>,
    /// Within a span.
    births: Vec<births::Birth>,
    /// Room for the layer of foam.
    zeros: Field<Vec4>,
    is_on: bool,
    kinds: [Kind; 3],
    /// Against gravity.
    up: Vec3A,
}

/// The scene's settings for spray, foam or bubbles.
#[derive(Clone, Copy)]
struct Kind {
    amount: f32,
    size: f32,
    /// Life that it uses in a second.
    ageing: f32,
    drag: f32,
}

impl Whitewater {
    pub fn new(scene: &Scene) -> Self {
        let (given, lifetimes) = (scene.whitewater.kinds(), scene.whitewater_lifetimes());
        let kinds = [0, 1, 2].map(|kind| Kind {
            amount: given[kind].amount as f32,
            size: given[kind].size as f32,
            ageing: LIVES[2] / lifetimes[kind] as f32,
            drag: given[kind].drag as f32,
        });
        let up =
            -glam::DVec3::from(scene.domain.gravity.at(0.0)).normalize_or_zero().as_vec3a() * scene.grid().freedom();
        Self {
            particles: Vec::new(),
            births: Vec::new(),
            zeros: Field::default(),
            is_on: scene.whitewater.enabled,
            kinds,
            up,
        }
    }

    pub fn is_on(&self) -> bool {
        self.is_on
    }

    /// In a step, call while the velocity is free of divergence. Advection gives it a divergence that grows with the step.
    pub fn find_births(&mut self, around: &Surroundings) {
        self.births = births::find(around);
    }

    /// Moves and ages the particles over a span that has just ended, adds its new ones, and drops those that are over.
    pub fn advance(&mut self, around: &Surroundings, has_left: impl Fn(Vec3A) -> bool + Sync) {
        let zeros = std::mem::take(&mut self.zeros);
        let (foam, is_caught) = rayon::join(|| foam::Layer::of(around, self, zeros), || motion::caught_spray(around));
        let (kinds, old) = (&self.kinds, self.particles.len());
        let end_if_over = |particles: &mut [WhitewaterParticle]| {
            particles.iter_mut().filter(|it| is_caught(it) || has_left(it.position.into())).for_each(|it| it.life = 0.0)
        };
        self.particles.par_chunks_mut(TASK).for_each(|particles| {
            motion::carry_all(around, particles, kinds, foam.as_ref());
            end_if_over(particles);
        });
        self.zeros = foam.map(|foam| foam.into_zeros(around)).unwrap_or_default();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!around.seed.wrapping_add(1));
        let budget = around.scene.whitewater.budget as usize;
        let born = births::bear(
            around,
            &std::mem::take(&mut self.births),
            kinds,
            budget.saturating_sub(self.particles.len()),
            &mut random,
        );
        self.particles.extend(born);
        self.particles.extend(carbonation::release(around, &mut random).filter(|_| kinds[2].amount > 0.0));
        self.particles[old..].par_chunks_mut(TASK).for_each(end_if_over);
        self.particles.retain(|particle| particle.life > 0.0);
        self.particles.truncate(budget);
    }

    /// The particles as they are seen: at their size, and at their place in a stack of foam.
    pub fn shown(&self, domain: &WalledGrid) -> Vec<WhitewaterParticle> {
        let show = |it: &WhitewaterParticle| {
            let (kind, start) = (self.kinds[it.kind as usize], domain.location(it.position.into()));
            let position = if it.lift > 0.0 {
                domain.move_to(start, start.point + self.up * it.lift).point.into()
            } else {
                it.position
            };
            let radius = it.radius * kind.size * (it.life / (FADE * kind.ageing)).min(1.0).sqrt();
            WhitewaterParticle { position, radius, lift: 0.0, ..*it }
        };
        if self.is_on { self.particles.par_iter().with_min_len(4096).map(show).collect() } else { Vec::new() }
    }

    /// Takes particles as a cache shows them, which does not say how long each has left.
    pub fn take_over(&mut self, domain: &WalledGrid, level_set: &LevelSet, shown: Vec<WhitewaterParticle>) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        self.particles = if self.is_on { shown } else { Vec::new() };
        for it in &mut self.particles {
            it.life = (1.0 - random.random::<f32>()) * lifetime(random.random());
            it.radius *= random.random_range(0.999..1.001) / self.kinds[it.kind as usize].size;
            let under = |lift: u32| domain.location(Vec3A::from(it.position) - self.up * lift as f32);
            let mut lifts = (0..HIGHEST_STACK).take_while(|_| it.kind == WhitewaterParticle::FOAM);
            if let Some(lift) = lifts.find(|&lift| !level_set.label[under(lift).cell].is_gas()).filter(|&lift| lift > 1)
            {
                (it.position, it.lift) = (under(lift).point.into(), lift as f32);
            }
        }
        self.drop_covered(domain);
    }

    pub fn drop_covered(&mut self, domain: &WalledGrid) {
        self.particles.retain(|particle| domain.is_live(domain.location(particle.position.into()).cell));
    }
}

impl Sections for Whitewater {
    fn save(&self, out: &mut Writer) -> io::Result<()> {
        WhitewaterParticle::save_all("whitewater", self.particles.iter().copied(), out)
    }

    fn load(&mut self, name: &str, section: &mut dyn Read) -> io::Result<()> {
        WhitewaterParticle::load_all("whitewater", &mut self.particles, name, section)
    }
}

/// Given a random number from 0 to 1.
fn lifetime(share: f32) -> f32 {
    LIVES[0] + (LIVES[1] - LIVES[0]) * share * share
}
