"""An answer as one line of a table: the input's own columns, then the results."""

import re
from typing import Any

import sympy as sp

from symbolic_queues.catalogue.plan import Plan
from symbolic_queues.catalogue.rows import Entry
from symbolic_queues.catalogue.solve import Answer
from symbolic_queues.data.cells import key
from symbolic_queues.inventory.table import readable_lot
from symbolic_queues.reports.report import weakest


class Figure(str):
    """A number that was computed here, as against a user's text."""


class Layout:
    """`names` are the headings. The input's stay as they are, and a result gives way to them."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        fields = ("value", "status", *["exact"] * plan.exact)
        self._fields = [(name, field) for name in plan.measures for field in fields]
        self._taken = set(map(key, plan.names))
        results = [
            name if field == "value" else f"{self.heading(name)}_{field}" for name, field in self._fields
        ]
        wanted = {
            "best_lot_size": plan.searches,
            "best_capacity": plan.chooses_capacity,
            "proved": plan.searches,
        }
        self.search_names = [name for name, is_wanted in wanted.items() if is_wanted]
        own = [*self.search_names, *results, "notes", "error"]
        self.names = [self.heading("row"), *plan.names, *map(self.heading, own)]
        self.notes = [
            f"The input has a column {name}, so that of the results is called {self.heading(name)}."
            for name in ("row", *own)
            if self.heading(name) != name
        ]

    def heading(self, name: str) -> str:
        while key(name) in self._taken:
            name = f"result_{name}"
        return name

    def cells(self, entry: Entry, answer: Answer) -> list[str]:
        return [
            Figure(entry.number),
            *entry.cells,
            *self.search_cells(answer),
            *(Figure(field_text(result_of(answer, name), field)) for name, field in self._fields),
            " ".join(answer["notes"]),
            f"Row {entry.number}: {answer['error']}" if answer["error"] else "",
        ]

    def search_cells(self, answer: Answer) -> list[str]:
        cells = {
            "best_lot_size": Figure("; ".join(map(readable, answer["best"]))),
            "best_capacity": Figure("; ".join(map(readable, answer.get("best_capacity", ())))),
            "proved": {True: "yes", False: "no", None: ""}[answer["proved"]],
        }
        return [cells[name] for name in self.search_names]


def readable(size: str) -> str:
    """A lot size as the lot-size command's table shows it."""
    return readable_lot(sp.Rational(size)) if re.fullmatch(r"\d{1,99}/\d{1,99}", size) else size


def result_of(answer: Answer, name: str) -> Any:
    """A result, a list of them for an array or a pair of bounds, or None."""
    results = answer["results"]
    pair = [results[label] for label in (f"{name}.lower", f"{name}.upper") if label in results]
    return pair or results.get(name)


def field_text(result: Any, field: str) -> str:
    """One field of a result. An array goes in brackets, and has the weakest status of its entries."""
    if not isinstance(result, list):
        return str((result or {}).get(field, ""))
    parts = [field_text(part, field) for part in result]
    if field == "status":
        return weakest(parts)
    return f"[{', '.join(parts)}]" if any(parts) else ""
