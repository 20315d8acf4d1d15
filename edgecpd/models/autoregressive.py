"""Linear autoregressions with a conjugate prior: Eq. 10 of Knoblauch and Damoulas (2018)."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from edgecpd import validate
from edgecpd.kernels.features import Linear
from edgecpd.models.model import MAX_FITTED_DOF, MIN_FITTED_VARIANCE, Bounds, ConjugateModel, Regression, Setting, Slope

Feature = list[tuple[int, int]]
"""The (lag, channel) of each value that a feature is the mean of. The intercept lists none."""

SLOPES = {
    "noise_shape": Slope(noise=-1.0, dof=1.0),
    "noise_scale": Slope(noise=1.0),
    "coefficient_variance": Slope(variances=1.0),
}


@dataclass(frozen=True, kw_only=True)
class LinearModel(ConjugateModel):
    """An intercept, the current value of each exogenous channel, and lagged values.

    Args:
        noise_shape, noise_scale: The paper's a and b: the noise variance is inverse gamma with these.
        coefficient_variance: The prior variance of each coefficient, as a multiple of the noise variance.
    """

    shared_noise: ClassVar[bool] = False
    per_channel: ClassVar[bool] = False
    takes_inputs: ClassVar[bool] = True
    online: ClassVar[tuple[str, ...]] = tuple(SLOPES)

    noise_shape: float = 1.0
    noise_scale: float = 1.0
    coefficient_variance: float = 1.0

    def __post_init__(self) -> None:
        for name in SLOPES:
            validate.positive(name, getattr(self, name))

    @abstractmethod
    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        """The features of one channel that look back."""

    def prior_mean(self, target: int, feature: Feature) -> float:
        """That of a feature's coefficient, in predicting one channel."""
        return 0.0

    def rows(self, setting: Setting) -> dict[int, list[Feature]]:
        """The features of each channel predicted."""
        present: list[Feature] = [[], *([(0, channel)] for channel in setting.exogenous)]
        return {target: present + self.lagged(target, setting) for target in setting.targets}

    def regression(self, setting: Setting) -> Regression:
        rows = self.rows(setting)
        means = [self.prior_mean(target, feature) for target, row in rows.items() for feature in row]
        return Regression(
            Linear(setting.channels, rows),
            means,
            [self.coefficient_variance] * len(means),
            [self.noise_scale / self.noise_shape] * len(rows),
            [2 * self.noise_shape] * len(rows),
            self.shared_noise,
        )

    def bounds(self) -> Bounds:
        return {
            "noise_shape": (0.5, MAX_FITTED_DOF / 2),
            "noise_scale": (1e-8, 1e4),
            "coefficient_variance": (MIN_FITTED_VARIANCE, 1e8),
        }

    def slopes(self, setting: Setting) -> list[dict[str, Slope]]:
        return [SLOPES] * len(setting.targets)


@dataclass(frozen=True, kw_only=True)
class TIM(LinearModel):
    """The time-independent model: each channel is independent noise about a constant."""

    @property
    def name(self) -> str:
        return "tim"

    def size(self, setting: Setting) -> int:
        return 1 + setting.channels - len(setting.targets)

    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        return []

    def bounds(self) -> Bounds:
        """With no lag to carry a step, the level's prior must stay at least as wide as the noise."""
        return super().bounds() | {"coefficient_variance": (1.0, 1e8)}


@dataclass(frozen=True)
class BAR(LinearModel):
    """Bayesian autoregression: each channel depends on its own last `lags` values, and has its own noise.

    `persistence` is the prior mean of the coefficient on a channel's own last value. The paper's is 0.
    """

    lag_exponent: ClassVar[float] = 1 / 4  # Hannan and Kavalieris (1986)

    lags: int = 1
    _: KW_ONLY
    persistence: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.integer("lags", self.lags, 0)
        validate.number("persistence", self.persistence, -2, 2)

    @classmethod
    def lags_for(cls, shortest: int, longest: int) -> list[int]:
        """The lag lengths for regimes of `shortest` to `longest` samples: T samples support (T/ln T)^exponent lags.

        >>> BAR.lags_for(1, 663), BVAR.lags_for(1, 663)
        ([1, 2, 3], [1, 2])
        """
        validate.integer("the longest regime_length", longest, validate.integer("regime_length", shortest, 1))
        lengths = (max(length, math.e) for length in (shortest, longest))  # T/ln T is least at e
        fewest, most = (int((length / math.log(length)) ** cls.lag_exponent) for length in lengths)
        return list(range(fewest, most + 1))

    @property
    def name(self) -> str:
        return f"{type(self).__name__.lower()}({self.lags})"

    def size(self, setting: Setting) -> int:
        return 1 + setting.channels - len(setting.targets) + self.lags

    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        return [[(lag, target)] for lag in range(1, self.lags + 1)]

    def prior_mean(self, target: int, feature: Feature) -> float:
        return self.persistence if feature == [(1, target)] else 0.0


@dataclass(frozen=True)
class BVAR(BAR):
    """Bayesian vector autoregression: each channel depends on the last `lags` values of all, with one noise."""

    shared_noise: ClassVar[bool] = True
    lag_exponent: ClassVar[float] = 1 / 6  # Theorem 1, part 3

    def size(self, setting: Setting) -> int:
        return 1 + setting.channels + (self.lags - 1) * len(setting.targets)

    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        return [[(lag, channel)] for lag in range(1, self.lags + 1) for channel in setting.targets]
