//! How an interface divides a cube between cell centres that an obstacle cuts too.

use arrayvec::ArrayVec;
use glam::Vec3A;

use super::{Label, LevelSet};
use crate::grid::Stencil;
use crate::solids::{WalledGrid, link};

/// Kuhn's six, which share the diagonal from corner 0 to corner 7.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 1, 5, 7], [0, 2, 3, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 4, 6, 7]];

/// Whether a corner is in the domain and in no solid.
#[inline(always)]
pub fn is_open(links: u8) -> bool {
    links & link::ALL != 0 && links & link::IN_SOLID == 0
}

/// The corners of a cube that are cells of the domain, and those of them that are open.
#[inline]
pub fn corners(domain: &WalledGrid, cells: &[usize; 8]) -> [u8; 2] {
    let having = |test: fn(u8) -> bool| (0..8).fold(0, |bits, k| bits | u8::from(test(domain.links[cells[k]])) << k);
    [having(|links| links != 0), having(is_open)]
}

/// The volume that an open cell has in each of the cut cubes around it. It has ⅛ in each of the others.
pub fn allotment(domain: &WalledGrid, cell: usize) -> f32 {
    let is_cut = |&(base, home): &(usize, usize)| {
        let cells = domain.grid.cube(base);
        let [inner, open] = corners(domain, &cells);
        domain.visible_corners(&cells, home) & open != inner
    };
    let cubes = domain.grid.cube(domain.grid.behind(cell, [1; 3])).into_iter().zip((0..8).rev());
    0.125 + (domain.walls.volume(cell) - 1.0) / cubes.filter(is_cut).count().max(1) as f32
}

impl LevelSet {
    /// The share of the open part of a cube that one fluid fills, if another has the rest. The `visible` corners are open,
    /// and on one side of every wall; the level set and the wall are continued from them to the other `inner` ones.
    pub(super) fn share_at_wall(
        &self,
        domain: &WalledGrid,
        cells: &[usize; 8],
        [inner, visible]: [u8; 2],
        own: Label,
    ) -> f32 {
        let known = |k: usize| {
            let (cell, wall) = (cells[k], domain.walls.at(cells[k]));
            let sign = if self.label[cell].joins(own) { 1.0 } else { -1.0 };
            let phi = (sign * self.distance[cell], sign * self.gradient(domain, cell));
            (k, [phi, wall.map_or((2.0, Vec3A::ZERO), |wall| (wall.distance, wall.normal))])
        };
        let known: ArrayVec<_, 8> = (0..8).filter(|k| visible >> k & 1 != 0).map(known).collect();
        let at = |corner: usize| {
            let links = |k: usize| (k ^ corner).count_ones();
            let least = known.iter().map(|entry| links(entry.0)).min().unwrap_or(0);
            let nearest = known.iter().filter(|entry| links(entry.0) == least);
            let [phi, height] = [0, 1].map(|which| {
                let each = nearest.clone().map(|(k, planes)| {
                    planes[which].0 + planes[which].1.dot(Stencil::CORNERS[corner] - Stencil::CORNERS[*k])
                });
                each.sum::<f32>() / nearest.clone().count() as f32
            });
            [phi, if least > 0 { height.min(0.0) } else { height.max(1e-4) }]
        };
        // A side of the domain is a mirror.
        let mut mirrored = Stencil { cells: std::array::from_fn(|k| k), visible: 255, share: Vec3A::ZERO };
        mirrored.hide(inner);
        let values = mirrored.cells.map(at);
        let [filled, open] = TETRAHEDRA.iter().map(|corners| clipped(corners.map(|k| values[k]))).fold([0.0; 2], add);
        if open > 0.0 { filled / open } else { f32::from(values[0][0] > 0.0) }
    }
}

fn add(a: [f32; 2], b: [f32; 2]) -> [f32; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

/// From two linear functions at a tetrahedron's corners: its share where both are positive, and where the second is.
fn clipped(corners: [[f32; 2]; 4]) -> [f32; 2] {
    let mut sums = [0.0; 2];
    for_positive_parts(corners, 1, |part, size| {
        sums[1] += size;
        for_positive_parts(part, 0, |_, share| sums[0] += size * share);
    });
    sums
}

/// Divides the part of a tetrahedron where one function is positive into tetrahedra, each with its share of the whole.
#[inline]
fn for_positive_parts(mut corners: [[f32; 2]; 4], which: usize, mut visit: impl FnMut([[f32; 2]; 4], f32)) {
    corners.sort_unstable_by(|a, b| b[which].total_cmp(&a[which]));
    let cut = |from: usize, to: usize| {
        let (a, b) = (corners[from], corners[to]);
        let share = a[which] / (a[which] - b[which]);
        ([0, 1].map(|k| a[k] + share * (b[k] - a[k])), share)
    };
    let [a, b, c, _] = corners;
    match corners.iter().filter(|corner| corner[which] > 0.0).count() {
        0 => {}
        1 => {
            let [(ab, r), (ac, s), (ad, t)] = [1, 2, 3].map(|to| cut(0, to));
            visit([a, ab, ac, ad], r * s * t);
        }
        2 => {
            let [(ac, r), (ad, s), (bc, t), (bd, u)] = [cut(0, 2), cut(0, 3), cut(1, 2), cut(1, 3)];
            visit([a, ac, ad, b], r * s);
            visit([b, ac, ad, bc], (1.0 - r) * s * t);
            visit([b, ad, bc, bd], (1.0 - s) * t * u);
        }
        3 => {
            let [(ad, r), (bd, s), (cd, t)] = [0, 1, 2].map(|from| cut(from, 3));
            visit([a, b, c, ad], r);
            visit([b, c, ad, bd], (1.0 - r) * s);
            visit([c, ad, bd, cd], (1.0 - r) * (1.0 - s) * t);
        }
        _ => visit(corners, 1.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_planes_cut_a_cube_into_their_true_shares() {
        for (level, floor, filled) in [(0.5, 0.0, 0.125), (1.0, 0.3, 0.35), (1.5, 0.6, 0.35), (0.2, 0.9, 0.002)] {
            // x + y < level, and z > floor.
            let values = Stencil::CORNERS.map(|at| [level - at.x - at.y, at.z - floor]);
            let found = TETRAHEDRA.iter().map(|corners| clipped(corners.map(|k| values[k]))).fold([0.0; 2], add);
            assert!((found[0] / 6.0 - filled).abs() < 1e-5, "{found:?}");
            assert!((found[1] / 6.0 - (1.0 - floor)).abs() < 1e-5, "{found:?}");
        }
    }
}
