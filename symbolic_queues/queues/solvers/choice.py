"""Which solver takes which queue."""

from typing import Any, TypeVar

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues.solvers.base import NoRoom, SteadyState
from symbolic_queues.queues.solvers.birth_and_death import BirthAndDeath
from symbolic_queues.queues.solvers.constant_service import ConstantService
from symbolic_queues.queues.solvers.erlang_arrivals import ErlangOneServer
from symbolic_queues.queues.solvers.exponential_service import (
    ExponentialService,
    OneExponentialServer,
    SeveralExponentialServers,
)
from symbolic_queues.queues.solvers.poisson_arrivals import PoissonOneServer
from symbolic_queues.queues.solvers.symbolic_capacity import SummedBirthAndDeath, SummedPalmTakacs
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System

S = TypeVar("S", bound=SteadyState[Any])

SOLVERS: list[type[SteadyState[Any]]] = [
    NoRoom,
    OneExponentialServer,
    PoissonOneServer,
    BirthAndDeath,
    SeveralExponentialServers,
    SummedBirthAndDeath,
    SummedPalmTakacs,
    ErlangOneServer,
    ConstantService,
]
"""The first that takes a queue solves it."""


def method_for(queue: QueueView, exact: bool = False) -> type[SteadyState[Any]]:
    for solver in SOLVERS:
        if all(need.holds(queue) for need in solver.takes) and not solver.defers(queue, exact):
            if not (exact or queue.capacity.is_Integer):
                raise FreeSymbolError(*sorted(symbol.name for symbol in queue.capacity.free_symbols))
            return solver
    raise NoMethodError(_refusal(queue))


def _refusal(queue: QueueView) -> str:
    """It names the solvers that miss the queue by the fewest needs."""
    unmet = [[need.words for need in solver.takes if not need.holds(queue)] for solver in SOLVERS[1:]]
    nearest = dict.fromkeys(" and ".join(words) for words in unmet if len(words) == min(map(len, unmet)))
    servers = (
        "one server"
        if queue.servers == 1
        else f"{'unlimited' if queue.servers is sp.oo else queue.servers} servers"
    )
    return (
        f"There is no method for {queue.arrivals.name} gaps with {queue.service.name} service, {servers} and "
        f"capacity {brief(queue.capacity)}. The nearest that work have {'; or '.join(nearest)}."
        + " The verify command can simulate it, with --simulate."
        * (not queue.free_symbols)
    )


def solved_by(kind: type[S], system: System[Any], queue: QueueView) -> S:
    """One solver for a queue. The queue's measures share it, and with it their work."""
    queue.check_formula_size(system)
    return queue.remember((kind, system), lambda: kind(system, queue))


def steady_state(system: System[E], queue: QueueView) -> SteadyState[E]:
    return solved_by(method_for(queue, system.exact), system, queue)


def exponential_chain(system: System[E], queue: QueueView) -> ExponentialService[E]:
    """The solver that knows the chain of chapters 2 and 3."""
    kind: type[ExponentialService[E]] = (
        SeveralExponentialServers if queue.working > 1 else OneExponentialServer
    )
    return solved_by(kind, system, queue)
