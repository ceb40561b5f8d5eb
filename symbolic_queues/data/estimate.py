"""`fit`: from a log of events to a law that the models take."""

import math
import os
import warnings
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from symbolic_queues.data import fitting
from symbolic_queues.data.cells import quoted
from symbolic_queues.data.columns import HEADER_WORDS, Choice, Where, choose, conditions, kind_named
from symbolic_queues.data.dates import named_order
from symbolic_queues.data.log import Log, read_log
from symbolic_queues.data.numbers import named_mark
from symbolic_queues.data.objects import is_frame, table_of
from symbolic_queues.data.table import open_table
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.laws import CompoundPoisson, Law
from symbolic_queues.measures import Measure, view

LAWS = ("empirical", *fitting.FAMILIES)


@dataclass(frozen=True, repr=False)
class Fit:
    """A fitted law, with what the data say about it.

    >>> result = fit([2, 7, 1, 6], kind="gaps", law="exponential", time_unit="min")
    >>> result
    <Fit exponential(rate=1/4), from 4 events, in minutes>
    >>> result.mean_gap.exact(), round(result.coefficient_of_variation, 3)
    (4, 0.736)
    """

    law: Law | CompoundPoisson
    """The law of the gaps or, with quantities, the demand."""
    events: int
    """The number of rows used. A row of gaps is one event, with the gap before it."""
    gaps: int
    time_unit: str
    coefficient_of_variation: float
    """The gaps' sample standard deviation over their mean. It is near 1 for Poisson events."""
    distance: float
    """The Kolmogorov-Smirnov distance between the gaps and their fitted law."""
    p_value: float | None
    """The p-value of `distance`, on the high side since the law was fitted. The empirical law has none."""
    distances: tuple[tuple[str, float], ...]
    """The distance for each family that can be fitted, closest first."""
    warnings: tuple[str, ...]
    """Where the data contradict the model."""
    notes: tuple[str, ...]
    """How the data were read, and what the figures mean."""
    _mean_gap: Fraction = field(kw_only=True)
    _mean_quantity: Fraction | None = field(kw_only=True)

    @property
    def mean_gap(self) -> Measure:
        """The sample mean of the gaps, which the fitted law has exactly."""
        return Measure.of(self._mean_gap)

    @property
    def mean_quantity(self) -> Measure | None:
        """The mean quantity per event, if quantities were given."""
        return None if self._mean_quantity is None else Measure.of(self._mean_quantity)

    def __repr__(self) -> str:
        return f"<Fit {view(self.law).summary()}, from {self.events:,} events, in {self.time_unit}>"


def fit(
    source: str | os.PathLike[str] | Iterable[Any],
    *,
    law: str = "empirical",
    kind: Literal["times", "gaps"] | None = None,
    quantities: Iterable[Any] | None = None,
    time_column: str | int | None = None,
    gap_column: str | int | None = None,
    quantity_column: str | int | None = None,
    where: Where = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """Fit a law to the gaps between events. With quantities, the result is compound Poisson demand.

    `source` is the path of a text table or an xlsx workbook, a data frame or a dictionary of
    columns, or one sequence of numbers, dates or durations. `kind` says whether plain numbers are
    "times" or "gaps", and `quantities` goes with a sequence. Columns are given by name, or by number
    from 1. `where` selects rows, as "item=bolt" or {"item": "bolt"}. `law` is "empirical",
    "exponential", "gamma", "erlang" or "hyperexponential". `time_unit` is the unit of the result:
    data whose unit is known are converted to it. The other options settle what a file leaves open.

    Where the data contradict the model, a `ModelWarning` is issued.

    >>> fit(["2024-03-01", "2024-03-04", "2024-03-06", "2024-03-09"]).law
    Empirical(values=[2, 3], counts=[1, 2])
    >>> print(fit([0, 3, 4, 12], kind="times", quantities=[1, 5, 1, 1]).law)
    compound_poisson(rate=1/4, sizes=[1, 5], probabilities=[3/4, 1/4])
    """
    family = str(law).strip().lower()
    if family not in LAWS:
        raise InputError(f"--law {quoted(str(law))} cannot be fitted. Choose from {', '.join(LAWS)}.")
    if kind not in (None, "times", "gaps"):
        raise InputError(f'kind must be "times" or "gaps", not {quoted(str(kind))}.')
    if family not in ("empirical", "exponential") and (quantities is not None or quantity_column is not None):
        raise InputError("With quantities, demand is compound Poisson. Leave out --law, or the quantities.")
    order, mark, filters = named_order(date_order), named_mark(decimal), conditions(where)
    is_file = isinstance(source, str | os.PathLike)
    is_sequence = not is_file and not is_frame(source)
    if is_file and quantities is not None:
        raise InputError("Name the file's column of quantities with quantity_column.")
    named = [time_column, gap_column, quantity_column, *(name for name, _ in filters)]
    expected = HEADER_WORDS | {name for name in named if isinstance(name, str) and not name.isdecimal()}
    with (
        open_table(
            source, expected=expected, sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=mark
        )
        if isinstance(source, str | os.PathLike)
        else nullcontext(table_of(source, quantities))
    ) as table:
        if not table.sample:
            raise InputError(f"There are no rows of events in {table.source}.")
        quantity = 1 if quantities is not None else None
        if quantity_column is not None:
            quantity = table.column(quantity_column, "--quantity-column")
        wanted: dict[int, list[str]] = {}
        for name, value in filters:
            wanted.setdefault(table.column(name, "--where"), []).append(value)
        if is_sequence and time_column is None and gap_column is None:
            choice = Choice(0, kind or kind_named(table.names[0]))
            hint = 'give kind="times" or kind="gaps"'
        else:
            choice = choose(table, time_column, gap_column, kind, {*wanted, quantity})
            label = table.labels([choice.column])
            hint = f"give --time-column {label} or --gap-column {label}"
        log = read_log(
            table, choice, quantity, wanted, time_unit=time_unit, order=order, mark=mark, hint=hint
        )
    result = _fitted(log, family)
    for message in result.warnings:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return result


def _fitted(log: Log, family: str) -> Fit:
    from symbolic_queues.data import diagnostics  # It loads NumPy and SciPy.

    count = len(log.gaps)
    mean = Fraction(sum(log.gaps), count) * log.tick
    variation = fitting.squared_variation(log.gaps)
    law: Law | CompoundPoisson
    if log.sizes is None:
        law = fitting.gap_law(family, log, mean, variation)
    else:
        law, family = fitting.demand_law(log.sizes, mean), "exponential"
    gaps = diagnostics.scaled(log.gaps)
    doubts = list(diagnostics.contradictions(log, gaps))
    gaps.sort()
    distances = {name: diagnostics.distance(gaps, shape) for name, shape in fitting.shapes(variation).items()}
    distance = distances.get(family, 0.0)
    p_value = None if family == "empirical" else diagnostics.p_value(distance, count)
    if p_value is not None and p_value < diagnostics.LEVEL and distance > 0.02:
        advice = "Compound Poisson demand assumes it." if log.sizes else "The empirical law follows the data."
        doubts.append(
            f"The {family} law fits the gaps poorly: Kolmogorov-Smirnov distance {distance:.3f}. {advice}"
        )
    error = f"The standard error of the mean gap is about {100 * math.sqrt(variation / count):.1f}%"
    caveat = "Certified digits describe the fitted model, not the sampling error. " + (
        f"{error}." if count >= 5 else "The sample is too small to estimate that."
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
        notes=(*log.notes, caveat),
        _mean_gap=mean,
        _mean_quantity=None if log.sizes is None else Fraction(sum(log.sizes), len(log.sizes)),
    )
