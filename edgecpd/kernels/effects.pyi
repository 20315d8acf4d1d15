from edgecpd.arrays import Floats

NAMES: tuple[str, ...]

def explain(
    before: Floats, after: Floats
) -> tuple[str, float | tuple[float, ...], float | tuple[float, ...], tuple[int, ...]]: ...
