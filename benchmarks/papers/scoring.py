"""The series that HSSPAR's and BOCPDMS's papers share, and their one-step-ahead scores."""

import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgecpd import Detector, Trace
from edgecpd.arrays import Floats


class Series(NamedTuple):
    """Values (T, channels), of which the first `split` may be fitted to, and the rest are scored."""

    values: Floats
    split: int

    @property
    def channels(self) -> int:
        return int(self.values.shape[1])


class Score(NamedTuple):
    """The negative log likelihood and squared error of a sample, summed over channels, and the CPU time it all took."""

    nll: float
    mse: float
    seconds: float
    trace: Trace


def read(data: Path, name: str, first_column: int = 1) -> Floats:
    """One of the papers' tables, without its header and its leading dates or labels."""
    return np.loadtxt(data / "papers" / f"{name}.csv", str, delimiter=",", skiprows=1, ndmin=2)[
        :, first_column:
    ].astype(float)


def z_scores(values: Floats) -> Floats:
    """Each channel less its mean, over its standard deviation."""
    return (values - values.mean(axis=0)) / values.std(axis=0)


def score(detector: Detector, series: Series, *, fit: bool = True, fixed: Collection[str] = ()) -> Score:
    """Fit to the training part if asked, filter the whole series, and score the rest."""
    began, (values, split) = time.process_time(), series
    trace = (detector.fit(values[:split], fixed=fixed) if fit else detector).trace(values)
    squares = ((values - trace.mean.reshape(values.shape)) ** 2).sum(axis=1)
    return Score(-trace.log_density[split:].mean(), squares[split:].mean(), time.process_time() - began, trace)


def against(ours: float, paper: float, digits: int = 3) -> str:
    """Two cells: the paper's figure and ours, which is marked if it is worse."""
    return f"{paper:g} | {ours:.{digits}f}{' **miss**' * bool(round(ours, digits) > paper)}"
