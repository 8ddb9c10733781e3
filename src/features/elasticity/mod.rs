//! Viscoelasticity (Multiple Interacting Liquids 4.3): a strain that is carried and turned with the flow, and yields.
//!
//! The stress of the strain so far is a force like any other, so a body at rest balances exactly. What the coming
//! step will add to it is implicit, as in Newmark's method: with K the stiffness,
//! (ρ + β τ² K)(u − u_old) = τ f − α τ² K u_old. The viscosity solve does that, with β τ G added to μ.

mod contact;
mod extension;
mod nodes;
mod particles;
mod strain_particle;
mod surface_markers;
mod tensor;

use std::io::{self, Read};

use glam::Vec3;
use rayon::prelude::*;

use extension::continue_velocity;
use nodes::Nodes;
use strain_particle::StrainParticle;
use surface_markers::{SurfaceMarker, SurfaceMarkers, touches_wall};

use crate::forces::ElasticStress;
use crate::grid::Field;
use crate::interface::{Label, LevelSet, Regions};
use crate::particles::Droplet;
use crate::solids::{CellRemap, WalledGrid};
use crate::state::{CellKind, Fluid, GAS, LIQUID, MaterialConstants, Step, StepView, VelocityFields, World};
use crate::storage::container::Writer;
use crate::storage::{Record, Sections};

/// β. A quarter would do if stress and pressure were solved together.
const INERTIA: f32 = 1.0;

/// α: a wobble of frequency ω has the damping ratio α ω τ / 2.
const DAMPING: f32 = 0.1;

/// The cells that a shear wave may cross in a step.
const WAVE_TRAVEL: f32 = 2.0;

/// The least share of a cell's mass on a face at the surface, at steps that a shear wave limits.
const SURFACE_MASS: f32 = 0.4;

/// A particle of another fluid that is this many cells deep in an elastic body is removed.
const INTRUSION: f32 = 0.3;

/// A bubble less than this many cells deep has just been closed over.
const TRAP_DEPTH: f32 = 2.0;

/// Particles that are worth a task of their own.
const TASK: usize = 2048;

/// Holds no memory until a material is elastic.
#[derive(Default)]
pub struct Elasticity {
    /// They and the surface markers are all that lasts from step to step.
    particles: Vec<StrainParticle>,
    surface: SurfaceMarkers,
    nodes: Nodes,
    /// Cells that let go of a wall in this step, with the fluid that takes their place.
    released: Vec<(usize, Label)>,
}

impl Elasticity {
    /// The longest step that follows the fastest shear wave, of speed √(G / ρ).
    pub fn longest_step(constants: &MaterialConstants) -> f32 {
        let elastic = constants.solids.iter().zip(constants.densities).filter(|(solid, _)| solid.modulus > 0.0);
        elastic.map(|(solid, density)| WAVE_TRAVEL * (density / solid.modulus).sqrt()).fold(f32::INFINITY, f32::min)
    }

    /// A face that barely touches the body bears its whole stress. With only its true mass it would throw the air
    /// beside it about, which the implicit solve does not reach.
    pub fn weigh_surfaces(constants: &mut MaterialConstants, force_dt: f32) {
        for (solid, density) in constants.solids.iter_mut().zip(constants.densities) {
            solid.least_face_density = SURFACE_MASS * density.min(solid.modulus * force_dt * force_dt);
        }
    }

    /// Drops the particles and markers that an obstacle has covered.
    pub fn drop_covered(&mut self, domain: &WalledGrid) {
        self.particles.retain(|particle| domain.is_live(particle.cell as usize));
        self.surface.markers.retain(|marker| domain.is_live(domain.location(marker.position.into()).cell));
    }

