//! Frames as files that other programs read, in a folder that keeps them whole.

mod chunks;
mod distances;
mod draft;
mod folder;
mod frame;
mod inputs;
mod ledger;
mod manifest;
mod number;
mod obj;
mod ply;
#[cfg(test)]
mod tests;
mod vdb;
mod yafaray;

pub use distances::Surface;
pub use draft::{Digest, Draft};
pub use folder::{Access, CACHE, Folder, fixed_folder};
pub use frame::{Existing, Frame, file_names, write_frame};
pub use inputs::{write_scene, write_triangles};
pub use ledger::{LEDGER, Ledger};
pub use manifest::{MANIFEST, Manifest};
pub use ply::Point;
pub use vdb::{VdbGrids, write_vdb};
