"""Thin, fast and overhanging solids."""

import math

import numpy as np
import pytest

from faults import sliding_error
from playing import fit_path, play, warnings_of
from scenes import (
    BOTH_AMBIENTS,
    CELL,
    WEIGHTLESS,
    G,
    ball,
    below,
    box,
    disc,
    fluid,
    keyed,
    plane,
    rectangle,
    sheet,
    space,
    tank,
    water,
    without,
)


def shift(seconds, x, z):
    return keyed((0, [0, 0, 0]), (seconds, [x, 0, z]))


def ring(x, z, radius):
    """A closed wall a fifth of a cell thick."""
    return without(disc(x, z, radius + 0.001), disc(x, z, radius - 0.001))


def farthest(moment, x, z, rim=1):
    return np.linalg.norm(np.minimum(moment.body().points[:, ::2], [1, rim]) - [x, z], axis=1).max()


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("wall", ["thin", "sheet"])
def test_a_wall_thinner_than_a_cell_holds_a_splash(ambient, wall):
    if wall == "thin":
        shape, rim = ring(0.24, 0.26, 0.2), 1
    else:  # A cup whose sides reach through the ceiling.
        angles = np.linspace(math.pi, 2 * math.pi, 37)
        floor = [0.24, 0.26] + 0.2 * np.column_stack([np.cos(angles), np.sin(angles)])
        shape, rim = sheet([[0.04, 1], *floor, [0.44, 1]]), 0.26
    moments = play(tank(1.5, ambient=ambient, obstacles=[{"shape": shape}], fluids=[water(disc(0.2, 0.24, 0.09))]))
    assert max(farthest(moment, 0.24, 0.26, rim) for moment in moments) < 0.2 + 0.5 * CELL
    assert moments[-1].imbalance() < 0.02
    assert moments[-1].trimmed() < 0.15


def test_a_bell_of_no_thickness_holds_air_under_water():
    bell = sheet([[0.143, 0.1], [0.153, 0.253], [0.327, 0.253], [0.337, 0.1]])
    fluids = [water(below(0.4)), fluid("air", rectangle(0.17, 0.15, 0.31, 0.24))]
    last = play(tank(2.0, obstacles=[{"shape": bell}], fluids=fluids))[-1]
    trapped = sorted(region.volume for region in last.frame.regions() if region.material == "air")[-2]
    assert trapped == pytest.approx(0.14 * 0.09 * CELL, rel=0.03)
    assert last.volume_above(0.3) == pytest.approx(0.1 * 0.48 * CELL, rel=0.01)


def test_a_pool_does_not_feel_a_splash_behind_a_sheet():
    fluids = [water(rectangle(0, 0, 0.1, 0.3)), water(rectangle(0.263, 0, 0.48, 0.153))]
    last = play(tank(1.0, obstacles=[{"shape": sheet([[0.263, -1], [0.263, 1]])}], fluids=fluids))[-1]
    points = last.surface().points
    assert points[points[:, 0] > 0.27, 2] == pytest.approx(0.153, abs=0.05 * CELL)


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_thin_vessel_at_ten_cells_a_frame_keeps_its_water(ambient):
    path = keyed((0, [0, 0, 0]), (0.25, [0.6, 0, 0]), (0.5, [0, 0, 0]))
    vessel = {"shape": ring(0.15, 0.16, 0.12), "translate": path}
    fluids = [water(without(disc(0.15, 0.16, 0.12), rectangle(0, 0.16, 1, 1)))]
    moments = play(plane(0.96, 0.32, 96, 0.5, 12, ambient=ambient, obstacles=[vessel], fluids=fluids))
    for frame, moment in enumerate(moments):
        assert farthest(moment, 0.75 - 0.1 * abs(frame - 6), 0.16) < 0.12 + 0.5 * CELL
    assert max(moment.imbalance() for moment in moments) < 0.03


