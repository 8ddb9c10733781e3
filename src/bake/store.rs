//! A bake's folder from the writer's side: which frames are whole, and how one is added or mended.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::cache::Cache;
use super::claim::{self, Tenant};
use super::event::{Event, FrameReport};
use super::identity::Identity;
use super::layout::{self, CHECKPOINTS, FRAMES};
use super::packed::{PackedFrame, PackedParticles};
use super::recorder::Start;
use super::scenery::{self, Meshes, ObstacleRecord};
use super::{checkpoint, container};
use crate::export::{self, Access, Digest, Existing, Folder, MANIFEST, Manifest};
use crate::scene::{Format, Scene};
use crate::sim::{Control, Snapshot, Solver};
use crate::solids::{Stage, Walls};
use crate::{Error, Result, memory};

/// From this size on, a frame takes far longer than handing freed memory back to the system.
const MANY_CELLS: usize = 500_000;

/// What a frame needs from the solver, copied so that the solver can go on.
pub struct Capture {
    snapshot: Snapshot,
    stage: Stage,
    particles: Option<PackedParticles>,
}

impl Capture {
    pub fn of(solver: &Solver) -> Self {
        Self::with_formats(solver, &solver.scene().output.formats)
    }

    pub fn with_formats(solver: &Solver, formats: &[Format]) -> Self {
        let particles = formats.contains(&Format::Particles).then(|| PackedParticles::of(solver));
        let mut snapshot = solver.snapshot();
        if formats.contains(&Format::Vdb) {
            snapshot.deep_velocity = solver.deep_velocity(snapshot.fire.as_ref());
        }
        Self { snapshot, stage: solver.stage().clone(), particles }
    }

    pub fn frame(&self) -> u32 {
        self.snapshot.statistics.frame
    }

    pub fn walls(&self) -> Arc<Walls> {
        self.snapshot.walls.clone()
    }

    pub fn pack(self) -> Result<(PackedFrame, Stage, Meshes)> {
        let (obstacles, meshes) = ObstacleRecord::of(&self.stage, self.snapshot.statistics.time)?;
        Ok((PackedFrame::pack(self.snapshot, obstacles, self.particles), self.stage, meshes))
    }
}

pub struct Store {
    folder: Folder,
    identity: Identity,
    pub is_resumed: bool,
    may_overwrite: bool,
    /// The last frame that this run or an earlier one was asked for.
    last_frame: u32,
    /// For each frame, whether it is whole on disk.
    whole: Vec<bool>,
    /// The frames with a checkpoint that is not known to be damaged.
    pub checkpoints: BTreeSet<u32>,
    /// The fingerprints of the meshes that are known to be whole on disk.
    meshes: BTreeSet<u64>,
    /// Cache files written since the last checkpoint.
    unsynced: Vec<String>,
    pub events: Vec<Event>,
}

impl Store {
    /// Locks the folder and checks that the bake may go ahead. It changes nothing yet.
    pub fn claim(root: &Path, scene: &Scene, stage: &Stage, start: Start) -> Result<Self> {
        let folder = Folder::open(root, Access::Exclusive)?;
        let identity = Identity::at_start(scene, stage)?;
        let tenant = if start == Start::Overwrite { Tenant::Nobody } else { claim::tenant(&folder, &identity)? };
        let names = |frame| frame_names(scene, frame);
        let mut last_frame = scene.time.frames;
        match &tenant {
            Tenant::Other(changes) if start == Start::Resume => {
                let mend = "undo that, or start again with --overwrite";
                return Err(Error::input(format!("{}: cannot resume, since {changes}; {mend}", root.display())));
            }
            Tenant::Other(changes) => return Err(claim::other_scene(&folder, changes)),
            Tenant::Nobody if start == Start::Overwrite => {}
            Tenant::Nobody => claim::check_names(&folder, (0..=last_frame).flat_map(names).chain([MANIFEST.into()]))?,
            // The earlier run checked its own frames' names.
            Tenant::Same { frames } => {
                let claimed = frames.unwrap_or(last_frame);
                claim::check_names(&folder, (claimed + 1..=last_frame).flat_map(names))?;
                if start == Start::Resume {
                    last_frame = last_frame.max(claimed);
                }
            }
        }
        Ok(Self {
            folder,
            identity,
            is_resumed: start == Start::Resume && matches!(tenant, Tenant::Same { .. }),
            may_overwrite: start == Start::Overwrite,
            last_frame,
            whole: Vec::new(),
            checkpoints: BTreeSet::new(),
            meshes: BTreeSet::new(),
            unsynced: Vec::new(),
            events: Vec::new(),
        })
    }

