"""What starts in balance stays there."""

import numpy as np
import pytest

from faults import LEVEL, SHORES, pool_at
from playing import play
from scenes import (
    BOTH_AMBIENTS,
    CELL,
    WEIGHTLESS,
    below,
    disc,
    fluid,
    plane,
    rectangle,
    tank,
    water,
)

SOLIDS = {
    "nothing": [],
    "sunken things": [
        {"shape": disc(0.12, 0.18, 0.06)},
        {"shape": rectangle(0.28, 0.03, 0.36, 0.11), "rotate": [0, 20, 0]},
    ],
}


def assert_calm(moments, level):
    assert max(moment.top_speed() for moment in moments) < CELL  # A cell a second.
    assert np.abs(moments[-1].surface().points[:, 2] - level).max() < 0.1 * CELL
    assert max(moment.statistics.droplets for moment in moments) == 0


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("solids", SOLIDS)
def test_a_pool_that_overlaps_solids_rests(solids, ambient):
    assert_calm(play(tank(2.0, 24, ambient=ambient, obstacles=SOLIDS[solids], fluids=[water(below(0.163))])), 0.163)


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("shore", SHORES)
def test_a_pool_stays_level_two_cells_from_a_sloping_shore(shore, ambient):
    """The known faults bound what happens nearer to it."""
    last = play(pool_at(shore, ambient=ambient))[-1]
    x, _, z = last.surface().points.T
    assert np.abs(z[(x > x.min() + 2 * CELL) & (x < x.max() - 2 * CELL)] - LEVEL).max() < 0.05 * CELL
    assert last.statistics.droplets == 0


@pytest.mark.parametrize("level", [0.16, 0.165], ids=["face", "centre"])
def test_a_level_on_the_grid_rests(level):
    assert_calm(play(tank(2.0, fluids=[water(below(level))])), level)


def test_fluids_that_overlap_each_other_rest():
    fluids = [water(rectangle(0, 0, 0.3, 0.163)), water(rectangle(0.2, 0, 0.48, 0.163)), water(disc(0.2, 0.08, 0.05))]
    assert_calm(play(tank(1.0, fluids=fluids)), 0.163)


def test_layers_rest():
    last = play(
        tank(2.0, fluids=[fluid("olive_oil", below(0.297)), water(below(0.163)), fluid("honey", below(0.072))])
    )[-1]
    heights = last.surface().points[:, 2]
    assert np.minimum(np.abs(heights - 0.163), np.abs(heights - 0.072)).max() < 0.05 * CELL
    assert last.top_speed("olive_oil") < 0.1 * CELL


def test_a_weightless_drop_stays_round_and_in_place():
    last = play(plane(0.04, 0.04, 40, 1.0, 4, gravity=WEIGHTLESS, fluids=[water(disc(0.0203, 0.0196, 0.01))]))[-1]
    radii = np.linalg.norm(last.surface().points[:, ::2] - [0.0203, 0.0196], axis=1)
    assert radii == pytest.approx(0.01, abs=0.25 * last.cell)


def test_thirty_layers_of_little_over_a_cell_stay_as_they_are():
    materials = {f"m{k}": {"density": 3000 - 60 * k, "viscosity": 0.01, "tension": 0.03} for k in range(30)}
    fluids = [fluid(f"m{k}", rectangle(-1, 0.012 * k, 1, 0.012 * (k + 1))) for k in range(30)]
    first, last = play(plane(0.2, 0.4, 40, 0.5, 1, materials=materials, fluids=fluids))
    for name in materials:
        assert last.body(name).volume == pytest.approx(first.body(name).volume, rel=0.002)
        assert last.body(name).centroid == pytest.approx(first.body(name).centroid, abs=0.01 * CELL)


@pytest.mark.parametrize("level", [0.1, 0.103, 0.107])
@pytest.mark.parametrize("seam", [0.24, 0.243])
def test_two_level_liquids_have_no_groove_at_their_seam(level, seam):
    fluids = [fluid("left", rectangle(-1, -1, seam, level)), fluid("right", rectangle(seam, -1, 1, level))]
    materials = {name: {"density": 1000, "tension": 0} for name in ("left", "right")}
    for moment in play(tank(0.2, 1, materials=materials, fluids=fluids)):
        assert np.abs(moment.surface("air").points[:, 2] - level).max() < 0.06 * CELL
