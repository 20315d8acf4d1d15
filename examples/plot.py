"""Draws what the detector makes of a simulated cellar: python examples/plot.py [PICTURE.png]

It needs the report extra. `python examples/plot.py docs/images/plot.png` remakes the picture in the README.
"""

import sys
from datetime import UTC, datetime

import numpy as np

from edgecpd.report import plot

samples = np.arange(900)
times = datetime(2026, 3, 9, tzinfo=UTC).timestamp() + 600 * samples
noise = np.where(samples < 700, 0.1, 0.45)  # a loose contact
values = np.random.default_rng(1).normal(11.8, noise)
values += 2.5 * (samples >= 220)  # a door left open
values -= 0.012 * np.clip(samples - 430, 0, None)  # and then a slow fall
values[110] = 85.0  # a glitch, which is no change
values[320:345] = np.nan  # nor is a gap

path = sys.argv[1] if len(sys.argv) > 1 else "plot.png"
plot(values, times, title="cellar/temperature").savefig(path)
print(f"wrote {path}")
