"""Answers as CSV, JSON or a workbook, written row by row, or as a report for people."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import Any

import mpmath

from symbolic_queues.catalogue.layout import Figure, Layout, field_text, result_of
from symbolic_queues.catalogue.rows import Entry
from symbolic_queues.catalogue.solve import Answer
from symbolic_queues.catalogue.stream import record
from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.measures import Number
from symbolic_queues.notation import parsing, printing
from symbolic_queues.reports.report import SCHEMA, Cell, Report, Result, Table

Solved = Iterable[tuple[Entry, Answer]]

SHEET_ROWS = 1 << 20
_CELL_LENGTH = 32_767
_TOO_LONG = "(too long for a workbook: write CSV or JSON)"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DOUBLE = re.compile(r"-?\d+(\.\d+)?(e[-+]([12]?\d)?\d)?")


def json_lines(layout: Layout, solved: Solved) -> Iterator[str]:
    """One document, with a line for each row."""
    yield f'{{"schema": {SCHEMA}, "notes": {json.dumps(layout.plan.notes)}, "rows": [\n'
    errors = 0
    for done, (entry, answer) in enumerate(solved, 1):
        errors += bool(answer["error"])
        yield json.dumps(record(entry, answer)) + "," * (done < layout.plan.count) + "\n"
    yield f'], "errors": {errors}}}\n'


def write_workbook(path: Path, rows: Iterable[list[str]]) -> int:
    """Write a workbook in which no cell is a formula. Return the number of cells that did not fit."""
    openpyxl = import_extra("openpyxl", "xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Results")
    sheet.freeze_panes = "A2"
    left_out = 0

    def cell(text: str) -> Any:
        nonlocal left_out
        # A spreadsheet keeps 15 digits, so longer figures stay text.
        if (
            isinstance(text, Figure)
            and _DOUBLE.fullmatch(text)
            and len(Decimal(text).as_tuple().digits) <= 15
        ):
            return int(text) if text.isdecimal() else float(text)
        text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(text))
        left_out += len(text) > _CELL_LENGTH
        made = openpyxl.cell.WriteOnlyCell(sheet, text if len(text) <= _CELL_LENGTH else _TOO_LONG)
        made.data_type = "s"
        return made if text else None

    with closing(sheet):
        for row in rows:
            sheet.append(list(map(cell, row)))
    book.save(path)
    return left_out


def report(layout: Layout, solved: Solved) -> Report:
    """A table for each kind of model, with the carried columns, and the errors and notes by row."""
    plan = layout.plan
    found: dict[str | None, list[tuple[Entry, Answer]]] = {"lot-size": [], "queue": [], None: []}
    notes: dict[str, list[str]] = {}
    for entry, answer in solved:
        found[answer["kind"]].append((entry, answer))
        for note in answer["notes"]:
            notes.setdefault(note, []).append(str(entry.number))
    tables = []
    for (kind, rows), title in zip(found.items(), ("Lot sizes", "Queues", "Errors"), strict=True):
        measures = [name for name in plan.measures if any(result_of(answer, name) for _, answer in rows)]
        own = ["error"] if kind is None else layout.search_names if kind == "lot-size" else []
        columns = [layout.heading("row"), *(plan.names[i] for i in plan.carried)]
        table = Table([*columns, *map(layout.heading, own + measures)], [], title)
        for entry, answer in rows:
            texts = [answer["error"]] if kind is None else layout.search_cells(answer) if own else []
            cells: list[Cell] = [str(entry.number), *entry.carried.values(), *map(str, texts)]
            table.rows.append(cells + [result_cell(result_of(answer, name)) for name in measures])
        tables += [table] * bool(rows)
    return Report(
        title="Catalogue",
        description=[],
        tables=tables,
        data={},
        notes=[f"Row{'s' * (len(rows) > 1)} {', '.join(rows)}: {note}" for note, rows in notes.items()],
    )


def result_cell(result: Any) -> Cell:
    """A result from its JSON. What a report cannot set as mathematics stays text."""
    value, status, exact = (field_text(result, field) for field in ("value", "status", "exact"))
    as_text = " = ".join(filter(None, (exact, value and f"{value} ({status})")))
    if not isinstance(result, dict):
        return as_text
    try:
        formula = parsing.parse(exact) if exact else None
    except InputError:
        return as_text
    if formula is not None and printing.text(formula) != exact:
        return as_text
    if not value:
        return Result(formula=formula)
    digits = len(value.partition("e")[0].replace(".", "").lstrip("-0"))
    if status != "certified" and (digits < 3 or "proved_lower" in result):
        proved = "proved_lower" in result
        low, high = (result["proved_" * proved + end] for end in ("lower", "upper"))
        return f"{as_text}, {'proved' if proved else status} to lie in [{low}, {high}]"
    # A report prints the digits and no bounds, so these are never looked at.
    return Result(Number(mpmath.nan, mpmath.ninf, mpmath.inf, result["status"], digits, value), formula)
