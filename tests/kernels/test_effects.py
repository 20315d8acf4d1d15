"""Naming a change from the samples on each side of it."""

import numpy as np
import pytest

from edgecpd.kernels.effects import explain

NOISE = np.random.default_rng(0).normal(size=120)
TIME = np.arange(120) - 60


@pytest.mark.parametrize(
    ("values", "kind", "before", "after"),
    [
        (10 + 5 * (TIME >= 0) + 0.1 * NOISE, "level", 10, 15),
        (10 + 5 * np.clip(TIME / 8, 0, 1) + 0.1 * NOISE, "level", 10, 15),
        (np.where(TIME == 5, 1e9, 10 + 5 * (TIME >= 0) + 0.1 * NOISE), "level", 10, 15),
        (np.where(TIME < 0, 2, -3) * TIME + NOISE, "trend", 2, -3),
        (np.where(TIME < 0, 1, 20) * NOISE, "noise", 1, 20),
        (np.where(TIME < 0, 20, 1) * NOISE, "noise", 20, 1),
        (np.where(TIME < 0, 10 + NOISE, 10.5), "stuck", 10, 10.5),
        (np.sin(np.where(TIME < 0, 0.4, 1.2) * TIME) + 0.01 * NOISE, "dynamics", 0.281, 0.799),
    ],
)
def test_the_kind_and_size_are_those_planted(values, kind, before, after):
    found = explain(values[:60, None], values[60:, None])
    assert found == (kind, pytest.approx(before, rel=0.2), pytest.approx(after, rel=0.2), (0,))


def test_only_the_channels_that_moved_are_listed():
    values = np.column_stack([np.full(120, 7.0), NOISE + 9 * (TIME >= 0), NOISE[::-1], np.full(120, np.nan)])
    kind, before, after, channels = explain(values[:60], values[60:])
    assert (kind, channels, before[0], after[0]) == ("level", (1,), 7, 7)
