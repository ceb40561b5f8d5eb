"""The picture of a store's costs."""

from collections.abc import Sequence
from itertools import groupby
from math import isfinite
from typing import TYPE_CHECKING

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import CostTable, Inventory, Policy
from symbolic_queues.measures import Engine, parameters, view
from symbolic_queues.notation import printing
from symbolic_queues.plots.drawing import (
    ACCENT,
    LINE,
    File,
    drawing,
    drawn,
    left_out,
    legend,
    markers,
    require,
    spread,
    whole_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_LOTS, _AROUND_BEST = 120, 24


def _curve(store: Inventory, best: Sequence[Policy]) -> list[Policy]:
    """Lot sizes that show the shape of the cost, which jumps wherever K changes."""
    size, step = store.capacity, view(store).step
    if size is None:  # The best number of lots is kept, from half of the best lot size to twice that.
        lot, lots = best[0].lot_size, best[0].lots
        step = step or lot / _AROUND_BEST
        middle = int(lot / step)
        counts = {*spread(max(1, middle // 2), 2 * middle, _AROUND_BEST), middle}
        return [Policy(store.replace(capacity=lots * n * step), n * step) for n in sorted(counts)]
    if step is not None:
        count = int(parameters.floor(size / step))
        edges = {count // k + side for k in range(2, 13) for side in (0, 1)}
        chosen = {n for n in (*spread(1, count, _MOST_LOTS), *edges) if 1 <= n <= count}
        return [
            Policy(store, v)
            for v in sorted({n * step for n in chosen} | {row.lot_size for row in best}, key=float)
        ]
    most = max(5, *(2 * int(row.lots) for row in best))
    limits.check("rows", most, "The number of intervals to draw", weight=1000)
    rows = []
    for k in range(most, 0, -1):
        low, high, parts = size / (k + 1), size / k, max(1, 12 // k)
        parts *= 8 if view(store).switches(k) else 1  # so that a step in a cost shows as one
        rows += [Policy(store, low, open_end=True)]
        rows += [Policy(store, low + (high - low) * sp.Rational(i, parts)) for i in range(1, parts + 1)]
    return rows


def plot_costs(
    store: Inventory | CostTable, file: File = None, *, axes: "Axes | None" = None, engine: Engine = "auto"
) -> "Axes":
    """The cost against the lot size, with the best marked. A cost table gives just its own rows.

    The line breaks where the number of lots that fit changes, since the cost jumps there. Where the
    capacity is chosen too, it follows the lot size, with room for the best number of lots.

    >>> store = Inventory(demand="exponential(rate=4/5)", lead_time="exponential(rate=1)", capacity=8,
    ...                   order_cost=1, emergency_cost=10)
    >>> plot_costs(store).get_legend_handles_labels()[1]
    ['best lot size: 4']
    """
    require(store, (Inventory, CostTable), "a store or a cost table")
    with drawing(file, axes) as axes:
        table = store if isinstance(store, CostTable) else store.cost_table("rivals", engine)
        best = [row for row in table.rows if table.is_best(row)]
        rows = table.rows if isinstance(store, CostTable) else _curve(store, best)
        costs = drawn([*rows, *best], lambda row: row.cost, engine, isinstance(store, CostTable))
        cut, rows = left_out(len(set(rows) - set(costs))), [row for row in rows if row in costs]
        if isinstance(store, Inventory) and store.capacity is None:
            cut = f", with room for {best[0].lots} lots{cut}"
        heights = {row: float(cost) for row, cost in costs.items()}
        if not all(map(isfinite, heights.values())):
            raise InputError("These costs are too large to draw. Use a larger unit of money.")
        continuous = view(table.store).step is None
        for _, group in groupby(rows, key=lambda row: row.lots):
            run = list(group)
            axes.plot(
                [float(row.lot_size) for row in run], [heights[row] for row in run], color=LINE, linewidth=1.2
            )
        every_row = not continuous or isinstance(store, CostTable)
        dots = [row for row in rows if every_row or row.lot_size * row.lots == row.capacity]
        markers(
            axes,
            [float(row.lot_size) for row in dots],
            [heights[row] for row in dots],
            [costs[row] for row in dots],
        )
        if best:
            sizes = ", ".join(f"{'just above ' * row.open_end}{float(row.lot_size):.7g}" for row in best)
            label = f"best lot size{'s' * (len(best) > 1)}: {printing.brief(sizes, 30)}"
            label += " (not proved)" * (not table.proved)
            points = [float(row.lot_size) for row in best], [heights[row] for row in best]
            axes.plot(*points, "*", color=ACCENT, markersize=12, label=label)
        low, high = min(heights.values()), max(heights.values())
        axes.set(xlabel=f"lot size $v${cut}", ylabel="cost per unit of time")
        if 0 < 25 * low < high:
            axes.set_yscale("log")
        elif 2 * low < high:
            axes.set_ylim(bottom=0)
        if not view(table.store).is_fluid:
            whole_ticks(axes, "x")
        legend(axes)
        if best and (key := axes.get_legend()):  # a second star would read as a data point
            key.legend_handles[-1].set_visible(False)  # type: ignore[union-attr]
            key.get_texts()[-1].set_color(ACCENT)
    return axes