    /// Adds τ ∇·σ / ρ̂ to the faces.
    pub fn add_stress(&mut self, world: &World, step: &Step, cell_kinds: &[CellKind], fluid: &mut Fluid) {
        if !world.constants.has_solids() {
            *self = Self::default();
            return;
        }
        let (view, flow, force_dt) = (&StepView::new(world, step, &fluid.interface), &mut fluid.flow, step.force_dt);
        self.nodes.lay_out(view);
        particles::renew(&mut self.particles, view, &self.nodes.cells, cell_kinds);
        self.nodes.gather_stress(view, &self.particles);
        view.domain.grid.update_faces(&mut flow.face, |face, axis, flux| {
            let (below, force) = (view.domain.grid.below(face, axis), self.force(view, face, axis));
            if force != 0.0 && [face, below].iter().all(|&cell| cell_kinds.get(cell) != Some(&CellKind::Inflow)) {
                *flux += force_dt * force
                    / (view.face_density(below, face) * view.domain.walls.aperture(face, axis).max(1e-3));
            }
        });
        self.nodes.foresee_stress(view, &flow.before, (DAMPING - INERTIA) * force_dt);
    }

    /// Notes how the projected velocity strains the material.
    pub fn measure_strain_rate(&mut self, view: &StepView, flow: &VelocityFields) {
        self.nodes.measure_rates(view, &flow.face);
    }

    /// Expels trapped bubbles, finds where bodies let go of walls, and strains and moves the particles.
    /// `pressure` is τ p / dx².
    pub fn deform_and_advect(&mut self, world: &World, step: &Step, pressure: &[f32], fluid: &mut Fluid) {
        if world.constants.has_solids() {
            let (view, moved) = (StepView::new(world, step, &fluid.interface), step.moved(&world.grid));
            let regions = &mut fluid.accounts.regions;
            Self::expel_bubbles(&view.domain, view.constants, view.level_set, &mut fluid.droplets, regions);
            self.find_separation(&view, step.gravity(), pressure, step.force_dt);
            self.carry(&view, moved.as_ref().map(|moved| (&moved.0, moved.1)), &mut fluid.flow, step.dt);
        }
    }

    /// Strains and moves the particles with the extended velocity. `moved` is the domain after the step, if it changes.
    fn carry(&mut self, view: &StepView, moved: Option<(&WalledGrid, &CellRemap)>, flow: &mut VelocityFields, dt: f32) {
        let (cells, constants) = (&self.nodes.firm_cells(&view.domain), view.constants);
        continue_velocity(view, cells, GAS, &mut flow.centre[LIQUID]);
        // A liquid that streams past must not drag the particles and markers along.
        let mut own = Field::default();
        if constants.kinds.iter().zip(&constants.solids).any(|(kind, solid)| !kind.is_gas() && solid.modulus == 0.0) {
            own.clone_from(&flow.centre[LIQUID]);
            continue_velocity(view, cells, LIQUID, &mut own);
        }
        let velocities = [if own.is_empty() { &flow.centre[LIQUID] } else { &own }, &flow.centre[GAS]];
        self.particles.par_chunks_mut(TASK).for_each(|part| {
            particles::deform(part, view, &self.nodes, dt);
        });
        let carry = |position: Vec3, material: u32| {
            let (domain, kind) = (&view.domain, view.constants.kinds[material as usize]);
            let (velocity, start) = (velocities[usize::from(kind.is_gas())], domain.location(position.into()));
            let (end, travel) = domain.trace(velocity, start, domain.velocity(velocity, start), dt);
            moved.map_or(end, |(after, remap)| {
                after.move_to(after.location_of(remap.carry(start.cell)), start.point + travel)
            })
        };
        self.particles.par_iter_mut().with_min_len(TASK).for_each(|particle| {
            let end = carry(particle.position, particle.material);
            (particle.position, particle.cell) = (end.point.into(), end.cell as u32);
        });
        let markers = self.surface.markers.par_iter_mut().with_min_len(TASK);
        markers.for_each(|marker| {
            // dn/dt = −∇(u·n).
            let (stencil, normal) = (view.domain.stencil(view.domain.location(marker.position.into())), marker.normal);
            let speeds = stencil.gather(velocities[LIQUID]).map(|velocity| velocity.truncate().dot(normal));
            marker.normal = (normal - Vec3::from(stencil.gradient(speeds)) * dt).normalize_or_zero();
            marker.position = carry(marker.position, marker.material).point.into();
        });
    }

