"""The three kinds of air: empty, coupled and one-way."""

import numpy as np
import pytest

import glug
from playing import fit_path, play
from scenes import WEIGHTLESS, G, disc, fluid, rectangle, tank, water

# As thick as this, air that the liquid felt could not be missed.
THICK_AIR = {"air": {"density": 300}}


def under(kind, seconds, **keys):
    scene = tank(seconds, 6, ambient="vacuum" if kind == "empty" else "air", materials=THICK_AIR, **keys)
    scene["domain"]["air"] = "one_way" if kind == "one_way" else "coupled"
    return scene


@pytest.mark.parametrize("material", ["water", "glycerol"])
def test_a_dam_breaks_under_one_way_air_as_in_vacuum(material):
    def wet(kind):
        last = play(under(kind, 0.3, fluids=[fluid(material, rectangle(-1, -1, 0.15, 0.3))]))[-1]
        return np.clip(0.5 - last.frame.level_set(material).distances / last.cell, 0, 1)

    empty = wet("empty")
    assert np.abs(wet("one_way") - empty).sum() < 0.002 * empty.sum()
    assert np.abs(wet("coupled") - empty).sum() > 0.2 * empty.sum()


def test_a_drop_falls_freely_through_it():
    moments = play(under("one_way", 0.2, fluids=[water(disc(0.24, 0.38, 0.05))]))
    assert fit_path(moments)[2, 2] == pytest.approx(-G, rel=0.01)


def test_the_air_flows_around_a_cylinder_as_a_dipole():
    radius, speed = 0.05, 0.2
    drop = water(disc(0.24, 0.24, radius), velocity=[speed, 0, 0])
    scene = under("one_way", 0.05, gravity=WEIGHTLESS, fluids=[drop])
    scene["domain"] |= {"resolution": 96, "max": [0.48, 0.005, 0.48]}
    last = play(scene)[-1]
    positions, velocities = last.markers("air")
    offsets = (positions - last.body().centroid) @ [1, 0, 1j]
    dipole = np.conj(speed * radius**2 / offsets**2)
    outside = np.abs(offsets) > radius + last.cell
    found = (velocities @ [1, 0, 1j])[outside]
    assert np.vdot(dipole[outside], found).real / np.vdot(dipole[outside], dipole[outside]).real == pytest.approx(
        1, rel=0.12
    )
    assert last.markers()[1][:, 0].mean() == pytest.approx(speed, rel=0.01)


@pytest.mark.parametrize("ambient", ["vacuum", "water"])
def test_one_way_air_needs_a_gas(ambient):
    scene = under("one_way", 1)
    scene["domain"]["ambient"] = ambient
    with pytest.raises(glug.InputError, match=r"domain\.air.*needs a gas"):
        glug.describe(scene)
