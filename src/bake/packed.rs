//! One frame as the cache holds it. A bake meshes from this form too, so a later export gives the same bytes.

use std::io;
use std::sync::Arc;

use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::fields::{CellVelocities, DistanceBand, LabelRuns, SparseField, Vectors};
use super::identity::{BakeId, write_id};
use super::scenery::ObstacleRecord;
use super::shading::PackedShading;
use crate::attributes::Layout;
use crate::export::Point;
use crate::grid::{Grid, PAD, TileRuns, TileSet};
use crate::interface::{Contact, Label, LevelSet};
use crate::particles::{Droplet, SheetParticle, WhitewaterParticle};
use crate::scene::Scene;
use crate::sim::{Baked, FireFields, RegionInfo, Snapshot, Solver, Statistics};
use crate::solids::{SceneBodies, Walls, link};
use crate::storage::container::{self, Reader, damaged};

const _: () = assert!(PAD == 2, "stored indices and positions count two ghost cells");

/// Particles' positions are rounded to this share of a cell.
const POSITION_STEP: f32 = 1.0 / 1024.0;

/// Position, velocity, volume, label and host.
type DropletRow = ([f32; 3], [f32; 3], f32, Label, Label);

/// One frame, read back.
pub struct CachedFrame {
    pub snapshot: Snapshot,
    /// It holds the obstacles at the frame's time, and no other bodies.
    pub bodies: SceneBodies,
    /// Marker particles and then droplets, if they were asked for and the bake kept them.
    pub points: Option<Vec<Point>>,
}

impl CachedFrame {
    /// `scene` is the one that it was simulated under.
    pub fn under<'a>(&'a self, scene: &'a Scene) -> Baked<'a> {
        Baked { scene, snapshot: &self.snapshot, bodies: &self.bodies }
    }
}

/// Each field is a section of the file, under the field's name.
pub struct PackedFrame {
    pub statistics: Statistics,
    pub obstacles: ObstacleRecord,
    /// There only if the grid is sparse. Cells are then counted in that layout.
    tiles: Option<TileRuns>,
    /// Label, number, and volume, target and area. Tuples, so that the solver's own types are free to change.
    regions: Vec<(Label, u32, [f64; 4])>,
    /// The two labels, area and film thickness.
    contacts: Vec<([Label; 2], f32, f32)>,
    labels: LabelRuns,
    distances: DistanceBand,
    velocity: CellVelocities,
    deep_velocity: CellVelocities,
    /// There unless the deep velocity is, or the frame is from release 0.1.
    bulk_velocity: Option<CellVelocities>,
    droplets: Vec<DropletRow>,
    whitewater: PackedWhitewater,
    /// Temperature and soot.
    fire: Option<[SparseField; 2]>,
    /// There only if the statistics have volume in sheets.
    sheets: Option<PackedSheets>,
    /// There only if the scene has attributes or mixtures.
    shading: Option<PackedShading>,
    particles: Option<PackedParticles>,
}

/// Marker particles, in the lattice's units.
#[derive(Serialize, Deserialize)]
pub struct PackedParticles {
    positions: Vectors,
    velocities: Vectors,
    materials: Vec<u8>,
}

impl PackedParticles {
    pub fn of(solver: &Solver) -> Self {
        Self {
            positions: Vectors::pack(solver.particles().map(|(position, ..)| position.into()), POSITION_STEP),
            velocities: Vectors::pack_velocities(|| solver.particles().map(|(_, velocity, _)| velocity.into())),
            materials: solver.particles().map(|(.., label)| label.material() as u8).collect(),
        }
    }
}

/// The particles of sheets and threads, in the lattice's units.
#[derive(Serialize, Deserialize)]
struct PackedSheets {
    positions: Vectors,
    velocities: Vectors,
    volumes: Vec<f32>,
    /// Runs of one material, as (particles, label).
    labels: Vec<(u32, Label)>,
}

impl PackedSheets {
    fn pack(particles: &[SheetParticle]) -> Self {
        Self {
            positions: Vectors::pack(particles.iter().map(|it| it.position), POSITION_STEP),
            velocities: Vectors::pack_velocities(|| particles.iter().map(|it| it.velocity)),
            volumes: particles.iter().map(|it| it.volume).collect(),
            labels: particles.chunk_by(|a, b| a.label == b.label).map(|run| (run.len() as u32, run[0].label)).collect(),
        }
    }

