"""Which solver takes which queue."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any, TypeAlias, TypeVar, cast

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.measures.simulated import Simulating
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues.solvers.base import SIZED, SteadyState
from symbolic_queues.queues.solvers.finite.exponential_service import (
    ExponentialService,
    OneExponentialServer,
    SeveralExponentialServers,
)
from symbolic_queues.queues.solvers.unlimited.growing import with_condition
from symbolic_queues.queues.view import EXTENSIONS, QueueView
from symbolic_queues.systems import E, System

T = TypeVar("T")
S = TypeVar("S", bound=SteadyState[Any])
Solver: TypeAlias = type[SteadyState[Any]]

SOLVERS: list[str | Solver] = [
    "base:NoRoom",
    "unlimited.growing:Growing",
    "finite.exponential_service:OneExponentialServer",
    "finite.poisson_arrivals:PoissonOneServer",
    "unlimited.exponential_wait:ErlangC",
    "birth_and_death.solver:BirthAndDeath",
    "finite.exponential_service:SeveralExponentialServers",
    "finite.symbolic_capacity:ExponentialServiceInSymbols",
    "finite.symbolic_capacity:PoissonArrivalsInSymbols",
    "finite.symbolic_capacity:ShapeInSymbols",
    "finite.erlang_arrivals:ErlangOneServer",
    "whole_chain.solver:WholeChain",
    "whole_chain.solver:GapClock",
    "whole_chain.solver:ServiceClock",
    "finite.narrow_gaps:NarrowGaps",
    "finite.constant_service:ConstantService",
    "finite.coarse_phases:CoarsePhases",
    "unlimited.nobody_waits:NobodyWaits",
    "unlimited.pollaczek_khinchine:PollaczekKhinchine",
    "unlimited.crommelin:Crommelin",
    "unlimited.geometric_tail:GeometricTail",
    "unlimited.many_phases:ManyPhases",
    "unlimited.matrix_geometric:MatrixGeometric",
    "birth_and_death.varying_speed:VaryingSpeed",
    "unlimited.truncated:Truncated",
    "birth_and_death.summed_rates:SummedRates",
]
"""The first that takes a queue solves it. A name is imported only when it is reached, which keeps the start fast."""

_WITHOUT = {
    "unlimited": "a finite capacity",
    "symbolic_servers": "a number of servers",
    "markovian": "independent gaps",
    "population": "no population",
}


def solvers() -> Iterator[Solver]:
    for entry in SOLVERS:
        yield _imported(entry) if isinstance(entry, str) else entry


@cache
def _imported(entry: str) -> Solver:
    module, name = entry.split(":")
    return cast(Solver, getattr(import_module(f".{module}", __package__), name))


def _unmet(solver: Solver, queue: QueueView) -> list[str]:
    """What would have to differ for a solver to take the queue."""
    unheeded = (name for name in EXTENSIONS if name in queue.extensions and name not in solver.allows)
    needs = [need for need in solver.takes if not (need is SIZED and queue.unlimited)]
    return [need.words for need in needs if not need.holds(queue)] + [
        _WITHOUT.get(name, f"no {EXTENSIONS[name]}") for name in unheeded
    ]


def methods_for(queue: QueueView, exact: bool = False) -> Iterator[Solver]:
    """The solvers that take a queue, the best first."""
    later = []
    for solver in solvers():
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
    unmet = [words for solver in solvers() if solver.offered and (words := _unmet(solver, queue))]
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
