//! Whitewater: light particles that are born where liquid swallows its surface or breaks up, and that change nothing.

use glam::Vec3A;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::{Flow, GAS, LIQUID, Layout};
use crate::grid::{Stencil, map_cells, trilinear};
use crate::particles::{Droplet, Fleck};
use crate::scene;
use crate::solids::{Spot, Sweep};

/// Flecks for each cell² of surface that the liquid swallows, and for each fast droplet that leaves or lands.
const PER_AREA: f32 = 12.0;
const PER_DROPLET: f32 = 1.5;

/// Births dwindle as the flecks near this many for each cell² of the domain's section, which bounds their cost.
const CROWD: f32 = 30.0;

/// In cells; small ones are the most common.
const RADII: [f32; 2] = [0.06, 0.22];

/// Seconds, of which the last are spent shrinking.
const LIVES: [f32; 2] = [0.6, 2.5];
const FADE: f32 = 0.3;

/// Foam is within this many cells of the surface.
const FOAM_DEPTH: f32 = 0.5;

/// Fine bubbles rise at 0.1 to 0.25 m/s whatever their size, and drops of 1 to 2 mm fall at about 5 m/s.
const RISE: f32 = 0.2;
const FALL: f32 = 5.0;

#[derive(Default)]
pub struct Whitewater {
    pub flecks: Vec<Fleck>,
    /// 0 if it is off.
    amount: f32,
    /// The droplets that have left or joined a region in this step.
    splashes: Vec<Droplet>,
}

/// Where flecks are born in a step, and how many on average.
#[derive(Clone, Copy)]
struct Birth {
    point: Vec3A,
    velocity: Vec3A,
    /// The speed at which they scatter.
    scatter: f32,
    count: f32,
}

/// The fluid after a step.
struct Surroundings<'a> {
    layout: &'a Layout<'a>,
    flow: &'a Flow,
    gravity: Vec3A,
    dt: f32,
}

impl Whitewater {
    pub fn new(settings: &scene::Whitewater) -> Self {
        Self { amount: if settings.enabled { settings.amount as f32 } else { 0.0 }, ..Self::default() }
    }

    pub fn is_on(&self) -> bool {
        self.amount > 0.0
    }

    pub fn note(&mut self, splashes: &[Droplet]) {
        if self.is_on() {
            self.splashes.extend(splashes);
        }
    }

    /// Moves and ages the flecks over the step that has just ended, and adds the step's new ones.
    pub fn advance(
        &mut self,
        layout: &Layout,
        flow: &Flow,
        sweep: Option<&Sweep>,
        (gravity, dt): (Vec3A, f32),
        seed: u64,
    ) {
        let (around, space) = (Surroundings { layout, flow, gravity, dt }, &layout.space);
        self.flecks.par_iter_mut().with_min_len(1024).for_each(|fleck| around.carry(fleck, sweep));

        let mut births: Vec<Birth> =
            map_cells(&layout.rings.cells[0], |cell| around.swallowing(cell)).into_iter().flatten().collect();
        births.extend(self.splashes.drain(..).filter_map(|droplet| around.splash(&droplet)));
        let dimensions = space.grid.dimensions().max(2) as f32;
        let most = CROWD * self.amount * (space.grid.cell_count() as f32).powf(1.0 - 1.0 / dimensions);
        let room = (most - self.flecks.len() as f32).max(0.0);
        let wanted = births.iter().map(|birth| birth.count).sum::<f32>().max(1e-9);
        let share = (self.amount * (2.0 * room / most).min(1.0)).min(room / wanted);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
        for birth in births {
            for _ in 0..(birth.count * share + random.random::<f32>()) as u32 {
                self.flecks.push(around.fleck(&birth, &mut random));
            }
        }
    }
}

