"""The report on a queue."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from math import inf
from typing import Any

from sympy.core.function import AppliedUndef

from symbolic_queues import limits
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.measures import Measure, MeasureArray, declarations, parameters, view
from symbolic_queues.measures.measure import unproved
from symbolic_queues.measures.model import symbols_in
from symbolic_queues.measures.quantity import Quantity, name_in, read, split, without_percent
from symbolic_queues.queues import Queue
from symbolic_queues.queues.stability import why_growing
from symbolic_queues.queues.usual import usual_measures
from symbolic_queues.reports.describe import describe_queue, model_data
from symbolic_queues.reports.report import SCHEMA, Report, Request, Result, Table

MEASURES = declarations.declared(Queue)
_RANGE = re.compile(r"([^\[]*)\[\s*([0-9]{0,9})\s*:\s*([0-9]{1,9})\s*\]\s*")
_ROOT = "{} is the root in (0, 1) of x = phi(c*mu*(1 - x)), for gaps with the transform phi and c servers of rate mu."
_TRANSFORM = (
    "phi(s) = E exp(-s*u) is the Laplace transform of the unspecified law. "
    "Its moments may be named, as in general(mean=m, variance=v)."
)


def label_of(text: str) -> str:
    """The key of a result: a bare name as it is declared, and anything more as it was typed."""
    return text.strip() if set(text) & set("([=") else name_in(text)


def spelt_out(texts: Iterable[str]) -> list[str]:
    """One text for each measure in a list with commas, and for each entry in a range such as [0:3]."""
    found = []
    for text in (part for each in texts for part in split(each, ",")):
        if ends := _RANGE.fullmatch(text):
            indices = range(int(ends[2] or 0), int(ends[3]))
            limits.check("rows", len(indices), "The number of entries", weight=200)
            if not indices:
                raise InputError(f"{text.strip()} holds no entry. As in Python, a range leaves out its end.")
            found += [f"{ends[1]}[{n}]" for n in indices]
        else:
            found.append(text)
    return found


def queue_report(
    queue: Queue,
    names: Iterable[str],
    request: Request,
    symbol: str | None = None,
    between: tuple[str, str] | None = None,
) -> Report:
    """The named measures, and by default the usual ones. An equation is solved for `symbol`, `between` two ends."""
    texts = {label_of(text): split(text, "=") for text in spelt_out(names) or usual_measures(queue)}
    asked = {label: read(sides[0], MEASURES) for label, sides in texts.items()}
    found = _Results(queue, request)
    for label, quantity in asked.items():
        if targets := texts[label][1:]:
            found.solve(label, quantity, "=".join(targets), symbol, between)
        else:
            found.add(label, quantity)
    sought = {quantity.name for quantity in asked.values()}
    description = describe_queue(queue, request.engine, sought)
    data = {"schema": SCHEMA, "model": model_data(queue), "results": found.data}
    if long_run := dict(description).get("long run"):
        data["long_run"] = long_run
    legend = _legend(queue, found.table)
    return Report(
        title="Queue",
        description=description,
        tables=[found.table],
        data=data,
        notes=found.notes + legend,
        legend=legend,
    )


@dataclass
class _Results:
    queue: Queue
    request: Request
    table: Table = field(default_factory=lambda: Table(["measure", "value"], []))
    data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, label: str, quantity: Quantity) -> None:
        each = MEASURES[quantity.name]
        if label in self.data:
            return
        if each.kind == "count" and not quantity.index:
            self._single(label, _whole(self.request.result(self._count(quantity))))
        elif each.kind == "bounds":
            for end, bound in zip(("lower", "upper"), quantity.of(self.queue), strict=True):
                self._single(f"{label}.{end}", self.request.result(bound))
        elif isinstance(found := quantity.of(self.queue), MeasureArray):
            self._array(label, found)
        else:
            self._single(label, self._explained(quantity.name, found))
        if each.approximates is not None:
            self.notes.append(
                f"{label} is an approximation, and no bound. Its status is only that of its own digits."
            )
            if each.approximates:
                self.add(each.approximates, Quantity(each.approximates))

    def solve(
        self, label: str, quantity: Quantity, target: str, symbol: str | None, between: tuple[str, str] | None
    ) -> None:
        measure = quantity.of(self.queue) if MEASURES[quantity.name].kind == "measure" else None
        if not isinstance(measure, Measure):
            raise InputError(f"{quantity.name} is not a single measure, so it cannot be solved for a value.")
        free = {x.name for x in symbols_in((self.queue, quantity.arguments))}
        if symbol is None and len(free) != 1:
            raise InputError(
                f"{label} needs one symbol to solve for, and there are {', '.join(sorted(free))}. "
                "Give the others values, or choose one with --solve-for."
                if free
                else f"{label} needs a symbol to solve for. Write one in place of a number, as --arrival-rate a."
            )
        symbol = symbol or free.pop()
        roots = measure.solve(parameters.real(without_percent(target), "The target"), symbol, between)
        self.data[label] = [_whole(replace(self.request, symbolic=True).result(root)) for root in roots]
        self.table.rows += [[f"{symbol} at {label}", result] for result in self.data[label]]
        if not roots:
            searches = {"fewest_servers": self.queue.servers, "smallest_capacity": self.queue.capacity}
            search = next((name for name, count in searches.items() if str(count) == symbol), None)
            hint = f" For the least that meets a target, show {search}." * bool(search)
            self.notes.append(f"No value of {symbol} was found at which {label}.{hint}")
        if not roots.complete:
            self.notes.append(f"Values of {symbol} were {roots.note}.")

    def _explained(self, name: str, measure: Measure) -> Result:
        """An infinite value carries its reason, so that every format keeps it."""
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as said:
            result = self.request.result(measure)
        for each in said:
            warnings.warn(each.message, stacklevel=1)
        if result.note or result.number is None or result.number.lower != inf:
            return result
        reasons = [str(each.message) for each in said if "infinite" in str(each.message)]
        if name in ("mean_arrivals_between_balks", "mean_time_between_balks"):
            heavy = not view(self.queue).arrivals.has_moment(1) and "time" in name
            reasons = ["The mean gap is infinite." if heavy else "Nobody is ever turned away."]
        reason = next(iter(reasons), "") or why_growing(view(self.queue))
        return replace(result, note=reason[:1].lower() + reason[1:].rstrip("."))

    def _single(self, label: str, result: Result) -> None:
        self.data[label] = result
        self.table.rows.append([label, result])

    def _array(self, label: str, array: MeasureArray) -> None:
        names = (f"{label}{list(index)}" for index in product(*map(range, array.shape)))
        self.data[label] = self.table.add(label, array.shape, names, self.request.results(array))

    def _count(self, quantity: Quantity) -> Measure:
        """A capacity or a number of servers, which is only as sure as the comparisons behind it."""
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as doubts:
            found = self.request.attempt(lambda engine: quantity.whole(self.queue, engine=engine))
        reason = "a value that was compared with the target is estimated or simulated, not proved"
        measure = unproved(found, reason) if doubts else Measure.of(found)
        measure.name = quantity.name
        return measure


def _legend(queue: Queue, table: Table) -> list[str]:
    """What the names mean that formulas bring with them."""
    formulas = [x.formula for _, x in table.rows if isinstance(x, Result) and x.formula is not None]
    added = {x.name for formula in formulas for x in formula.free_symbols} - set(queue.symbols)
    transform = any(f.name == "phi" for formula in formulas for f in formula.atoms(AppliedUndef))
    return [_ROOT.format(name) for name in added if name.startswith("sigma")] + [_TRANSFORM] * transform


def _whole(result: Result) -> Result:
    """An answer that is exactly a whole number, with no decimals."""
    number = result.number
    if (
        number is None
        or not 0 <= number.value < 1e15
        or not number.lower == number.upper == int(number.value)
    ):
        return result
    text = str(int(number.value))
    return replace(result, number=replace(number, digits=len(text), _text=text))
