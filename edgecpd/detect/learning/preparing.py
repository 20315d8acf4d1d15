"""The options that follow from a training series directly, with no search."""

import copy
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.detect.inputs import plain_data
from edgecpd.detect.named import Universe
from edgecpd.kernels.limits import FARTHEST, STILL_SCALE
from edgecpd.models.hilbert import HilbertModel

WILD = 10.0  # a value this many times the range of the middle 98% beyond it is a glitch, and sets no scale
# The center is where a new regime is expected. It is the middle of the range, but within this many standard deviations
# of the mean, since the middle of a lopsided series such as rainfall is a rare value.
LOPSIDED = 0.5
# Times the training range. Later data may leave that range, so the widest comes first. The narrower resolve more.
DOMAINS = (6.0, 3.0, 1.5)


def prepared(universe: Universe, options: Mapping[str, Any], values: Floats, times: Floats) -> dict[str, Any]:
    """The options with a center and scale, unless they were given for good, and with what the times settle."""
    result, selection = copy.deepcopy(dict(options)), universe.selection
    if selection.recenters() or selection.standard(values.shape[1]) is None:
        center, scale = np.transpose([_standard(column[np.isfinite(column)]) for column in values.T])
        result |= {"center": _option(center), "scale": _option(scale), "recenter": selection.recenters()}
    for table, model in zip(_tables(universe, result), universe.models, strict=True):
        before = plain_data(model)
        table |= {name: value for name, value in plain_data(model.timed(times)).items() if value != before.get(name)}
    return result


def standardised(universe: Universe, values: Floats) -> Floats:
    """The values as the models will see them."""
    center, scale = universe.selection.standard(values.shape[1]) or (0.0, 1.0)
    with np.errstate(over="ignore"):
        return np.clip((values - center) / scale, -FARTHEST, FARTHEST)


def with_domains(universe: Universe, options: Mapping[str, Any], standard: Floats) -> Iterator[dict[str, Any]]:
    """The options with each domain to try, widest first. A domain that is not the default is left alone."""
    open_ = [isinstance(model, HilbertModel) and model.domain == HilbertModel.domain for model in universe.models]
    reach = np.array([np.abs(_tame(column[np.isfinite(column)])).max() for column in standard.T]).round(6)
    for factor in DOMAINS if any(open_) else DOMAINS[:1]:
        result = copy.deepcopy(dict(options))
        for table, wanted in zip(_tables(universe, result), open_, strict=True):
            if wanted:
                table["domain"] = _option(factor * np.maximum(reach, 1.0))
        yield result


def with_restarts(universe: Universe, options: Mapping[str, Any], fixed: Collection[str]) -> Iterator[dict[str, Any]]:
    """The options with each of each model's restarts, bar those that would move what is fixed."""
    for number, model in enumerate(universe.models):
        for restart in model.restarts():
            if restart.keys().isdisjoint(fixed):
                result = copy.deepcopy(dict(options))
                _tables(universe, result)[number].update(restart)
                yield result


def _tables(universe: Universe, options: dict[str, Any]) -> list[dict[str, Any]]:
    """Where each model's options are."""
    return [options] * len(universe.models) if universe.tied else list(options["models"])


def _option(per_channel: Floats) -> Any:
    return per_channel.squeeze().tolist()


def _tame(values: Floats) -> Floats:
    low, high = np.quantile(values, 0.01, method="higher"), np.quantile(values, 0.99, method="lower")
    margin = WILD * (high - low) or np.inf
    return values[(values >= low - margin) & (values <= high + margin)]


def _standard(values: Floats) -> tuple[float, float]:
    """A center and scale that map the values into −1 to 1."""
    tame = _tame(values)
    low, width = float(tame.min()), float(np.ptp(tame))
    if width == 0:
        return low, abs(low) * STILL_SCALE or 1.0
    shares = (tame - low) / width  # whose squares cannot overflow
    middle = float(np.clip(0.5, *(shares.mean() + LOPSIDED * shares.std() * np.array([-1, 1]))))
    return low + middle * width, max(middle, 1 - middle) * width
