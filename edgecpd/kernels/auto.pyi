from collections.abc import Sequence

from edgecpd.kernels.arena import Arena
from edgecpd.kernels.posterior import Posterior
from edgecpd.kernels.stream import Report, Stream

class AutoStream(Stream):
    def __init__(
        self,
        arena: Arena,
        report: Report,
        posteriors: Sequence[Posterior],
        relations: Sequence[tuple[Posterior, int]],
        rules: dict[str, float],
        min_change: Sequence[float],
        period: int,
    ) -> None: ...
