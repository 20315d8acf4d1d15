"""Exports whose table, header or time is not plain to see. Each kind is tried in several invented layouts."""

import json
from datetime import datetime

import numpy as np
import pytest

from edgecpd import InputError
from tests.logs.helpers import HUMIDITY, PLAIN, TEMPERATURE, TIMES, UNUSUAL_LOGS, insert_line, read_file, rows

ISO = "{t:%Y-%m-%d %H:%M:%S}"
UNTIMED = rows("{temp:.2f},{hum:.1f}", "temp,hum")
HOURLY = TIMES[0] + 3600.0 * np.arange(240)


@pytest.mark.parametrize(
    ("name", "streams", "step"),
    [
        ("battery_abbreviated.dat", 1, "2026-03-14T20:00Z"),
        ("counter_all_columns.csv", 3, "2026-03-14T20:00Z"),
        ("header_calibration_above.dat", 8, None),
        ("header_dated_notes_above.csv", 3, "2026-03-14T20:00Z"),
        ("header_labview.lvm", 3, "2026-03-14T00:01Z"),
        ("header_legend_padded_commas.txt", 24, "2026-03-19T01:00Z"),
        ("header_shorter_than_rows.txt", 3, "2026-03-14T20:00Z"),
        ("header_two_rows_fixed_width.txt", 6, "2026-03-14T20:00Z"),
        ("json_series_inside_lists.json", 2, "2026-03-14T20:00-05:00"),
        ("list_cell_as_thousands.csv", 1, "2026-03-14T20:00+02:00"),
        ("metadata_rtl433.jsonl", 1, "2026-03-14T20:00Z"),
        ("missing_word_mostly.txt", 5, "2026-03-14T20:00Z"),
        ("repeats_rtl433.jsonl", 1, "2026-03-14T20:00:00.1Z"),
        ("time_hobo_two_spaces_pm.csv", 1, "2026-03-14T20:00-07:00"),
        ("time_unnamed_parts.dat", 2, "2026-03-14T20:00Z"),
        ("time_year_doy_hhmm_zone_name.csv", 1, "2026-03-14T02:00Z"),
        ("time_yyyymmdd_hour_1_to_24.txt", 5, "2026-03-19T01:00Z"),
    ],
)
def test_each_unusual_export_has_its_streams_and_its_step_at_the_right_time(name, streams, step):
    contents, steps = read_file(UNUSUAL_LOGS / name, timezone=None), []
    for stream, blocks in contents.blocks.items():
        values = np.diff(contents.values(stream), prepend=np.nan) if blocks[0].total else contents.values(stream)
        if abs(np.nanmin(values) - 11.7) < 0.3 and abs(np.nanmax(values) - 14.4) < 0.3:
            steps.append((contents.times(stream) or range(240))[np.argmax(np.array(values) > 13)])
    assert len(contents.streams) == streams
    assert steps == [datetime.fromisoformat(step).timestamp() if step else 120]


PREAMBLES = {
    "dated notes": "Notes\ntime,note\n" + rows(ISO + ",checked the probe", times=TIMES[:50]) + "\n",
    "more notes than rows": rows(ISO + ",checked") * 2,
    "dated notes of the table's width": "time,who,what\n" + rows(ISO + ",ann,cleaned", times=TIMES[:8]) + "\n",
    "a summary with dates": "from,min,max\n2026-03-10 23:00:00,11.512,14.605\n\n",
    "a date in each detail": "Start,2026-03-10 23:00:00\nEnd,2026-03-12 14:50:00\nExported,2026-03-13 08:00:00\n",
    "calibration": "channel,gain,offset\n" + "".join(f"{n},1.00{n}31,0.0{n}001\n" for n in range(9)),
    "bare numbers": "3\n240\n600.0\n",
    "a long legend": "".join(f"Q{n} = the {n}th quantity, in tenths, as measured\n" for n in range(300)),
    "hundreds of coefficients": "0.000123\n" * 500,
    "another separator": "serial;12;13\ngain;1.5;2.5\n",
}


