//! All the bodies of a scene.

use std::sync::Arc;

use glam::{BVec3, DVec3};

use super::track::{Files, Sample};
use super::{Body, Obstacles, Posed};
use crate::geometry::{Bounds, Openings, Room, TriangleMesh};
use crate::grid::Grid;
use crate::scene::{Motion, Scene, Shape};
use crate::{Error, Result};

/// Which of the scene's lists a body is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Obstacle,
    Fluid,
    Inflow,
    Outflow,
    Heater,
}

impl Role {
    pub(super) const ALL: [Self; 5] = [Self::Obstacle, Self::Fluid, Self::Inflow, Self::Outflow, Self::Heater];

    fn key(self) -> &'static str {
        ["obstacles", "fluids", "inflows", "outflows", "heaters"][self as usize]
    }

    fn entries(self, scene: &Scene) -> Vec<(&str, &Shape, &Motion)> {
        match self {
            Self::Obstacle => scene.obstacles.iter().map(|entry| (&*entry.name, &entry.shape, &entry.motion)).collect(),
            Self::Fluid => scene.fluids.iter().map(|entry| (&*entry.name, &entry.shape, &entry.motion)).collect(),
            Self::Inflow => scene.inflows.iter().map(|entry| (&*entry.name, &entry.shape, &entry.motion)).collect(),
            Self::Heater => scene.heaters.iter().map(|entry| (&*entry.name, &entry.shape, &entry.motion)).collect(),
            Self::Outflow => scene.outflows.iter().map(|entry| (&*entry.name, &entry.shape, &entry.motion)).collect(),
        }
    }

    /// The bodies of this list, with no mesh read yet, and where their meshes come from.
    pub(super) fn bodies(self, scene: &Scene, room: Room) -> impl Iterator<Item = (Body, Vec<Files>)> {
        let openings = if self == Self::Obstacle { Openings::Keep } else { Openings::Close };
        self.entries(scene).into_iter().enumerate().map(move |(index, entry)| Body::new(entry, index, openings, room))
    }

    /// How messages refer to a body.
    fn place(self, index: usize, body: &Body) -> String {
        format!("{}[{index}] ({:?})", self.key(), body.name())
    }
}

/// Every shape of a scene, prepared once, in the scene's order. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Stage {
    pub obstacles: Vec<Body>,
    pub fluids: Vec<Body>,
    pub inflows: Vec<Body>,
    pub outflows: Vec<Body>,
    pub heaters: Vec<Body>,
    pub(super) room: Room,
}

impl Stage {
    /// Reads and checks every mesh file, those of sequences too.
    pub fn new(scene: &Scene) -> Result<Self> {
        let mut stage = Self::without_bodies(scene);
        for role in Role::ALL {
            for (index, (mut body, sources)) in role.bodies(scene, stage.room).enumerate() {
                let cell = body.own_cell();
                let read = |files: Files| files.read(scene, cell);
                let samples = sources.into_iter().map(read).collect::<Result<Vec<_>>>();
                let samples = samples.map_err(|error| scene.blame(error.within(role.place(index, &body))))?;
                Arc::make_mut(&mut body.tracks).iter_mut().zip(samples).for_each(|(track, read)| track.samples = read);
                body.settle_pivot(0.0);
                stage.list_mut(role).push(body);
            }
        }
        Ok(stage)
    }

    pub(super) fn without_bodies(scene: &Scene) -> Self {
        let grid = scene.grid();
        // The grid's sides are rounded to whole cells; a face is flush with whichever of the two sides is nearer.
        let end = grid.origin + DVec3::from(grid.size.map(|cells| cells as f64)) * grid.dx;
        let bounds = Bounds { min: grid.origin, max: end.min(scene.domain.max.into()) };
        let room = Room { bounds, flat: BVec3::from([0, 1, 2].map(|axis| grid.is_flat(axis))), cell: grid.dx };
        Self {
            obstacles: Vec::new(),
            fluids: Vec::new(),
            inflows: Vec::new(),
            outflows: Vec::new(),
            heaters: Vec::new(),
            room,
        }
    }

    pub(super) fn list_mut(&mut self, role: Role) -> &mut Vec<Body> {
        match role {
            Role::Obstacle => &mut self.obstacles,
            Role::Fluid => &mut self.fluids,
            Role::Inflow => &mut self.inflows,
            Role::Outflow => &mut self.outflows,
            Role::Heater => &mut self.heaters,
        }
    }

    /// Every body, with its list and its place in it.
    pub(super) fn bodies(&self) -> impl Iterator<Item = (Role, usize, &Body)> {
        let lists =
            Role::ALL.into_iter().zip([&self.obstacles, &self.fluids, &self.inflows, &self.outflows, &self.heaters]);
        lists.flat_map(|(role, list)| list.iter().enumerate().map(move |(index, body)| (role, index, body)))
    }

    pub fn obstacles_at(&self, time: f64) -> Obstacles {
        Obstacles::new(self.obstacles.iter().map(|body| body.at(time)).collect(), self.room)
    }

