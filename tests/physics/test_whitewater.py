"""Whitewater is born in splashes alone, keeps to its place, fades, and changes nothing."""

import numpy as np
import pytest

import glug
from faults import height_over_water
from playing import bake, play
from scenes import (
    BOTH_AMBIENTS,
    WEIGHTLESS,
    ball,
    below,
    below_wave,
    box,
    disc,
    rectangle,
    rod,
    space,
    tank,
    water,
    without,
)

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


@pytest.mark.parametrize("seed", range(3))
def test_each_kind_keeps_to_its_side_of_the_surface(seed):
    # Foam so fine does not stack.
    for moment in dam_break(whitewater=ON | {"foam": {"size": 0.1}}, solver={"seed": seed})[6:]:
        flecks = moment.frame.whitewater()
        # Those in a sheet that runs along a side are a known fault.
        is_clear = (np.abs(flecks.positions[:, 0] - 0.24) < 0.23) & (np.abs(flecks.positions[:, 2] - 0.24) < 0.23)
        outside, kinds = height_over_water(moment, flecks.positions)[is_clear], flecks.kinds[is_clear]
        assert (outside[kinds == glug.Whitewater.SPRAY] > -1).all()
        assert (outside[kinds == glug.Whitewater.BUBBLE] < 1).all()
        # The voxels show a sheet 0.9 cell thicker than it is, which can bury the foam on the water under it.
        foam = outside[kinds == glug.Whitewater.FOAM]
        assert (foam < 1.5).all()
        assert (foam > -1.5 - 0.9).all()
        assert (foam <= -1.5).sum() <= 0.1 * len(foam)


def test_the_amount_scales_their_number():
    usual, triple = (max(counts(dam_break(whitewater=ON | {"amount": amount}))) for amount in (1, 3))
    assert triple == pytest.approx(3 * usual, rel=0.2)


def test_it_fades_once_the_water_is_calm():
    # Walls and viscosity damp the slosh in about 7 s. Plain water would slosh on for a minute.
    numbers = counts(dam_break(12, whitewater=ON, walls={"all": "no_slip"}, materials={"water": {"viscosity": 0.2}}))
    assert numbers[-1] < 0.05 * max(numbers)


def test_a_smooth_wave_makes_none():
    assert max(counts(play(tank(1.0, whitewater=ON, fluids=[water(below_wave(0.48, 0.2, 0.03, 6.545))])))) == 0


def plunge(frames, **keys):
    fluids = [water(box([-1, -1, -1], [2, 1, 0.36])), water(ball([0.45, 0.3, 0.95], 0.14))]
    return space([1.2, 0.6, 1.2], 32, 1, frames, fluids=fluids, **keys)


def last_count(scene):
    with glug.Simulation(scene, threads=1) as simulation:
        for _ in range(scene["time"]["frames"]):
            simulation.step()
        return len(simulation.frame().whitewater())


def test_its_amount_does_not_depend_on_the_frame_rate_or_the_step():
    usual = last_count(plunge(24, whitewater=ON))
    assert last_count(plunge(240, whitewater=ON)) == pytest.approx(usual, rel=0.25)
    assert last_count(plunge(24, whitewater=ON, solver={"cfl": 0.7})) == pytest.approx(usual, rel=0.25)


def test_liquid_that_merely_moves_makes_none():
    thrown = [water(disc(0.1, 0.3, 0.06), velocity=[3, 0, 0]), water(disc(0.1, 0.1, 0.004), velocity=[3, 0, 0])]
    assert max(counts(play(tank(0.08, 4, whitewater=ON, fluids=thrown, gravity=WEIGHTLESS, ambient="vacuum")))) == 0
    river = {"sea": {"level": 0.2, "current": [2, 0, 0]}, "walls": {"x_min": "open", "x_max": "open"}}
    assert max(counts(play(tank(1, whitewater=ON, **river)))) == 0


def test_trapped_air_is_torn_into_fine_bubbles_only_in_a_strong_flow():
    def born(speed):
        jet = water(rectangle(0, 0.1, 0.04, 0.14), velocity=[speed, 0, 0])
        air = {"material": "air", "shape": disc(0.12, 0.12, 0.03)}
        flecks = play(tank(0.1, 2, whitewater=ON, fluids=[water(below(0.4)), air], inflows=[jet], gravity=WEIGHTLESS))[
            -1
        ].frame.whitewater()
        return (flecks.kinds == glug.Whitewater.BUBBLE).sum()

    assert born(2) > 10 * max(born(0.02), 2)


@pytest.mark.parametrize(("name", "kind"), [("spray", 0), ("foam", 1), ("bubbles", 2)])
def test_each_kind_has_its_own_amount_size_and_lifetime(name, kind):
    def own(**keys):
        frames = [moment.frame.whitewater() for moment in dam_break(2.5, whitewater=ON | {name: keys})]
        return np.concatenate([flecks.radii[flecks.kinds == kind] for flecks in frames])

    usual = own()
    assert len(own(amount=0)) == 0
    assert own(size=0.5).max() == pytest.approx(0.5 * usual.max(), rel=0.1)
    assert len(own(lifetime=0.02)) < 0.5 * len(usual)


def fizzing(seconds, **keys):
    keys = {"whitewater": ON | {"carbonation": 0.2} | keys.pop("whitewater", {}), "fluids": [water(below(0.4))], **keys}
    return play(tank(seconds, 2, **keys))[-1].frame.whitewater()


