"""Fronts move at their speed and keep mass. Their jumps are tested on the solver's own fields, in src/sim/tests.rs."""

import numpy as np
import pytest

import glug
from playing import play, warnings_of
from scenes import WEIGHTLESS, below, disc, fluid, plane, rectangle, water, without

CELLS = 48
RADIUS = 0.25


def gas(density):
    return {"phase": "gas", "density": density}


def liquid(density):
    return {"phase": "liquid", "density": density}


def burning_disc(unburnt, burnt, ambient, speed, seconds=1.0, **keys):
    keys = {"walls": {"all": "open"}, "fluids": [fluid("unburnt", disc(0.5, 0.5, RADIUS))], **keys}
    reactions = [{"from": "unburnt", "into": "burnt", "speed": speed}]
    materials = {"unburnt": unburnt, "burnt": burnt}
    return plane(
        1, 1, CELLS, seconds, 4, gravity=WEIGHTLESS, ambient=ambient, materials=materials, reactions=reactions, **keys
    )


def radius(moment):
    return np.sqrt(moment.body("unburnt").volume / moment.cell / np.pi)


def mass(moment, densities):
    return sum(density * moment.body(name).volume for name, density in densities.items())


@pytest.mark.parametrize(
    ("unburnt", "burnt"),
    [(gas(1), gas(0.2)), (gas(0.2), gas(1)), (liquid(1000), liquid(500)), (gas(1), liquid(1000))],
    ids=["gas to lighter gas", "gas to denser gas", "liquid to liquid", "gas to liquid"],
)
@pytest.mark.parametrize("control", ["auto", "off"])
def test_a_front_moves_at_its_speed(unburnt, burnt, control):
    moments = play(burning_disc(unburnt, burnt, "burnt", 0.1, solver={"volume_control": control}))
    assert radius(moments[0]) - radius(moments[-1]) == pytest.approx(0.1, rel=0.04)


@pytest.mark.parametrize("ambient", ["air", "vacuum"])
@pytest.mark.parametrize(
    ("unburnt", "burnt"),
    [(gas(1), gas(0.5)), (liquid(1000), liquid(900)), (gas(1), liquid(1000))],
    ids=["gas to gas", "liquid to liquid", "gas to mist"],
)
def test_products_are_seeded_and_have_the_mass_that_their_fuel_lost(unburnt, burnt, ambient):
    moments = play(burning_disc(unburnt, burnt, ambient, 0.1))
    assert radius(moments[0]) - radius(moments[-1]) == pytest.approx(0.1, rel=0.1)
    densities = {"unburnt": unburnt["density"], "burnt": burnt["density"]}
    assert mass(moments[-1], densities) == pytest.approx(mass(moments[0], densities), rel=0.01)


@pytest.mark.parametrize("ambient", ["burnt", "air", "vacuum"])
def test_a_pool_boils_off_at_a_thousand_to_one(ambient):
    pool = {"fluids": [fluid("unburnt", below(0.3))], "walls": {"z_max": "open"}}
    scene = burning_disc(liquid(1000), gas(1), ambient, 0.005, **pool)
    scene["domain"]["gravity"] = [0, 0, -9.81]
    first, *_, last = play(scene)
    lost = first.body("unburnt").volume - last.body("unburnt").volume
    assert lost / last.cell == pytest.approx(0.005, rel=0.03)
    formed = last.body("burnt").volume if ambient != "burnt" else last.volumes["burnt"].present
    account = last.volumes["burnt"]
    assert formed + account.drained - account.start == pytest.approx(1000 * lost, rel=0.03)
    assert last.top_speed("unburnt") < 0.05


def test_a_droplet_burns_away_in_its_radius_over_the_speed():
    size = 0.9 / CELLS
    drop = [fluid("unburnt", disc(0.51, 0.51, size))]
    moments = play(burning_disc(liquid(1000), gas(10), "air", size / 0.9, fluids=drop))
    start = moments[0].volumes["unburnt"].in_droplets
    assert start == pytest.approx(np.pi * size**2 / CELLS, rel=0.02)
    for moment in moments[1:]:
        left = moment.volumes["unburnt"].present
        assert left / start == pytest.approx(max(1 - moment.time / 0.9, 0) ** 2, abs=0.01)
        assert moment.volumes["burnt"].present == pytest.approx(100 * (start - left), rel=0.03)


