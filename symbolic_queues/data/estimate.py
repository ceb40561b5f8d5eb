"""`fit`: from a log of events to a law that the models take."""

import math
import os
import warnings
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from symbolic_queues.data import fitting
from symbolic_queues.data.cells import quoted
from symbolic_queues.data.columns import HEADER_WORDS
from symbolic_queues.data.filters import Where
from symbolic_queues.data.log import Log
from symbolic_queues.data.objects import is_frame, table_of
from symbolic_queues.data.options import Name, Options
from symbolic_queues.data.reading import NoEventsError, Reader
from symbolic_queues.data.result import Fit
from symbolic_queues.data.table import open_table
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.laws import DemandProcess, Exponential, Law
from symbolic_queues.progress import track

Source = str | os.PathLike[str] | Iterable[Any]

_CAVEAT = "Certified digits describe the fitted model, not the sampling error."


def fit(
    source: Source,
    *,
    law: str = "empirical",
    kind: Literal["times", "gaps", "durations"] | None = None,
    quantities: Iterable[Any] | None = None,
    time_column: Name = None,
    gap_column: Name = None,
    start_column: Name = None,
    end_column: Name = None,
    quantity_column: Name = None,
    where: Where = None,
    since: Any = None,
    until: Any = None,
    open: str | Iterable[str] | None = None,
    totals: bool | None = None,
    skip_bad_rows: bool = False,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """Fit a law to the gaps between events, or to durations. With quantities, the result is a demand process.

    `source` is the path of a text table or an xlsx workbook, a data frame or a dictionary of
    columns, or one sequence of numbers, dates or durations. `kind` says what plain numbers are, and
    `quantities` goes with a sequence. Columns are given by name, or by number from 1. Durations run from
    `start_column` to `end_column`. `where` selects rows, as "item=bolt", "qty>0" or {"item": "bolt"}.

    A rate is counted over the period from `since` to `until`, by default that of all rows, and only in the
    hours that are `open`, such as "mon-fri 08:00-18:00". `totals` says whether a row is the total of a day,
    week or month. `law` is "empirical", "exponential", "gamma", "erlang" or "hyperexponential" for the gaps,
    or "poisson" for events at the log's rate. `time_unit` is the unit of the result: data whose unit is known
    are converted to it. The other options settle what a file leaves open.

    Where the data contradict the model, a `ModelWarning` is issued.

    >>> fit(["2024-03-01", "2024-03-04", "2024-03-06", "2024-03-09"]).law
    Empirical(values=[2, 3], counts=[1, 2])
    >>> print(fit([0, 3, 4, 12], kind="times", quantities=[1, 5, 1, 1]).law)
    compound_poisson(rate=1/4, sizes=[1, 5], probabilities=[3/4, 1/4])
    """
    options = Options(**{name: value for name, value in locals().items() if name != "source"})
    reader = _read(source, options)
    result = _fitted(reader.log(reader.rows), options.family)
    notes = (*reader.notes, *result.notes, f"{_CAVEAT} {_sampling_error(result)}")
    result = replace(result, warnings=(*reader.warnings, *result.warnings), notes=notes)
    for message in result.warnings:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return result


class Groups(NamedTuple):
    """Each item's fit, or why it has none, and what is to be said of the file as a whole."""

    fits: dict[str, Fit | InputError]
    notes: list[str]
    warnings: list[str]


def fit_groups(source: Source, group_by: str | int, **keywords: Any) -> Groups:
    """A fit for each value of a column, from one reading. The other keywords are those of `fit`.

    The items share the period of the whole log. Only warnings on the whole log are issued.

    >>> log = {"time": [0, 1, 3, 4], "item": ["nut", "bolt", "bolt", "pin"]}
    >>> print(fit_groups(log, "item", law="poisson").fits["bolt"].law)
    exponential(rate=1/2)
    """
    options = Options(group_by=group_by, **keywords)
    reader = _read(source, options)
    groups, fits, idle = reader.groups(), dict[str, Fit | InputError](), []
    for name, rows in track(groups.items(), "Fitting", len(groups)):
        try:
            fits[name] = _fitted(reader.log(rows), options.family)
        except NoEventsError:
            idle.append(name)
        except InputError as error:
            fits[name] = error
    if not fits:
        raise InputError("No item has any events in the period.")
    if idle:
        names = ", ".join(map(quoted, idle[:20])) + ", ..." * (len(idle) > 20)
        reader.notes.append(
            f"Items with no demand in the period's sound rows, left out: {len(idle):,} ({names})."
        )
    for message in reader.warnings:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return Groups(fits, [*reader.notes, _CAVEAT], reader.warnings)


def _read(source: Source, options: Options) -> Reader:
    is_file = isinstance(source, str | os.PathLike)
    if is_file and options.quantities is not None:
        raise InputError("Name the file's column of quantities with quantity_column.")
    reading = {name: getattr(options, name) for name in ("sheet", "encoding", "delimiter", "decimal")}
    with (
        open_table(source, expected=HEADER_WORDS | options.names, **reading)
        if isinstance(source, str | os.PathLike)
        else nullcontext(table_of(source, options.quantities))
    ) as table:
        if not table.sample:
            raise InputError(f"There are no rows of events in {table.source}.")
        return Reader(table, options, is_sequence=not is_file and not is_frame(source))


def _sampling_error(result: Fit) -> str:
    if result.rate_interval is not None:
        return "With 95% confidence the rate is between {:.15g} and {:.15g}.".format(*result.rate_interval)
    if result.gaps < 5:
        return "The sample is too small to estimate that."
    share = result.coefficient_of_variation / math.sqrt(result.gaps)
    return f"The standard error of the mean is about {share:.1%}."


def _fitted(log: Log, family: str) -> Fit:
    from symbolic_queues.data import diagnostics  # It loads NumPy and SciPy.

    notes, doubts, count = list(log.notes), list(log.warnings), len(log.gaps)
    has_gaps = any(log.gaps)
    mean = Fraction(sum(log.gaps), count) * log.tick if has_gaps else (log.period or 0) / Fraction(log.count)
    variation = fitting.squared_variation(log.gaps) if has_gaps else Fraction(0)
    if not has_gaps:
        notes.append("No two events are apart in time, so the mean gap is the period over their number.")
    of_gaps = has_gaps and log.sizes is None and family != "poisson"
    law: Law | DemandProcess
    if of_gaps:
        law = fitting.gap_law(family, log, mean, variation)
        doubts += diagnostics.disagreement(log, mean)
    else:
        law = Exponential(rate=log.rate) if log.sizes is None else fitting.demand_law(log, notes)
        family = "exponential"
    distances, p_value = {}, None
    if has_gaps:
        gaps = diagnostics.scaled(log.gaps)
        doubts += diagnostics.contradictions(log, gaps)
        gaps.sort()
        distances = {
            name: diagnostics.distance(gaps, shape) for name, shape in fitting.shapes(variation).items()
        }
    distance = distances.get(family, 0.0)
    if has_gaps and family != "empirical":
        p_value = diagnostics.p_value(distance, count)
        if log.totals is None and diagnostics.fits_poorly(log, distance):
            advice = "The empirical law follows the data."
            if log.sizes is not None:
                advice = (
                    "Compound Poisson demand assumes it. --totals fits the variance of daily totals instead."
                )
            doubts.append(
                f"The {family} law fits the {log.what}s poorly: Kolmogorov-Smirnov distance {distance:.3f}. {advice}"
            )
    return Fit(
        law=law,
        events=log.events,
        gaps=count,
        time_unit=log.unit,
        coefficient_of_variation=math.sqrt(variation),
        distance=distance,
        p_value=p_value,
        distances=tuple(sorted(distances.items(), key=lambda pair: pair[1])),
        warnings=tuple(doubts),
        notes=tuple(notes),
        _mean_gap=mean,
        _mean_quantity=log.mean_quantity,
        _period=log.period,
        _rate=log.rate,
        rate_interval=diagnostics.rate_interval(log, variation if of_gaps else None),
    )