@pytest.mark.parametrize("preamble", PREAMBLES.values(), ids=PREAMBLES)
def test_a_preamble_is_not_the_table(read, preamble):
    read(preamble + PLAIN).assert_is_the_signal()
    read(preamble + UNTIMED).assert_is_the_signal(timed=False)
    read((preamble + PLAIN).replace(",", "\t")).assert_is_the_signal()


@pytest.mark.parametrize("line", [3, 5, 30])
@pytest.mark.parametrize("message", ["sensor restarted", "ERR,ERR,ERR", "1"])
def test_a_message_among_the_first_rows_does_not_cut_them_off(read, line, message):
    read(insert_line(PLAIN, line, message)).assert_is_the_signal()


@pytest.mark.parametrize(
    ("header", "template", "names"),
    [
        (",Inside,Outside\ntime,temp,temp", ISO + ",{temp},{hum}", ("Inside temp", "Outside temp")),
        ("time,Probe,Probe\n,upper,lower", ISO + ",{temp},{hum}", ("Probe upper", "Probe lower")),
        ("\t\tTemp\tOut\nDate\tTime\tOut\tHum", "{t:%d/%m/%y\t%H:%M}\t{temp}\t{hum}", ("Temp Out", "Out Hum")),
        (
            "                     Air    Soil\nDate       Time     Temp    Temp",
            "{t:%F %H:%M}  {temp:6.2f}  {hum:6.1f}",
            ("Air Temp", "Soil Temp"),
        ),
        ("Time stamp           Air temp  Rel hum", ISO + "  {temp:8.2f} {hum:8.1f}", ("Air temp", "Rel hum")),
        ("time\t\t\ttemp\thum", ISO + "\t{temp}\t{hum}", ("temp", "hum")),
        ("# time temp hum", ISO + ",{temp},{hum}", ("temp", "hum")),
        ("time, temp, hum", "{epoch} {temp} {hum}", ("temp", "hum")),
        ("day month year time temp hum", "{t:%d %b %Y %H:%M} {temp} {hum}", ("temp", "hum")),
        ("* Data File:\nTIME : 09:00:00\n240", "{epoch} {temp} {hum}", ("column 2", "column 3")),
        ("time,temp,hum\n-,-,%", "{epoch},{temp},{hum}", ("temp", "hum")),
        ("time;probes", ISO + ";{temp};{hum}", ("probes", "probes (3)")),
        ("time,probes", ISO + ",{temp},{hum}", ("probes", "probes (3)")),
        ("time,temp,hum,note,who", ISO + ",{temp},{hum}", ("temp", "hum")),
        ("time\ttemp\thum\n20d\t14n\t14n", ISO + "\t{temp}\t{hum}", ("temp", "hum")),
        ("time,temp,hum\nMinimum,11.5,62\nMaximum,14.6,64", ISO + ",{temp},{hum}", ("temp", "hum")),
        ("time ,  temp ,  hum", ISO + " , {temp:6.2f} , {hum:5.1f}", ("temp", "hum")),
        ("time,\ttemp,\thum", ISO + ",\t{temp},\t{hum}", ("temp", "hum")),
        ("   time;   temp;    hum;", "{epoch};{temp:7.2f};{hum:7.1f};", ("temp", "hum")),
        ("| time | temp | hum |\n|---|---|---|", "| " + ISO + " | {temp} | {hum} |", ("temp", "hum")),
    ],
)
def test_headers_in_two_rows_of_the_wrong_width_or_padded(read, header, template, names):
    read(rows(template, header)).assert_is_the_signal(*names)


def test_a_merged_cell_names_all_the_columns_under_it(read):
    text = rows(ISO + ",{temp},{hum},{hum},{temp}", ",Cellar,,Loft,\ntime,temp,hum,temp,hum")
    assert read(text).streams == ["Cellar temp", "Cellar hum", "Loft temp", "Loft hum"]