    fn unpack(&self) -> io::Result<Vec<SheetParticle>> {
        let motions = self.positions.unpack(self.volumes.len())?.zip(self.velocities.unpack(self.volumes.len())?);
        let labels = self.labels.iter().flat_map(|&(count, label)| std::iter::repeat_n(label, count as usize));
        let particle = |(((position, velocity), &volume), label): (((Vec3, Vec3), &f32), Label)| {
            SheetParticle::new(label, position.into(), velocity.into(), volume)
        };
        Ok(motions.zip(&self.volumes).zip(labels).map(particle).collect())
    }
}

/// Whitewater, in the lattice's units.
#[derive(Serialize, Deserialize)]
struct PackedWhitewater {
    positions: Vectors,
    velocities: Vectors,
    /// Radius, in steps of a position, and kind.
    looks: Vec<(u16, u8)>,
}

impl PackedWhitewater {
    fn pack(flecks: &[WhitewaterParticle]) -> Self {
        let look =
            |fleck: &WhitewaterParticle| (((fleck.radius / POSITION_STEP + 0.5) as u16).max(1), fleck.kind as u8);
        let ((positions, looks), velocities) = rayon::join(
            || (Vectors::pack(flecks.iter().map(|it| it.position), POSITION_STEP), flecks.iter().map(look).collect()),
            || Vectors::pack_velocities(|| flecks.iter().map(|fleck| fleck.velocity)),
        );
        Self { positions, velocities, looks }
    }

    /// Lives are not kept.
    fn unpack(&self) -> io::Result<Vec<WhitewaterParticle>> {
        if self.looks.iter().any(|&(_, kind)| u32::from(kind) > WhitewaterParticle::BUBBLE) {
            return Err(damaged("its whitewater is of an unknown kind"));
        }
        let motions = self.positions.unpack(self.looks.len())?.zip(self.velocities.unpack(self.looks.len())?);
        let fleck = |((position, velocity), &(radius, kind)): (_, &(u16, u8))| {
            let radius = f32::from(radius) * POSITION_STEP;
            WhitewaterParticle { position, velocity, radius, kind: kind.into(), ..bytemuck::Zeroable::zeroed() }
        };
        Ok(motions.zip(&self.looks).map(fleck).collect())
    }
}

impl PackedFrame {
    pub fn pack(snapshot: Snapshot, obstacles: ObstacleRecord, particles: Option<PackedParticles>) -> Self {
        let Snapshot { grid, level_set, .. } = &snapshot;
        let (labels, distances) =
            rayon::join(|| LabelRuns::pack(grid, &level_set.label), || DistanceBand::pack(grid, &level_set.distance));
        let fire = |FireFields { temperature, soot, ambient }: &FireFields| {
            let [kelvins, grain] = FireFields::GRAIN;
            [SparseField::pack(grid, temperature, *ambient, kelvins), SparseField::pack(grid, soot, 0.0, grain)]
        };
        let droplet = |it: &Droplet| (it.position.into(), it.velocity.into(), it.volume, it.label, it.host);
        Self {
            obstacles,
            tiles: grid.fine_tiles().map(TileSet::runs),
            regions: snapshot
                .regions
                .iter()
                .map(|it| (it.label, it.number, [it.volume, it.target, it.area, it.pressure]))
                .collect(),
            contacts: snapshot.contacts.iter().map(|it| (it.between, it.area, it.thickness)).collect(),
            labels,
            distances,
            velocity: CellVelocities::pack(&snapshot.velocity),
            deep_velocity: CellVelocities::pack(&snapshot.deep_velocity),
            bulk_velocity: (!snapshot.bulk_velocity.is_empty()).then(|| CellVelocities::pack(&snapshot.bulk_velocity)),
            droplets: snapshot.droplets.iter().map(droplet).collect(),
            whitewater: PackedWhitewater::pack(&snapshot.whitewater),
            fire: snapshot.fire.as_ref().map(fire),
            sheets: (!snapshot.sheets.is_empty()).then(|| PackedSheets::pack(&snapshot.sheets)),
            shading: snapshot.shading.as_ref().map(|shading| PackedShading::pack(&snapshot, shading)),
            particles,
            statistics: snapshot.statistics,
        }
    }

