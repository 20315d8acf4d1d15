"""The page of one stream: its history, its incidents, and what can be done with it."""

from functools import partial
from http import HTTPStatus

import numpy as np

from edgecpd.errors import InputError
from edgecpd.monitor import Action, Monitor, StreamForecast, StreamIncident
from edgecpd.report.chart import NO_BAND, Band, Picture, chart
from edgecpd.report.markup import Markup, tag
from edgecpd.report.pictures import bands, context_start, spans
from edgecpd.report.words import capitalized, value_range
from edgecpd.text import quoted
from edgecpd.web import incidents, left_out
from edgecpd.web.http import RefusedError, Response, link
from edgecpd.web.layout import Row, Visit, badges, full_name, reading
from edgecpd.wire import forecast_map

HOUR, DAY = 3600, 86_400
# A Watcher keeps a week by the hour, counting the present one. Any more than that is drawn from coarser buckets.
SPANS = {"5 hours": 5 * HOUR, "Day": DAY, "3 days": 3 * DAY, "Week": 7 * DAY - HOUR, "6 weeks": 42 * DAY}
MUTES = {"for an hour": str(HOUR), "for a day": str(DAY), "for a week": str(7 * DAY), "for good": ""}
FORECAST_SHARE = 0.25  # of the history that is shown
LONGEST_FORECAST = 2 * DAY
FORECAST_STEPS = 48
MAX_CHANNELS = 6  # that are drawn, of a group
MAX_LISTED = 20  # earlier incidents, and fields that were left out


def page(visit: Visit) -> Response:
    """The stream that the field `name` names, over the `span` that was asked for."""
    name = visit.fields.get("name", "")
    row, recent = visit.source.read(lambda monitor: (monitor.describe_stream(name), monitor.recent_incidents(name)))
    if row is None:
        raise RefusedError(HTTPStatus.NOT_FOUND, f"There is no stream {quoted(name)}.")
    ended = [incident for incident in recent if incident.state != "open"]
    return visit.page(
        "stream",
        " ".join(dict.fromkeys((row["device_name"], row["name"]))),
        _heading(visit, row),
        *(incidents.card(visit, incident, drawn=False) for incident in recent if incident.state == "open"),
        _history(visit, row, recent),
        *incidents.listing(visit, "Earlier incidents", ended[:MAX_LISTED], named=False),
        tag("h2", "Settings"),
        tag("div", _muting(visit, row), _forgetting(visit, row), class_="card settings"),
        *_left_out(visit, name),
    )


def _heading(visit: Visit, row: Row) -> Markup:
    title = tag("h1", full_name(row["device_name"], row["name"]))
    facts = [] if row["time"] is None else [visit.ago(row["time"])]
    facts += [f"usually {value_range(*row['usual'])}"] if row["usual"] else []
    return tag(
        "div",
        tag("div", title, tag("small", tag("bdi", row["stream"])), *badges(row)),
        tag("div", reading(row), tag("small", " · ".join(facts)), class_="latest"),
        class_="heading",
    )


def _chosen_span(visit: Visit, recent: list[StreamIncident]) -> str:
    """The one that was asked for. Failing that, it is a day, or enough to show the open or chosen incidents."""
    if visit.fields.get("span") in SPANS:
        return visit.fields["span"]
    wanted_ids = {visit.fields.get("incident"), *(incident.id for incident in recent if incident.state == "open")}
    shown = spans((incident for incident in recent if incident.id in wanted_ids), visit.now)
    wanted = max([DAY, *(visit.now - context_start(span.start, span.end) for span in shown)])
    return next((name for name, seconds in SPANS.items() if seconds >= wanted), list(SPANS)[-1])


def _history(visit: Visit, row: Row, recent: list[StreamIncident]) -> Markup:
    chosen = _chosen_span(visit, recent)
    pictures, forecast = visit.source.read(partial(_pictures, visit, row, recent, SPANS[chosen]))
    if not pictures:
        return tag("p", _why_no_history(row), class_="card quiet")
    tabs = (
        tag(
            "a",
            text,
            href=link("stream", name=row["stream"], span=text),
            aria_current=str(text == chosen).lower(),
        )
        for text in SPANS
    )
    parts = [tag("nav", *tabs, aria_label="How much history to show")]
    for channel, picture in zip(row.get("names") or [""], pictures, strict=False):
        parts += [tag("h3", tag("bdi", channel))] if channel else []
        parts.append(chart(picture, "The readings, with their usual range, incidents, changes and forecast"))
    remarks = []
    if len(row.get("names", ())) > len(pictures):
        remarks.append(f"These are the first {len(pictures)} of its {len(row['names'])} channels.")
    if forecast and (crossing := forecast_map(forecast).get("crossing")):
        remarks.append(f"Forecast: {crossing['text']}.")
    if row["learning"]:
        remarks.append("Its routine is still being learned, so for now only a plain fault is an incident.")
    return tag("section", *parts, *(tag("p", capitalized(remark)) for remark in remarks), class_="card history")


