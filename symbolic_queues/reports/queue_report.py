"""The report on a queue."""

import warnings
from collections.abc import Iterable
from itertools import product
from typing import Any

from symbolic_queues.errors import ModelWarning
from symbolic_queues.measures import Measure, MeasureArray, declarations
from symbolic_queues.queues import Queue
from symbolic_queues.reports.describe import describe_queue, model_data
from symbolic_queues.reports.report import SCHEMA, Cell, Report, Request, Table
from symbolic_queues.systems import System

MEASURES = declarations.members(Queue, int, tuple[Measure, Measure])
# Measures that only approximate another, which is then shown too.
_APPROXIMATE = {
    "work.approximate_time_between_balks": "mean_time_between_balks",
    "mean_arrivals_between_balks_asymptote": "mean_arrivals_between_balks",
}


def measures_named(queue: Queue, text: str, engine: str = "auto") -> dict[str, Measure | MeasureArray]:
    """The measure that a text names. A pair of bounds gives two."""
    name, arguments = declarations.read_measure(text, MEASURES)
    label = text.strip() if "(" in text else name
    if MEASURES[name].__annotations__["return"] is int:
        return {label: _count(queue, name, arguments, engine)}
    found = declarations.find(queue, name, *(map(str, arguments) if name.endswith("_by") else arguments))
    if isinstance(found, tuple):
        return {f"{label}.{end}": measure for end, measure in zip(("lower", "upper"), found, strict=True)}
    return {label: found} | (measures_named(queue, _APPROXIMATE[name]) if name in _APPROXIMATE else {})


def _count(queue: Queue, name: str, arguments: list[Any], engine: str) -> Measure:
    """A capacity or a number of servers, which is only as sure as the comparisons behind it."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", ModelWarning)
        found = declarations.find(queue, name, *arguments, engine=engine)

    def count(system: System) -> Any:
        if doubts:
            return system.estimate(found, 0, "a loss that was compared with the target is not proved")
        return system.ratio(found)

    return Measure(count, name)


def queue_report(queue: Queue, names: Iterable[str], request: Request) -> Report:
    """The named measures, and by default the usual five."""
    measures = {
        label: measure
        for name in list(names) or declarations.USUAL_MEASURES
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
            if label in _APPROXIMATE or (label.startswith("work.wald_") and label != "work.wald_root")
        ],
    )
