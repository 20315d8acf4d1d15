"""Named streams: routing, grouping, resampling and limits. Takes time as an input, and never reads a clock."""

from edgecpd.monitor.memory import memory_bound
from edgecpd.monitor.monitor import Monitor
from edgecpd.monitor.results import Alert, Notice, Observer, Restored, StreamForecast

__all__ = ["Alert", "Monitor", "Notice", "Observer", "Restored", "StreamForecast", "memory_bound"]