    /// Once everything has moved: holds the surface to its markers, opens the gaps at walls, and removes the particles
    /// that would undo either.
    pub fn correct_surface(&mut self, world: &World, cell_kinds: &[CellKind], fluid: &mut Fluid) {
        if !world.constants.has_solids() {
            return;
        }
        let (domain, constants, level_set) = (&world.domain(), &world.constants, &mut fluid.interface.level_set);
        self.surface.hold(domain, constants, cell_kinds, &self.nodes.cells, level_set);
        let gap = self.release(domain, level_set);
        level_set.mirror_ghosts(domain.grid);
        for markers in &mut fluid.markers.phases {
            markers.extract(|particle| {
                let cell = domain.location(particle.position()).cell;
                let host = level_set.label[cell];
                let is_within_solid =
                    constants.solids[host.material()].modulus > 0.0 && level_set.distance[cell] > INTRUSION;
                !host.is_like(particle.label) && (is_within_solid || gap.binary_search(&cell).is_ok())
            });
        }
    }

    /// Air that a body closes over is squeezed out, but the grid cannot follow it and makes bubbles of it. This hands
    /// the bubbles just under an elastic surface back to the largest region of their gas.
    fn expel_bubbles(
        domain: &WalledGrid,
        constants: &MaterialConstants,
        level_set: &LevelSet,
        droplets: &mut Vec<Droplet>,
        regions: &mut Regions,
    ) {
        droplets.retain(|droplet| {
            let cell = domain.location(droplet.position.into()).cell;
            let is_trapped = droplet.label.is_gas()
                && constants.solids[level_set.label[cell].material()].modulus > 0.0
                && (level_set.distance[cell] < TRAP_DEPTH || touches_wall(domain, cell));
            if !is_trapped {
                return true;
            }
            let alike = regions.iter_mut().filter(|region| region.label.is_like(droplet.label));
            let largest = alike.max_by(|a, b| a.target.total_cmp(&b.target));
            largest.map(|region| region.target += f64::from(droplet.volume)).is_none()
        });
    }

    /// Whether loaded particles and markers can belong to this scene.
    pub fn fits(&self, domain: &WalledGrid, constants: &MaterialConstants) -> bool {
        let is_sound =
            |position: Vec3, material: u32| position.is_finite() && (material as usize) < constants.kinds.len();
        let is_placed =
            |particle: &StrainParticle| domain.location(particle.position.into()).cell == particle.cell as usize;
        self.particles.iter().all(|particle| is_sound(particle.position, particle.material) && is_placed(particle))
            && self.surface.markers.iter().all(|marker| is_sound(marker.position + marker.normal, marker.material))
    }
}

impl ElasticStress for Elasticity {
    /// The force of the nodes on a face. After [`Elasticity::add_stress`] it is (β − α) τ K u_old.
    #[inline(always)]
    fn force(&self, view: &StepView, face: usize, axis: usize) -> f32 {
        let is_elastic = view.modulus(face) + view.modulus(view.domain.grid.below(face, axis)) > 0.0;
        if is_elastic && view.is_linked(face, axis) { self.nodes.force(view, face, axis) } else { 0.0 }
    }

    /// β G / dx² of a cell, as stretched.
    #[inline(always)]
    fn stiffness(&self, view: &StepView, cell: usize) -> f32 {
        INERTIA * view.modulus(cell) * self.nodes.stiffening(cell)
    }
}

impl Sections for Elasticity {
    fn save(&self, out: &mut Writer) -> io::Result<()> {
        StrainParticle::save_all("strain particles", self.particles.iter().copied(), out)?;
        SurfaceMarker::save_all("surface markers", self.surface.markers.iter().copied(), out)
    }

    fn load(&mut self, name: &str, section: &mut dyn Read) -> io::Result<()> {
        StrainParticle::load_all("strain particles", &mut self.particles, name, section)?;
        SurfaceMarker::load_all("surface markers", &mut self.surface.markers, name, section)
    }
}
