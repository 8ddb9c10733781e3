//! One entry of the scene that has a shape: a fluid, an obstacle, an inflow or an outflow.

use std::sync::Arc;

use glam::{DAffine3, DMat4, DVec3};

use super::placement::{INSTANT, Placement};
use super::posed::Posed;
use super::track::{Files, Sample, Source, Stamp, Track, record};
use crate::geometry::{Bounds, FileKind, Openings, Primitive, Room, Shape, TriangleMesh, invert};
use crate::scene::{self, Keyed, Motion};
use crate::{Error, Result};

/// A shape of the scene with its meshes left open, for they may change.
#[derive(Debug)]
enum Blueprint {
    Fixed(Shape),
    /// An index among the body's tracks.
    Mesh(usize),
    Union(Vec<Blueprint>),
    Difference(Box<[Blueprint; 2]>),
}

impl Blueprint {
    fn new(shape: &scene::Shape, openings: Openings, room: &Room, meshes: &mut Vec<(Files, Openings)>) -> Self {
        let mut union = |shapes: &[scene::Shape], openings| {
            Self::Union(shapes.iter().map(|shape| Self::new(shape, openings, room, meshes)).collect())
        };
        let primitive = match *shape {
            scene::Shape::Box { min, max } => {
                // However thin, its two faces must not count as flush.
                let min = DVec3::from(min);
                Primitive::Box(Bounds { min, max: DVec3::from(max).max(min + 4.0 * room.tolerance()) })
            }
            scene::Shape::Sphere { center, radius } => {
                Primitive::Ellipsoid { centre: center.into(), radii: DVec3::splat(radius) }
            }
            scene::Shape::Ellipsoid { center, radii } => {
                Primitive::Ellipsoid { centre: center.into(), radii: radii.into() }
            }
            scene::Shape::Cylinder { from, to, radius } => Primitive::cylinder(from.into(), to.into(), radius),
            scene::Shape::Union(ref shapes) => return union(shapes, openings),
            scene::Shape::Difference(ref shapes) => {
                // Only what has an inside can be taken away.
                let (kept, holes) = shapes.split_at(shapes.len().min(1));
                return Self::Difference(Box::new([union(kept, openings), union(holes, Openings::Close)]));
            }
            scene::Shape::Mesh(ref source) => {
                meshes.push((Files { names: source.clone(), kind: FileKind::Mesh }, openings));
                return Self::Mesh(meshes.len() - 1);
            }
            scene::Shape::Vdb(ref source) => {
                let kind = FileKind::LevelSet(source.grid.clone());
                meshes.push((Files { names: source.sequence(), kind }, Openings::Close));
                return Self::Mesh(meshes.len() - 1);
            }
        };
        Self::Fixed(primitive.into())
    }

    fn build(&self, mesh: &impl Fn(usize) -> Shape) -> Shape {
        match self {
            Self::Fixed(shape) => shape.clone(),
            Self::Mesh(track) => mesh(*track),
            Self::Union(parts) => Shape::union(parts.iter().map(|part| part.build(mesh))),
            Self::Difference(pair) => pair[0].build(mesh).minus(pair[1].build(mesh)),
        }
    }
}

/// A shape and its motion. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Body {
    name: Arc<str>,
    /// Its place in its list in the scene.
    index: usize,
    room: Room,
    blueprint: Arc<Blueprint>,
    pub(super) tracks: Arc<Vec<Track>>,
    pub(super) placement: Arc<Placement>,
    /// Whether a host has replaced the scene's `transform`.
    pub(super) has_host_transform: bool,
}

