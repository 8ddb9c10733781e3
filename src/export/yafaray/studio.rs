//! The camera, lights, sky and floor: the user's, or else such as show the whole domain.

use std::io;

use glam::DVec3;

use super::shading::matte;
use super::xml::{Surface, Value, Xml};
use crate::geometry::Bounds;
use crate::scene::{Light, LightKind, Scene, Yafaray};
use crate::{Error, Result};

/// The share of the picture that the domain spans at most.
const FILL: f64 = 0.88;
/// The floor's squares along each side, and their edge as a share of the domain's longest side.
const SQUARES: i32 = 64;
const SQUARE: f64 = 0.25;
const FLOOR_COLORS: [(&str, f64); 2] = [("light floor", 0.42), ("dark floor", 0.24)];
const LIGHT_SAMPLES: u32 = 2;

pub struct Studio<'a> {
    settings: &'a Yafaray,
    domain: Bounds,
    cell: f64,
    from: DVec3,
    to: DVec3,
    up: DVec3,
    /// The axis that the floor faces.
    facing: DVec3,
}

impl<'a> Studio<'a> {
    pub fn new(scene: &'a Scene, time: f64) -> Result<Self> {
        let (settings, grid) = (&scene.output.yafaray, scene.grid());
        let (camera, [min, max]) = (&settings.camera, grid.bounds().map(|corner| grid.scene_point(corner)));
        let domain = Bounds { min, max };
        let flat = (0..3).find(|&axis| grid.is_flat(axis));
        let sky = upward(DVec3::from(scene.domain.gravity.at(0.0)), flat);
        // Toward the viewer: +z where y is up, and else -y or +x, as modelling programs have it.
        let across = flat.unwrap_or(if sky.y != 0.0 { 2 } else { 1 });
        let front = [DVec3::X, DVec3::NEG_Y, DVec3::Z][across];
        let outward = if flat.is_some() { front } else { (front + 0.45 * sky.cross(front) + 0.55 * sky).normalize() };

        let to = camera.to.as_ref().map_or(domain.centre(), |to| to.at(time).into());
        let given = camera.from.as_ref().map(|from| DVec3::from(from.at(time)));
        let outward = given.map_or(Some(outward), |from| (from - to).try_normalize());
        let outward = outward.ok_or_else(|| mistake("camera.from", "is the point that it looks at; move it"))?;
        let choices = camera.up.map_or(vec![sky, -front], |up| vec![up.into()]);
        let right = choices.into_iter().map(|up| up.normalize_or_zero().cross(outward)).find(|it| it.length() > 1e-4);
        let right = right.ok_or_else(|| mistake("camera.up", "must point across the line of sight"))?.normalize();
        let up = outward.cross(right);

        let [width, height] = settings.size.map(f64::from);
        let slope = FILL * (0.5 * camera.fov).to_radians().tan();
        let distance = |corner: DVec3| {
            let offset = corner - to;
            offset.dot(outward) + offset.dot(right).abs().max(offset.dot(up).abs() * width / height) / slope
        };
        let from = given.unwrap_or(to + outward * domain.corners().map(distance).into_iter().fold(0.0, f64::max));
        if let Some(index) = settings.lights.iter().flatten().position(|light| domain.centre() == light.from.into()) {
            return Err(mistake(&format!("lights[{index}].from"), "is the domain's centre, which it faces; move it"));
        }
        Ok(Self { settings, domain, cell: grid.dx, from, to, up, facing: if flat.is_some() { front } else { sky } })
    }

    /// The largest coordinate that a ray near the fluid starts from.
    pub fn reach(&self) -> f64 {
        self.from.abs().max(self.domain.min.abs()).max(self.domain.max.abs()).max_element()
    }

