"""The page that lists what is not watched, and why."""

from collections.abc import Sequence

from edgecpd.report.markup import Markup, tag
from edgecpd.text import quoted
from edgecpd.web.http import Response
from edgecpd.web.layout import Row, Visit

NAMES_A_PAGE = 200


def page(visit: Visit) -> Response:
    """The topics and fields that were left out, or those of them that match a search."""
    rows = visit.source.read(lambda monitor: monitor.describe()["left_out"])
    shown, paging = visit.paged([row for row in rows if visit.matches(row["name"])], NAMES_A_PAGE, "left-out")
    advice = "These topics and fields are not watched. To watch one, name it in a [[stream]] of the configuration."
    heading = tag("div", tag("h1", "What was left out"), tag("p", advice, class_="quiet"), class_="intro")
    nothing = f"Nothing matches {quoted(query)}." if (query := visit.fields.get("q")) else "Nothing was left out."
    return visit.page("left-out", "Left out", heading, listing(shown) if shown else tag("p", nothing), *paging)


def listing(rows: Sequence[Row]) -> Markup:
    """Names with their reasons."""
    lines = (tag("li", tag("bdi", row["name"]), tag("span", row["reason"], class_="quiet")) for row in rows)
    return tag("ul", *lines, class_="card rows names")
