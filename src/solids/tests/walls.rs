use std::f64::consts::PI;

use glam::{DMat3, EulerRot, dvec3};

use super::*;
use crate::geometry::fixtures::scatter;
use crate::solids::wall_sampler::FLOOR;

#[test]
fn without_obstacles_all_neighbours_in_the_domain_are_linked() {
    let (grid, bodies) = staged([8, 1, 4], json!([]), None);
    let walls = Walls::sample(&grid, &bodies, 0.0);
    assert_consistent(&grid, &bodies, 0.0, &walls);
    assert_eq!(walls.links.iter().map(|links| links.count_ones()).sum::<u32>(), 2 * (7 * 4 + 8 * 3));
    assert!(
        walls.place.is_empty()
            && walls.advance(&grid, &bodies, (Span { start: 0.0, end: 1.0 }, 0.0), |_| false).is_none()
    );
}

#[test]
fn flow_along_any_planar_wall_has_no_divergence() {
    let slopes = [[0.0, 7.0, 0.0], [0.0, 45.0, 0.0], [20.0, 33.0, 10.0], [45.0, 35.26, 0.0], [-70.0, 5.0, 130.0]];
    for (size, slopes) in [([14; 3], &slopes[..]), ([24, 1, 24], &slopes[..2])] {
        for (&angles, thickness) in slopes.iter().flat_map(|angles| [50.0, 1.0, 0.25, 0.0].map(|one| (angles, one))) {
            let slab = block([-1e3, -1e3, -thickness], [1e3, 1e3, 0.0]);
            let square = lathe(&[[0.0, 0.0], [100.0, 0.0]], 4);
            let (shape, mesh) =
                if thickness > 0.0 { (slab, None) } else { (json!({ "mesh": {} }), Some(welded(&[&square]))) };
            let obstacle =
                json!({ "shape": shape, "rotate": angles, "pivot": [0, 0, 0], "translate": [7.1, 7.0, 7.3] });
            let (grid, bodies) = staged(size, json!([obstacle]), mesh);
            let walls = Walls::sample(&grid, &bodies, 0.0);
            assert_consistent(&grid, &bodies, 0.0, &walls);
            let [x, y, z] = angles.map(f64::to_radians);
            let flow = (DMat3::from_euler(EulerRot::ZYX, z, y, x) * dvec3(0.8, 0.6, 0.0)).as_vec3a();
            let flux = |cell: usize, axis: usize| {
                (walls.aperture(grid.above(cell, axis), axis) - walls.aperture(cell, axis)) * flow[axis]
            };
            let cells = walls.near.iter().map(|wall| wall.cell as usize).filter(|&cell| is_interior(&grid, cell));
            let errors: Vec<_> = cells.map(|cell| (0..3).map(|axis| flux(cell, axis)).sum::<f32>().abs()).collect();
            // Exact, but for the few faces that are closed because they are barely open.
            let (worst, inexact) =
                (errors.iter().copied().fold(0.0, f32::max), errors.iter().filter(|&&error| error > 1e-4).count());
            assert!(
                worst < 3.0 * FLOOR && inexact * 4 < errors.len(),
                "{angles:?} {thickness}: {worst}, {inexact} of {}",
                errors.len()
            );
        }
    }
}

#[test]
fn walls_on_centres_and_on_faces_hold_and_keep_their_volume() {
    for (offset, thickness) in [0.0, 0.5, 0.25].into_iter().flat_map(|at| [1.0, 0.5, 0.25, 2.0].map(|one| (at, one))) {
        let (min, max) = ([4.0 + offset; 3], [11.0 + offset, 10.5 + offset, 9.0 + offset]);
        let (grid, bodies) = staged([16; 3], json!([{ "shape": shell(min, max, thickness) }]), None);
        let walls = Walls::sample(&grid, &bodies, 0.0);
        assert_consistent(&grid, &bodies, 0.0, &walls);
        let volume = cavity_volume(&grid, &walls, DVec3::splat(7.0));
        assert!((volume / (7.0 * 6.5 * 5.0) - 1.0).abs() < 1e-5, "{offset} {thickness}: {volume}");
    }
}

