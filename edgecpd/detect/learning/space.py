"""A method's hyperparameters as a vector of numbers that an optimiser can move freely, and back again."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from edgecpd import validate
from edgecpd.detect.named import Universe

MAX_HAZARD = 0.5
TYPICAL_RUN = 100.0  # the logistic slope is searched per this many samples, to be of the size of the other parameters
ORIGINS = {"nu": 2.0, "max_dof": 2.0}  # what is searched is the log of the distance from these
MAX_DOF_BOUNDS = (2.1, 100.0)


@dataclass(frozen=True)
class Parameter:
    """One number in the options.

    Attributes:
        name: The option.
        values: The option as it stands, as a list.
        item: This number's place in the list, or None if the option is one number.
        table: Which of `models` has the option, or None if it is the method's own.
        unit: None where the number is searched in logs.
    """

    name: str
    values: list[float]
    bounds: tuple[float, float]
    item: int | None = None
    table: int | None = None
    unit: float | None = None

    @property
    def value(self) -> float:
        """As it stands."""
        return self.values[self.item or 0]

    @property
    def start(self) -> float:
        """Its coordinate as it stands."""
        return self._coordinate(self.value)

    @property
    def limits(self) -> tuple[float, float]:
        """The coordinates to search between, which include the start."""
        low, high = map(self._coordinate, self.bounds)
        return min(low, self.start), max(high, self.start)

    @property
    def stretch(self) -> float:
        """The derivative by the coordinate of what the kernel differentiates by: the number, or its log."""
        return self.unit or 1 - ORIGINS.get(self.name, 0.0) / self.value

    def at(self, coordinate: float) -> float:
        """The number at a coordinate."""
        return coordinate * self.unit if self.unit else ORIGINS.get(self.name, 0.0) + math.exp(coordinate)

    def _coordinate(self, value: float) -> float:
        return value / self.unit if self.unit else math.log(value - ORIGINS.get(self.name, 0.0))


def parameters(universe: Universe, samples: float = math.inf) -> list[Parameter]:
    """Every hyperparameter, the hazard's first as the kernels have them.

    A series of so many `samples` cannot show that changes are rarer than one in as many.
    """
    selection, models, setting, tied = universe
    rate, curve = selection.hazard_curve()
    logistic = list(curve or (0.0, 0.0))
    found = [
        Parameter("hazard", [rate], (min(rate, 1 / samples) or rate, MAX_HAZARD)),
        Parameter("logistic", logistic, (-1.0, 1.0), 0, unit=1 / TYPICAL_RUN),
        Parameter("logistic", logistic, (-10.0, 10.0), 1, unit=1.0),
    ]
    if setting.robust:
        found.append(Parameter("max_dof", [setting.robust.max_dof], MAX_DOF_BOUNDS))
    for number, model in enumerate(models[:1] if tied else models):
        items = setting.targets if model.per_channel and setting.channels > 1 else (None,)
        for name, bounds in model.bounds().items():
            values = validate.per_channel(name, getattr(model, name), setting.channels, validate.number)
            found += [Parameter(name, values, bounds, item, None if tied else number) for item in items]
    return found


def with_values(options: Mapping[str, Any], values: Iterable[tuple[Parameter, float]]) -> dict[str, Any]:
    """A copy of the options, with these parameters set."""
    result = copy.deepcopy(dict(options))
    for parameter, value in values:
        table = result if parameter.table is None else result["models"][parameter.table]
        if parameter.item is None:
            table[parameter.name] = value
        else:
            if not isinstance(table.get(parameter.name), list):
                table[parameter.name] = list(parameter.values)
            table[parameter.name][parameter.item] = value
    return result
