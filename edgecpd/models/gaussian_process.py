"""Exact Gaussian processes on a window of the latest samples: Saatçi, Turner and Rasmussen (2010)."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from edgecpd import validate
from edgecpd.arrays import Floats
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.bank import Bank
from edgecpd.kernels.gaussian_process import LagBank, TimeBank
from edgecpd.models.model import Bounds, Model, PerChannel, Setting

KERNELS = ("rbf", "gaussian", "rq")
LEAST_NOISE = 1e-9  # as a share of the signal's variance: with less, doubles cannot factor the covariance
MAX_SHAPE = 1e4  # beyond it the rational quadratic is the RBF, but for a rounding error that grows with the shape
MAX_NU = 1e6  # beyond it the difference of log gammas in Student's density loses its precision
MAX_GRID = 32
MAX_SPREAD = 100.0

# Where fitting may take each hyperparameter. On a quiet series it would take `level` to 0, and no step would then
# look like a new regime.
BOUNDS = {"variance": (1e-4, 1e3), "lengthscale": (1e-2, 1e4), "level": (0.1, 1e3), "noise": (1e-6, 1e2)}
SHAPE_BOUNDS = (1e-2, 1e3)
TIME_BOUNDS = (0.5, 1e6)  # with a shorter lengthscale the signal could stand in for the noise, until two times coincide
# Over time, the evidence often has two peaks: a short memory about a level that jumps, and a slow drift in noise.
RESTART_LENGTHSCALES = (1.0, 50.0)
RESTART_VARIANCE = 0.1  # an earlier search may have left so little that the lengthscale no longer matters


class Point(NamedTuple):
    """One setting of a channel's hyperparameters."""

    variance: float
    lengthscale: float
    shape: float
    level: float
    noise: float

    def conditioned(self) -> Self:
        """With at least as much noise as the arithmetic needs."""
        return self._replace(noise=max(self.noise, LEAST_NOISE * (self.variance + self.level)))


class Process(NamedTuple):
    """A model, as its bank takes it."""

    window: int
    rational: bool  # whether the kernel is the rational quadratic, or else the RBF
    targets: tuple[int, ...]
    grids: list[list[Point]]  # for each target, equally probable points
    dofs: list[float]  # for each target, of the prior on a factor common to all variances; infinite to fix that at 1


@dataclass(frozen=True, kw_only=True)
class ProcessModel(Model):
    """Each channel is a constant level, plus a smooth function of some input, plus noise.

    Args:
        window: How many of the latest samples a prediction uses. It is exact for regimes up to this long.
        kernel: "rbf" (or "gaussian"), or "rq" for the rational quadratic.
        variance, lengthscale: The kernel's.
        shape: The exponent of the rational quadratic. The smaller, the wider its mixture of lengthscales.
        level: The prior variance of a regime's level.
        noise: The noise variance.
    """

    window: int = 64
    kernel: str = "rbf"
    variance: PerChannel = 4.0
    lengthscale: PerChannel = 5.0
    shape: PerChannel = 0.3
    level: PerChannel = 16.0
    noise: PerChannel = 1.5  # above 1, since the warm-up's estimate of the scale is often low

    def __post_init__(self) -> None:
        validate.integer("window", self.window, 1)
        validate.choice("kernel", self.kernel, KERNELS)
        for name in BOUNDS:
            validate.per_channel(name, getattr(self, name), None, validate.positive)
        validate.per_channel("shape", self.shape, None, lambda name, x: validate.number(name, x, 1e-30, MAX_SHAPE))

    def bounds(self) -> Bounds:
        return BOUNDS | ({"shape": SHAPE_BOUNDS} if self.kernel == "rq" else {})

    def grid_around(self, point: Point) -> list[Point]:
        """The settings among which each regime chooses."""
        return [point]

    def dofs(self, setting: Setting) -> list[float]:
        """For each channel, the degrees of freedom of the prior on a regime's scale."""
        return [math.inf] * setting.channels

    def process(self, setting: Setting) -> Process:
        """What its bank is built from."""
        each = (validate.per_channel(f, getattr(self, f), setting.channels, validate.positive) for f in Point._fields)
        points, dofs = [Point(*values) for values in zip(*each, strict=True)], self.dofs(setting)
        grids = [[point.conditioned() for point in self.grid_around(points[target])] for target in setting.targets]
        return Process(self.window, self.kernel == "rq", setting.targets, grids, [dofs[c] for c in setting.targets])

    def bank_bytes(self, setting: Setting, points: int = 1, dimensions: int = 1) -> int:
        """The memory of a bank with so many points in its grid, and dimensions in its input."""
        tracks = setting.r_max if setting.robust else 1
        factor = self.window * (self.window + tracks) + 2 * setting.r_max
        row = points * factor + (self.window + 1) * dimensions + 2 * setting.r_max
        return 8 * (len(setting.targets) * row + self.window * tracks + (points + 10) * setting.r_max)