    pub fn write(&self, xml: &mut Xml) -> io::Result<()> {
        let Yafaray { size, camera, lights, background, floor, .. } = self.settings;
        if *floor {
            self.write_floor(xml)?;
        }
        let sight = self.from - self.to;
        let over_the_shoulder = sight + sight.length() * 0.6 * self.up + 0.7 * sight.cross(self.up);
        let from = (self.domain.centre() + over_the_shoulder).into();
        let sun = [Light { kind: LightKind::Sun, from, brightness: 0.7, color: [1.0, 0.96, 0.9] }];
        for (index, light) in lights.as_deref().unwrap_or(&sun).iter().enumerate() {
            self.write_light(xml, &format!("light {}", index + 1), light)?;
        }
        let sky = [
            ("type", Value::Text("constant")),
            ("color", Value::Color(*background)),
            ("ibl", Value::Switch(*background != [0.0; 3])),
            ("ibl_samples", Value::Whole(LIGHT_SAMPLES)),
        ];
        xml.block("background", Some("sky"), &sky)?;
        let lens = [
            ("type", Value::Text("perspective")),
            ("from", Value::Point(self.from)),
            ("to", Value::Point(self.to)),
            // A point, not a direction.
            ("up", Value::Point(self.from + sight.length() * self.up)),
            ("resx", Value::Whole(size[0])),
            ("resy", Value::Whole(size[1])),
            ("focal", Value::Number(0.5 / (0.5 * camera.fov).to_radians().tan())),
        ];
        xml.block("camera", Some("camera"), &lens)
    }

    fn write_light(&self, xml: &mut Xml, name: &str, light: &Light) -> io::Result<()> {
        let from = DVec3::from(light.from);
        let (away, distance) = (from - self.domain.centre()).normalize_and_length();
        let samples = ("samples", Value::Whole(LIGHT_SAMPLES));
        let (kind, gain, mut settings) = match light.kind {
            LightKind::Sun => {
                ("sunlight", 1.0, vec![("direction", Value::Point(away)), ("angle", Value::Number(4.0)), samples])
            }
            LightKind::Point => ("pointlight", distance * distance, vec![("from", Value::Point(from))]),
            LightKind::Area => {
                // It shines along first × second.
                let first = 0.5 * distance * away.any_orthonormal_vector();
                let second = first.cross(away);
                let corner = from - 0.5 * (first + second);
                let corners = [("corner", corner), ("point1", corner + first), ("point2", corner + second)];
                (
                    "arealight",
                    4.0,
                    corners.map(|(key, at)| (key, Value::Point(at))).into_iter().chain([samples]).collect(),
                )
            }
        };
        let power = Value::Number(gain * light.brightness);
        settings.splice(..0, [("type", Value::Text(kind)), ("color", Value::Color(light.color)), ("power", power)]);
        xml.block("light", Some(name), &settings)
    }

    /// A little clear of the domain, so that it does not coincide with wall sheets.
    fn write_floor(&self, xml: &mut Xml) -> io::Result<()> {
        let (size, normal) = (self.domain.size(), self.facing);
        let middle = self.domain.centre() - normal * (0.5 * size.dot(normal).abs() + 0.1 * self.cell);
        let across = SQUARE * size.max_element() * DVec3::new(normal.z, normal.x, normal.y);
        let along = normal.cross(across);
        for (parity, (name, grey)) in (0..).zip(FLOOR_COLORS) {
            let span = -SQUARES / 2..SQUARES / 2;
            let squares = span.clone().flat_map(|u| span.clone().map(move |v| (u, v)));
            let corners = squares
                .filter(|(u, v)| (u + v) & 1 == parity)
                .flat_map(|(u, v)| [(u, v), (u + 1, v), (u + 1, v + 1), (u, v + 1)]);
            let place = |(u, v)| (middle + f64::from(u) * across + f64::from(v) * along).as_vec3().to_array();
            let positions: Vec<_> = corners.map(place).collect();
            let firsts = (0..positions.len() as u32).step_by(4);
            let triangles: Vec<_> = firsts.flat_map(|at| [[at, at + 1, at + 2], [at, at + 2, at + 3]]).collect();
            let normals = vec![normal.as_vec3().to_array(); positions.len()];
            xml.block("material", Some(name), &matte([grey; 3]))?;
            xml.mesh(
                name,
                &Surface { positions: &positions, normals: &normals, triangles: &triangles, is_turned: false },
            )?;
        }
        Ok(())
    }
}

/// The axis most against gravity, other than the flat one; without gravity, z or else y.
fn upward(gravity: DVec3, flat: Option<usize>) -> DVec3 {
    let axes = (0..3).filter(|&axis| Some(axis) != flat);
    let axis = axes.max_by(|&a, &b| gravity[a].abs().total_cmp(&gravity[b].abs())).unwrap_or(2);
    if gravity[axis] > 0.0 { -DVec3::AXES[axis] } else { DVec3::AXES[axis] }
}

fn mistake(key: &str, problem: &str) -> Error {
    Error::input(problem).within(format!("output.yafaray.{key}"))
}
