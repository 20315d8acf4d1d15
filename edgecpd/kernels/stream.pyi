from collections.abc import Callable
from typing import Any

from edgecpd.arrays import Floats
from edgecpd.kernels.arena import Arena

Report = Callable[..., Any]

class Stream:
    arena: Arena
    channels: int
    samples: int
    ready: bool
    def update(self, value: float, time: float) -> Any: ...
    def process(self, values: Floats, times: Floats, trace: object) -> list[Any]: ...
    def forecast(self, steps: int, level: float) -> Floats: ...
