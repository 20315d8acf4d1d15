from collections.abc import Sequence

class Features:
    channels: int
    lags: int
    rows: int
    sizes: list[int]

class Linear(Features):
    def __init__(self, channels: int, rows: dict[int, list[list[tuple[int, int]]]]) -> None: ...

class Sines(Features):
    def __init__(
        self, channels: int, targets: Sequence[int], lags: int, basis: int, half_widths: Sequence[float]
    ) -> None: ...
