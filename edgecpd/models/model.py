"""What every model offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from edgecpd.arrays import Floats
from edgecpd.kernels import banks
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.bank import Bank
from edgecpd.kernels.features import Features

PerChannel = float | Sequence[float]
"""One number for all channels, or one for each."""

Bounds = dict[str, tuple[float, float]]
"""The hyperparameters to learn, all positive, each with the least and the most to try."""

# A quiet training series would teach that every regime is alike, and make the detector slow to see one that is not. So
# fitting leaves the prior some width: these degrees of freedom at most, and this variance at least.
MAX_FITTED_DOF = 20.0
MIN_FITTED_VARIANCE = 0.1


class Robust(NamedTuple):
    """A likelihood in which outliers are expected: Student's t with heavy tails, and a rare wide Cauchy."""

    max_dof: float = 12.0  # however long a regime, its tails stay this heavy
    outlier_rate: float = 0.005
    outlier_width: float = 5.0  # in standard units


class Setting(NamedTuple):
    """What a model is to run in."""

    channels: int
    targets: tuple[int, ...]  # the channels to predict; the others are exogenous inputs
    r_max: int
    robust: Robust | None

    @property
    def exogenous(self) -> list[int]:
        """The channels that are inputs only."""
        return sorted(set(range(self.channels)) - set(self.targets))


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A model of one regime. Its numbers are in standard units: the data less `center`, over `scale`."""

    per_channel: ClassVar[bool] = True  # whether each channel has hyperparameters of its own
    takes_inputs: ClassVar[bool] = False  # whether it uses exogenous channels

    @property
    @abstractmethod
    def name(self) -> str:
        """How results refer to it."""

    @abstractmethod
    def nbytes(self, setting: Setting) -> int:
        """About how much memory its bank will take, found without building anything."""

    @abstractmethod
    def bank(self, arena: Arena, setting: Setting) -> Bank:
        """Its bank of hypotheses."""

    def extent(self, setting: Setting) -> float:
        """How far from 0 a value can be before the model cannot follow it."""
        return math.inf

    def bounds(self) -> Bounds:
        """The fields that `Detector.fit` learns."""
        return {}

    def restarts(self) -> list[dict[str, float]]:
        """Values of some fields from which fitting searches again, where the evidence has several peaks."""
        return []

    def timed(self, times: Floats) -> Self:
        """The model, with whatever depends on the times of a training series settled."""
        return self


class Regression(NamedTuple):
    """A feature map and a prior, as a bank takes them.

    Attributes:
        means, variances: Of every feature's weight. Variances are multiples of the noise variance.
        noise, dof: For each row, the noise variance is inverse gamma(dof/2, dof × noise/2), or fixed if dof is inf.
        shared_noise: Whether all rows have the one noise variance, that of the first.
    """

    features: Features
    means: Sequence[float]
    variances: Sequence[float]
    noise: Sequence[float]
    dof: Sequence[float]
    shared_noise: bool


class Slope(NamedTuple):
    """The derivatives of the logs of one channel's prior, by the log of a hyperparameter."""

    variances: float | Floats = 0.0
    noise: float = 0.0
    dof: float = 0.0


@dataclass(frozen=True, kw_only=True)
class ConjugateModel(Model):
    """A model that is a Bayesian linear regression for each channel."""

    online: ClassVar[tuple[str, ...]]  # the hyperparameters whose slopes are constant, which can be learned online

    @abstractmethod
    def size(self, setting: Setting) -> int:
        """The most features that any channel has."""

    @abstractmethod
    def regression(self, setting: Setting) -> Regression:
        """The feature map and the prior."""

    @abstractmethod
    def slopes(self, setting: Setting) -> list[dict[str, Slope]]:
        """For each channel predicted, how its prior depends on each of `bounds`."""

    def nbytes(self, setting: Setting) -> int:
        size = self.size(setting)
        return 8 * (setting.r_max + 8) * (len(setting.targets) * (4 + size * (size + 3) // 2) + 8)

    def bank(self, arena: Arena, setting: Setting) -> Bank:
        return banks.ConjugateBank(arena, setting.r_max, self.regression(setting), setting.robust)