impl Body {
    /// A body whose meshes have no samples yet, and where each of them comes from.
    pub(super) fn new(
        (name, shape, motion): (&str, &scene::Shape, &Motion),
        index: usize,
        openings: Openings,
        room: Room,
    ) -> (Self, Vec<Files>) {
        let mut meshes = Vec::new();
        let blueprint = Arc::new(Blueprint::new(shape, openings, &room, &mut meshes));
        let tracks =
            Arc::new(meshes.iter().map(|(files, openings)| Track::new(files.names.path.clone(), *openings)).collect());
        let placement = Arc::new(Placement { motion: motion.clone(), pivot: DVec3::ZERO });
        let body = Self { name: name.into(), index, room, blueprint, tracks, placement, has_host_transform: false };
        (body, meshes.into_iter().map(|(files, _)| files).collect())
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The grid's cell in the body's own units.
    pub(super) fn own_cell(&self) -> f64 {
        self.room.cell / self.placement.largest_scale()
    }

    /// Puts the pivot at the centre of the shape as it is at `time`, unless the scene gives one.
    pub(super) fn settle_pivot(&mut self, time: f64) {
        let centre = self.shape(time, time).bounds().centre();
        let placement = Arc::make_mut(&mut self.placement);
        placement.pivot = placement.motion.pivot.map_or(centre, DVec3::from);
    }

    /// The shape in its own frame at `time`, with each mesh on the stretch between samples that `on` falls in.
    fn shape(&self, time: f64, on: f64) -> Shape {
        self.blueprint.build(&|track| self.tracks[track].shape(time, on))
    }

    fn frame(&self, time: f64) -> DAffine3 {
        DAffine3::from_translation(self.room.skew()) * self.placement.at(time)
    }

    pub fn at(&self, time: f64) -> Posed {
        Posed::new(self.shape(time, time), self.frame(time), self.placement.rate(time), self.index, self.room)
    }

    pub fn moves_between(&self, start: f64, end: f64) -> bool {
        self.placement.changes_between(start, end) || self.tracks.iter().any(|track| track.changes_between(start, end))
    }

    /// A bound on the speed, m/s, of those points of the surface that are in the domain.
    pub fn top_speed(&self, start: f64, end: f64) -> f64 {
        let deforming = self.tracks.iter().map(|track| track.top_speed(start, end)).fold(0.0, f64::max);
        if deforming == 0.0 && !self.placement.changes_between(start, end) {
            return 0.0;
        }
        let bounds = self.shape(end, end).bounds().grown(deforming * (end - start));
        if bounds.is_empty() {
            return 0.0;
        }
        let speed_at = |time: f64| {
            let (frame, rate) = (self.placement.at(time), self.placement.rate(time));
            // Velocity is affine in position, so over a box it is greatest at a corner.
            let fastest = |corners: [DVec3; 8]| {
                corners.map(|at| rate.transform_point3(at).length()).into_iter().fold(0.0, f64::max)
            };
            let in_room =
                invert(&frame).map(|to_local| self.room.bounds.corners().map(|at| to_local.transform_point3(at)));
            let stretch = DVec3::AXES.map(|axis| (frame.matrix3 * axis).length()).into_iter().fold(0.0, f64::max);
            fastest(bounds.corners()).min(in_room.map_or(f64::INFINITY, fastest)) + stretch * deforming
        };
        let knots = knots(self.placement.key_times(), start, end);
        let times = knots
            .windows(2)
            .flat_map(|pair| [0.01, 0.25, 0.5, 0.75, 1.0].map(|share| pair[0] + share * (pair[1] - pair[0])));
        times.map(speed_at).fold(0.0, f64::max)
    }

    /// Where the body's motion takes the points around it, forward or back in time.
    pub(super) fn transport(&self, from: f64, to: f64) -> Transport {
        let sample_times = self.tracks.iter().flat_map(|track| &track.samples).map(|sample| sample.stamp.time);
        let mut knots = knots(sample_times, from.min(to), from.max(to));
        if to < from {
            knots.reverse();
        }
        let legs = knots.windows(2).map(|pair| (self.shape(pair[0], pair[0].max(pair[1])), pair[1] - pair[0]));
        let legs = legs.filter(|(shape, _)| shape.is_deforming()).collect();
        Transport { to_local: invert(&self.frame(from)), legs, to_world: self.frame(to) }
    }

    pub(super) fn set_mesh(&mut self, now: f64, time: f64, mesh: TriangleMesh) -> Result<()> {
        let stamp = Stamp { time, fingerprint: mesh.fingerprint(), cell: self.own_cell() };
        let [Track { path: None, samples, .. }] = &mut Arc::make_mut(&mut self.tracks)[..] else {
            return Err(Error::input("its shape is not handed in; give it `shape = { mesh = {} }` in the scene"));
        };
        let mut sample = Sample { stamp, source: Source::Memory(Arc::new(mesh)) };
        if let Some(same) = samples.last().filter(|last| last.stamp.fingerprint == stamp.fingerprint) {
            // Handed in again, it need not be repaired again for a slightly different scale.
            let cell = if (same.stamp.cell / stamp.cell - 1.0).abs() < 0.25 { same.stamp.cell } else { stamp.cell };
            sample = Sample { stamp: Stamp { cell, ..stamp }, source: same.source.clone() };
        }
        let is_first = samples.first().is_none_or(|first| first.stamp.time >= time);
        record(samples, |sample| &mut sample.stamp.time, now, sample);
        if is_first {
            self.settle_pivot(time);
        }
        Ok(())
    }

    pub(super) fn set_transform(&mut self, now: f64, time: f64, rows: [f64; 16]) -> Result<()> {
        if !rows.iter().all(|entry| entry.is_finite()) || rows[12..] != [0.0, 0.0, 0.0, 1.0] {
            return Err(Error::input("a transform must be finite and given row by row, its last row 0, 0, 0, 1"));
        }
        let transform = &mut Arc::make_mut(&mut self.placement).motion.transform;
        let mut keys = match transform {
            Some(keyed) if self.has_host_transform => keyed.keys().to_vec(),
            Some(keyed) => vec![(now, keyed.at(now))],
            None => vec![(now, DMat4::IDENTITY.to_cols_array())],
        };
        record(&mut keys, |key| &mut key.0, now, (time, rows));
        (*transform, self.has_host_transform) = (Some(Keyed::Keys { keys }), true);
        if time <= 0.0 {
            // The scale at the start decides which cracks count as narrow.
            let cell = self.own_cell();
            let samples = Arc::make_mut(&mut self.tracks).iter_mut().flat_map(|track| &mut track.samples);
            samples.for_each(|sample| sample.stamp.cell = cell);
        }
        Ok(())
    }
}

/// `start`, the times that lie between, and `end`, in order.
fn knots(times: impl Iterator<Item = f64>, start: f64, end: f64) -> Vec<f64> {
    let mut knots: Vec<_> =
        times.filter(|&time| time > start + INSTANT && time < end - INSTANT).chain([start, end]).collect();
    knots.sort_by(f64::total_cmp);
    knots
}

/// A body's motion from one time to another, continued to the space around it.
pub(super) struct Transport {
    to_local: Option<DAffine3>,
    /// Each shape deforms at its own velocity for that long.
    legs: Vec<(Shape, f64)>,
    to_world: DAffine3,
}

impl Transport {
    pub fn is_rigid(&self) -> bool {
        self.legs.is_empty()
    }

    pub fn apply(&self, point: DVec3) -> DVec3 {
        let Some(to_local) = &self.to_local else { return point };
        let deform = |at: DVec3, (shape, duration): &(Shape, f64)| at + shape.drift(at).1 * *duration;
        self.to_world.transform_point3(self.legs.iter().fold(to_local.transform_point3(point), deform))
    }
}
