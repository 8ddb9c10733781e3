//! OpenVDB's 5-4-3 tree as a file holds it: a root over nodes of 32³, then of 16³, then leaves of 8³ voxels.
//!
//! A node counts its children with z fastest. Only active values are stored, zipped; a mask tells the others apart.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use bytemuck::Pod;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

/// Voxels along a leaf.
pub const LEAF: usize = 8;
/// Children along a lower and an upper node.
const LOWER: usize = 16;
const UPPER: usize = 32;

/// How a node's inactive values are stored: all are the background, or a mask says which are and which its negative.
const ALL_BACKGROUND: u8 = 0;
const MASKED_SIGNS: u8 = 3;

pub enum Voxel<T> {
    Active(T),
    Background,
    /// Inactive, and the negative of the background: the inside of a level set.
    Interior,
}

/// The two parts of a tree in a file, and its figures.
pub struct Tree {
    pub topology: Vec<u8>,
    pub buffers: Vec<u8>,
    pub active_count: usize,
    /// The lowest and the highest active index along each axis; the wrong way round if there is none.
    pub bounds: [[i32; 3]; 2],
}

/// A bit for each child of a node.
struct Mask(Vec<u8>);

impl Mask {
    fn new(side: usize, set: impl IntoIterator<Item = usize>) -> Self {
        let mut bytes = vec![0; side.pow(3) / 8];
        set.into_iter().for_each(|bit| bytes[bit / 8] |= 1 << (bit % 8));
        Self(bytes)
    }
}

/// What a leaf's place holds, unless it is all background.
enum Block {
    Interior,
    Leaf { active: Mask, buffer: Vec<u8> },
}

type Children<T> = BTreeMap<usize, T>;

impl Tree {
    /// `voxel` is asked for the indices in `spans`; all others are background. Values must be made of `f32`.
    /// `whole` is asked first for each leaf's part of them, and may know that all are alike.
    pub fn new<T: Pod + Send + Sync>(
        spans: [Range<usize>; 3],
        background: T,
        whole: impl Fn([Range<usize>; 3]) -> Option<Voxel<T>> + Sync,
        voxel: impl Fn([usize; 3]) -> Voxel<T> + Sync,
    ) -> Self {
        let places: Vec<[usize; 3]> = indices(spans.clone().map(|it| it.start / LEAF..it.end.div_ceil(LEAF))).collect();
        let new_zipper = || ZlibEncoder::new(Vec::new(), Compression::fast());
        let blocks: Vec<_> = places
            .par_iter()
            .with_min_len(64)
            .map_init(new_zipper, |zipper, &place| {
                let part =
                    [0, 1, 2].map(|k| spans[k].start.max(place[k] * LEAF)..spans[k].end.min((place[k] + 1) * LEAF));
                let is_full = part.iter().all(|span| span.len() == LEAF);
                match whole(part) {
                    Some(Voxel::Background) => None,
                    Some(Voxel::Interior) if is_full => Some((Block::Interior, 0, NO_BOUNDS)),
                    _ => block(place, &spans, &voxel, zipper),
                }
            })
            .collect();

        let mut tree = Self { topology: Vec::new(), buffers: Vec::new(), active_count: 0, bounds: NO_BOUNDS };
        let mut root: BTreeMap<[usize; 3], Children<Children<Block>>> = BTreeMap::new();
        for (place, block) in places.into_iter().zip(blocks) {
            let Some((block, count, bounds)) = block else { continue };
            tree.active_count += count;
            tree.bounds = enclose(tree.bounds, bounds);
            let upper = root.entry(place.map(|at| at / (LOWER * UPPER))).or_default();
            let lower = upper.entry(offset(place.map(|at| at / LOWER), UPPER)).or_default();
            lower.insert(offset(place, LOWER), block);
        }

        // One buffer for each leaf, the background, no tiles, and the children.
        tree.topology.extend(1u32.to_le_bytes());
        tree.topology.extend(little_endian(&[background]));
        tree.topology.extend([0, root.len() as u32].map(u32::to_le_bytes).as_flattened());
        for (place, upper) in root {
            tree.topology.extend(place.map(|at| ((at * LEAF * LOWER * UPPER) as i32).to_le_bytes()).as_flattened());
            tree.push_node(UPPER, upper.keys().copied().collect(), Vec::new());
            upper.values().for_each(|lower| tree.push_lower(lower));
        }
        tree
    }

