//! Fields made by formula, and measures of their meshes. Cells are 1 m, and the domain starts at the origin.

mod films;
mod obstacles;
mod surfaces;

use std::collections::HashMap;

use glam::{DVec3, Vec3};
use serde_json::{Value, json};

use super::{FrameMesh, MeshOptions, Sheet, Side, build};
use crate::interface::{BAND, Label, LevelSet};
use crate::scene::Scene;
use crate::sim::{RegionInfo, Snapshot};
use crate::solids::{SceneBodies, Walls, link};

/// A region's number is its slot.
const AIR: Label = Label(1 << 31);
const WATER: Label = Label(1 << 22 | 1);
const OIL: Label = Label(2 << 22 | 2);

type Triangle = [DVec3; 3];

struct Shot {
    scene: Scene,
    bodies: SceneBodies,
    snapshot: Snapshot,
    options: MeshOptions,
}

impl Shot {
    fn new(size: [usize; 3], ambient: &str, obstacles: Value) -> Self {
        let shape = json!({"sphere": {"center": [0.5, 0.5, 0.5], "radius": 1}});
        let description = json!({
            "version": 1,
            "domain": {"min": [0, 0, 0], "max": size, "resolution": size.iter().max(), "ambient": ambient},
            "fluids": [{"material": "water", "shape": shape}, {"material": "olive_oil", "shape": shape}],
            "obstacles": obstacles,
        });
        let scene = Scene::from_text(&description.to_string(), ".").unwrap();
        let (grid, bodies) = (scene.grid(), SceneBodies::new(&scene).unwrap());
        let snapshot = Snapshot::blank(grid.clone(), Walls::sample(&grid, &bodies, 0.0));
        Self { options: MeshOptions::from(&scene.output), scene, bodies, snapshot }
    }

    fn open(size: [usize; 3]) -> Self {
        Self::new(size, "air", json!([]))
    }

    /// Ghosts and buried cells get values that would show if they were read.
    fn fill(mut self, mut value: impl FnMut(DVec3) -> (Label, f64)) -> Self {
        let Snapshot { grid, level_set, walls, regions, .. } = &mut self.snapshot;
        *level_set = LevelSet {
            label: vec![Label::new(200, false, 99); grid.len()].into(),
            distance: vec![f32::NAN; grid.len()].into(),
        };
        regions.clear();
        for cell in grid.cells().filter(|&cell| walls.links[cell] & link::IN_SOLID == 0) {
            let (label, distance) = value(grid.scene_point(grid.centre(cell)));
            (level_set.label[cell], level_set.distance[cell]) = (label, BAND.min(distance as f32));
            match regions.iter_mut().find(|region| region.label == label) {
                Some(region) => region.volume += 1.0,
                None => regions.push(RegionInfo {
                    label,
                    number: label.slot() as u32,
                    volume: 1.0,
                    ..RegionInfo::default()
                }),
            }
        }
        self
    }

    /// Water where `level` is negative, and air elsewhere.
    fn water(self, level: impl Fn(DVec3) -> f64) -> Self {
        self.fill(|point| (if level(point) < 0.0 { WATER } else { AIR }, level(point).abs()))
    }

    fn flowing(mut self, velocity: impl Fn(DVec3) -> Vec3) -> Self {
        let grid = self.snapshot.grid.clone();
        self.snapshot.velocity =
            grid.cells().map(|cell| (cell as u32, velocity(grid.scene_point(grid.centre(cell))))).collect();
        self
    }

    fn mesh(&self) -> FrameMesh {
        self.mesh_with(|_| ())
    }

    fn mesh_with(&self, change: impl FnOnce(&mut MeshOptions)) -> FrameMesh {
        let mut options = self.options.clone();
        change(&mut options);
        let mesh = build(&self.snapshot, &self.scene, &self.bodies, &options);
        for sheet in mesh.sheets.iter().chain(&mesh.obstacles) {
            assert!(!sheet.triangles.is_empty(), "{} is empty", sheet.name);
            assert!(
                sheet.positions.iter().chain(&sheet.velocities).flatten().all(|value| value.is_finite()),
                "{}",
                sheet.name
            );
            assert!(sheet.normals.iter().all(|&normal| Vec3::from(normal).is_normalized()), "{}", sheet.name);
        }
        mesh
    }
}

