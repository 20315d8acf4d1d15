"""Times that are incomplete, spread over columns, followed by spaces, or in a format that the user gives."""

import time

import numpy as np
import pytest

from edgecpd import ConfigError, InputError
from tests.logs.helpers import TEMPERATURE, TIMES, rows

NEW_YEAR = 1767222000.0  # 2026-01-01T00:00+01:00


@pytest.fixture
def april_2026(monkeypatch):
    now = 1775001600.0
    monkeypatch.setattr(time, "time", lambda: now)


@pytest.mark.parametrize(
    "stamp",
    [
        "{t:%a %b %d %Y %H:%M:%S} GMT+0100 (Central European Standard Time)",
        "{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y} 23:59",
        "{t:%Y-%m-%dT%H:%M}+01:00[Europe/Berlin]",
        "{t:%Y/%m/%d %p %I:%M:%S}",
    ],
)
def test_the_stamps_of_other_programs_are_read(read, stamp):
    text = rows(stamp + ",{temp},{hum}", "time,temp,hum")
    read(text.replace("AM", "上午").replace("PM", "下午")).assert_is_the_signal()


def test_the_separator_of_the_header_beats_the_spaces_in_an_unknown_time(read):
    text = rows("on {t:%d %m %Y} about {t:%H:%M},{temp},{hum}", "time,temp,hum")
    contents = read(text)
    contents.assert_is_the_signal(timed=False)
    assert "to read time, give --time-format" in contents.notes
    read(text, time_format="on %d %m %Y about %H:%M").assert_is_the_signal()


@pytest.mark.parametrize(
    "date", ["%a %b %d %H:%M:%S CET %Y", "%a %d %b %H:%M:%S CET %Y", "%a %d %b %Y %I:%M:%S %p CET", "%b %d %H:%M:%S"]
)
@pytest.mark.parametrize(("rest", "name"), [("{temp}", "column 2"), ("temp={temp}'C", "temp")])
@pytest.mark.usefixtures("april_2026")
def test_a_line_may_start_with_the_output_of_date(read, date, rest, name):
    read(rows("{t:" + date + "} " + rest)).assert_is_the_signal(name, None)


@pytest.mark.parametrize(("stamp", "value"), [("%a %d %b %Y %H:%M:%S CET", -3), ("%b %d %H:%M:%S", 1013)])
@pytest.mark.usefixtures("april_2026")
def test_a_reading_after_a_time_is_not_its_offset_or_its_year(read, stamp, value):
    contents = read(rows("{t:" + stamp + "} " + f"{value} " + "{temp}"))
    assert set(contents.values("column 2")) == {value}
    assert contents.times("column 3") == TIMES.tolist()


@pytest.mark.parametrize(
    ("stamp", "options"),
    [("%b %d %H:%M:%S", {}), ("%m/%d %H:%M", {}), ("%d.%m. %H:%M", {}), ("%d%m %Hh%M", {"time_format": "%d%m %Hh%M"})],
)
@pytest.mark.usefixtures("april_2026")
def test_dates_without_a_year_end_in_the_last_one_and_cross_new_year(read, stamp, options):
    times = NEW_YEAR + 600.0 * np.arange(-120, 120)
    contents = read(rows("{t:" + stamp + "},{temp}", "time,temp", times), **options)
    assert contents.times("temp") == times.tolist()
    assert "with no year, so taken to start in 2025" in contents.notes


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("YYYY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M"),
        ("hh,mm,DD,MM,YY", "%H,%M,%d,%m,%y"),
        ("yyyy,mm,dd,hh,mm", "%Y,%m,%d,%H,%M"),
        ("Year,DOY,Hour,Minute", "%Y,%j,%H,%M"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Date,Time", "%Y-%m-%d,%H%M%S"),
    ],
)
def test_a_time_in_numeric_columns_is_read_whether_or_not_they_are_named(read, header, stamp):
    text = rows("{t:" + stamp + "},{temp},{hum}", header + ",temp,hum").replace(",000", ",").replace(",00", ",0")
    read(text).assert_is_the_signal()
    places = ",".join(str(place + 1) for place in range(header.count(",") + 1))
    read(text, time_column=places).assert_is_the_signal()


