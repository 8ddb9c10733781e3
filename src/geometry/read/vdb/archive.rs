//! A VDB file's list of grids, and their transforms.

use std::fmt;
use std::ops::RangeInclusive;

use glam::{DMat4, DVec3};

use super::{Bytes, Parsed, damaged};

pub const MAGIC: [u8; 8] = *b" BDV\0\0\0\0";
/// From the first with masks in its nodes, of 2013.
const VERSIONS: RangeInclusive<u32> = 222..=225;
/// Characters of a file's text that a message quotes.
const QUOTED: usize = 80;

#[derive(Default)]
pub struct Entry<'a> {
    /// The name, made unique in its file.
    pub key: &'a [u8],
    /// The key of the grid whose tree it shares, if any.
    pub parent: &'a [u8],
    pub name: String,
    /// Such as `float`.
    pub value_type: String,
    pub is_half: bool,
    class: String,
    pub compression: u32,
    /// The transform, and then the tree.
    body: Bytes<'a>,
}

impl<'a> Entry<'a> {
    pub fn is_level_set(&self) -> bool {
        self.class == "level set" && ["float", "double"].contains(&self.value_type.as_str())
    }

    /// With the bytes of the tree.
    pub fn transform(&self) -> Parsed<(Map, Bytes<'a>)> {
        let mut bytes = self.body;
        Ok((Map::read(&mut bytes)?, bytes))
    }
}

impl fmt::Display for Entry<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let class = if self.class.is_empty() { "unknown" } else { &self.class };
        let name: String = self.name.chars().take(QUOTED).collect();
        write!(out, "{name:?} ({}, {})", self.value_type, class)
    }
}

/// Fills `entries` for as far as the file is sound.
pub fn list<'a>(file: &'a [u8], entries: &mut Vec<Entry<'a>>) -> Parsed<()> {
    let mut bytes = Bytes(file);
    if bytes.array() != Ok(MAGIC) {
        return Err("it does not start like a VDB; give a file that OpenVDB wrote".into());
    }
    let version = bytes.count()?;
    if !VERSIONS.contains(&version) {
        let known = format!("{} to {}", VERSIONS.start(), VERSIONS.end());
        return Err(format!("its format version is {version}, and {known} can be read; save it with another release"));
    }
    let [.., has_offsets] = bytes.array::<9>()?;
    if has_offsets == 0 {
        return Err("it was written as a stream, with no index of its grids; save it as a file".into());
    }
    let _uuid = bytes.take(36)?;
    class_in_metadata(&mut bytes)?;
    for _ in 0..bytes.count()? {
        let (key, tree_type, parent) = (bytes.sized()?, plain(bytes.sized()?), bytes.sized()?);
        let name = key.split(|&byte| byte == b'\x1e').next().unwrap_or_default();
        let full_type = tree_type.trim_end_matches("_HalfFloat");
        let mut entry = Entry {
            key,
            parent,
            name: String::from_utf8_lossy(name).into(),
            value_type: full_type.trim_start_matches("Tree_").trim_end_matches("_5_4_3").into(),
            is_half: full_type != tree_type,
            ..Entry::default()
        };
        let outcome = read_body(&mut bytes, file.len(), &mut entry);
        entries.push(entry);
        outcome?;
    }
    Ok(())
}

fn read_body<'a>(bytes: &mut Bytes<'a>, file_length: usize, entry: &mut Entry<'a>) -> Parsed<()> {
    let (start, _buffers, end) = (bytes.array()?, bytes.take(8)?, bytes.array()?);
    let [start, end] = [start, end].map(u64::from_le_bytes);
    if start != (file_length - bytes.0.len()) as u64 || end < start {
        return Err(damaged("a grid is not where its index says"));
    }
    // The class is worth telling even of a grid that is cut short.
    let length = usize::try_from(end - start).unwrap_or(usize::MAX);
    entry.body = Bytes(&bytes.0[..length.min(bytes.0.len())]);
    entry.compression = entry.body.count()?;
    entry.class = class_in_metadata(&mut entry.body)?;
    bytes.take(length).map(drop)
}

fn class_in_metadata(bytes: &mut Bytes) -> Parsed<String> {
    let mut class = String::new();
    for _ in 0..bytes.count()? {
        if let (b"class", _, value) = (bytes.sized()?, bytes.sized()?, bytes.sized()?) {
            class = plain(value);
        }
    }
    Ok(class)
}

/// One of the format's own words, fit for a message whatever the file holds.
fn plain(word: &[u8]) -> String {
    word[..word.len().min(QUOTED)].escape_ascii().to_string()
}

/// From indices to the scene.
pub struct Map {
    frustum: Option<Frustum>,
    affine: DMat4,
}

/// A box of indices that widens along z, from a square of edge 1.
struct Frustum {
    min: DVec3,
    size: DVec3,
    /// The near end's width over the far end's.
    taper: f64,
    depth: f64,
}

impl Map {
    fn read(bytes: &mut Bytes) -> Parsed<Self> {
        let (mut kind, mut frustum) = (bytes.sized()?, None);
        if kind == b"NonlinearFrustumMap" {
            let (min, max) = (vector(bytes)?, vector(bytes)?);
            frustum = Some(Frustum { min, size: max - min, taper: bytes.double()?, depth: bytes.double()? });
            kind = bytes.sized()?;
        }
        let scale = |bytes: &mut Bytes| -> Parsed<_> {
            let (scale, _derived) = (vector(bytes)?, bytes.take(4 * size_of::<DVec3>())?);
            Ok(DMat4::from_scale(scale))
        };
        let affine = match kind {
            b"TranslationMap" => DMat4::from_translation(vector(bytes)?),
            b"ScaleMap" | b"UniformScaleMap" => scale(bytes)?,
            b"ScaleTranslateMap" | b"UniformScaleTranslateMap" => {
                DMat4::from_translation(vector(bytes)?) * scale(bytes)?
            }
            // OpenVDB multiplies rows by it from the right, so its rows are our columns.
            b"AffineMap" | b"UnitaryMap" => {
                DMat4::from_cols_slice(&(0..16).map(|_| bytes.double()).collect::<Parsed<Vec<_>>>()?)
            }
            _ => return Err(damaged(format!("its transform is of the unknown kind \"{}\"", plain(kind)))),
        };
        if !affine.is_finite() || !affine.determinant().is_normal() {
            return Err(damaged("its transform flattens the grid"));
        }
        Ok(Self { frustum, affine })
    }

    pub fn apply(&self, index: DVec3) -> DVec3 {
        let point = self.frustum.as_ref().map_or(index, |Frustum { min, size, taper, depth }| {
            let (offset, share) = (index - *min - 0.5 * *size, (index.z - min.z) / size.z);
            let width = 1.0 + share * (1.0 / taper - 1.0);
            (offset * width / size.x).with_z(share * depth)
        });
        (self.affine * point.extend(1.0)).truncate()
    }
}

fn vector(bytes: &mut Bytes) -> Parsed<DVec3> {
    Ok(DVec3::new(bytes.double()?, bytes.double()?, bytes.double()?))
}
