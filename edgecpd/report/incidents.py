"""The part of the report that comes first: each incident in a sentence and a picture."""

from datetime import tzinfo
from typing import NamedTuple

from edgecpd.report.chart import NO_BAND, Picture, chart
from edgecpd.report.episodes import Episode
from edgecpd.report.markup import Markup, tag
from edgecpd.report.pictures import spans
from edgecpd.report.words import capitalized, moment, outcome
from edgecpd.text import counted, duration, listed

# These keep a page of any fleet small enough to send by mail.
MAX_DRAWN, MAX_LISTED = 60, 1000
UNFOLDED = 12


class Card(NamedTuple):
    """An incident on the page. `anchor` is that of its stream's section, if there is one."""

    episode: Episode
    anchor: str | None
    file: str
    zone: tzinfo | None


def incidents(cards: list[Card], count: int) -> list[Markup]:
    """The first few incidents, and the others folded. `count` is how many there were in all."""
    shown = [_card(card, drawn=number < MAX_DRAWN) for number, card in enumerate(cards[:MAX_LISTED])]
    parts = shown[:UNFOLDED]
    if folded := shown[UNFOLDED:]:
        parts.append(tag("details", tag("summary", counted(len(folded), "more incident")), *folded))
    if unlisted := count - len(shown):
        parts.append(tag("p", f"Not listed: {counted(unlisted, 'later incident')}. edgecpd replay prints them all."))
    return parts


def _card(card: Card, drawn: bool) -> Markup:
    episode = card.episode
    first, latest = episode.first, episode.latest
    name, facts = tag("bdi", first.stream), [card.file] if card.file else []
    if first.time is not None and first.detected_time is not None:
        facts += [
            f"Began {moment(first.time, card.zone)}",
            f"Raised after {duration(first.detected_time - first.time)}",
        ]
    facts.append(capitalized(outcome(latest.state, latest.time, latest.detected_time)))
    if others := latest.streams[1:]:
        facts.append(f"Also in {listed(others)}")
    parts = [
        tag(
            "div",
            tag("h3", tag("a", name, href=f"#{card.anchor}") if card.anchor else name),
            tag("p", capitalized(first.describe())),
            *(tag("small", fact) for fact in facts),
        )
    ]
    if drawn and episode.window and episode.signal:
        usual, shaded = episode.usual or NO_BAND, spans([latest], episode.window[1])
        picture = Picture(*episode.window, card.zone, episode.signal, usual, incidents=shaded, unit=first.unit)
        parts.append(chart(picture, "The readings around the incident", small=True))
    return tag("article", *parts)
