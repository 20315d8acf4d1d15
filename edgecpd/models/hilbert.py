"""Nonlinear autoregressions on a Hilbert space approximation to a kernel: Sellier and Dellaportas (2023)."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from edgecpd import validate
from edgecpd.arrays import Floats
from edgecpd.kernels.features import Sines
from edgecpd.models.model import (
    MAX_FITTED_DOF,
    MIN_FITTED_VARIANCE,
    Bounds,
    ConjugateModel,
    PerChannel,
    Regression,
    Setting,
    Slope,
)

SMOOTHNESS = {"gaussian": math.inf, "rbf": math.inf, "matern12": 0.5, "matern32": 1.5, "matern52": 2.5}
MAX_LAGS = 3  # the basis has basis ** lags functions


def squared_frequencies(lags: int, basis: int, domain: float) -> Floats:
    """The Laplace eigenvalues on [-domain, domain] in `lags` dimensions, in the order of the features (Eq. 44)."""
    orders = np.indices((basis,) * lags).reshape(lags, -1) + 1
    return np.asarray(((math.pi * orders / (2 * domain)) ** 2).sum(axis=0), dtype=np.float64)


def spectral_density(kernel: str, lags: int, lengthscale: float, squares: Floats) -> Floats:
    """Of an isotropic kernel of unit variance, at frequencies with these squared lengths."""
    smoothness, half, scaled = SMOOTHNESS[kernel], lags / 2, squares * lengthscale**2
    if smoothness == math.inf:
        shape = np.exp(-scaled / 2)
    else:
        constant = math.gamma(smoothness + half) / math.gamma(smoothness) / smoothness**half
        shape = constant * (1 + scaled / (2 * smoothness)) ** -(smoothness + half)
    return np.asarray((2 * math.pi * lengthscale**2) ** half * shape, dtype=np.float64)


def spectral_slope(kernel: str, lags: int, lengthscale: float, squares: Floats) -> Floats:
    """The derivative of the log of `spectral_density` by the log of the lengthscale."""
    twice_smoothness, scaled = 2 * SMOOTHNESS[kernel], squares * lengthscale**2
    return lags - scaled * (1 + lags / twice_smoothness) / (1 + scaled / twice_smoothness)


@dataclass(frozen=True)
class HilbertModel(ConjugateModel):
    """Each channel is a smooth function of its own last values, plus noise.

    Args:
        lags: How many last values, from 1 to 3.
        basis: How many basis functions for each lag.
        kernel: "gaussian" (or "rbf"), "matern12", "matern32" or "matern52".
        variance, lengthscale: The kernel's.
        noise: The noise variance.
        domain: The basis covers values from -domain to domain, and falls to zero at both ends.
    """

    online: ClassVar[tuple[str, ...]] = ("variance", "noise")

    lags: int = 1
    _: KW_ONLY
    basis: int = 10
    kernel: str = "gaussian"
    variance: PerChannel = 1.0
    lengthscale: PerChannel = 2.0
    noise: PerChannel = 1.0
    domain: PerChannel = 6.0

    def __post_init__(self) -> None:
        validate.integer("lags", self.lags, 1, MAX_LAGS)
        validate.integer("basis", self.basis, 1)
        validate.choice("kernel", self.kernel, SMOOTHNESS)
        for name in ("variance", "lengthscale", "noise", "domain"):
            validate.per_channel(name, getattr(self, name), None, validate.positive)

    @property
    def name(self) -> str:
        return f"{type(self).__name__.lower()}({self.lags})"

    def size(self, setting: Setting) -> int:
        return int(self.basis**self.lags)

    def extent(self, setting: Setting) -> float:
        return min(self.of_targets("domain", setting))

    def of_targets(self, name: str, setting: Setting) -> list[float]:
        """A hyperparameter's value for each channel predicted."""
        values = validate.per_channel(name, getattr(self, name), setting.channels, validate.positive)
        return [values[target] for target in setting.targets]

    @abstractmethod
    def noise_prior(self, setting: Setting) -> tuple[list[float], list[float]]:
        """The `noise` and `dof` of the regression."""

    def regression(self, setting: Setting) -> Regression:
        domains, variances = self.of_targets("domain", setting), []
        scales = (self.of_targets(name, setting) for name in ("variance", "lengthscale", "noise"))
        for domain, variance, lengthscale, noise in zip(domains, *scales, strict=True):
            squares = squared_frequencies(self.lags, self.basis, domain)
            variances += (variance / noise * spectral_density(self.kernel, self.lags, lengthscale, squares)).tolist()
        features = Sines(setting.channels, setting.targets, self.lags, self.basis, domains)
        return Regression(features, [0.0] * len(variances), variances, *self.noise_prior(setting), shared_noise=False)

    def bounds(self) -> Bounds:
        # Beyond these lengthscales, the basis gives all its functions the same weight, or none any.
        represented = float(np.min(self.domain)) / self.basis, float(np.max(self.domain))
        return {"variance": (MIN_FITTED_VARIANCE, 1e4), "lengthscale": represented, "noise": (1e-8, 1e3)}

    def slopes(self, setting: Setting) -> list[dict[str, Slope]]:
        squares = (squared_frequencies(self.lags, self.basis, domain) for domain in self.of_targets("domain", setting))
        return [
            {
                "variance": Slope(variances=1.0),
                "lengthscale": Slope(spectral_slope(self.kernel, self.lags, lengthscale, frequencies)),
                "noise": Slope(variances=-1.0, noise=1.0),
            }
            for lengthscale, frequencies in zip(self.of_targets("lengthscale", setting), squares, strict=True)
        ]


@dataclass(frozen=True)
class HSGPAR(HilbertModel):
    """The Gaussian process, whose noise variance is fixed. HilbertModel describes the arguments."""

    def noise_prior(self, setting: Setting) -> tuple[list[float], list[float]]:
        return self.of_targets("noise", setting), [math.inf] * len(setting.targets)


@dataclass(frozen=True, kw_only=True)
class HSSPAR(HilbertModel):
    """The Student-t process, which learns each regime's scale. `nu`, above 2, is its degrees of freedom."""

    nu: PerChannel = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.per_channel("nu", self.nu, None, lambda name, value: validate.number(name, value, 2, 1e12))

    def noise_prior(self, setting: Setting) -> tuple[list[float], list[float]]:
        # Eq. 3 takes a covariance, which is the scale matrix times ν/(ν − 2).
        dofs = self.of_targets("nu", setting)
        return [noise * (nu - 2) / nu for noise, nu in zip(self.of_targets("noise", setting), dofs, strict=True)], dofs

    def bounds(self) -> Bounds:
        return super().bounds() | {"nu": (3.0, MAX_FITTED_DOF)}  # nearer 2, it shrinks the prior as a variance would

    def slopes(self, setting: Setting) -> list[dict[str, Slope]]:
        rows = zip(super().slopes(setting), self.of_targets("nu", setting), strict=True)
        return [row | {"nu": Slope(noise=2 / (nu - 2), dof=1.0)} for row, nu in rows]
