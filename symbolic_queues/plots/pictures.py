"""Pictures of costs, losses, laws and sample paths. They need the extra `plot`.

Each function draws on new axes, or on the Matplotlib `axes` that it is given, and returns them. With
`file` it also saves the figure, as the name's ending says. Estimated values have hollow markers.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from math import isfinite
from typing import TYPE_CHECKING, Any, TypeVar

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError, LimitError, NoMethodError
from symbolic_queues.inventory import CostTable, Inventory, Policy
from symbolic_queues.measures import Engine, Measure, Number, Parameter, parameters
from symbolic_queues.notation import printing
from symbolic_queues.plots.drawing import (
    ACCENT,
    DIGITS,
    LINE,
    File,
    drawing,
    legend,
    logarithm,
    power_axis,
    rough,
    whole_ticks,
)
from symbolic_queues.progress import track
from symbolic_queues.queues import Queue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")

_POINTS = 40
_MOST_LOTS = 120
_BARS = 40


def _require(model: object, kinds: tuple[type, ...], wanted: str) -> None:
    if not isinstance(model, kinds):
        raise InputError(f"This picture needs {wanted}, not {type(model).__name__}.")


def _spread(first: int, last: int, most: int) -> list[int]:
    """All the numbers from first to last, or `most` of them evenly spaced."""
    return sorted({first + (last - first) * i // (most - 1) for i in range(most)})


def _solved(
    items: Sequence[T], measure: Callable[[T], Measure], engine: Engine, asked: bool
) -> dict[T, Number]:
    """The values to draw. A point that nobody `asked` for is left out if it is beyond the methods or the limits."""
    values, refusals = {}, []
    for item in track(items, "Points", len(items)):
        try:
            values[item] = rough(measure(item), engine)
        except (NoMethodError, LimitError) as error:
            if asked:
                raise
            refusals.append(error)
    if not values:
        raise refusals[0]
    return values


def _left_out(count: int) -> str:
    return f" ({count} more could not be solved)" * bool(count)


def _markers(axes: "Axes", xs: Sequence[float], ys: Sequence[float], numbers: Sequence[Number]) -> None:
    for proved in (True, False):
        points = [
            (x, y) for x, y, n in zip(xs, ys, numbers, strict=True) if (n.status == "certified") == proved
        ]
        if points:
            style: dict[str, Any] = {} if proved else {"markerfacecolor": "white", "label": "estimated"}
            axes.plot(
                *zip(*points, strict=True), "o", color=LINE, markersize=4 if len(xs) <= 60 else 2.5, **style
            )


def plot_loss(
    queue: Queue,
    file: File = None,
    *,
    capacities: Iterable[Parameter] | None = None,
    axes: "Axes | None" = None,
    engine: Engine = "auto",
) -> "Axes":
    """The loss probability against the capacity, by default from 1 up to the queue's own and at least to 10.

    The vertical axis holds decimal logarithms, so losses far below the range of doubles can be drawn.

    >>> queue = Queue(arrivals="exponential(rate=1/10)", service="exponential(rate=1)", capacity=1000)
    >>> round(plot_loss(queue).lines[0].get_ydata()[-1])
    -1000
    """
    _require(queue, (Queue,), "a queue")
    if capacities is not None:
        sizes = sorted(
            {parameters.whole(n, "Each capacity") for n in parameters.listed(capacities, "capacities")}
        )
    elif queue.capacity.is_Integer:
        # Without exponential service, several servers are solved only where nobody waits.
        no_more = queue.servers.is_finite and queue.servers > 1 and queue.service._exponential_rate is None
        sizes = _spread(1, max(queue._size, int(min(10, queue.servers)) if no_more else 10), _POINTS)
    else:
        raise InputError("A picture needs numbers. Give the capacity a value.")
    with drawing(file, axes) as axes:
        found = _solved(
            sizes, lambda n: queue.replace(capacity=n).loss_probability, engine, capacities is not None
        )
        cut, sizes, losses = _left_out(len(sizes) - len(found)), list(found), list(found.values())
        heights = [logarithm(loss) for loss in losses]
        axes.plot(sizes, heights, color=LINE, linewidth=1)
        _markers(axes, sizes, heights, losses)
        if missing := [n for n, y in zip(sizes, heights, strict=True) if not isfinite(y)]:
            zero = all(loss.upper == 0 for loss, y in zip(losses, heights, strict=True) if not isfinite(y))
            label = "loss 0" if zero else "too small to estimate"
            axes.plot(
                missing,
                [0.02] * len(missing),
                "v",
                color=ACCENT,
                transform=axes.get_xaxis_transform(),
                label=label,
            )
        axes.set(xlabel=f"capacity $N${cut}", ylabel="loss probability")
        whole_ticks(axes, "x")
        power_axis(axes, heights)
        legend(axes)
    return axes


def plot_distribution(
    queue: Queue, file: File = None, *, axes: "Axes | None" = None, engine: Engine = "auto"
) -> "Axes":
    """The law of the number present, over time and as arrivals find it. A negligible tail is left off.

    >>> queue = Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=3)
    >>> [float(bar.get_height()) for bar in plot_distribution(queue).containers[0]]
    [0.25, 0.25, 0.25, 0.25]
    """
    _require(queue, (Queue,), "a queue")
    with drawing(file, axes) as axes:
        laws = {
            "share of time": queue.time_distribution.evaluate(DIGITS, engine),
            "share of arrivals": queue.arrival_distribution.evaluate(DIGITS, engine),
        }
        heights = [[float(number) for number in law] for law in laws.values()]
        least = max(map(max, heights)) / 10_000
        seen = [
            n for n, pair in enumerate(zip(*heights, strict=True)) if max(pair) >= least or queue._size <= 20
        ]
        shown = range(seen[0], seen[-1] + 1)
        for (name, law), ys, color, side in zip(
            laws.items(), heights, (LINE, "#e69f00"), (-1, 1), strict=True
        ):
            label = name + " (estimated)" * any(number.status != "certified" for number in law)
            if len(shown) <= _BARS:
                axes.bar(
                    [n + 0.2 * side for n in shown],
                    ys[shown.start : shown.stop],
                    0.4,
                    color=color,
                    label=label,
                )
            else:
                dashes = "-" if side < 0 else "--"
                axes.plot(
                    shown,
                    ys[shown.start : shown.stop],
                    dashes,
                    drawstyle="steps-mid",
                    color=color,
                    label=label,
                )
        cut = f" (the rest of 0 to {queue._size} is too rare to show)" * (len(shown) <= queue._size)
        axes.set(xlabel=f"number present{cut}", ylabel="probability", ylim=(0, None))
        whole_ticks(axes, "x")
        legend(axes)
    return axes


def _curve(store: Inventory, best: Sequence[Policy]) -> list[Policy]:
    """Lot sizes that show the shape of the cost, which jumps wherever K changes."""
    size, step = store.capacity, store._step
    if step is not None:
        count = int(parameters.floor(size / step))
        edges = {count // k + side for k in range(2, 13) for side in (0, 1)}
        chosen = {n for n in (*_spread(1, count, _MOST_LOTS), *edges) if 1 <= n <= count}
        return [
            Policy(store, v)
            for v in sorted({n * step for n in chosen} | {row.lot_size for row in best}, key=float)
        ]
    most = max(5, *(2 * int(row.lots) for row in best))
    limits.check("rows", most, "The number of intervals to draw", weight=1000)
    rows = []
    for k in range(most, 0, -1):
        low, high, parts = size / (k + 1), size / k, max(1, 12 // k)
        parts *= 8 if store._switches(k) else 1  # so that a step in a cost shows as one
        rows += [Policy(store, low, open_end=True)]
        rows += [Policy(store, low + (high - low) * sp.Rational(i, parts)) for i in range(1, parts + 1)]
    return rows


def plot_costs(
    store: Inventory | CostTable, file: File = None, *, axes: "Axes | None" = None, engine: Engine = "auto"
) -> "Axes":
    """The cost against the lot size, with the best marked. A cost table gives just its own rows.

    The line breaks where the number of lots that fit changes, since the cost jumps there.

    >>> store = Inventory(demand="exponential(rate=4/5)", lead_time="exponential(rate=1)", capacity=8,
    ...                   order_cost=1, emergency_cost=10)
    >>> plot_costs(store).get_legend_handles_labels()[1]
    ['best lot size: 4']
    """
    _require(store, (Inventory, CostTable), "a store or a cost table")
    with drawing(file, axes) as axes:
        table = store if isinstance(store, CostTable) else store.cost_table("rivals", engine)
        best = [row for row in table.rows if table.is_best(row)]
        rows = table.rows if isinstance(store, CostTable) else _curve(store, best)
        costs = _solved([*rows, *best], lambda row: row.cost, engine, isinstance(store, CostTable))
        cut, rows = _left_out(len(set(rows) - set(costs))), [row for row in rows if row in costs]
        heights = {row: float(cost) for row, cost in costs.items()}
        if not all(map(isfinite, heights.values())):
            raise InputError("These costs are too large to draw. Use a larger unit of money.")
        continuous = table.store._step is None
        for _, group in groupby(rows, key=lambda row: row.lots):
            run = list(group)
            axes.plot(
                [float(row.lot_size) for row in run], [heights[row] for row in run], color=LINE, linewidth=1.2
            )
        dots = [
            row
            for row in rows
            if not continuous
            or isinstance(store, CostTable)
            or row.lot_size * row.lots == table.store.capacity
        ]
        _markers(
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
        axes.set(
            **({"yscale": "log"} if 0 < 25 * low < high else {"ylim": (0, None)} if 2 * low < high else {})
        )
        if not table.store._is_fluid:
            whole_ticks(axes, "x")
        legend(axes)
    return axes


def plot_path(
    model: Queue | Policy | Inventory,
    file: File = None,
    *,
    length: int | None = None,
    seed: int = 0,
    axes: "Axes | None" = None,
) -> "Axes":
    """A simulated path of a queue over `length` arrivals (40), or of the stock over `length` orders (12).

    Balks and emergency orders are marked. A store is run at its best lot size.

    >>> queue = Queue(arrivals="deterministic(value=1)", service="deterministic(value=9)", capacity=2)
    >>> int(plot_path(queue, length=5).lines[0].get_ydata().max())
    2
    """
    from symbolic_queues.simulation.paths import queue_path, stock_path

    _require(model, (Queue, Policy, Inventory), "a queue, a store or a policy")
    count = None if length is None else parameters.whole(length, "length", 1)
    with drawing(file, axes) as axes:
        if isinstance(model, Inventory):
            model = model.at(model.best_lot_sizes()[0])
        if isinstance(model, Queue):
            path, top = queue_path(model, arrivals=count or 40, seed=seed), model.capacity
            level, event = "number present", "balk"
        else:
            path, top = stock_path(model, orders=count or 12, seed=seed), model.store.capacity
            level, event = f"stock, with lots of {float(model.lot_size):.7g}", "emergency order"
        style = "steps-post" if path.steps else "default"
        axes.plot(path.times, path.levels, drawstyle=style, color=LINE, linewidth=1.1, label="simulated path")
        if float(top) <= 3 * max(path.levels.max(), 1):
            axes.axhline(float(top), color="0.5", linestyle=":", linewidth=1, label="capacity")
        if len(path.marks):
            height = float(top) if isinstance(model, Queue) else 0
            if not isinstance(model, Queue):
                axes.vlines(path.marks, 0, path.levels.max(), ACCENT, "--", linewidth=0.5, zorder=1)
            axes.plot(
                path.marks,
                [height] * len(path.marks),
                "x",
                color=ACCENT,
                clip_on=False,
                zorder=3,
                label=event,
            )
        axes.set(xlabel="time", ylabel=level, xlim=(0, None))
        axes.update_datalim([(0, 0)])
        axes.autoscale_view(scalex=False)
        if isinstance(model, Queue) or not model.store._is_fluid:
            whole_ticks(axes, "y")
        legend(axes)
    return axes
