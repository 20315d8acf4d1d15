"""Vector autoregression on neighbourhood rings: section 3.3 of Knoblauch and Damoulas (2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from edgecpd import validate
from edgecpd.arrays import Floats
from edgecpd.errors import ConfigError
from edgecpd.models.autoregressive import BVAR, Feature
from edgecpd.models.model import Setting

GEOMETRIES = ("coordinates", "distances", "neighbours")
DEFAULT_RADII = (1.0, 2.0)  # times the least radius that leaves no channel without a neighbour
ROUNDING = 1e-9  # so that the points of a regular grid fall in the same rings everywhere

Rings = list[list[int]]
"""One channel's neighbours, nearest ring first."""


@dataclass(frozen=True, kw_only=True)
class SSBVAR(BVAR):
    """Spatially structured BVAR: each channel depends on its own last values, and on those of its neighbours.

    Give one of `coordinates`, `distances` and `neighbours`. With none, all other channels form one pooled ring.

    Args:
        coordinates: Each channel's position, on a line, on a plane or in space.
        distances: A matrix, with a row and a column for each channel.
        neighbours: For each channel, a list of rings, each a list of channels.
        radii: The outer edge of each ring, in the units of the coordinates or distances.
        reach: How many rings count at lag 1, lag 2 and so on: the paper's p(l). It falls linearly by default.
        pooled: Whether a ring has one coefficient, on its mean, rather than one for each member.
    """

    coordinates: Sequence[float] | Sequence[Sequence[float]] | None = None
    distances: Sequence[Sequence[float]] | None = None
    neighbours: Sequence[Sequence[Sequence[int]]] | None = None
    radii: Sequence[float] | None = None
    reach: Sequence[int] | None = None
    pooled: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in GEOMETRIES if getattr(self, name) is not None]
        if len(given) > 1:
            raise ConfigError(f"ssbvar takes one geometry, not both {given[0]} and {given[1]}")
        if self.radii is not None and given in ([], ["neighbours"]):
            raise ConfigError("radii need coordinates or distances")
        if self.pooled is not None:
            validate.flag("pooled", self.pooled)
        if self.reach is not None:
            counts = [validate.integer("reach", count, 0) for count in _listed("reach", self.reach)]
            if len(counts) < self.lags:
                raise ConfigError(f"reach must give a number of rings for each of {self.lags} lags, not {counts}")

    @cached_property
    def rings(self) -> list[Rings] | None:
        """Each channel's rings, or None without a geometry."""
        if self.neighbours is not None:
            return _checked(_listed("neighbours", self.neighbours))
        if self.coordinates is not None:
            points = _matrix("coordinates", self.coordinates)
            return _by_distance(np.array([np.linalg.norm(points - point, axis=1) for point in points]), self.radii)
        return None if self.distances is None else _by_distance(_matrix("distances", self.distances), self.radii)

    def size(self, setting: Setting) -> int:
        validate.memory(8 * self.lags**2, "lower lags")  # before their features are listed
        return 1 + len(setting.exogenous) + max(len(self.lagged(target, setting)) for target in setting.targets)

    def lagged(self, target: int, setting: Setting) -> list[Feature]:
        if self.rings is not None and len(self.rings) != setting.channels:
            raise ConfigError(f"the geometry has {len(self.rings)} places, but there are {setting.channels} channels")
        rings = self.rings[target] if self.rings else [[channel for channel in setting.targets if channel != target]]
        pooled = self.rings is None if self.pooled is None else self.pooled
        features: list[Feature] = []
        for lag in range(1, self.lags + 1):
            features.append([(lag, target)])
            count = math.ceil(len(rings) * (self.lags + 1 - lag) / self.lags)
            for ring in filter(None, rings[: count if self.reach is None else self.reach[lag - 1]]):
                members = [(lag, channel) for channel in ring]
                features += [members] if pooled else [[member] for member in members]
        return features


def _listed(name: str, value: object) -> Sequence[Any]:
    return validate.sequence(name, value.tolist() if isinstance(value, np.ndarray) else value)


def _matrix(name: str, value: object) -> Floats:
    rows = [
        validate.per_channel(name, row, None, lambda name, item: validate.number(name, item, -1e100, 1e100))
        for row in _listed(name, value)
    ]
    if len({len(row) for row in rows}) != 1:
        raise ConfigError(f"{name} must have a row for each channel, all of one length")
    return np.array(rows)


def _by_distance(distances: Floats, radii: Sequence[float] | None) -> list[Rings]:
    if distances.shape[0] != distances.shape[1] or (distances < 0).any():
        raise ConfigError("distances must be a square matrix with no negative entry")
    apart = np.where(np.eye(len(distances), dtype=bool), np.inf, distances)
    if radii is None:
        edges = [factor * np.nan_to_num(apart.min(axis=1).max(), posinf=0) for factor in DEFAULT_RADII]
    else:
        edges = [validate.number("radii", radius) for radius in _listed("radii", radii)]
        if not edges or any(inner >= outer for inner, outer in pairwise(edges)):
            raise ConfigError(f"radii must be one or more distances that increase, not {edges}")
    numbers = np.searchsorted(np.array(edges) * (1 + ROUNDING), apart)
    return [[np.flatnonzero(row == ring).tolist() for ring in range(len(edges))] for row in numbers]


def _checked(neighbours: Sequence[Any]) -> list[Rings]:
    result = []
    for channel, listed in enumerate(neighbours):
        what = f"each ring of channel {channel}'s neighbours"
        rings = [
            [validate.integer("a neighbour", member, 0, len(neighbours) - 1) for member in _listed(what, ring)]
            for ring in _listed(f"channel {channel}'s neighbours", listed)
        ]
        members = [channel, *(member for ring in rings for member in ring)]
        if len(set(members)) < len(members):
            raise ConfigError(f"channel {channel}'s neighbours must be other channels, each in one ring, not {rings}")
        result.append(rings)
    return result
