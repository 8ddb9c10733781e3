//! A whole scene for YafaRay 3.5, which reads no mesh files: materials, meshes, camera and lights in one XML file.

mod shading;
mod studio;
mod xml;

use std::io::{self, Write};

use glam::Vec3;

use super::Frame;
use crate::sim::Snapshot;
use shading::Shading;
use studio::Studio;
use xml::{Surface, Value, Xml};

/// Reflections and refractions along a ray: enough for a glass, two liquids and a few bubbles.
const RAY_DEPTH: u32 = 16;
/// Cells that a ray skips after a surface. It is far less than the gap of a film.
const RAY_START: f64 = 0.002;

pub fn write_scene(out: &mut dyn Write, Frame { scene, snapshot, mesh, .. }: &Frame) -> io::Result<()> {
    let studio = Studio::new(scene, snapshot.statistics.time).map_err(io::Error::other)?;
    let (shading, mut xml) = (Shading::new(scene), Xml::open(out, snapshot.grid.dx)?);
    for sheet in mesh.sheets.iter().chain(&mesh.obstacles) {
        let is_turned = shading.write_material(&mut xml, sheet)?;
        let (positions, normals, triangles) = (&sheet.positions, &sheet.normals, &sheet.triangles);
        xml.mesh(&sheet.name, &Surface { positions, normals, triangles, is_turned })?;
    }
    write_whitewater(&mut xml, snapshot)?;
    studio.write(&mut xml)?;

    let settings = &scene.output.yafaray;
    let integrator = [
        ("type", Value::Text("directlighting")),
        ("raydepth", Value::Whole(RAY_DEPTH)),
        ("transpShad", Value::Switch(true)),
        ("shadowDepth", Value::Whole(RAY_DEPTH)),
    ];
    xml.block("integrator", Some("surfaces"), &integrator)?;
    xml.block("integrator", Some("volumes"), &[("type", Value::Text("none"))])?;
    // YafaRay's own distances are fixed, and suit a scene of some metres. Ours also clear the rounding of positions.
    let start = (RAY_START * snapshot.grid.dx).max(8.0 * f64::from(f32::EPSILON) * studio.reach());
    let render = [
        ("camera_name", Value::Text("camera")),
        ("integrator_name", Value::Text("surfaces")),
        ("volintegrator_name", Value::Text("volumes")),
        ("background_name", Value::Text("sky")),
        ("width", Value::Whole(settings.size[0])),
        ("height", Value::Whole(settings.size[1])),
        ("AA_minsamples", Value::Whole(settings.samples)),
        ("filter_type", Value::Text("gauss")),
        ("color_space", Value::Text("sRGB")),
        ("adv_auto_min_raydist_enabled", Value::Switch(false)),
        ("adv_min_raydist_value", Value::Number(start)),
        ("adv_auto_shadow_bias_enabled", Value::Switch(false)),
        ("adv_shadow_bias_value", Value::Number(10.0 * start)),
    ];
    xml.block("render", None, &render)?;
    xml.close()
}

/// A white octahedron for each particle.
fn write_whitewater(xml: &mut Xml, Snapshot { grid, whitewater, .. }: &Snapshot) -> io::Result<()> {
    const CORNERS: [Vec3; 6] = [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z];
    const FACES: [[u32; 3]; 8] =
        [[0, 2, 4], [2, 1, 4], [1, 3, 4], [3, 0, 4], [2, 0, 5], [1, 2, 5], [3, 1, 5], [0, 3, 5]];
    if whitewater.is_empty() {
        return Ok(());
    }
    let (mut positions, mut normals, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    for fleck in whitewater {
        triangles.extend(FACES.map(|face| face.map(|corner| positions.len() as u32 + corner)));
        let place = |corner: Vec3| grid.scene_point((fleck.position + fleck.radius * corner).into()).as_vec3();
        positions.extend(CORNERS.map(|corner| place(corner).to_array()));
        normals.extend(CORNERS.map(<[f32; 3]>::from));
    }
    xml.block("material", Some("whitewater"), &shading::matte([0.9; 3]))?;
    xml.mesh(
        "whitewater",
        &Surface { positions: &positions, normals: &normals, triangles: &triangles, is_turned: false },
    )
}
