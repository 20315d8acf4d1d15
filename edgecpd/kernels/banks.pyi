"""The interface of every banks_NAME module."""

from collections.abc import Sequence

from edgecpd.kernels.arena import Arena
from edgecpd.kernels.bank import Bank
from edgecpd.kernels.posterior import Posterior

HAZARD_PARAMETERS: int

class ConjugateBank(Bank):
    def __init__(
        self, arena: Arena, capacity: int, regression: object, robust: tuple[float, float, float] | None
    ) -> None: ...

class LearningBank(ConjugateBank):
    def __init__(
        self,
        arena: Arena,
        capacity: int,
        regression: object,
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
