//! The points that carry strain through an elastic body. Unlike a field's, their strain is never blurred.

use std::f32::consts::SQRT_2;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::nodes::Nodes;
use super::tensor::{Tensor, share_left};
use crate::grid::kernel;
use crate::physics::{Duty, Layout};

/// Where a cell's grains start, from its centre: a tetrahedron, which is a square along any axis.
const SEEDS: [[f32; 3]; 4] = [[0.25, 0.25, 0.25], [0.25, -0.25, -0.25], [-0.25, 0.25, -0.25], [-0.25, -0.25, 0.25]];

/// The most grains of one cell.
const CROWD: usize = 3 * SEEDS.len();

/// A strain that no grid resolves. Beyond it every material flows at once, whatever its own limit.
const BREAKING_STRAIN: f32 = 50.0;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Grain {
    /// Lattice coordinates.
    pub position: Vec3,
    pub cell: u32,
    pub material: u32,
    /// G / dx² in the last step.
    pub modulus: f32,
    pub strain: Tensor,
    /// How far it has moved along a wall without slip since it touched it, in cells.
    pub slip: Vec3,
}

impl Grain {
    /// Over dx².
    #[inline(always)]
    pub fn stress(&self) -> Tensor {
        self.strain.deviator().scaled(2.0 * self.modulus)
    }

    /// Whether its cell is of its own material.
    #[inline(always)]
    pub fn is_at_home(&self, layout: &Layout) -> bool {
        layout.level_set.label[self.cell as usize].material() == self.material as usize
    }

    /// Bonds that form as a material sets are unstrained, so a rising modulus leaves the stress as it was.
    fn set_modulus(&mut self, modulus: f32) {
        if modulus > self.modulus {
            let share = self.modulus / modulus;
            (self.strain, self.slip) = (self.strain.scaled(share), self.slip * share);
        }
        self.modulus = modulus;
    }
}

/// The grains of one material in a cell, out of a list in order of cells.
pub fn grains_in(grains: &[Grain], cell: usize, material: usize) -> impl Iterator<Item = &Grain> {
    let from = &grains[grains.partition_point(|grain| (grain.cell as usize) < cell)..];
    from.iter().take_while(move |grain| grain.cell as usize == cell).filter(move |g| g.material as usize == material)
}

/// Drops the grains that have melted, strayed or crowded, fills the elastic `cells` that have none, and sorts all.
pub fn renew(grains: &mut Vec<Grain>, layout: &Layout, cells: &[u32], duty: &[Duty]) {
    let (space, labels) = (&layout.space, &layout.level_set.label);
    grains.par_sort_by_key(|grain| grain.cell);
    let (mut crowd, mut filled) = ((0, 0), Vec::new());
    grains.retain_mut(|grain| {
        grain.set_modulus(layout.constants.solids[grain.material as usize].modulus);
        if duty.get(grain.cell as usize) == Some(&Duty::Source) {
            (grain.strain, grain.slip) = Default::default();
        }
        crowd = (grain.cell, if crowd.0 == grain.cell { crowd.1 + 1 } else { 1 });
        if grain.modulus == 0.0 || crowd.1 > CROWD {
            return false;
        } else if grain.is_at_home(layout) {
            if filled.last() != Some(&grain.cell) {
                filled.push(grain.cell);
            }
            return true;
        }
        let around = space.stencil(space.spot(grain.position.into())).gather(labels);
        around.iter().any(|label| label.material() == grain.material as usize)
    });
    let empty = cells.par_iter().with_min_len(1024).filter(|cell| filled.binary_search(cell).is_err());
    let seeds: Vec<Grain> = empty.flat_map_iter(|&cell| seed(grains, layout, cell as usize)).collect();
    if !seeds.is_empty() {
        grains.extend(seeds);
        grains.par_sort_by_key(|grain| grain.cell);
    }
}

/// New grains take the mean strain of their neighbours. Without any, the present shape is the rest shape.
fn seed(grains: &[Grain], layout: &Layout, cell: usize) -> [Grain; 4] {
    let (space, material) = (&layout.space, layout.level_set.label[cell].material());
    let (mut sum, mut count) = (Tensor::default(), 0.0_f32);
    space.for_neighbours(cell, |next, _, _| {
        grains_in(grains, next, material).for_each(|grain| (sum, count) = (sum.plus(grain.strain), count + 1.0));
    });
    SEEDS.map(|offset| Grain {
        position: space.spot(space.grid.centre(cell) + Vec3A::from(offset)).point.into(),
        cell: cell as u32,
        material: material as u32,
        modulus: layout.modulus(cell),
        strain: sum.scaled(count.max(1.0).recip()),
        slip: Vec3::ZERO,
    })
}

kernel! {
    /// Strains grains at the rates in `nodes`, and lets what has yielded flow.
    pub fn deform(grains: &mut [Grain], layout: &Layout, nodes: &Nodes, dt: f32) {
        for grain in grains {
            let (spot, solid) = (layout.space.spot(grain.position.into()), layout.constants.solids[grain.material as usize]);
            let strain = grain.strain.deformed(nodes.velocity_gradient(&layout.space, spot, grain.material) * dt);
            let decay = solid.plastic_rate * dt / (1.0 + solid.plastic_rate * dt);
            let left = |size: f32| share_left(size, solid.yield_strain, decay).min(share_left(size, BREAKING_STRAIN, 1.0));
            grain.strain = strain.scaled(left(strain.deviator().size())).at_constant_volume();
            let sliding = Vec3::from(nodes.slip(spot.cell));
            let slip = if sliding == Vec3::ZERO { sliding } else { grain.slip + sliding * dt };
            // Half a cell from the wall, a slip s is a shear of 2 s, whose strain has the size √2 s.
            grain.slip = slip * left(SQRT_2 * slip.length());
        }
    }
}