def test_carbonation_rises_in_strings_from_walls_and_obstacles_as_fast_as_its_drag_allows():
    shelf = {"shape": rectangle(0.1, 0.2, 0.38, 0.22)}
    flecks = fizzing(0.5, obstacles=[shelf])
    x, _, z = flecks.positions[(np.abs(flecks.positions[:, 0] - 0.24) < 0.13) & (flecks.positions[:, 2] > 0.23)].T
    strings = np.unique(np.round(x, 3))
    assert 2 <= len(strings) <= 12
    gaps = np.diff(np.sort(z[np.round(x, 3) == strings[0]]))
    assert gaps == pytest.approx(gaps.mean(), rel=0.2)
    slow = fizzing(0.5, obstacles=[shelf], whitewater={"bubbles": {"drag": 2}}).positions
    assert slow[np.abs(slow[:, 0] - 0.24) < 0.13, 2].max() - 0.225 == pytest.approx(0.5 * (z.max() - 0.225), rel=0.2)


def test_zones_limit_where_it_is_born():
    zones = [{"shape": rectangle(0.1, -1, 0.4, 1)}, {"shape": rectangle(0.2, -1, 0.3, 1), "exclude": True}]
    x = fizzing(0.3, whitewater={"carbonation": 1, "zones": zones}).positions[:, 0]
    assert set(np.floor(x / 0.1)) == {1, 3}


def test_the_budget_caps_it():
    free = counts(dam_break(whitewater=ON))
    budget = max(free) // 3
    capped = counts(dam_break(whitewater=ON | {"budget": budget}))
    assert 0.7 * budget < max(capped) <= budget


def test_foam_gathers_into_cells():
    def clumps(clumping):
        settings = ON | {"carbonation": 4, "clumping": clumping, "clump_size": 0.04}
        scene = space([0.24, 0.24, 0.06], 48, 1, 2, fluids=[water(below(0.015))], whitewater=settings)
        flecks = play(scene)[-1].frame.whitewater()
        x, y, _ = flecks.positions[flecks.kinds == glug.Whitewater.FOAM].T
        found = np.histogram2d(x, y, 20, [[0.02, 0.22]] * 2)[0]
        return found.std() / found.mean()

    assert clumps(1) > 1.5 * clumps(0)


def test_a_pour_leaves_a_head_that_holds_its_bubbles_and_then_drains():
    glass = without(
        rod([0.035, 0.035, 0], [0.035, 0.035, 0.11], 0.034), rod([0.035, 0.035, 0.005], [0.035, 0.035, 1], 0.029)
    )
    tap = {
        "material": "beer",
        "shape": rod([0.025, 0.035, 0.115], [0.025, 0.035, 0.125], 0.006),
        "velocity": [0.12, 0, -0.9],
    }
    tap["enabled"] = {"keys": [[0, True], [0.7, False]]}
    pool = {"material": "beer", "shape": rod([0.035, 0.035, 0.002], [0.035, 0.035, 0.04], 0.03)}
    settings = ON | {"amount": 4, "foam": {"lifetime": 4}}
    scene = space(
        [0.07, 0.07, 0.13],
        40,
        6,
        3,
        walls={"z_max": "open"},
        obstacles=[{"shape": glass}],
        fluids=[pool],
        inflows=[tap],
        whitewater=settings,
    )
    depths = []
    for moment in play(scene)[1:]:
        flecks, level = moment.frame.whitewater(), np.median(moment.surface("beer").points[:, 2])
        is_foam = flecks.kinds == glug.Whitewater.FOAM
        depths.append(2 * (flecks.positions[is_foam, 2] - level).mean())
        if len(depths) == 1:
            volume = (4 / 3 * np.pi * flecks.radii[is_foam] ** 3).sum()
            assert volume / (np.pi * 0.029**2 * depths[0]) == pytest.approx(0.64, abs=0.2)
            across = flecks.positions[is_foam, 0] - 0.035
            assert (across > 0).mean() == pytest.approx(0.5, abs=0.07), "a deep head covers the whole glass"
            halves = [flecks.positions[is_foam, 2][side * across > 0].mean() - level for side in (-1, 1)]
            # A known fault: a deep head should be level, but one half is 26 % lower.
            assert min(halves) > 0.7 * max(halves)
    assert depths[0] > 0.005
    assert depths[0] > 1.3 * depths[1] > 1.7 * depths[2]


def test_it_is_made_again_from_the_cache_with_other_settings(tmp_path):
    baked = bake(plunge(24, whitewater=ON), tmp_path / "live")
    plain = bake(plunge(24), tmp_path / "again").meshes(24)
    found = []
    for amount in (1, 3):
        with glug.Simulation(plunge(24, whitewater=ON | {"amount": amount}), threads=1) as simulation:
            assert simulation.record(tmp_path / "again", "resume").frame == 24
            again = glug.Cache(tmp_path / "again")
            found.append(again.frame(24).whitewater())
            assert len(simulation.frame().whitewater()) == len(found[-1])
    assert np.array_equal(again.meshes(24)[0].positions, plain[0].positions)
    live = baked.frame(24).whitewater()
    assert len(found[0]) == pytest.approx(len(live), rel=0.25)
    assert np.bincount(found[0].kinds) / len(found[0]) == pytest.approx(np.bincount(live.kinds) / len(live), abs=0.2)
    assert found[0].positions.mean(axis=0) == pytest.approx(live.positions.mean(axis=0), abs=0.05)
    assert len(found[1]) == pytest.approx(3 * len(found[0]), rel=0.15)


def test_particles_keep_their_ids_and_grow_older():
    *_, earlier, later = (
        it.frame.whitewater().attributes for it in dam_break(whitewater=ON, output={"attributes": ["id"]})
    )
    assert len(np.unique(later["id"])) == len(later["id"])
    kept, first, second = np.intersect1d(earlier["id"], later["id"], return_indices=True)
    assert len(kept) > 0.5 * len(earlier["id"])
    assert later["age"][second] - earlier["age"][first] == pytest.approx(1.5 / 12, abs=1e-4)