@dataclass(frozen=True)
class ARGP(ProcessModel):
    """The autoregressive Gaussian process (Eq. 7): the input is the channel's own last `lags` values.

    ProcessModel describes the other arguments.
    """

    lags: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.integer("lags", self.lags, 1)

    @property
    def name(self) -> str:
        return f"argp({self.lags})"

    def nbytes(self, setting: Setting) -> int:
        return self.bank_bytes(setting, dimensions=self.lags)

    def bank(self, arena: Arena, setting: Setting) -> Bank:
        return LagBank(arena, setting.r_max, setting.channels, self.process(setting), setting.robust, self.lags)


@dataclass(frozen=True, kw_only=True)
class GPTS(ProcessModel):
    """The Gaussian process time series (Eq. 3): the input is time, or the index where samples have no times.

    Args:
        time_unit: The seconds in which `lengthscale` is measured. Without it, the median interval between samples.

    ProcessModel describes the other arguments.
    """

    window: int = 32  # samples farther back than a few lengthscales add little
    kernel: str = "rq"
    variance: PerChannel = 2.0
    lengthscale: PerChannel = 8.0
    noise: PerChannel = 1.0
    time_unit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time_unit is not None:
            validate.number("time_unit", self.time_unit)

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    def bounds(self) -> Bounds:
        return super().bounds() | {"lengthscale": TIME_BOUNDS}

    def restarts(self) -> list[dict[str, float]]:
        return [{"lengthscale": lengthscale, "variance": RESTART_VARIANCE} for lengthscale in RESTART_LENGTHSCALES]

    def timed(self, times: Floats) -> Self:
        """Fix the unit of time, so that the lengthscale learned means the same on any other stream."""
        known = np.flatnonzero(np.isfinite(times))
        firsts = known[np.diff(times[known], prepend=np.nan) != 0]
        gaps = np.diff(times[firsts]) / np.diff(firsts)
        if self.time_unit is not None or not (gaps > 0).any():
            return self
        return replace(self, time_unit=float(np.median(gaps[gaps > 0])))

    def nbytes(self, setting: Setting) -> int:
        return self.bank_bytes(setting)

    def bank(self, arena: Arena, setting: Setting) -> Bank:
        unit = self.time_unit or 0.0
        return TimeBank(arena, setting.r_max, setting.channels, self.process(setting), setting.robust, unit)


@dataclass(frozen=True, kw_only=True)
class NSGP(GPTS):
    """The non-stationary Gaussian process (Eq. 6): a GPTS in which each regime has hyperparameters of its own.

    Args:
        grid: How many lengthscales, and how many noise variances, a regime chooses among. The middle of each range is
            `lengthscale` or `noise`.
        spread: The ratio of each of them to the one before.
        nu: A regime also scales all variances by a factor near 1, whose inverse gamma prior is worth `nu` samples.

    GPTS describes the other arguments.
    """

    variance: PerChannel = 4.0
    lengthscale: PerChannel = 20.0
    noise: PerChannel = 0.2
    grid: int = 3
    spread: float = 5.0
    nu: PerChannel = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.integer("grid", self.grid, 1, MAX_GRID)
        validate.number("spread", self.spread, 1, MAX_SPREAD)
        validate.per_channel("nu", self.nu, None, _check_nu)

    def restarts(self) -> list[dict[str, float]]:
        """None: the grid spans both peaks."""
        return []

    def grid_around(self, point: Point) -> list[Point]:
        ratios = [self.spread ** (step - (self.grid - 1) / 2) for step in range(self.grid)]
        return [
            point._replace(lengthscale=point.lengthscale * a, noise=point.noise * b) for a in ratios for b in ratios
        ]

    def dofs(self, setting: Setting) -> list[float]:
        return validate.per_channel("nu", self.nu, setting.channels, _check_nu)

    def nbytes(self, setting: Setting) -> int:
        return self.bank_bytes(setting, points=self.grid**2)


def _check_nu(name: str, value: object) -> float:
    return validate.number(name, value, 2, MAX_NU)
