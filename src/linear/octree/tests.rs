use glam::Vec3A;

use super::strips::set_lanes;
use super::*;
use crate::grid::PAD;
use crate::linear::lanes::{LANES, dot};
use crate::linear::poisson::Engine;
use crate::linear::tests::{OCTREE, closed_box, cube, random};

fn leaves(cells: usize, density: impl Fn(Vec3A) -> f32 + Sync) -> Leaves {
    let Engine::Octree(octree) = closed_box(&cube(cells), OCTREE, density).engine else { panic!("no octree") };
    octree.leaves
}

/// Each leaf's place in a vector, its level, and its centre in cells.
fn list(leaves: &Leaves) -> Vec<(usize, usize, Vec3A)> {
    let mut list = Vec::new();
    for (level, strips) in leaves.strips.iter().enumerate() {
        for (index, strip) in strips.list.iter().enumerate() {
            list.extend(set_lanes(strip.leaves).map(|lane| {
                let centre = strip.place(lane).map(|at| ((at - PAD) as f32 + 0.5) * (1 << level) as f32);
                (strips.first + index * LANES + lane, level, centre.into())
            }));
        }
    }
    list
}

/// A vector, and its product with the system.
fn multiply(leaves: &Leaves, value: impl Fn(usize, Vec3A) -> f32) -> [Vec<f32>; 2] {
    let [mut x, mut image] = [0; 2].map(|_| vec![0.0; leaves.vector_len()]);
    list(leaves).into_iter().for_each(|(node, _, centre)| x[node] = value(node, centre));
    leaves.system().apply(Pass::Product, &x, &x, &mut image);
    [x, image]
}

const BALL: Vec3A = Vec3A::new(0.4, 0.5, 0.55);

/// Around a ball, levels change along every axis, at edges and at corners.
fn around_a_ball() -> Leaves {
    leaves(64, |at| if at.distance(BALL) < 0.05 { 2.0 } else { 1.0 })
}

#[test]
fn leaves_fill_the_domain_and_grow_with_the_surface() {
    let [few, many] = [48, 96].map(|cells| list(&leaves(cells, |at| if at.z < 0.75 { 1000.0 } else { 1.2 })));
    assert_eq!(many.iter().map(|leaf| 1 << (3 * leaf.1)).sum::<usize>(), 96 * 96 * 96);
    assert!(many.len() < few.len() * 9 / 2 && many.len() < 96 * 96 * 12, "{} {}", few.len(), many.len());
}

#[test]
fn the_system_is_symmetric() {
    let leaves = around_a_ball();
    let [[x, of_x], [y, of_y]] = [0, 1].map(|seed| multiply(&leaves, |node, _| random(2 * node + seed) - 0.5));
    let (one, other) = (dot(&x, &of_y), dot(&y, &of_x));
    assert!((one - other).abs() < 1e-7 * dot(&x, &of_x), "{one} {other}");
}

#[test]
fn a_linear_pressure_drives_nothing_across_levels() {
    let (leaves, mut levels) = (around_a_ball(), [0; 8]);
    let images = [0, 1, 2].map(|axis| multiply(&leaves, |_, centre| centre[axis]));
    for (node, level, centre) in list(&leaves) {
        let (edge, net) = ((1 << level) as f32, Vec3A::from(images.each_ref().map(|[_, image]| image[node])));
        if centre.min_element() > edge && centre.max_element() < 64.0 - edge && centre.distance(64.0 * BALL) > 5.0 {
            assert!(net.length() < 1e-4 * edge * edge, "{centre}: {net}");
            levels[level] += 1;
        }
    }
    assert!(levels[..3].iter().all(|&count| count > 0), "{levels:?}");
}

#[test]
fn borrowed_coefficients_change_no_bit() {
    let grid = Grid { size: [42, 90, 12], ..cube(90) };
    let poisson = closed_box(&grid, OCTREE, |at| if at.y + at.z < 0.6 { 1000.0 } else { 1.2 });
    let Engine::Octree(octree) = &poisson.engine else { panic!("no octree") };
    let x: Vec<f32> = (0..grid.len()).map(random).collect();
    let [mut plain, mut borrowed] = [0; 2].map(|_| vec![0.0; grid.len()]);
    poisson.level.apply(Pass::Jacobi(0.5), &x, &x, &mut plain);
    octree.over(&poisson.level).apply(Pass::Jacobi(0.5), &x, &x, &mut borrowed);
    assert!(octree.models.windows(16).any(|rows| rows[0] == rows[15]), "no row borrows");
    assert!(plain == borrowed);
}
