//! Some of a region's volume, at a point.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A};

use super::Label;
use crate::storage::columns;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Parcel {
    /// Lattice coordinates.
    pub position: Vec3,
    /// Cells; negative for volume that is taken away.
    pub volume: f32,
    pub label: Label,
}

columns!(Parcel { "position": position, "volume": volume, "label": label });

impl Parcel {
    #[inline(always)]
    pub fn new(label: Label, position: Vec3A, volume: f32) -> Self {
        Self { position: position.into(), volume, label }
    }
}
