"""Whether 03/10/26 is in March or October: what the data proves, and a refusal where it proves nothing."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import InputError
from edgecpd.logs.cells.stamps import DAY, Stamps, fields, parse_stamps, shapes
from edgecpd.logs.description import DateOrder
from edgecpd.text import quoted

# A wrong order turns midnight into a leap of four weeks or more. Weekends and holidays make gaps of a few days.
LEAP = 20 * DAY
SMOOTHER = 5  # how many times smaller the worst gap, counted in usual steps, must be for an order to win
MIN_STEPS = 5  # fewer say nothing of the usual step


def needs_order(cells: Sequence[str]) -> str | None:
    """A cell that is written day and month first, if there is one."""
    examples = dict(zip(shapes(cells), cells, strict=True))
    return next((cell for shape, cell in examples.items() if "first" in fields(shape)), None)


def find_order(
    example: str, stretches: Iterable[Any], name: str, parse: Callable[[Any, DateOrder], Stamps] = parse_stamps
) -> DateOrder:
    """The order of a column like `example`, for which `parse` reads only as many stretches as it takes."""
    found = fields(shapes([example])[0])
    orders: list[DateOrder] = ["dmy", "mdy", "ymd"] if len(found.get("last", "")) == 2 else ["dmy", "mdy"]
    walls = dict.fromkeys(orders, np.empty(0))
    for stretch in stretches:
        walls = {order: np.append(walls[order][-1:], parse(stretch, order).wall) for order in orders}
        orders = _plausible(walls)
        if len(orders) == 1 or (found.get("mark") == "." and "dmy" in orders):  # nobody puts the month first with dots
            return orders[0]
    if found.get("mark") == "/" and len(orders) == 2 and "ymd" in orders:  # slashes go with a short year at the end
        return orders[0]
    choices = " or ".join(f"--date-order {order}" for order in orders)
    raise InputError(f"cannot tell the day from the month in {quoted(example)} (column {name}); give {choices}")


def _plausible(walls: dict[DateOrder, Floats]) -> list[DateOrder]:
    """The orders under which the dates exist, and follow one another without leaps that another order avoids."""
    valid = {order: wall[np.isfinite(wall)] for order, wall in walls.items()}
    most = max(map(len, valid.values()))
    gaps = {order: np.diff(np.unique(wall)) for order, wall in valid.items() if len(wall) == most}
    if any(len(steps) < MIN_STEPS for steps in gaps.values()):
        return list(gaps)
    roughness = {order: steps.max() / np.median(steps) for order, steps in gaps.items()}
    least = min(roughness.values())
    return [order for order in gaps if gaps[order].max() < LEAP or roughness[order] < SMOOTHER * least]