def test_a_thin_glass_carries_its_water_in_three_dimensions():
    centre = [0.1, 0.1, 0.1]
    vessel = {"shape": without(ball(centre, 0.081), ball(centre, 0.079)), "translate": shift(0.125, 0.3, 0)}
    fluids = [water(without(ball(centre, 0.08), box([0, 0, 0.1], [1, 1, 1])))]
    last = play(space([0.5, 0.2, 0.2], 50, 0.125, 3, obstacles=[vessel], fluids=fluids))[-1]
    assert np.linalg.norm(last.body().points - [0.4, 0.1, 0.1], axis=1).max() < 0.08 + 0.5 * CELL
    assert last.imbalance() < 0.03
    assert last.trimmed() < 0.1


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_sheet_at_ten_cells_a_frame_pushes_a_slug_at_its_own_speed(ambient):
    piston = {"shape": sheet([[0.103, -1], [0.103, 1]]), "translate": shift(0.25, 0.6, 0)}
    keys = {"walls": {"x_min": "open", "x_max": "open"}, "obstacles": [piston], "ambient": ambient}
    moments = play(
        plane(0.96, 0.1, 96, 0.25, 6, gravity=WEIGHTLESS, fluids=[water(rectangle(0.103, -1, 0.2, 1))], **keys)
    )
    assert fit_path(moments, degree=1)[1, 0] == pytest.approx(2.4, rel=0.01)
    assert moments[-1].body().points[:, 0].min() > 0.703 - 0.5 * CELL
    assert moments[-1].trimmed() < 0.05


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_sinking_block_raises_the_level_by_its_volume(ambient):
    block = {"shape": rectangle(0.18, 0.22, 0.3, 0.6), "translate": shift(2, 0, -0.15)}
    last = play(tank(2.5, ambient=ambient, obstacles=[block], fluids=[water(below(0.2))]))[-1]
    assert last.surface().points[:, 2].mean() == pytest.approx(0.2 + 0.13 * 0.12 / 0.36, abs=0.3 * CELL)
    assert last.trimmed() < 0.02


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_an_object_pulled_out_takes_no_water(ambient):
    body = {"shape": disc(0.24, 0.08, 0.05), "translate": shift(0.8, 0, 0.3)}
    last = play(tank(1.5, ambient=ambient, obstacles=[body], fluids=[water(below(0.16))]))[-1]
    assert last.volume_above(0.28) < 2 * CELL**3
    assert last.imbalance() < 0.01
    assert last.trimmed() < 0.03


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("ceiling", ["domain", "obstacle"])
def test_water_does_not_stick_to_a_ceiling(ambient, ceiling):
    top, obstacles = (0.48, []) if ceiling == "domain" else (0.443, [{"shape": rectangle(-1, 0.443, 1, 1)}])
    blob = water(disc(0.24, 0.33, 0.06), velocity=[0, 0, 2.5])
    moments = play(tank(1.0, 20, ambient=ambient, obstacles=obstacles, fluids=[blob]))
    assert moments[1].body().points[:, 2].max() == pytest.approx(top, abs=0.1 * CELL)
    assert moments[-1].volume_above(0.38) < 0.01 * moments[0].body().volume


def test_water_falls_freely_from_a_ceiling_in_vacuum():
    moments = play(tank(0.2, 6, ambient="vacuum", fluids=[water(rectangle(0.12, 0.4, 0.36, 1))]))
    assert fit_path(moments)[2, 2] == pytest.approx(-G, rel=0.15)


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_water_gathers_no_speed_on_a_sharp_edge(ambient):
    blade = {"shape": rectangle(0.14, 0.05, 0.3, 0.21), "rotate": [0, 45, 0]}
    keys = {"walls": {"all": "open"}, "obstacles": [blade], "fluids": [water(disc(0.225, 0.34, 0.07))]}
    for moment in play(tank(0.24, ambient=ambient, **keys))[1:]:
        assert moment.top_speed() < 1.3 * math.sqrt(2 * G * 0.41)


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("degrees", [22, 30])
def test_a_deep_blob_slides_down_a_slope_at_g_sin_a(ambient, degrees):
    assert abs(sliding_error(degrees, ambient=ambient)) < 0.05


def test_a_piston_in_a_sealed_vessel_warns():
    vessel = {"shape": without(rectangle(0.05, 0.05, 0.43, 0.43), rectangle(0.08, 0.08, 0.4, 0.4))}
    piston = {"name": "piston", "shape": rectangle(0.06, 0.3, 0.42, 0.34), "translate": shift(0.5, 0, -0.05)}
    moments = play(tank(0.5, 6, obstacles=[vessel, piston], fluids=[water(rectangle(0.07, 0.07, 0.41, 0.2))]))
    assert "changes the volume of a sealed space" in warnings_of(moments)
    assert moments[-1].top_speed() < 0.5


def test_a_paddle_in_a_closed_domain_does_not_warn():
    paddle = {"shape": rectangle(0.14, 0.14, 0.34, 0.16), "rotate": keyed((0, [0, 0, 0]), (1, [0, 180, 0]))}
    moments = play(tank(1.0, obstacles=[paddle], fluids=[water(below(0.3))]))
    assert not warnings_of(moments)
    assert moments[-1].imbalance() < 0.01
    assert moments[-1].trimmed() < 0.05
