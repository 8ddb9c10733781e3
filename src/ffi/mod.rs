//! The C API. `include/glug.h` is generated from this folder; its preamble, in `header.rs`, states the conventions.
//!
//! A pointer that Rust can type exactly arrives as an `Option` of a reference or a box. The others are raw, and the
//! preamble's rules on them are every call's safety contract.

mod arguments;
#[cfg(test)]
mod header;

// In the header's order.
mod status;

mod library;
mod simulation;
mod statistics;

mod frame;

mod fields;
mod meshes;

mod cache;
