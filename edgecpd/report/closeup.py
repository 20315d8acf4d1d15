"""The samples around one change, which a picture of a long stream cannot show."""

import math

import numpy as np

from edgecpd.arrays import Floats

POINTS = 100
LEAST_MARGIN = 30  # samples on each side: enough to see the noise before and after


class CloseUp:
    """One channel at up to POINTS evenly spaced positions. Those never shown to `fill` stay NaN.

    Attributes:
        began, raised: The positions of the change and of its alert.
    """

    def __init__(self, began: int, raised: int, channel: int) -> None:
        margin = max(LEAST_MARGIN, raised - began)
        step = math.ceil((raised - began + 2 * margin + 1) / POINTS)
        self.began, self.raised = began, raised
        self.positions = range(began - margin, raised + margin + 1, step)
        self.values = np.full(len(self.positions), np.nan)
        self._channel = channel

    def fill(self, first: int, values: Floats) -> None:
        """Take what it needs of some (T, channels) samples, the first of which is at the position `first`."""
        rows = np.array(self.positions) - first
        inside = (rows >= 0) & (rows < len(values))
        self.values[inside] = values[rows[inside], self._channel]
