"""Inflows deliver what they are asked to, and the meshes hold it."""

import math

import numpy as np
import pytest

from faults import NO_CONTROL, thin_stream
from playing import play, warnings_of
from scenes import (
    BOTH_AMBIENTS,
    CELL,
    WEIGHTLESS,
    G,
    below,
    disc,
    fluid,
    keyed,
    rectangle,
    rod,
    space,
    tank,
    water,
    without,
)


def assert_delivered(last, volume):
    account = last.volumes["water"]
    assert account.emitted == pytest.approx(volume, rel=0.03)
    assert last.body().volume + account.drained - account.start == pytest.approx(volume, rel=0.05)


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_tap_delivers_its_rate(ambient):
    moments = play(tank(1.0, ambient=ambient, inflows=[water(disc(0.24, 0.3, 0.025), rate=4e-4)]))
    assert_delivered(moments[-1], 4e-4)
    assert not warnings_of(moments)


@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_a_jet_carries_its_velocity_through_its_section(degrees):
    direction = np.array([math.cos(math.radians(degrees)), 0, math.sin(math.radians(degrees))])
    jet = water(disc(0.08, 0.08, 0.03), velocity=direction.tolist())
    last = play(tank(0.3, 6, gravity=WEIGHTLESS, inflows=[jet]))[-1]
    assert_delivered(last, 0.06 * CELL * 0.3)
    assert last.trimmed() < 0.15
    assert np.median(last.markers()[1], axis=0) == pytest.approx(direction, abs=0.05)


def test_a_jet_falls_on_a_parabola():
    jet = water(rectangle(0.02, 0.38, 0.06, 0.42), velocity=[1.5, 0, 0])
    last = play(tank(0.5, 10, walls={"all": "open"}, inflows=[jet]))[-1]
    x, _, z = last.markers()[0].T
    heights = z + 0.5 * G * ((x - 0.06) / 1.5) ** 2
    assert heights[(x > 0.3) & (x < 0.4)].mean() == pytest.approx(0.4, abs=2 * CELL)


@pytest.mark.parametrize("keys", [{"rate": 2e-4}, {"velocity": [0.5, 0, 0]}], ids=["rate", "velocity"])
def test_a_submerged_inflow_raises_the_level(keys):
    last = play(tank(1.0, fluids=[water(below(0.2))], inflows=[water(disc(0.1, 0.08, 0.02), **keys)]))[-1]
    assert last.body().volume - 0.2 * 0.48 * CELL == pytest.approx(2e-4, rel=0.03)
    assert abs(last.volumes["water"].trimmed) < 0.15 * 2e-4


def test_air_blown_under_water_lifts_it_and_then_escapes():
    stone = fluid("air", disc(0.24, 0.06, 0.025), rate=1e-4, enabled=keyed((0, True), (0.3, False)))
    moments = play(tank(2.0, 20, fluids=[water(below(0.3))], inflows=[stone]))
    held = [moment.volume_above(0.28) - moments[0].volume_above(0.28) for moment in moments]
    assert held[3] == pytest.approx(3e-5, rel=0.1)
    assert held[-1] == pytest.approx(-math.pi * 0.025**2 * CELL, rel=0.1)  # The air that filled the stone has left too.
    assert max(moment.imbalance() for moment in moments) < 0.01


def test_a_moving_inflow_delivers_its_rate_along_its_path():
    tap = water(disc(0.08, 0.2, 0.025), rate=4e-4, translate=keyed((0, [0, 0, 0]), (1, [0.3, 0, 0])))
    last = play(tank(1.0, walls={"z_min": "open"}, inflows=[tap]))[-1]
    assert_delivered(last, 4e-4)
    assert last.trimmed() < 0.15
    points = last.body().points
    assert np.median(points[points[:, 2] > 0.19, 0]) == pytest.approx(0.38, abs=2 * CELL)


def test_a_keyed_inflow_runs_only_while_it_is_on():
    tap = water(disc(0.24, 0.2, 0.02), rate=4e-4, enabled=keyed((0, False), (0.25, True), (0.75, False)))
    volumes = [moment.body().volume for moment in play(tank(1.2, 12, inflows=[tap]))]
    assert volumes[2] == 0
    assert volumes[7] - volumes[3] == pytest.approx(4e-4 * 0.4, rel=0.05)
    assert volumes[12] == pytest.approx(volumes[8], rel=0.02)


def test_a_keyed_rate_delivers_its_integral():
    tap = water(disc(0.1, 0.08, 0.02), rate=keyed((0, 0), (1, 4e-4)))
    assert_delivered(play(tank(1.0, fluids=[water(below(0.2))], inflows=[tap]))[-1], 2e-4)


@pytest.mark.parametrize("radius", [0.002, 0.006, 0.012])
def test_an_inflow_about_a_cell_wide_or_less_delivers_its_rate_with_no_control(radius):
    last = play(thin_stream(radius) | {"solver": NO_CONTROL})[-1]
    assert_delivered(last, 0.5 * math.pi * radius**2)
    assert last.imbalance() < 0.01


@pytest.mark.parametrize("radius", [0.005, 0.01])
def test_a_jet_of_four_metres_a_second_crosses_ten_centimetres_whole(radius):
    jet = water(rod([0.005, 0.025, 0.025], [0.012, 0.025, 0.025], radius), velocity=[4, 0, 0])
    last = play(space([0.1, 0.05, 0.05], 40, 1 / 12, 2, walls={"x_max": "open"}, inflows=[jet]))[-1]
    section = math.pi * radius**2
    assert last.volume_above(0.08, axis=0) / 0.02 == pytest.approx(section, rel=0.1)
    assert last.volumes["water"].in_droplets < 0.02 * last.volumes["water"].present
    assert np.median(last.markers()[1][:, 0]) == pytest.approx(4, rel=0.03)
    assert_delivered(last, 4 * section / 12)
    assert last.trimmed() < 0.15


def test_a_tap_that_reaches_in_through_an_open_side_delivers():
    tap = water(rod([0.06, 0.06, 0.11], [0.06, 0.06, 0.14], 0.011), velocity=[0, 0, -0.5])
    last = play(space([0.12, 0.12, 0.12], 24, 0.5, 6, walls={"z_max": "open"}, inflows=[tap]))[-1]
    assert_delivered(last, math.pi * 0.011**2 * 0.5 * 0.5)
    assert last.trimmed() < 0.15


def test_an_inflow_in_a_sealed_vessel_warns_and_does_not_burst_it():
    vessel = {"shape": without(disc(0.24, 0.24, 0.2), disc(0.24, 0.24, 0.17))}
    moments = play(tank(0.5, 6, obstacles=[vessel], inflows=[water(disc(0.24, 0.3, 0.03), name="tap", rate=4e-4)]))
    assert '"tap" is in a sealed space' in warnings_of(moments)
    assert moments[-1].body().volume == pytest.approx(moments[0].body().volume, rel=0.05)
