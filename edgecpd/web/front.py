"""The front page, which answers "is anything wrong?"."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from edgecpd.monitor import Monitor, StreamIncident
from edgecpd.report.chart import Picture, sparkline
from edgecpd.report.markup import Markup, tag
from edgecpd.report.pictures import bands, spans
from edgecpd.text import counted, quoted
from edgecpd.web import incidents
from edgecpd.web.http import Response, link
from edgecpd.web.layout import Row, Visit, badges, reading

STREAMS_A_PAGE = 60
DRAWN_CARDS, CARDS = 4, 30  # of open incidents
EARLIER = 10  # incidents that have ended, or are muted
SPARKLINE_SECONDS = 86_400.0


def page(visit: Visit) -> Response:
    """Open incidents, then each device's streams, and then the latest incidents that have ended."""
    rows, recent = visit.source.read(lambda monitor: (monitor.describe()["watched"], monitor.recent_incidents()))
    urgent = [incident for incident in recent if incident.state == "open" and not incident.muted]
    title, verdict = _verdict(visit, rows, len(urgent))
    found = [row for row in rows if visit.matches(row["stream"], row["device_name"], row["name"])]
    found.sort(key=lambda row: (row["device_name"].casefold(), row["device"], row["dormant"], row["name"].casefold()))
    shown, paging = visit.paged(found, STREAMS_A_PAGE, "")
    parts = [verdict]
    if not found or shown[0] is found[0]:
        parts += _cards(visit, [incident for incident in urgent if _matches(visit, incident)])
    if query := visit.fields.get("q"):
        parts.append(tag("h2", f"{counted(len(found), 'stream')} found for {quoted(query)}"))
        parts += [] if found else [tag("a", "Look among what was left out", href=link("left-out", q=query))]
    elif found:
        parts.append(tag("h2", "Devices ", tag("small", "over the last 24 hours")))
    pictures = visit.source.read(partial(_last_day, visit, shown, recent))
    devices = (_device(list(streams), pictures) for _, streams in groupby(shown, lambda row: row["device"]))
    earlier = [each for each in recent if (each.state != "open" or each.muted) and _matches(visit, each)]
    parts += [tag("div", *devices, class_="devices"), *paging]
    return visit.page("front", title, *parts, *incidents.listing(visit, "Earlier incidents", earlier[:EARLIER]))


def _matches(visit: Visit, incident: StreamIncident) -> bool:
    return visit.matches(*incident.streams, incident.device_name, incident.name)


def _verdict(visit: Visit, rows: list[Row], urgent: int) -> tuple[str, Markup]:
    """The answer in a few words, and the same as a heading. It gives no all-clear that it cannot vouch for."""
    learning = sum(row["learning"] for row in rows if not row["dormant"])
    detail = f"Watching {counted(len(rows), 'stream')} of {counted(len({row['device'] for row in rows}), 'device')}."
    detail += f" Still learning the routine of {learning:,}." if learning else ""
    detail += f" Muted: {muted:,}." if (muted := sum(row["muted"] for row in rows)) else ""
    if urgent:
        mood, answer = "alarm", counted(urgent, "open incident")
    elif visit.status["state"] != "online":
        mood, answer = "unsure", "Not connected"
    elif not rows:
        mood, answer, detail = "unsure", "No sensors yet", "Each appears here as soon as it reports a measurement."
    elif all(row["learning"] or row["dormant"] for row in rows):
        mood, answer = "unsure", "Nothing unusual so far"
    else:
        mood, answer = "calm", "Nothing is wrong"
    return answer, tag("div", tag("h1", answer), tag("p", detail), class_=f"verdict {mood}")


def _cards(visit: Visit, urgent: list[StreamIncident]) -> list[Markup]:
    cards = [incidents.card(visit, each, drawn=number < DRAWN_CARDS) for number, each in enumerate(urgent[:CARDS])]
    if len(urgent) > CARDS:
        cards.append(tag("p", f"These are the newest {CARDS}. Search to find the others.", class_="quiet"))
    return cards


def _device(rows: list[Row], pictures: dict[str, Picture]) -> Markup:
    lines = []
    for row in rows:
        name = tag("span", tag("bdi", row["name"]), *badges(row))
        line = sparkline(pictures[row["stream"]], "The last 24 hours") if row["stream"] in pictures else tag("span")
        lines.append(tag("a", name, line, reading(row), class_="stream", href=link("stream", name=row["stream"])))
    return tag("section", tag("h3", tag("bdi", rows[0]["device_name"])), *lines, class_="card device")


def _last_day(visit: Visit, rows: Sequence[Row], recent: list[StreamIncident], monitor: Monitor) -> dict[str, Picture]:
    """A picture for each of these streams that has a history."""
    start, pictures = visit.now - SPARKLINE_SECONDS, {}
    for name in (row["stream"] for row in rows):
        if watcher := monitor.watcher(name):
            shaded = spans((incident for incident in recent if name in incident.streams), visit.now)
            pictures[name] = Picture(
                start, visit.now, visit.zone, bands(watcher, start, visit.now)[0], incidents=shaded
            )
    return pictures