@pytest.mark.parametrize(
    "time",
    [
        "{t:%Y %m %d %H %M}",
        "{t:%Y %m %d %H %M %S}",
        "{t:%y %m %d %H %M}",
        "{t:%d %m %Y %H %M}",
        "{t:%m %d %Y %H %M}",
        "{t:%Y %j %H %M}",
        "{t:%Y %j %m %d %H %M}",
        "101 {t:%Y %j} {t.hour}{t:%M}",
        "{t:%Y%m%d %H%M}",
        "{t:%Y%m%d %H%M%S}",
        "{t:%Y-%m-%d %H %M}",
        "{t:%Y %m %d %H:%M}",
    ],
)
def test_a_time_in_unnamed_parts(read, time):
    width = time.count(" ") + 1
    text = rows(time.replace(" ", ";") + ";{temp};{hum}")
    read(text).assert_is_the_signal(f"column {width + 1}", f"column {width + 2}")


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Jahr,Monat,Tag,Uhrzeit", "{t:%Y,%m,%d,%H:%M}"),
        ("Year,Julian Day,CET", "{t:%Y,%j},{t.hour}{t:%M}"),
        ("MST,DOY,Year", "{t.hour}{t:%M,%j,%Y}"),
        ("Date,Time,ms", "{t:%m/%d/%Y,%I:%M:%S %p},0"),
        ("time", "{t:%Y%m%d:%H%M}"),
        ("time", "{t:%F %T}.0000000000000000001"),
        ("Date,HrMn", "{t:%Y%m%d,%H%M}"),
        ("an,mois,jour,h,m", "{t:%Y,%m,%d,%H,%M}"),
        ("time,year,month,hour", "{t:%F %T,%Y,%m,%H}"),
        ("time,Elapsed (s)", ISO + ",{i}0"),
        ("time", "{t:%m/%d/%Y  %I:%M:%S  %p}"),
        ("time", "{t:%dth of %B %Y at %Hh%M}"),
        ("time", "{t:%H:%M:%S %d/%m/%Y}"),
        ("time", "{t:%I:%M %p %b %d %Y}"),
    ],
)
def test_times_in_named_parts_and_unusual_forms(read, header, time):
    read(rows(time + ",{temp},{hum}", header + ",temp,hum")).assert_is_the_signal()


@pytest.mark.parametrize(("header", "time"), [("MESS_DATUM", "{t:%Y%m%d%H}"), ("Datum;Std", "{t:%d.%m.%Y;%H}")])
def test_a_date_and_an_hour(read, header, time):
    assert read(rows(time + ";{temp}", header + ";temp", HOURLY)).times("temp") == HOURLY.tolist()


def test_milliseconds_in_a_column_of_their_own(read):
    lines = (f"2026-03-14 00:00:{i // 10:02}Z,{i % 10 * 100},{temp}\n" for i, temp in enumerate(TEMPERATURE))
    contents = read("time,ms,temp\n" + "".join(lines))
    assert contents.streams == ["temp"]
    assert np.diff(contents.times("temp")) == pytest.approx(0.1, abs=1e-5)


def test_seconds_since_1904(read):
    lines = (f"{time + 2_082_844_800},{temp}\n" for time, temp in zip(TIMES, TEMPERATURE, strict=True))
    read("time,temp\n" + "".join(lines)).assert_is_the_signal(hum=None)


def test_small_whole_numbers_beside_a_date_are_not_its_hours(read):
    daily = TIMES[0] + 86_400.0 * np.arange(240)
    assert read(rows("{t:%F},{temp:.0f},0", times=daily)).streams == ["column 2", "column 3"]
    assert read(rows("21,45,{t:%H:%M:%S}")).streams[-1] == "column 2"
    assert read(rows("{temp:.0f},{temp:.0f},{hum:.0f},{temp:.0f}")).times("column 1") is None


@pytest.mark.parametrize(
    "details",
    ["Start time: 2026-03-10 23:00:00\nInterval: 10 min\n", "Date,10.03.2026\nTime,23:00\nSample period,00:10:00\n"],
)
def test_a_start_and_an_interval_above_the_table_time_its_rows(read, small_pages, details):
    read(details + UNTIMED).assert_is_the_signal()


