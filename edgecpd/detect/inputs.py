"""Turns what callers pass into what engines take, or says what is wrong with it."""

import dataclasses
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from edgecpd.arrays import Floats
from edgecpd.errors import ConfigError, InputError


def _floats(data: object, what: str) -> Floats:
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise InputError(f"{what} must be numbers in rows of equal length") from error
    if array.dtype.kind not in "biuf":
        for item in array.flat:
            if array.dtype.kind != "O" or not (item is None or isinstance(item, Real | Decimal)):
                raise InputError(f"{what} must be numbers, not {type(item).__name__.rstrip('_')} ({item!s:.40})")
    try:
        floats: Floats = array.astype(np.float64, copy=False)
    except OverflowError as error:
        raise InputError(f"{what} hold an integer too large for a float") from error
    if type(floats) is not np.ndarray:
        floats = np.asarray(np.ma.filled(floats, np.nan))
    return floats


def as_values(values: object, channels: int) -> Floats:
    """A C-contiguous (T, channels) array, with NaN for None."""
    array = _floats(values, "values")
    if array.ndim == 1 and (channels == 1 or not np.isfinite(array).any()):
        array = np.repeat(array[:, None], channels, axis=1) if channels > 1 else array[:, None]
    if array.ndim != 2 or array.shape[1] != channels:
        raise InputError(
            f"each sample must have {channels} value{'s' * (channels > 1)}, one for each channel, "
            f"but the data has shape {array.shape} (samples, values)"
        )
    return np.require(array, requirements=["C", "A"])


def as_times(times: object, count: int) -> Floats:
    """`count` times in epoch seconds, with NaN where there is none."""
    if times is None:
        return np.full(count, np.nan)
    array = _floats(times, "times (epoch seconds)")
    if array.shape != (count,):
        raise InputError(f"there must be one time for each of the {count} samples, but times has shape {array.shape}")
    return np.where(np.isfinite(array), array, np.nan)


def plain_data(option: Any) -> Any:
    """An option as JSON or TOML can hold it. A model becomes a table, with its class under the key "type"."""
    if dataclasses.is_dataclass(option) and not isinstance(option, type):
        fields = {field.name: getattr(option, field.name) for field in dataclasses.fields(option)}
        return plain_data({"type": type(option).__name__, **fields})
    if isinstance(option, np.ndarray | np.generic):
        return plain_data(option.tolist())
    if isinstance(option, Mapping):
        return {str(key): plain_data(value) for key, value in option.items() if value is not None}
    if isinstance(option, list | tuple | range):
        return [plain_data(item) for item in option]
    if option is None or isinstance(option, str | int | float):
        return option
    raise ConfigError(f"an option must be a number, text, a list or a model, not {option!r}")
