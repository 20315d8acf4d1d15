"""Time zones."""

from datetime import datetime, timedelta

import pytest

from edgecpd import ConfigError
from edgecpd.config.zones import parse_zone


@pytest.mark.parametrize(("text", "hours"), [("utc", 0), ("Europe/Berlin", 2), ("-03:30", -3.5), ("UTC+1", 1)])
def test_names_and_offsets(text, hours):
    assert parse_zone(text).utcoffset(datetime(2026, 7, 1)) == timedelta(hours=hours)


@pytest.mark.parametrize("text", ["", "Europe", "../etc/passwd", "+25:00", "zzzzzzzz"])
def test_anything_else_is_refused_briefly(text):
    with pytest.raises(ConfigError, match=r"^unknown timezone .{,100}$"):
        parse_zone(text)
