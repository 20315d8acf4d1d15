"""Online change point detection in fixed memory. The names here are the whole public interface."""

from edgecpd.detect.detector import Detector
from edgecpd.detect.results import Change, Forecast, Segment, Trace
from edgecpd.errors import ConfigError, EdgeCPDError, InputError, StateError
from edgecpd.models.autoregressive import BAR, BVAR, TIM
from edgecpd.models.hilbert import HSGPAR, HSSPAR
from edgecpd.version import VERSION as __version__  # noqa: N811

__all__ = [
    "BAR",
    "BVAR",
    "HSGPAR",
    "HSSPAR",
    "TIM",
    "Change",
    "ConfigError",
    "Detector",
    "EdgeCPDError",
    "Forecast",
    "InputError",
    "Segment",
    "StateError",
    "Trace",
    "__version__",
]
