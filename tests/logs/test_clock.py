"""Dates, times, zones and the order of rows."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgecpd import InputError
from edgecpd.logs.cells.stamps import parse_stamps
from tests.logs.helpers import BERLIN, HUMIDITY, PLAIN, TEMPERATURE, TIMES, rows


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("time", "{t:%Y-%m-%dT%H:%M:%S%z}"),
        ("time", "{t:%Y-%m-%d %H:%M:%S.%f %Z}"),
        ("time", "{t:%Y-%m-%dT%H:%M:%S.000000Z%z}"),
        ("time", "{t:%Y/%m/%d %H:%M}"),
        ("time", "{t:%Y-%m-%d_%H-%M-%S}"),
        ("time", "{t:%Y%m%dT%H%M%S}"),
        ("time", "{t:%Y%m%d%H%M%S}"),
        ("time", "{t:%Y%m%d%H%M}"),
        ("time", "{t:%d.%m.%Y %H:%M}"),
        ("time", "{t:%d.%m.%y %H:%M:%S,000}"),
        ("time", "{t:%d/%m/%Y %H:%M}"),
        ("time", "{t:%d-%m-%y %H:%M}"),
        ("time", "{t:%y-%m-%d %H:%M}"),
        ("time", "{t:%m/%d/%y %I:%M:%S %p}"),
        ("time", "{t.month}/{t.day}/{t.year}, {t.hour}:{t:%M}"),
        ("time", "{t:%d %b %Y %H:%M}"),
        ("time", "{t:%d-%b-%y %H:%M}"),
        ("time", "{t:%d}. März {t:%Y %H:%M}"),
        ("time", "{t:%A, %B %d, %Y %I:%M %p}"),
        ("time", "{t:%a, %d %b %Y %H:%M:%S %z}"),
        ("time", "{t:%a %b %d %H:%M:%S %Z %Y}"),
        ("time", "{t:%Y年%m月%d日 %H:%M}"),
        ("time", "[{t:%F %T}]"),
        ("whenever", "{t:%F %T}"),
        ("Date;Time", "{t:%d.%m.%Y;%H:%M:%S}"),
        ("Time;Date", "{t:%I:%M %p;%m/%d/%Y}"),
        ("Date;Time", "{t:%F 00:00:00;%T}"),
        ("Date;Time", "{t:%Y%m%d;%T}"),
        ("Year;Month;Day;Hour;Minute", "{t.year};{t.month};{t.day};{t.hour};{t.minute}"),
        ("YY;MM;DD;hh;min", "{t:%y;%m;%d;%H;%M}"),
        ("Date;Hour;Minute", "{t:%d/%m/%Y};{t.hour};{t.minute}"),
        ("date;epoch", "{t:%F};{epoch}"),
        ("ts", "{epoch}"),
        ("sampled", "{epoch}"),
        ("time", "{epoch}.000"),
        ("timestamp_ms", "{epoch}000"),
        ("time", "{epoch}000000"),
        ("time", "{epoch}000000000"),
        ("time", "{epoch:.9e}"),
        ("exported;time", "2026-03-13 08:00:00;{t:%F %T}"),
        ("time;unix", "{t:%F %T};{epoch}"),
    ],
)
def test_every_spelling_of_time_gives_the_same_instants(read, header, time):
    read(rows(time + ";{temp};{hum}", header + ";temp;hum")).assert_is_the_signal()


def test_spreadsheet_days(read):
    zero = datetime(1899, 12, 30)
    days = [(datetime.fromtimestamp(t, BERLIN).replace(tzinfo=None) - zero) / timedelta(days=1) for t in TIMES]
    text = "time,temp\n" + "".join(f"{day:.10f},{value}\n" for day, value in zip(days, TEMPERATURE, strict=True))
    read(text).assert_is_the_signal(hum=None)


def test_am_and_pm_between_spaces(read):
    read(rows("{t:%m/%d/%Y %I:%M:%S %p} {temp} {hum}")).assert_is_the_signal("column 4", "column 5")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.datetimes(datetime(1000, 1, 1), datetime(9000, 1, 1)), min_size=1), st.integers(-719, 719))
def test_stamps_agree_with_the_standard_library(moments, minutes):
    suffix = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    cells = [moment.isoformat() + suffix for moment in moments]
    wall, offset = parse_stamps(cells)
    assert wall - offset == pytest.approx([datetime.fromisoformat(cell).timestamp() for cell in cells], abs=1e-4, rel=0)


@pytest.mark.parametrize("cell", ["2026-02-29", "2026-13-01", "2026-03-10 25:00", "2026-03-10 13:00 PM", "2026-03-1x"])
def test_a_date_that_does_not_exist_is_not_read(cell):
    assert np.isnan(parse_stamps([cell]).wall).all()


def test_a_zone_in_the_header_beats_the_option(read):
    read(PLAIN.replace("time", "Date Time GMT+01:00"), timezone=ZoneInfo("Asia/Tokyo")).assert_is_the_signal()
    assert read(PLAIN.replace("time", "time_utc")).times("temp")[0] == TIMES[0] + 3600


def test_without_a_zone_times_are_utc_and_it_says_so(read):
    contents = read(PLAIN, timezone=None)
    assert contents.times("temp")[0] == TIMES[0] + 3600
    assert "taken as UTC (--timezone" in contents.notes


@pytest.mark.parametrize(
    ("header", "time", "step"),
    [("time", "{i}.5", 1), ("millis", "{i}000", 1), ("Time (ms)", "{i}00", 0.1), ("time", "{t:%H:%M:%S}", 600)],
)
def test_stopwatch_times_and_times_of_day(read, header, time, step):
    contents = read(rows(time + ",{temp}", header + ",temp"))
    assert np.diff(contents.times("temp")) == pytest.approx(step)
    assert not contents.blocks["temp"][0].calendar


def test_a_column_of_years(read):
    contents = read("year,level\n622,1157\n623,1088\n624,1169\n")
    assert contents.times("level") == [datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (622, 623, 624)]


def test_a_measurement_named_like_a_time_is_a_measurement(read):
    read(rows("{temp},{hum}", "response_time,time")).assert_is_the_signal("response_time", "time", timed=False)


def test_the_time_column_can_be_named_or_refused(read):
    text = rows("{t:%F} 00:00:{i:02},{epoch},{temp}", "a,b,temp")
    read(text, time_column="B").assert_is_the_signal(hum=None)
    read(PLAIN, time_column="none").assert_is_the_signal(timed=False)
    with pytest.raises(InputError, match="no column 'tiem'; did you mean 'time'"):
        read(PLAIN, time_column="tiem")


def daily(days, spelling):
    return "date,v\n" + "".join(f"{day:{spelling}},{n % 7}.5\n" for n, day in enumerate(days))


@pytest.mark.parametrize(
    "text",
    [
        rows("{t:%d/%m/%Y %T},{temp}", "time,v", times=TIMES[0] + np.arange(240)),
        daily([date(2024, 2, day) for day in range(1, 13)], "%d/%m/%Y"),
    ],
    ids=["within one day", "twelve days or twelve months"],
)
def test_day_and_month_that_cannot_be_told_apart_need_the_option(read, text):
    with pytest.raises(InputError, match=r"cannot tell the day from the month .* --date-order dmy or --date-order mdy"):
        read(text)
    assert read(text, date_order="dmy").times("v") != read(text, date_order="mdy").times("v")


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize(
    "days",
    [[date(2024, 2, day) for day in range(1, 15)], [date(2020 + n // 12, n % 12 + 1, 1) for n in range(30)]],
    ids=["a thirteenth", "months"],
)
def test_the_data_settles_day_and_month(read, days, spelling):
    expected = [datetime(day.year, day.month, day.day, tzinfo=BERLIN).timestamp() for day in days]
    assert read(daily(days, spelling)).times("v") == expected


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_a_later_page_settles_day_and_month(read, small_pages, spelling):
    times = datetime(2026, 3, 10, 23, 56, 30, tzinfo=BERLIN).timestamp() + np.arange(240)
    assert read(rows(f"{{t:{spelling} %T}},{{temp}}", "time,v", times)).times("v") == times.tolist()


def test_a_date_order_that_fits_nothing_is_refused(read):
    with pytest.raises(InputError, match="cannot read the time '13/02/2024'"):
        read(daily([date(2024, 2, day) for day in range(13, 20)], "%d/%m/%Y"), date_order="mdy")


@pytest.mark.parametrize("step", [60, 600, 1800, 3600])
@pytest.mark.parametrize("direction", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("change", [datetime(2025, 10, 26, 1, tzinfo=UTC), datetime(2026, 3, 29, 1, tzinfo=UTC)])
def test_the_changes_to_and_from_summer_time(read, small_pages, step, direction, change):
    times = change.timestamp() + step * np.arange(-120, 120)
    contents = read(rows("{t:%F %T},{temp}", "time,v", times[::direction]))
    assert contents.times("v") == times.tolist()
    assert contents.values("v") == TEMPERATURE[::direction].tolist()


def test_each_series_has_its_own_repeated_hour(read):
    times = datetime(2025, 10, 26, 1, tzinfo=UTC).timestamp() + 600 * np.arange(-120, 120)
    contents = read(rows("{t:%F %T},a,{temp}\n{t:%F %T},b,{hum}", "time,sensor,value", times))
    assert contents.times("a") == contents.times("b") == times.tolist()


def test_a_logger_that_ignores_summer_time_is_noticed(read):
    contents = read("time,v\n" + "".join(f"2026-03-29 0{hour}:30,1.5\n" for hour in range(5)))
    assert "found 1 time that the clocks of Europe/Berlin skipped" in contents.notes


def reordered(order):
    header, *lines = PLAIN.splitlines(keepends=True)
    return header + "".join(lines[row] for row in order)


@pytest.mark.parametrize("order", [range(239, -1, -1), np.random.default_rng(0).permutation(240)])
def test_rows_out_of_order_are_sorted(read, small_pages, monkeypatch, order):
    monkeypatch.setattr("edgecpd.logs.tables.order.BATCH_SAMPLES", 100)
    contents = read(reordered(order))
    contents.assert_is_the_signal()
    assert "so sorted" in contents.notes


def test_one_step_back_is_reported_and_sorted_on_request(read):
    text = reordered([*range(100, 240), *range(100)])
    assert (
        "found 1 step back in time (the file's order was kept; see --timezone and --sort), on line 142"
        in read(text).notes
    )
    read(text, sort=True).assert_is_the_signal()


def test_rows_that_share_a_time_are_all_kept_in_order(read):
    coarse = TIMES // 3600 * 3600
    assert read(rows("{epoch},{hum}", "time,v", coarse)).values("v") == HUMIDITY.tolist()
