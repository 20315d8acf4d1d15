"""Watch a pump's current and flow together. Each looks normal alone when the flow stops following the current."""

import numpy as np

from edgecpd import Detector

rng = np.random.default_rng(0)
demand, other = rng.normal(size=(2, 1000))
current = 4 + 0.2 * demand
flow = 30 + 2 * np.where(np.arange(1000) < 600, demand, other) + rng.normal(0, 0.2, 1000)

for change in Detector(channels=2).process(np.column_stack([current, flow])):
    print(f"at sample {change.index}: {change.describe(['current', 'flow'])}")
