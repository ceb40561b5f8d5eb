"""One waiting customer, followed until service starts or patience ends."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from symbolic_queues.chains.servers import Moves
from symbolic_queues.chains.values import Value
from symbolic_queues.queues.solvers.whole_chain.states import State, States

Tagged: TypeAlias = Any
"""The number who wait ahead with the queue's state, or else one of these two ends."""
SERVED, GAVE_UP = "served", "gave up"


def _seen(states: States, ahead: int, state: State) -> Tagged:
    """Those behind matter only through the speed."""
    if ahead < 0:
        return SERVED
    return ahead, state if states.queue.speed else (states.queue.working + ahead + 1, 0, state[2])


def joining(states: States, state: State) -> Iterator[tuple[Tagged, Value]]:
    """Those who join in a state and must wait, at the rates or chances of `States.arrivals`."""
    c = states.queue.working
    for target, rate in states.arrivals(state):
        for ahead in range(max(0, state[0] - c), target[0] - c):
            yield _seen(states, ahead, target), rate


def moves(states: States, tagged: Tagged, patient: bool = False) -> Moves:
    """A `patient` customer never gives up, though the others may."""
    if isinstance(tagged, str):
        return []
    ahead, state = tagged
    n, c = state[0], states.queue.working
    found = [(_seen(states, ahead - n + target[0], target), x) for target, x in states.inside(state)]
    if states.queue.speed:
        found += [((ahead, target), x) for target, x in states.outside(state)]
    if states.queue.patience:
        fewer = (n - 1, *state[1:])
        for left, count in ((ahead - 1, ahead), (ahead, n - c - ahead - 1)):
            found += [(_seen(states, left, fewer), states.giving_up(count))] * (count > 0)
        found += [(GAVE_UP, states.giving_up(1))] * (not patient)
    return found