@pytest.mark.parametrize("mark", ["MM", "ERR", "*****", "---.-", "no data", "999.9", "-999", "-99.9"])
@pytest.mark.parametrize("timed", [True, False])
def test_a_mark_that_fills_most_of_a_column_is_a_gap(read, mark, timed):
    lines = (
        f"{time:.0f}," * timed + f"{temp if i % 4 == 3 else mark},{hum}\n"
        for i, (time, temp, hum) in enumerate(zip(TIMES, TEMPERATURE, HUMIDITY, strict=True))
    )
    contents = read("time," * timed + "temp,hum\n" + "".join(lines))
    assert [value for value in contents.values("temp") if value == value] == TEMPERATURE[3::4].tolist()
    assert contents.values("hum") == HUMIDITY.tolist()
    assert "warning" not in contents.notes


def test_a_column_of_nearly_nothing_but_words_can_be_asked_for(read):
    text = "time,level,hum\n" + "".join(f"{t:.0f},{'1.5' if t == TIMES[9] else 'dry'},63\n" for t in TIMES)
    assert read(text).streams == ["hum"]
    for options in ({"missing": ("dry",)}, {"columns": ("level",)}):
        assert 1.5 in read(text, **options).values("level")


def test_nines_among_their_like_are_readings(read):
    assert read("p\n" + "998\n999\n1001\n" * 5).values("p") == [998, 999, 1001] * 5


def points(values, make=lambda time, value: {"time": time, "value": value}):
    return list(map(make, TIMES.tolist(), values.tolist()))


BOTH = {"temp": TEMPERATURE, "hum": HUMIDITY}


@pytest.mark.parametrize(
    "document",
    [
        {"sensors": [{"name": name, "unit": name[0], "data": points(v)} for name, v in BOTH.items()]},
        {"site": {"devices": [{"channels": [{"id": name, "log": {"points": points(v)}} for name, v in BOTH.items()]}]}},
        {name: {"unit": name[0], "history": points(v)} for name, v in BOTH.items()},
        [{"target": name, "datapoints": points(v, lambda time, value: [value, time])} for name, v in BOTH.items()],
        {"labels": TIMES.tolist(), "datasets": [{"label": name, "data": v.tolist()} for name, v in BOTH.items()]},
        {"log": {int(t): {"temp": a, "hum": b} for t, a, b in zip(TIMES, TEMPERATURE, HUMIDITY, strict=True)}},
        [{"label": name, "time": TIMES.tolist(), "value": v.tolist()} for name, v in BOTH.items()],
        {"notes": [{"text": "n"}] * 999, "all": {n: points(v, lambda *pair: pair) for n, v in BOTH.items()}},
        {
            "pages": [
                {
                    "page": n,
                    "rows": [{"ts": TIMES[i], "temp": TEMPERATURE[i], "hum": HUMIDITY[i]} for i in range(n, n + 80)],
                }
                for n in (0, 80, 160)
            ]
        },
    ],
    ids=range(9),
)
def test_series_nested_in_json(read, document):
    read(json.dumps(document)).assert_is_the_signal()


def test_a_short_list_in_each_record_stays_part_of_it(read):
    records = [{"ts": t, "probes": [{"c": a}, {"c": b}]} for t, a, b in zip(TIMES, TEMPERATURE, HUMIDITY, strict=True)]
    read(json.dumps({"data": records})).assert_is_the_signal("probes.0.c", "probes.1.c")


def meter(name, flat=0, beside=""):
    total = 100 + np.cumsum(np.where(np.arange(240) < flat, 0, TEMPERATURE))
    lines = (f"{t:.0f},{v:.2f}" + f",{hum}" * bool(beside) for t, v, hum in zip(TIMES, total, HUMIDITY, strict=True))
    return "\n".join([f"time,{name},{beside}".rstrip(","), *lines, ""])


@pytest.mark.parametrize(
    ("name", "flat"), [("Import kWh", 0), ("Import kWh", 235), ("Strom Bezug", 0), ("pulses", 200), ("Gas (m3)", 200)]
)
@pytest.mark.parametrize("beside", ["", "hum"])
def test_a_meter_is_watched_as_a_rate_even_if_it_begins_flat(read, small_pages, name, flat, beside):
    contents = read(meter(name, flat, beside))
    assert [stream for stream, blocks in contents.blocks.items() if blocks[0].total] == [name]