def test_measurements_named_like_parts_of_a_time_stay_measurements(read):
    hourly = TIMES[0] + 3600.0 * np.arange(240)
    text = rows("{t:%Y,%m,%d,%H},{hum:.0f},{temp}", "year,month,day,hour,mm,min", hourly)
    assert read(text).streams == ["mm", "min"]
    daily = TIMES[0] + 86400.0 * np.arange(240)
    assert read(rows("{t:%Y-%m-%d},{temp:.0f},{hum}", "date,run_time,hum", daily)).streams == ["run_time", "hum"]


def test_a_named_time_column_is_never_ignored(read):
    with pytest.raises(InputError, match=r"hum would be ignored\); give its --time-format"):
        read(rows("{t:%Y-%m-%d},{hum},{temp}", "day,hum,temp"), time_column="day,hum")


@pytest.mark.parametrize("date", ["%Y-%m-%d", "%m/%d/%Y"])
@pytest.mark.usefixtures("small_pages")
def test_a_date_on_the_first_row_of_each_day_holds_for_the_rest(read, date):
    seen, text = set(), "Date,Time,temp,hum\n"
    for line in rows("{t:" + date + ",%H:%M},{temp},{hum}").splitlines(keepends=True):
        text += line[10:] if line[:10] in seen else line
        seen.add(line[:10])
    read(text, date_order="mdy").assert_is_the_signal()


def test_dotnet_ticks_are_not_nanoseconds(read):
    lines = (f"{(int(t) + 3600 + 62_135_596_800) * 10**7},{temp}\n" for t, temp in zip(TIMES, TEMPERATURE, strict=True))
    read("Timestamp,temp\n" + "".join(lines)).assert_is_the_signal(hum=None)


@pytest.mark.parametrize("time_column", [None, "a,b"])
def test_a_time_format_reads_columns_joined_by_a_space(read, time_column):
    text = rows("{temp},{t:%j/%y,%Hh%M%z},{hum}", "temp,a,b,hum")
    read(text, time_format="%j/%y %Hh%M%z", time_column=time_column, timezone=None).assert_is_the_signal()


def test_a_time_format_without_a_date_counts_the_days(read):
    times = read(rows("{t:%Hh%M},{temp}", "at,temp"), time_format="%Hh%M").times("temp")
    assert times == [23 * 3600 + 600 * row for row in range(240)]


def test_a_time_format_that_cannot_work_is_refused(read):
    text = rows("{t:%Hh%M},{temp}", "at,temp")
    with pytest.raises(InputError, match="'%Y/%m' fits no column of line 2: '23h00"):
        read(text, time_format="%Y/%m")
    for wrong in ("yyyy-MM-dd", "%s", "%H:%H"):
        with pytest.raises(ConfigError, match="must use codes of strptime"):
            read(text, time_format=wrong)


@pytest.mark.parametrize(
    ("header", "suffix"),
    [
        ("Time (CET)", ""),
        ("Date/Time (Europe/Berlin)", ""),
        ("Time zone: UTC+01:00\n\ntime", ""),
        ("# timezone=Europe/Berlin\ntime", ""),
        ("time,tz", ",CET"),
    ],
)
def test_a_zone_that_the_file_states_is_used(read, header, suffix):
    text = rows("{t:%Y-%m-%d %H:%M}" + suffix + ",{temp},{hum}", header + ",temp,hum")
    read(text, timezone=None).assert_is_the_signal()


@pytest.mark.parametrize(("header", "suffix", "zone"), [("time", " BST", "BST"), ("time (CET/CEST)", "", "CET/CEST")])
def test_an_ambiguous_zone_is_reported_and_left_to_the_option(read, header, suffix, zone):
    text = rows("{t:%Y-%m-%d %H:%M}" + suffix + ",{temp},{hum}", header + ",temp,hum")
    assert f"whose zone '{zone}' is ambiguous, so taken as UTC (--timezone" in read(text, timezone=None).notes
    read(text).assert_is_the_signal()


def test_of_two_times_the_one_with_a_zone_is_taken(read):
    text = rows("{t:%Y-%m-%d %H:%M},{t:%Y-%m-%d %H:%M},{temp},{hum}", "Local time,Time GMT+1,temp,hum")
    read(text, timezone=None).assert_is_the_signal()
