use std::f64::consts::{FRAC_PI_2, PI};

use glam::{DAffine3, DMat4, DQuat, dvec3};

use super::*;
use crate::geometry::fixtures::{ball, cube};

fn body(obstacle: Value) -> Body {
    staged([40; 3], json!([obstacle]), None).1.obstacles.remove(0)
}

fn rows(transform: DAffine3) -> [f64; 16] {
    DMat4::from(transform).transpose().to_cols_array()
}

#[track_caller]
fn assert_near(found: DVec3, expected: DVec3) {
    assert!(found.distance(expected) < 1e-3, "{found}, expected {expected}");
}

fn centre(posed: &Posed) -> DVec3 {
    posed.shape.bounds().centre()
}

#[test]
fn a_shape_is_scaled_then_turned_about_x_y_z_then_moved() {
    let mut obstacle = json!({
        "shape": block([1.0, 0.0, 0.0], [2.0, 2.0, 3.0]),
        "scale": [-2, 1, 1], "rotate": [90, 0, 90], "translate": [10, 10, 10], "pivot": [0, 0, 0],
    });
    let [min, max] = body(obstacle.clone()).at(0.0).bounds();
    assert_near(min, dvec3(10.0, 6.0, 10.0));
    assert_near(max, dvec3(13.0, 8.0, 12.0));
    obstacle.as_object_mut().unwrap().remove("pivot");
    assert_near(centre(&body(obstacle).at(0.0)), dvec3(11.5, 11.0, 11.5));
}

#[test]
fn velocity_is_that_of_the_surface() {
    let spinner = body(json!({
        "shape": sphere([20.0; 3], 5.0),
        "rotate": { "keys": [[0, [0, 0, 0]], [1, [0, 0, 180]]] },
        "scale": { "keys": [[0, [1, 1, 1]], [1, [2, 2, 2]]] },
        "translate": { "keys": [[0, [0, 0, 0]], [1, [0, 0, 3]]] },
    }));
    let expected = dvec3(5.0, 7.5 * PI, 3.0);
    assert_near(spinner.at(0.5).velocity(dvec3(27.5, 20.0, 21.5)), expected);
    assert!((1.0..2.0).contains(&(top_speed(&spinner, 0.4, 0.5) / expected.length())));
    assert!(
        spinner.moves_between(0.9, 1.1) && !spinner.moves_between(1.0, 2.0) && top_speed(&spinner, 1.0, 2.0) == 0.0
    );
}

#[test]
fn top_speed_sees_a_brief_jerk_but_not_what_is_far_outside() {
    let keys = json!([[0.5, [0, 0, 0]], [0.504, [0.2, 0, 0]], [0.508, [0, 0, 0]]]);
    let jerk = body(json!({ "shape": sphere([20.0; 3], 5.0), "translate": { "keys": keys } }));
    assert!((top_speed(&jerk, 0.0, 1.0) - 50.0).abs() < 1e-3);
    let seesaw =
        body(json!({ "shape": block([-1e4; 3], [1e4; 3]), "rotate": { "keys": [[0, [0, 0, 0]], [1, [0, 1, 0]]] } }));
    assert!(top_speed(&seesaw, 0.0, 1.0) < 1.0);
}

#[test]
fn matrices_turn_without_shrinking_mirrored_or_not() {
    for scale in [dvec3(1.0, 2.0, 3.0), dvec3(1.0, -2.0, 3.0)] {
        let pose = |share: f64| {
            let turn = DQuat::from_rotation_z(1.8 * FRAC_PI_2 * share) * DQuat::from_rotation_x(0.3);
            DAffine3::from_scale_rotation_translation(scale * (1.0 + share), turn, DVec3::X * 8.0 * share)
        };
        let keys = json!([[0, rows(pose(0.0))], [1, rows(pose(1.0))]]);
        let turner = body(json!({ "shape": sphere([1.0, 2.0, 3.0], 1.0), "transform": { "keys": keys } }));
        for time in [0.0, 0.3, 1.0] {
            assert_near(centre(&turner.at(time)), pose(time).transform_point3(dvec3(1.0, 2.0, 3.0)));
        }
    }
}

#[test]
fn a_body_scaled_to_nothing_is_not_there() {
    let obstacle = json!({ "shape": sphere([8.0; 3], 3.0), "scale": { "keys": [[0, [-1, -1, -1]], [2, [1, 1, 1]]] } });
    let (grid, bodies) = staged([16; 3], json!([obstacle]), None);
    let walls = Walls::sample(&grid, &bodies, 1.0);
    assert!(walls.near.is_empty() && top_speed(&bodies.obstacles[0], 0.9, 1.1) < 6.0);
    assert!(
        walls.advance(&grid, &bodies, (Span { start: 1.0, end: 1.2 }, 0.0), |_| false).unwrap().0
            == Walls::sample(&grid, &bodies, 1.2)
    );
}

#[test]
fn handed_in_vertices_move_within_the_frame_and_only_then() {
    let tower = |height: f64| welded(&[&cube([10.0; 3], [20.0, 20.0, height])]);
    let (_, mut bodies) = staged([40; 3], json!([{ "shape": { "mesh": {} } }]), Some(tower(20.0)));
    bodies.set_mesh(Role::Obstacle, 0, 3.0, 3.5, tower(24.0)).unwrap();
    let body = &bodies.obstacles[0];
    assert!(!body.moves_between(0.0, 3.0) && top_speed(body, 3.0, 3.5) == 8.0);
    assert_near(body.at(3.25).bounds()[1], dvec3(20.0, 20.0, 22.0));
    assert_near(body.at(3.25).velocity(dvec3(15.0, 15.0, 23.0)), DVec3::Z * 8.0);
    assert_near(body.at(3.5).velocity(dvec3(21.0, 15.0, 17.0)), DVec3::Z * 4.0);
    assert_near(body.at(3.6).velocity(dvec3(15.0, 15.0, 25.0)), DVec3::ZERO);
}

#[test]
fn a_mesh_of_another_topology_still_travels_there() {
    let globe = |rings: usize, x: f64| welded(&[&moved(&ball(5.0, rings), |at| at + dvec3(x, 20.0, 20.0))]);
    let (_, mut bodies) = staged([40; 3], json!([{ "shape": { "mesh": {} } }]), Some(globe(24, 10.0)));
    bodies.set_mesh(Role::Obstacle, 0, 0.0, 1.0, globe(30, 20.0)).unwrap();
    let halfway = bodies.obstacles[0].at(0.5);
    assert!(centre(&halfway).distance(dvec3(15.0, 20.0, 20.0)) < 0.05);
    assert!(halfway.velocity(dvec3(15.0, 20.0, 26.0)).distance(DVec3::X * 10.0) < 0.05);
}

#[test]
fn history_from_a_host_stays_short() {
    let (_, mut bodies) = staged([40; 3], json!([{ "shape": { "mesh": {} } }]), None);
    assert!(!bodies.obstacles_at(0.0).contains(DVec3::ONE));
    for frame in 0..200 {
        let (time, now) = (f64::from(frame), f64::from(frame - 1).max(0.0));
        bodies.set_mesh(Role::Obstacle, 0, now, time, welded(&[&cube([0.0; 3], [2.0 + time; 3])])).unwrap();
        bodies.set_transform(Role::Obstacle, 0, now, time, rows(DAffine3::from_translation(DVec3::Y * time))).unwrap();
    }
    let body = &bodies.obstacles[0];
    assert_eq!([body.tracks[0].samples.len(), body.placement.key_times().count()], [3, 3]);
    assert_near(body.at(198.5).bounds()[1], dvec3(200.5, 399.0, 200.5));
}
