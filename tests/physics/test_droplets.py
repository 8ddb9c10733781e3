"""Drops and bubbles below the grid's size."""

import math

import numpy as np
import pytest

from faults import NO_CONTROL, pools_gain, rain
from playing import fit_path, play
from scenes import BOTH_AMBIENTS, WATER_DENSITY, WATER_TENSION, G, ball, below, fluid, space, water

PAIRS = [(i, j) for i in range(3) for j in range(2)]


def volume_of(radius):
    return 4 / 3 * math.pi * radius**3


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_droplet_flies_on_a_parabola(ambient):
    droplet = water(ball([0.05, 0.1, 0.1], 0.004), velocity=[0.8, 0, 1.5])
    moments = play(space([0.4, 0.2, 0.3], 20, 0.3, 8, ambient=ambient, fluids=[droplet]))
    assert [moment.statistics.droplets for moment in moments] == [1] * 9
    _, velocity, acceleration = fit_path(moments)
    assert velocity == pytest.approx([0.8, 0, 1.5], abs=0.02)
    assert acceleration == pytest.approx([0, 0, -G], abs=0.1)
    assert moments[-1].body().volume == pytest.approx(volume_of(0.004), rel=0.01)


def test_a_raindrop_falls_at_its_terminal_speed():
    """Weight against a sphere's drag, C = 0.44 + 24 / Re."""
    moments = play(space([2, 2, 32], 32, 4, 16, fluids=[water(ball([1, 1, 31], 0.001))]))
    speed = -fit_path(moments[12:], degree=1)[1, 2]
    drag = 0.44 + 24 * 1.821e-5 / (1.204 * speed * 0.002)
    assert speed == pytest.approx(math.sqrt(8 / 3 * 0.001 * G * WATER_DENSITY / (1.204 * drag)), rel=0.02)


@pytest.mark.parametrize(
    ("radius", "speed"),
    [
        (2e-5, 2 / 9 * WATER_DENSITY * G * 2e-5**2 / 1.002e-3),
        (2e-3, math.sqrt(WATER_TENSION / (WATER_DENSITY * 2e-3) + G * 2e-3)),
    ],
    ids=["Stokes", "Mendelson"],
)
def test_a_small_bubble_rises_at_its_terminal_speed(radius, speed):
    bubble = fluid("air", ball([0.1, 0.1, 0.1], radius))
    scene = space([0.2, 0.2, 0.6], 12, 1.0, 8, ambient="water", fluids=[bubble])
    assert fit_path(play(scene)[4:], "air", degree=1)[1] == pytest.approx([0, 0, speed], abs=0.1 * speed)


def test_droplets_hand_their_volume_to_the_pool_with_no_control():
    moments = play(rain(solver=NO_CONTROL))
    assert (moments[0].statistics.droplets, moments[-1].statistics.droplets) == (16, 0)
    assert pools_gain(moments) == pytest.approx(1, rel=0.02)


def test_a_bubble_hands_its_volume_to_the_air():
    fluids = [water(below(0.083)), fluid("air", ball([0.06, 0.06, 0.03], 0.004))]
    first, *_, last = play(space([0.12, 0.12, 0.12], 12, 1.0, 12, fluids=fluids))
    assert (first.statistics.droplets, last.statistics.droplets) == (1, 0)
    assert first.volume_above(0.06) - last.volume_above(0.06) == pytest.approx(volume_of(0.004), rel=0.1)


def test_droplets_hand_their_momentum_to_the_body_that_they_join():
    """A weightless blob is struck by a volley, and then moves at the velocity of their common centre."""
    volley = [water(ball([0.03 + 0.025 * i, 0.11 + 0.02 * j, 0.12], 0.008), velocity=[1, 0, 0]) for i, j in PAIRS]
    keys = {"ambient": "vacuum", "gravity": [0, 0, 0], "fluids": [water(ball([0.17, 0.12, 0.12], 0.06)), *volley]}
    moments = play(space([0.36, 0.24, 0.24], 36, 0.35, 7, **keys))
    share = len(volley) * volume_of(0.008) / moments[0].body().volume
    assert moments[3].statistics.droplets == 0
    assert fit_path(moments[3:], degree=1)[1, 0] == pytest.approx(share, rel=0.15)


def test_falling_spray_drags_the_air_along():
    """A cloud with more mass than the air in it falls faster than one of its drops."""

    def speed(count):
        places = np.stack(np.meshgrid(*[0.08 + 0.004 * np.arange(count)] * 3), axis=-1).reshape(-1, 3)
        drops = [water(ball([x, y, z + 1.6], 4e-4)) for x, y, z in places.tolist()]
        moments = play(space([0.2, 0.2, 2], 100, 0.6, 6, fluids=drops))
        return -fit_path(moments[4:], degree=1)[1, 2]

    assert speed(12) > 1.03 * speed(1)
