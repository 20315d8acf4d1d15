from edgecpd.kernels.arena import Arena
from edgecpd.kernels.bank import Bank

class LagBank(Bank):
    def __init__(
        self,
        arena: Arena,
        capacity: int,
        channels: int,
        process: object,
        robust: tuple[float, float, float] | None,
        lags: int,
    ) -> None: ...

class TimeBank(Bank):
    def __init__(
        self,
        arena: Arena,
        capacity: int,
        channels: int,
        process: object,
        robust: tuple[float, float, float] | None,
        time_unit: float,
    ) -> None: ...
