from collections.abc import Sequence

from edgecpd.kernels.arena import Arena
from edgecpd.kernels.bank import Bank

MAX_MODELS: int

class Posterior:
    def __init__(
        self,
        arena: Arena,
        banks: Sequence[Bank],
        priors: Sequence[float],
        hazard: tuple[float, tuple[float, float] | None],
        min_support: float,
    ) -> None: ...
    def hypotheses(self) -> list[tuple[int, int, float]]: ...
    def segmentation(self) -> list[tuple[int, int]]: ...
