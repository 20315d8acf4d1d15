"""The interface of every banks_NAME module."""

from collections.abc import Sequence

from edgecpd.kernels.arena import Arena
from edgecpd.kernels.bank import Bank
from edgecpd.kernels.features import Features
from edgecpd.kernels.posterior import Posterior

class ConjugateBank(Bank):
    def __init__(
        self,
        arena: Arena,
        capacity: int,
        features: Features,
        variances: Sequence[float],
        noise: Sequence[float],
        dof: Sequence[float],
        shared_noise: bool,
        robust: tuple[float, float, float] | None,
    ) -> None: ...

def set_prior_means(bank: ConjugateBank, means: Sequence[float]) -> None: ...

class LearningBank(ConjugateBank):
    def __init__(
        self,
        arena: Arena,
        capacity: int,
        features: Features,
        variances: Sequence[float],
        noise: Sequence[float],
        dof: Sequence[float],
        shared_noise: bool,
        parameters: int,
        jacobian: tuple[Sequence[int], Sequence[int], Sequence[float]],
    ) -> None: ...

class LearningPosterior(Posterior):
    def __init__(
        self,
        arena: Arena,
        banks: Sequence[LearningBank],
        priors: Sequence[float],
        hazard: tuple[float, tuple[float, float] | None],
        min_support: float,
        steps: Sequence[tuple[float, float, float]] | None,
    ) -> None: ...
    def gradient(self) -> list[float]: ...

class AnchoredBank(Bank):
    def __init__(self, arena: Arena, capacity: int, model: object) -> None: ...
