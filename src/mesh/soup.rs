//! The mesh before it is split into sheets: one pool of vertices, and triangles grouped by what they part.

use std::collections::BTreeMap;

use glam::Vec3A;
use rayon::prelude::*;

use crate::interface::Label;

pub type HashMap<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;

pub type Triangle = [u32; 3];

/// Where smoothing may take a vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Freedom {
    Pinned,
    /// Along its lattice edge, by between `back` (negative) and `ahead` cells: so it stays on or off a wall.
    Along {
        axis: u8,
        back: f32,
        ahead: f32,
    },
    Free,
}

/// In lattice coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub position: Vec3A,
    /// Of the one surface that the vertex lies on, toward the higher label. Zero on a triple line.
    pub normal: Vec3A,
    /// Out of the obstacle that the vertex lies on. Zero on a crease.
    pub wall_normal: Vec3A,
    pub velocity: Vec3A,
    pub freedom: Freedom,
}

impl Vertex {
    /// A pinned vertex at a weighted mean of others; the weights sum to one. Its normals are not normalised.
    pub fn blend<'a>(parts: impl Iterator<Item = (&'a Vertex, f32)>) -> Self {
        let zero = Vec3A::ZERO;
        let mut sum =
            Self { position: zero, normal: zero, wall_normal: zero, velocity: zero, freedom: Freedom::Pinned };
        let (mut low, mut high) = (Vec3A::INFINITY, Vec3A::NEG_INFINITY);
        for (vertex, weight) in parts.filter(|part| part.1 != 0.0) {
            sum.position += weight * vertex.position;
            sum.normal += weight * vertex.normal;
            sum.wall_normal += weight * vertex.wall_normal;
            sum.velocity += weight * vertex.velocity;
            (low, high) = (low.min(vertex.position), high.max(vertex.position));
        }
        // Rounding must not lift a mean of points on a side off that side.
        sum.position = sum.position.max(low).min(high);
        sum
    }
}

/// What a patch has in front of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Front {
    /// A region with a higher label.
    Region(Label),
    /// The film between it and a region.
    Film(Label),
    /// Side `2 axis + (1 if high)` of the domain.
    Side(u8),
    Obstacle(u32),
}

/// Triangles by the region behind them and what is in front.
pub type Patches = BTreeMap<(Label, Front), Vec<Triangle>>;

/// Names a vertex that several cubes make: the ids of the two points that it lies between, or one id twice.
pub type Key = [u64; 2];

/// Set in an index that counts a piece's own vertices, not the crossings of lattice edges.
const OWN: u32 = 1 << 31;

/// What one layer of cubes, or one side of the domain, adds to the mesh.
pub struct Piece<'a> {
    crossings: &'a [Vertex],
    own: Vec<(Option<Key>, Vertex)>,
    known: HashMap<Key, u32>,
    pub patches: Patches,
    /// Edges of the surface polygons, before triangulation.
    pub edges: Vec<[u32; 2]>,
    /// From the vertex in the middle of a polygon to some on its rim.
    pub spokes: Vec<[u32; 2]>,
}

impl<'a> Piece<'a> {
    pub fn new(crossings: &'a [Vertex]) -> Self {
        let (own, known, patches, edges, spokes) = Default::default();
        Self { crossings, own, known, patches, edges, spokes }
    }

    #[inline]
    pub fn vertex(&self, index: u32) -> &Vertex {
        if index & OWN == 0 { &self.crossings[index as usize] } else { &self.own[(index ^ OWN) as usize].1 }
    }

    /// Adds a vertex that no other cube uses.
    pub fn add(&mut self, vertex: Vertex) -> u32 {
        self.own.push((None, vertex));
        (self.own.len() - 1) as u32 | OWN
    }

    /// The vertex with this key, made if it is new.
    pub fn share(&mut self, key: Key, make: impl FnOnce(&Self) -> Vertex) -> u32 {
        if let Some(&index) = self.known.get(&key) {
            return index;
        }
        let index = self.own.len() as u32 | OWN;
        self.own.push((Some(key), make(self)));
        self.known.insert(key, index);
        index
    }

    /// A pinned vertex at the mean of others.
    pub fn mean(&self, indices: &[u32]) -> Vertex {
        Vertex::blend(indices.iter().map(|&index| (self.vertex(index), 1.0 / indices.len() as f32)))
    }

