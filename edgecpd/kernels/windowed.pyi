from typing import TypedDict

from edgecpd.arrays import Floats
from edgecpd.kernels.arena import Arena

class Window:
    arena: Arena
    @property
    def nbytes(self) -> int: ...
    @property
    def samples(self) -> int: ...
    @property
    def rows(self) -> int: ...
    @property
    def ready(self) -> bool: ...
    def advance(
        self,
        values: Floats,
        times: Floats,
        log_density: Floats | None = None,
        mean: Floats | None = None,
        variance: Floats | None = None,
    ) -> tuple[int, int]: ...
    def cut(self, rows: int) -> None: ...

class SparseGP:
    def __init__(
        self,
        arena: Arena,
        family: int,
        approximation: int,
        rank: int,
        capacity: int,
        bounds: Floats,
        nodes: Floats,
        starts: Floats,
    ) -> None: ...
    @property
    def size(self) -> int: ...
    def loss(self, inputs: Floats, targets: Floats, parameters: Floats) -> tuple[float, Floats]: ...

class Adaga(Window):
    def __init__(
        self,
        arena: Arena,
        whole: SparseGP,
        recent: SparseGP,
        capacity: int,
        channels: int,
        subwindow: int,
        batch: int,
        delta: float,
    ) -> None: ...
    def forecast(self, mean: Floats, deviation: Floats) -> None: ...

class _Rule(TypedDict):
    printed: bool
    warm_up: int
    min_segment: int
    patience: int
    threshold: float
    nu_before: float
    nu_after: float
    min_noise: float
    despike: bool

class Gocpd(Window):
    def __init__(self, arena: Arena, table: Floats, capacity: int, channels: int, rule: _Rule) -> None: ...
    def model(self, channel: int) -> tuple[int, Floats, float, float, float]: ...
