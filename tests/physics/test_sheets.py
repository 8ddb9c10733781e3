"""Sheets and threads below a cell, against theory. Cells are 1 mm unless a scene says otherwise."""

import math

import numpy as np
import pytest

import glug
from faults import drop_size
from playing import Moment, play
from scenes import WATER_DENSITY, WATER_TENSION, WEIGHTLESS, G, ball, box, fluid, rod, space, water

MM = 1e-3
KINEMATIC_TENSION = WATER_TENSION / WATER_DENSITY
OPEN = {"walls": {"all": "open"}}


def thickness(moment, points):
    """The length of the vertical line through each (x, y) that lies in the water."""
    body, found = moment.body(), []
    for point in points:
        corners = body.corners[:, :, :2] - point
        after, next_after = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
        weights = after[..., 0] * next_after[..., 1] - after[..., 1] * next_after[..., 0]
        hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
        total = weights[hit].sum(axis=1)
        found.append((weights[hit] * body.corners[hit, :, 2]).sum(axis=1) @ (1 / np.abs(total)))
    return np.array(found)


def opposed_jets(**keys):
    """Savart's sheet: jets 4 mm wide meet at a Weber number of 60."""
    speed = math.sqrt(60 * KINEMATIC_TENSION / (4 * MM))
    jets = [
        water(
            rod([0.036, 0.036, 0.012 + side * 0.006], [0.036, 0.036, 0.012 + side * 0.01], 2 * MM),
            velocity=[0, 0, -side * speed],
            rate=speed * math.pi * (2 * MM) ** 2,
        )
        for side in (1, -1)
    ]
    return space([0.072, 0.072, 0.024], 72, 0.1, 5, gravity=WEIGHTLESS, inflows=jets, **OPEN, **keys)


def ring(radius):
    angles = 0.1 + np.linspace(0, 2 * math.pi, 36, endpoint=False)
    return 0.036 + radius * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("seed", range(3))
def test_savarts_sheet_is_whole_and_d_squared_over_4r_thick_at_a_third_of_a_cell(seed):
    moments = play(opposed_jets(solver={"seed": seed}))
    found = np.concatenate([thickness(moment, ring(12 * MM)) for moment in moments[3:]])
    assert found.min() > 0
    assert np.median(found) == pytest.approx(MM / 3, rel=0.2)
    assert [moment.body().open_edges for moment in moments] == [0] * 6
    assert max(moment.imbalance() for moment in moments) < 0.01


def test_a_sheet_tears_at_the_thickness_that_the_scene_gives():
    def cover(**solver):
        moments = play(opposed_jets(solver=solver))[3:]
        return np.mean([thickness(moment, ring(radius * MM)) > 0 for moment in moments for radius in (16, 18, 20)])

    assert cover() > 0.95
    assert cover(tear_thickness=1) < 0.5


@pytest.mark.parametrize("cells", [0.7, 1.3])
def test_a_rim_retracts_at_the_taylor_culick_speed(cells):
    """Momentum gives the place of the rim's centre of mass, so it shows in how fast the sheet's first half gathers."""
    sheet = water(box([0.005, -1, (5.5 - cells / 2) * MM], [0.085, 1, (5.5 + cells / 2) * MM]))
    moments = play(space([0.09, 0.02, 0.012], 90, 0.03, 6, gravity=WEIGHTLESS, ambient="vacuum", fluids=[sheet]))
    speed = math.sqrt(2 * KINEMATIC_TENSION / (moments[0].body().volume / (0.08 * 0.02)))
    # A length c t is swept into the rim, so the mean distance from the middle falls by (c t)² / 2L.
    reach = [mean_distance(moment, 0.045) for moment in moments]
    assert math.sqrt(2 * 0.04 * (reach[0] - reach[-1])) / 0.03 == pytest.approx(speed, rel=0.15)


def mean_distance(moment, middle):
    """From the plane x = middle, by the divergence theorem."""
    body = moment.body()
    x = (body.corners + np.roll(body.corners, 1, axis=1))[:, :, 0] / 2 - middle
    return float(body.facets[:, 0] @ (x * np.abs(x) / 2).mean(axis=1)) / body.volume


