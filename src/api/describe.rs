//! What a host can learn of a scene without simulating it.

use serde_json::json;

use super::GridInfo;
use crate::scene::Scene;
use crate::sim::Solver;

impl Scene {
    /// The last frame of the shot; frame 0 is the start.
    pub fn last_frame(&self) -> u32 {
        self.time.frames
    }

    /// JSON with `scene` (defaults filled in), `grid`, `materials` (those in use: the ambient first, and those of
    /// films alone last) and `memory` (an estimate, in bytes).
    pub fn describe(&self) -> String {
        let description = json!({
            "scene": self.to_tree(),
            "grid": GridInfo::of(&self.grid()),
            "materials": self.shown_materials(),
            "memory": Solver::memory_needed(self),
        });
        description.to_string()
    }
}
