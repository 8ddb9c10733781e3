//! Foam as a layer on the surface. Where there is more than one bubble's depth it stacks, and spreads under its weight.
//! Where there is less, the boils of a few of its particles clear cells in it, which the flow draws out into streaks.

use std::collections::BTreeMap;
use std::f32::consts::PI;

use glam::{Vec2, Vec3A, Vec4};
use rayon::prelude::*;

use super::Whitewater;
use super::surroundings::Surroundings;
use crate::grid::{Bins, Deposits, Field, SplineLattice, SplineSums, map_cells, store};
use crate::particles::WhitewaterParticle;
use crate::solids::{Location, WalledGrid};

/// The share of a stack that its bubbles fill: a random close packing.
const PACKING: f32 = 0.64;

/// In cells: the depth of one layer of bubbles.
const SINGLE: f32 = 0.25;

/// The layer's depth is taken from about this many particles at the most.
const SAMPLE: usize = 200_000;

/// A stack of depth H spreads with a diffusivity of this × H √(g H). In a span that is at most so many cells².
const SPREADING: f32 = 0.5;
const MOST_SPREAD: f32 = 2.0;

/// In cells: between these depths a stack stiffens, and goes with the whole depth of the liquid, down to `DEEPEST`.
const RAFT: [f32; 2] = [1.0, 2.5];
const DEEPEST: usize = 128;

/// In cells, by default: the width of foam's cells.
const CLUMP: f32 = 6.0;

/// A boil pushes at this many times that width in a second.
const BOILING: f32 = 1.0;

/// How far foam drifts in the span, and how high it stacks, at the cells beside the surface.
pub struct Layer(Field<Vec4>);

impl Layer {
    /// None if there is no foam. `zeros` is what the last one [left](Self::into_zeros), or empty.
    pub fn of(around: &Surroundings, whitewater: &Whitewater, zeros: Field<Vec4>) -> Option<Self> {
        let (grid, lattice) = (around.domain.grid, SplineLattice::over(around.domain.grid));
        let sums = volumes_and_areas(around, whitewater, lattice)?;
        let depth = |point: Vec3A| match sums.sample(0, point, |sum| sum.x) {
            volume if volume > 0.0 => volume / (PACKING * sums.sample(0, point, |sum| sum.y).max(0.1)),
            _ => 0.0,
        };
        let settings = &around.scene.whitewater;
        let width = settings.clump_size.map_or(CLUMP, |size| size as f32 * around.metre()).max(2.0);
        let boils = if settings.clumping > 0.0 { boils(&whitewater.particles, width, around) } else { Vec::new() };
        let (bins, push) = (
            Bins::new(grid, width, boils.iter().map(|it| it.0)),
            BOILING * settings.clumping as f32 * width * around.dt(),
        );
        let values = map_cells(around.surface, |cell| {
            let point = grid.centre(cell);
            let (own, mut drift) = (depth(point), Vec3A::ZERO);
            let stack = (own - SINGLE).max(0.0);
            if own > 0.0 {
                bins.near(point, |boil, toward| {
                    drift -= toward.normalize_or_zero() * (1.0 - toward.length() / boils[boil].1).max(0.0)
                });
                drift *= push.min(0.3 * width) / (1.0 + stack * stack);
            }
            if stack > 0.0 {
                let is_along = |axis: usize| !grid.is_flat(axis) && whitewater.up[axis].abs() < 0.9;
                let slope = Vec3A::AXES.map(|axis| axis * 0.75);
                let slope = [0, 1, 2].map(|axis| {
                    if is_along(axis) { (depth(point + slope[axis]) - depth(point - slope[axis])) / 1.5 } else { 0.0 }
                });
                let spread =
                    (SPREADING * stack * (around.gravity.length() * stack).sqrt() * around.dt()).min(MOST_SPREAD);
                drift -= (Vec3A::from(slope) * (spread / own)).clamp_length_max(1.0);
            }
            if stack > RAFT[0] {
                let stiffness = ((stack - RAFT[0]) / (RAFT[1] - RAFT[0])).min(1.0);
                drift += current_below(around, cell, whitewater.up) * stiffness * around.dt();
            }
            (drift * grid.freedom()).extend(stack)
        });
        let mut field = if zeros.len() == grid.len() { zeros } else { Field::zeroed(grid) };
        store(&mut field, around.surface, &values, |own, value| *own = *value);
        grid.mirror_ghosts(&mut field, |_, _, value| value);
        Some(Self(field))
    }

