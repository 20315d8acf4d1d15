"""The addresses for programs: incidents as JSON, and metrics in Prometheus's text format."""

from collections.abc import Iterable, Iterator

import msgspec

from edgecpd.monitor import Monitor
from edgecpd.web.http import JSON, Response
from edgecpd.web.layout import Visit
from edgecpd.wire import incident_map

PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8"
# The daemon's counters that say how things stand now. All the others only ever grow.
_GAUGES = {
    "incidents_open": "Incidents that are open and not muted.",
    "streams": "Streams that are watched.",
    "dormant": "Streams whose value has never moved.",
    "backlog_bytes": "Input that is in the journal and has not been looked at.",
    "outbox": "Messages that the broker has not yet taken.",
}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})

Sample = tuple[dict[str, str], float]  # its labels and its value


def incidents(visit: Visit) -> Response:
    """The latest event of each recent incident: those that are open first, and the newest first."""
    recent = visit.source.read(Monitor.recent_incidents)
    return Response(msgspec.json.encode([incident_map(incident) for incident in recent]), JSON)


def metrics(visit: Visit) -> Response:
    """The daemon's counters, and each stream's latest value and whether it has an incident."""
    status = visit.status
    rows = visit.source.read(lambda monitor: monitor.describe()["watched"])

    def of_streams(key: str) -> Iterator[Sample]:
        return (({"stream": row["stream"]}, row[key]) for row in rows if row[key] is not None)

    for row in rows:
        row["urgent"] = bool(row["incident"]) and not row["muted"]
    families = [
        _family("build_info", "gauge", "The version of edgecpd.", [({"version": status["version"]}, 1)]),
        _family("start_time_seconds", "gauge", "When it started, in epoch seconds.", [({}, status["started"])]),
        _family("broker_connected", "gauge", "1 while it is subscribed.", [({}, status["state"] == "online")]),
        *(_counter(name, count) for name, count in status["counters"].items()),
        _family("stream_value", "gauge", "The stream's latest reading.", of_streams("value")),
        _family("stream_incident_open", "gauge", "1 while it has an incident and is not muted.", of_streams("urgent")),
        _family("stream_learning", "gauge", "1 while its routine is still being learned.", of_streams("learning")),
    ]
    return Response("".join(families).encode(errors="replace"), PROMETHEUS)


def _counter(name: str, count: int) -> str:
    if name in _GAUGES:
        return _family(name, "gauge", _GAUGES[name], [({}, count)])
    return _family(f"{name}_total", "counter", f"The counter {name} of edgecpd status.", [({}, count)])


def _family(name: str, kind: str, meaning: str, samples: Iterable[Sample]) -> str:
    lines = [f"# HELP edgecpd_{name} {meaning}\n# TYPE edgecpd_{name} {kind}\n"]
    for labels, value in samples:
        pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
        lines.append(f"edgecpd_{name}{f'{{{pairs}}}' if pairs else ''} {value + 0}\n")
    return "".join(lines)
