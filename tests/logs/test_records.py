"""JSON Lines, JSON documents and name=value lines."""

import pytest

from edgecpd import InputError
from tests.logs.helpers import insert_line, rows

RECORDS = rows('{{"time": "{t:%FT%T%z}", "temp": {temp}, "hum": {hum}, "seq": {i}, "ok": true}}')
AS_ARRAY = "[" + ",".join(RECORDS.splitlines()) + "]"

SPELLINGS = {
    "records": RECORDS,
    "quoted numbers": rows('{{"ts": "{epoch}000", "temp": "{temp}", "hum": "{hum}"}}'),
    "a field a record": rows('{{"ts": {epoch}, "temp": {temp}}}\n{{"ts": {epoch}, "hum": {hum}}}'),
    "long": rows('{{"ts":{epoch},"name":"temp","value":{temp}}}\n{{"ts":{epoch},"name":"hum","value":{hum}}}'),
    "array": AS_ARRAY,
    "array with a record a line": "[\n" + RECORDS.replace("\n", ",\n")[:-2] + "\n]\n",
    "indented array": AS_ARRAY.replace(", ", ",\n  ").replace("{", "{\n").replace("}", "\n}"),
    "wrapped array": '{"channel": {"id": 9, "tags": []}, "feeds": ' + AS_ARRAY + "}",
    "name=value": rows("{t:%F %T} temp={temp} hum={hum}"),
    "name: value": rows("[{t:%FT%T}] temp: {temp} °C, hum: {hum}%"),
    "logfmt": rows("time={t:%FT%T%z} level=info temp={temp} hum={hum}"),
    "log lines": rows("{t:%F %T},000 INFO temp={temp} hum={hum}"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_of_records_gives_the_same_samples(read, text):
    read(text).assert_is_the_signal()


@pytest.mark.parametrize("name", ["name=value", "log lines"])
def test_a_last_line_without_its_end_counts_only_if_it_is_whole(read, name):
    read(SPELLINGS[name][:-1]).assert_is_the_signal()
    assert "skipped 1 row cut off by the end of the file, on line 240" in read(SPELLINGS[name][:-4]).notes


@pytest.mark.parametrize("header", ["time,mac,temp,note", None])
def test_a_table_with_colons_in_its_cells_is_still_a_table(read, header):
    text = rows("{t:%F %T},A4:C1:38:8F:2B:1C,{temp},RSSI:-70", header)
    read(text).assert_is_the_signal("temp" if header else "column 3", None)


def test_influxdb_line_protocol(read):
    text = rows("air,room=cellar v={temp},ok=true {epoch}000000000\nair,room=loft v={hum} {epoch}000000000")
    read(text[:-1]).assert_is_the_signal("room=cellar/air.v", "room=loft/air.v")
    assert "cut off" in read(text[:-5]).notes


def test_nested_fields_are_named_by_their_path(read):
    read(rows('{{"t": {epoch}, "air": {{"v": [{temp}, {hum}]}}}}')).assert_is_the_signal("air.v.0", "air.v.1")


def test_arrays_as_records(read):
    read(rows("[{epoch}, {temp}, {hum}]")).assert_is_the_signal("1", "2")


def test_a_serial_monitor(read):
    read(rows("Air temp: {temp}\tHumidity: {hum}")).assert_is_the_signal("Air temp", "Humidity", timed=False)


def test_devices_that_share_a_file_are_kept_apart(read):
    one, other = (
        '{{"time":"{t:%F %T}","model":"Nexus","id":' + rest + "}}" for rest in ('7,"C":{temp}', '9,"C":{hum}')
    )
    read(rows(f"{one}\n{other}")).assert_is_the_signal("7/C", "9/C")


def test_broken_lines_are_counted(read):
    contents = read(insert_line(RECORDS, 7, "[" * 100_000) + '{"time": "2026-03-12T1')
    contents.assert_is_the_signal()
    assert "skipped 2 rows of broken JSON, first on line 7" in contents.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [(AS_ARRAY[:-9], "starts as JSON"), ('{"a": 1}', "no records"), ('{"a": [1, [], 3]}', "a, does not hold records")],
    ids=range(3),
)
def test_json_without_records_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