@pytest.mark.parametrize("radius", [0.7 * MM, 0.9 * MM])
def test_a_thread_breaks_into_drops_of_rayleighs_size(radius):
    assert drop_size(radius) == pytest.approx(1, rel=0.15)


def test_a_falling_stream_thins_to_half_a_cell_and_stays_whole():
    rate = 0.2 * math.pi * 0.01**2
    tap = fluid("olive_oil", rod([0.04, 0.04, 0.6], [0.04, 0.04, 0.62], 0.01), velocity=[0, 0, -0.2], rate=rate)
    *_, last = moments = play(space([0.08, 0.08, 0.64], 64, 1, 10, walls={"z_min": "open"}, inflows=[tap]))[5:]
    seconds = np.diff(np.sqrt(0.2**2 + 2 * G * np.array([0.3, 0.5])))[0] / G
    between = [it.volume_above(0.1, "olive_oil") - it.volume_above(0.3, "olive_oil") for it in moments]
    assert np.mean(between) == pytest.approx(rate * seconds, rel=0.1)
    assert last.statistics.droplets == 0
    assert np.diff(np.sort(last.body("olive_oil").points[:, 2])).max() < 0.015


@pytest.mark.parametrize("cells", [0.6, 1.2, 1.8])
def test_a_thin_jet_flies_where_it_is_aimed(cells):
    jet = water(ball([0.06, 0.05, 0.1], cells * 0.01), velocity=[2, 0, 3])
    points = play(space([1.2, 0.1, 0.7], 60, 0.5, 6, inflows=[jet], **OPEN))[-1].body().points
    top = np.median(points[np.abs(points[:, 0] - 0.06 - 6 / G) < 0.05, 2])
    assert top == pytest.approx(0.1 + 9 / (2 * G), rel=0.04)


def test_a_drop_ten_cells_wide_raises_a_crown_nearly_as_tall():
    fluids = [fluid("milk", box([-1] * 3, [1, 1, MM])), fluid("milk", ball([0.012, 0.012, 3.5 * MM], 2 * MM))]
    fluids[1]["velocity"] = [0, 0, -2.5]
    last = play(space([0.024, 0.024, 0.012], 60, 0.005, 5, walls={"z_max": "open"}, fluids=fluids))[-1]
    x, y, z = last.surface("milk").points.T
    sector = ((np.arctan2(y - 0.012, x - 0.012) + math.pi) // (math.pi / 8)).astype(int) % 16
    assert min(z[sector == k].max() for k in range(16)) - MM > 0.75 * 4 * MM
    # Yarin and Weiss: the radius goes as √(D U t), here from the moment of impact.
    assert np.hypot(x - 0.012, y - 0.012)[z > 3 * MM].mean() == pytest.approx(math.sqrt(4 * MM * 2.5 * 0.0048), rel=0.1)


def test_a_thread_has_its_velocity_and_is_in_the_level_set():
    jet = water(rod([0.01, 0.02, 0.02], [0.02, 0.02, 0.02], 0.002), velocity=[2, 0, 0])
    last = play(space([0.3, 0.04, 0.04], 30, 0.2, 1, gravity=WEIGHTLESS, ambient="vacuum", inflows=[jet], **OPEN))[-1]
    [sheet] = [sheet for sheet in last.sheets if sheet.kind == "surface"]
    assert np.median(sheet.velocities, axis=0) == pytest.approx([2, 0, 0], abs=0.02)
    assert (last.frame.level_set("water").distances.min(axis=(1, 2))[3:25] < 0).all()


def test_sheets_resume_to_the_same_bytes_on_any_threads(tmp_path):
    scene = opposed_jets()
    with glug.Simulation(scene, threads=1) as whole, glug.Simulation(scene, threads=3) as resumed:
        whole.step()
        whole.save_state(tmp_path / "state")
        assert whole.statistics.volumes["water"].in_sheets > 0
        resumed.load_state(tmp_path / "state")
        whole.step()
        resumed.step()
        assert Moment(whole).body().corners.tobytes() == Moment(resumed).body().corners.tobytes()
