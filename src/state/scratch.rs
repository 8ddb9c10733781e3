//! Fields that stages need for a while, kept for the next one so that no step allocates them.

use bytemuck::Zeroable;
use glam::Vec4;
use rayon::prelude::*;

use crate::grid::{Field, Grid};

pub struct Scratch {
    pub scalars: Pool<f32>,
    pub vectors: Pool<Vec4>,
}

impl Scratch {
    pub fn new(grid: &Grid) -> Self {
        Self {
            scalars: Pool { grid: grid.clone(), idle: Vec::new() },
            vectors: Pool { grid: grid.clone(), idle: Vec::new() },
        }
    }
}

/// Idle fields of one type.
pub struct Pool<T> {
    grid: Grid,
    idle: Vec<Field<T>>,
}

impl<T: Zeroable + Copy + Send + Sync> Pool<T> {
    /// A field that holds whatever its last user left. No result may depend on that, or a resumed bake would differ.
    pub fn take(&mut self) -> Field<T> {
        self.idle.pop().unwrap_or_else(|| Field::zeroed(&self.grid))
    }

    pub fn take_zeroed(&mut self) -> Field<T> {
        let mut field = self.take();
        field.par_chunks_mut(1 << 14).for_each(|part| part.fill(T::zeroed()));
        field
    }

    /// Takes a field back, and leaves its holder with an empty one.
    pub fn release(&mut self, field: &mut Field<T>) {
        self.idle.extend(Some(std::mem::take(field)).filter(|field| !field.is_empty()));
    }
}
