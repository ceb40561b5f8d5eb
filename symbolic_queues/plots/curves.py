"""A queue's measures against time, and against the number of servers."""

from collections.abc import Callable, Iterable, Sequence
from math import isfinite, sqrt
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import Engine, Measure, Parameter, parameters, view
from symbolic_queues.plots.drawing import (
    ACCENT,
    LINE,
    File,
    drawing,
    drawn,
    legend,
    require,
    rough,
    spread,
    unproved,
    whole_ticks,
)
from symbolic_queues.queues import Queue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 30
_STYLES = ((LINE, "-"), ("#e69f00", "--"), (ACCENT, "-."), ("#009e73", ":"))


def plot_wait(
    queue: Queue,
    file: File = None,
    *,
    until: Parameter = None,
    axes: "Axes | None" = None,
    engine: Engine = "auto",
) -> "Axes":
    """The service level against the time allowed, and where some are never served, the law of the wait too.

    By default it is drawn `until` nearly every wait has ended.

    >>> queue = Queue.kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> round(float(plot_wait(queue, until=3).lines[0].get_ydata()[0]), 3)
    0.5
    """
    require(queue, (Queue,), "a queue")
    with drawing(file, axes) as axes:
        if until is None:
            wait, share = (rough(m, engine) for m in (queue.mean_waiting_time, queue.waiting_probability))
            long = isfinite(wait) and wait > 0 and share > 0
            until = f"{4 * (wait / share if long else rough(queue.service.mean, engine)):.2g}"
        curves: dict[str, Callable[[Any], Measure]] = {
            "service level: of all who arrive": queue.service_level
        }
        if queue.joining or queue.patience or queue.capacity is not sp.oo:
            curves["wait ended: of those who join"] = queue.waiting_time_cdf
        _curves(axes, _times(until, _POINTS), curves, engine)
        axes.set(xlabel="time $t$", ylabel="share within $t$", xlim=(0, None), ylim=(0, 1.02))
    return axes


def plot_transient(
    queue: Queue,
    file: File = None,
    *,
    until: Parameter = None,
    axes: "Axes | None" = None,
    engine: Engine = "auto",
) -> "Axes":
    """The mean number present against time, from an empty system, and its long-run value.

    By default it is drawn `until` about twice the time by which four fifths of that are reached.

    >>> queue = Queue.kendall("M/M/1/1", arrival_rate=1, service_rate=1)
    >>> round(float(plot_transient(queue, until=1).lines[0].get_ydata()[-1]), 3)
    0.432
    """
    require(queue, (Queue,), "a queue")
    with drawing(file, axes) as axes:
        limit = rough(queue.mean_number_in_system, engine)
        if until is None:
            unit = rough(queue.service.mean, engine)
            tries = [f"{unit * 2**k:.2g}" for k in range(-2, 8 if isfinite(limit) else 4)]
            reached = (t for t in tries if rough(queue.mean_number_at(t), engine) >= 0.8 * limit)
            until = 2 * sp.Rational(next(reached, tries[-1]))
        _curves(axes, _times(until, _POINTS // 2), {"from an empty system": queue.mean_number_at}, engine)
        if isfinite(limit):
            axes.axhline(limit, color="0.5", linestyle=":", linewidth=1, label="long run")
        axes.set(xlabel="time $t$", ylabel="mean number present", xlim=(0, None), ylim=(0, None))
        legend(axes)
    return axes


def plot_servers(
    queue: Queue,
    file: File = None,
    *,
    servers: Iterable[Parameter] | None = None,
    within: Parameter = None,
    axes: "Axes | None" = None,
    engine: Engine = "auto",
) -> "Axes":
    """The shares who wait, are lost and give up, and the utilization, against the number of servers.

    With `within`, the service level at that time is drawn in place of the share who wait. The queue's own
    servers are ignored. A capacity such as c + 5 follows the number c of servers.

    >>> queue = Queue.kendall("M/M/c/c", arrival_rate=1, service_rate=1)
    >>> [round(float(y), 3) for y in plot_servers(queue, servers=[1, 2]).lines[0].get_ydata()]
    [0.5, 0.2]
    """
    require(queue, (Queue,), "a queue")
    places = queue.capacity - queue.servers if view(queue).symbolic_servers else sp.oo

    def staffed(count: int) -> Queue:
        return queue.replace(servers=count, capacity=count + places if places.is_Integer else queue.capacity)

    with drawing(file, axes) as axes:
        if servers is None:
            each = (
                queue.service.mean / queue.arrivals.mean * (queue.batch_size.mean if queue.batch_size else 1)
            )
            work = rough(each * queue.population / (1 + each) if queue.population else each, engine)
            counts = spread(max(1, int(work - 2 * sqrt(work))), int(work + 3 * sqrt(work)) + 3, _POINTS)
        else:
            counts = sorted(
                {
                    parameters.whole(c, "Each number of servers", 1)
                    for c in parameters.listed(servers, "servers")
                }
            )
        curves: dict[str, Callable[[int], Measure]] = {}
        if within is not None:
            t = parameters.nonnegative(within, "within")
            label = f"served within {rough(Measure.of(t), engine):.4g}"
            curves[label] = lambda c: staffed(c).service_level(t)
        elif places != 0:
            curves["wait"] = lambda c: staffed(c).waiting_probability
        if queue.joining or queue.capacity is not sp.oo:
            curves["are lost"] = lambda c: staffed(c).loss_probability
        if queue.patience:
            curves["give up"] = lambda c: staffed(c).abandonment_probability
        _curves(axes, counts, curves | {"utilization": lambda c: staffed(c).utilization}, engine, marker=".")
        axes.set(xlabel="servers $c$", ylabel="share", ylim=(0, 1.02))
        whole_ticks(axes, "x")
    return axes


def _times(until: Parameter, steps: int) -> list[sp.Expr]:
    """Closer together early, where curves bend and values are cheap."""
    end = parameters.positive(until, "until")
    if end.free_symbols:
        raise InputError("A picture needs numbers. Give until a value.")
    return [end * sp.Rational(i, steps) ** 2 for i in range(steps + 1)]


def _curves(
    axes: "Axes", xs: Sequence[Any], curves: dict[str, Callable[[Any], Measure]], engine: Engine, **style: Any
) -> None:
    for (name, measure), (color, dashes) in zip(curves.items(), _STYLES, strict=False):
        found = drawn(xs, measure, engine, True)
        label = name + unproved(found.values())
        axes.plot([*map(float, xs)], [*map(float, found.values())], dashes, color=color, label=label, **style)
    legend(axes)
