"""Pictures of a queue: its loss against the capacity, and the law of the number present."""

from collections.abc import Iterable
from math import isfinite
from typing import TYPE_CHECKING

from symbolic_queues.errors import InputError
from symbolic_queues.measures import Engine, Parameter, parameters, view
from symbolic_queues.plots.drawing import (
    ACCENT,
    DIGITS,
    LINE,
    File,
    drawing,
    drawn,
    left_out,
    legend,
    logarithm,
    markers,
    power_axis,
    require,
    spread,
    whole_ticks,
)
from symbolic_queues.queues import Queue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 40

_BARS = 40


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
    require(queue, (Queue,), "a queue")
    if capacities is not None:
        sizes = sorted(
            {parameters.whole(n, "Each capacity") for n in parameters.listed(capacities, "capacities")}
        )
    elif queue.capacity.is_Integer:
        # Without exponential service, several servers are solved only where nobody waits.
        no_more = (
            queue.servers.is_finite and queue.servers > 1 and view(queue.service).exponential_rate is None
        )
        sizes = spread(1, max(view(queue).size, int(min(10, queue.servers)) if no_more else 10), _POINTS)
    else:
        raise InputError("A picture needs numbers. Give the capacity a value.")
    with drawing(file, axes) as axes:
        found = drawn(
            sizes, lambda n: queue.replace(capacity=n).loss_probability, engine, capacities is not None
        )
        cut, sizes, losses = left_out(len(sizes) - len(found)), list(found), list(found.values())
        heights = [logarithm(loss) for loss in losses]
        axes.plot(sizes, heights, color=LINE, linewidth=1)
        markers(axes, sizes, heights, losses)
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
    require(queue, (Queue,), "a queue")
    with drawing(file, axes) as axes:
        laws = {
            "share of time": queue.time_distribution.evaluate(DIGITS, engine),
            "share of arrivals": queue.arrival_distribution.evaluate(DIGITS, engine),
        }
        heights = [[float(number) for number in law] for law in laws.values()]
        least = max(map(max, heights)) / 10_000
        seen = [
            n
            for n, pair in enumerate(zip(*heights, strict=True))
            if max(pair) >= least or view(queue).size <= 20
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
        cut = f" (the rest of 0 to {view(queue).size} is too rare to show)" * (len(shown) <= view(queue).size)
        axes.set(xlabel=f"number present{cut}", ylabel="probability", ylim=(0, None))
        whole_ticks(axes, "x")
        legend(axes)
    return axes
