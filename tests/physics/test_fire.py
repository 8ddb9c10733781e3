"""Heat against its equation, and ignition."""

import numpy as np
import pytest

import glug
from playing import Moment, play
from scenes import CELL, WEIGHTLESS, G, below, disc, fluid, keyed, plane, tank

COLD = 293.15
IGNITION = 600
ROUNDING = 0.5  # K; of the temperature in a frame


def warmth(moment):
    """Kelvin above the ambient, indexed [x, z]."""
    return moment.frame.fire().temperature[:, 0].astype(float) - COLD


def puff(seconds, temperature, radius, fire, cells=48, **keys):
    """A disc of air that is heated at the start."""
    heater = {"shape": disc(0.24, 0.24, radius), "temperature": temperature}
    heater["enabled"] = keyed((0, True), (1e-9, False))
    return play(plane(0.48, 0.48, cells, seconds, 10, heaters=[heater], fire=fire, **keys))


def moments_of(field):
    """The mean and variance of height, m."""
    heights, weights = (np.arange(field.shape[1]) + 0.5) * 0.48 / field.shape[1], field.sum(axis=0)
    mean = np.average(heights, weights=weights)
    return mean, np.average((heights - mean) ** 2, weights=weights)


def pool(temperature, seconds=0.5, frames=6, **keys):
    """Fuel, with a heater on it at the left for 0.1 s."""
    heater = {"shape": disc(0.04, 0.1, 0.02), "temperature": temperature, "enabled": keyed((0, True), (0.1, False))}
    reaction = {"from": "fuel", "into": "air", "speed": 0.0005, "ignition": IGNITION}
    keys = {"heaters": [heater], "reactions": [reaction], "fluids": [fluid("fuel", below(0.1))], **keys}
    return tank(seconds, frames, walls={"z_max": "open"}, **keys)


def test_a_scene_without_heat_has_no_fields():
    assert play(plane(1, 1, 8, 0.1, 1))[-1].frame.fire() is None


def test_heat_decays_exponentially_and_spreads_as_two_alpha_t():
    _, first, *_, last = puff(0.5, 1500, 0.04, {"cooling": 2, "diffusivity": 1e-3}, gravity=WEIGHTLESS)
    seconds = last.time - first.time
    assert warmth(last).sum() / warmth(first).sum() == pytest.approx(np.exp(-2 * seconds), rel=0.01)
    assert moments_of(warmth(last))[1] - moments_of(warmth(first))[1] == pytest.approx(2e-3 * seconds, rel=0.03)


def test_a_warm_cylinder_rises_at_half_its_buoyancy():
    """It has to move its own mass of air too, and the closed tank takes off the share of it that it fills."""
    moments = puff(0.25, COLD + 30, 0.1, {"cooling": 0, "diffusivity": 0, "vorticity_confinement": 0}, cells=96)[1:]
    heights = [moments_of(warmth(moment))[0] for moment in moments]
    acceleration = 2 * np.polyfit([moment.time for moment in moments], heights, 2)[0]
    assert acceleration == pytest.approx(G * 30 / (2 * COLD + 30) * (1 - np.pi * (0.1 / 0.48) ** 2), rel=0.15)


def test_nothing_burns_below_the_ignition_temperature():
    moments = play(pool(IGNITION - 1))
    assert warmth(moments[1]).max() + COLD == pytest.approx(IGNITION - 1, abs=ROUNDING)
    assert moments[-1].volumes["fuel"].drained == 0
    assert not moments[-1].frame.fire().soot.any()


def test_above_it_the_flame_spreads_at_its_speed_and_outlasts_the_heater():
    moments = play(pool(IGNITION + 1, fire={"spread": 0.6}))[2:]
    edges = [CELL * np.flatnonzero(warmth(moment)[:, 10] + COLD > 1700).max() for moment in moments]
    assert np.polyfit([moment.time for moment in moments], edges, 1)[0] == pytest.approx(0.6, rel=0.15)
    fire = moments[-1].frame.fire()
    assert fire.temperature.max() == pytest.approx(1800, abs=ROUNDING)
    assert fire.soot.max() == pytest.approx(1)
    assert fire.temperature[:, :, 15:].max() > 1000
    assert warmth(moments[-1])[:, :9].max() == pytest.approx(0, abs=1e-4)


def test_a_heater_lights_the_fuel_when_it_gets_there():
    match = {"shape": disc(0.24, 0.4, 0.02), "translate": keyed((0.25, [0, 0, 0]), (0.4, [0, 0, -0.3]))}
    moments = play(pool(0, heaters=[match]))
    assert moments[3].volumes["fuel"].drained == 0
    assert moments[-1].volumes["fuel"].drained > 0


def test_a_host_lights_and_quenches_it():
    with glug.Simulation(pool(IGNITION - 100), threads=1) as simulation:
        simulation.set_value("heaters[0].temperature", 2000)
        assert simulation.step().volumes["fuel"].drained > 0
        simulation.set_value("reactions[0].speed", 0)
        burnt = simulation.step().volumes["fuel"].drained
        assert simulation.step().volumes["fuel"].drained == burnt


@pytest.mark.parametrize("air", ["coupled", "one_way"])
def test_a_fire_resumes_to_the_same_bytes_on_other_threads(air, tmp_path):
    scene = pool(1500, materials={"smoke": {"phase": "gas", "density": 0.5}})
    scene["reactions"][0]["into"] = "smoke"
    scene["domain"]["air"] = air
    with glug.Simulation(scene, threads=1) as whole, glug.Simulation(scene, threads=2) as resumed:
        whole.step()
        whole.step()
        whole.save_state(tmp_path / "half")
        resumed.load_state(tmp_path / "half")
        for simulation, name in (whole, "whole"), (resumed, "resumed"):
            simulation.step()
            simulation.step()
            simulation.save_state(tmp_path / name)
        assert Moment(whole).body("smoke").volume > 0
    assert (tmp_path / "whole").read_bytes() == (tmp_path / "resumed").read_bytes()
