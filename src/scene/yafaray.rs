//! The camera, lights and picture of an exported YafaRay scene.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Keyed;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Yafaray {
    /// The picture's width and height.
    #[schemars(extend("minimum" = 1, "maximum" = 16384, "x-unit" = "pixels"))]
    pub size: [u32; 2],
    /// Rays for each pixel.
    #[schemars(range(min = 1, max = 4096))]
    pub samples: u32,
    /// The camera, with the keys `from`, `to`, `up` and `fov`. What is left out is chosen to frame the domain.
    pub camera: Camera,
    /// The lights; by default a sun behind the camera.
    pub lights: Option<Vec<Light>>,
    /// The colour of the sky, which lights the scene too, as linear RGB.
    #[schemars(extend("minimum" = 0, "x-role" = "color"))]
    pub background: [f64; 3],
    /// Whether a chequered floor lies under the domain, or behind a 2-D one.
    pub floor: bool,
}

impl Default for Yafaray {
    fn default() -> Self {
        let (camera, background) = (Camera::default(), [0.5, 0.55, 0.62]);
        Self { size: [960, 720], samples: 8, camera, lights: None, background, floor: true }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Camera {
    /// Where it stands; by default far enough to see the whole domain.
    #[schemars(extend("x-unit" = "m"))]
    pub from: Option<Keyed<[f64; 3]>>,
    /// What it looks at; by default the domain's centre.
    #[schemars(extend("x-unit" = "m"))]
    pub to: Option<Keyed<[f64; 3]>>,
    /// The direction that is up in the picture; by default the axis most against gravity.
    pub up: Option<[f64; 3]>,
    /// The angle that the picture's width spans.
    #[schemars(range(min = 0.1, max = 170), extend("x-unit" = "degrees"))]
    pub fov: f64,
}

impl Default for Camera {
    fn default() -> Self {
        Self { from: None, to: None, up: None, fov: 35.0 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Light {
    /// What kind of light it is.
    pub kind: LightKind,
    /// Where it stands. For a sun, only the way from here to the domain's centre counts.
    #[schemars(extend("x-unit" = "m"))]
    pub from: [f64; 3],
    /// The brightness of a white surface that faces it at the domain's centre.
    #[serde(default = "one")]
    #[schemars(range(min = 0))]
    pub brightness: f64,
    /// Its colour, as linear RGB.
    #[serde(default = "white")]
    #[schemars(extend("minimum" = 0, "maximum" = 1, "x-role" = "color"))]
    pub color: [f64; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LightKind {
    /// Parallel rays.
    Sun,
    /// A point, with hard shadows.
    Point,
    /// A square that faces the domain, half as wide as it is far, with soft shadows.
    Area,
}

fn one() -> f64 {
    1.0
}

fn white() -> [f64; 3] {
    [1.0; 3]
}
