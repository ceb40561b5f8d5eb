"""Numbers and dates, cell by cell and column by column."""

from datetime import datetime, timedelta
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_queues.data.cells import CellError
from symbolic_queues.data.dates import DAY, SECOND, read_dates
from symbolic_queues.data.numbers import decimal_mark, read_number, read_numbers
from symbolic_queues.errors import InputError, LimitError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, "1234.5") for text in ("1234.5", "1234,5", "1,234.5", "1.234,5", "1\xa0234,5", "1'234.5")),
        *((text, "0.125") for text in (".125", "0,125", "1.25E-01", "1,25e-1", "1/8", "０.１２５")),
        ("−3", "-3"),
        ("12,34,567", "1234567"),
        ("1.234", "1.234"),
        ("0.1000000000000000000000000001", "0.1000000000000000000000000001"),
    ],
)
def test_numbers_are_exact(text, value):
    (numerator,), denominator, _ = read_numbers([text], decimal_mark([text]))
    assert Fraction(numerator, denominator) == read_number(text, decimal_mark([text])) == Fraction(value)


@pytest.mark.parametrize(
    "text", ["", ".", "nan", "inf", "1_000", "1,23,4", "1.2.3", "1/0", "9**9", "e5", "0x10"]
)
def test_what_is_not_a_number(text):
    assert read_number(text) is None
    with pytest.raises(CellError) as caught:
        read_numbers(["1", text], ".")
    assert caught.value.index == 1


def test_the_column_settles_the_decimal_mark():
    assert decimal_mark(["1,234", "2.5"]) == decimal_mark(["1,234", "1,234,567"]) == "."
    assert decimal_mark(["1.234", "2,5"]) == decimal_mark(["1,234", "0,500"]) == ","
    for cells, delimiter in ((["1,234", "7"], ","), (["1.234", "7"], ";")):
        with pytest.raises(InputError, match=r"may be 1\.234 or 1234.*--decimal"):
            decimal_mark(cells, delimiter)


def test_long_literals():
    assert read_number("1" + "0" * 5000) == 10**5000
    for text in ("1e999999999", "1" * 200_001):
        with pytest.raises(LimitError):
            read_number(text)
    with pytest.raises(LimitError, match="digits in the column"):
        read_numbers(["1"] * 1000 + ["1e-99999"], ".")


def since_2024(cell, order=None):
    start, moment = read_dates(["2024-01-01", cell], order)
    return timedelta(microseconds=(moment - start) // 1000)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15T14:05:00",
        "2024-03-15 14:05",
        "2024/3/15 14:05",
        "3/15/2024 2:05 PM",
        "3/15/24 2:05:00 p.m.",
        "15/03/2024, 14:05",
        "15.03.2024 14:05:00,000",
        "15-Mar-24 14:05",
        "15/Mar/2024:14:05:00",
        "Friday, March 15th, 2024 at 2:05pm",
        "Fri Mar 15 14:05:00 2024",
        "20240315T140500",
        "20240315140500",
        "2024年3月15日 14:05",
    ],
)
def test_one_moment_in_many_spellings(cell):
    assert since_2024(cell) == timedelta(days=74, hours=14, minutes=5)


def test_noon_and_midnight():
    hours = [since_2024(f"Jan 1, 2024 {clock}") for clock in ("12:00 AM", "12 PM", "24:00")]
    assert hours == [timedelta(hours=hour) for hour in (0, 12, 24)]


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"],
        ["2024-03-31T00:30:00Z", "31 Mar 2024 07:00 +0530"],
        ["3/10/2024 1:30 AM EST", "3/10/2024 3:30 AM EDT"],
        ["2024-03-31 00:30 UTC", "2024-03-30 22:30-03"],
    ],
)
def test_offsets_count(cells):
    first, second = read_dates(cells, "mdy")
    assert second - first == 3600 * SECOND


def test_nanoseconds_are_kept():
    first, second = read_dates(["2024-01-01T00:00:00", "2024-01-01T00:00:00.000000007"])
    assert second - first == 7


def test_the_column_settles_the_order_of_day_and_month():
    def days(cells, *more):
        first, second, *_ = read_dates(cells, *more)
        return (second - first) // DAY

    doubtful = ["01/02/2024", "01/03/2024"]
    assert (
        days([*doubtful, "13/03/2024"])
        == days(doubtful, "dmy")
        == days(doubtful, None, ["13/3/2024 8:00"])
        == 29
    )
    assert days([*doubtful, "03/13/2024"]) == days(doubtful, "mdy") == 1
    assert days(["1/1/2024", "2/2/2024"]) == 32
    with pytest.raises(InputError, match=r"2024-02-01 or 2024-01-02\. Give --date-order day-first or"):
        days(doubtful)
    with pytest.raises(InputError, match="year-first"):
        days(["24-01-15", "24-01-20", "24-02-03"])


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "soon",
        "2024-02-30",
        "March 2024",
        "15 March",
        "2024-01-01 25:00",
        "2024-01-01 13:00 PM",
        "20240131.50",
        "2024-01-02T00:00Z",
        "01/13/2024",
    ],
)
def test_a_bad_date_is_located(cell):
    with pytest.raises(CellError) as caught:
        read_dates(["13/01/2024", cell, "14/01/2024"])
    assert caught.value.index == 1


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%d %b %y %H:%M:%S"]),
)
def test_dates_agree_with_strftime(moments, spelling):
    start = datetime(2000, 1, 31)
    origin, *read = read_dates([moment.strftime(spelling) for moment in [start, *moments]])
    assert [(tick - origin) // SECOND for tick in read] == [
        (m - start) // timedelta(seconds=1) for m in moments
    ]
