"""A fitted law, with what the data say about it."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from symbolic_queues.errors import import_extra
from symbolic_queues.laws import DemandProcess, Law
from symbolic_queues.measures import Measure, view


@dataclass(frozen=True, repr=False)
class Fit:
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

    def figures(self) -> dict[str, Measure | str]:
        """The figures that this fit has, by name. Those that only describe the sample are rounded, as text."""
        low, high = self.rate_interval or (None, None)
        figures = {
            "mean_gap": self.mean_gap,
            "mean_quantity": self.mean_quantity,
            "coefficient_of_variation": f"{self.coefficient_of_variation:.4g}" if self.distances else None,
            "distance": f"{self.distance:.4g}" if self.distances else None,
            "p_value": None if self.p_value is None else f"{self.p_value:.2g}",
            "period": self.period,
            "rate": self.rate,
            "rate_low": None if low is None else f"{low:.15g}",
            "rate_high": None if high is None else f"{high:.15g}",
        }
        return {name: figure for name, figure in figures.items() if figure is not None}

    def to_frame(self) -> Any:
        """A pandas frame of one row: the law as text, the counts, the unit, and the figures as floats."""
        facts = {"law": str(self.law), "events": self.events, "gaps": self.gaps, "time_unit": self.time_unit}
        figures = {name: float(getattr(self, name, figure)) for name, figure in self.figures().items()}
        return import_extra("pandas", "frames").DataFrame([facts | figures])

    def __str__(self) -> str:
        lines = {"law": view(self.law).summary(), "events": f"{self.events:,}", "time unit": self.time_unit}
        for name, figure in self.figures().items():
            lines[name.replace("_", " ")] = figure if isinstance(figure, str) else str(figure.evaluate(6))
        width = max(map(len, lines))
        said = [f"Warning: {text}" for text in self.warnings] + [f"Note: {text}" for text in self.notes]
        return "\n".join([*(f"{name:<{width}}  {text}" for name, text in lines.items()), "", *said])

    def __repr__(self) -> str:
        return f"<Fit {view(self.law).summary()}, from {self.events:,} events, in {self.time_unit}>"
