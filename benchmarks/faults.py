"""Faults to plant in real recordings. They are invented, and the time allowed for finding each is model-labelled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.sites import HOUR


class Fault(NamedTuple):
    """`damage` takes the hours since it began, the healthy values, and Gaussian noise of deviation 1."""

    stream: str
    story: str
    hours: float  # It must be found within this long, and lasts twice as long.
    damage: Callable


def freeze(hours, values, noise):
    return np.full_like(values, values[0])


def stop(hours, values, noise):
    return np.minimum(values, 0)


def drift(size, time_constant):
    return lambda hours, values, noise: (values + size * (1 - np.exp(-hours / time_constant))).round(1)


def shift(size):
    return lambda hours, values, noise: values + size


def scale(factor):
    return lambda hours, values, noise: (values * factor).round(1)


def jitter(size):
    return lambda hours, values, noise: (values + size * noise).round(1)


def hold_above(level):
    return lambda hours, values, noise: np.maximum(values, (level * (1 + noise / 50)).round())


def short_cycles(power, minutes):
    return lambda hours, values, noise: (hours * HOUR // (60 * minutes) % 2 * (power + noise)).round()


FAULTS = [
    Fault("fridge_a:power_w", "the compressor stops", 3, stop),
    Fault("fridge_a:power_w", "the door is ajar", 4, hold_above(80)),
    Fault("fridge_a:power_w", "it cycles every 10 minutes", 4, short_cycles(80, 5)),
    Fault("freezer:power_w", "the door is ajar", 4, hold_above(155)),
    Fault("freezer:power_w", "it draws 60% more", 4, scale(1.6)),
    Fault("water:avg_rate", "a tap is left running", 4, shift(1)),
    Fault("weather:temp_in", "the reading freezes", 12, freeze),
    Fault("weather:temp_in", "a heater stays on", 8, drift(12, 3)),
    Fault("weather:temp_out", "a loose wire", 3, jitter(2)),
    Fault("weather:hum_out", "the reading freezes", 24, freeze),
    Fault("weather:pressure", "the probe is 80 hPa out", 1, shift(-80)),
    Fault("dust:pm25", "a fire smoulders", 3, drift(60, 0.5)),
    Fault("bathroom:humidity", "the extractor fails", 12, hold_above(88)),
    Fault("bathroom:temperature", "a window is left open", 12, drift(-9, 2)),
    Fault("building:load", "a breaker trips", 4, scale(0.05)),
    Fault("fridge_b:power_w", "the compressor stops", 4, stop),
    Fault("fridge_b:power_w", "it cycles every 8 minutes", 3, short_cycles(130, 4)),
    Fault("washing_machine:power_w", "the heater stays on", 3, hold_above(1900)),
    Fault("solar:ac_power", "the inverter dies", 30, stop),
    Fault("mains:voltage", "an overvoltage", 1, shift(9)),
    Fault("mains:power_w", "a load stays on", 8, shift(20)),
    Fault("living_room:temperature", "a loose wire", 2, jitter(2)),
    Fault("living_room:humidity", "a humidifier runs on", 12, drift(40, 3)),
    Fault("living_room:pm25", "the reading freezes", 24, freeze),
    Fault("solar_thermal:t1", "the reading freezes", 6, freeze),
    Fault("solar_thermal:t3", "the tank is drained", 12, drift(-50, 2)),
    Fault("solar_thermal:pump1_pct", "the pump stops", 96, stop),
    Fault("flat:a_humidity", "a leak", 24, drift(30, 6)),
    Fault("district:dma2", "a main bursts", 24, shift(4)),
    Fault("district:dma5", "a valve is shut", 8, scale(0.3)),
]