    /// Ends the loan of the crossings.
    pub fn finish(self) -> Piece<'static> {
        let Self { own, mut patches, mut edges, spokes, .. } = self;
        patches.values_mut().for_each(Vec::shrink_to_fit);
        edges.shrink_to_fit();
        Piece { crossings: &[], own, known: HashMap::default(), patches, edges, spokes }
    }
}

/// Every region's patches close up, index by index.
pub struct Soup {
    pub vertices: Vec<Vertex>,
    pub patches: Patches,
}

/// For each vertex, up to four on the same surface around it; the vertex itself fills the rest.
pub type Neighbours = Vec<[u32; 4]>;

impl Soup {
    /// Joins pieces in their order, making one vertex of all that have the same key.
    pub fn weld(mut vertices: Vec<Vertex>, pieces: Vec<Piece>) -> (Self, Neighbours) {
        vertices.reserve_exact(pieces.iter().map(|piece| piece.own.len()).sum());
        let mut known = HashMap::default();
        let mut place = |&(key, vertex): &(Option<Key>, Vertex)| {
            let next = vertices.len() as u32;
            let index = key.map_or(next, |key| *known.entry(key).or_insert(next));
            if index == next {
                vertices.push(vertex);
            }
            index
        };
        let places: Vec<Vec<u32>> = pieces.iter().map(|piece| piece.own.iter().map(&mut place).collect()).collect();

        let mut patches = Patches::new();
        let mut neighbours: Neighbours = (0..vertices.len() as u32).map(|index| [index; 4]).collect();
        let mut join = |from: u32, to: u32| {
            let around = &mut neighbours[from as usize];
            if let Some(slot) = around.iter_mut().find(|slot| **slot == from || **slot == to) {
                *slot = to;
            }
        };
        for (piece, places) in pieces.into_iter().zip(places) {
            let welded = |index: u32| if index & OWN == 0 { index } else { places[(index ^ OWN) as usize] };
            for (&between, triangles) in piece.patches.iter().filter(|patch| !patch.1.is_empty()) {
                patches.entry(between).or_default().extend(triangles.iter().map(|triangle| triangle.map(welded)));
            }
            for [a, b] in piece.edges.iter().map(|edge| edge.map(welded)) {
                join(a, b);
                join(b, a);
            }
            for &[hub, rim] in &piece.spokes {
                join(welded(hub), welded(rim));
            }
        }
        (Self { vertices, patches }, neighbours)
    }

    /// The patches between two regions.
    pub fn surfaces(&self) -> impl Iterator<Item = &[Triangle]> {
        self.patches.iter().filter(|patch| matches!(patch.0.1, Front::Region(_))).map(|patch| patch.1.as_slice())
    }

    /// What the patches of a material enclose, in cells.
    pub fn volume_of(&self, kind: Label) -> f64 {
        let cone = |triangle: &Triangle| {
            let [a, b, c] = triangle.map(|index| self.vertices[index as usize].position.as_dvec3());
            a.dot(b.cross(c)) / 6.0
        };
        let part = |(&(behind, front), triangles): (&(Label, Front), &Vec<Triangle>)| {
            let sign = f64::from(behind.is_like(kind))
                - f64::from(matches!(front, Front::Region(other) if other.is_like(kind)));
            if sign == 0.0 { 0.0 } else { sign * triangles.iter().map(cone).sum::<f64>() }
        };
        self.patches.iter().map(part).sum()
    }

    /// Twice a triangle's area, along its normal.
    #[inline]
    pub fn area(&self, triangle: Triangle) -> Vec3A {
        let [a, b, c] = triangle.map(|index| self.vertices[index as usize].position);
        (b - a).cross(c - a)
    }

    /// Turns the level set's gradients into unit normals. A gradient gives a far smoother normal than the triangles
    /// do, but it fades in a sheet or a thread about a cell thick: there the triangles take over.
    pub fn settle_normals(&mut self) {
        let mut areas = vec![Vec3A::ZERO; self.vertices.len()];
        for &triangle in self.surfaces().flatten() {
            let area = self.area(triangle);
            triangle.iter().for_each(|&index| areas[index as usize] += area);
        }
        self.vertices.par_iter_mut().zip(areas).with_min_len(4096).for_each(|(vertex, area)| {
            if vertex.normal != Vec3A::ZERO {
                let (gradient, size) = vertex.normal.normalize_and_length();
                let trust = if gradient.dot(area) < -0.01 { 0.0 } else { ((size - 0.5) / 0.35).clamp(0.0, 1.0) };
                vertex.normal = area.normalize_or(gradient).lerp(gradient, trust).normalize_or(gradient);
            }
        });
    }
}
