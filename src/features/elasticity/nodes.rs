//! Where elastic stress meets the grid: normal stress at the centres of cells, and shear on their edges.
//!
//! A node belongs to one material, and only its particles read and write it. So a stiff body is never strained at the
//! rate of a soft neighbour, and a free surface bears no shear.

use bytemuck::{Pod, Zeroable};
use glam::{Mat3A, Vec2, Vec3A, Vec4};
use rayon::prelude::*;

use super::strain_particle::StrainParticle;
use crate::grid::{Field, Grid, PAD, kernel, map_cells, store};
use crate::particles::MarkerParticles;
use crate::solids::{Location, WalledGrid};
use crate::state::{MaterialConstants, StepView};

/// The place of a cell's centre among its nodes. Before it come its low edges along x, y and z.
const CENTRE: usize = 3;

/// The owner of a node that bears no stress.
const NOBODY: u16 = u16::MAX;

/// One cell's nodes. They hold stresses over dx², or else rates of strain.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    /// xx, yy, zz, and the sum of weights.
    normal: Vec4,
    /// The stress that walls without slip put on the cell, or its speed along them; and the number of particles.
    anchor: Vec4,
    /// On each edge the stress and the sum of weights, or ∂u_a/∂b and ∂u_b/∂a.
    shear: [Vec2; 3],
    stiffening: f32,
    _padding: f32,
}

impl Node {
    /// Scales each stress by the least open share of its faces, since a sliver of a face has a sliver of mass.
    #[inline(always)]
    fn cut(mut self, domain: &WalledGrid, cell: usize) -> Self {
        if domain.walls.at(cell).is_some() {
            self.normal *=
                MaterialConstants::all_sides().map(|(axis, high)| domain.opening(cell, axis, high)).fold(1.0, f32::min);
            for (edge, shear) in self.shear.iter_mut().enumerate() {
                let (a, b) = across(edge);
                let faces = [(cell, a), (domain.grid.below(cell, b), a), (cell, b), (domain.grid.below(cell, a), b)];
                *shear *= faces.map(|(face, axis)| domain.walls.aperture(face, axis)).into_iter().fold(1.0, f32::min);
            }
        }
        self
    }
}

/// The axes a and b across an edge.
#[inline(always)]
fn across(edge: usize) -> (usize, usize) {
    ((edge + 1) % 3, (edge + 2) % 3)
}

#[derive(Default)]
pub struct Nodes {
    /// The elastic cells, in memory order.
    pub cells: Vec<u32>,
    /// A field: the material of each node.
    owners: Field<[u16; 4]>,
    /// A field, zero outside `cells`.
    values: Field<Node>,
}

impl Nodes {
    /// Finds the elastic cells and the owners of their nodes.
    pub fn lay_out(&mut self, view: &StepView) {
        let (domain, grid) = (&view.domain, &view.domain.grid);
        if self.owners.is_empty() {
            (self.owners, self.values) = (Field::new(grid, [NOBODY; 4]), Field::zeroed(grid));
        }
        for &cell in &self.cells {
            (self.owners[cell as usize], self.values[cell as usize]) = ([NOBODY; 4], Node::zeroed());
        }
        let is_elastic = |&cell: &usize| view.modulus(cell) > 0.0 && domain.is_live(cell);
        let in_plane = |z| grid.rows(z).flatten().filter(is_elastic).map(|cell| cell as u32).collect::<Vec<_>>();
        self.cells = grid.planes().map(in_plane).collect::<Vec<_>>().concat();
        let owners = map_cells(&self.cells, |cell| owners_of(view, cell));
        store(&mut self.owners, &self.cells, &owners, |owner, value| *owner = *value);
    }

    /// Sets each node to the mean stress of the particles around it, which must be in order of their cells.
    pub fn gather_stress(&mut self, view: &StepView, particles: &[StrainParticle]) {
        let (grid, owners): (&Grid, _) = (view.domain.grid, &self.owners);
        let start = |z: usize| particles.partition_point(|particle| (particle.cell as usize) < grid.plane(z).start);
        for colour in 0..3 {
            let planes = (PAD..PAD + grid.size[2]).into_par_iter().skip(colour).step_by(3);
            planes.zip(MarkerParticles::reach(grid, colour, &mut self.values)).for_each(|(z, values)| {
                splat_plane(view, owners, &particles[start(z)..start(z + 1)], grid.plane(z - 1).start, values);
            });
        }
        let mean = |sum: f32, weight: f32| if weight > 0.0 { sum / weight } else { 0.0 };
        store(&mut self.values, &self.cells, &self.cells, |node, &cell| {
            node.normal *= mean(1.0, node.normal.w);
            node.anchor *= mean(1.0, node.anchor.w);
            node.shear = node.shear.map(|sums| Vec2::X * mean(sums.x, sums.y));
            *node = node.cut(&view.domain, cell as usize);
        });
    }

