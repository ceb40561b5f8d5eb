"""The report on a queue, and measures by the names that users type."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property
from itertools import product
from typing import Any

import sympy as sp

from symbolic_queues.arithmetic import Measure, MeasureArray, System
from symbolic_queues.arithmetic.parsing import Parser
from symbolic_queues.arithmetic.printing import brief
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.export.describe import describe_queue, model_data
from symbolic_queues.export.report import SCHEMA, Cell, Report, Request, Table
from symbolic_queues.queues import Queue, Work

DEFAULT_MEASURES = (
    "loss_probability",
    "mean_arrivals_between_balks",
    "mean_time_between_balks",
    "mean_number_in_system",
    "mean_waiting_time",
)
_NOT_MEASURES = {"free_symbols", "replace", "subs", "work"}
_PAIRS = ("lower", "upper")


def measure_names() -> list[str]:
    """Every name that `measures_named` takes."""
    own = [name for name in dir(Queue) if not name.startswith("_") and name not in _NOT_MEASURES]
    return own + [f"work.{name}" for name in dir(Work) if not name.startswith("_")]


def measures_named(queue: Queue, text: str, engine: str = "auto") -> dict[str, Measure | MeasureArray]:
    """The measure that a text such as "waiting_time_cdf(2)" names. A pair of bounds gives two."""
    label = text.strip()
    name, bracket, rest = label.partition("(")
    name, known = name.strip().lower().replace("-", "_"), measure_names()
    if name not in known:
        close = [full for full in known if full.startswith(name)] or get_close_matches(name[:100], known, 1)
        hint = f"Did you mean {close[0]}?" if close and name else f"The measures are: {', '.join(known)}."
        raise InputError(f"There is no measure {brief(name)!r}. {hint}")
    owner, attribute = (queue.work, name[5:]) if name.startswith("work.") else (queue, name)
    found = getattr(owner, attribute)
    if not isinstance(getattr(type(owner), attribute), property | cached_property):
        found = _called(found, name, _arguments(rest) if bracket else [], engine)
    elif bracket:
        raise InputError(f"{name} takes no arguments.")
    label = label if bracket else name
    if isinstance(found, tuple):
        return {f"{label}.{end}": measure for end, measure in zip(_PAIRS, found, strict=True)}
    return {label: found}


def _arguments(text: str) -> list[sp.Expr]:
    parser, values = Parser(text), []
    while not parser.accept(")"):
        values.append(parser.value())
        if parser.token != ")":
            parser.expect(",")
    parser.finish()
    return values


def _called(method: Any, name: str, arguments: list[Any], engine: str) -> Any:
    signature = inspect.signature(method)
    names = [key for key in signature.parameters if key != "engine"]
    if names == ["formula"]:
        arguments = [str(argument) for argument in arguments]
    keywords = {"engine": engine} if "engine" in signature.parameters else {}
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        raise InputError(f'Give {name} its arguments, as in --show "{name}({", ".join(names)})".') from None
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", ModelWarning)
        found = method(*arguments, **keywords)
    if not isinstance(found, int):
        return found

    def count(system: System) -> Any:
        if doubts:
            return system.estimate(found, 0, "a loss that was compared with the target is not proved")
        return system.ratio(found)

    return Measure(count, name)


def queue_report(queue: Queue, names: Iterable[str], request: Request) -> Report:
    """The named measures, and by default the usual five."""
    measures = {
        label: measure
        for name in list(names) or DEFAULT_MEASURES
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
    )
