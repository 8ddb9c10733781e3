//! Which tiles must be fine: those near interfaces, sheets, walls and sources, and those of fluid that is viscous or
//! carries attributes.

use std::collections::HashMap;

use foldhash::fast::FixedState;
use glam::{DVec3, Vec3A};
use rayon::prelude::*;

use crate::attributes::Layout;
use crate::droplets::has_outgrown;
use crate::forces::Viscosity;
use crate::geometry::{Bounds, Solid};
use crate::grid::{Grid, TILE, Tile, TileSet};
use crate::interface::{CLEAR_OF_SEAMS, Label};
use crate::scene::{Air, PressureSolver, Scene, Span};
use crate::solids::{AROUND_WALLS, Body, SceneBodies};
use crate::state::{Fluid, MaterialConstants, Step, StepView, World};

/// A smaller grid is dense unless the scene asks otherwise: its halo would be most of it.
const LEAST_CELLS: usize = 500_000;

/// A grid becomes sparse where that takes less than the first share of its values, and dense again above the second. A
/// value costs more on a sparse grid.
const SHARES: [f64; 2] = [0.3, 0.4];

/// Cells that are fine around an interface's path through a step. The volume correction compares what has arrived with what
/// is there up to this far out.
const AROUND_INTERFACES: f32 = 7.5;

/// Cells that are fine around a sheet: its envelope, and room to become a region.
const AROUND_SHEETS: f32 = CLEAR_OF_SEAMS + 2.0;

/// A new layout follows what moves for this many steps, and adds some cells, so that it lasts.
const STEPS_AHEAD: f32 = 5.0;
const SLACK: f32 = 1.5;

/// A layout gives way to one that has less than this share of its tiles.
const WASTE: f64 = 0.75;

impl Scene {
    /// Whether its grid may have coarse tiles. Heat, reactions, elasticity and one-way air need every cell.
    pub(crate) fn may_be_sparse(&self) -> bool {
        let grid = self.grid();
        let is_elastic =
            |time| self.materials_over(Span::instant(time)).iter().any(|material| material.elasticity > 0.0);
        let is_wanted = match self.solver.pressure {
            PressureSolver::Auto => grid.cell_count() >= LEAST_CELLS,
            PressureSolver::Uniform => false,
            PressureSolver::Octree => true,
        };
        is_wanted
            && grid.dimensions() == 3
            && !(self.has_fire() || !self.reactions.is_empty() || self.domain.air == Air::OneWay)
            && !self.stiffest_times().any(is_elastic)
    }

    /// The tiles that are fine at frame 0, or none if all are. Only the shapes are asked.
    pub(crate) fn first_fine_tiles(&self, bodies: &SceneBodies) -> Option<TileSet> {
        let grid = self.may_be_sparse().then(|| self.grid())?;
        let (mut tiles, margin) = (TileSet::none(&grid), self.fine_margin());
        let layout = Some(Layout::of(self)).filter(|layout| !layout.groups.is_empty());
        let carries = |name: &str| {
            let is_gas = self.material(name).is_none_or(|material| material.is_gas());
            layout.as_ref().is_some_and(|layout| layout.carries(Label::new(self.material_index(name), is_gas, 0)))
        };
        if carries(&self.domain.ambient) {
            return None;
        }
        if let Some((sea, waves)) = self.sea.as_ref().zip(self.waves()) {
            let [low, high] = grid.bounds().map(|corner| grid.scene_point(corner));
            let bottom = if carries(&sea.material) { low.z } else { sea.level - waves.reach() };
            add_bounds(
                &mut tiles,
                &grid,
                Bounds { min: low.with_z(bottom), max: high.with_z(sea.level + waves.reach()) },
                margin,
            );
        }
        for (entry, body) in self.fluids.iter().zip(&bodies.fluids) {
            if carries(&entry.material) {
                add_bounds(&mut tiles, &grid, body.at(0.0).shape.bounds(), margin);
            } else {
                add_surface(&mut tiles, &grid, &body.at(0.0), margin);
            }
        }
        self.fine_tiles_with_bodies(tiles, bodies, 0.0)
    }

    /// How many cells a new layout has fine around an interface.
    pub(super) fn fine_margin(&self) -> f32 {
        margin(self) + SLACK
    }