    /// Clears an earlier bake, unless this resumes it, and says whose folder it is.
    pub fn begin(&mut self) -> Result<()> {
        if !self.is_resumed {
            claim::clear(&mut self.folder)?;
        }
        let mut stored = self.identity.clone();
        stored.scene.time.frames = self.last_frame;
        self.folder.update(layout::SCENE, &container::to_bytes(container::SCENE, |out| stored.write(out)))?;
        self.unsynced.extend([layout::SCENE, MANIFEST].map(String::from));
        Manifest::new(&stored.scene, &stored.fingerprint()).write(&mut self.folder)
    }

    /// Finds the whole frames of an earlier run, and mends from the cache those that lack only exported files.
    pub fn survey(&mut self, stage: &Stage, control: &Control) -> Result<()> {
        self.write_meshes(ObstacleRecord::of(stage, 0.0)?.1)?;
        self.checkpoints = CHECKPOINTS.list(self.folder.root())?.into_iter().collect();
        let cache = Cache::open(self.folder.root())?;
        let mut damaged = Vec::new();
        for frame in cache.frames()? {
            if control.is_cancelled() {
                return Err(Error::cancelled());
            }
            let name = FRAMES.name(frame);
            let is_cached = self.folder.is_whole(&name)
                && cache.obstacles(frame).is_ok_and(|record| record.meshes.iter().all(|&mesh| self.has_mesh(mesh)));
            if !is_cached {
                damaged.push(self.folder.path(&name));
                continue;
            }
            if !self.is_exported(frame) {
                let report = cache.export_one(frame, &self.identity.scene, &mut self.folder, Existing::Keep)?;
                self.events.push(Event::Written(report));
            }
            self.mark_whole(frame);
        }
        if let [first, later @ ..] = &damaged[..] {
            let others = if later.is_empty() { String::new() } else { format!(", and so will {} more", later.len()) };
            self.events
                .push(Event::Warning(format!("{} is damaged, and will be simulated again{others}", first.display())));
        }
        Ok(())
    }

    pub fn write(&mut self, capture: Capture) -> Result<()> {
        let mut clock = Instant::now();
        let (frame, walls, (packed, stage, meshes)) = (capture.frame(), capture.walls(), capture.pack()?);
        let (name, bytes, mut report) = (FRAMES.name(frame), packed.to_bytes(), FrameReport::new(&packed.statistics));
        let is_repeat = self.folder.digest(&name).map(|earlier| earlier == Digest::of(&bytes));
        if is_repeat == Some(false) {
            self.discard_from(frame)?;
        }
        if self.first_missing_from(frame) == frame {
            if frame > self.last_frame && !self.may_overwrite {
                // A host may step beyond the frames whose names were checked at the start.
                claim::check_names(&self.folder, frame_names(&self.identity.scene, frame))?;
            }
            self.write_meshes(meshes)?;
            self.folder.update(&name, &bytes)?;
            self.unsynced.push(name);
            drop(bytes);
            report.lap("caching", &mut clock);
            let scene = &self.identity.scene;
            let existing = if is_repeat == Some(true) { Existing::Keep } else { Existing::Replace };
            report.triangles = Some(0);
            if !scene.output.formats.is_empty() {
                let is_large = scene.grid().cell_count() >= MANY_CELLS;
                is_large.then(memory::release);
                let unpacked = packed.unpack(scene, stage, walls);
                let unpacked = unpacked.map_err(|cause| Error::solver(format!("frame {frame}: {cause}")))?;
                drop(packed);
                unpacked.export(scene, &mut self.folder, existing, &mut report, clock)?;
                is_large.then(memory::release);
            }
            self.mark_whole(frame);
        }
        self.events.push(Event::Written(report));
        Ok(())
    }

