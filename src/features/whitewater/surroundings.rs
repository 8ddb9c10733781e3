//! The fluid in a step, or at the end of a frame, as whitewater sees it.

use glam::{Vec3A, Vec4};

use crate::grid::trilinear;
use crate::interface::{Label, LevelSet};
use crate::particles::{Droplet, SheetParticle, WhitewaterParticle};
use crate::scene::{Scene, Span};
use crate::solids::{Body, CellRemap, Location, WalledGrid};
use crate::state::{Fluid, GAS, LIQUID, MaterialConstants, Step, World};

/// Foam is within this many cells of the surface.
pub const FOAM_DEPTH: f32 = 0.5;

pub struct Surroundings<'a> {
    pub scene: &'a Scene,
    pub constants: &'a MaterialConstants,
    pub obstacles: &'a [Body],
    pub zones: &'a [Body],
    pub domain: WalledGrid<'a>,
    pub level_set: &'a LevelSet,
    /// The cells on both sides of the interfaces.
    pub surface: &'a [u32],
    pub open_air: Option<Label>,
    /// The last lane is 0 where it is not known.
    pub liquid_velocity: &'a [Vec4],
    /// Empty if the gas is to count as still.
    pub gas_velocity: &'a [Vec4],
    pub sheets: &'a [SheetParticle],
    pub droplets: &'a [Droplet],
    pub gravity: Vec3A,
    pub span: Span,
    /// Whether the span is a whole frame. Otherwise it is a step, and the velocities are its means.
    pub is_frame: bool,
    pub remap: Option<&'a CellRemap>,
    pub seed: u64,
}

impl<'a> Surroundings<'a> {
    pub fn of_step(world: &'a World, step: &'a Step, fluid: &'a Fluid) -> Self {
        Self {
            scene: &world.scene,
            constants: &world.constants,
            obstacles: &world.bodies.obstacles,
            zones: &world.bodies.zones,
            domain: world.domain(),
            level_set: &fluid.interface.level_set,
            surface: &fluid.interface.band.cells[0],
            open_air: fluid.accounts.regions.open_air(),
            liquid_velocity: &fluid.flow.centre[LIQUID],
            gas_velocity: &fluid.flow.centre[GAS],
            sheets: &fluid.sheets,
            droplets: &fluid.droplets,
            gravity: step.gravity(),
            span: step.span,
            is_frame: false,
            remap: step.remap.as_ref(),
            seed: step.seed,
        }
    }

    pub(super) fn dt(&self) -> f32 {
        self.span.length() as f32
    }

    /// Cells in a metre.
    pub(super) fn metre(&self) -> f32 {
        self.domain.grid.dx.recip() as f32
    }

    /// The gas's velocity, and its density.
    #[inline(always)]
    pub(super) fn wind(&self, at: Location) -> (Vec3A, f32) {
        let label = self.level_set.label[at.cell];
        let density = self.constants.for_gas().density(label) * f32::from(label.is_gas());
        let is_known = density > 0.0 && !self.gas_velocity.is_empty();
        (if is_known { self.domain.velocity(self.gas_velocity, at) } else { Vec3A::ZERO }, density)
    }

    /// The gas cell across from a liquid one at the surface.
    pub(super) fn gas_beside(&self, cell: usize) -> Option<usize> {
        let labels = &self.level_set.label;
        let is_liquid = !labels[cell].is_gas() && !self.domain.is_in_solid(cell);
        is_liquid.then(|| self.level_set.across(&self.domain, cell))?.filter(|&next| labels[next].is_gas())
    }

    /// How deep in liquid a location is, and the gradient of that where it is within `reach` of the surface.
    #[inline(always)]
    pub(super) fn depth(&self, location: Location, reach: f32) -> (f32, Vec3A) {
        let LevelSet { label, distance } = self.level_set;
        let signed = |cell: usize| distance[cell] * if label[cell].is_gas() { -1.0 } else { 1.0 };
        if distance[location.cell] > reach + 1.0 {
            return (signed(location.cell), Vec3A::ZERO);
        }
        let stencil = self.domain.stencil(location);
        let mut corners = [0.0; 8];
        corners.iter_mut().zip(stencil.cells).for_each(|(corner, cell)| *corner = signed(cell));
        let (depth, gradient) = (trilinear(corners, stencil.share), stencil.gradient(corners));
        if corners.iter().any(|corner| corner.is_sign_positive() != corners[0].is_sign_positive()) {
            return (depth, gradient);
        }
        // An interface between two liquids or two gases is no surface.
        let beyond =
            || self.domain.location(location.point - gradient.normalize_or_zero() * (depth + depth.signum())).cell;
        let is_near = depth.abs() <= reach && label[beyond()].is_gas() != label[location.cell].is_gas();
        if is_near { (depth, gradient) } else { (corners[0].signum() * (reach + 1.0), Vec3A::ZERO) }
    }
}

pub fn kind_at(depth: f32) -> u32 {
    match depth {
        _ if depth > FOAM_DEPTH => WhitewaterParticle::BUBBLE,
        _ if depth < -FOAM_DEPTH => WhitewaterParticle::SPRAY,
        _ => WhitewaterParticle::FOAM,
    }
}
