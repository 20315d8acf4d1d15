"""The engine of `auto`. It names the reasons for withheld changes, and restores state that had other models."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.detect.bayesian import BayesianEngine, make_change
from edgecpd.detect.container import Arrays
from edgecpd.detect.results import RELATION, Change, Trace
from edgecpd.errors import StateError
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.auto import AutoLoop
from edgecpd.kernels.channel import ChannelDetector
from edgecpd.kernels.decisions import Decision
from edgecpd.kernels.relation import Relation
from edgecpd.models.anchored import Anchored

CACHE = "cache"  # The saved arrays with this in their path can be rebuilt from the others.
_MODEL_NUMBERS = ("/lineage.model", "/slope.model")  # The saved arrays whose names end so refer to models by number.
# This has the text of `Trace.withheld` for each Decision.
_REASONS = np.array(["" if each <= Decision.RAISE else each.name.lower() for each in Decision], object)


class AutoEngine(BayesianEngine):
    """Runs the kernels that `edgecpd.detect.auto.auto` has built.

    Args:
        arena: The memory of all the kernels.
        channels: The detector of each channel.
        relations: The relation of each channel but the first to those before it.
        constants: The table of constants, as adjusted for the options.
        models: The models that each channel chooses among.
        tag: A hash of the layout and meaning of the cache. A saved cache with another tag is rebuilt.
    """

    _loop: AutoLoop

    def __init__(
        self,
        arena: Arena,
        channels: Sequence[ChannelDetector],
        relations: Sequence[Relation],
        constants: dict[str, float],
        models: Sequence[Anchored],
        tag: int,
    ) -> None:
        names = [model.name for model in models]
        self._channels = channels
        self._tag = tag
        # A change's model is looked up in this list by its number. The kernels number the last two -2 and -1.
        self._model_names = [*names, RELATION, None]
        loop = AutoLoop(arena, partial(make_change, self._model_names), channels, relations, constants)
        super().__init__(loop, [channel.filter for channel in channels], names)
        self.priors = tuple(model.weight for model in models)

    def process(self, values: Floats, times: Floats, trace: Trace | None) -> list[Change]:
        if trace is None:
            return self._loop.process(values, times, None)
        decisions = np.zeros(len(values), np.int64)
        changes = self._loop.process(values, times, trace, decisions)
        trace.withheld[:] = _REASONS[decisions]
        return changes

    def forget_last_time(self) -> None:
        self._loop.forget_last_time()

    def notes(self) -> dict[str, Any]:
        return {"cache": self._tag, "models": self._segment_models}

    def restore(self, saved: Arrays, notes: Mapping[str, Any]) -> None:
        """If the models have changed since the state was saved, renumber them and rebuild the hypotheses."""
        cache_is_valid = notes.get("cache") == self._tag
        saved = {name: array for name, array in saved.items() if cache_is_valid or f"/{CACHE}/" not in name}
        numbers = self._adopt_models(notes.get("models"))
        for name, array in saved.items():
            if name.endswith(_MODEL_NUMBERS) and array.dtype.kind == "i":
                saved[name] = numbers[array.clip(0, len(numbers) - 1)]
        super().restore(saved, notes)
        state = self.state()
        for name in state:
            if name.endswith(_MODEL_NUMBERS):
                np.clip(state[name], 0, len(self._segment_models) - 1, out=state[name])
        if not cache_is_valid:
            for channel in self._channels:
                channel.rebuild()

    def _adopt_models(self, names: object) -> np.ndarray[Any, np.dtype[np.int64]]:
        """The present number of each saved model. One that no longer exists gets a number too, for its old segments."""
        if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
            raise StateError("the saved detector is corrupt: it does not name its models")
        self._segment_models = list(dict.fromkeys([*self.models, *names]))
        self._model_names[:-2] = self._segment_models
        return np.array([self._segment_models.index(name) for name in names], np.int64)
