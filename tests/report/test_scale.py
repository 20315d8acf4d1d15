"""The vertical scale."""

import numpy as np
import pytest

from edgecpd.report.scale import core, limits
from tests.report.helpers import stepped


def scale(values):
    return limits(core(values), values)


@pytest.mark.parametrize("glitches", [[50], slice(None, None, 10), slice(40, 43), slice(20, 50)])
@pytest.mark.parametrize("size", [1e9, -1e9])
def test_glitches_leave_the_signal_filling_the_scale(glitches, size):
    values = stepped()
    values[glitches] = size
    low, high = scale(values)
    assert 9 < low < 9.8
    assert 15.2 < high < 16


def test_a_brief_regime_and_ordinary_noise_are_shown_whole():
    values = stepped(2000, at=(1000, 1010))
    low, high = scale(values)
    assert low < values.min() < values.max() < high


def test_a_machine_that_is_seldom_on_is_shown_running():
    values = np.random.default_rng(0).normal(0.5, 0.01, 1000)
    values[400:500] = 2000
    assert scale(values)[1] > 2000


@pytest.mark.parametrize("value", [0.0, -5.0, 1e-320, 1e300])
def test_a_constant_has_room_on_both_sides(value):
    low, high = scale(np.full(20, value))
    assert low < value < high


def test_a_coarse_sensor_that_often_flickers_is_shown_whole():
    random = np.random.default_rng(0)
    values = random.choice([31.0, 32.0, 33.0], 1000, p=[0.08, 0.84, 0.08]) + random.normal(0, 0.002, 1000)
    low, high = scale(values)
    assert low < values.min() < values.max() < high
