"""A fitted law, with what the data say about it."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from symbolic_queues.data.fitting import faster
from symbolic_queues.errors import InputError
from symbolic_queues.laws import DemandProcess, Law
from symbolic_queues.measures import Measure, parameters, view
from symbolic_queues.measures.tables import Table, Tabular


@dataclass(frozen=True, repr=False)
class Fit(Tabular):
    """A fitted law, with what the data say about it.

    >>> from symbolic_queues import fit
    >>> result = fit([2, 7, 1, 6], kind="gaps", law="exponential", time_unit="min")
    >>> result
    <Fit exponential(rate=1/4), from 4 events, in minutes>
    >>> result.mean_gap.exact(), round(result.coefficient_of_variation, 3)
    (4, 0.736)
    """

    law: Law | DemandProcess
    """The law of the gaps or the durations or, with quantities, the demand."""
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
    _period: Fraction | None = field(kw_only=True, default=None)
    _rate: Fraction | None = field(kw_only=True, default=None)
    rate_interval: tuple[float, float] | None = field(kw_only=True, default=None)
    """A 95% confidence interval for `rate`, to three digits."""

    @property
    def mean_gap(self) -> Measure:
        """The sample mean of the gaps, which a law fitted to them has exactly."""
        return Measure.of(self._mean_gap)

    @property
    def mean_quantity(self) -> Measure | None:
        """The mean quantity per event, if quantities were given."""
        return None if self._mean_quantity is None else Measure.of(self._mean_quantity)

    @property
    def period(self) -> Measure | None:
        """The length of the log's period. Durations have none."""
        return None if self._period is None else Measure.of(self._period)

    @property
    def rate(self) -> Measure | None:
        """The events or, with quantities, the units demanded in a unit of time, over the whole period."""
        return None if self._rate is None else Measure.of(self._rate)

    def law_at(self, rate: Any) -> Law | DemandProcess:
        """The law with its clock sped up or slowed to another rate, such as an end of `rate_interval`.

        >>> from symbolic_queues import fit
        >>> fit([2, 7, 1, 6], kind="gaps", law="erlang").law_at(0.5)
        Erlang(shape=2, rate=1)
        """
        wanted = parameters.real(rate, "rate")
        if not (wanted.is_Rational and wanted > 0):
            raise InputError("rate must be a positive decimal or fraction.")
        own = 1 / self.law.mean if isinstance(self.law, Law) else self.law.mean_rate
        factor = wanted / own.exact()
        return faster(self.law, Fraction(int(factor.p), int(factor.q)))

    def _table(self) -> Table:
        """One row, so that the frames of several fits can be stacked."""
        figures = {name: float(f) if isinstance(f, str) else f for name, f in figures_of(self).items()}
        cells = {**facts_of(self), **figures}
        said = [f"Warning: {text}" for text in self.warnings] + [f"Note: {text}" for text in self.notes]
        return Table(list(cells), [list(cells.values())], said)

    def _shown_table(self) -> Table:
        cells = {**facts_of(self, whole=False), **figures_of(self)}
        rows = [[name.replace("_", " "), cell] for name, cell in cells.items()]
        return Table(["figure", "value"], rows, self._table().notes)

    def __repr__(self) -> str:
        return f"<Fit {view(self.law).summary()}, from {self.events:,} events, in {self.time_unit}>"


def facts_of(fitted: Fit, *, whole: bool = True) -> dict[str, str | int]:
    """The law as text, `whole` or cut short, and what it was fitted to."""
    law = str(fitted.law) if whole else view(fitted.law).summary()
    return {"law": law, "events": fitted.events, "gaps": fitted.gaps, "time_unit": fitted.time_unit}


def figures_of(fitted: Fit) -> dict[str, Measure | str]:
    """The figures that a fit has, by name. Those that only describe the sample are rounded, as text."""
    low, high = fitted.rate_interval or (None, None)
    figures = {
        "mean_gap": fitted.mean_gap,
        "mean_quantity": fitted.mean_quantity,
        "coefficient_of_variation": f"{fitted.coefficient_of_variation:.4g}" if fitted.distances else None,
        "distance": f"{fitted.distance:.4g}" if fitted.distances else None,
        "p_value": None if fitted.p_value is None else f"{fitted.p_value:.2g}",
        "period": fitted.period,
        "rate": fitted.rate,
        "rate_low": None if low is None else f"{low:.15g}",
        "rate_high": None if high is None else f"{high:.15g}",
    }
    return {name: figure for name, figure in figures.items() if figure is not None}
