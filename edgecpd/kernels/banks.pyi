"""The interface of every banks_NAME module."""

from collections.abc import Sequence

from edgecpd.kernels.arena import Arena
from edgecpd.kernels.bank import Bank
from edgecpd.kernels.features import Features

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

class AnchoredBank(Bank):
    def __init__(self, arena: Arena, capacity: int, model: object) -> None: ...
