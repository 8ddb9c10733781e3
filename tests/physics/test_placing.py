"""Obstacles that jump, appear, vanish or are far away."""

import math

import numpy as np
import pytest

import glug
from playing import Moment, play, warnings_of
from scenes import BOTH_AMBIENTS, CELL, G, below, box, disc, keyed, rectangle, sheet, space, tank, water

FRAME = 1 / 24
POOL = water(below(0.4))
ROCK = box([0.1, 0.2, 0.7], [0.3, 0.4, 0.9])


def room(frames=6, **keys):
    return space([1, 0.6, 1], 20, frames * FRAME, frames, **{"fluids": [POOL]} | keys)


def shifted(x):
    return [1, 0, 0, x, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]


def steps(moments):
    return max(moment.statistics.steps for moment in moments)


def top_speed(moments):
    return max(moment.top_speed() for moment in moments)


def level(moment):
    return np.median(moment.surface().points[:, 2])


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("seconds", [1e-9, 1e-6, 1e-3, 5e-3])
@pytest.mark.parametrize("start", [0.1, 2 * FRAME])
def test_a_dry_jump_leaves_a_pool_still(start, seconds, ambient):
    rock = {
        "name": "rock",
        "shape": ROCK,
        "ior": 1.5,
        "translate": keyed((start, [0, 0, 0]), (start + seconds, [0.6, 0, 0])),
    }
    moments = play(room(obstacles=[rock], ambient=ambient))
    assert top_speed(moments) < 0.01
    assert steps(moments) <= 3
    sides = [moment.frame.meshes()[-1].positions[:, 0].min() for moment in moments[2:4]]
    assert sides == pytest.approx([0.1, 0.7], abs=1e-3)
    assert ('"rock") moves too suddenly' in warnings_of(moments)) == (seconds > 1e-4)


@pytest.mark.parametrize("seconds", [6.1e-3, 0.01, FRAME])
def test_the_fastest_moves_that_are_followed_leave_a_pool_nearly_still(seconds):
    rock = {"shape": ROCK, "translate": keyed((0.1, [0, 0, 0]), (0.1 + seconds, [0.6, 0, 0]))}
    moments = play(room(obstacles=[rock]))
    assert steps(moments) > 3
    assert top_speed(moments) < 0.5


@pytest.mark.parametrize(
    "keys",
    [
        {"rotate": keyed((0.1, [0, 0, 0]), (0.100001, [0, 45, 0]))},
        {"scale": keyed((0.1, [0, 0, 0]), (0.100001, [1, 1, 1]))},
        {"transform": keyed((0.1, shifted(0)), (0.100001, shifted(0.6)))},
        {"translate": keyed((2 * FRAME, [1000, 0, 0]), (3 * FRAME, [0, 0, 0]))},
    ],
    ids=["rotate", "scale", "transform", "from afar in a frame"],
)
def test_every_kind_of_motion_can_jump(keys):
    moments = play(room(obstacles=[{"shape": ROCK, **keys}]))
    assert top_speed(moments) < 0.01
    assert steps(moments) <= 3


def test_a_host_brings_an_obstacle_from_afar_in_one_frame():
    with glug.Simulation(room(obstacles=[{"shape": ROCK}]), threads=1) as simulation:
        simulation.set_value("obstacles[0].transform", shifted(1000))
        simulation.step()
        simulation.set_value("obstacles[0].transform", shifted(0))
        simulation.step()
        assert simulation.statistics.steps <= 3
        assert Moment(simulation).top_speed() < 0.01


def test_a_blow_that_is_short_but_no_jump_pushes():
    piston = {"shape": rectangle(-1, -1, 0.1, 1), "translate": keyed((0.05, [0, 0, 0]), (0.058, [0.02, 0, 0]))}
    moments = play(tank(2 * FRAME, 2, fluids=[water(below(0.2))], obstacles=[piston], ambient="vacuum"))
    points = moments[-1].surface().points
    assert points[points[:, 0] < 0.2, 2].max() > points[points[:, 0] > 0.4, 2].max() + 2 * CELL
    assert not warnings_of(moments)