    fn push_lower(&mut self, blocks: &Children<Block>) {
        let (tiles, leaves) = blocks.keys().partition(|offset| matches!(blocks[offset], Block::Interior));
        self.push_node(LOWER, leaves, tiles);
        for block in blocks.values() {
            if let Block::Leaf { active, buffer } = block {
                self.topology.extend(&active.0);
                self.buffers.extend(active.0.iter().chain(buffer));
            }
        }
    }

    /// A node with no active tiles.
    fn push_node(&mut self, side: usize, children: Vec<usize>, interior: Vec<usize>) {
        self.topology.extend(Mask::new(side, children).0);
        self.topology.extend(Mask::new(side, []).0);
        push_inactive(&mut self.topology, side, interior);
        self.topology.extend(0i64.to_le_bytes());
    }
}

const NO_BOUNDS: [[i32; 3]; 2] = [[i32::MAX; 3], [i32::MIN; 3]];

fn enclose(a: [[i32; 3]; 2], b: [[i32; 3]; 2]) -> [[i32; 3]; 2] {
    [[0, 1, 2].map(|axis| a[0][axis].min(b[0][axis])), [0, 1, 2].map(|axis| a[1][axis].max(b[1][axis]))]
}

fn indices([xs, ys, zs]: [Range<usize>; 3]) -> impl Iterator<Item = [usize; 3]> {
    xs.flat_map(move |x| ys.clone().map(move |y| (x, y))).flat_map(move |(x, y)| zs.clone().map(move |z| [x, y, z]))
}

/// A child's place in the node of `side`³ that holds it.
fn offset(at: [usize; 3], side: usize) -> usize {
    at.iter().fold(0, |offset, at| offset * side + at % side)
}

/// The block at a leaf's place, with the count and the bounds of its active voxels.
fn block<T: Pod>(
    place: [usize; 3],
    spans: &[Range<usize>; 3],
    voxel: impl Fn([usize; 3]) -> Voxel<T>,
    zipper: &mut ZlibEncoder<Vec<u8>>,
) -> Option<(Block, usize, [[i32; 3]; 2])> {
    let within = |axis: usize| spans[axis].start.max(place[axis] * LEAF)..spans[axis].end.min((place[axis] + 1) * LEAF);
    let (mut values, mut active, mut interior, mut bounds) = (Vec::new(), Vec::new(), Vec::new(), NO_BOUNDS);
    for at in indices([0, 1, 2].map(within)) {
        match voxel(at) {
            Voxel::Active(value) => {
                values.push(value);
                active.push(offset(at, LEAF));
                bounds = enclose(bounds, [at.map(|at| at as i32); 2]);
            }
            Voxel::Interior => interior.push(offset(at, LEAF)),
            Voxel::Background => {}
        }
    }
    if active.is_empty() && interior.is_empty() {
        return None;
    }
    if interior.len() == LEAF.pow(3) {
        return Some((Block::Interior, 0, bounds));
    }
    let (raw, mut buffer) = (little_endian(&values), Vec::new());
    push_inactive(&mut buffer, LEAF, interior);
    let zipped = zipper.write_all(&raw).and_then(|()| zipper.reset(Vec::new())).expect("a Vec takes every byte");
    // A length that is not positive marks bytes that are stored as they are.
    let (length, bytes) =
        if zipped.len() < raw.len() { (zipped.len() as i64, zipped) } else { (-(raw.len() as i64), raw) };
    buffer.extend(length.to_le_bytes().into_iter().chain(bytes));
    Some((Block::Leaf { active: Mask::new(LEAF, active), buffer }, values.len(), bounds))
}

fn push_inactive(out: &mut Vec<u8>, side: usize, interior: Vec<usize>) {
    if interior.is_empty() {
        return out.push(ALL_BACKGROUND);
    }
    out.push(MASKED_SIGNS);
    out.extend(Mask::new(side, interior).0.into_iter().map(|byte| !byte));
}

fn little_endian<T: Pod>(values: &[T]) -> Vec<u8> {
    bytemuck::cast_slice::<T, f32>(values).iter().flat_map(|value| value.to_le_bytes()).collect()
}