    /// Keeps the checkpoint before it too, in case this one is damaged later.
    pub fn write_checkpoint(&mut self, solver: &Solver, control: &Control) -> Result<()> {
        let frame = solver.statistics().frame;
        let name = CHECKPOINTS.name(frame);
        self.folder.write(&name, |out| checkpoint::write(out, &self.identity, solver, control))?;
        // With the cache durable up to here, a power cut costs no more than a kill: exported files are made from it.
        self.unsynced.push(name);
        self.folder.sync(&std::mem::take(&mut self.unsynced))?;
        let spare = self.checkpoints.range(..frame).next_back().copied();
        self.checkpoints.insert(frame);
        self.remove_checkpoints(|older| older < frame && Some(older) != spare)
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    pub fn checkpoint_path(&self, frame: u32) -> PathBuf {
        self.folder.path(&CHECKPOINTS.name(frame))
    }

    pub fn first_missing_from(&self, frame: u32) -> u32 {
        frame + self.whole.iter().skip(frame as usize).take_while(|&&whole| whole).count() as u32
    }

    fn mark_whole(&mut self, frame: u32) {
        self.whole.resize(self.whole.len().max(frame as usize + 1), false);
        self.whole[frame as usize] = true;
    }

    fn is_exported(&self, frame: u32) -> bool {
        let scene = &self.identity.scene;
        export::file_names(scene, &scene.output.formats, frame).iter().all(|name| self.folder.is_whole(name))
    }

    fn has_mesh(&mut self, fingerprint: u64) -> bool {
        self.meshes.contains(&fingerprint)
            || (self.folder.is_whole(&layout::geometry(fingerprint)) && self.meshes.insert(fingerprint))
    }

    fn write_meshes(&mut self, meshes: Meshes) -> Result<()> {
        for mesh in meshes {
            let fingerprint = mesh.fingerprint();
            if !self.has_mesh(fingerprint) {
                let name = layout::geometry(fingerprint);
                self.folder.write(&name, |out| scenery::write_mesh(out, &mesh))?;
                self.unsynced.push(name);
                self.meshes.insert(fingerprint);
            }
        }
        Ok(())
    }

    /// A frame came out otherwise than before, so what followed it then does not follow it now.
    fn discard_from(&mut self, first: u32) -> Result<()> {
        let cause = "its input or the version of Glug has changed";
        let warning = format!("frame {first} differs from the earlier run, so {cause}; baking all later frames again");
        self.events.push(Event::Warning(warning));
        self.remove_checkpoints(|frame| frame >= first)?;
        self.whole.truncate(first as usize);
        for frame in FRAMES.list(self.folder.root())?.into_iter().rev().take_while(|&frame| frame >= first) {
            let exported = export::file_names(&self.identity.scene, &Format::ALL, frame);
            exported.iter().rev().chain([&FRAMES.name(frame)]).try_for_each(|name| self.folder.remove(name))?;
        }
        Ok(())
    }

    fn remove_checkpoints(&mut self, is_spent: impl Fn(u32) -> bool) -> Result<()> {
        self.checkpoints.retain(|&frame| !is_spent(frame));
        let mut spent = CHECKPOINTS.list(self.folder.root())?.into_iter().filter(|&frame| is_spent(frame));
        spent.try_for_each(|frame| self.folder.remove(&CHECKPOINTS.name(frame)))
    }
}

fn frame_names(scene: &Scene, frame: u32) -> impl Iterator<Item = String> + use<> {
    export::file_names(scene, &scene.output.formats, frame).into_iter().chain([FRAMES.name(frame)])
}