def test_densely_keyed_motion_is_no_jump():
    path = keyed(*[(k / 2000, [0.3 * k / 2000, 0, 0]) for k in range(400)])
    paths = [path, keyed((0, [0, 0, 0]), (1, [0.3, 0, 0]))]
    scenes = [
        tank(0.1, 2, fluids=[water(below(0.2))], obstacles=[{"shape": disc(0.1, 0.2, 0.05), "translate": p}])
        for p in paths
    ]
    dense, plain = (play(scene)[-1].body().centroid for scene in scenes)
    assert dense == pytest.approx(plain, abs=0.01 * CELL)


@pytest.mark.parametrize("corner", [[50, 50, 0], [-5, 0.8, 0], [1.2, 0, 0]], ids=["far", "passing", "leaving"])
def test_an_obstacle_outside_the_domain_costs_no_steps(corner):
    car = {"shape": box(corner, [side + 1 for side in corner]), "translate": keyed((0, [0, 0, 0]), (1, [30, 0, 0]))}
    assert steps(play(room(obstacles=[car]))) == 1


def test_a_propeller_outside_the_domain_costs_no_steps():
    blade = {"shape": box([3, 0, 0], [4, 0.1, 0.1]), "rotate": keyed((0, [0, 0, 0]), (1, [0, 0, 36000]))}
    assert steps(play(room(obstacles=[blade]))) == 1


def test_an_arm_that_comes_round_several_times_in_a_frame_is_followed_each_time():
    turns = keyed((0, [0, 0, 0]), (FRAME, [0, 4 * 360, 0]))
    arm = {"shape": disc(0.24, 0.8, 0.02), "pivot": [0.24, 0, 0.6], "rotate": turns}
    inside = 2 * math.acos(0.12 / 0.2) * 0.2
    assert steps(play(tank(FRAME, 1, obstacles=[arm]))) > 4 * inside / CELL


def test_an_obstacle_that_arrives_at_speed_is_followed_once_it_is_near():
    ram = {"shape": box([-3, -1, -1], [-2, 1, 2]), "translate": keyed((0, [0, 0, 0]), (0.44, [2.2, 0, 0]))}
    moments = play(room(12, obstacles=[ram], walls={"z_max": "open"}))
    assert steps(moments[:8]) == 1
    assert moments[-1].body().points[:, 0].min() == pytest.approx(0.2, abs=0.01)
    assert max(moment.imbalance() for moment in moments) < 0.01


def test_in_vacuum_an_obstacle_far_from_the_liquid_costs_no_steps():
    ball = {"shape": disc(0.05, 0.4, 0.04), "translate": keyed((0, [0, 0, 0]), (FRAME, [0.38, 0, 0]))}
    scene = tank(2 * FRAME, 2, fluids=[water(below(0.1))], ambient="vacuum")
    moments = play(scene | {"obstacles": [ball]})
    assert steps(moments) == steps(play(scene))
    assert moments[-1].body().points[:, 2].max() == pytest.approx(0.1, abs=0.1 * CELL)


def test_an_inflow_that_jumps_or_is_far_away_costs_few_steps():
    hop = keyed((0.1, [0, 0, 0]), (0.100001, [0.3, 0, 0]))
    far = water(disc(-50, 0.3, 0.03), rate=1e-4, translate=keyed((0, [0, 0, 0]), (1, [30, 0, 0])))
    tap = water(disc(0.1, 0.4, 0.025), rate=4e-4)
    moments = play(tank(0.25, 6, inflows=[tap | {"translate": hop}, far]))
    assert steps(moments) <= steps(play(tank(0.25, 6, inflows=[tap]))) + 2
    assert moments[-1].volumes["water"].emitted == pytest.approx(1e-4, rel=0.01)
    assert moments[-1].imbalance() < 0.02
    assert moments[-1].volume_above(0.25, axis=0) == pytest.approx(4e-4 * 0.15, rel=0.05)


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("shape", [rectangle(0.16, -1, 0.22, 1), None], ids=["thick", "sheet"])
def test_a_gate_that_is_switched_off_lets_a_dam_break(shape, ambient):
    column = water(rectangle(-1, -1, 0.16, 0.2))
    gate = {"shape": shape or sheet([[0.16, -1], [0.16, 1]]), "enabled": keyed((0, True), (0.1, False))}
    gated = play(tank(0.25, 5, fluids=[column], obstacles=[gate], ambient=ambient))
    free = play(tank(0.15, 3, fluids=[column], ambient=ambient))
    assert gated[2].top_speed() < 0.01
    assert gated[-1].body().centroid == pytest.approx(free[-1].body().centroid, abs=0.3 * CELL)
    assert max(moment.imbalance() for moment in gated) < 0.01