def meeting(third, speed, gap=0.0):
    """Two blocks side by side in water."""
    materials = {"left": liquid(1000), "right": liquid(1200), "third": third}
    blocks = [fluid("left", rectangle(0.2, 0.3, 0.5, 0.7)), fluid("right", rectangle(0.5 + gap, 0.3, 0.8, 0.7))]
    reactions = [{"from": "left", "touching": "right", "into": "third", "speed": speed}]
    keys = {"gravity": WEIGHTLESS, "ambient": "water", "walls": {"all": "open"}}
    return plane(1, 1, CELLS, 1, 4, materials=materials, fluids=blocks, reactions=reactions, **keys)


@pytest.mark.parametrize(("third", "speed"), [(liquid(900), 0.05), (gas(2), 2e-5)], ids=["liquid", "bubbles"])
def test_two_reactants_form_a_third_of_their_joint_mass(third, speed):
    last = play(meeting(third, speed))[-1]
    left, right = (last.volumes[name].drained for name in ("left", "right"))
    assert left == pytest.approx(right, rel=1e-3)
    assert last.body("third").volume > 10 * last.cell**3
    assert third["density"] * last.body("third").volume == pytest.approx(1000 * left + 1200 * right, rel=0.03)
    assert max(last.imbalance("left"), last.imbalance("right")) < 0.01


def test_bubbles_form_at_the_speed_times_the_area_of_contact():
    last = play(meeting(gas(2), 2e-6))[-1]
    assert last.volumes["left"].drained == pytest.approx(2e-6 * 0.4 * last.cell, rel=0.1)


def test_reactants_that_do_not_meet_do_not_react():
    assert play(meeting(gas(2), 0.01, gap=0.1))[-1].volumes["third"].emitted == 0


def test_water_shields_a_fuel():
    fluids = [water(disc(0.5, 0.5, 0.4)), fluid("unburnt", disc(0.5, 0.5, RADIUS))]
    assert play(burning_disc(liquid(1000), gas(1), "air", 0.01, fluids=fluids))[-1].volumes["burnt"].emitted == 0


def test_a_reaction_that_expands_in_a_sealed_vessel_stops_and_says_so():
    vessel = [{"shape": without(disc(0.5, 0.5, 0.45), disc(0.5, 0.5, 0.4))}]
    moments = play(burning_disc(gas(1), gas(0.2), "burnt", 0.1, obstacles=vessel))
    assert 'reaction "reaction_1" changes the volume of a sealed space' in warnings_of(moments)
    assert radius(moments[-1]) == pytest.approx(RADIUS, rel=0.01)


def test_one_that_keeps_its_volume_runs_there():
    moments = play(burning_disc(gas(1), gas(1), "burnt", 0.1, walls={}))
    assert warnings_of(moments) == ""
    assert radius(moments[-1]) == pytest.approx(RADIUS - 0.1, rel=0.02)


def test_in_a_closed_domain_the_ambient_makes_room_with_a_warning():
    moments = play(burning_disc(gas(1), gas(0.5), "air", 0.1, walls={}))
    assert "in a sealed domain" in warnings_of(moments)
    densities = {"unburnt": 1, "burnt": 0.5}
    assert radius(moments[-1]) < RADIUS - 0.09
    assert mass(moments[-1], densities) == pytest.approx(mass(moments[0], densities), rel=0.01)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("from", "unburned", 'did you mean "unburnt"'),
        ("touching", "nothing", "unknown material"),
        ("into", "vacuum", "only domain.ambient"),
        ("into", "unburnt", "the same as `from`"),
        ("touching", "burnt", "a second time"),
        ("speed", -0.1, "0"),
        ("speed", {"keys": [[0, 1], [1, -1]]}, "0"),
        ("temperature", 100, "kelvin"),
        ("soot", 2, "needs a flame"),
    ],
)
def test_a_mistake_names_its_key(key, value, cause):
    scene = burning_disc(gas(1), gas(0.2), "air", 0.1)
    scene["reactions"][0][key] = value
    with pytest.raises(glug.InputError, match=rf"reactions\[0\]\.{key}.*{cause}"):
        glug.describe(scene)