    /// Clearing the surface's cells is far cheaper than new pages.
    pub fn into_zeros(mut self, around: &Surroundings) -> Field<Vec4> {
        store(&mut self.0, around.surface, around.surface, |own, _| *own = Vec4::ZERO);
        around.domain.grid.mirror_ghosts(&mut self.0, |_, _, value| value);
        self.0
    }

    #[inline(always)]
    pub fn at(&self, domain: &WalledGrid, location: Location) -> (Vec3A, f32) {
        let value = domain.stencil(location).sample(&self.0);
        (Vec3A::from_vec4(value), value.w)
    }
}

/// The level velocity of the liquid under a cell, as a mean over its depth, less that at the cell. The mean converges
/// nowhere, so it heaps up no foam where a current sinks.
fn current_below(around: &Surroundings, cell: usize, up: Vec3A) -> Vec3A {
    let (domain, velocity) = (&around.domain, around.liquid_velocity);
    let lower = |at: &Location| Some(domain.move_to(*at, at.point - up)).filter(|next| next.cell != at.cell);
    let column = std::iter::successors(Some(domain.location(domain.grid.centre(cell))), lower).take(DEEPEST);
    let known = column.filter(|at| !around.level_set.label[at.cell].is_gas() && velocity[at.cell].w > 0.0);
    let sum: Vec4 = known.map(|at| Vec3A::from_vec4(velocity[at.cell]).extend(1.0)).sum();
    let difference = Vec3A::from_vec4(sum / sum.w.max(1.0) - velocity[cell]);
    difference.reject_from_normalized(up) * f32::from(sum.w > 0.0 && velocity[cell].w > 0.0)
}

/// Of the foam and of the surface, under each spline.
fn volumes_and_areas(
    around: &Surroundings,
    whitewater: &Whitewater,
    lattice: SplineLattice,
) -> Option<SplineSums<Vec2>> {
    let (particles, size) = (&whitewater.particles, whitewater.kinds[WhitewaterParticle::FOAM as usize].size);
    let is_foam = |it: &&WhitewaterParticle| it.kind == WhitewaterParticle::FOAM;
    particles.iter().find(is_foam)?;
    let (stride, dimensions) = (particles.len() / SAMPLE + 1, around.domain.grid.dimensions());
    let of_foam = particles.par_chunks(16384 * stride).map(|part| {
        let mut deposits = Deposits::new(lattice);
        for it in part.iter().step_by(stride).filter(is_foam) {
            let radius = it.radius * size;
            let volume = if dimensions == 3 { 4.0 / 3.0 * PI * radius.powi(3) } else { PI * radius * radius };
            deposits.add(0, it.position.into(), Vec2::X * (volume * stride as f32));
        }
        deposits
    });
    let of_surface = around.surface.par_chunks(16384).map(|cells| {
        let mut deposits = Deposits::new(lattice);
        for cell in cells.iter().map(|&cell| cell as usize).filter(|&cell| around.gas_beside(cell).is_some()) {
            deposits.add(0, around.domain.grid.centre(cell), Vec2::Y);
        }
        deposits
    });
    let mut sums = SplineSums::new(lattice);
    for deposits in of_foam.chain(of_surface).collect::<Vec<_>>() {
        sums.collect(&deposits, Some, |sum: &mut Vec2, value| *sum += value);
    }
    Some(sums)
}

/// The place and the radius of each: a few of the foam's particles, and at most one in a cube of the cells' width.
fn boils(particles: &[WhitewaterParticle], width: f32, around: &Surroundings) -> Vec<(Vec3A, f32)> {
    let share = 1.0 / (around.scene.whitewater.amount as f32 * width.powi(around.domain.grid.dimensions() as i32 - 1));
    let is_boil = |it: &&WhitewaterParticle| it.kind == WhitewaterParticle::FOAM && it.lot(4) < share;
    let mut by_cube = BTreeMap::<[i32; 3], &WhitewaterParticle>::new();
    for it in particles.par_iter().with_min_len(4096).filter(is_boil).collect::<Vec<_>>() {
        let first = by_cube.entry((it.position / (0.6 * width)).as_ivec3().into()).or_insert(it);
        *first = if it.lot(4) < first.lot(4) { it } else { first };
    }
    by_cube.into_values().map(|it| (it.position.into(), width * (0.25 + 0.5 * it.lot(5)))).collect()
}