    /// Sets the nodes to the rates at which the velocities on the faces strain them.
    pub fn measure_rates(&mut self, view: &StepView, faces: &[Field<f32>; 3]) {
        let rates = map_cells(&self.cells, |cell| self.rates(view, |face, axis| faces[axis][face], cell));
        store(&mut self.values, &self.cells, &rates, |node, value| *node = *value);
    }

    /// Sets the nodes to the stress that velocities on the faces would build up in `time`.
    pub fn foresee_stress(&mut self, view: &StepView, faces: &[Vec4], time: f32) {
        let stresses = map_cells(&self.cells, |cell| {
            let rates = self.rates(view, |face, axis| faces[face][axis], cell);
            let scale = |owner: u16| view.constants.solids.get(owner as usize).map_or(0.0, |s| s.modulus * time);
            let (own, owners) = (view.modulus(cell) * time, self.owners[cell]);
            let shear = std::array::from_fn(|edge| Vec2::X * scale(owners[edge]) * rates.shear[edge].element_sum());
            Node { normal: 2.0 * own * rates.normal, anchor: own * rates.anchor, shear, ..rates }
                .cut(&view.domain, cell)
        });
        store(&mut self.values, &self.cells, &stresses, |node, value| *node = *value);
    }

    fn rates(&self, view: &StepView, velocity: impl Fn(usize, usize) -> f32, cell: usize) -> Node {
        let (grid, owners) = (&view.domain.grid, self.owners[cell]);
        let mut rates = Node { stiffening: self.values[cell].stiffening, ..Node::zeroed() };
        for axis in 0..3 {
            let ((a, b), ends) = (across(axis), [cell, grid.above(cell, axis)]);
            if owners[axis] != NOBODY {
                let slope = |of: usize, along: usize| velocity(cell, of) - velocity(grid.below(cell, along), of);
                rates.shear[axis] = Vec2::new(slope(a, b), slope(b, a));
            }
            if view.domain.grid.is_flat(axis) {
                continue;
            } else if owners[CENTRE] != NOBODY {
                let [low, high] = ends.map(|face| if view.is_linked(face, axis) { velocity(face, axis) } else { 0.0 });
                rates.normal[axis] = high - low;
            }
            let mut slip = Vec2::ZERO;
            for face in ends {
                let friction = view.friction(face, axis);
                slip += friction.anchorage * Vec2::new(velocity(face, axis) - friction.velocity, 1.0);
            }
            rates.anchor[axis] = slip.x / slip.y.max(f32::MIN_POSITIVE);
        }
        rates
    }

    /// ∇·σ on a linked face, with the pull of walls.
    #[inline(always)]
    pub fn force(&self, view: &StepView, face: usize, axis: usize) -> f32 {
        let (grid, values) = (&view.domain.grid, &self.values);
        let (below, above) = (&values[grid.below(face, axis)], &values[face]);
        let mut force = above.normal[axis] - below.normal[axis];
        let (a, b) = across(axis);
        for (along, edge) in [(a, b), (b, a)] {
            force += values[grid.above(face, along)].shear[edge].x - above.shear[edge].x;
        }
        let anchor = 0.5 * (above.anchor[axis] + below.anchor[axis]);
        if anchor != 0.0 {
            force -= view.friction(face, axis).anchorage * anchor;
        }
        force
    }

    /// The most that any particle in a cell has stiffened.
    #[inline(always)]
    pub fn stiffening(&self, cell: usize) -> f32 {
        self.values[cell].stiffening.max(1.0)
    }

    /// The elastic cells that shear ties to the body in every plane. The others are bumps, free to slide off.
    pub fn firm_cells(&self, domain: &WalledGrid) -> Vec<u32> {
        let is_tied = |cell: usize, edge: usize| {
            let (a, b) = across(edge);
            let mut around =
                domain.grid.around_edge(domain.grid.above(domain.grid.above(cell, a), b), a, b).into_iter();
            domain.grid.is_flat(a) || domain.grid.is_flat(b) || around.any(|at| self.owners[at][edge] != NOBODY)
        };
        self.cells.par_iter().copied().filter(|&cell| (0..3).all(|edge| is_tied(cell as usize, edge))).collect()
    }

