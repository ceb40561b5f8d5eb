"""Lot sizes side by side, with the best marked."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_queues.inventory.policy import Policy
from symbolic_queues.measures import Measure, view
from symbolic_queues.measures.declarations import usual
from symbolic_queues.measures.tables import Table, Tabular
from symbolic_queues.notation import printing
from symbolic_queues.pickling import reduced

if TYPE_CHECKING:
    from symbolic_queues.inventory.inventory import Inventory

OPEN_END_NOTE = "A row marked as an open end is an infimum: the limit as the lot size falls to that value."
_SHOWN_ROWS = 60


def readable_lot(lot_size: int | sp.Expr) -> str:
    """A lot size that a numerical search found is a decimal, and reads best as one."""
    size = sp.S(lot_size)
    if size.is_Rational and size.q >= 100 and pow(10, size.q.bit_length(), size.q) == 0:
        digits, mark, power = str(Measure.of(size).evaluate(40)).partition("e")
        if len(digits.rstrip("0")) < 30:
            return digits.rstrip("0").rstrip(".") + mark + power
    return printing.text(size)


@dataclass(frozen=True)
class CostTable(Tabular):
    """Lot sizes in rising order, as `Inventory.cost_table` gives them.

    `rows` are policies, and `best` the winning lot sizes, which is empty where symbols remain or the
    lot sizes were listed. `proved` says whether the choice is proved, and `notes` why not.

    >>> from symbolic_queues import Inventory
    >>> store = Inventory(demand="exponential(rate=1)", lead_time="exponential(rate=1)", capacity=3,
    ...                   order_cost=1, emergency_cost=10)
    >>> print(store.cost_table())
    lot size  cost     relative cost  emergency fraction  best
    1         4.33333  4.33333        0.333333
    2         5.50000  5.50000        1.00000
    3         3.66667  3.66667        1.00000             yes
    """

    store: "Inventory"
    rows: tuple[Policy, ...]
    best: tuple[int | sp.Expr, ...] = ()
    proved: bool = False
    notes: tuple[str, ...] = ()
    _open_ends: tuple[sp.Expr, ...] = ()
    """Those of `best` that win only as a limit from above."""

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(type(self), *(getattr(self, field.name) for field in fields(self)))

    @property
    def headings(self) -> tuple[str, ...]:
        """What names a row. Where the capacity is chosen, each has its own."""
        return ("lot_size", "capacity", "reorder_point")[: 3 if self.store.capacity is None else 1]

    @property
    def columns(self) -> tuple[str, ...]:
        """The measures that every row has."""
        left_out = {
            "relative_cost": any(view(row).prices["order_cost"] == 0 for row in self.rows),
            "mean_stock": self.store.holding_cost == 0,
        }
        return tuple(name for name in usual(Policy) if not left_out.get(name))

    def is_best(self, row: Policy) -> bool:
        return row.lot_size in self.best and row.open_end == (row.lot_size in self._open_ends)

    def _table(self, whole: bool = True) -> Table:
        """Each flag has a column only where it says something."""
        rows, columns = self.rows if whole else self._shown, self.columns
        flags = {"open_end": [row.open_end for row in rows], "best": [*map(self.is_best, rows)]}
        flags = {name: column for name, column in flags.items() if any(column)}
        cells = (
            [*(getattr(row, name) for name in (*self.headings, *columns)), *marks]
            for row, *marks in zip(rows, *flags.values(), strict=True)
        )
        cut = [f"These are {len(rows)} of {len(self.rows):,} rows. to_frame() has them all."]
        return Table((*self.headings, *columns, *flags), cells, (*self.notes, *cut * (rows != self.rows)))

    @property
    def _shown(self) -> tuple[Policy, ...]:
        """Of a long table, the rows around the best."""
        best = next((i for i, row in enumerate(self.rows) if self.is_best(row)), 0)
        first = max(0, min(best - _SHOWN_ROWS // 2, len(self.rows) - _SHOWN_ROWS))
        return self.rows[first : first + _SHOWN_ROWS]

    def _shown_table(self) -> Table:
        return self._table(whole=False)

    def _repr_latex_(self) -> str:
        def cell(measure: Measure) -> str:
            if self.store.free_symbols:
                return measure.latex()
            number = measure.evaluate(6)
            return (r"\approx " if number.status != "certified" else "") + printing.number_latex(str(number))

        lines = [
            " & ".join(rf"\text{{{name.replace('_', ' ')}}}" for name in (*self.headings, *self.columns))
        ]
        for row in self._shown:
            lot = printing.latex(row.lot_size) + "^{+}" * row.open_end + r"\,{}^{\ast}" * self.is_best(row)
            more = (printing.latex(getattr(row, name)) for name in self.headings[1:])
            lines.append(" & ".join([lot, *more, *(cell(getattr(row, name)) for name in self.columns)]))
        lines[1] = r"\hline " + lines[1]
        body = r" \\ ".join(lines + [r"\vdots"] * (len(self.rows) > _SHOWN_ROWS))
        return (
            rf"$\begin{{array}}{{{'r' * len(self.headings)}{'l' * len(self.columns)}}} {body} \end{{array}}$"
        )
