from collections.abc import Mapping

from edgecpd.kernels.arena import Arena
from edgecpd.kernels.regimes import RegimeFilter

class Relation:
    def __init__(
        self, arena: Arena, cache: Arena, filter: RegimeFilter, count: int, constants: Mapping[str, float]
    ) -> None: ...
