"""Logs in workbooks, as people keep them."""

from datetime import date, datetime, time
from fractions import Fraction

import openpyxl
import pytest

from symbolic_queues import InputError, fit

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")

DAYS = [["date", "item"], [date(2024, 1, 1), "bolt"], [date(2024, 1, 3), "nut"], [date(2024, 1, 7), "nut"]]
FORMULAS = [["gap"], [4], ["=A2+3"], [2], ["=A4*2"], [9]]


@pytest.fixture
def fit_book(tmp_path):
    def fit_book(rows, merged=(), cells=(), **options):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for area in merged:
            book.active.merge_cells(area)
        for cell in cells:
            book.active[cell] = 7
        book.save(tmp_path / "log.xlsx")
        return fit(tmp_path / "log.xlsx", **options)

    return fit_book


@pytest.mark.parametrize("day", [date, datetime])
@pytest.mark.parametrize("clock", [time, lambda hour: hour / 24, lambda hour: f"{hour}:00"])
def test_a_time_cell_goes_with_its_date_cell(fit_book, day, clock):
    rows = [[day(2024, 3, 14 + n // 4), clock(9 + n % 4 * 2)] for n in range(8)]
    assert fit_book([["order_date", "order_time"], *rows], time_unit="h").mean_gap.exact() == Fraction(30, 7)


def test_number_cells_keep_their_point_among_text_with_a_comma(fit_book):
    result = fit_book([["gap"], ["1.200"], [2.5], ["797,5"], [2.125]], decimal="comma")
    assert result.mean_gap.exact() == Fraction("2002.125") / 4


@pytest.mark.parametrize("cell", ["E5", "E2", "H40", "XFD1048576"])
def test_a_stray_cell_is_passed_over(fit_book, cell):
    assert fit_book(DAYS, cells=[cell]).mean_gap.exact() == 3


def test_a_merged_cell_names_all_its_rows_but_is_no_quantity_for_each(fit_book):
    rows = [["item", "date", "qty"], *([item, date(2024, 1, n + 1), 2] for n, item in enumerate("axxab"))]
    assert fit_book(rows, merged=["A2:A4"], where="item=a").events == 4
    with pytest.raises(InputError, match=r"row 3.*merged"):
        fit_book(rows, merged=["C2:C3"], quantity_column="qty")


def test_a_formula_with_no_saved_value_is_no_empty_cell(fit_book):
    with pytest.raises(InputError, match=r"row 3.*formula with no saved value"):
        fit_book(FORMULAS)
    assert fit_book(FORMULAS, skip_bad_rows=True).mean_gap.exact() == 5
