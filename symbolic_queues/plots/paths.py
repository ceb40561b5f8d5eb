"""Pictures of sample paths."""

from typing import TYPE_CHECKING

from symbolic_queues.inventory import Inventory, Policy
from symbolic_queues.measures import parameters, view
from symbolic_queues.plots.drawing import (
    ACCENT,
    LINE,
    File,
    drawing,
    legend,
    require,
    whole_ticks,
)
from symbolic_queues.queues import Queue

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    from symbolic_queues.simulation.sampling import require_numbers

    require(model, (Queue, Policy, Inventory), "a queue, a store or a policy")
    count = None if length is None else parameters.whole(length, "length", 1)
    with drawing(file, axes) as axes:
        if isinstance(model, Inventory):
            model = model.at(model.best_lot_sizes()[0])
        require_numbers(view(model))
        if isinstance(model, Queue):
            path, top = queue_path(view(model), arrivals=count or 40, seed=seed), model.capacity
            level, event = "number present", "balk"
        else:
            path, top = stock_path(view(model), orders=count or 12, seed=seed), model.store.capacity
            level, event = f"stock, with lots of {float(model.lot_size):.7g}", "emergency order"
        style = "steps-post" if path.steps else "default"
        axes.plot(path.times, path.levels, drawstyle=style, color=LINE, linewidth=1.1, label="simulated path")
        if float(top) <= 3 * max(path.levels.max(), 1):
            axes.axhline(float(top), color="0.5", linestyle=":", linewidth=1, label="capacity")
        if len(path.marks):
            heights = path.levels[path.times.searchsorted(path.marks, "right") - 1] * isinstance(model, Queue)
            if not isinstance(model, Queue):
                axes.vlines(path.marks, 0, path.levels.max(), ACCENT, "--", linewidth=0.5, zorder=1)
            axes.plot(
                path.marks,
                heights,
                "x",
                color=ACCENT,
                clip_on=False,
                zorder=3,
                label=event,
            )
        axes.set(xlabel="time", ylabel=level, xlim=(0, None))
        axes.update_datalim([(0, 0)])
        axes.autoscale_view(scalex=False)
        if isinstance(model, Queue) or not view(model.store).is_fluid:
            whole_ticks(axes, "y")
        legend(axes)
    return axes
