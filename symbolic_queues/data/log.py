"""The events of one item, ready to be fitted."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Log:
    """`gaps` are in order of time and in whole ticks, each `tick` of `unit` long. They may be durations."""

    events: int
    gaps: list[int]
    tick: Fraction
    unit: str
    dated: bool
    notes: list[str]
    warnings: list[str]
    period: Fraction | None = None
    """Its length in `unit`. Durations have none."""
    period_text: str = ""
    count: int = 0
    """The events that a rate counts."""
    sizes: list[int] | None = None
    """Each event's quantity, in steps of `size_step`."""
    size_step: Fraction = Fraction(1)
    totals: list[int] | None = None
    """The quantity in each `step` of the period, if the rows are dated by whole days, weeks or months."""
    step: str = ""
    are_totals: bool = False
    """Whether the demand is to be fitted to `totals`, and not to the events."""

    @property
    def what(self) -> str:
        return "duration" if self.period is None else "gap"

    @property
    def mean_quantity(self) -> Fraction | None:
        return None if self.sizes is None else self.size_step * sum(self.sizes) / len(self.sizes)

    @property
    def rate(self) -> Fraction | None:
        """The events or, with quantities, the units in a unit of time."""
        return None if self.period is None else self.count * (self.mean_quantity or 1) / self.period
