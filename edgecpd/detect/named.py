"""The papers' Bayesian methods. Each is a selection among models of one family, or among those that it is given."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from edgecpd import validate
from edgecpd.detect.bayesian import BayesianEngine
from edgecpd.detect.selection import Selection
from edgecpd.models import from_table, model_class
from edgecpd.models.model import Model

DEFAULT_LAGS = {"bar": [1, 2, 3], "bvar": [1, 2]}


def parse(method: str, options: Mapping[str, Any]) -> tuple[Selection, list[Model]]:
    """Split a method's options into the selection's and its models. A list of `lags` gives a model for each."""
    shared = [field.name for field in fields(Selection)]
    own = {name: value for name, value in options.items() if name not in shared}
    selection = Selection(**{name: value for name, value in options.items() if name in shared})
    if method == "auto":
        validate.known("a detector that is given `models`", options, [*shared, "models"])
        return selection, [from_table(table) for table in validate.sequence("models", own["models"])]
    family = model_class(method.upper())
    validate.known(f"method {method!r}", options, shared + [field.name for field in fields(family)])
    lags = own.get("lags", DEFAULT_LAGS.get(method))
    variants = [own | {"lags": count} for count in lags] if isinstance(lags, list) else [own]
    return selection, [family(**variant) for variant in variants]


def build(method: str, channels: int, options: Mapping[str, Any]) -> BayesianEngine:
    """A fresh engine."""
    selection, models = parse(method, options)
    return selection.engine(channels, models)
