import numpy as np
import pytest

from edgecpd import ConfigError, Detector

NOISE = np.random.default_rng(0).normal(0, 0.3, 3000)
GIVEN = {"center": 0, "scale": 1, "noise": 0.1, "lengthscale": 4.0, "variance": 10.0, "hazard": 1e-6}


def test_a_basis_follows_a_signal_out_of_its_domain():
    values = NOISE + np.linspace(0, 15, len(NOISE))
    following, fixed = (Detector("hsspar", **GIVEN, recenter=flag).trace(values) for flag in (True, False))
    assert np.abs(following.mean - values)[-500:].mean() < 0.4
    assert np.abs(fixed.mean - values)[-500:].mean() > 3


def test_a_center_and_scale_that_are_given_stay_by_default():
    values = NOISE[:200] + 50 * (np.arange(200) >= 100)
    default, fixed = (Detector("hsspar", **GIVEN, **more).trace(values) for more in ({}, {"recenter": False}))
    assert default.log_density.tolist() == fixed.log_density.tolist()


def test_max_dof_sets_how_heavy_the_robust_tails_are():
    values = np.r_[NOISE[:500], 1.0]
    heavy, light = (Detector("tim", robust=True, max_dof=dof).trace(values).log_density[-1] for dof in (3, 100))
    assert heavy > light + 0.5
    with pytest.raises(ConfigError, match="without robust"):
        Detector("tim", max_dof=3)
