from edgecpd.arrays import Floats

def explain(
    before: Floats, after: Floats
) -> tuple[str, float | tuple[float, ...], float | tuple[float, ...], tuple[int, ...]]: ...
