//! A scene as programs see it. Its parts stay private, so that the file format is their only promise.

use std::path::Path;
use std::sync::Arc;

use serde_json::json;

use super::GridInfo;
use crate::solids::SceneBodies;
use crate::{Result, export, scene};

/// Everything that describes a shot. It is always valid, and cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct Scene(pub(super) Arc<scene::Scene>);

impl Scene {
    /// Reads a TOML or JSON file. Paths in it are relative to its folder.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        scene::Scene::from_file(path).map(|scene| Self(scene.into()))
    }

    /// Reads TOML or JSON. Paths in it are relative to `base_dir`; no file is opened yet.
    pub fn from_text(text: &str, base_dir: impl AsRef<Path>) -> Result<Self> {
        scene::Scene::from_text(text, base_dir).map(|scene| Self(scene.into()))
    }

    /// The scene as JSON, with its defaults filled in. [`Scene::from_text`] reads it back to an equal scene.
    pub fn to_json(&self) -> String {
        self.0.to_json()
    }

    /// The last frame of the shot; frame 0 is the start.
    pub fn last_frame(&self) -> u32 {
        self.0.time.frames
    }

    /// JSON with `scene` (defaults filled in), `grid`, `materials` (those in use: the ambient first, and those of
    /// films alone last) and `memory` (an estimate, in bytes; the most, if the scene has meshes, which are not read).
    pub fn describe(&self) -> String {
        let description = json!({
            "scene": self.0.to_tree(),
            "grid": GridInfo::of(&self.0.grid()),
            "materials": self.0.shown_materials(),
            "memory": self.0.memory_needed(&SceneBodies::unread(&self.0)),
        });
        description.to_string()
    }

    /// JSON with the time, and each value that has keys, at every frame.
    pub(crate) fn sample(&self) -> Result<String> {
        super::samples::sample(&self.0)
    }

    /// As TOML or JSON, by the file's name.
    pub(crate) fn write(&self, file: &Path) -> Result<()> {
        export::write_scene(file, &self.0)
    }

    /// The JSON Schema of the scene format.
    ///
    /// Beside the standard keywords, a key may carry `x-unit`, `x-advanced`, `x-animatable` and `x-role`.
    pub fn schema() -> String {
        format!("{:#}", scene::schema())
    }

    /// The materials that need no table, as a JSON list.
    pub fn presets() -> String {
        json!(scene::presets::all().collect::<Vec<_>>()).to_string()
    }
}
