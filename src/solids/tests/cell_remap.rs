use glam::dvec3;

use super::*;
use crate::geometry::fixtures::ball;

/// Moves the first obstacle from time 0 to 1, in short steps and in long ones. `inside` floods its cavity at a time.
fn assert_nothing_tunnels(grid: &Grid, bodies: &SceneBodies, inside: impl Fn(&Walls, f64) -> [Vec<bool>; 2]) {
    for travel in [0.95, 3.7] {
        assert_nothing_tunnels_in_steps(grid, bodies, travel, &inside);
    }
}

fn assert_nothing_tunnels_in_steps(
    grid: &Grid,
    bodies: &SceneBodies,
    travel: f64,
    inside: impl Fn(&Walls, f64) -> [Vec<bool>; 2],
) {
    let (mut time, mut walls, mut remapped) = (0.0, Walls::sample(grid, bodies, 0.0), 0);
    while time < 1.0 {
        let next = time + travel / top_speed(&bodies.obstacles[0], 0.0, 1.0);
        let (after, remap) = walls.advance(grid, bodies, (Span { start: time, end: next }, travel), |_| false).unwrap();
        assert!(after == Walls::sample(grid, bodies, next), "advancing differs from sampling at {next}");
        let (old, new) = (inside(&walls, time), inside(&after, next));
        let ways: [(_, _, _, &dyn Fn(usize) -> usize); 2] = [
            (&walls, &old, (&after, &new), &|cell| remap.carry(cell)),
            (&after, &new, (&walls, &old), &|cell| remap.origin(cell)),
        ];
        for (source, [was_in, was_out], (target, [is_in, is_out]), map) in ways {
            for cell in grid.cells().filter(|&cell| source.links[cell] & link::ALL != 0) {
                let (image, at) = (map(cell), grid.centre(cell));
                assert!(target.links[image] & link::ALL != 0, "{at} is lost at {time}");
                assert!(!(was_in[cell] && is_out[image] || was_out[cell] && is_in[image]), "{at} tunnels at {time}");
                assert!(at.distance(grid.centre(image)) < 2.55 + travel as f32, "{at} jumps at {time}");
                remapped += usize::from(image != cell);
            }
        }
        (time, walls) = (next, after);
    }
    assert!(remapped > 100);
}

/// A sealed cavity around a moving point, and all the rest.
fn sealed(grid: &Grid, walls: &Walls, centre: DVec3) -> [Vec<bool>; 2] {
    let [inside, outside] = [centre, DVec3::splat(0.5)].map(|seed| flood(grid, walls, seed, |_| true));
    assert!(inside != outside);
    [inside, outside]
}

fn tumbling(shape: Value, turn: [f64; 3]) -> Value {
    json!([{
        "shape": shape,
        "translate": { "keys": [[0, [0, 0, 0]], [1, [5, 0, 1.5]]] },
        "rotate": { "keys": [[0, [0, 0, 0]], [1, turn]] },
    }])
}

fn path(time: f64) -> DVec3 {
    dvec3(12.0, 12.0, 12.0) + dvec3(5.0, 0.0, 1.5) * time.min(1.0)
}

#[test]
fn a_sealed_box_keeps_its_inside() {
    for (thickness, turn) in [(0.1, [40.0, 25.0, 60.0]), (1.0, [0.0; 3]), (1.0, [0.0, 50.0, 10.0])] {
        let (grid, bodies) = staged([30, 24, 26], tumbling(shell([7.0; 3], [17.0; 3], thickness), turn), None);
        assert_nothing_tunnels(&grid, &bodies, |walls, time| sealed(&grid, walls, path(time)));
    }
}

#[test]
fn a_sealed_box_keeps_its_inside_in_two_dimensions() {
    let (grid, bodies) = staged([30, 1, 26], tumbling(shell([7.0, -5.0, 7.0], [17.0; 3], 0.2), [0.0, 70.0, 0.0]), None);
    assert_nothing_tunnels(&grid, &bodies, |walls, time| sealed(&grid, walls, path(time).with_y(0.5)));
}

#[test]
fn a_cup_of_one_sheet_keeps_its_inside() {
    let turn = [0.0, 80.0, 0.0];
    let (grid, bodies) = staged([30, 24, 26], tumbling(json!({ "mesh": {} }), turn), Some(vase(path(0.0), 6.0)));
    assert_nothing_tunnels(&grid, &bodies, |walls, time| {
        let to_cup = glam::DQuat::from_rotation_y(-turn[1].to_radians() * time.min(1.0));
        let off_mouth = |at: DVec3| (to_cup * (at - path(time))).distance(DVec3::Z * 6.0) > 4.0;
        let [inside, outside] = [path(time), DVec3::splat(0.5)].map(|seed| flood(&grid, walls, seed, off_mouth));
        assert!(inside != outside);
        [inside, outside]
    });
}

#[test]
fn a_deforming_shell_keeps_its_inside_even_when_it_is_remeshed() {
    let balloon = |rings: usize, stretch: DVec3, time: f64| {
        let place = |at: DVec3| at * stretch + path(time);
        welded(&[&moved(&ball(6.0, rings), place), &moved(&ball(6.25, rings), place)])
    };
    for (rings, stretch) in [(12, dvec3(1.4, 0.8, 1.0)), (17, DVec3::ONE)] {
        let (grid, mut bodies) =
            staged([30, 24, 26], json!([{ "shape": { "mesh": {} } }]), Some(balloon(12, DVec3::ONE, 0.0)));
        bodies.set_mesh(Role::Obstacle, 0, 0.0, 1.0, balloon(rings, stretch, 1.0)).unwrap();
        assert_nothing_tunnels(&grid, &bodies, |walls, time| sealed(&grid, walls, path(time)));
    }
}

#[test]
fn a_mover_pushes_nothing_through_a_still_wall() {
    let press = json!([
        { "shape": block([8.0, 3.0, 10.0], [14.0, 9.0, 14.0]), "translate": { "keys": [[0, [0, 0, 0]], [1, [1, 0, -3.8]]] } },
        { "shape": block([-9.0, -9.0, 6.1], [99.0, 99.0, 6.2]) },
    ]);
    let (grid, bodies) = staged([40, 12, 18], press, None);
    let (mut walls, steps) = (Walls::sample(&grid, &bodies, 0.0), 6);
    for step in 0..steps {
        let [from, to] = [step, step + 1].map(|step| f64::from(step) / f64::from(steps));
        let (after, remap) = walls.advance(&grid, &bodies, (Span { start: from, end: to }, 0.7), |_| false).unwrap();
        assert!(after == Walls::sample(&grid, &bodies, to));
        for cell in grid.cells().filter(|&cell| walls.links[cell] & link::ALL != 0) {
            assert!(after.links[remap.carry(cell)] & link::ALL != 0);
            assert_eq!(walls.anchor(&grid, cell).z > 6.15, after.anchor(&grid, remap.carry(cell)).z > 6.15);
        }
        walls = after;
    }
    // It has stopped: one more survey takes its velocity away, and after that it costs nothing.
    assert!(walls.near.iter().any(|wall| wall.velocity.distance(Vec3A::new(1.0, 0.0, -3.8)) < 1e-4));
    let (rested, _) = walls.advance(&grid, &bodies, (Span { start: 1.0, end: 1.1 }, 0.0), |_| false).unwrap();
    assert!(rested.near.iter().all(|wall| wall.velocity == Vec3A::ZERO));
    assert!(rested.advance(&grid, &bodies, (Span { start: 1.1, end: 1.2 }, 0.0), |_| false).is_none());
}
