"""A vertical scale that glitches cannot flatten."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgecpd.arrays import Floats

FINEST = 1e-280  # matplotlib takes a range much smaller for an empty one
CORE_WINDOW = 7  # its median passes over three glitches in a row, as the default method does
BULK = 2.0  # the percentile, from each end, that bounds the bulk of the core
# How far outside the range so far, in multiples of it, the scale will stretch for the rest of the core, and then
# for single samples.
CORE_REACH = 100.0
SAMPLE_REACH = 1.5
ABSURD_REACH = 1e7  # from the middle half. No sensor resolves so much, so even a long run out there is an error code


def core(values: Floats) -> Floats:
    """The signal without its glitches: the median of each sample and those just before it. NaN stays NaN."""
    padded = np.concatenate([np.full((CORE_WINDOW - 1, *values.shape[1:]), np.nan), values])
    windows = np.sort(sliding_window_view(padded, CORE_WINDOW, axis=0))
    present = np.count_nonzero(~np.isnan(windows), axis=-1, keepdims=True)
    return np.where(np.isnan(values), np.nan, np.take_along_axis(windows, (present - 1) // 2, axis=-1)[..., 0])


def limits(cores: Floats, samples: Floats) -> tuple[float, float]:
    """The lowest and highest value worth showing, which always differ. The arrays may have any shape, and NaN."""
    cores = cores[~np.isnan(cores)]
    if not len(cores):
        return 0.0, 1.0
    low, high = np.percentile(cores, [25, 75], method="nearest").tolist()
    cores = _near(cores, low, high, ABSURD_REACH)
    low, high = np.percentile(cores, [BULK, 100 - BULK], method="nearest").tolist()
    for values, reach in ((cores, CORE_REACH), (samples, SAMPLE_REACH)):
        near = _near(values, low, high, reach)
        low, high = float(near.min(initial=low)), float(near.max(initial=high))
    margin = max(0.06 * (high - low), 1e-12 * abs(high)) if high > low else 0.01 * abs(high) or 1.0
    margin = max(margin, FINEST)
    return low - margin, high + margin


def _near(values: Floats, low: float, high: float, reach: float) -> Floats:
    """Those within `reach` times a range's size of it. A range of no size excludes none."""
    room = reach * (high - low) or np.inf
    return values[(values >= low - room) & (values <= high + room)]
