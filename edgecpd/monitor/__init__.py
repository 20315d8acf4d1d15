"""Named streams and their incidents. It takes time as an input, and never reads a clock."""

from edgecpd.monitor.actions import Action
from edgecpd.monitor.memory import memory_bound
from edgecpd.monitor.monitor import Monitor
from edgecpd.monitor.results import Alert, Notice, Observer, Restored, StreamForecast, StreamIncident

__all__ = [
    "Action",
    "Alert",
    "Monitor",
    "Notice",
    "Observer",
    "Restored",
    "StreamForecast",
    "StreamIncident",
    "memory_bound",
]