@pytest.mark.parametrize("appears", [True, False])
def test_a_sunken_rock_that_comes_or_goes_changes_the_level_by_its_volume(appears):
    rock = {"shape": disc(0.24, 0.1, 0.06), "enabled": keyed((0, not appears), (0.06, appears))}
    moments = play(tank(0.25, 6, fluids=[water(below(0.25))], obstacles=[rock]))
    rise = math.pi * 0.06**2 / 0.48 * (1 if appears else -1)
    assert level(moments[-1]) - 0.25 == pytest.approx(rise, rel=0.1)
    assert moments[-1].statistics.regions == 2
    assert max(moment.imbalance() for moment in moments) < 0.01
    assert top_speed(moments) < 0.2 * math.sqrt(G * 0.25)


def test_what_a_large_obstacle_covers_is_back_in_the_same_frame():
    wall = {"shape": box([-1, -1, -1], [0.5, 2, 2]), "enabled": keyed((0, False), (2 * FRAME, True))}
    moments = play(room(3, obstacles=[wall]))
    assert max(moment.imbalance() for moment in moments) < 0.015
    assert level(moments[2]) == pytest.approx(0.8, abs=0.02)


def test_a_drop_that_an_obstacle_covers_is_not_lost():
    block = {"shape": rectangle(0.1, 0.1, 0.4, 0.4), "enabled": keyed((0, False), (0.05, True))}
    last = play(tank(0.2, 4, gravity=[0, 0, 0], fluids=[water(disc(0.2, 0.2, 0.03))], obstacles=[block]))[-1]
    assert last.imbalance() < 0.05


def test_an_obstacle_grows_from_nothing():
    ball = {"shape": disc(0.24, 0.1, 0.06), "scale": keyed((0.05, [0, 0, 0]), (0.55, [1, 1, 1]))}
    moments = play(tank(0.6, 6, fluids=[water(below(0.25))], obstacles=[ball]))
    assert moments[-1].volume_above(0.2) - moments[0].volume_above(0.2) == pytest.approx(
        math.pi * 0.06**2 * CELL, rel=0.05
    )
    assert not warnings_of(moments)


def test_a_hosts_switch_is_that_of_the_file_in_a_cache_and_after_a_resume(tmp_path):
    rock = {"shape": disc(0.24, 0.25, 0.06)}
    scene = tank(0.25, 4, fluids=[water(below(0.25))], obstacles=[rock])
    in_file = play(scene | {"obstacles": [rock | {"enabled": keyed((0, False), (0.125, True), (0.25, False))}]})
    for frames, start in ([False, True], "fresh"), ([True, False], "resume"):
        with glug.Simulation(scene, threads=1) as simulation:
            simulation.set_value("obstacles[0].enabled", False)
            simulation.record(tmp_path, start)
            for is_there in frames:
                simulation.set_value("obstacles[0].enabled", is_there)
                simulation.step()
            simulation.checkpoint()
            last = Moment(simulation)
    assert np.array_equal(last.body().corners, in_file[-1].body().corners)
    with glug.Cache(tmp_path) as cache:
        is_wetted = [
            any(sheet.front.material == "obstacle_1" for sheet in cache.frame(frame).meshes()) for frame in range(5)
        ]
    assert is_wetted == [False, False, True, True, False]
