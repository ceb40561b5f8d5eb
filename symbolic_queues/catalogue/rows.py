"""The rows of a catalogue, and the model that each one describes."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, cast

from symbolic_queues.catalogue.columns import (
    DASHED,
    LOG,
    LOG_PATHS,
    NUMBERS,
    OPTIONS,
    QUEUE,
    SHARED,
    STORE,
    distinct,
    option_columns,
    spelt,
)
from symbolic_queues.data import Fit
from symbolic_queues.data.cells import as_text, key, quoted
from symbolic_queues.data.numbers import decimal_mark, named_mark, read_number
from symbolic_queues.data.sources import fit_both
from symbolic_queues.data.table import Table, open_table
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import Inventory, as_lead_time
from symbolic_queues.laws import parse_law
from symbolic_queues.measures.declarations import usual
from symbolic_queues.measures.quantity import name_in
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues import Queue
from symbolic_queues.queues.usual import queue_from, usual_measures
from symbolic_queues.reports.queue_report import MEASURES, label_of

Kind = Literal["queue", "lot-size"]

_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0")
_OWN: dict[Kind, tuple[str, ...]] = {"queue": (*QUEUE, "show"), "lot-size": STORE}
_NEEDED: dict[Kind, tuple[str, ...]] = {
    "queue": ("arrivals", "service", "capacity"),
    "lot-size": ("demand", "lead_time", "capacity", "order_cost", "emergency_cost"),
}


@dataclass(frozen=True)
class Entry:
    """One row: its number, all its cells, and its options with the defaults filled in.

    Options have their Python names, and an empty cell gives none. A row that cannot be read has an `error`.
    """

    number: int
    cells: list[Any]
    options: dict[str, Any]
    error: str = ""
    carried: dict[Any, Any] = field(default_factory=dict)
    """The cells that are not options, by name."""


class Catalogue:
    """An open file. `options` maps each option to its column, and `carried` lists the other columns."""

    def __init__(
        self,
        table: Table,
        options: dict[str, int],
        defaults: Mapping[str, Any],
        mark: str | None,
        folder: Path,
    ) -> None:
        self.table, self.options = table, options
        self.carried = [index for index in range(len(table.names)) if index not in options.values()]
        self._defaults, self._mark, self._folder = defaults, mark, folder
        aligned = [row.cells for row in table.sample if len(row.cells) == len(table.names)]
        self._evidence = {
            name: _telling(cells[options[name]] for cells in aligned) for name in NUMBERS if name in options
        }

    def entries(self) -> Iterator[Entry]:
        """Every row, in order. They can be read once."""
        width = len(self.table.names)
        names = distinct([self.table.names[index] for index in self.carried])
        for number, cells in self.table.rows(strict=False):
            options, error = {}, ""
            try:
                options = self._options(cells)
            except InputError as refusal:
                error = str(refusal)
            cells = cells[:width] + [""] * (width - len(cells))
            yield Entry(
                number, cells, options, error, dict(zip(names, (cells[i] for i in self.carried), strict=True))
            )

    def _options(self, cells: list[str]) -> dict[str, Any]:
        if len(cells) != (width := len(self.table.names)):
            left = f", which leaves {', '.join(map(repr, cells[width:]))}" if cells[width:] else ""
            raise InputError(
                f"There are {len(cells)} cells for {width} columns{left}. "
                "Put quotes around a cell that holds the delimiter."
            )
        own = {name: self._value(name, cells[index]) for name, index in self.options.items() if cells[index]}
        return with_defaults(own, self._defaults)

    def _value(self, name: str, cell: str) -> str:
        if name in LOG_PATHS:
            return str(self._folder / cell)
        if name not in NUMBERS:
            return cell
        with about(name):
            # A workbook's own numbers come with a point, whatever its text cells have.
            if self.table.delimiter is None and "," not in cell:
                mark = "."
            elif self._mark:
                mark = self._mark
            else:
                others = set().union(*self._evidence.values())
                evidence = self._evidence[name] or others
                mark = decimal_mark([cell, *(evidence if len(evidence) == 1 else ())], self.table.delimiter)
            number = read_number(cell, mark)
        return cell if number is None else as_text(number)


def _telling(cells: Iterable[str]) -> set[str]:
    """An example of each decimal mark that some cell can only be read with."""
    examples = set()
    for cell in cells:
        with suppress(InputError):
            marks = [mark for mark in ".," if read_number(cell, mark) is not None]
            if len(marks) == 1:
                examples.add(f"0{marks[0]}5")
    return examples


@contextmanager
def open_catalogue(
    path: str | os.PathLike[str],
    *,
    defaults: Mapping[str, Any] | None = None,
    carry: Iterable[str] = (),
    extra: Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Iterator[Catalogue]:
    """Open a table of models. `extra` names further options, whose cells come as they are typed.

    Columns named in `carry` are never options. The path of a log is relative to the catalogue.
    """
    defaults, carry, extra = defaults or {}, list(carry), list(extra)
    reading = {"sheet": sheet, "encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    with open_table(
        path, expected=[*(name for name in OPTIONS if name not in DASHED), "kendall", *extra], **reading
    ) as table:
        for name in carry:
            if key(name) not in map(key, table.names):
                raise InputError(f"--carry: {table.source} has no column {quoted(name)}.")
        options = option_columns(
            table.names, table.source, defaults=defaults, carry=carry, extra=extra, note=table.notes.append
        )
        if not options:
            raise InputError(
                f"No column of {table.source} is named like an option. It needs a header with names such as "
                "demand, lead-time, capacity, order-cost and emergency-cost, or arrivals and service."
            )
        yield Catalogue(table, options, defaults, named_mark(decimal), Path(path).absolute().parent)


@contextmanager
def about(*options: str) -> Iterator[None]:
    """Name the option in any refusal."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{' or '.join(map(spelt, options))}: {error}") from None


