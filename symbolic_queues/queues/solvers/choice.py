"""Which solver takes which queue."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.measures.simulated import Simulating
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues.solvers.base import SIZED, NoRoom, SteadyState
from symbolic_queues.queues.solvers.birth_and_death.solver import BirthAndDeath
from symbolic_queues.queues.solvers.birth_and_death.summed_rates import SummedRates
from symbolic_queues.queues.solvers.birth_and_death.varying_speed import VaryingSpeed
from symbolic_queues.queues.solvers.finite.coarse_phases import CoarsePhases
from symbolic_queues.queues.solvers.finite.constant_service import ConstantService
from symbolic_queues.queues.solvers.finite.erlang_arrivals import ErlangOneServer
from symbolic_queues.queues.solvers.finite.exponential_service import (
    ExponentialService,
    OneExponentialServer,
    SeveralExponentialServers,
)
from symbolic_queues.queues.solvers.finite.narrow_gaps import NarrowGaps
from symbolic_queues.queues.solvers.finite.poisson_arrivals import PoissonOneServer
from symbolic_queues.queues.solvers.finite.symbolic_capacity import (
    ExponentialServiceInSymbols,
    PoissonArrivalsInSymbols,
    ShapeInSymbols,
)
from symbolic_queues.queues.solvers.unlimited.crommelin import Crommelin
from symbolic_queues.queues.solvers.unlimited.exponential_wait import ErlangC
from symbolic_queues.queues.solvers.unlimited.geometric_tail import GeometricTail
from symbolic_queues.queues.solvers.unlimited.growing import Growing, with_condition
from symbolic_queues.queues.solvers.unlimited.many_phases import ManyPhases
from symbolic_queues.queues.solvers.unlimited.matrix_geometric import MatrixGeometric
from symbolic_queues.queues.solvers.unlimited.nobody_waits import NobodyWaits
from symbolic_queues.queues.solvers.unlimited.pollaczek_khinchine import PollaczekKhinchine
from symbolic_queues.queues.solvers.unlimited.truncated import Truncated
from symbolic_queues.queues.solvers.whole_chain.solver import GapClock, ServiceClock, WholeChain
from symbolic_queues.queues.view import EXTENSIONS, QueueView
from symbolic_queues.systems import E, System

T = TypeVar("T")
S = TypeVar("S", bound=SteadyState[Any])

SOLVERS: list[type[SteadyState[Any]]] = [
    NoRoom,
    Growing,
    ErlangC,
    OneExponentialServer,
    PoissonOneServer,
    BirthAndDeath,
    SeveralExponentialServers,
    ExponentialServiceInSymbols,
    PoissonArrivalsInSymbols,
    ShapeInSymbols,
    ErlangOneServer,
    WholeChain,
    GapClock,
    ServiceClock,
    NarrowGaps,
    ConstantService,
    CoarsePhases,
    NobodyWaits,
    PollaczekKhinchine,
    Crommelin,
    GeometricTail,
    ManyPhases,
    MatrixGeometric,
    VaryingSpeed,
    Truncated,
    SummedRates,
]
"""The first that takes a queue solves it."""

# No refusal points to these, which give only a few measures or take only degenerate queues.
_PARTIAL = (NoRoom, Growing, NarrowGaps, CoarsePhases, ManyPhases, VaryingSpeed, Truncated)
_WITHOUT = {
    "unlimited": "a finite capacity",
    "symbolic_servers": "a number of servers",
    "markovian": "independent gaps",
    "population": "no population",
}


def _unmet(solver: type[SteadyState[Any]], queue: QueueView) -> list[str]:
    """What would have to differ for a solver to take the queue."""
    unheeded = (name for name in EXTENSIONS if name in queue.extensions and name not in solver.allows)
    needs = [need for need in solver.takes if not (need is SIZED and queue.unlimited)]
    return [need.words for need in needs if not need.holds(queue)] + [
        _WITHOUT.get(name, f"no {EXTENSIONS[name]}") for name in unheeded
    ]


def methods_for(queue: QueueView, exact: bool = False) -> Iterator[type[SteadyState[Any]]]:
    """The solvers that take a queue, the best first."""
    later = []
    for solver in SOLVERS:
        if queue.extensions <= set(solver.allows) and all(need.holds(queue) for need in solver.takes):
            if not exact and queue.most.free_symbols:
                raise FreeSymbolError(*queue.most.free_symbols)
            if solver.defers(queue, exact):
                later.append(solver)
            else:
                yield solver
    yield from later


def _refusal(queue: QueueView, what: str) -> str:
    """It names the solvers that miss the queue by the fewest needs."""
    unmet = [words for solver in SOLVERS if solver not in _PARTIAL and (words := _unmet(solver, queue))]
    ways = dict.fromkeys(" and ".join(words) for words in unmet if len(words) == min(map(len, unmet)))
    nearest = dict.fromkeys(x for way in ways for x in ([way] if " and " in way else way.split(" or ")))
    servers = (
        "one server"
        if queue.servers == 1
        else f"{'unlimited' if queue.servers is sp.oo else queue.servers} servers"
    )
    more = "".join(
        f"{EXTENSIONS[name]}, "
        for name in sorted(queue.extensions - {"unlimited", "markovian", "symbolic_servers"})
    )
    room = "unlimited room" if queue.unlimited else f"capacity {brief(queue.most)}"
    general = queue.symbolic_servers or queue.most.free_symbols
    lack = "The package has no general formula" if general else "There is no method"
    return (
        f"{lack} for {what}{queue.arrivals.name} gaps with {queue.service.name} service, {more}{servers} "
        f"and {room}. The nearest that work have {'; or '.join(nearest)}."
        + ' Its long run can be simulated, with engine="simulation" or --engine simulation.'
        * (not queue.free_symbols)
    )


def solved_by(kind: type[S], system: System[Any], queue: QueueView) -> S:
    """One solver for a queue. The queue's measures share it, and with it their work."""
    queue.check_formula_size(system)
    return queue.remember((kind, system), lambda: kind(system, queue))


def ask(system: System[E], queue: QueueView, question: Callable[[SteadyState[E]], T]) -> T:
    """The answer of the first solver that has one."""
    if isinstance(system, Simulating):
        from symbolic_queues.queues.solvers.simulated import Simulated  # it loads NumPy

        with suppress(NotImplementedError):
            return question(Simulated(system, queue))
    return with_condition(system, queue, question, lambda: _first_answer(system, queue, question))


def _first_answer(system: System[E], queue: QueueView, question: Callable[[SteadyState[E]], T]) -> T:
    what = ""
    for solver in methods_for(queue, system.exact):
        with suppress(NotImplementedError):
            return question(solved_by(solver, system, queue))
        what = "this measure of "
    raise NoMethodError(_refusal(queue, what))


def exponential_chain(system: System[E], queue: QueueView) -> ExponentialService[E]:
    """The solver that knows the chain of chapters 2 and 3."""
    kind: type[ExponentialService[E]] = (
        SeveralExponentialServers if queue.working > 1 else OneExponentialServer
    )
    return solved_by(kind, system, queue)