def _why_no_history(row: Row) -> str:
    if row["dormant"]:
        return "Its value has never moved. It will be watched from the moment that it does."
    if row["state"].startswith("in group"):
        return f"It is watched {row['state']}."
    return "It has sent too few readings to draw."


def _pictures(
    visit: Visit, row: Row, recent: list[StreamIncident], seconds: int, monitor: Monitor
) -> tuple[list[Picture], StreamForecast | None]:
    """A picture of each channel, and the forecast that is in them."""
    name = row["stream"]
    if not (watcher := monitor.watcher(name)):
        return [], None
    ahead = min(FORECAST_SHARE * seconds, LONGEST_FORECAST)
    forecast = None if row["state"] == "silent" else monitor.forecast(name, ahead / FORECAST_STEPS, FORECAST_STEPS)
    start, end = visit.now - seconds, visit.now + (ahead if forecast else 0)
    changes = [time for time, _ in monitor.changes(name) if time is not None]
    limits = [limit for limit in (row["above"], row["below"]) if limit is not None]
    pictures = []
    for channel in range(min(watcher.detector.channels, MAX_CHANNELS)):
        shaded = spans((each for each in recent if each.channel == channel or each.stream != name), visit.now)
        signal, usual = bands(watcher, start, end, channel)
        expected = _band(forecast, channel)
        pictures.append(Picture(start, end, visit.zone, signal, usual, expected, shaded, changes, limits, row["unit"]))
    return pictures, forecast


def _band(result: StreamForecast | None, channel: int) -> Band:
    if result is None or result.time is None or result.step is None:
        return NO_BAND
    forecast, steps = result.forecast, len(result.forecast.mean)
    columns = (array.reshape(steps, -1)[:, channel] for array in (forecast.lower, forecast.mean, forecast.upper))
    return Band(result.time + result.step * np.arange(1, steps + 1), *columns)


def _choice(name: str, label: str, options: dict[str, str]) -> Markup:
    choices = (tag("option", text, value=value) for text, value in options.items())
    return tag("select", *choices, name=name, id=name, aria_label=label)


def _muting(visit: Visit, row: Row) -> Markup:
    if row["muted"]:
        until = "for good" if row["muted_until"] is None else f"until {visit.moment(row['muted_until'])}"
        alone = visit.source.read(partial(_is_muted_by_name, row["stream"]))
        text = tag("span", f"Muted {until}." if alone else f"Muted {until}, with its whole device.")
        return visit.form(text, tag("button", "Unmute"), kind="unmute", target=row["stream" if alone else "device"])
    targets = {"this stream": row["stream"], "the whole device": row["device"]}
    controls = _choice("target", "What to mute", targets), _choice("seconds", "For how long", MUTES)
    return visit.form(tag("button", "Mute"), *controls, kind="mute")


def _is_muted_by_name(stream: str, monitor: Monitor) -> bool:
    try:
        monitor.check(Action("unmute", stream))
    except InputError:
        return False
    return True


def _forgetting(visit: Visit, row: Row) -> Markup:
    warning = (
        "This deletes its history and its routine, and cannot be undone. If it reports again, it is learned afresh."
    )
    form = visit.form(tag("button", "Forget it", class_="danger"), kind="forget", target=row["stream"])
    return tag("details", tag("summary", "Forget this stream"), tag("p", warning), form, id="forgetting")


def _left_out(visit: Visit, name: str) -> list[Markup]:
    """The names beside this one, such as the other fields of its topic, that are not watched."""
    prefix = (name.rpartition("/")[0] or name) + "/"
    rows = visit.source.read(lambda monitor: monitor.describe()["left_out"])
    beside = [row for row in rows if row["name"].startswith(prefix)]
    more = [tag("a", f"All {len(beside):,}", href=link("left-out", q=prefix))] if len(beside) > MAX_LISTED else []
    return [tag("h2", "Left out beside it"), left_out.listing(beside[:MAX_LISTED]), *more] if beside else []
