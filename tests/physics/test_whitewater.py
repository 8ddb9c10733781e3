"""Whitewater is born in splashes alone, keeps to its place, fades, and changes nothing."""

import numpy as np
import pytest

import glug
from playing import play
from scenes import BOTH_AMBIENTS, below_wave, rectangle, tank, water

ON = {"enabled": True}


def dam_break(seconds=1.5, **keys):
    return play(tank(seconds, 12, fluids=[water(rectangle(0, 0, 0.15, 0.35))], **keys))


def counts(moments):
    return [len(moment.frame.whitewater()) for moment in moments]


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_splash_makes_all_three_kinds_and_is_not_changed_by_them(ambient):
    plain, white = dam_break(ambient=ambient), dam_break(ambient=ambient, whitewater=ON)
    assert max(counts(plain)) == 0
    assert np.array_equal(plain[-1].body().corners, white[-1].body().corners)
    assert set(np.concatenate([moment.frame.whitewater().kinds for moment in white])) == {0, 1, 2}


def height_over_water(moment, positions):
    """In cells, interpolated between the centres."""
    distances = np.pad(moment.frame.level_set("water").distances[:, 0], 1, mode="edge") / moment.cell
    shares, corners = np.modf(positions[:, ::2] / moment.cell + 0.5)
    (s, t), (x, z) = shares.T, corners.astype(int).T
    return sum(abs(1 - i - s) * abs(1 - k - t) * distances[x + i, z + k] for i in (0, 1) for k in (0, 1))


@pytest.mark.parametrize("seed", range(3))
def test_each_kind_keeps_to_its_side_of_the_surface(seed):
    for moment in dam_break(whitewater=ON, solver={"seed": seed})[6:]:
        flecks = moment.frame.whitewater()
        outside = height_over_water(moment, flecks.positions)
        assert (outside[flecks.kinds == glug.Whitewater.SPRAY] > -1).all()
        assert (outside[flecks.kinds == glug.Whitewater.BUBBLE] < 1).all()
        # The voxels show a sheet 0.9 cell thicker than it is, which can bury the foam on the water under it.
        foam = outside[flecks.kinds == glug.Whitewater.FOAM]
        assert (foam < 1.5).all()
        assert (foam > -1.5 - 0.9).all()
        assert (foam <= -1.5).sum() <= 0.1 * len(foam)


def test_the_amount_scales_their_number():
    usual, triple = (max(counts(dam_break(whitewater=ON | {"amount": amount}))) for amount in (1, 3))
    assert triple == pytest.approx(3 * usual, rel=0.2)


def test_it_fades_once_the_water_is_calm():
    numbers = counts(dam_break(12, whitewater=ON))
    assert numbers[-1] < 0.05 * max(numbers)


def test_a_smooth_wave_makes_none():
    assert max(counts(play(tank(1.0, whitewater=ON, fluids=[water(below_wave(0.48, 0.2, 0.03, 6.545))])))) == 0
