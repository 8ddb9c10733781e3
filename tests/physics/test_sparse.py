"""A sparse grid gives the dense grid's flow, whatever is in the scene, and what it stores follows the liquid."""

import numpy as np
import pytest

import glug
from playing import play
from scenes import BOTH_AMBIENTS, CELL, G, ball, below, box, fluid, keyed, rod, space, water, without

POOL = water(below(0.413))
DROP = water(ball([0.14, 0.15, 0.48], 0.05), velocity=[0.2, 0, -1])
# Seconds. The splash that follows is chaotic: 0.1 % more speed in the drop soon moves it by a quarter of a cell.
IMPACT = 0.05


def deep(seconds=0.15, **keys):
    """With tiles cut short along every axis, and coarse ones in both fluids."""
    return space([0.35, 0.3, 0.75], 75, seconds, round(seconds / 0.05), **keys)


def sparse(scene):
    return {**scene, "solver": {**scene.get("solver", {}), "pressure": "octree"}}


def dense(scene):
    return {**scene, "solver": {**scene.get("solver", {}), "pressure": "uniform"}}


SCENES = {
    "air": deep(IMPACT, fluids=[POOL, DROP]),
    "vacuum": deep(IMPACT, ambient="vacuum", fluids=[POOL, DROP]),
    "open sides": deep(0.1, walls={"x_max": "open", "z_max": "open"}, fluids=[POOL]),
    "sloshing": deep(0.3, gravity=[1, 0, -G], fluids=[POOL]),
    "moving obstacle": deep(
        fluids=[POOL],
        obstacles=[{"shape": ball([0.1, 0.15, 0.3], 0.07), "translate": keyed((0, [0, 0, 0]), (1, [0.5, 0, 0]))}],
    ),
    "inflow, outflow and porous sides": deep(
        fluids=[POOL],
        inflows=[water(ball([0.1, 0.1, 0.3], 0.04), rate=2e-3)],
        outflows=[{"shape": box([0.28, 0.2, -1], [1, 1, 0.03])}],
    ),
    "sealed cavities": deep(IMPACT, fluids=[POOL, DROP], obstacles=[{"shape": box([0.3, -1, -1], [0.305, 1, 2])}]),
    "viscosity": deep(IMPACT, fluids=[fluid("honey", below(0.413)), DROP]),
    "two liquids": deep(gravity=[1, 0, -G], fluids=[fluid("olive_oil", below(0.55)), water(below(0.2))]),
    "swelling": deep(
        walls={"z_max": "open"},
        solver={"volume_control": "regional"},
        fluids=[POOL, fluid("air", ball([0.17, 0.15, 0.25], 0.06), target_volume=keyed((0, 9e-4), (0.15, 1.6e-3)))],
    ),
    "forces": deep(fluids=[POOL], forces=[{"kind": "point", "position": [0.3, 0.1, 0.1], "strength": 2}]),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_surface_moves_as_on_a_dense_grid(name):
    material = SCENES[name]["fluids"][0]["material"]
    (first, *_, last), (*_, other) = (play(kept(SCENES[name])) for kept in (dense, sparse))
    start, whole, tiled = (moment.frame.level_set(material).distances for moment in (first, last, other))
    apart, moved = (np.abs(field - whole)[np.abs(whole) < CELL] / CELL for field in (tiled, start))
    assert apart.max() > 0  # Or one grid was run twice.
    assert apart.mean() < 0.025 + 0.01 * moved.mean()
    assert np.percentile(apart, 95) < 0.15


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_still_water_stays_still_across_seams(ambient):
    moments = play(sparse(deep(1.0, ambient=ambient, fluids=[POOL], obstacles=[{"shape": ball([0.1] * 3, 0.05)}])))
    assert max(moment.top_speed() for moment in moments) < 0.1 * CELL
    assert np.abs(moments[-1].surface().points[:, 2] - 0.413).max() < 0.01 * CELL


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_ball_falls_freely_through_tiles_that_were_coarse(ambient):
    scene = space([0.6, 0.6, 1.6], 160, 0.45, 3, ambient=ambient, fluids=[water(ball([0.3, 0.3, 1.4], 0.08))])
    first, *_, last = play(sparse(scene))
    # In air it falls 1 % short, on a dense grid too.
    assert first.body().centroid[2] - last.body().centroid[2] == pytest.approx(0.5 * G * 0.45**2, rel=0.015)
    assert last.body().volume == pytest.approx(first.body().volume, rel=0.003)
    assert last.body().open_edges == 0


def test_air_in_coarse_tiles_holds_water_out_of_a_diving_bell():
    bell = without(box([0.06, 0.06, 0.1], [0.62, 0.62, 0.7]), box([0.08, 0.08, 0], [0.6, 0.6, 0.68]))
    air = fluid("air", box([0.07, 0.07, 0.16], [0.61, 0.61, 0.69]))
    scene = space([0.68, 0.68, 1], 100, 0.2, 1, fluids=[water(below(0.8)), air], obstacles=[{"shape": bell}])
    points = play(sparse(scene))[-1].surface().points
    assert np.abs(points[points[:, 2] < 0.75, 2] - 0.16).max() < 0.1 * CELL


def test_threads_and_resuming_change_no_byte(tmp_path):
    jet = water(rod([0.05, 0.1, 0.6], [0.07, 0.1, 0.6], 0.03), velocity=[1.5, 0.5, 0])
    bubbles = [fluid("air", ball([0.1 + 0.08 * k, 0.15, 0.1], 0.025)) for k in range(3)]
    scene = sparse(deep(fluids=[POOL, *bubbles], inflows=[jet], whitewater={"enabled": True}))
    with glug.Simulation(scene, threads=1) as straight, glug.Simulation(scene, threads=3) as resumed:
        straight.step()
        straight.save_state(tmp_path / "state")
        resumed.load_state(tmp_path / "state")
        for simulation, name in (straight, "straight"), (resumed, "resumed"):
            simulation.step()
            simulation.step()
            simulation.frame().write_vdb(tmp_path / name)
        assert np.array_equal(straight.particles().velocities, resumed.particles().velocities)
        assert (tmp_path / "straight").read_bytes() == (tmp_path / "resumed").read_bytes()


@pytest.mark.parametrize(("cells", "kept"), [(24, dense), (160, sparse)])
def test_auto_is_sparse_only_for_a_large_grid(cells, kept):
    fluids = [water(box([-1, -1, -1], [2, 2, 0.9])), water(ball([0.5, 0.5, 0.9], 0.06), velocity=[0, 0, -1])]
    scene = space([1, 1, 1], cells, 0.002, 1, fluids=fluids)
    found = play(scene)[-1].markers()[1]
    assert [way for way in (dense, sparse) if np.array_equal(play(way(scene))[-1].markers()[1], found)] == [kept]


def test_a_room_27_times_as_large_hardly_adds_to_the_state(tmp_path):
    sizes = []
    for edge in 1, 3:
        scene = space([edge] * 3, 100 * edge, 0.02, 1, fluids=[water(ball([0.5, 0.5, 0.5], 0.2))])
        with glug.Simulation(scene, threads=1) as simulation:
            simulation.step()
            simulation.save_state(tmp_path / "state")
        sizes.append((tmp_path / "state").stat().st_size)
    assert sizes[1] < 1.25 * sizes[0]