impl Surroundings<'_> {
    /// Below this speed, gravity and tension close a dent of a cell's size without trapping anything.
    fn threshold(&self, material: usize) -> f32 {
        (2.0 * self.gravity.length() + self.layout.constants.tearing_speeds[material].powi(2)).sqrt()
    }

    /// A surface that contracts faster than the threshold folds gas under. Its rate is n · ∇u · n, as ∇·u = 0.
    fn swallowing(&self, cell: usize) -> Option<Birth> {
        let (space, level_set, field) = (&self.layout.space, self.layout.level_set, &self.flow.centre[LIQUID]);
        let label = level_set.label[cell];
        if label.is_gas() || space.is_buried(cell) || !level_set.label[level_set.across(space, cell)?].is_gas() {
            return None;
        }
        let (normal, velocity) = (level_set.gradient(space, cell).normalize_or_zero(), Vec3A::from_vec4(field[cell]));
        let mut closing = 0.0;
        space.for_neighbours(cell, |next, axis, high| {
            let difference = Vec3A::from_vec4(field[next]) - velocity;
            let along_surface = difference[axis] - normal[axis] * normal.dot(difference);
            closing += if high { -along_surface } else { along_surface } * f32::from(field[next].w > 0.0);
        });
        let excess = closing - self.threshold(label.material());
        (excess > 0.0).then(|| Birth {
            point: space.grid.centre(cell),
            velocity,
            scatter: 0.3 * excess,
            count: PER_AREA * (0.5 * excess * self.dt).min(1.0),
        })
    }

    fn splash(&self, droplet: &Droplet) -> Option<Birth> {
        let velocity = Vec3A::from(droplet.velocity);
        let vigour = velocity.length() / self.threshold(droplet.label.material()).max(1e-6) - 1.0;
        (vigour > 0.0).then(|| Birth {
            point: droplet.position.into(),
            velocity,
            scatter: 0.1 * velocity.length(),
            count: PER_DROPLET * vigour.min(2.0),
        })
    }

    fn fleck(&self, birth: &Birth, random: &mut Xoshiro256PlusPlus) -> Fleck {
        let space = &self.layout.space;
        let mut offset = || (Vec3A::from_array(random.random()) - 0.5) * space.grid.freedom();
        let (offset, scatter) = (offset(), 2.0 * birth.scatter * offset());
        // Spread along the step's path, so that no step shows as a band.
        let point = birth.point + 1.5 * offset + birth.velocity * self.dt * (random.random::<f32>() - 0.5);
        let spot = space.go(space.spot(birth.point), point);
        let [size, life] = random.random::<[f32; 2]>();
        Fleck {
            position: spot.point.into(),
            velocity: (birth.velocity + scatter).into(),
            radius: RADII[0] + (RADII[1] - RADII[0]) * size.powi(3),
            life: LIVES[0] + (LIVES[1] - LIVES[0]) * life * life,
            kind: kind_at(self.depth(spot).0),
        }
    }

    /// How deep in liquid a spot is, and the gradient of that where it is near the surface.
    #[inline(always)]
    fn depth(&self, spot: Spot) -> (f32, Vec3A) {
        let (layout, level_set) = (self.layout, self.layout.level_set);
        let signed = |cell: usize| level_set.distance[cell] * if layout.phase(cell) == GAS { -1.0 } else { 1.0 };
        if level_set.distance[spot.cell] > FOAM_DEPTH + 1.0 {
            return (signed(spot.cell), Vec3A::ZERO);
        }
        let stencil: Stencil = layout.space.stencil(spot);
        let corners = stencil.cells.map(signed);
        // An interface between two liquids or two gases is no surface.
        if corners.iter().all(|corner| corner.is_sign_positive() == corners[0].is_sign_positive()) {
            return (corners[0].signum() * (FOAM_DEPTH + 1.0), Vec3A::ZERO);
        }
        (trilinear(corners, stencil.share), stencil.gradient(corners))
    }

    #[inline(always)]
    fn carry(&self, fleck: &mut Fleck, sweep: Option<&Sweep>) {
        let (space, dt, metre) = (&self.layout.space, self.dt, self.layout.space.grid.dx.recip() as f32);
        let start = space.spot(fleck.position.into());
        let start = sweep.map_or(start, |sweep| space.go(space.spot_of(sweep.carry(start.cell)), start.point));
        let (up, old) = (-self.gravity.normalize_or_zero(), Vec3A::from(fleck.velocity));
        let stream = |phase: usize, spot: Spot| space.velocity(&self.flow.centre[phase], spot);
        let velocity = if fleck.kind == Fleck::SPRAY {
            let is_in_gas = self.layout.phase(start.cell) == GAS && !self.layout.is_vacuum(start.cell);
            let wind = if is_in_gas { stream(GAS, start) } else { Vec3A::ZERO };
            let drag = f32::from(is_in_gas) * 9.81 * (old - wind).length() / (FALL * FALL * metre);
            wind + (old - wind + self.gravity * dt) / (1.0 + drag * dt)
        } else {
            // The velocity is of the step's end, so it is read where the fleck is heading.
            let ahead = space.go(start, start.point + old * dt);
            let rise = if fleck.kind == Fleck::BUBBLE { RISE * metre * (fleck.radius / RADII[1]).sqrt() } else { 0.0 };
            stream(LIQUID, ahead) + up * rise
        };
        let mut end = space.go(start, start.point + velocity * dt);
        let (depth, gradient) = self.depth(end);
        let was_afloat = fleck.kind != Fleck::SPRAY;
        // Foam stays on the surface unless it is thrown clear or dragged well under.
        let is_held = was_afloat && gradient != Vec3A::ZERO && depth < FOAM_DEPTH;
        fleck.kind = if is_held { Fleck::FOAM } else { kind_at(depth) };
        if fleck.kind == Fleck::FOAM {
            end = space.go(end, end.point - gradient.normalize_or_zero() * (depth + 0.5 * fleck.radius));
        }
        (fleck.position, fleck.velocity) = (end.point.into(), velocity.into());
        // Spray that meets a wall wets it and is gone.
        let is_stopped = fleck.kind == Fleck::SPRAY && end.point.distance_squared(start.point + velocity * dt) > 1e-6;
        let life = if is_stopped { fleck.life.min(FADE) } else { fleck.life };
        fleck.life = life - dt;
        fleck.radius *= (fleck.life / life.min(FADE)).clamp(0.0, 1.0).sqrt();
    }
}

fn kind_at(depth: f32) -> u32 {
    match depth {
        _ if depth > FOAM_DEPTH => Fleck::BUBBLE,
        _ if depth < -FOAM_DEPTH => Fleck::SPRAY,
        _ => Fleck::FOAM,
    }
}
