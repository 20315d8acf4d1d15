"""The demo's simulated sensors, and the fault planted in each."""

import json
from dataclasses import dataclass

import numpy as np

from edgecpd.arrays import Floats

SAMPLES = 420


@dataclass(frozen=True)
class Sensor:
    """A series, published as bare numbers or as one `field` of a JSON object. A healthy one has no `fault_at`."""

    topic: str
    field: str | None
    values: Floats
    story: str
    fault_at: int | None = None

    @property
    def stream(self) -> str:
        """The name that the daemon gives it."""
        return f"{self.topic}/{self.field}" if self.field else self.topic

    def payload(self, index: int) -> bytes:
        """The message for one sample."""
        value = round(float(self.values[index]), 2)
        return json.dumps({self.field: value} if self.field else value).encode()


def simulate() -> list[Sensor]:
    """Four sensors that each go wrong in their own way, and one that only looks as if it might."""
    index = np.arange(SAMPLES)
    noise = np.random.default_rng(0).standard_normal((5, SAMPLES))
    freezer = -18 + 0.15 * noise[0] + 3 * (index >= 100)
    pump = 2 + noise[1] * np.where(index >= 170, 0.3, 0.05)
    tank = 80 + 0.1 * noise[2] - 0.15 * np.maximum(index - 240, 0)
    duct = (45 + 0.8 * noise[3])[np.minimum(index, 310)]
    roof = 12 + 5 * np.sin(2 * np.pi * index / 288) + 0.2 * noise[4] + 30 * (index == 205)
    return [
        Sensor("plant/freezer", "temperature", freezer, "the door is left ajar: 3 degrees warmer", 100),
        Sensor("plant/pump/vibration", None, pump, "a bearing wears: six times the noise", 170),
        Sensor("plant/tank", "level", tank, "a leak starts: the level begins to fall", 240),
        Sensor("plant/duct/humidity", None, duct, "the sensor sticks at one value", 310),
        Sensor("plant/roof/temperature", None, roof, "a daily cycle and one glitch, which deserve no alert"),
    ]
