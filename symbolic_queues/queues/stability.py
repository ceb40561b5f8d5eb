"""Whether a queue in unlimited room settles down, or grows without end."""

from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.measures import Measure, view
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues.far_rates import below_one, rates_of
from symbolic_queues.queues.view import QueueView


def _load(queue: QueueView) -> Measure:
    return Measure.of(queue.public.load)


def _clockwork(queue: QueueView) -> bool:
    """With nothing left to chance, even a load of 1 leaves no backlog."""
    laws = (queue.arrivals, queue.service, queue.batch_size)
    return all(law is None or law.constant is not None for law in laws)


@lru_cache(maxsize=32)
def settles(queue: QueueView) -> Any:
    """True, False, or the condition on its symbols. It is True also where no solver would take the queue."""
    if not queue.unlimited:
        return True
    if queue.joining or queue.speed:
        return not queue.memoryless or queue.symbolic_servers or rates_of(queue).settles
    if queue.servers is sp.oo or queue.patience:
        return True
    try:
        side, proved = sign_of(view(1 - _load(queue)).value)
    except FreeSymbolError:
        side, proved = None, False
    if side is None or not proved:
        return below_one(_load(queue).exact(), sp.Le if _clockwork(queue) else sp.Lt)
    return side > 0 or (side == 0 and _clockwork(queue))


def why_growing(queue: QueueView) -> str:
    """A sentence on why the queue grows without end, or on when it does. It is empty if the queue settles.

    >>> from symbolic_queues import Queue
    >>> print(why_growing(view(Queue(arrivals="exponential(rate=a)", service="exponential(rate=b)", servers=2))))
    The queue settles only if a < 2*b. Otherwise it grows without end, and its means are infinite.
    """
    try:
        verdict = settles(queue)
    except NoMethodError:
        return ""
    if verdict is True:
        return ""
    if verdict is not False:
        return f"The queue settles only if {verdict}. Otherwise it grows without end, and its means are infinite."
    if queue.joining or queue.speed:
        ratio = rates_of(queue).ratio
        cause = (
            "service stops when many are present"
            if ratio.has(sp.zoo)
            else f"for a large number n present, the rate of joining is {brief(ratio)} times that of leaving"
        )
    else:
        short = view(_load(queue)).short_formulas(50)
        shown = short[0] if short and (short[0].free_symbols or len(str(short[0])) < 12) else None
        if shown is None:
            shown = _load(queue).evaluate(6)
        cause = f"the load on each server is {shown}, and it must be below 1"
    return (
        f"The queue grows without end, so its means are infinite: {cause}. "
        "More servers, a capacity or a patience would let it settle."
    )
