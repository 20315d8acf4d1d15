"""Several sensors in one file must not pass for one, nor shifted columns, other units or codes for readings."""

import io
import json
import math
import zipfile

import openpyxl
import pytest

from edgecpd import InputError
from tests.logs.helpers import HUMIDITY, PLAIN, TEMPERATURE, TIMES, rows

STAMP = "{t:%Y-%m-%d %H:%M:%S}"
EPOCHS, TEMPS, HUMS = TIMES.astype(int).tolist(), TEMPERATURE.tolist(), HUMIDITY.tolist()


def test_the_words_before_a_name_say_whose_value_it_is(read):
    text = rows(f"{STAMP} INFO Inside temp: {{temp}}\n{STAMP} INFO Outside temp: {{hum}}")
    read(text).assert_is_the_signal("Inside/temp", "Outside/temp")
    read(text, series_column="tag").assert_is_the_signal("Inside/temp", "Outside/temp")


def test_log_levels_and_process_ids_do_not_divide_a_sensor(read):
    text = rows(STAMP + " pi cron[{hum:.0f}]: INFO temp={temp} hum={hum}").replace("INFO temp=14", "WARNING temp=14")
    read(text).assert_is_the_signal()


@pytest.mark.parametrize(
    ("template", "hum"),
    [
        ("Temp={temp}*C  Humidity={hum}%", "Humidity"),
        ("Temp: {temp}°C 53.4°F  Heat index: {hum}°C 145.7°F", "Heat index"),
        ("Temp = {temp} *C\nPressure = {hum} hPa", "Pressure"),
    ],
)
def test_what_sketches_print_is_read(read, template, hum):
    read(rows(template)).assert_is_the_signal("Temp", hum, timed=False)


@pytest.mark.parametrize(
    ("header", "suffix"), [("time,addr,temp", "/temp"), ("time,Messstelle,Wert", ""), ("time,pin,temp", "/temp")]
)
def test_numbered_sensors_polled_at_different_times_are_series(read, header, suffix):
    contents = read(rows("{t:%Y-%m-%d %H:%M}:00,72,{temp}\n{t:%Y-%m-%d %H:%M}:37,73,{hum}", header))
    assert (contents.values("72" + suffix), contents.values("73" + suffix)) == (TEMPS, HUMS)


@pytest.mark.parametrize("times", [TIMES, TIMES[::-1]])
def test_a_block_for_each_sensor_is_refused(read, times):
    text = rows("{epoch},{hum}", "Sensor: a\ntime,value", times) + rows(
        "{epoch},{temp}", "Sensor: b\ntime,value", times
    )
    with pytest.raises(InputError, match=r"line 245: the times start again.*--series-column none"):
        read(text)
    assert len(read(text, series_column="none").values("value")) == 480


def test_a_second_time_among_the_values_is_reported(read):
    text = rows(STAMP + ",{temp},{t:%Y-%m-%d %H:%M}:30,{hum}", "temp time,temp,hum time,hum")
    assert "the columns after hum time may be timed by it" in read(text).notes


def with_thousands(first_row):
    return "time,power,hum\n" + "".join(f"{t},{950 + 100 * (i >= first_row):,},63.5\n" for i, t in enumerate(EPOCHS))


def test_unquoted_thousands_are_refused_or_reported(read):
    with pytest.raises(InputError, match="line 102 has 4 cells but the header has 3"):
        read(with_thousands(100))
    assert "10 rows without the table's 3 columns (if commas also mark thousands" in read(with_thousands(230)).notes


def test_a_column_of_units_converts_multiples_and_reports_the_rest(read):
    cells = ["950,W", "1.25,kW", "3,A", *["951,W"] * 5]
    contents = read("time,value,unit\n" + "".join(f"{t},{cell}\n" for t, cell in zip(EPOCHS, cells, strict=False)))
    assert contents.values("value")[:2] == [950, 1250]
    assert "kept 1 value of value in another unit than W" in contents.notes


def test_codes_for_a_failed_read_are_missing_samples(read):
    contents = read("temp\n11.5\n-127.00\n11.6\n85\n11.7\n", missing=(-127, 85))
    assert [math.isnan(value) for value in contents.values("temp")] == [False, True, False, True, False]
    assert "took 2 no-data codes of temp as missing, first on line 3" in contents.notes


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("time,temp,hum,Quality,OPCQuality", "{epoch},{temp},{hum},0,192"),
        ("time,temp,hum", "{i}," + STAMP + ",{temp},{hum}"),
        ("time temp hum\n---- ---- ---", "{epoch} {temp} {hum}"),
        ("Channels,2,\nSamples,1,1\nDelta_X,1.0,1.0\ntime,temp,hum", "{epoch},{temp},{hum}"),
    ],
)
def test_quality_codes_row_numbers_rules_and_settings_are_not_data(read, header, template):
    read(rows(template, header)).assert_is_the_signal()


def by_name(make):
    return {name: make(list(zip(EPOCHS, values, strict=True))) for name, values in (("temp", TEMPS), ("hum", HUMS))}


@pytest.mark.parametrize(
    "document",
    [
        {"latitude": 52.5, "hourly": {"time": EPOCHS, "temp": TEMPS, "hum": HUMS}},
        by_name(dict),
        by_name(lambda pairs: [{"ts": time, "value": str(value)} for time, value in pairs]),
        {"data": {"result": [{"metric": {"__name__": name}, "values": v} for name, v in by_name(list).items()]}},
        {
            "results": [
                {"series": [{"columns": ["time", "temp", "hum"], "values": [*zip(EPOCHS, TEMPS, HUMS, strict=True)]}]}
            ]
        },
    ],
)
def test_json_by_column_or_by_sensor_is_read_whole(read, document):
    read(json.dumps(document)).assert_is_the_signal()


def test_what_only_passes_for_a_workbook_is_refused_with_the_way_out(read):
    archive, saved, book = io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("log.csv", PLAIN)
    for line in PLAIN.splitlines():
        book.active.append([line])
    book.save(saved)
    for content, options, message in (
        (archive.getvalue(), {}, "a zip archive but no .xlsx workbook; unpack it"),
        (saved.getvalue(), {}, "each row is a single cell"),
        ("<html><table>\n<tr><td>11.9</td></tr>\n", {}, "this is HTML or XML"),
        (PLAIN, {"sheet": "Data"}, "--sheet is for .xlsx workbooks"),
    ):
        with pytest.raises(InputError, match=message):
            read(content, **options)