def test_a_total_is_left_out_beside_its_own_rate_and_is_raw_when_asked_for(read):
    assert read(meter("energy", beside="power")).streams == ["power"]
    assert read(meter("counter", beside="avg_rate")).streams == ["avg_rate"]
    assert read(meter("Total gas", beside="power")).streams == ["Total gas", "power"]
    assert not read(meter("energy"), columns=("energy",)).blocks["energy"][0].total
    assert not read(meter("kiln temp")).blocks["kiln temp"][0].total


@pytest.mark.parametrize("name", ["VBat", "Batt_Volt_Avg", "Battery (V)", "RSSI (dBm)", "snr_db", "LQI"])
def test_batteries_and_radio_fields_are_left_out(read, name):
    read(rows("{epoch},{temp},{hum},{hum}", f"time,temp,hum,{name}")).assert_is_the_signal()


def test_a_name_like_a_setting_is_overruled_by_values_that_move(read):
    read(rows("{epoch},{temp},{hum},30", "time,Max Temp,hum,temp_limit")).assert_is_the_signal("Max Temp")
    assert read("relay,mode\n" + "0,1\n" * 20 + "1,2\n" * 20).streams == ["relay"]


def test_copies_of_a_transmission_are_one_reading_but_a_steady_fast_sensor_keeps_all(read, small_pages):
    burst = "\n".join(["{epoch},{temp}"] * 3)
    assert read(rows(burst, "time,temp")).values("temp") == TEMPERATURE.tolist()
    assert len(read(rows("{epoch},{temp:.0f}", "time,temp", TIMES[0] + np.arange(240))).values("temp")) == 240


def test_only_known_units_are_converted(read):
    assert read("wind\n" + "10 mph\n" * 5 + "16.1 kph\n" * 4).values("wind") == pytest.approx([10] * 9, abs=0.01)
    contents = read("dose\n" + "10 mrad\n" * 5 + "16.1 krad\n" * 4)
    assert np.isnan(contents.values("dose")[5:]).all()
    assert "warning: took 4 unreadable cells of dose as missing" in contents.notes


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (rows("day {t:%j} ~{t:%H:%M},{temp}", "stamp,temp"), "no time was found, though stamp may hold one"),
        ("Start: 01/02/03 10:00\nInterval: 5 s\n" + UNTIMED, "no time was found, though the file gives a start"),
        (rows("{temp} {hum} {hum} {temp}", "cellar loft"), "line 1 may be a header, but it has 2 names for 4 columns"),
        (rows("{t:%d%m%y,%H:%M},{temp}", "date,time,temp"), "no date was found, though date may hold one"),
        (PLAIN + "2026-03-13 00:00:00,1,2,3,4\n" * 20, "skipped 20 rows without the table's 3 columns"),
        (rows("{i};{hum}", "a;b", TIMES[:60]).replace(";", ",") + PLAIN, "many rows of numbers above line 63"),
        (rows("{t:%F},x{t:%Hh%M},{temp}", "date,at,temp"), "kept 237 rows with the time of the one before"),
    ],
    ids=range(7),
)
def test_poor_evidence_gives_a_warning(read, text, warning):
    assert f"warning: {warning}" in read(text).notes


def test_a_day_and_a_month_in_unnamed_columns_are_not_guessed(read):
    text = rows("{t:%d;%m;%Y;%H;%M;%S};{temp}", times=TIMES[0] + np.arange(240))
    with pytest.raises(InputError, match="cannot tell the day from the month"):
        read(text)
    assert read(text, date_order="dmy").times("column 7")[0] == TIMES[0]


def test_rows_at_an_interval_run_on_through_the_end_of_summer_time(read):
    times = read("Start: 2025-10-25 20:00:00\nInterval: 600\n" + UNTIMED).times("temp")
    assert times == [datetime.fromisoformat("2025-10-25T18:00Z").timestamp() + 600 * row for row in range(240)]


def test_a_and_p_may_stand_for_am_and_pm(read):
    text = rows("{t:%m/%d/%y\t%I:%M %p}\t{temp}\t{hum}", "Date\tTime\ttemp\thum")
    read(text.replace("AM", "a").replace("PM", "p")).assert_is_the_signal()
