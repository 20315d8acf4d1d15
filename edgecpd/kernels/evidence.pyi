from collections.abc import Sequence

from edgecpd.arrays import Floats
from edgecpd.kernels.features import Features
from edgecpd.kernels.posterior import Posterior

def log_evidence(posterior: Posterior, values: Floats, times: Floats, targets: Sequence[int]) -> float: ...
def tabulate(features: Features, values: Floats) -> Floats: ...

class Tabulated(Features):
    def __init__(self, features: Features, table: Floats) -> None: ...
