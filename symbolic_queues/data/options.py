"""How a log is to be read: the keywords of `fit`, checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from symbolic_queues.data.cells import quoted
from symbolic_queues.data.filters import Condition, Where, conditions
from symbolic_queues.data.opening import Opening
from symbolic_queues.errors import InputError

LAWS = ("empirical", "exponential", "gamma", "erlang", "hyperexponential", "poisson")

Name = str | int | None


@dataclass(frozen=True, kw_only=True)
class Options:
    law: str = "empirical"
    kind: str | None = None
    quantities: Iterable[Any] | None = None
    time_column: Name = None
    gap_column: Name = None
    start_column: Name = None
    end_column: Name = None
    quantity_column: Name = None
    group_by: Name = None
    where: Where = None
    since: Any = None
    until: Any = None
    open: str | Iterable[str] | None = None
    totals: bool | None = None
    skip_bad_rows: bool = False
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.family not in LAWS:
            raise InputError(
                f"--law {quoted(str(self.law))} cannot be fitted. Choose from {', '.join(LAWS)}."
            )
        if self.kind not in (None, "times", "gaps", "durations"):
            raise InputError(f'kind must be "times", "gaps" or "durations", not {quoted(str(self.kind))}.')
        if self.has_quantities and self.family not in ("empirical", "exponential", "poisson"):
            raise InputError(
                "With quantities, demand is compound Poisson. Leave out --law, or the quantities."
            )
        if self.totals and not self.has_quantities:
            raise InputError("--totals needs the column that holds them. Name it with --quantity-column.")
        is_durations = self.kind == "durations" or "--start-column" in self.time_columns
        if is_durations and (self.has_quantities or self.family == "poisson"):
            raise InputError(
                "Durations have no quantities and no rate. Leave out --quantity-column and --law poisson."
            )

    @property
    def family(self) -> str:
        return str(self.law).strip().lower()

    @property
    def has_quantities(self) -> bool:
        return self.quantities is not None or self.quantity_column is not None

    @cached_property
    def time_columns(self) -> dict[str, str | int]:
        """The columns of times that are named, by their options."""
        named = {
            f"--{kind}-column": getattr(self, f"{kind}_column") for kind in ("time", "gap", "start", "end")
        }
        return {option: name for option, name in named.items() if name is not None}

    @cached_property
    def conditions(self) -> list[Condition]:
        return conditions(self.where)

    @cached_property
    def opening(self) -> Opening | None:
        texts = [self.open] if isinstance(self.open, str) else list(self.open or ())
        return Opening(texts) if texts else None

    @property
    def names(self) -> set[str]:
        """The names that the header should hold."""
        named = [
            *self.time_columns.values(),
            self.quantity_column,
            self.group_by,
            *(c.name for c in self.conditions),
        ]
        return {name for name in named if isinstance(name, str) and not name.isdecimal()}
