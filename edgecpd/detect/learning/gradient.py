"""Puts together the kernels that carry a gradient: the chain rule from hyperparameters to each regression's prior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgecpd import validate
from edgecpd.arrays import Floats
from edgecpd.detect.alerting import MIN_SUPPORT
from edgecpd.detect.learning.space import Parameter
from edgecpd.detect.named import Universe
from edgecpd.detect.selection import distinct_names
from edgecpd.kernels import banks
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.evidence import Tabulated
from edgecpd.models.model import ConjugateModel, Regression


class Jacobian(NamedTuple):
    """The derivatives of a LearningBank's terms by the parameters' coordinates, where they are not 0."""

    terms: list[int]
    parameters: list[int]
    slopes: list[float]


def differentiable(universe: Universe) -> list[ConjugateModel]:
    """The models, if all their marginal likelihoods have a closed form; otherwise none."""
    conjugate = [model for model in universe.models if isinstance(model, ConjugateModel)]
    return conjugate if len(conjugate) == len(universe.models) and not universe.setting.robust else []


def linearise(universe: Universe, parameters: Sequence[Parameter]) -> list[tuple[Regression, Jacobian]]:
    """Each model's regression, and how its prior depends on the parameters."""
    places = {(parameter.table, parameter.name, parameter.item): place for place, parameter in enumerate(parameters)}
    result = []
    for number, model in enumerate(differentiable(universe)):
        regression, jacobian, first = model.regression(universe.setting), Jacobian([], [], []), 0
        table = None if universe.tied else number
        rows = zip(universe.setting.targets, regression.features.sizes, model.slopes(universe.setting), strict=True)
        for channel, size, slopes in rows:
            for name, slope in slopes.items():
                place = places.get((table, name, channel)) or places[table, name, None]
                column = np.append(np.broadcast_to(slope.variances, size), (slope.noise, slope.dof))
                (terms,) = column.nonzero()
                jacobian.terms.extend((first + terms).tolist())
                jacobian.parameters.extend([place] * len(terms))
                jacobian.slopes.extend((column[terms] * parameters[place].stretch).tolist())
            first += size + 2
        result.append((regression, jacobian))
    return result


def learning_posterior(
    arena: Arena,
    universe: Universe,
    parameters: Sequence[Parameter],
    *,
    tables: Sequence[Floats] = (),
    steps: Sequence[tuple[float, float, float]] | None = None,
) -> "banks.LearningPosterior":
    """A fresh posterior that carries a gradient. `tables` holds each model's Φ, for a single pass."""
    selection, models, setting, _ = universe
    carried = 8 * len(parameters) * (setting.r_max + 8)
    validate.memory(sum(carried + 2 * model.nbytes(setting) for model in models), "lower r_max, or use fewer models")
    each = []
    for number, (regression, jacobian) in enumerate(linearise(universe, parameters)):
        if tables:
            regression = regression._replace(features=Tabulated(regression.features, tables[number]))
        own = arena.within(distinct_names(models)[number])
        each.append(banks.LearningBank(own, setting.r_max, regression, len(parameters), jacobian))
    return banks.LearningPosterior(arena, each, [1.0] * len(each), selection.hazard_curve(), MIN_SUPPORT, steps)
