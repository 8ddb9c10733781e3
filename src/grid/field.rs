//! A value for each cell of a grid.

use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;

use super::Grid;
use super::pages::Pages;

/// Indexed by cell, ghosts included. It cannot change its size. The default is empty: a field that is not in use.
pub struct Field<T>(Pages<T>);

impl<T: Copy + Send + Sync> Clone for Field<T> {
    fn clone(&self) -> Self {
        let values = &self[..];
        Self(Pages::from_fn(values.len(), |cell| values[cell]))
    }
}

impl<T: std::fmt::Debug> std::fmt::Debug for Field<T> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self[..].fmt(out)
    }
}

impl<T: PartialEq> PartialEq for Field<T> {
    fn eq(&self, other: &Self) -> bool {
        self[..] == other[..]
    }
}

impl<T: Copy + Send + Sync> Field<T> {
    pub fn new(grid: &Grid, value: T) -> Self {
        Self(Pages::from_fn(grid.len(), |_| value))
    }

    /// Pages that are never written take no memory.
    pub fn zeroed(grid: &Grid) -> Self
    where
        T: Zeroable,
    {
        Self(Pages::zeroed(grid.len()))
    }

    /// Takes a field into use, unless it is in use already.
    pub fn allocate(&mut self, grid: &Grid)
    where
        T: Default,
    {
        if self.is_empty() {
            *self = Self::new(grid, T::default());
        }
    }
}

/// From values in memory order. The caller checks that they fit its grid.
impl<T> From<Vec<T>> for Field<T> {
    fn from(values: Vec<T>) -> Self {
        Self(values.into())
    }
}

impl<T> Default for Field<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T> Deref for Field<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.0.values()
    }
}

impl<T> DerefMut for Field<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.values_mut()
    }
}

impl<'a, T> IntoIterator for &'a Field<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
