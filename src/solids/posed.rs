//! Bodies at one instant, in the scene's coordinates. Their geometric queries are those of [`Solid`].

use std::ops::Deref;
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::rigid::Rigid;
use crate::geometry::{Room, Shape, SmoothSurface, Solid, invert};

/// One body at one instant.
#[derive(Clone, Debug)]
pub struct Posed {
    solid: Solid,
    frame: DAffine3,
    to_local: DAffine3,
    /// From a point of the body's frame to its velocity.
    rate: DAffine3,
    /// The shape in its own frame, if it is deforming.
    deforming: Option<Shape>,
    rigid: Option<Rigid>,
}

impl Posed {
    pub(super) fn new(
        shape: Shape,
        [frame, rate]: [DAffine3; 2],
        rigid: Option<Rigid>,
        part: usize,
        room: Room,
    ) -> Self {
        let deforming = shape.is_deforming().then(|| shape.clone());
        let to_local = invert(&frame).unwrap_or(DAffine3::ZERO);
        Self { solid: Solid { shape: shape.placed(frame, part), room }, frame, to_local, rate, deforming, rigid }
    }

    /// Its samples in its own frame, if it is a rigid body on the move. A primitive is as quick to ask itself.
    pub(super) fn as_mover(&self) -> Option<&Rigid> {
        self.rigid.as_ref().filter(|_| self.rate != DAffine3::ZERO && !self.shape.is_primitive())
    }

    /// The surface, and the transform that takes it to the scene. That of a rigid body is made only once.
    pub fn surface(&self, detail: f64) -> (Arc<SmoothSurface>, DAffine3) {
        let afresh = || (Arc::new(SmoothSurface::of(&self.solid, detail)), DAffine3::IDENTITY);
        self.rigid.as_ref().map_or_else(afresh, |rigid| rigid.surface(detail))
    }

    /// The velocity, m/s, just before this instant: of the surface, and continued to the space around it.
    pub fn velocity(&self, point: DVec3) -> DVec3 {
        let local = self.to_local.transform_point3(self.room.slice(point));
        let drift = self.deforming.as_ref().map_or(DVec3::ZERO, |shape| self.frame.matrix3 * shape.drift(local).1);
        self.room.flatten(self.rate.transform_point3(local) + drift)
    }
}

impl Deref for Posed {
    type Target = Solid;

    fn deref(&self) -> &Solid {
        &self.solid
    }
}

/// Several obstacles as one solid, without walls where they touch.
#[derive(Clone, Debug)]
pub struct Obstacles {
    solid: Solid,
    parts: Vec<Posed>,
}

impl Obstacles {
    pub(super) fn new(parts: Vec<Posed>, room: Room) -> Self {
        Self { solid: Solid { shape: Shape::union(parts.iter().map(|part| part.shape.clone())), room }, parts }
    }

    /// Each obstacle by itself, in the scene's order.
    pub fn parts(&self) -> &[Posed] {
        &self.parts
    }

    /// See [`Posed::velocity`].
    pub fn velocity(&self, part: usize, point: DVec3) -> DVec3 {
        self.parts[part].velocity(point)
    }
}

impl Deref for Obstacles {
    type Target = Solid;

    fn deref(&self) -> &Solid {
        &self.solid
    }
}