    /// Fails if a file of a sequence has gone or changed since the stage was made.
    pub fn check(&self) -> Result<()> {
        self.bodies().try_for_each(|(role, index, body)| {
            body.tracks
                .iter()
                .try_for_each(|track| track.check().map_err(|error| error.within(role.place(index, body))))
        })
    }

    /// A hash of the content of each mesh or sequence on disk, with a name to show for it.
    pub fn fingerprints(&self) -> Vec<(String, u64)> {
        let mut fingerprints = Vec::new();
        for (role, index, body) in self.bodies() {
            for (path, track) in body.tracks.iter().filter_map(|track| Some((track.path.as_ref()?, track))) {
                let fold = |hash: u64, sample: &Sample| hash.wrapping_mul(0x100_0000_01B3) ^ sample.stamp.fingerprint;
                fingerprints.push((format!("{}: {path}", role.place(index, body)), track.samples.iter().fold(0, fold)));
            }
        }
        fingerprints
    }

    /// Takes the mesh that a body has at `time`. It gets there from what it is at `now`, the simulation's time.
    pub fn set_mesh(&mut self, role: Role, index: usize, now: f64, time: f64, mesh: TriangleMesh) -> Result<()> {
        self.change(role, index, |body| body.set_mesh(now, time, mesh))
    }

    /// As [`Self::set_mesh`], for a matrix given row by row that replaces the body's `transform`.
    pub fn set_transform(&mut self, role: Role, index: usize, now: f64, time: f64, rows: [f64; 16]) -> Result<()> {
        self.change(role, index, |body| body.set_transform(now, time, rows))
    }

    fn change(&mut self, role: Role, index: usize, change: impl FnOnce(&mut Body) -> Result<()>) -> Result<()> {
        let missing = || Error::input(format!("the scene has no {}[{index}]", role.key()));
        let body = self.list_mut(role).get_mut(index).ok_or_else(missing)?;
        change(body).map_err(|error| error.within(role.place(index, body)))
    }

    /// Names the bodies that will have no effect, or less than they seem to.
    pub fn warnings(&self, grid: &Grid) -> Vec<String> {
        let warn = |(role, index, body): (Role, usize, &Body)| {
            Some(format!("{} {}", role.place(index, body), self.problem(role, body, grid)?))
        };
        self.bodies().filter_map(warn).collect()
    }

    fn problem(&self, role: Role, body: &Body, grid: &Grid) -> Option<String> {
        if body.tracks.iter().any(|track| track.samples.is_empty()) {
            return None;
        }
        let posed = body.at(0.0);
        let bounds = posed.shape.bounds();
        // One that moves may yet arrive, or grow.
        if role != Role::Fluid && (body.has_host_transform || body.moves_between(0.0, f64::MAX)) {
            let scale = body.placement.at(0.0).matrix3.determinant().abs().cbrt();
            let grows =
                body.placement.largest_scale() > 1.01 * scale || body.tracks.iter().any(|one| one.samples.len() > 1);
            return (!grows && self.is_speck(bounds)).then(|| too_small(grid));
        }
        if bounds.is_empty() {
            return Some("is empty; check its shape and its scale".to_owned());
        }
        let mut seen = self.room.interior();
        (seen.min, seen.max) = (self.room.slice(seen.min), self.room.slice(seen.max));
        if bounds.intersection(seen).is_empty() || !reaches(&posed, bounds.intersection(seen), grid.dx) {
            return Some("is wholly outside the domain, so it has no effect; move it or enlarge the domain".to_owned());
        }
        let is_missed = role == Role::Fluid && !holds_a_centre(&posed, grid);
        (is_missed || self.is_speck(bounds)).then(|| too_small(grid))
    }

    fn is_speck(&self, bounds: Bounds) -> bool {
        !bounds.is_empty() && self.room.flatten(bounds.size()).max_element() < 0.999 * self.room.cell
    }
}

fn too_small(grid: &Grid) -> String {
    format!("is too small for the grid, whose cells are {:.3e} m; enlarge it or raise `resolution`", grid.dx)
}

/// Whether any of a body is in a box, to within about a cell.
fn reaches(posed: &Posed, part: Bounds, cell: f64) -> bool {
    let (centre, radius) = (part.centre(), 0.5 * part.size().length() + 1e-3 * cell);
    if posed.contains(centre) || !posed.may_be_near(centre, radius) {
        return posed.contains(centre);
    }
    if radius < cell {
        return true;
    }
    let (axis, mut halves) = (part.size().max_position(), [part; 2]);
    (halves[0].max[axis], halves[1].min[axis]) = (centre[axis], centre[axis]);
    halves.into_iter().any(|half| reaches(posed, half, cell))
}

fn holds_a_centre(posed: &Posed, grid: &Grid) -> bool {
    let last = (grid.size[0] - 1) as f64;
    grid.span(2).flat_map(|z| grid.span(1).map(move |y| grid.row(y, z))).any(|row| {
        let [first, end] = [row.start, row.end].map(|cell| grid.scene_point(grid.centre(cell)));
        let cells = grid.size[0] as f64;
        posed.spans(first, end, false).any(|[enter, leave]| (enter * cells).ceil() < (leave * cells).min(last + 0.5))
    })
}