    /// Some tiles and those that the bodies need at a time, or none if all are to be fine.
    pub(super) fn fine_tiles_with_bodies(
        &self,
        mut tiles: TileSet,
        bodies: &SceneBodies,
        time: f64,
    ) -> Option<TileSet> {
        let grid = self.grid();
        add_surface(&mut tiles, &grid, &bodies.obstacles_at(time), AROUND_WALLS + 3.0);
        for body in bodies.inflows.iter().chain(&bodies.outflows) {
            add_bounds(&mut tiles, &grid, body.at(time).shape.bounds(), self.fine_margin());
        }
        self.worthwhile(&grid, tiles, SHARES[0])
    }

    fn worthwhile(&self, grid: &Grid, mut tiles: TileSet, share: f64) -> Option<TileSet> {
        if tiles.count() == 0 {
            tiles.add([0; 3]);
        }
        let (len, dense) = (tiles.field_len(), grid.padded().iter().product::<usize>());
        let pays = self.solver.pressure == PressureSolver::Octree || (len as f64) < share * dense as f64;
        (pays && len <= u32::MAX as usize).then_some(tiles)
    }
}

fn margin(scene: &Scene) -> f32 {
    AROUND_INTERFACES.max(scene.solver.band_layers() as f32 + 1.0)
}

fn add_bounds(tiles: &mut TileSet, grid: &Grid, bounds: Bounds, margin: f32) {
    if !bounds.is_empty() {
        tiles.add_box(grid.lattice_point(bounds.min) - margin, grid.lattice_point(bounds.max) + margin);
    }
}

/// Adds the tiles within `margin` of a surface, along every axis at least.
fn add_surface(tiles: &mut TileSet, grid: &Grid, solid: &Solid, margin: f32) {
    let mut candidates = TileSet::none(grid);
    add_bounds(&mut candidates, grid, solid.shape.bounds(), margin);
    let reach = (f64::from(margin) + DVec3::splat(0.5 * TILE as f64).length()) * grid.dx;
    let is_near = |&tile: &[usize; 3]| solid.may_be_near(grid.scene_point(grid.tile_box(tile).centre()), reach);
    let near: Vec<_> = candidates.iter().collect::<Vec<_>>().into_par_iter().filter(is_near).collect();
    // That bound also counts faces along the domain's sides, such as a pool's, which bound nothing.
    let boxes = near.par_iter().map(|&tile| grid.tile_box(tile)).map(|tile| (tile.centre(), 0.5 * tile.widths()));
    let crossed: Vec<_> = boxes.filter(|&(centre, half)| is_crossed(grid, solid, centre, half)).collect();
    let mut around = TileSet::none(grid);
    crossed.into_iter().for_each(|(centre, half)| around.add_box(centre - half - margin, centre + half + margin));
    near.into_iter().filter(|&tile| around.contains(tile)).for_each(|tile| tiles.add(tile));
}

/// Whether a surface passes through a box of the lattice, or within a cell of it. The box is halved until it is small, as
/// the search for the nearest face can miss a small one from afar.
fn is_crossed(grid: &Grid, solid: &Solid, centre: Vec3A, half: Vec3A) -> bool {
    let (point, reach) = (grid.scene_point(centre), f64::from(half.length() + 1.0) * grid.dx);
    if half.max_element() <= 1.0 {
        return solid.nearest(point, reach).is_some();
    }
    let shift = 0.5 * half * Vec3A::AXES[half.max_position()];
    solid.may_be_near(point, reach)
        && [centre - shift, centre + shift].into_iter().any(|centre| is_crossed(grid, solid, centre, half - shift))
}

/// What the choice of tiles depends on.
pub struct Refinement<'a> {
    pub world: &'a World,
    pub step: &'a Step,
    pub fluid: &'a Fluid,
    pub viscosity: &'a Viscosity,
    pub layout: Option<&'a Layout>,
    pub at_walls: TileSet,
    /// The last step's, which is negative where liquid hangs from a wall.
    pub pressure: &'a [f32],
}

