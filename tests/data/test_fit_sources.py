"""The same events, from files and from Python objects."""

import pickle
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from symbolic_queues.data import fit
from symbolic_queues.errors import InputError, LimitError
from symbolic_queues.laws import CompoundPoisson, Empirical

GAPS = [3, 1, 7, 1, 13, 2]
LAW = Empirical(values=GAPS)
OFFSETS = [0, 3, 4, 11, 12, 25, 27]
DATES = [date(2024, 2, 10) + timedelta(days=offset) for offset in OFFSETS]
SALES = """Order Date,Item,Qty,Price
2024-01-20,bolt,2,1.5
2024-01-02,Bolt,5,1.5
2024-01-03,nut,oops,0.2
2024-01-08,bolt,2,1.5
2024-01-09,bolt,0,1.5
2024-01-14,pin,1,0.1
Total,,10,
"""


@pytest.fixture
def fit_text(tmp_path):
    def fit_text(text, **options):
        path = tmp_path / "log.csv"
        path.write_text(text, encoding="utf-8")
        return fit(path, **options)

    return fit_text


def lines(header, cells):
    return "".join(f"{line}\n" for line in [*([header] if header else []), *cells])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (lines("date", DATES), "days"),
        (lines("", DATES[::-1]), "days"),
        (lines("Sold", [DATES[index] for index in (3, 0, 6, 2, 5, 1, 4)]), "days"),
        (lines("day", [f"{day:%Y%m%d}" for day in DATES]), "days"),
        (lines("id,date", [f"{n},{day.month}/{day.day}/{day.year}" for n, day in enumerate(DATES)]), "days"),
        (lines("Date;Time", [f"{day:%d.%m.%Y};8:15" for day in DATES]), "days"),
        (lines("date time item", [f"{day} 08:15 bolt" for day in DATES]), "days"),
        (lines("date", [45332 + offset for offset in OFFSETS]), "days"),
        (lines("timestamp", [1_700_000_000 + 86_400 * offset for offset in OFFSETS]), "days"),
        (
            lines("rownames,date", [f"{n + 1},{1900.25 + offset}" for n, offset in enumerate(OFFSETS)]),
            "years",
        ),
        (lines("", [f"{n + 1},{1900.25 + offset}" for n, offset in enumerate(OFFSETS)]), "years"),
        (lines("time", [f"09:00:{offset:02}" for offset in OFFSETS]), "seconds"),
        (lines("Time (min)", OFFSETS), "minutes"),
        (lines("", OFFSETS), "time units"),
        (lines("", GAPS), "time units"),
        (lines("hours", GAPS), "hours"),
        (lines("gap_ms", sorted(GAPS)), "milliseconds"),
        (lines("gap", [f"{gap} min" for gap in GAPS]), "minutes"),
        (lines("gap", [f"0:00:{gap:02}" for gap in GAPS]), "seconds"),
        (lines("interarrival time,service time\nh,h", [f"{gap},2" for gap in GAPS]), "hours"),
    ],
)
def test_files_need_no_options(fit_text, text, unit):
    result = fit_text(text)
    assert (result.law, result.time_unit, result.gaps) == (LAW, unit, 6)
    assert result.mean_gap.exact() == Fraction(9, 2)


@pytest.mark.parametrize(
    ("source", "unit"),
    [
        (GAPS, None),
        (OFFSETS, None),
        (tuple(map(Decimal, GAPS)), None),
        (list(map(str, GAPS)), None),
        (np.array(GAPS, dtype=np.float32), None),
        (pd.Series(GAPS, dtype="Int64"), None),
        (pd.Series(sorted(GAPS), name="gap"), None),
        (DATES, None),
        (np.array(DATES, dtype="datetime64[D]"), None),
        (np.array(DATES, dtype="datetime64[ns]"), None),
        (pd.to_datetime(DATES), None),
        (pd.Series(pd.to_datetime(DATES)).dt.tz_localize("Europe/Paris"), None),
        ([timedelta(hours=gap) for gap in GAPS], "hours"),
        (np.array(GAPS, dtype="timedelta64[m]"), "minutes"),
        (pd.Series(pd.to_timedelta(GAPS, unit="D")), "days"),
        (pd.DataFrame({"item": "bolt", "sold": pd.to_datetime(DATES)}), None),
        ({"gap": GAPS, "price": GAPS}, None),
    ],
)
def test_python_objects(source, unit):
    assert fit(source, time_unit=unit).law == LAW


def test_floats_are_the_decimals_they_print_as():
    for source in ([0.1, 0.7], np.array([0.1, 0.7], np.float32), pd.Series([0.1, 0.7], dtype="float32")):
        assert fit(source, kind="gaps").mean_gap.exact() == Fraction(2, 5)
    assert fit([Fraction(1, 3), Fraction(1, 7)], kind="gaps").mean_gap.exact() == Fraction(5, 21)


def test_kind_overrides_the_look_of_the_numbers():
    assert fit(OFFSETS, kind="gaps").law == Empirical(values=OFFSETS)
    assert fit([4, 0, 3], kind="times").law == Empirical(values=[3, 1])


def test_units_are_converted_only_where_they_are_known():
    assert fit(DATES, time_unit="h").mean_gap.exact() == 108
    assert fit(DATES, time_unit="years").mean_gap.exact() == Fraction(9, 2) / Fraction("365.25")
    labelled = fit(GAPS, time_unit="shifts")
    assert (labelled.law, labelled.time_unit) == (LAW, "shifts")


