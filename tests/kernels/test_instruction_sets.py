"""Every build of the banks gives the same results, and takes up the others' state."""

import importlib

import numpy as np
import pytest

from edgecpd import ConfigError, Detector, kernels
from edgecpd.detect import auto
from edgecpd.models import model

VALUES = np.random.default_rng(0).normal(size=(400, 2)) + 6 * (np.arange(400) // 100 % 2)[:, None]
VALUES[[30, 250], [0, 1]] = np.nan, 80
SETTINGS = [
    {},
    {"method": "tim", "r_max": 13},
    {"method": "hsspar"},
    {"method": "hsgpar", "lags": 2, "basis": 4, "r_max": 21},
    {"method": "bvar", "robust": True, "logistic": [0.05, -1]},
]


@pytest.fixture
def use(monkeypatch):
    def switch(name):
        for user, kernel in ((auto, "anchored"), (model, "banks")):
            monkeypatch.setattr(user, kernel, importlib.import_module(f"edgecpd.kernels.{kernel}_{name}"))

    return switch


@pytest.mark.parametrize("options", SETTINGS)
@pytest.mark.parametrize("name", kernels.available())
def test_it_agrees_with_the_portable_build_and_resumes_its_state(use, name, options):
    use("portable")
    first = Detector(channels=2, **options)
    expected = Detector(channels=2, **options).trace(VALUES)
    first.process(VALUES[:150])
    use(name)
    whole, resumed = Detector(channels=2, **options).trace(VALUES), Detector.from_bytes(first.to_bytes())
    np.testing.assert_allclose(whole.log_density, expected.log_density, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(
        resumed.trace(VALUES[150:]).log_density, expected.log_density[150:], rtol=1e-8, atol=1e-8
    )
    assert [change.index for change in whole.changes] == [change.index for change in expected.changes] != []


def test_one_can_be_forced_only_if_it_runs_here(monkeypatch):
    monkeypatch.setenv("EDGECPD_SIMD", "portable")
    assert kernels.choose() == "portable"
    monkeypatch.setenv("EDGECPD_SIMD", "altivec")
    with pytest.raises(ConfigError, match=r"runs only .*portable"):
        kernels.choose()
