//! Large arrays in pages of their own.
//!
//! A sparse grid's fields change their length with each layout. On the heap they leave holes that no later field fits, and
//! a bake then takes 1.6 times the memory.

use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::Zeroable;
use memmap2::MmapMut;
use rayon::prelude::*;

/// Bytes under which an array goes on the heap.
const LEAST_MAPPED: usize = 1 << 18;

const CACHE_LINE: usize = 64;

/// An array that cannot change its length.
pub struct Pages<T> {
    /// Into `_owner`, so that reading needs no branch on which it is.
    values: NonNull<[T]>,
    _owner: Owner<T>,
}

#[expect(dead_code, reason = "held only to be dropped")]
enum Owner<T> {
    Heap(Vec<T>),
    /// Its values are `Copy`, so they need no drop.
    Mapped(MmapMut),
}

// SAFETY: it owns its values, as a `Box<[T]>` does.
unsafe impl<T: Send> Send for Pages<T> {}
// SAFETY: the same.
unsafe impl<T: Sync> Sync for Pages<T> {}

impl<T: Copy + Send> Pages<T> {
    pub fn from_fn(len: usize, value: impl Fn(usize) -> T + Sync) -> Self {
        let Some(pages) = Self::mapped(len) else { return Self::from((0..len).map(value).collect::<Vec<_>>()) };
        // SAFETY: there is aligned room for `len` values, which nothing else reaches, and all are written here.
        let room = unsafe { NonNull::slice_from_raw_parts(pages.values.cast::<MaybeUninit<T>>(), len).as_mut() };
        // The first touch of a page costs more than filling it, so the threads share that.
        let chunk = LEAST_MAPPED / size_of::<T>();
        room.par_chunks_mut(chunk).enumerate().for_each(|(index, part)| {
            (index * chunk..).zip(part).for_each(|(at, slot)| *slot = MaybeUninit::new(value(at)));
        });
        pages
    }

    /// Pages that are never written take no memory.
    pub fn zeroed(len: usize) -> Self
    where
        T: Zeroable,
    {
        Self::mapped(len).unwrap_or_else(|| bytemuck::zeroed_vec(len).into())
    }

    /// Room that holds zero bytes.
    fn mapped(len: usize) -> Option<Self> {
        // Arrays start at different places in a page, or the same cell of each would share one set of the cache.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        const { assert!(align_of::<T>() <= CACHE_LINE) };
        let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| bytes >= LEAST_MAPPED)?;
        let offset = MADE.fetch_add(5, Ordering::Relaxed) % 64 * CACHE_LINE;
        let mut map = MmapMut::map_anon(bytes.checked_add(offset)?).ok()?;
        let first = NonNull::from(&mut map[offset..]).cast();
        Some(Self { values: NonNull::slice_from_raw_parts(first, len), _owner: Owner::Mapped(map) })
    }
}

impl<T> From<Vec<T>> for Pages<T> {
    fn from(mut values: Vec<T>) -> Self {
        values.shrink_to_fit();
        let first = NonNull::new(values.as_mut_ptr()).expect("a vector's pointer is never null");
        Self { values: NonNull::slice_from_raw_parts(first, values.len()), _owner: Owner::Heap(values) }
    }
}

impl<T> Pages<T> {
    #[inline(always)]
    pub fn values(&self) -> &[T] {
        // SAFETY: the owner keeps them in place, and nothing else reaches them.
        unsafe { self.values.as_ref() }
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [T] {
        // SAFETY: the same.
        unsafe { self.values.as_mut() }
    }
}
