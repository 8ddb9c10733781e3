"""Soap films pull, meet, thin and burst as they should."""

import numpy as np
import pytest

import glug
from bubbles import bubbles, double_bubble, pressure_jump, soapy
from playing import play, warnings_of
from scenes import WEIGHTLESS, ball, below, box, disc, fluid, keyed, plane, space, water


def air(shape, **keys):
    return fluid("air", shape, **keys)


def thickness(moment):
    return max(contact.film_thickness for contact in moment.frame.contacts())


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_soap_bubble_has_the_pressure_of_two_faces(dimensions):
    assert abs(pressure_jump(0.03, dimensions).error) < 0.02


def test_unequal_bubbles_take_plateaus_shape():
    assert max(abs(result.error) for result in double_bubble()) < 0.04


def test_two_cubes_of_air_take_plateaus_shape_in_three_dimensions():
    cubes = [air(box([x, -0.03, -0.03], [x + 0.05, 0.03, 0.03])) for x in (0.025, 0.075)]
    keys = {"gravity": WEIGHTLESS, "materials": {"air": {"viscosity": 0.01}}, **soapy()}
    # Slip walls mirror this quarter of the pair.
    quarters = bubbles(play(space([0.15, 0.06, 0.06], 30, 0.5, 1, fluids=cubes, **keys))[-1]).values()
    radius = (0.05 * 0.06**2 / (9 / 8 * np.pi)) ** (1 / 3)
    for quarter in quarters:
        assert np.ptp(quarter.points, axis=0) == pytest.approx([1.5 * radius, radius, radius], rel=0.03)
    assert len(quarters) == 2


def test_a_film_stands_upright_on_a_wall_whatever_the_contact_angle():
    keys = {"gravity": WEIGHTLESS, "contact_angle": 40, **soapy()}
    [dome] = bubbles(play(plane(0.12, 0.07, 48, 0.5, 1, fluids=[air(disc(0.06, 0.015, 0.025))], **keys))[-1]).values()
    width, _, height = np.ptp(dome.points, axis=0)
    assert height == pytest.approx(width / 2, rel=0.05)


def test_a_bubble_sinks_lands_on_a_pool_and_rests_as_a_dome():
    fluids = [fluid("soap", below(0.02)), air(disc(0.07, 0.048, 0.018))]
    moments = play(plane(0.14, 0.09, 56, 1.6, 8, fluids=fluids, **soapy()))
    [(number, start)] = bubbles(moments[0]).items()
    before, dome = (bubbles(moment)[number] for moment in moments[-2:])
    width, _, height = np.ptp(dome.points, axis=0)
    assert height == pytest.approx(width / 2, rel=0.1)
    assert dome.volume == pytest.approx(start.volume, rel=0.01)
    assert dome.centroid == pytest.approx(before.centroid, abs=1.5 * moments[0].cell)


def test_bubbles_pop_one_by_one_in_the_end_of_their_lifetime():
    fluids = [air(disc(0.03 + 0.05 * (k % 4), 0.03 + 0.05 * (k // 4), 0.015)) for k in range(12)]
    moments = play(plane(0.21, 0.16, 56, 0.4, 20, gravity=WEIGHTLESS, fluids=fluids, **soapy(0.39)))
    counts = [len(moment.frame.regions()) - 1 for moment in moments]
    assert (counts[13], counts[-1]) == (12, 0)
    assert len(set(counts)) >= 5
    assert thickness(moments[0]) > thickness(moments[5]) > thickness(moments[10]) > 0
    [whole] = moments[-1].frame.regions()
    assert whole.target_volume == pytest.approx(sum(region.target_volume for region in moments[0].frame.regions()))


def test_a_film_thins_as_it_is_stretched_and_then_bursts():
    start = 4 / 3 * np.pi * 0.01**3
    bubble = air(ball([0.05] * 3, 0.01), target_volume=keyed((0, start), (0.3, 50 * start)))
    moments = play(space([0.1] * 3, 28, 0.3, 10, gravity=WEIGHTLESS, fluids=[bubble], **soapy()))
    liquid = [thickness(moment) * moment.frame.contacts()[0].area for moment in moments[1:6]]
    assert liquid == pytest.approx([liquid[0]] * 5, rel=0.03)
    assert len(moments[-1].frame.regions()) == 1


@pytest.mark.parametrize("films", [[{"within": "air"}], [{"within": "water", "material": "air"}]])
def test_a_drop_joins_its_own_liquid_at_once(films):
    moments = play(
        plane(0.1, 0.1, 40, 0.15, 1, films=films, fluids=[water(below(0.03)), water(disc(0.05, 0.05, 0.01))])
    )
    assert [sum(region.material == "water" for region in moment.frame.regions()) for moment in moments] == [2, 1]
    assert ("gives way at once" in warnings_of(moments)) == (films[0]["within"] == "water")


def test_drops_of_an_emulsion_stay_apart():
    drops = [
        fluid("olive_oil", disc(x, 0.03, 0.01), velocity=[speed, 0, 0]) for x, speed in ((0.028, 0.1), (0.052, -0.1))
    ]
    keys = {"ambient": "water", "gravity": WEIGHTLESS, "fluids": drops}
    parted, merged = (
        play(plane(0.08, 0.06, 48, 0.3, 1, films=films, **keys))[-1] for films in ([{"within": "olive_oil"}], [])
    )
    assert [sum(region.material == "olive_oil" for region in it.frame.regions()) for it in (parted, merged)] == [2, 1]


def test_an_inflow_in_open_air_blows_a_bubble_from_each_part():
    inflow = {"material": "air", "rate": 8e-6, "shape": {"union": [disc(0.05, 0.05, 0.007), disc(0.13, 0.05, 0.007)]}}
    moments = play(plane(0.18, 0.1, 72, 0.4, 2, gravity=WEIGHTLESS, inflows=[inflow], **soapy(0.1)))
    first, last = bubbles(moments[0]), bubbles(moments[-1])
    assert len(first) == 2
    assert [last[number].volume - first[number].volume for number in first] == pytest.approx([1.6e-6] * 2, rel=0.1)


def test_blown_air_builds_a_foam_of_closed_bubbles():
    inflow = {"material": "air", "rate": 3e-5, "shape": ball([0.02, 0.02, 0.006], 0.004)}
    pool = fluid("soap", box([-1, -1, -1], [1, 1, 0.025]))
    last = play(space([0.04, 0.04, 0.06], 30, 0.5, 2, inflows=[inflow], fluids=[pool], **soapy()))[-1]
    foam = bubbles(last).values()
    assert len(foam) >= 6
    assert [bubble.open_edges for bubble in foam] == [0] * len(foam)
    assert sum(bubble.volume for bubble in foam) == pytest.approx(1.5e-5, rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"films": [{"within": "air", "material": "sope"}]}, r'films\[0\]\.material.*did you mean "soap"'),
        ({"films": [{"within": "xyz"}]}, r"films\[0\]\.within.*use one of"),
        ({"films": [{"within": "air", "lifetime": 0}]}, r"films\[0\]\.lifetime"),
        ({"films": [{"within": "air"}, {"within": "Air"}]}, r"films\[1\]\.within.*already"),
        ({"fluids": [air(below(1), target_volume=keyed((0, 1), (1, -1)))]}, r"fluids\[0\]\.target_volume"),
        ({"solver": {"volume_control": "strict"}}, r"volume_control.*global.*regional.*selfish.*benevolent"),
    ],
)
def test_bad_keys_are_named(change, message):
    with pytest.raises(glug.InputError, match=message):
        glug.Simulation(plane(1, 1, 8, 1, 1) | change)
