"""The items of one log as the rows of a catalogue, and their answers side by side."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from symbolic_queues.catalogue.layout import Figure, field_text, readable
from symbolic_queues.catalogue.plan import Work
from symbolic_queues.catalogue.rows import Entry
from symbolic_queues.catalogue.solve import Answer, intervals, solve
from symbolic_queues.catalogue.writers import Solved, result_cell
from symbolic_queues.data.estimate import Groups
from symbolic_queues.data.result import Fit, figures_of
from symbolic_queues.notation.printing import brief
from symbolic_queues.reports.report import SCHEMA, Report, Table

Job = Callable[[Fit], dict[str, Any]]
"""From an item's fit to the JSON of its answer. It is pickled, and prints all that the answer depends on."""

_NAMES_SHOWN = 8
_ONLY_IN_FILES = ("relative_cost", "cost_if_kept", "capacity")
"""A terminal is not wide enough for these too."""


class Items(Work):
    def __init__(self, groups: Groups, job: Job) -> None:
        self.groups, self._job, self.count = groups, job, len(groups.fits)

    def entries(self) -> Iterator[Entry]:
        for number, (name, fitted) in enumerate(self.groups.fits.items(), 1):
            if isinstance(fitted, Fit):
                yield Entry(number, [name], {"job": self._job, "fit": fitted})
            else:
                yield Entry(number, [name], {}, str(fitted))

    def identity(self, entry: Entry) -> object:
        return [str(self._job), entry.error or vars(entry.options["fit"])]

    @staticmethod
    def solve(options: Mapping[str, Any]) -> Answer:
        return solve(options, _answer)


def _answer(options: Mapping[str, Any]) -> Answer:
    """The notes of such an answer are its warnings. The others are in its data."""
    return {"data": options["job"](options["fit"]), "notes": list(options["fit"].warnings), "error": None}


class Summary:
    """A line for each item: its name, what its log says, and the main figures of its answer."""

    def __init__(self, groups: Groups, column: str, solved: Solved) -> None:
        self._groups, self._column = groups, column
        self.answers = {entry.cells[0]: answer for entry, answer in solved}
        self.errors = {name: answer["error"] for name, answer in self.answers.items() if answer["error"]}
        self.warned = [name for name, answer in self.answers.items() if answer["notes"]]
        self._figures = {
            name: _of_log(fitted) | _of_answer(self.answers[name].get("data", {}))
            for name, fitted in groups.fits.items()
            if isinstance(fitted, Fit)
        }
        self._keys = list(dict.fromkeys(key for figures in self._figures.values() for key in figures))

    def _notes(self, name: str) -> list[str]:
        return [*self.answers[name].get("data", {}).get("notes", ()), *intervals(self._figures.get(name, {}))]

    def json_lines(self) -> Iterator[str]:
        """One document, with a line for each item."""
        said = json.dumps({"notes": self._groups.notes, "warnings": self._groups.warnings})[1:-1]
        yield f'{{"schema": {SCHEMA}, {said}, "groups": [\n'
        for done, (name, answer) in enumerate(self.answers.items(), 1):
            group = {"group": name, **answer.get("data", {})}
            group |= {"warnings": answer["notes"], "error": answer["error"]}
            yield json.dumps(group) + "," * (done < len(self.answers)) + "\n"
        yield f'], "errors": {len(self.errors)}}}\n'

    def rows(self) -> Iterator[list[str]]:
        """A header and the lines, in which each result is followed by its status and any formula."""
        fields = [
            (key, field)
            for key in self._keys
            for field in ("value", "status", "exact")
            if field == "value" or any(_field(row.get(key), field) for row in self._figures.values())
        ]
        names = [key if field == "value" else f"{key}_{field}" for key, field in fields]
        names += ["warnings", "notes", "error"]
        yield ["group" if self._column.lower() in names else self._column, *names]
        for name, answer in self.answers.items():
            figures = (Figure(_field(self._figures.get(name, {}).get(key), field)) for key, field in fields)
            yield [
                name,
                *figures,
                " ".join(answer["notes"]),
                " ".join(self._notes(name)),
                answer["error"] or "",
            ]

    def report(self) -> Report:
        """The table for people, with each note once."""
        units = {figures["time_unit"] for figures in self._figures.values()}
        keys = [key for key in self._keys if key != "time_unit" and not key.startswith(_ONLY_IN_FILES)]
        rows = [
            [name, *(_cell(figures.get(key, "")) for key in keys)]
            for name, figures in self._figures.items()
            if name not in self.errors
        ]
        failed = Table([self._column, "error"], [*map(list, self.errors.items())], "Errors")
        about: dict[str, list[str]] = {}
        for name, answer in self.answers.items():
            for note in answer["notes"] + self._notes(name):
                about.setdefault(note, []).append(name)
        notes = [
            note if len(names) == len(rows) > 1 else f"{_listed(names)}: {note}"
            for note, names in about.items()
        ]
        return Report(
            title="Items",
            description=[("time unit", unit) for unit in units],
            tables=[table for table in (Table([self._column, *keys], rows), failed) if table.rows],
            data={},
            notes=self._groups.notes + notes,
        )


def _of_log(fitted: Fit) -> dict[str, Any]:
    figures = figures_of(fitted)
    rate = {} if fitted.rate is None else {"rate": str(fitted.rate.evaluate(4))}
    ends: dict[str, Any] = {name: figures[name] for name in ("rate_low", "rate_high") if name in figures}
    return {"events": str(fitted.events), "time_unit": fitted.time_unit, **rate, **ends}


def _of_answer(data: dict[str, Any]) -> dict[str, Any]:
    """The main figures in the JSON of fit, queue or lot-size: text, results and arrays of results."""
    if "law" in data:
        return {name: data[name] for name in ("mean_gap", "mean_quantity", "law") if name in data}
    if "rows" not in data:
        return dict(data.get("results", {}))
    row = next((row for row in data["rows"] if row["lot_size"] in data["best"][:1]), data["rows"][0])
    figures = _policy(data["best"], row) | (
        {"proved": "yes" if data["proved"] else "no"} if data["best"] else {}
    )
    figures |= {name: value for name, value in row.items() if isinstance(value, dict)}
    for case in data.get("rate_sensitivity", ()):
        moved = _policy(case.get("best", ()), case) | {
            name: case[name] for name in ("cost", "cost_if_kept") if name in case
        }
        figures |= {f"{name.removeprefix('best_')}_at_{case['at']}": x for name, x in moved.items()}
    return figures


def _policy(best: list[str], row: dict[str, Any]) -> dict[str, Any]:
    sizes = {"best_lot_size": "; ".join(map(readable, best))} if best else {}
    return sizes | {name: readable(row[name]) for name in ("reorder_point", "capacity") if name in row}


def _field(figure: Any, field: str) -> str:
    return figure * (field == "value") if isinstance(figure, str) else field_text(figure, field)


def _cell(figure: Any) -> Any:
    return brief(figure, 100) if isinstance(figure, str) else result_cell(figure)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" * (len(names) > _NAMES_SHOWN)
    return ", ".join(name or "(no name)" for name in names[:_NAMES_SHOWN]) + more
