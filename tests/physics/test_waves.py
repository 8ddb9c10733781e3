import math

import numpy as np
import pytest

import cases
import theory
from scenes import BOTH_AMBIENTS


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_drop_rings_at_lambs_period(dimensions, ambient):
    assert abs(cases.drop_period(dimensions, ambient).error) < 0.04


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
def test_a_tank_sloshes_at_its_period(ambient):
    assert abs(cases.sloshing_period(ambient).error) < 0.02


@pytest.mark.parametrize("ambient", BOTH_AMBIENTS)
@pytest.mark.parametrize("halves", [1, 2])
def test_a_small_wave_is_true_at_four_times_the_capillary_limit(halves, ambient):
    period, kept, overrun = cases.small_wave(halves, ambient)
    assert overrun > 4
    assert abs(period.error) < 0.02
    assert 0.85 < kept < 1.05


def test_prosperettis_solution_matches_basilisks_table():
    omega = 11.13666
    amplitudes = theory.capillary_wave(np.array([0, 0.50832, 1.0166, 1.525]) / omega, 2 * math.pi, 0.0182572, omega)
    assert amplitudes == pytest.approx([1, 0.88717, 0.59584, 0.20798], abs=1e-4)


def test_a_damped_capillary_wave_converges():
    coarse, middle, fine = (cases.capillary_wave(cells).error for cells in (16, 32, 64))
    assert coarse < 0.08
    assert max(middle, fine) < 0.01
    assert math.log2(coarse / middle) > 1.8


def test_water_over_air_overturns_at_rayleighs_rate():
    assert abs(cases.rayleigh_taylor().error) < 0.05


def test_a_dam_breaks_front_runs_as_martin_and_moyce_measured():
    front = cases.dam_break_front()
    assert front.measured == pytest.approx(front.expected, rel=0.05)
