"""Linear autoregressions with a conjugate prior: Eq. 10 of Knoblauch and Damoulas (2018)."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from edgecpd import validate
from edgecpd.kernels.features import Linear
from edgecpd.models.model import ConjugateModel, Regression, Setting

Feature = list[tuple[int, int]]
"""The (lag, channel) of each value that a feature is the mean of. The intercept lists none."""


@dataclass(frozen=True, kw_only=True)
class LinearModel(ConjugateModel):
    """An intercept, the current value of each exogenous channel, and lagged values.

    Args:
        noise_shape, noise_scale: The paper's a and b: the noise variance is inverse gamma with these.
        coefficient_variance: The prior variance of each coefficient, as a multiple of the noise variance.
    """

    shared_noise: ClassVar[bool] = False

    noise_shape: float = 1.0
    noise_scale: float = 1.0
    coefficient_variance: float = 1.0

    def __post_init__(self) -> None:
        for name in ("noise_shape", "noise_scale", "coefficient_variance"):
            validate.positive(name, getattr(self, name))

    @abstractmethod
    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        """The features of one channel that look back."""

    def regression(self, setting: Setting) -> Regression:
        present: list[Feature] = [[], *([(0, channel)] for channel in setting.exogenous)]
        rows = {target: present + self.lagged(target, setting) for target in setting.targets}
        return Regression(
            Linear(setting.channels, rows),
            [self.coefficient_variance] * sum(map(len, rows.values())),
            [self.noise_scale / self.noise_shape] * len(rows),
            [2 * self.noise_shape] * len(rows),
            self.shared_noise,
        )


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


@dataclass(frozen=True)
class BAR(LinearModel):
    """Bayesian autoregression: each channel depends on its own last `lags` values, and has its own noise."""

    lags: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.integer("lags", self.lags, 0)

    @property
    def name(self) -> str:
        return f"{type(self).__name__.lower()}({self.lags})"

    def size(self, setting: Setting) -> int:
        return 1 + setting.channels - len(setting.targets) + self.lags

    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        return [[(lag, target)] for lag in range(1, self.lags + 1)]


@dataclass(frozen=True)
class BVAR(BAR):
    """Bayesian vector autoregression: each channel depends on the last `lags` values of all, with one noise."""

    shared_noise: ClassVar[bool] = True

    def size(self, setting: Setting) -> int:
        return 1 + setting.channels + (self.lags - 1) * len(setting.targets)

    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        return [[(lag, channel)] for lag in range(1, self.lags + 1) for channel in setting.targets]
