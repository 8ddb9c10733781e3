//! What a particle's neighbours tell of the shape that it is part of.

use arrayvec::ArrayVec;
use glam::{Mat3A, Vec3A};
use rayon::prelude::*;

use super::TASK;
use crate::grid::{Bins, trilinear};
use crate::interface::{Label, LevelSet};
use crate::particles::SheetParticle;
use crate::solids::WalledGrid;
use crate::state::{Fluid, LIQUID};

/// In cells. Particles that are further apart have nothing to do with each other.
pub const REACH: f32 = 2.2;

/// In cells. A particle this near to its own liquid on the grid hangs from it.
const ROOT_REACH: f32 = 2.0;

/// The second variance of the neighbours over the first, from where they are a thread to where they are a sheet.
const PLANAR: [f32; 2] = [0.1, 0.25];

/// The share of its roughness that a sheet or thread loses in a step.
const FLATTENING: f32 = 0.7;

/// Where a particle hangs from liquid on the grid.
#[derive(Clone, Copy)]
pub struct Root {
    pub region: Label,
    /// A unit vector.
    pub toward: Vec3A,
    /// Cells.
    pub gap: f32,
    pub velocity: Vec3A,
}

pub struct Neighbourhood {
    /// The others within reach.
    pub others: ArrayVec<u32, 31>,
    pub root: Option<Root>,
    /// 0 in a thread, and 1 in a sheet. In 2-D a sheet is a line of particles, and so 0.
    pub planarity: f32,
    /// The directions in which the neighbours spread most and least.
    pub axis: Vec3A,
    pub normal: Vec3A,
    /// Σ w, Σ w r and Σ w r² over the offsets r of the others.
    pub weight: f32,
    pub moment: Vec3A,
    pub spread: f32,
}

#[inline(always)]
pub fn weight_at(offset: Vec3A) -> f32 {
    (1.0 - offset.length_squared() / (REACH * REACH)).max(0.0)
}

impl Neighbourhood {
    pub fn of_all(domain: &WalledGrid, Fluid { sheets, interface, flow, .. }: &Fluid) -> Vec<Self> {
        let bins = Bins::new(domain.grid, REACH, sheets.iter().map(SheetParticle::point));
        let one = |(index, particle): (usize, &SheetParticle)| {
            let (here, mut others) = (domain.location(particle.point()), ArrayVec::new());
            let (mut weight, mut moment, mut square) = (0.0, Vec3A::ZERO, Mat3A::ZERO);
            bins.near(here.point, |other, offset| {
                if other != index
                    && sheets[other].label == particle.label
                    && domain.sees(here, here.point + offset)
                    && others.try_push(other as u32).is_ok()
                {
                    let pull = offset * weight_at(offset);
                    (weight, moment, square) =
                        (weight + weight_at(offset), moment + pull, square + outer(pull, offset));
                }
            });
            let root = root_of(domain, &interface.level_set, particle).map(|(region, toward, gap)| {
                let foot = domain.move_to(here, here.point + toward * (gap + 0.3));
                Root { region, toward, gap, velocity: domain.velocity(&flow.centre[LIQUID], foot) }
            });
            let covariance = square - outer(moment, moment) / (weight + 1.0);
            let alone = root.map_or(Vec3A::Z, |root| root.toward);
            let axis = dominant(covariance).unwrap_or(alone);
            let Mat3A { x_axis: x, y_axis: y, z_axis: z } = covariance;
            let normal =
                dominant(Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y))).unwrap_or(axis.any_orthonormal_vector());
            let [first, third] = [axis, normal].map(|along| along.dot(covariance * along));
            let ratio = (trace(covariance) - first - third) / first.max(1e-9);
            let planarity = ((ratio - PLANAR[0]) / (PLANAR[1] - PLANAR[0])).clamp(0.0, 1.0)
                * f32::from(domain.grid.dimensions() == 3);
            Self { others, root, planarity, axis, normal, weight, moment, spread: trace(square) }
        };
        sheets.par_iter().enumerate().with_min_len(TASK).map(one).collect()
    }

    pub fn others(&self) -> impl Iterator<Item = usize> {
        self.others.iter().map(|&other| other as usize)
    }

    /// The part of a vector that leads out of the sheet, or away from the thread.
    #[inline(always)]
    pub fn across(&self, vector: Vec3A) -> Vec3A {
        vector.reject_from_normalized(self.axis).lerp(vector.project_onto_normalized(self.normal), self.planarity)
    }
}

/// The region of a particle's own liquid that is near, the way there, and how far it is.
pub fn root_of(domain: &WalledGrid, level_set: &LevelSet, particle: &SheetParticle) -> Option<(Label, Vec3A, f32)> {
    let here = domain.location(particle.point());
    if level_set.distance[here.cell] > ROOT_REACH + 0.9 {
        return None;
    }
    let stencil = domain.stencil(here);
    let toward = stencil.gradient(level_set.signed_corners(&stencil, particle.label)).try_normalize()?;
    let gap = -trilinear(level_set.signed_corners(&stencil, particle.label), stencil.share);
    // The distance may be that to another fluid, so the liquid must be seen to be there.
    let foot = domain.stencil(domain.move_to(here, here.point + toward * gap.max(0.0)));
    level_set.like_corner(&foot, particle.label).filter(|_| gap < ROOT_REACH).map(|region| (region, toward, gap))
}

/// For each particle, the move that takes it onto a smooth surface or line through its neighbours. It is how far the
/// particle is from their mean, less how far they are from theirs, so that nothing curved shrinks.
pub fn flattening(particles: &[SheetParticle], around: &[Neighbourhood]) -> Vec<Vec3A> {
    let offsets: Vec<Vec3A> = around.iter().map(|it| it.across(it.moment) / (it.weight + 1.0)).collect();
    let one = |(index, own): (usize, &Neighbourhood)| {
        let weighted = |other: usize| offsets[other] * weight_at(particles[other].point() - particles[index].point());
        let mean = (offsets[index] + own.others().map(weighted).sum::<Vec3A>()) / (own.weight + 1.0);
        own.across(offsets[index] - mean) * FLATTENING * f32::from(particles[index].guided == 0.0)
    };
    around.par_iter().enumerate().with_min_len(TASK).map(one).collect()
}

/// a bᵀ.
#[inline(always)]
fn outer(a: Vec3A, b: Vec3A) -> Mat3A {
    Mat3A::from_cols(a * b.x, a * b.y, a * b.z)
}

#[inline(always)]
fn trace(matrix: Mat3A) -> f32 {
    matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z
}

/// The eigenvector of a symmetric matrix's largest eigenvalue, from its 16th power.
#[inline(always)]
fn dominant(matrix: Mat3A) -> Option<Vec3A> {
    let mut power = matrix / Some(trace(matrix)).filter(|&size| size > 1e-8)?;
    (0..4).for_each(|_| power *= power);
    let columns = [power.x_axis, power.y_axis, power.z_axis];
    columns.into_iter().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))?.try_normalize()
}