impl Refinement<'_> {
    /// The grid that the step needs, unless the present one will do.
    pub fn new_grid(&self) -> Option<Grid> {
        let World { grid, scene, .. } = self.world;
        let [needed, wanted] = self.tiles();
        let suits = |tiles: &TileSet| tiles.includes(&needed) && wanted.count() as f64 >= WASTE * tiles.count() as f64;
        if grid.fine_tiles().is_some_and(suits) {
            return None;
        }
        let tiles = scene.worthwhile(grid, wanted, SHARES[usize::from(grid.is_sparse())]);
        (tiles.as_ref() != grid.fine_tiles()).then(|| grid.with_fine_tiles(tiles))
    }

    /// Those that must be fine, and the same with slack.
    fn tiles(&self) -> [TileSet; 2] {
        let Self { world: World { grid, scene, bodies, .. }, step, fluid, .. } = *self;
        let (margin, mut still) = (margin(scene), self.at_walls.clone());
        self.add_whole_fluids(&mut still);
        for tile in self.leaving_tiles() {
            let reach = 0.5 * TILE as f32 + CLEAR_OF_SEAMS;
            still.add_box(tile.centre() - reach, tile.centre() + reach);
        }

        let mut paths = Vec::new();
        let (view, dt) = (StepView::new(self.world, step, &fluid.interface), step.dt.max(step.force_dt));
        let interfaces = view.band.cells[0].par_iter().map(|&cell| cell as usize);
        let moving = interfaces.map(|cell| (grid.centre(cell), fluid.flow.surface(&view, cell) * dt));
        paths.extend(paths_by_tile(grid, moving).into_iter().map(|path| (path, margin)));
        let sheets = fluid.sheets.par_iter().map(|it| (it.point(), Vec3A::from(it.velocity) * dt));
        paths.extend(paths_by_tile(grid, sheets).into_iter().map(|path| (path, AROUND_SHEETS)));
        for droplet in fluid.droplets.iter().filter(|droplet| has_outgrown(grid, droplet)) {
            let path = Path::of(droplet.position.into(), Vec3A::from(droplet.velocity) * dt);
            paths.push((path, margin + droplet.radius(grid)));
        }
        let movers = bodies
            .obstacles
            .iter()
            .filter(|body| body.flight().is_some() || body.moves_between(step.span.start, step.span.end));
        for bounds in movers.chain(&bodies.inflows).chain(&bodies.outflows).flat_map(|body| swept(body, step)) {
            let points = [bounds.min, bounds.max].map(|corner| grid.lattice_point(corner));
            paths.push((Path { points, moves: [Vec3A::ZERO; 2] }, margin + step.travel));
        }
        let around = |steps: f32, slack: f32| {
            let mut tiles = still.clone();
            paths.iter().for_each(|(path, margin)| tiles.add_around(path.swept(steps), margin + slack));
            tiles
        };
        let needed_steps = if step.dt > 0.0 { 1.0 } else { 0.0 };
        rayon::join(|| around(needed_steps, 0.0), || around(STEPS_AHEAD, SLACK)).into()
    }

    /// The cell or the node that stands for a tile.
    fn middle(&self, tile: [usize; 3]) -> usize {
        let grid = &self.world.grid;
        if grid.is_fine_tile(tile) { grid.index(grid.tile_box(tile).middle()) } else { grid.node(tile) }
    }

    fn label(&self, tile: [usize; 3]) -> Option<Label> {
        let cell = self.middle(tile);
        (!self.world.domain().is_in_solid(cell)).then(|| self.fluid.interface.level_set.label[cell])
    }

    fn add_whole_fluids(&self, tiles: &mut TileSet) {
        let is_whole =
            |label| self.viscosity.of(label) > 0.0 || self.layout.is_some_and(|layout| layout.carries(label));
        if self.viscosity.is_needed() || self.layout.is_some() {
            let all = Tile { spans: self.world.grid.tile_counts().map(|count| 0..count) }.cells();
            all.filter(|&tile| self.label(tile).is_some_and(is_whole)).for_each(|tile| tiles.add(tile));
        }
    }

    /// The tiles at the domain's sides where an interface may appear: fluid that can leave by an open one, and liquid that
    /// hangs from a closed one in vacuum.
    fn leaving_tiles(&self) -> impl Iterator<Item = Tile> {
        let World { grid, constants, .. } = self.world;
        let is_in_vacuum = constants.density(constants.kinds[0]) == 0.0;
        let sides =
            MaterialConstants::all_sides().filter(move |&(axis, high)| is_in_vacuum || constants.is_open(axis, high));
        let tiles = sides.flat_map(move |(axis, high)| {
            grid.tiles_at_side(axis, high).filter(move |&tile| {
                // Pressure is known at the tile's middle, which is deeper than the side by half a tile.
                let hangs = |label: Label| {
                    let head = constants.density(label) * self.step.gravity().length() * self.step.force_dt;
                    Some(self.pressure[self.middle(tile)]).is_some_and(|it| it != 0.0 && it < 0.5 * TILE as f32 * head)
                };
                self.label(tile)
                    .is_some_and(|label| label.material() != 0 && (constants.is_open(axis, high) || hangs(label)))
            })
        });
        tiles.map(|tile| grid.tile_box(tile))
    }
}

