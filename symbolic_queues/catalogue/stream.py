"""The batch function."""

import os
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from numbers import Real
from typing import Any

from symbolic_queues.catalogue.columns import LOG, OPTIONS, distinct, option_columns
from symbolic_queues.catalogue.models import with_defaults
from symbolic_queues.catalogue.rows import Entry, open_catalogue
from symbolic_queues.catalogue.solve import Answer, request_of
from symbolic_queues.catalogue.window import ROWS_PER_WORKER, answers
from symbolic_queues.catalogue.workers import Workers
from symbolic_queues.errors import InputError
from symbolic_queues.measures import parameters
from symbolic_queues.progress import track


def batch(
    source: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | Any,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    window: int | None = None,
    carry: Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    **defaults: Any,
) -> Generator[dict[str, Any], None, None]:
    """Solve one queue or lot-size model for each row, and yield the answers in input order.

    `source` is the path of a table, a data frame, or any iterable of mappings. Its columns are named like
    the options of the commands, and further keywords are `defaults` for empty cells. Other columns, and
    those named in `carry`, are carried through. `sheet`, `encoding`, `delimiter` and `decimal` settle
    what a file leaves open.

    Rows are solved as they are asked for: here, in `jobs` local processes, or by any `executor`, which is
    left open. At most `window` rows are in flight.

    Each answer is a dictionary, as in the command's JSON: "row", "carried", "kind", "best", "proved",
    "results", "notes" and "error". A bad row raises nothing, and has its "error" set. A row that no solver
    takes is simulated only with `engine="simulation"`, or with a `seed`.

    >>> items = [{"item": "bolt", "demand": "exponential(rate=0.8)", "capacity": 8},
    ...          {"item": "nut", "demand": "exponential(rate=0.8)"}]
    >>> bolt, nut = batch(items, lead_time="exponential(rate=1)", order_cost=1, emergency_cost=10, digits=6)
    >>> bolt["carried"], bolt["best"], bolt["proved"], bolt["results"]["relative_cost"]["value"]
    ({'item': 'bolt'}, ['4'], True, '0.347546')
    >>> nut["row"], nut["error"]
    (2, 'Missing capacity.')
    """
    if unknown := [name for name in defaults if name not in (*OPTIONS, *LOG)]:
        raise InputError(f"batch has no option {unknown[0]}. The options of a row are: {', '.join(OPTIONS)}.")
    if executor is not None and jobs is not None:
        raise InputError("Give executor or jobs, not both.")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}.")
    count = None if jobs is None else parameters.whole(jobs, "jobs", 1)
    size = ROWS_PER_WORKER * (count or 16) if window is None else parameters.whole(window, "window", 1)
    given = {name: value for name, value in defaults.items() if value is not None} | {"fall_back": False}
    request_of(given)
    kept = [carry] if isinstance(carry, str) else list(carry)
    reading = {"sheet": sheet, "encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    is_file = isinstance(source, str | os.PathLike)
    if not is_file and (named := [name for name, value in reading.items() if value is not None]):
        raise InputError(f"{named[0]} goes with the path of a file.")
    entries = _from_file(source, given, kept, reading) if is_file else _from_rows(_rows(source), given, kept)

    def records() -> Generator[dict[str, Any], None, None]:
        with ExitStack() as stack:
            stack.enter_context(closing(entries))
            pool = executor if count is None else stack.enter_context(Workers(count))
            for entry, answer in track(stack.enter_context(closing(answers(entries, pool, size))), "Rows"):
                yield record(entry, answer)

    return records()


def record(entry: Entry, answer: Answer) -> dict[str, Any]:
    """A row as Python and JSON give it."""
    return {"row": entry.number, "carried": entry.carried, **answer}


def _from_file(
    path: Any, defaults: Mapping[str, Any], carry: list[str], reading: Mapping[str, Any]
) -> Generator[Entry, None, None]:
    with open_catalogue(path, defaults=defaults, carry=carry, **reading) as catalogue:
        yield from catalogue.entries()


Cells = tuple[Sequence[Any], Sequence[Any]] | None
"""A row's names and values, or None for something that is no row."""


def _rows(source: Any) -> Iterator[Cells]:
    if hasattr(source, "columns") and hasattr(source, "items"):
        # Column by column, so that no type changes: a row of pandas would turn its integers into floats.
        named = [(name, getattr(column, "array", column)) for name, column in source.items()]
        index = getattr(source, "index", None)
        labels = [name for name in getattr(index, "names", ()) if name is not None]
        named[:0] = [(name, index.get_level_values(name)) for name in labels]  # type: ignore[union-attr]
        names = [name for name, _ in named]
        return ((names, values) for values in zip(*(column for _, column in named), strict=True))
    if hasattr(source, "iter_rows"):
        source = source.iter_rows(named=True)
    if isinstance(source, Mapping | bytes) or not isinstance(source, Iterable):
        raise InputError(
            f"Expected a path, a data frame or a mapping for each row, not {type(source).__name__}."
        )
    return ((list(row), list(row.values())) if isinstance(row, Mapping) else None for row in source)


def _from_rows(
    rows: Iterable[Cells], defaults: Mapping[str, Any], carry: list[str]
) -> Generator[Entry, None, None]:
    for number, row in enumerate(rows, 1):
        if row is None:
            yield Entry(number, [], {}, "A row must be a mapping from column names to values.")
            continue
        names, values = row
        columns: dict[str, int] = {}
        options, error = {}, ""
        try:
            columns = option_columns(list(map(str, names)), "the data", defaults=defaults, carry=carry)
            own = {name: values[i] for name, i in columns.items() if not _is_empty(values[i])}
            options = with_defaults(
                {n: v.strip() if isinstance(v, str) else v for n, v in own.items()}, defaults
            )
        except InputError as refusal:
            error = str(refusal)
        others = [i for i in range(len(names)) if i not in columns.values()]
        carried = dict(zip(distinct([names[i] for i in others]), (values[i] for i in others), strict=True))
        yield Entry(number, list(values), options, error, carried)


def _is_empty(value: Any) -> bool:
    """Whether a value is blank, or is how NumPy and pandas mark one that is missing."""
    if isinstance(value, str):
        return not value.strip()
    return (
        value is None
        or type(value).__name__ in ("NAType", "NaTType")
        or (isinstance(value, Real) and value != value)
    )
