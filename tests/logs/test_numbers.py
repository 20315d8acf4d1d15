"""Decimal marks, thousands, units and gaps."""

import math

import pytest

from edgecpd import InputError


def table(*columns, separator="\t"):
    names = ["v", "w"][: len(columns)]
    lines = [["time", *names], *([str(1773180000 + i), *cells] for i, cells in enumerate(zip(*columns, strict=True)))]
    return "".join(separator.join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["11,72", "-0,5", "12"], [11.72, -0.5, 12]),
        (["1,234.5", "999.5", "1,000,000"], [1234.5, 999.5, 1e6]),
        (["1.234,5", "999,5", "1.000.000"], [1234.5, 999.5, 1e6]),
        (["1 234,5", "1\u00a0000", "1\u202f001"], [1234.5, 1000, 1001]),
        (["1'234.5", "1\u2019000", "7"], [1234.5, 1000, 7]),
        (["0,123", "1,234", "2,345"], [0.123, 1.234, 2.345]),
        (["1.234", "2.345", "3.456"], [1.234, 2.345, 3.456]),
        (["1.5e3", "1E-2", "+.5"], [1500, 0.01, 0.5]),
        (["1,5E+03", "2,5e-1", "3"], [1500, 0.25, 3]),
        (["−1.5", "(2.5)", "3.5-"], [-1.5, -2.5, -3.5]),
        (["\uff11\uff12.\uff15", " 3.5 ", "4"], [12.5, 3.5, 4]),
        (["11.7 °C", "-3 °C", "4°C"], [11.7, -3, 4]),
        (["63,0%", "64,5 %", "65%"], [63, 64.5, 65]),
        (["$1,200.50", "$3.25", "-$4.00"], [1200.5, 3.25, -4]),
        (["1.25 kW", "950 W", "1.5 kW", "2 MW"], [1250, 950, 1500, 2e6]),
        (["500 ms", "1.5 s", "2 min"], [0.5, 1.5, 120]),
        (["900", "1.5 K", "2 Mil"], [900, 1500, 2e6]),
        (["5 m³/h", "6.5 m³/h", "7 m³/h"], [5, 6.5, 7]),
    ],
)
def test_numbers_as_they_are_written(read, cells, expected):
    assert read(table(cells)).values("v") == expected


@pytest.mark.parametrize("gap", ["", "NaN", "NAN", "n/a", "null", "unavailable", "-", "#N/A", "#DIV/0!", "-inf"])
def test_a_gap_is_missing_and_keeps_its_index(read, gap):
    contents = read(table(["1.5", "2.5", gap, "3.5", "1.5"]))
    assert [math.isnan(value) for value in contents.values("v")] == [False, False, True, False, False]
    assert "unreadable" not in contents.notes


@pytest.mark.parametrize("cell", ["about 3", "1_000", "2,5", "3 °F", "1.2.3", "1e999", "0x1F"])
def test_a_cell_that_does_not_fit_its_column_is_missing_and_counted(read, cell):
    contents = read(table(["1.5 °C", "2.5 °C", cell, "3.5 °C", "1.5 °C"]))
    assert math.isnan(contents.values("v")[2])
    assert f"took 1 unreadable cell of v as missing, on line 4: {cell!r}" in contents.notes


def test_no_data_codes_are_missing_and_counted(read):
    contents = read(table(["1.5", "-7999", "2.5", "-9999.0"]))
    assert [math.isnan(value) for value in contents.values("v")] == [False, True, False, True]
    assert "took 2 no-data codes of v as missing, first on line 3" in contents.notes


@pytest.mark.parametrize(
    ("cells", "as_decimals", "as_thousands"),
    [(["1,234", "1,250", "2,000"], ",", "."), (["987", "1.234", "1.250"], ".", ",")],
)
def test_thousands_or_decimals_need_the_option(read, cells, as_decimals, as_thousands):
    text = table(cells, separator=";")
    with pytest.raises(InputError, match=r"line \d: cannot tell thousands from decimals in '1.234'.*--decimal"):
        read(text)
    assert 1.234 in read(text, decimal=as_decimals).values("v")
    assert 1234 in read(text, decimal=as_thousands).values("v")


@pytest.mark.parametrize(("beside", "expected"), [("63,5", 1.234), ("63.5", 1234)])
def test_another_column_settles_the_mark(read, beside, expected):
    assert read(table(["1,234"] * 3, [beside] * 3)).values("v") == [expected] * 3


def test_a_later_page_settles_the_mark(read, small_pages):
    assert read(table(["1,234"] * 500 + ["1,25"])).values("v") == [1.234] * 500 + [1.25]


def test_whole_numbers_leave_the_mark_open(read, small_pages):
    assert read(table(["0"] * 500 + ["1,25"])).values("v") == [0] * 500 + [1.25]
    with pytest.raises(InputError, match="line 502"):
        read(table(["0"] * 500 + ["1,250"]))
