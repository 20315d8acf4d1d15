"""What the configuration asks for one detector."""

import math
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace

from edgecpd.config.schema import Config
from edgecpd.config.streams import MAX_HELD_INTERVALS, Group, StreamRule
from edgecpd.detect.alerting import KNOBS
from edgecpd.detect.detector import Detector
from edgecpd.monitor.grid import Grid

# A sensor that reports on change usually also reports at least hourly.
RESAMPLE_HOLD = 3600.0
# Members of a group drift against its intervals, and lose the odd message.
GROUP_HOLD_INTERVALS = 3


class Plan(Struct, frozen=True):
    """Everything that gives a detector's samples their meaning. If any of it changes, the detector starts afresh.

    Attributes:
        names: The channels' names, where there are several.
        rate: The seconds that a counter's rate is per, or None.
        interval: Of resampling, or None.
    """

    method: str
    options: dict[str, Any]
    names: tuple[str, ...] = ()
    rate: float | None = None
    interval: float | None = None
    hold: float | None = None

    @classmethod
    def of_stream(cls, config: Config, rule: StreamRule | None, names: tuple[str, ...] = ()) -> Self:
        """The plan for a stream that is not in a group."""
        detector = rule if rule and rule.method else config.detector
        if rule is None or names:
            return cls(detector.method, detector.options, names)
        return cls(detector.method, detector.options, (), rule.rate, rule.resample, rule.hold)

    @classmethod
    def of_group(cls, config: Config, group: Group) -> Self:
        """The plan for a group."""
        detector = group if group.method else config.detector
        return cls(detector.method, detector.options, group.streams, None, group.interval, group.hold)

    def detector(self) -> Detector:
        """A fresh detector."""
        return Detector(self.method, len(self.names) or 1, **self.options)

    def grid(self) -> Grid | None:
        """A fresh grid, if samples are resampled."""
        if self.interval is None:
            return None
        default = GROUP_HOLD_INTERVALS * self.interval if self.names else max(RESAMPLE_HOLD, self.interval)
        hold = min(round((default if self.hold is None else self.hold) / self.interval), MAX_HELD_INTERVALS)
        channels = len(self.names) or 1
        firm = self.hold is not None
        return Grid(self.interval, hold, firm, [math.nan] * channels, [-1] * channels, [0] * channels, [-1] * channels)

    def difference(self, old: Self) -> str | None:
        """What changed, in words, or None. The knobs on alerts do not count."""
        old = replace(old, options=_tuned_as(old.options, self.options))
        words = {"names": "streams", "interval": "resampling interval"}
        for key in self.__struct_fields__:
            if (before := getattr(old, key)) != (after := getattr(self, key)):
                return f"its {words.get(key, key)} changed from {before!r:.80} to {after!r:.80}"
        return None


def _tuned_as(options: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in options.items() if k not in KNOBS} | {k: v for k, v in other.items() if k in KNOBS}