/// Boxes around a body's way through a step, and around where it is once it has jumped.
fn swept(body: &Body, step: &Step) -> impl Iterator<Item = Bounds> {
    let (way, at) = (Span { end: step.arrival, ..step.span }, |time: f64| body.at(time).shape.bounds());
    let shares = if body.moves_between(way.start, way.end) { &[0.0, 0.25, 0.5, 0.75][..] } else { &[] };
    let on_way = shares.iter().map(|&share| at(way.at(share))).fold(at(way.end), Bounds::union);
    [on_way, at(step.span.end)].into_iter().filter(|bounds| !bounds.is_empty())
}

/// A box around some points, and one around their moves in a step.
#[derive(Clone, Copy)]
struct Path {
    points: [Vec3A; 2],
    moves: [Vec3A; 2],
}

impl Path {
    fn of(point: Vec3A, moved: Vec3A) -> Self {
        Self { points: [point; 2], moves: [moved; 2] }
    }

    fn join(&mut self, other: &Self) {
        let hull = |a: [Vec3A; 2], b: [Vec3A; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        (self.points, self.moves) = (hull(self.points, other.points), hull(self.moves, other.moves));
    }

    /// Steps after the first count for a tile at most, as fast spray would claim much that it never passes.
    fn swept(&self, steps: f32) -> [Vec3A; 2] {
        let reach = |moved: Vec3A| {
            let moved = moved.max(Vec3A::ZERO);
            (moved * steps).min(moved + TILE as f32)
        };
        [self.points[0] - reach(-self.moves[0]), self.points[1] + reach(self.moves[1])]
    }
}

/// The paths of points with their moves, each of the points in one tile.
fn paths_by_tile(grid: &Grid, points: impl IndexedParallelIterator<Item = (Vec3A, Vec3A)>) -> Vec<Path> {
    let corner = grid.bounds()[0];
    let paths = points.chunks(4096).map(|points| {
        let tile = |point: Vec3A| ((point - corner) / TILE as f32).as_uvec3();
        let mut paths = HashMap::<_, Path, FixedState>::default();
        for run in points.chunk_by(|a, b| tile(a.0) == tile(b.0)) {
            let path = paths.entry(tile(run[0].0)).or_insert(Path::of(run[0].0, run[0].1));
            run.iter().for_each(|&(point, moved)| path.join(&Path::of(point, moved)));
        }
        paths
    });
    paths.flat_map_iter(HashMap::into_values).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// Of a tank of 12 x 12 x 66 tiles.
    fn first_tiles(fluid: Value, obstacles: Value) -> TileSet {
        let scene = json!({
            "version": 1,
            "domain": { "min": [0, 0, 0], "max": [0.96, 0.96, 5.28], "resolution": 528 },
            "fluids": [{ "material": "water", "shape": fluid }],
            "obstacles": obstacles,
        });
        let scene = Scene::from_text(&scene.to_string(), ".").unwrap();
        scene.first_fine_tiles(&SceneBodies::new(&scene).unwrap()).expect("a sparse grid")
    }

    fn slab(beyond: f64, top: f64) -> Value {
        json!({ "box": { "min": [-beyond, -beyond, -beyond], "max": [0.96 + beyond, 0.96 + beyond, top] } })
    }

    #[test]
    fn faces_along_the_sides_need_no_fine_tiles() {
        let tiles = |beyond| first_tiles(slab(beyond, 4.8), json!([{ "shape": slab(beyond, 2.0) }]));
        let far = tiles(5.0);
        assert_eq!(far.count(), 12 * 12 * (4 + 2));
        for near in [0.0, 0.04].map(tiles) {
            // The two tops are between the layers 24 and 25, and 59 and 60.
            let strays = near.iter().filter(|[.., z]| !(23..27).contains(z) && !(57..63).contains(z));
            assert!(near.includes(&far) && strays.count() == 0);
        }
    }

    #[test]
    fn a_small_hollow_beside_such_a_face_has_fine_tiles() {
        let hollow = json!({ "sphere": { "center": [0.05, 0.44, 2.04], "radius": 0.012 } });
        let tiles = first_tiles(json!({ "difference": [slab(0.0, 4.8), hollow] }), json!([]));
        assert!([[0, 5, 25], [1, 5, 25], [0, 4, 24]].into_iter().all(|tile| tiles.contains(tile)));
        assert!(!tiles.contains([0, 5, 35]));
    }
}
