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
    rough,
    spread,
    unproved,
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
    elif queue.servers.free_symbols:
        raise InputError("A picture needs numbers. Give the servers a value.")
    else:
        servers = int(queue.servers) if queue.servers.is_finite else 1
        own = view(queue).size if view(queue).most.is_Integer else 2 * servers + 18
        # Without phases of service, several servers are solved only where nobody waits.
        no_more = servers > 1 and view(queue).phases is None
        sizes = spread(1, max(own, min(10, servers) if no_more else 10), _POINTS)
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
        arrays = {"share of time": queue.time_distribution, "share of arrivals": queue.arrival_distribution}
        last = queue.time_distribution.shape[0] - 1
        counts = list(range(last + 1)) if isinstance(last, int) else _likely(queue, engine)
        if isinstance(last, int) and not engine.startswith("simulation"):
            laws = [array.evaluate(DIGITS, engine) for array in arrays.values()]
        else:
            laws = [
                tuple(drawn(counts, array.__getitem__, engine, True).values()) for array in arrays.values()
            ]
        heights = [[float(number) for number in law] for law in laws]
        least = 0 if len(counts) == last + 1 <= 21 else max(map(max, heights)) / 10_000
        seen = [i for i, pair in enumerate(zip(*heights, strict=True)) if max(pair) >= least]
        part = slice(seen[0], seen[-1] + 1)
        for name, law, ys, color, side in zip(arrays, laws, heights, (LINE, "#e69f00"), (-1, 1), strict=True):
            label = name + unproved(law)
            if counts[seen[-1]] - counts[seen[0]] < _BARS:
                axes.bar([n + 0.2 * side for n in counts[part]], ys[part], 0.4, color=color, label=label)
            else:
                dashes = "-" if side < 0 else "--"
                axes.plot(counts[part], ys[part], dashes, drawstyle="steps-mid", color=color, label=label)
        rest = f"the rest of 0 to {last}" if isinstance(last, int) else "the rest"
        cut = f" ({rest} is too rare to show)" * bool(len(counts[part]) <= last)
        axes.set(xlabel=f"number present{cut}", ylabel="probability", ylim=(0, None))
        whole_ticks(axes, "x")
        legend(axes)
    return axes


def _likely(queue: Queue, engine: Engine) -> list[int]:
    """In unlimited room: numbers around the mean, out to where they are rare."""
    mean = rough(queue.mean_number_in_system, engine)
    if not isfinite(mean):
        raise InputError("The mean number present is infinite, so there is no law to draw. Draw a path.")

    def share(n: int) -> float:
        return rough(queue.time_distribution[n], engine)

    middle, reach = round(mean), 8
    while share(middle + reach) > share(middle) / 1000:
        reach += reach // 2
    return spread(max(0, middle - reach), middle + reach, 3 * _BARS)
