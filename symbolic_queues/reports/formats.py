"""A report as JSON, as CSV, or as text for a terminal."""

import csv
import io
import json
import re
from typing import Any

from symbolic_queues.notation import printing
from symbolic_queues.reports.report import Cell, Report, Result, Table, weakest

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_FIELDS = ("value", "lower", "upper", "status", "proved_lower", "proved_upper", "exact", "latex", "note")


def as_json(report: Report) -> str:
    data = report.data | ({"notes": report.notes} if report.notes else {})
    return json.dumps(data, indent=2, default=Result.as_dict) + "\n"


def _spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    risky = text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r")
    return "'" + text if risky and not _NUMBER.fullmatch(text) else text


def csv_line(cells: list[str]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(map(_spreadsheet_text, cells))  # This dialect quotes both line ends.
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def as_csv(report: Report) -> str:
    """One table. A result takes one column for each of its fields."""
    table = report.tables[report.csv_table]
    records = [
        [cell.as_dict() if isinstance(cell, Result) else {"value": cell} for cell in row]
        for row in table.rows
    ]
    layout = [
        (i, key)
        for i in range(len(table.columns))
        for key in _FIELDS
        if any(key in row[i] for row in records)
    ]

    def heading(column: str, key: str) -> str:
        return column if key == "value" else key if column == "value" else f"{column}_{key}"

    lines = [[heading(table.columns[i], key) for i, key in layout]]
    lines += [[row[i].get(key, "") for i, key in layout] for row in records]
    if table.marked:
        lines[0].append("best")
        for n, line in enumerate(lines[1:]):
            line.append("yes" if n in table.marked else "no")
    return "".join(map(csv_line, lines))


def as_text(report: Report) -> str:
    """Plain columns that are never cut or wrapped, so that every digit can be copied."""
    width = max((len(label) for label, _ in report.description), default=0)
    blocks = ["\n".join(f"{label:<{width}}  {text}" for label, text in report.description)]
    blocks += [_table_text(table) for table in report.tables]
    blocks += [report.conclusion, "\n".join(f"Note: {note}" for note in report.all_notes)]
    return _CONTROL.sub("?", "\n\n".join(block for block in blocks if block)) + "\n"


def _status(row: list[Cell]) -> str:
    return weakest(x.number.status for x in row if isinstance(x, Result) and x.number is not None)


def _cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(cell.number) if cell.number is not None else printing.text(cell.formula)


def _details(cell: Any) -> list[str]:
    if not isinstance(cell, Result) or cell.number is None:
        return []
    fields = cell.number.as_dict()
    lines = [] if cell.formula is None else [f"= {printing.text(cell.formula)}"]
    claims, interval = [], f"[{fields['lower']}, {fields['upper']}]"
    if cell.number.status == "simulated":
        claims.append(f"has the confidence interval {interval}")
    elif cell.number.digits < 3 and cell.number.status == "estimated" and fields["lower"] != fields["upper"]:
        claims.append(f"is estimated to lie in {interval}")
    if "proved_lower" in fields:
        claims.append(f"is proved to lie in [{fields['proved_lower']}, {fields['proved_upper']}]")
    return lines + [", and ".join(claims)] * bool(claims)


def _table_text(table: Table) -> str:
    statuses = [_status(row) for row in table.rows]
    lines = [[name.replace("_", " ") for name in table.columns] + ["status"] * any(statuses)]
    for n, (row, status) in enumerate(zip(table.rows, statuses, strict=True)):
        lines.append([*map(_cell_text, row), *[status] * any(statuses), *["<- best"] * (n in table.marked)])
    # One very long formula should not push every other row apart.
    widths = [
        max((len(line[i]) for line in lines if len(line[i]) <= 120), default=0) for i in range(len(lines[0]))
    ]
    lines.insert(1, ["-" * width for width in widths])
    text = [
        "  ".join(cell.ljust(width) for cell, width in zip(line, [*widths, 0], strict=False)).rstrip()
        for line in lines
    ]
    details = [
        f"{_label(table, row, i)} {detail}"
        for row in table.rows
        for i, cell in enumerate(row)
        for detail in _details(cell)
    ]
    return "\n".join([table.title] * bool(table.title) + text + [""] * bool(details) + details)


def _label(table: Table, row: list[Cell], column: int) -> str:
    if not isinstance(row[0], str):
        return table.columns[column]
    return row[0] if table.columns[column] == "value" else f"{table.columns[column]}({row[0]})"
