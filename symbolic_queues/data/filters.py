"""Which rows of a log are wanted."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from symbolic_queues.data.cells import UNSAVED, as_text, kind_of, plain, quoted
from symbolic_queues.data.numbers import read_number
from symbolic_queues.data.period import span_of
from symbolic_queues.data.records import Records
from symbolic_queues.data.times import read_times
from symbolic_queues.errors import InputError

Where = str | Iterable[str] | Mapping[str, Any] | None

# Tried in this order, so that a name or a value may itself hold a sign.
_FORMS = [r"([^=]*[^=!<>])(=)=?(.*)", r"([^=]+?)([!<>]=)(.*)", r"([^=]+)([<>])([^=]*)"]
_SIDES = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}


class Condition(NamedTuple):
    name: str
    sign: str
    value: str


def conditions(where: Where) -> list[Condition]:
    """A filter, taken apart.

    >>> conditions(["qty >= 2", "size=<none>"])
    [Condition(name='qty', sign='>=', value='2'), Condition(name='size', sign='=', value='<none>')]
    """
    if where is None:
        return []
    if isinstance(where, Mapping):
        return [
            Condition(str(name), "=", as_text(value))
            for name, values in where.items()
            for value in (values if isinstance(values, list | tuple | set | frozenset) else [values])
        ]
    found = []
    for text in map(str, where if isinstance(where, Iterable) and not isinstance(where, str) else [where]):
        parts = next(filter(None, (re.fullmatch(form, text, re.DOTALL) for form in _FORMS)), None)
        if parts is None or "<>" in parts[1][-1:] + parts[2]:
            raise InputError(
                f"--where takes COLUMN=VALUE, as in item=bolt, or one of != < <= > >=, not {quoted(text)}."
            )
        found.append(Condition(*(part.strip() for part in parts.groups())))
    return found


def comparable(text: str) -> str:
    """A value as a filter sees it. Spreadsheets and pandas turn the code 1042 into 1042.0."""
    text = plain(text).casefold().removesuffix(".")
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def passing(records: Records, rows: list[int], column: int, tests: list[Condition]) -> list[int]:
    """Those of the rows that pass the tests on one column. A row that cannot be tested stays, as a bad row."""
    cells = records.cells[column]
    seen = {cell: comparable(cell) for cell in set(cells)} if any(t.sign not in _SIDES for t in tests) else {}
    for sign in ("=", "!="):
        if values := {comparable(test.value) for test in tests if test.sign == sign}:
            rows = [
                row for row in rows if (seen[cells[row]] in values) == (sign == "=") or cells[row] == UNSAVED
            ]
    records.refuse_unsaved(column, rows if UNSAVED in seen else [])
    for test in tests:
        if test.sign in _SIDES and rows:
            sides = _sides(records, rows, column, test)
            rows = [
                row
                for row, side in zip(rows, sides, strict=False)
                if side is None or side in _SIDES[test.sign]
            ]
    return rows


def _sides(records: Records, rows: list[int], column: int, test: Condition) -> list[int | None]:
    """For each row, whether its cell is below, at or above the value."""
    option = f"--where {quoted(''.join(test))}"
    if kind_of(test.value) is None:
        raise InputError(f"{option}: only numbers, dates and times can be compared with {test.sign}.")
    with records.reading([[column]], rows, rest=True) as read:
        value = (
            read_number(test.value) if "," not in test.value else read_number(test.value, read.mark or ",")
        )
        if value is not None and read.form in ("number", None):
            numbers, scale, _ = read.numbers()
            top, bottom = value.numerator * scale, value.denominator
            sides = [(n * bottom > top) - (n * bottom < top) for n in numbers]
        else:
            times = read_times(read, "dates", "")
            sides = list(map(span_of(test.value, option, times, read).side, times.ticks))
    return [None if index in read.faults else side for index, side in enumerate(sides)]


def unmatched(records: Records, column: int, tests: list[Condition]) -> Iterator[str]:
    """A warning for each value that no row has, as it may be mistyped."""
    equalities = [test for test in tests if test.sign in ("=", "!=") and test.value]
    seen = set(map(comparable, set(records.cells[column]))) if equalities else set()
    for test in equalities:
        if comparable(test.value) not in seen:
            yield f"--where: no row has {quoted(test.value)} in column {records.table.labels([column])}."
