//! A bake's folder from the reader's side. It takes no lock, since files appear whole, so it can follow a running bake.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::container::{self, Reader, damaged};
use super::event::FrameReport;
use super::identity::Identity;
use super::layout::{self, CHECKPOINTS, FRAMES};
use super::packed::PackedFrame;
use super::scenery::{ObstacleRecord, Scenery};
use crate::export::{self, CACHE, Existing, Folder, Point};
use crate::mesh::{self, MeshOptions};
use crate::scene::{Format, Scene};
use crate::sim::{Snapshot, Statistics};
use crate::solids::Stage;
use crate::{Error, Result};

/// A frame in memory: label, distance and walls.
const BYTES_PER_CELL: u64 = 13;

pub struct Cache {
    root: PathBuf,
    pub(super) identity: Identity,
    /// The obstacles of the frame read last, which the next is likely to share.
    scenery: Mutex<Scenery>,
}

/// One frame, read back.
pub struct CachedFrame {
    pub snapshot: Snapshot,
    /// It holds the obstacles at the frame's time, and no other bodies.
    pub stage: Stage,
    /// Marker particles and then droplets, if they were asked for and the bake kept them.
    pub points: Option<Vec<Point>>,
}

impl Cache {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(layout::SCENE);
        if path.try_exists().is_ok_and(|exists| !exists) || folder.is_file() {
            let mend = "give the folder that `glug bake` wrote to";
            return Err(Error::input(format!(
                "{}: there is no bake here, as {} is missing; {mend}",
                folder.display(),
                layout::SCENE
            )));
        }
        let identity = container::read(&path, container::SCENE, Identity::read)?;
        // It may come from a larger machine than this one.
        let needed = identity.scene.grid().len() as u64 * BYTES_PER_CELL;
        identity.scene.require_for_grid(needed).map_err(|error| error.within(path.display()))?;
        Ok(Self { root: folder.to_owned(), identity, scenery: Mutex::default() })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The scene as it was before the first frame.
    pub fn scene(&self) -> &Scene {
        &self.identity.scene
    }

    /// The frames that are there now, in order.
    pub fn frames(&self) -> Result<Vec<u32>> {
        FRAMES.list(&self.root)
    }

    pub fn checkpoints(&self) -> Result<Vec<u32>> {
        CHECKPOINTS.list(&self.root)
    }

    /// Bytes on disk, checkpoints included.
    pub fn size(&self) -> u64 {
        let entries = std::fs::read_dir(self.root.join(CACHE)).into_iter().flatten().flatten();
        entries.flat_map(|entry| entry.metadata()).map(|file| file.len()).sum()
    }

    /// Reads only the start of the frame's file.
    pub fn statistics(&self, frame: u32) -> Result<Statistics> {
        self.read(frame, |source| source.seek("statistics")?.json())
    }

    /// The frame's statistics, once all of its file has passed the checksums.
    pub fn verify(&self, frame: u32) -> Result<Statistics> {
        self.read(frame, |source| {
            let statistics = source.seek("statistics")?.json()?;
            source.finish().map(|()| statistics)
        })
    }

    pub fn frame(&self, frame: u32, with_points: bool) -> Result<CachedFrame> {
        self.read(frame, |source| {
            let packed = PackedFrame::read(source, with_points)?;
            if packed.statistics.frame != frame {
                return Err(damaged(format!("it holds frame {}", packed.statistics.frame)));
            }
            // Taken out rather than held locked: preparing it waits on the pool, which may run another read meanwhile.
            let shelf = || self.scenery.lock().unwrap_or_else(PoisonError::into_inner);
            let mut scenery = std::mem::take(&mut *shelf());
            let stage = scenery.stage(&self.root, self.scene(), &packed.obstacles).map_err(std::io::Error::other)?;
            let walls = scenery.walls.at(&self.scene().grid(), &stage, &packed.obstacles, packed.statistics.time);
            let unpacked = packed.unpack(self.scene(), stage, walls)?;
            *shelf() = scenery;
            packed.check(&unpacked.snapshot, self.scene()).map(|()| unpacked)
        })
    }

    pub(super) fn obstacles(&self, frame: u32) -> Result<ObstacleRecord> {
        self.read(frame, |source| source.seek("obstacles")?.json())
    }

    /// Writes a frame as the `[output]` table of `scene` asks.
    pub(super) fn export_one(
        &self,
        frame: u32,
        scene: &Scene,
        folder: &mut Folder,
        existing: Existing,
    ) -> Result<FrameReport> {
        let mut clock = Instant::now();
        let cached = self.frame(frame, scene.output.formats.contains(&Format::Particles))?;
        let mut report = FrameReport::new(&Statistics {
            steps: 0,
            pressure_iterations: 0,
            viscosity_iterations: 0,
            ..cached.snapshot.statistics.clone()
        });
        report.lap("reading", &mut clock);
        cached.export(scene, folder, existing, &mut report, clock).map(|()| report)
    }

    fn read<T>(&self, frame: u32, parse: impl FnOnce(&mut Reader) -> std::io::Result<T>) -> Result<T> {
        let path = self.root.join(FRAMES.name(frame));
        if !path.exists() {
            return Err(Error::input(format!("{}: frame {frame} has not been baked", self.root.display())));
        }
        container::read(&path, container::FRAME, parse)
    }
}

impl CachedFrame {
    /// Meshes and writes the frame as the `[output]` table of `scene` asks.
    pub(super) fn export(
        mut self,
        scene: &Scene,
        folder: &mut Folder,
        existing: Existing,
        report: &mut FrameReport,
        mut clock: Instant,
    ) -> Result<()> {
        let opaque_obstacles = scene.output.formats.contains(&Format::Yafaray);
        let options = MeshOptions { opaque_obstacles, ..MeshOptions::from(&scene.output) };
        mesh::require_room(&self.snapshot, &options)?;
        let level_set = &mut self.snapshot.level_set;
        let is_written = scene.output.formats.contains(&Format::Vdb);
        let level_set = if is_written { level_set.clone() } else { std::mem::take(level_set) };
        let mesh = mesh::build_from(level_set, &self.snapshot, scene, &self.stage, &options);
        report.lap("meshing", &mut clock);
        let points = self.points.as_deref().unwrap_or_default();
        let frame = export::Frame { scene, snapshot: &self.snapshot, mesh: &mesh, points };
        export::write_frame(folder, &frame, &scene.output.formats, existing)?;
        report.lap("writing", &mut clock);
        report.triangles = Some(mesh.sheets.iter().map(|sheet| sheet.triangles.len()).sum());
        Ok(())
    }
}
