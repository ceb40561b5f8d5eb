"""What a command found, in a form that every output format can show."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, NoFormulaError, NoMethodError
from symbolic_queues.measures import DEFAULT_DIGITS, Engine, Measure, MeasureArray, Number, Requirement, view
from symbolic_queues.measures.precision import checked_digits, required
from symbolic_queues.notation import printing

if TYPE_CHECKING:
    from symbolic_queues.data import Fit

SCHEMA = 1

T = TypeVar("T")


def weakest(statuses: Iterable[str]) -> str:
    """The status that holds for several values together, or "" if there are none."""
    seen = set(statuses)
    return next((status for status in ("simulated", "estimated", "certified") if status in seen), "")


@dataclass(frozen=True)
class Result:
    """A value, a formula, or both."""

    number: Number | None = None
    formula: sp.Expr | None = None
    note: str = ""

    def as_dict(self) -> dict[str, str]:
        fields = self.number.as_dict() if self.number is not None else {}
        if self.formula is not None:
            fields |= {"exact": printing.text(self.formula), "latex": printing.latex(self.formula)}
        if self.notes:
            fields["note"] = "; ".join(self.notes)
        return fields

    @property
    def notes(self) -> list[str]:
        return [note for note in (self.number.note if self.number is not None else "", self.note) if note]


@dataclass(frozen=True)
class Request:
    """How measures are to be computed."""

    digits: int = DEFAULT_DIGITS
    exact: bool = False
    engine: Engine = "auto"
    symbolic: bool = False
    """Whether a measure that holds symbols gives its formula even without `exact`."""
    require: Requirement = None
    seed: int | None = None
    """With a seed, what the engine "auto" has no method for is simulated."""

    def __post_init__(self) -> None:
        checked_digits(self.digits)
        required(list, self.require, "")

    def attempt(self, work: Callable[[Engine], T]) -> T:
        """The work on the chosen engine, or else by simulation if that is allowed."""
        simulation = f"simulation(seed={self.seed or 0})"
        try:
            return work(simulation if self.engine == "simulation" else self.engine)
        except NoMethodError:
            if self.seed is None or self.require or self.engine != "auto":
                raise
            with suppress(NoMethodError, FreeSymbolError):
                return work(simulation)
            raise

    def results(self, measure: Measure | MeasureArray) -> list[Result]:
        """One result, or one for each entry, row after row."""
        formulas: Sequence[sp.Expr | None] = []
        note = ""
        lack: NoMethodError | None = None
        if self.exact:
            try:
                formulas = [measure.exact()] if isinstance(measure, Measure) else list(measure.exact())
            except NoFormulaError as error:
                note, lack = "there is no exact formula", error
            except NoMethodError as error:
                note, lack = "there is no method for a formula", error
        try:
            if any(formula is not None and formula.free_symbols for formula in formulas):
                raise FreeSymbolError
            numbers = required(
                lambda: self.attempt(partial(view(measure).numbers, self.digits)), self.require, measure.name
            )
        except FreeSymbolError as error:
            if self.symbolic and not self.exact:
                return replace(self, exact=True).results(measure)
            if not formulas:
                raise lack or error from None
            return [Result(formula=formula) for formula in formulas]
        if lack and not isinstance(lack, NoFormulaError) and numbers[0].status != "simulated":
            raise lack
        return [Result(n, f, note) for n, f in zip(numbers, formulas or [None] * len(numbers), strict=True)]

    def result(self, measure: Measure) -> Result:
        return self.results(measure)[0]


Cell = Result | str


@dataclass
class Table:
    """Rows under column names. Marked rows are winners.

    `matrices` names the runs of rows that are the entries of a matrix, by their first row and its shape.
    """

    columns: list[str]
    rows: list[list[Cell]]
    title: str = ""
    marked: set[int] = field(default_factory=set)
    matrices: dict[str, tuple[int, tuple[int, ...]]] = field(default_factory=dict)

    def add(self, label: str, shape: tuple[int, ...], names: Iterable[str], results: list[Result]) -> Any:
        """Add a named row for each entry of a value, a vector or a matrix. Return the results in that shape."""
        first = len(self.rows)
        self.rows += [[name, result] for name, result in zip(names, results, strict=True)]
        if len(shape) < 2:
            return results if shape else results[0]
        self.matrices[label] = first, shape
        return [results[i : i + shape[1]] for i in range(0, len(results), shape[1])]


@dataclass
class Report:
    """`data` is the JSON, in which a `Result` stands for its fields. The rest is for people.

    CSV holds one table, the one at `csv_table`, and `beside_csv` says in words what else its reader needs.
    The `legend` is those of the notes that explain the letters in formulas.
    """

    title: str
    description: list[tuple[str, str]]
    tables: list[Table]
    data: dict[str, Any]
    conclusion: str = ""
    notes: list[str] = field(default_factory=list)
    legend: list[str] = field(default_factory=list)
    csv_table: int = 0
    beside_csv: list[str] = field(default_factory=list)

    def add_fit(self, fitted: "Fit | None") -> None:
        """If a law of the model came from a file, say so."""
        if fitted is not None:
            events, unit = fitted.events, fitted.time_unit
            self.description += [("data", f"{events:,} events"), ("time unit", unit)]
            self.data["fit"] = {"events": events, "time_unit": unit, "warnings": list(fitted.warnings)}
            self.notes += fitted.notes
            self.beside_csv.insert(0, f"The time unit is {unit}.")

    @property
    def results(self) -> list[Result]:
        return [
            cell for table in self.tables for row in table.rows for cell in row if isinstance(cell, Result)
        ]

    @property
    def all_notes(self) -> list[str]:
        """The report's notes, and those of its results as sentences, each once. The description may say one."""
        own = dict.fromkeys(note for cell in self.results for note in cell.notes)
        whole = [note for note in own if not any(other.startswith(f"{note};") for other in own)]
        notes = dict.fromkeys(self.notes + [f"{note[0].upper()}{note[1:]}." for note in whole])
        return [note for note in notes if all(note != text for _, text in self.description)]
