import numpy as np
import pytest

import glug
from playing import Moment, play
from scenes import WEIGHTLESS, G, below, disc, fluid, keyed, plane, rectangle, water

BLOCK = rectangle(0.04, -1, 0.08, 0.05)


def dish(seconds, frames, goo, shape=BLOCK, **keys):
    fluids = [*keys.pop("fluids", []), fluid("goo", shape)]
    return plane(0.12, 0.12, 24, seconds, frames, materials={"goo": {"density": 1000} | goo}, fluids=fluids, **keys)


def heights(moments):
    return np.array([moment.body("goo").centroid[2] for moment in moments])


def test_a_drop_floats_then_sinks_then_rises_with_its_density():
    density = keyed((0.2, 998.2), (0.201, 1200), (0.6, 1200), (0.601, 500))
    goo = {"density": density, "viscosity": 1}
    path = heights(play(dish(1.6, 8, goo, disc(0.06, 0.07, 0.015), fluids=[water(below(1))])))
    assert path[1] == pytest.approx(path[0], abs=2e-4)
    assert path[3] < path[0] - 0.03
    assert path[8] > path[0] + 0.02


def test_tar_speeds_up_when_its_viscosity_is_halved():
    path = heights(play(dish(2, 40, {"viscosity": keyed((1, 2000), (1.001, 1000))})))
    # Its speed falls with the square of its height, so 1 / height grows steadily.
    speeds = [0.025**2 * (1 / path[first + 10] - 1 / path[first]) / 0.5 for first in (8, 28)]
    assert speeds[1] - speeds[0] == pytest.approx(1000 * G * 0.05**2 / 12 * (1 / 1000 - 1 / 2000), rel=0.1)


def test_jelly_stands_until_it_melts():
    path = heights(play(dish(0.8, 4, {"viscosity": 2, "elasticity": keyed((0.4, 4000), (0.45, 0))})))
    assert path[2] > 0.95 * path[0]
    assert path[4] < 0.4 * path[0]


def test_a_liquid_that_sets_keeps_the_shape_it_has_slumped_to():
    goo = {"viscosity": 40, "elasticity": keyed((0.2, 0), (0.25, 5000))}
    path = heights(play(dish(1, 4, goo, gravity=keyed((0.5, [0, 0, -G]), (0.6, [0, 0, -0.1 * G])))))
    assert path[1] < 0.8 * path[0]
    assert path[4] == pytest.approx(path[1], rel=0.05)


@pytest.mark.parametrize("listed", [False, True])
def test_a_square_drop_rounds_once_it_has_tension(listed):
    tension = keyed((0.5, 0), (0.51, 0.5))
    goo, pairs = ({}, [{"between": ["goo", "air"], "tension": tension}]) if listed else ({"tension": tension}, [])
    bar = rectangle(0.03, 0.045, 0.09, 0.075)
    moments = play(dish(2, 4, goo | {"viscosity": 1}, bar, gravity=WEIGHTLESS, interfaces=pairs))
    aspects = [np.sqrt(moment.body("goo").spread[0, 0] / moment.body("goo").spread[2, 2]) for moment in moments]
    assert aspects[1] == pytest.approx(2, rel=0.03)
    assert aspects[4] == pytest.approx(1, rel=0.05)


def test_a_host_sets_a_material_as_keys_in_the_file_do():
    in_file = play(dish(0.25, 4, {"elasticity": keyed((0.0625, 0), (0.125, 4096))}))
    with glug.Simulation(dish(0.25, 4, {}), threads=1) as simulation:
        for elasticity in 0, 4096, 4096, 4096:
            simulation.set_value("materials.goo.elasticity", elasticity)
            simulation.step()
        assert np.array_equal(Moment(simulation).body("goo").corners, in_file[-1].body("goo").corners)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("materials.goo.density", 0, "greater than 0"),
        ('materials."goo".viscosity', float("nan"), "not finite"),
        ("materials.goo.elastcity", 1, 'did you mean "elasticity"'),
        ("materials.gooo.tension", 1, 'did you mean "goo"'),
        ("materials.vacuum.density", 1, "name a material"),
        ("interfaces[0].tension", 1, "not a value of this scene"),
    ],
)
def test_a_hosts_bad_value_is_refused_by_name(key, value, words):
    with glug.Simulation(dish(1, 1, {})) as simulation, pytest.raises(glug.InputError, match=words) as refusal:
        simulation.set_value(key, value)
    assert key in str(refusal.value)


def test_a_key_outside_the_range_is_refused_by_its_place():
    with pytest.raises(glug.InputError, match=r"materials\.goo\.density\.keys\[1\]"):
        glug.Simulation(dish(1, 1, {"density": keyed((0, 1000), (1, 0))}))