#[test]
fn a_cavity_keeps_its_volume_wherever_it_is() {
    let profile =
        [[0.0, -8.25], [9.25, -8.25], [9.25, 8.25], [0.0, 8.25], [0.0, 8.0], [9.0, 8.0], [9.0, -8.0], [0.0, -8.0]];
    let cavities = [
        (json!({ "difference": [sphere([0.0; 3], 13.0), sphere([0.0; 3], 10.0)] }), None, 4000.0 / 3.0 * PI),
        (shell([-9.0, -8.0, -7.0], [9.0, 8.0, 7.0], 0.25), None, 18.0 * 16.0 * 14.0),
        (json!({ "mesh": {} }), Some(welded(&[&lathe(&profile, 48)])), 24.0 * (PI / 24.0).sin() * 81.0 * 16.0),
    ];
    for (shape, mesh, exact) in cavities {
        let obstacle = json!({
            "shape": shape,
            "translate": { "keys": [[0, [15, 15, 15]], [1, [16.3, 15.8, 15.4]]] },
            "rotate": { "keys": [[0, [0, 0, 0]], [1, [50, 90, 20]]] },
        });
        let (grid, bodies) = staged([32; 3], json!([obstacle]), mesh);
        let error =
            |time: f64| cavity_volume(&grid, &Walls::sample(&grid, &bodies, time), DVec3::splat(15.5)) / exact - 1.0;
        let errors: Vec<_> = (0..=12).map(|step| error(f64::from(step) / 12.0)).collect();
        println!("{:.3?}", errors.iter().map(|error| 100.0 * error).collect::<Vec<_>>());
        assert!(errors.iter().all(|error| error.abs() < 0.002), "{errors:?}");
    }
}

#[test]
fn a_thin_wall_leaves_no_cell_alone_and_none_on_both_sides() {
    for angles in scatter(4, 90.0) {
        let obstacle = json!({ "shape": { "mesh": {} }, "rotate": angles });
        let (grid, bodies) = staged([24; 3], json!([obstacle]), Some(vase(DVec3::splat(12.0), 7.0)));
        let walls = Walls::sample(&grid, &bodies, 0.0);
        assert_consistent(&grid, &bodies, 0.0, &walls);
        assert!(grid.cells().all(|cell| walls.links[cell] & link::ALL != 0));
        assert!(walls.near.iter().all(|wall| (wall.margin - 0.5 * wall.normal.abs().element_sum()).abs() < 1e-4));
        let total: f64 = grid.cells().map(|cell| f64::from(walls.volume(cell))).sum();
        assert!((total - grid.cell_count() as f64).abs() < 10.0, "{total}");
    }
}

#[test]
fn a_dam_flush_with_the_domain_holds_and_is_two_dimensional_in_a_flat_one() {
    for depth in [1, 6] {
        let dam = block([5.3, 0.0, 0.0], [9.7, depth as f64, 7.6]);
        let (grid, bodies) = staged([16, depth, 12], json!([{ "shape": dam }]), None);
        let walls = Walls::sample(&grid, &bodies, 0.0);
        assert_consistent(&grid, &bodies, 0.0, &walls);
        assert!(!flood(&grid, &walls, dvec3(1.0, 0.5, 1.0), |at| at.z < 7.6)[cell_at(&grid, dvec3(14.0, 0.5, 1.0))]);
        assert!(walls.near.iter().all(|wall| wall.normal.y == 0.0));
        let cut = cell_at(&grid, dvec3(5.5, 0.5, 1.5));
        assert!((walls.aperture(cut, 2) - 0.3).abs() < 1e-3 && walls.aperture(cut, 0) == 1.0);
        let volume = cavity_volume(&grid, &walls, dvec3(1.0, 0.5, 1.0)) / depth as f64;
        assert!((volume - (16.0 * 12.0 - 4.4 * 7.6)).abs() < 0.3, "{volume}");
    }
}

#[test]
fn a_channel_narrower_than_a_cell_is_open_by_its_width() {
    let banks =
        json!([{ "shape": block([-9.0; 3], [4.2, 20.0, 20.0]) }, { "shape": block([4.9, -9.0, -9.0], [20.0; 3]) }]);
    let (grid, bodies) = staged([10; 3], banks, None);
    let (walls, cell) = (Walls::sample(&grid, &bodies, 0.0), cell_at(&grid, DVec3::splat(4.5)));
    assert!((walls.aperture(cell, 2) - 0.7).abs() < 1e-4 && (walls.volume(cell) - 0.7).abs() < 1e-4);
    assert_eq!([3.5, 5.5].map(|x| walls.at(cell_at(&grid, dvec3(x, 4.5, 4.5))).unwrap().obstacle), [0, 1]);
}

#[test]
fn a_finer_grid_sees_the_same_obstacles() {
    let (grid, bodies) = staged([16, 1, 16], json!([{ "shape": sphere([8.0, 0.5, 8.0], 5.0) }]), None);
    let fine = Grid::dense(grid.size.map(|cells| 3 * cells), grid.origin, grid.dx / 3.0);
    let walls = Walls::sample(&fine, &bodies, 0.0);
    assert_consistent(&fine, &bodies, 0.0, &walls);
    let open = cavity_volume(&fine, &walls, DVec3::splat(0.5)) / 27.0;
    assert!((open / (256.0 - 25.0 * PI) - 1.0).abs() < 0.002, "{open}");
}
