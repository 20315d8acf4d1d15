"""Whether 03/10/26 is in March or October: what the data proves, and a refusal where it proves nothing."""

from collections.abc import Iterable, Sequence

import numpy as np

from edgecpd.errors import InputError
from edgecpd.logs.cells.stamps import DATE_ORDERS, DAY, fields, parse_stamps, shapes
from edgecpd.text import quoted

# A wrong order turns midnight into a leap of four weeks or more. Weekends and holidays make gaps of a few days.
LEAP = 20 * DAY
SMOOTHER = 5  # how many times smaller the worst gap, counted in usual steps, must be for an order to win
MIN_STEPS = 5  # fewer say nothing of the usual step


def needs_order(cells: Sequence[str]) -> str | None:
    """A cell that is written day and month first, if there is one."""
    examples = dict(zip(shapes(cells), cells, strict=True))
    return next((cell for shape, cell in examples.items() if "first" in fields(shape)), None)


def find_order(example: str, columns: Iterable[Sequence[str]], name: str) -> str:
    """The order of a column like `example`, reading only as many of its stretches as it takes."""
    found = fields(shapes([example])[0])
    orders = list(DATE_ORDERS if len(found.get("last", "")) == 2 else DATE_ORDERS[:2])
    previous: list[str] = []
    for stretch in columns:
        cells = [*previous, *stretch]
        orders = _plausible(orders, cells)
        if len(orders) == 1 or (found["mark"] == "." and "dmy" in orders):  # no country puts the month first with dots
            return orders[0]
        previous = cells[-1:]
    if found["mark"] == "/" and len(orders) == 2 and "ymd" in orders:  # slashes go with a short year only at the end
        return orders[0]
    choices = " or ".join(f"--date-order {order}" for order in orders)
    raise InputError(f"cannot tell the day from the month in {quoted(example)} (column {name}); give {choices}")


def _plausible(orders: list[str], cells: Sequence[str]) -> list[str]:
    """The orders under which the dates exist, and follow one another without leaps that another order avoids."""
    walls = {order: parse_stamps(cells, order).wall for order in orders}
    valid = {order: np.isfinite(wall).sum() for order, wall in walls.items()}
    orders = [order for order in orders if valid[order] == max(valid.values())]
    gaps = {order: np.diff(np.unique(walls[order][np.isfinite(walls[order])])) for order in orders}
    if any(len(steps) < MIN_STEPS for steps in gaps.values()):
        return orders
    roughness = {order: steps.max() / np.median(steps) for order, steps in gaps.items()}
    least = min(roughness.values())
    return [order for order in orders if gaps[order].max() < LEAP or roughness[order] < SMOOTHER * least]