@pytest.mark.parametrize("where", ["item=bolt", ["ITEM = BOLT"], {"item": "bolt"}])
def test_one_items_demand(fit_text, where):
    result = fit_text(SALES, where=where, quantity_column="qty")
    assert result.law == CompoundPoisson(rate="3/19", sizes=[2, 5], probabilities=["2/3", "1/3"])
    assert (result.events, result.mean_quantity.exact()) == (3, 3)
    assert {
        "Row 8: passed over as a total.",
        "The filter kept 4 rows and left out 2.",
        "Rows with a quantity of 0, which are not events: 1.",
    } <= set(result.notes)


def test_values_of_one_column_are_alternatives(fit_text):
    assert fit_text(SALES, where=["item=nut", "item=pin"]).law == Empirical(values=[11])
    assert fit_text(SALES, where={"item": ["bolt", "pin"], "qty": 2}).law == Empirical(values=[12])


def test_unused_columns_are_pointed_out(fit_text):
    notes = " ".join(fit_text(SALES).notes)
    assert "--quantity-column" in notes
    assert "--where" in notes


def test_a_row_without_demand_lengthens_the_next_gap():
    assert fit([1, 2, 3], kind="gaps", quantities=[4, 0, 4]).mean_gap.exact() == 3


def test_options_settle_what_is_ambiguous(fit_text):
    two = "ordered,shipped\n2024-01-01,2024-01-03\n2024-01-02,2024-01-09\n"
    assert (
        fit_text(two, time_column="Shipped").law == fit_text(two, time_column=2).law == Empirical(values=[6])
    )
    assert fit_text("date\n1/2/2024\n1/3/2024\n", date_order="day-first").law == Empirical(values=[29])
    assert fit_text("gap\n1,500\n7,500\n", decimal="comma").mean_gap.exact() == Fraction(9, 2)
    assert fit_text("gap\n1,500\n7,500\n", decimal="point").mean_gap.exact() == 4500
    clocks = "day,in,out\n2024-01-01,8:00,9:00\n2024-01-02,20:00,21:00\n"
    assert fit_text(clocks, time_column="day+in").mean_gap.exact() == Fraction(3, 2)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "a,b\n2024-01-01,2024-01-03\n2024-01-02,2024-01-09\n",
            {},
            "'a', 'b'. Choose one with --time-column",
        ),
        ("date\n1/2/2024\n1/3/2024\n", {}, "column 'date': '1/2/2024' may be .*--date-order"),
        ("gap\n1,500\n7,500\n", {}, "--decimal"),
        ("x\n1\n2\n3\n", {}, "--time-column 'x' or --gap-column 'x'"),
        ("gap\n1\n\n-2\n3\n", {}, "row 4, column 'gap': found '-2'"),
        ("gap\nabc\n2\n3\n", {}, "row 2, column 'gap': 'abc' is not a number"),
        ("gap\n1.5\n2,5\n3.5\n4\n", {}, "row 3"),
        ("gap\n1 s\n2 min\n", {}, "row 3, .* same unit"),
        ("gap\n1 kg\n2 kg\n", {}, "row 2"),
        ("date,item\n2024-01-01,a\n,b\n2024-01-05,c\n", {}, "row 3, column 'date': the cell is empty"),
        (lines("time", [f"{hour}:00" for hour in (20, 21, 22, 23, 0, 1, 2)]), {}, "row 6, .* starts again"),
        (SALES, {"quantity_column": "qty"}, "row 4, column 'Qty': 'oops'"),
        (SALES, {"where": "item=rod"}, "matches no row .* 'bolt'"),
        (SALES, {"where": "item<>rod"}, "COLUMN=VALUE"),
        ("date\n2024-01-01\n", {}, "at least 2 rows"),
        (SALES, {"gap_column": 1}, "is a date, not a gap"),
        (SALES, {"gap_column": 1, "time_column": 1}, "not both"),
        (SALES, {"time_unit": "shifts"}, "--time-unit 'shifts' is not known"),
        (SALES, {"law": "cauchy"}, "Choose from empirical"),
        (SALES, {"law": "gamma", "quantity_column": "qty"}, "compound Poisson"),
        ("date,amount\n5 Mai 2024,7\n9 Mai 2024,3\n1 Okt 2024,5\n", {}, "row 2, column 'date'"),
        ("year,month,day\n2023,1,5\n2024,3,2\n", {}, "separate columns"),
        ("date\n", {}, "no rows"),
        ("date\n2024-01-01 09:00\n2024-01-01 09:00\n", {}, "two different times"),
    ],
)
def test_refusals_name_the_cause(fit_text, text, options, message):
    with pytest.raises(InputError, match=message):
        fit_text(text, **options)


def test_a_huge_literal_is_refused_with_its_place(fit_text):
    with pytest.raises(LimitError, match=r"row 3, column 'gap'.*SYMBOLIC_QUEUES_MAX_EXPONENT"):
        fit_text("gap\n1\n1e999999999\n")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([1, 2, 3], {}, 'kind="times" or kind="gaps"'),
        ([3, float("nan"), 1], {}, "index 1: 'nan'"),
        ([3, None, 1], {}, "index 1"),
        ([datetime(2024, 1, 1), pd.NaT, datetime(2024, 1, 3)], {}, "index 1"),
        (pd.Series(pd.to_datetime(DATES)).diff(), {}, "index 0: 'NaT'"),
        (np.ones((3, 2)), {}, "shape"),
        (GAPS, {"quantities": [1, 2]}, "differ in length"),
        (GAPS, {"quantities": [1, 2, -1, 1, 1, 1]}, "index 2, column 'quantities'"),
        (7, {}, "not int"),
        ([], {}, "no rows"),
    ],
)
def test_refusals_of_python_objects(source, options, message):
    with pytest.raises(InputError, match=message):
        fit(source, **options)


def test_a_fit_is_a_value():
    result = fit(GAPS, law="gamma")
    assert {result} == {pickle.loads(pickle.dumps(result))}
