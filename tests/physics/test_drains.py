"""Outflows, open sides and holes. Each material's account must balance against its meshes."""

import math

import pytest

from playing import play
from scenes import BOTH_AMBIENTS, CELL, WEIGHTLESS, G, below, disc, keyed, plane, rectangle, tank, water, without


def assert_balanced(moments):
    assert max(moment.imbalance() for moment in moments) < 0.02
    assert moments[-1].trimmed() < 0.1


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize(
    "way_out", [{"walls": {"z_min": "open"}}, {"outflows": [{"shape": below(0.05)}]}], ids=["open side", "outflow"]
)
def test_a_falling_blob_leaves_and_is_counted(ambient, way_out):
    moments = play(tank(0.4, ambient=ambient, fluids=[water(disc(0.24, 0.3, 0.08))], **way_out))
    assert moments[-1].body().volume < 0.002 * moments[0].body().volume
    assert_balanced(moments)


@pytest.mark.parametrize("side", ["x_min", "x_max", "z_max"])
def test_a_blob_passes_an_open_side_at_its_own_speed(side):
    velocity = {"x_min": [-1, 0, 0], "x_max": [1, 0, 0], "z_max": [0, 0, 1]}[side]
    blob = water(disc(0.24, 0.24, 0.08), velocity=velocity)
    moments = play(tank(0.36, 6, gravity=WEIGHTLESS, walls={"all": "open"}, fluids=[blob]))
    assert moments[4].body().volume == pytest.approx(0.5 * moments[0].body().volume, rel=0.1)
    assert moments[6].body().volume < 0.002 * moments[0].body().volume
    assert_balanced(moments)


def test_a_pool_under_an_open_top_stays():
    last = play(tank(2.0, walls={"z_max": "open"}, fluids=[water(below(0.203))]))[-1]
    assert last.surface().points[:, 2] == pytest.approx(0.203, abs=0.02 * CELL)
    assert last.volumes["water"].drained == 0


def test_a_pool_runs_out_of_an_open_side_at_the_critical_rate():
    """Ritter's dam break passes (8/27) h √(g h). A free overfall passes a little more."""
    scene = plane(1.28, 0.2, 128, 0.9, 9, walls={"x_max": "open", "z_max": "open"}, fluids=[water(below(0.1))])
    moments = play(scene)
    rate = (moments[3].body().volume - moments[9].body().volume) / (0.6 * CELL)
    assert rate == pytest.approx(8 / 27 * 0.1 * math.sqrt(G * 0.1), rel=0.15)
    assert_balanced(moments)


def test_a_submerged_outflow_drains_only_while_it_is_on():
    drain = {"shape": rectangle(0.2, -0.1, 0.26, 0.02), "enabled": keyed((0, False), (0.3, True), (0.8, False))}
    moments = play(tank(1.2, fluids=[water(below(0.3))], outflows=[drain]))
    volumes = [moment.body().volume for moment in moments]
    assert volumes[2] == pytest.approx(volumes[0], rel=0.002)
    assert volumes[8] < 0.8 * volumes[0]
    assert volumes[12] == pytest.approx(volumes[9], rel=0.01)
    assert moments[-1].trimmed() < 0.02, "volume control must leave the outflow's pocket of air alone"
    assert_balanced(moments)


@pytest.mark.parametrize(
    "way_out",
    [{"walls": {"x_max": "open"}}, {"outflows": [{"shape": rectangle(0.43, -1, 1, 0.1)}]}],
    ids=["open side", "outflow"],
)
def test_a_stream_drains_as_fast_as_it_is_fed(way_out):
    moments = play(tank(3.0, inflows=[water(disc(0.05, 0.1, 0.03), rate=3e-4)], **way_out))
    drained = [moment.volumes["water"].drained for moment in moments]
    assert drained[12] - drained[8] == pytest.approx(3e-4, rel=0.1)
    assert_balanced(moments)


def vessel(hole, *, lid, seconds, ambient="air"):
    """20 cm wide, with 20 cm of water over a hole in its floor at z = 0.15."""
    inside = rectangle(0.14, 0.15, 0.34, 0.4 if lid else 1)
    shape = without(rectangle(0.12, 0.14, 0.36, 0.42), inside, rectangle(0.24 - hole / 2, 0, 0.24 + hole / 2, 0.2))
    keys = {"obstacles": [{"shape": shape}], "fluids": [water(rectangle(0.13, 0.14, 0.35, 0.35))]}
    return play(tank(seconds, 10, ambient=ambient, walls={"all": "open"}, **keys))


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_vented_vessel_drains_by_torricellis_law(ambient):
    moments = vessel(0.04, lid=False, seconds=0.5, ambient=ambient)
    early, late = (moments[k].volume_above(0.15) / (0.2 * CELL) + 0.01 for k in (4, 10))
    discharge = (math.sqrt(early) - math.sqrt(late)) / 0.3 * (0.2 / 0.04) * math.sqrt(2 / G)
    # Kirchhoff's π / (π + 2) for a sharp slot, and 1 for a rounded one.
    assert 0.61 < discharge < 1
    assert max(moment.imbalance() for moment in moments) < 0.02


def test_a_sealed_vessel_drains_far_slower_and_swallows_air():
    sealed, vented = (vessel(0.06, lid=lid, seconds=1.5) for lid in (True, False))
    lost = [[1 - m.volume_above(0.15) / run[0].volume_above(0.15) for m in run] for run in (sealed, vented)]
    assert lost[0][4] < 0.3 * lost[1][4]
    assert lost[0][10] > 0.05
    assert max(moment.statistics.regions for moment in sealed) > sealed[0].statistics.regions
    assert max(moment.imbalance() for moment in sealed) < 0.02


def test_a_sealed_vessel_in_vacuum_drains_like_a_vented_one():
    sealed, vented = (vessel(0.06, lid=lid, seconds=0.4, ambient="vacuum")[-1] for lid in (True, False))
    assert sealed.volume_above(0.15) == pytest.approx(vented.volume_above(0.15), rel=0.02)
