"""The report on a queue."""

import warnings
from collections.abc import Iterable
from itertools import product
from typing import Any

from symbolic_queues.errors import ModelWarning
from symbolic_queues.measures import Measure, MeasureArray, declarations
from symbolic_queues.measures.measure import unproved
from symbolic_queues.queues import Queue
from symbolic_queues.reports.describe import describe_queue, model_data
from symbolic_queues.reports.report import SCHEMA, Cell, Report, Request, Table

MEASURES = declarations.declared(Queue)


def measures_named(queue: Queue, text: str, engine: str = "auto") -> dict[str, Measure | MeasureArray]:
    """The measure that a text names. A pair of bounds gives two."""
    name, arguments = declarations.read_measure(text, MEASURES)
    label, each = text.strip() if "(" in text else name, MEASURES[name]
    if each.kind == "count":
        return {label: _count(queue, name, arguments, engine)}
    found = declarations.find(queue, name, *(map(str, arguments) if each.kind == "by name" else arguments))
    if each.kind == "bounds":
        return {f"{label}.{end}": measure for end, measure in zip(("lower", "upper"), found, strict=True)}
    return {label: found} | (measures_named(queue, each.approximates) if each.approximates else {})


def _count(queue: Queue, name: str, arguments: list[Any], engine: str) -> Measure:
    """A capacity or a number of servers, which is only as sure as the comparisons behind it."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", ModelWarning)
        found = declarations.find(queue, name, *arguments, engine=engine)
    reason = "a loss that was compared with the target is not proved"
    return unproved(found, reason) if doubts else Measure.of(found)


def queue_report(queue: Queue, names: Iterable[str], request: Request) -> Report:
    """The named measures, and by default the usual five."""
    measures = {
        label: measure
        for name in list(names) or declarations.usual(Queue)
        for label, measure in measures_named(queue, name, request.engine).items()
    }
    rows: list[list[Cell]] = []
    data: dict[str, Any] = {}
    matrices: dict[str, tuple[int, tuple[int, ...]]] = {}
    for label, measure in measures.items():
        results = request.results(measure)
        if isinstance(measure, Measure):
            data[label] = results[0]
            rows.append([label, results[0]])
            continue
        width = measure.shape[-1]
        if len(measure.shape) == 2:
            matrices[label] = (len(rows), measure.shape)
        data[label] = (
            results
            if len(measure.shape) == 1
            else [results[i : i + width] for i in range(0, len(results), width)]
        )
        for index, result in zip(product(*map(range, measure.shape)), results, strict=True):
            rows.append([f"{label}[{', '.join(map(str, index))}]", result])
    return Report(
        title="Queue",
        description=describe_queue(queue, request.engine),
        tables=[Table(["measure", "value"], rows, matrices=matrices)],
        data={"schema": SCHEMA, "model": model_data(queue), "results": data},
        notes=[
            f"{label} is an approximation, and no bound. Its status is only that of its own digits."
            for label in measures
            if (each := MEASURES.get(declarations.plain_name(label.partition("(")[0])))
            and each.approximates is not None
        ],
    )