    pub fn bears_normal_stress(&self, cell: usize) -> bool {
        self.owners[cell][CENTRE] != NOBODY
    }

    /// ∇u at a particle, once the nodes hold rates.
    #[inline(always)]
    pub fn velocity_gradient(&self, domain: &WalledGrid, location: Location, material: u32) -> Mat3A {
        let (mut normal, mut shear) = (Vec4::ZERO, [Vec3A::ZERO; 3]);
        for_nodes(domain, &self.owners, location, material, |cell, node, weight| match node {
            CENTRE => normal += weight * self.values[cell].normal.with_w(1.0),
            edge => shear[edge] += weight * Vec3A::from((self.values[cell].shear[edge], 1.0)),
        });
        let (normal, [yz, zx, xy]) = (normal / normal.w.max(1e-9), shear.map(|sums| sums / sums.z.max(1e-9)));
        Mat3A::from_cols_array(&[normal.x, xy.y, zx.x, xy.x, normal.y, yz.y, zx.y, yz.x, normal.z])
    }

    /// How fast a cell slides along walls without slip, once the nodes hold rates.
    #[inline(always)]
    pub fn slip(&self, cell: usize) -> Vec3A {
        Vec3A::from_vec4(self.values[cell].anchor)
    }
}

/// A stress needs all of its faces. An edge between two materials goes to the softer, which does the straining.
fn owners_of(view: &StepView, cell: usize) -> [u16; 4] {
    let (domain, material) = (&view.domain, |cell: usize| view.level_set.label[cell].material() as u16);
    let mut owners = [NOBODY; 4];
    for (edge, owner) in owners.iter_mut().enumerate().take(CENTRE) {
        let (a, b) = across(edge);
        let around = domain.grid.around_edge(cell, a, b);
        let softer = |x: usize, y: usize| if view.modulus(y) < view.modulus(x) { y } else { x };
        let softest = around.into_iter().fold(cell, softer);
        if view.is_whole(cell, a, b) && view.modulus(softest) > 0.0 {
            *owner = material(softest);
        }
    }
    let is_known = |(axis, high)| domain.neighbour(cell, axis, high).is_some() || view.is_shut(cell, axis, high);
    if MaterialConstants::all_sides().all(is_known) {
        owners[CENTRE] = material(cell);
    }
    owners
}

/// Calls `visit(cell, node, weight)` for a material's nodes around a location, with trilinear weights.
#[inline(always)]
fn for_nodes(
    domain: &WalledGrid,
    owners: &[[u16; 4]],
    location: Location,
    material: u32,
    mut visit: impl FnMut(usize, usize, f32),
) {
    let mut offer = |cell: usize, node: usize, weight: f32| {
        if u32::from(owners[cell][node]) == material {
            visit(cell, node, weight);
        }
    };
    let stencil = domain.stencil(location);
    stencil.cells.into_iter().zip(stencil.weights()).for_each(|(cell, weight)| offer(cell, CENTRE, weight));
    let offset = (location.point - location.centre).to_array();
    for edge in 0..3 {
        let ((a, b), share) = (across(edge), offset[edge].abs());
        let beside = domain.neighbour(location.cell, edge, offset[edge] > 0.0).unwrap_or(location.cell);
        for (layer, weight) in [(location.cell, 1.0 - share), (beside, share)] {
            for (row, weight) in
                [(layer, weight * (0.5 - offset[a])), (domain.grid.above(layer, a), weight * (0.5 + offset[a]))]
            {
                offer(row, edge, weight * (0.5 - offset[b]));
                offer(domain.grid.above(row, b), edge, weight * (0.5 + offset[b]));
            }
        }
    }
}

kernel! {
    fn splat_plane(view: &StepView, owners: &[[u16; 4]], particles: &[StrainParticle], first: usize, values: &mut [Node]) {
        for particle in particles {
            let (location, stress) = (view.domain.location(particle.position.into()), particle.stress());
            let (normal, shear) = (stress.normal.extend(1.0), stress.shear.to_array());
            for_nodes(&view.domain, owners, location, particle.material, |cell, node, weight| match node {
                CENTRE => values[cell - first].normal += weight * normal,
                edge => values[cell - first].shear[edge] += weight * Vec2::new(shear[edge], 1.0),
            });
            if particle.is_at_home(view) && view.domain.is_live(location.cell) {
                let node = &mut values[location.cell - first];
                node.anchor += (particle.modulus * particle.slip).extend(1.0);
                node.stiffening = node.stiffening.max(particle.strain.stiffening());
            }
        }
    }
}