def kind_of(options: Mapping[str, Any]) -> Kind | None:
    """Whether the options are those of a queue or of a store, if they tell."""
    used = {kind: [name for name in own if name in options] for kind, own in _OWN.items()}
    if all(used.values()):
        raise InputError(
            f"{spelt(used['queue'][0])} is for a queue and {spelt(used['lot-size'][0])} for lot sizes. "
            "Empty one of them, or name its column with --carry."
        )
    return next((kind for kind, names in used.items() if names), None)


def with_defaults(own: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """A row's options, and those defaults that suit its kind of model."""
    kind = kind_of(own)
    idle = {name for other, names in _OWN.items() if kind not in (None, other) for name in names}
    for path in LOG_PATHS:
        if not own.keys().isdisjoint(pair := (path, path.removesuffix("_from"))):
            idle.update(pair)
    return {name: value for name, value in defaults.items() if name not in idle} | dict(own)


def listed(value: Any) -> list[str]:
    """The items of an option that can be repeated. In a cell, semicolons separate them."""
    items = value.split(";") if isinstance(value, str) else map(str, value)
    return [item.strip() for item in items if item.strip()]


def model_of(options: Mapping[str, Any]) -> tuple[Queue | Inventory, Fit | None]:
    """The model that a row's options describe, and the fit if its law came from a log.

    >>> model_of({"arrivals": "exponential(rate=2)", "service": "exponential(rate=3)", "capacity": "2"})
    (Queue(arrivals=Exponential(rate=2), service=Exponential(rate=3), servers=1, capacity=2), None)
    """
    kind = kind_of(options)
    if kind is None:
        raise InputError("There is no model. Give demand and lead-time, or arrivals and service.")
    needed = _NEEDED[kind]
    files = [f"{name}_from" for name in needed[:2]]
    implied = (
        _NEEDED["queue"] if "kendall" in options else ("emergency_cost",) * ("emergency_target" in options)
    )
    given = {*implied, *(name.removesuffix("_from") for name in options)}
    if missing := [spelt(name) for name in needed if name not in given]:
        raise InputError(f"Missing {', '.join(missing)}.")
    for name, file in zip(needed, files, strict=False):
        if name in options and file in options:
            raise InputError(f"Give {spelt(name)} or {spelt(file)}, not both.")
    names = {*_OWN[kind], *SHARED} - {*files, "lot_size", "show"}
    keywords = {name: value for name, value in options.items() if name in names}
    for name in (*needed[:2], "patience"):
        if isinstance(keywords.get(name), str):
            with about(name):
                keywords[name] = (as_lead_time if name == "lead_time" else parse_law)(keywords[name])
    if isinstance(keywords.get("model"), str):
        keywords["model"] = keywords["model"].lower()
    if kind == "lot-size" and chooses_capacity(options):
        del keywords["capacity"]
    fitted = None
    if named := [file for file in files if file in options]:
        with about(*named):
            fits = fit_both(options.get(files[0]), options.get(files[1]), _log_options(options))
        keywords |= fits.laws(*needed[:2])
        fitted = fits.described
    return queue_from(**keywords) if kind == "queue" else Inventory(**keywords), fitted


def chooses_capacity(options: Mapping[str, Any]) -> bool:
    return str(options.get("capacity")).lower() == "best"


def _log_options(options: Mapping[str, Any]) -> dict[str, Any]:
    reading = {name: options[name] for name in LOG if name in options}
    for name in reading.keys() & {"where", "open"}:
        if not isinstance(reading[name], Mapping):
            reading[name] = listed(reading[name])
    return reading | {name: yes_or_no(options, name) for name in reading.keys() & {"totals", "skip_bad_rows"}}


def yes_or_no(options: Mapping[str, Any], name: str) -> bool:
    text = str(options.get(name, "no")).lower()
    if text not in _YES + _NO:
        raise InputError(f"{spelt(name)} must be yes or no, not {brief(options[name])}.")
    return text in _YES


def shown_by(options: Mapping[str, Any]) -> list[str]:
    """The keys of a queue's results. Only a row that needs it has its model built, and no log is read."""
    if texts := listed(options.get("show", ())):
        return [label_of(text) for text in texts if name_in(text) in MEASURES]
    if options.keys().isdisjoint(DASHED) and str(options.get("capacity", 0)).isdecimal():
        return usual(Queue)
    laws = {name.removesuffix("_from"): "exponential(rate=1)" for name in LOG_PATHS if name in options}
    queue = model_of({name: value for name, value in options.items() if name not in LOG_PATHS} | laws)[0]
    return usual_measures(cast(Queue, queue))
