"""The smallest capacity and the fewest servers that meet a target."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from symbolic_queues.errors import InputError, LimitError, ModelWarning, NoMethodError
from symbolic_queues.measures import Engine, Parameter, parameters, view
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.notation import printing
from symbolic_queues.queues.long_run import load, loss_probability
from symbolic_queues.queues.view import QueueView


def smallest_capacity(queue: QueueView, loss_target: Parameter, engine: Engine = "auto") -> int:
    """The least capacity whose loss probability is at most `loss_target`.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=1/2)", service="exponential(rate=1)", capacity=1)
    >>> queue.smallest_capacity("1/1023")
    9
    """
    target = _target(loss_target)
    if queue.servers.is_finite:
        offered = view(load(queue)).value
        spare = sign_of(lambda system: 1 - offered(system) * (1 - system.number(target)), engine)[0]
        # Only a server that never idles reaches the least loss, and it does so with two places.
        if spare in (0, -1) and not (spare == 0 and _meets(queue.replace(capacity=2), target, engine)):
            floor = (1 - 1 / load(queue)).evaluate(6, engine)
            raise InputError(
                f"No capacity meets this target: the servers are overloaded, and the loss stays above {floor}. "
                "Add servers or raise the target."
            )
    return _first(lambda n: _meets(queue.replace(capacity=n), target, engine), 0, "a capacity of")


def fewest_servers(
    queue: QueueView, loss_target: Parameter, waiting_places: int | None = None, engine: Engine = "auto"
) -> int:
    """The fewest servers whose loss probability is at most `loss_target`.

    The capacity stays as it is, unless `waiting_places` is given: then it is the servers plus that.

    >>> from symbolic_queues import Queue
    >>> Queue(arrivals="exponential(rate=10)", service="exponential(rate=1)", capacity=1).fewest_servers(0.01, 0)
    18
    """
    target = _target(loss_target)
    places = None if waiting_places is None else parameters.whole(waiting_places, "waiting_places")

    def meets(servers: int) -> bool:
        trial = queue.replace(
            servers=servers, capacity=queue.capacity if places is None else servers + places
        )
        # Servers that never idle lose 1 − 1/load, so too few of them need no solver.
        spare = sign_of(view(1 - load(trial) * (1 - target)).value, engine)
        return spare != (-1, True) and _meets(trial, target, engine)

    most = None
    with suppress(NoMethodError, LimitError):  # fewer servers may still have a method
        if places is None:
            unlimited = queue.replace(servers=sp.oo)
            if not _meets(unlimited, target, engine):
                raise InputError(
                    f"No number of servers meets this target at capacity {queue.capacity}: with a server for every "
                    f"place the loss is {loss_probability(unlimited).evaluate(6, engine)}. Raise the capacity."
                )
            most = max(1, queue.size)
    return _first(meets, 1, "a number of servers of", most)


# Below a limit each trial is slow, so the search gives up after misses that add up to this size.
_PATIENCE = 10**6


def _target(loss_target: Parameter) -> sp.Expr:
    target = parameters.positive(loss_target, "The loss target")
    if parameters.sign(target - 1) == 1:
        raise InputError(f"The loss target is a probability, so it cannot be {printing.brief(target)}.")
    return target


def _meets(queue: QueueView, target: sp.Expr, engine: Engine) -> bool:
    side, proved = sign_of(view(loss_probability(queue) - target).value, engine)
    if side is None or not (proved or engine == "mpmath"):
        state = (
            "is too near the target to tell, and counts as a miss" if side is None else "is only estimated"
        )
        warnings.warn(
            f"The answer is not proved: the loss at capacity {queue.capacity} {state}.", ModelWarning, 2
        )
    return side in (0, -1)


def _first(meets: Callable[[int], bool], least: int, what: str, most: int | None = None) -> int:
    """The first number that meets a test which, once met, stays met. `most` is known to meet it.

    Where a number is beyond the methods or the limits, the search goes on below it.
    """
    failed, top, refusal, spent = least - 1, most, None, 0
    while top != failed + 1 and spent < _PATIENCE:
        trial = max(least, 2 * failed + 1)
        trial = trial if top is None or trial < top else (failed + top) // 2
        try:
            if meets(trial):
                top, refusal = trial, None
            else:
                failed, spent = trial, spent + trial * isinstance(refusal, LimitError)
        except (NoMethodError, LimitError) as error:
            top, refusal = trial, error
    if refusal is not None:
        missed = f"The target is missed up to {what} {failed:,}, and {top:,} cannot be solved. " * (
            failed >= least
        )
        raise type(refusal)(f"{missed}{refusal}") from None
    return failed + 1