    pub fn to_bytes(&self, id: BakeId) -> Vec<u8> {
        container::to_bytes(container::FRAME, |out| {
            write_id(out, id)?;
            out.json("statistics", &self.statistics)?;
            out.json("obstacles", &self.obstacles)?;
            self.tiles.as_ref().map_or(Ok(()), |tiles| out.packed("fine tiles", tiles))?;
            out.packed("regions", &self.regions)?;
            out.packed("contacts", &self.contacts)?;
            out.packed("labels", &self.labels)?;
            out.packed("distances", &self.distances)?;
            out.packed("velocity", &self.velocity)?;
            out.packed("deep velocity", &self.deep_velocity)?;
            self.bulk_velocity.as_ref().map_or(Ok(()), |bulk| out.packed("bulk velocity", bulk))?;
            out.packed("droplets", &self.droplets)?;
            out.packed("whitewater", &self.whitewater)?;
            out.packed("fire", &self.fire)?;
            self.sheets.as_ref().map_or(Ok(()), |sheets| out.packed("sheets", sheets))?;
            self.shading.as_ref().map_or(Ok(()), |shading| out.packed("attributes", shading))?;
            self.particles.as_ref().map_or(Ok(()), |particles| out.packed("particles", particles))
        })
    }

    /// Reads what follows the statistics. Particles are most of a frame that has them, so they come only on request.
    pub fn read(source: &mut Reader, scene: &Scene, statistics: Statistics, with_particles: bool) -> io::Result<Self> {
        let has_sheets = statistics.volumes.iter().any(|volume| volume.in_sheets > 0.0);
        let has_shading = !scene.output.attributes.is_empty() || !Layout::of(scene).groups.is_empty();
        Ok(Self {
            statistics,
            obstacles: source.seek("obstacles")?.json()?,
            tiles: if source.find_next("fine tiles")? { Some(source.packed()?) } else { None },
            regions: source.seek("regions")?.packed()?,
            contacts: source.seek("contacts")?.packed()?,
            labels: source.seek("labels")?.packed()?,
            distances: source.seek("distances")?.packed()?,
            velocity: source.seek("velocity")?.packed()?,
            deep_velocity: source.seek("deep velocity")?.packed()?,
            bulk_velocity: if source.find_next("bulk velocity")? { Some(source.packed()?) } else { None },
            droplets: source.seek("droplets")?.packed()?,
            whitewater: source.seek("whitewater")?.packed()?,
            fire: source.seek("fire")?.packed()?,
            sheets: if has_sheets { Some(source.seek("sheets")?.packed()?) } else { None },
            shading: if has_shading { Some(source.seek("attributes")?.packed()?) } else { None },
            particles: if with_particles && source.find("particles")? { Some(source.packed()?) } else { None },
        })
    }

    pub fn replace_whitewater(&mut self, flecks: &[WhitewaterParticle]) {
        self.whitewater = PackedWhitewater::pack(flecks);
        self.shading.iter_mut().for_each(|shading| shading.replace_whitewater(self.droplets.len(), flecks));
    }

    /// Whether the two come from one simulation, whatever each keeps for its `[output]` table.
    pub fn has_fluid_of(&self, other: &Self) -> bool {
        (&self.labels, &self.distances, &self.velocity, &self.droplets, &self.obstacles)
            == (&other.labels, &other.distances, &other.velocity, &other.droplets, &other.obstacles)
            && (&self.statistics.volumes, self.statistics.time) == (&other.statistics.volumes, other.statistics.time)
    }

    /// The scene's grid in this frame's layout.
    pub fn grid(&self, scene: &Scene) -> io::Result<Grid> {
        let grid = scene.grid();
        let tiles = self.tiles.as_ref().map(|runs| TileSet::from_runs(&grid, runs).filter(|_| scene.may_be_sparse()));
        Ok(grid.with_fine_tiles(
            tiles.map(|tiles| tiles.ok_or_else(|| damaged("its tiles do not fit the scene's grid"))).transpose()?,
        ))
    }

