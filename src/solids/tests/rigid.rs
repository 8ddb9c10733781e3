use std::sync::Arc;

use super::*;

/// A sealed flask with a wall of some thickness, which at time 1 is in the same place whether it moves or not.
fn flask(thickness: f64, scale: [f64; 3], moves: bool) -> (Grid, SceneBodies) {
    let rod = |border: f64| json!({ "cylinder": { "from": [20, 20, 12.0 - border], "to": [20, 20, 28.0 + border], "radius": 11.0 + border } });
    let turn = if moves { json!({ "keys": [[0, [0, 0, 0]], [2, [40, 26, 10]]] }) } else { json!([20, 13, 5]) };
    staged(
        [40; 3],
        json!([{ "shape": { "difference": [rod(thickness), rod(0.0)] }, "rotate": turn, "scale": scale }]),
        None,
    )
}

#[test]
fn a_mover_sampled_in_its_own_frame_has_the_walls_of_the_same_body_at_rest() {
    for (thickness, scale) in [(0.2, [1.0; 3]), (1.3, [-1.0, 1.0, 1.0]), (3.0, [1.0, 0.9, 1.1])] {
        let [(grid, moving), (_, resting)] = [true, false].map(|moves| flask(thickness, scale, moves));
        let [walls, exact] = [&moving, &resting].map(|bodies| Walls::sample(&grid, bodies, 1.0));
        assert_consistent(&grid, &moving, 1.0, &walls);
        let smooth: Vec<_> = walls.near.iter().filter(|wall| wall.is_smooth).collect();
        assert!(2 * smooth.len() > walls.near.len() && exact.near.iter().all(|wall| !wall.is_smooth));
        for wall in smooth {
            let error = (wall.distance.abs() - exact.distance(wall.cell as usize).abs()).abs();
            // In the middle of a wall, the face that is a little further may be taken.
            assert!(
                error < if wall.distance < -1.0 { 0.1 } else { 0.04 },
                "{error} cells off in a wall of {thickness}"
            );
        }
        let [volume, true_volume] = [&walls, &exact].map(|walls| cavity_volume(&grid, walls, DVec3::splat(20.5)));
        assert!((volume / true_volume - 1.0).abs() < 5e-4, "{volume} for {true_volume}");
    }
}

#[test]
fn a_surface_is_made_once_unless_the_body_is_stretched() {
    let is_kept = |bodies: &SceneBodies| {
        let [first, later] = [0.3, 0.9].map(|time| bodies.obstacles[0].at(time).surface(1.0).0);
        Arc::ptr_eq(&first, &later)
    };
    assert!(is_kept(&flask(1.0, [1.0, 0.9, 1.1], true).1));
    let growing = json!([{ "shape": sphere([8.0; 3], 3.0), "scale": { "keys": [[0, [1, 1, 1]], [1, [2, 1, 1]]] } }]);
    assert!(!is_kept(&staged([16; 3], growing, None).1));
}
