"""The engine of `auto`: its reasons for silence, and a saved state that outlives its models."""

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
from edgecpd.kernels.auto import AutoStream
from edgecpd.kernels.channel import Channel
from edgecpd.kernels.decisions import Decision
from edgecpd.kernels.relation import Relation
from edgecpd.models.anchored import Anchored

CACHE = "cache"  # The saved arrays with this in their path can be rebuilt from the others.
_MODEL_NUMBERS = ("/lineage.model", "/slope.model")  # These arrays outlive the models that they refer to by number.
_REASONS = np.array(["" if each <= Decision.RAISE else each.name.lower() for each in Decision], object)


class AutoEngine(BayesianEngine):
    """Args:
    tag: A hash of the layout and meaning of the cache. A saved cache with another tag is rebuilt.
    """

    def __init__(
        self,
        arena: Arena,
        channels: Sequence[Channel],
        relations: Sequence[Relation],
        constants: dict[str, float],
        models: Sequence[Anchored],
        tag: int,
    ) -> None:
        names = [model.name for model in models]
        self._channels, self._tag = channels, tag
        self._reported = [*names, RELATION, None]  # The kernels number the last two -2 and -1.
        stream = AutoStream(arena, partial(make_change, self._reported), channels, relations, constants)
        super().__init__(stream, [channel.filter for channel in channels], names)
        self.priors = tuple(model.weight for model in models)

    def process(self, values: Floats, times: Floats, trace: Trace | None) -> list[Change]:
        if trace is None:
            return self._stream.process(values, times, None)
        decisions = np.zeros(len(values), np.int64)
        changes = self._stream.process(values, times, trace, decisions)
        trace.withheld[:] = _REASONS[decisions]
        return changes

    def notes(self) -> dict[str, Any]:
        return {"cache": self._tag, "models": self._segment_models}

    def restore(self, saved: Arrays, notes: Mapping[str, Any]) -> None:
        intact = notes.get("cache") == self._tag
        saved = {name: array for name, array in saved.items() if intact or f"/{CACHE}/" not in name}
        numbers = self._adopt_models(notes.get("models"))
        for name, array in saved.items():
            if name.endswith(_MODEL_NUMBERS) and array.dtype.kind == "i":
                saved[name] = numbers.take(array, mode="clip")
        super().restore(saved, notes)
        state = self.state()
        for name in state:
            if name.endswith(_MODEL_NUMBERS):
                np.clip(state[name], 0, len(self._segment_models) - 1, out=state[name])
        if not intact:
            for channel in self._channels:
                channel.rebuild()

    def _adopt_models(self, names: object) -> np.ndarray[Any, np.dtype[np.int64]]:
        """Our number for each of the saved models. One that no longer exists keeps its name in old segments."""
        if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
            raise StateError("the saved detector is corrupt: it does not name its models")
        self._segment_models = list(dict.fromkeys([*self.models, *names]))
        self._reported[:-2] = self._segment_models
        return np.array([self._segment_models.index(name) for name in names], np.int64)
