//! A material for each sheet.

use std::io;

use super::xml::{Setting, Value, Xml};
use crate::mesh::{Sheet, SheetKind, Side};
use crate::scene::{Appearance, Scene};

/// m. In a domain of this size, a liquid has its colour when seen through all of it.
const SMALL_SHOT: f64 = 0.07;

const WHITE: [f64; 3] = [1.0; 3];

/// What light meets on one side of a sheet.
#[derive(Clone, Copy)]
enum Medium {
    Clear([f64; 3]),
    Matte([f64; 3]),
    Glossy([f64; 3]),
    Metal([f64; 3]),
}

pub struct Shading<'a> {
    scene: &'a Scene,
    /// The length of path after which a clear medium has its colour.
    depth: f64,
}

impl<'a> Shading<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let grid = scene.grid();
        // Between a fixed length and one that grows with the shot. A 2-D slab shows its colour in its one cell.
        let usual = (grid.dx * f64::from(scene.domain.resolution) * SMALL_SHOT).sqrt();
        Self { scene, depth: if grid.dimensions() == 3 { usual } else { grid.dx } }
    }

    /// Tells whether the sheet must be turned over: YafaRay's Fresnel term needs normals toward the lower index.
    pub fn write_material(&self, xml: &mut Xml, sheet: &Sheet) -> io::Result<bool> {
        let behind = self.medium(&sheet.behind, sheet.kind == SheetKind::Obstacle);
        let front = self.medium(&sheet.front, sheet.kind == SheetKind::Wall);
        let is_turned = sheet.ior < 1.0;
        let ior = if is_turned { 1.0 / sheet.ior } else { sheet.ior };
        let settings = match if is_turned { [front, behind] } else { [behind, front] } {
            [Medium::Matte(color), _] | [_, Medium::Matte(color)] => matte(color).to_vec(),
            [Medium::Metal(color), _] | [_, Medium::Metal(color)] => metal(color).to_vec(),
            [Medium::Glossy(color), _] | [_, Medium::Glossy(color)] => glossy(color, ior),
            [Medium::Clear(behind), Medium::Clear(front)] => self.glass(ior, behind, front).to_vec(),
        };
        xml.block("material", Some(&sheet.name), &settings).map(|()| is_turned)
    }

    fn medium(&self, Side { material: name, .. }: &Side, is_solid: bool) -> Medium {
        if is_solid {
            return match self.scene.obstacles.iter().find(|obstacle| obstacle.name == *name) {
                Some(obstacle) if obstacle.ior.is_some() => Medium::Clear(obstacle.color),
                Some(obstacle) => Medium::Matte(obstacle.color),
                None => Medium::Clear(WHITE),
            };
        }
        // The camera stands in the ambient material, which has no outer surface.
        let tinted = self.scene.material(name).filter(|it| !it.is_gas() && *name != self.scene.domain.ambient);
        tinted.map_or(Medium::Clear(WHITE), |material| match material.appearance {
            Appearance::Clear => Medium::Clear(material.color),
            Appearance::Scattering => Medium::Glossy(material.color),
            Appearance::Metal => Medium::Metal(material.color),
        })
    }

    /// YafaRay absorbs only behind a surface. What lies in front tints the surface, by half of its colour at a crossing.
    fn glass(&self, ior: f64, behind: [f64; 3], front: [f64; 3]) -> [Setting<'static>; 7] {
        [
            ("type", Value::Text("glass")),
            ("IOR", Value::Number(ior)),
            ("absorption", Value::Color(behind)),
            ("absorption_dist", Value::Number(self.depth)),
            ("filter_color", Value::Color(front.map(f64::sqrt))),
            ("transmit_filter", Value::Number(1.0)),
            ("fake_shadows", Value::Switch(true)),
        ]
    }
}

pub fn matte(color: [f64; 3]) -> [Setting<'static>; 2] {
    [("type", Value::Text("shinydiffusemat")), ("color", Value::Color(color))]
}

fn glossy(color: [f64; 3], ior: f64) -> Vec<Setting<'static>> {
    let coat = [("specular_reflect", Value::Number(1.0)), ("fresnel_effect", Value::Switch(true))];
    matte(color).into_iter().chain(coat).chain([("IOR", Value::Number(ior))]).collect()
}

fn metal(color: [f64; 3]) -> [Setting<'static>; 3] {
    [
        ("type", Value::Text("shinydiffusemat")),
        ("specular_reflect", Value::Number(1.0)),
        ("mirror_color", Value::Color(color)),
    ]
}