    /// `bodies` holds the frame's obstacles, and `walls` are theirs at its time, on its `grid`.
    pub fn unpack(
        &self,
        scene: &Scene,
        bodies: SceneBodies,
        (grid, walls): (Grid, Arc<Walls>),
    ) -> io::Result<CachedFrame> {
        let (label, distance) = rayon::join(|| self.labels.unpack(&grid), || self.distances.unpack(&grid));
        let region = |&(label, number, [volume, target, area, pressure]): &(_, _, [_; 4])| RegionInfo {
            pressure,
            label,
            number,
            volume,
            target,
            area,
        };
        let fire = |[temperature, soot]: &[SparseField; 2]| -> io::Result<_> {
            let ambient = temperature.calm();
            Ok(FireFields { temperature: temperature.unpack(&grid)?, soot: soot.unpack(&grid)?, ambient })
        };
        let mut snapshot = Snapshot {
            grid: grid.clone(),
            level_set: LevelSet { label: label?, distance: distance? },
            walls,
            regions: self.regions.iter().map(region).collect(),
            contacts: self
                .contacts
                .iter()
                .map(|&(between, area, thickness)| Contact { between, area, thickness })
                .collect(),
            velocity: self.velocity.unpack(&grid)?,
            deep_velocity: self.deep_velocity.unpack(&grid)?,
            bulk_velocity: self.bulk_velocity.as_ref().map(|bulk| bulk.unpack(&grid)).transpose()?.unwrap_or_default(),
            sheets: self.sheets.as_ref().map(PackedSheets::unpack).transpose()?.unwrap_or_default(),
            droplets: self.droplets().collect(),
            whitewater: self.whitewater.unpack()?,
            fire: self.fire.as_ref().map(fire).transpose()?,
            shading: None,
            statistics: self.statistics.clone(),
        };
        self.shading.iter().try_for_each(|shading| shading.unpack_into(&mut snapshot, scene))?;
        Ok(CachedFrame { snapshot, bodies, points: self.points(&grid)? })
    }

    /// Marker particles and then droplets, if the frame holds particles.
    fn points(&self, grid: &Grid) -> io::Result<Option<Vec<Point>>> {
        let Some(PackedParticles { positions, velocities, materials }) = &self.particles else { return Ok(None) };
        let markers = positions.unpack(materials.len())?.zip(velocities.unpack(materials.len())?).zip(materials);
        let markers = markers.map(|((position, velocity), &material)| point(grid, [position, velocity], 0.0, material));
        Ok(Some(markers.chain(self.droplets().map(|it| droplet_point(grid, &it))).collect()))
    }

    /// Checks what the mesher takes on trust. A file can pass its checksum and still come from another bake.
    pub fn check(&self, snapshot: &Snapshot, scene: &Scene) -> io::Result<()> {
        let Snapshot { grid, walls, regions, droplets, .. } = snapshot;
        let materials = scene.materials().len();
        let is_listed = |label: Label| snapshot.region(label).is_some();
        let is_in_solid = |links: &[u8]| links.iter().all(|bits| bits & link::IN_SOLID != 0);
        let is_sound = |it: &Droplet| {
            (it.position + it.velocity + it.volume).is_finite()
                && it.volume >= 0.0
                && it.label.material().max(it.host.material()) < materials
        };
        let holds = regions.is_sorted_by(|a, b| a.label.slot() < b.label.slot())
            && regions.iter().all(|region| region.label.material() < materials && region.volume.is_finite())
            && self.labels.rows(grid).all(|(row, label)| is_listed(label) || is_in_solid(&walls.links[row]))
            && snapshot.sheets.iter().all(|it| it.is_sound() && it.label.material() < materials)
            && droplets.iter().all(is_sound);
        if holds { Ok(()) } else { Err(damaged("its contents do not fit the scene")) }
    }

    fn droplets(&self) -> impl Iterator<Item = Droplet> {
        self.droplets.iter().map(|&(position, velocity, volume, label, host)| Droplet {
            position: position.into(),
            velocity: velocity.into(),
            volume,
            label,
            host,
            ..Droplet::NEW
        })
    }
}

fn point(grid: &Grid, [position, velocity]: [Vec3; 2], volume: f32, material: u8) -> Point {
    Point {
        position: grid.scene_point(position.into()).as_vec3().into(),
        velocity: (velocity * grid.dx as f32).into(),
        radius: (volume * 0.75 / std::f32::consts::PI).cbrt() * grid.dx as f32,
        material,
    }
}

pub fn droplet_point(grid: &Grid, droplet: &Droplet) -> Point {
    point(grid, [droplet.position, droplet.velocity], droplet.volume, droplet.label.material() as u8)
}