fn sheet<'a>(mesh: &'a FrameMesh, name: &str) -> &'a Sheet {
    let mut all = mesh.sheets.iter().chain(&mesh.obstacles);
    all.find(|sheet| sheet.name == name).unwrap_or_else(|| panic!("no {name} among {:?}", names(mesh)))
}

fn names(mesh: &FrameMesh) -> Vec<&str> {
    mesh.sheets.iter().chain(&mesh.obstacles).map(|sheet| sheet.name.as_str()).collect()
}

fn vectors(values: &[[f32; 3]]) -> impl Iterator<Item = DVec3> {
    values.iter().map(|&value| Vec3::from(value).as_dvec3())
}

fn triangles(sheet: &Sheet) -> impl Iterator<Item = Triangle> {
    sheet.triangles.iter().map(|triangle| triangle.map(|index| Vec3::from(sheet.positions[index as usize]).as_dvec3()))
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).reduce(f64::max).expect("there are values to measure")
}

/// The volume of what is on the chosen sides, which must be closed once equal positions are welded.
#[track_caller]
fn enclosed(mesh: &FrameMesh, is_chosen: impl Fn(&Side) -> bool) -> f64 {
    let (mut walked, mut volume) = (HashMap::new(), 0.0);
    for sheet in mesh.sheets.iter().filter(|sheet| is_chosen(&sheet.behind) != is_chosen(&sheet.front)) {
        let sign = if is_chosen(&sheet.behind) { 1 } else { -1 };
        for [a, b, c] in triangles(sheet) {
            volume += f64::from(sign) * a.dot(b.cross(c)) / 6.0;
            for edge in [[a, b], [b, c], [c, a]] {
                let [from, to] = edge.map(|end| (end + 0.0).to_array().map(f64::to_bits));
                *walked.entry((from.min(to), from.max(to))).or_insert(0) += sign * from.cmp(&to) as i32;
            }
        }
    }
    let open: Vec<_> = walked.iter().filter(|edge| *edge.1 != 0).map(|edge| edge.0.0.map(f64::from_bits)).collect();
    assert!(open.is_empty(), "{} open edges, one at {:?}", open.len(), open[0]);
    volume
}

#[track_caller]
fn volume(mesh: &FrameMesh, label: Label) -> f64 {
    enclosed(mesh, |side| side.region == Some(label.slot() as u32))
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value}, expected {expected} within a share of {share}");
}

/// Numbers from 0 to 1, by Knuth's linear congruence.
fn dice(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed;
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 40) as f64 / f64::from(1 << 24)
    }
}

/// White noise among the first few of six regions, with many levels exactly on centres and faces.
fn noise(seed: u64) -> impl FnMut(DVec3) -> (Label, f64) {
    let labels = [AIR, WATER, OIL, WATER.with_slot(3), AIR.with_slot(4), OIL.with_slot(5)];
    let mut roll = dice(seed);
    move |_| {
        (labels[(roll() * (2 + seed % 5) as f64) as usize], [0.0, 0.5, roll(), 3.5 * roll()][(4.0 * roll()) as usize])
    }
}

/// Under every option, each region with wall sheets closes up, and smoothing and resolution keep its volume.
fn assert_all_closed(shot: &Shot) {
    let raw = shot.mesh_with(|options| options.smoothing = 0.0);
    let (smooth, fine) = (shot.mesh(), shot.mesh_with(|options| options.resolution = 3));
    let filmed = shot.mesh_with(|options| options.film = crate::scene::FilmMode::All);
    let ambient = shot.snapshot.regions.iter().rev().filter(|region| region.label.material() == 0);
    let bare = ambient.max_by(|a, b| a.volume.total_cmp(&b.volume)).map(|region| region.label);
    for region in shot.snapshot.regions.iter().filter(|region| Some(region.label) != bare) {
        let before = volume(&raw, region.label);
        assert_near(volume(&smooth, region.label), before, 1e-3);
        assert_near(volume(&fine, region.label), before, 1e-2);
        assert!(volume(&filmed, region.label) < before);
    }
    assert!(enclosed(&smooth, |side| side.material == "water") > 0.0);
}
