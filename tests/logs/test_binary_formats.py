"""Workbooks and Parquet."""

import gzip
import io
import sys
from datetime import datetime

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from edgecpd import ConfigError, InputError
from tests.logs.helpers import BERLIN, HUMIDITY, TEMPERATURE, TIMES

LOCAL = [datetime.fromtimestamp(time, BERLIN).replace(tzinfo=None) for time in TIMES]
TABLE = [("time", "temp", "hum"), *zip(LOCAL, TEMPERATURE, HUMIDITY, strict=True)]


def workbook(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def parquet(time):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table({"time": time, "temp": TEMPERATURE, "hum": HUMIDITY}), file, 50)
    return file.getvalue()


def test_a_workbook_with_a_title_and_a_margin(read):
    read(workbook(log=[("Cellar",), (), *((None, *row) for row in TABLE)])).assert_is_the_signal()


def test_a_workbook_with_date_and_time_apart(read):
    rows = [("day", "time", "temp", "hum"), *((time.date(), time.time(), *rest) for time, *rest in TABLE[1:])]
    read(workbook(log=rows)).assert_is_the_signal()


def test_the_sheet_with_the_table_is_found_or_named(read):
    content = workbook(about=[("Cellar",)], summary=[("mean",), (13.0,)], log=TABLE)
    contents = read(content)
    contents.assert_is_the_signal()
    assert "read the sheet log, and left out about, summary" in contents.notes
    assert read(content, sheet="summary").values("mean") == [13]
    with pytest.raises(InputError, match="did you mean 'log'"):
        read(content, sheet="logs")


@pytest.mark.parametrize(
    "time",
    [LOCAL, pyarrow.array(TIMES.astype(int) * 10**9, pyarrow.timestamp("ns", "Asia/Tokyo")), TIMES.astype(int) * 1000],
    ids=["local", "zoned", "milliseconds"],
)
def test_parquet(read, time):
    read(parquet(time)).assert_is_the_signal()


@pytest.mark.parametrize(
    ("content", "module", "extra"),
    [(workbook(log=TABLE), "openpyxl", "excel"), (parquet(LOCAL), "pyarrow", "parquet")],
    ids=["xlsx", "parquet"],
)
class TestEitherFormat:
    def test_it_may_come_through_an_archive(self, read, content, module, extra):
        read(gzip.compress(content)).assert_is_the_signal()

    def test_a_file_cut_short_is_refused(self, read, content, module, extra):
        with pytest.raises(InputError, match=r"no readable .xlsx|damaged or unfinished"):
            read(content[:-100])

    def test_a_missing_extra_is_named(self, read, monkeypatch, content, module, extra):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ConfigError, match=rf"edgecpd\[{extra}\]"):
            read(content)
