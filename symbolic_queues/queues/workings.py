"""What a worked derivation shows of the way that a queue was solved."""

from collections.abc import Sequence
from typing import Any, Literal

import sympy as sp

from symbolic_queues.chains import Chain
from symbolic_queues.measures import Measure, MeasureArray, view
from symbolic_queues.measures.array import picked
from symbolic_queues.numerics import series
from symbolic_queues.queues.queue import Queue
from symbolic_queues.queues.recurrence.balk_series import tails_of
from symbolic_queues.queues.solvers.base import NO_WAITING
from symbolic_queues.queues.solvers.choice import methods_for, solved_by
from symbolic_queues.queues.solvers.finite.constant_service import ConstantService
from symbolic_queues.queues.solvers.finite.erlang_arrivals import ErlangOneServer
from symbolic_queues.queues.solvers.unlimited.nobody_waits import NobodyWaits
from symbolic_queues.queues.solvers.whole_chain.solver import GapClock, ServiceClock, WholeChain
from symbolic_queues.queues.solvers.whole_chain.states import foreseen
from symbolic_queues.queues.stability import settles
from symbolic_queues.queues.work.chain import WorkChain
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.systems import E, System

Route = Literal[
    "no room",
    "growing",
    "birth and death",
    "exponential service",
    "poisson arrivals",
    "erlang arrivals",
    "work",
    "whole chain",
    "gap clock",
    "service clock",
    "nobody waits",
    "pollaczek khinchine",
    "geometric tail",
    "matrix geometric",
]
_BY_SOLVER: dict[type, Route] = {
    ErlangOneServer: "erlang arrivals",
    ConstantService: "work",
    WholeChain: "whole chain",
    GapClock: "gap clock",
    ServiceClock: "service clock",
    NobodyWaits: "nobody waits",
}
_MOST_STATES = 200


def may_wait(queue: Queue) -> bool:
    return not NO_WAITING.holds(view(queue))


def route(queue: Queue) -> Route | None:
    """The derivation that applies to a queue, if one does. Each is named only under its own assumptions."""
    own = view(queue)
    solvers = list(methods_for(own, exact=True))
    poisson, exponential = (law.exponential_rate is not None for law in (own.arrivals, own.service))
    one = queue.servers == 1 or queue.capacity == 1
    if not solvers:
        return None
    if queue.capacity == 0:
        return "no room"
    if settles(own) is False:
        return "growing"
    if own.plain and one and (exponential or poisson):
        return "exponential service" if exponential else "poisson arrivals"
    if poisson and not own.batch_size and (exponential or not may_wait(queue)):
        return "birth and death"
    if own.plain and exponential:
        return "exponential service"
    if own.extensions - {"batch_size"} == {"unlimited"} and poisson and one:
        return "pollaczek khinchine"
    if own.extensions == {"unlimited"} and exponential and queue.servers.is_Integer:
        return "geometric tail"
    if found := next((_BY_SOLVER[solver] for solver in solvers if solver in _BY_SOLVER), None):
        return found
    levels = own.unlimited and own.extensions <= {"unlimited", "markovian"} and queue.servers.is_Integer
    return "matrix geometric" if levels and own.stream and own.phases else None


def birth_and_death_rates(queue: Queue, count: int) -> list[tuple[Measure, Measure, Measure]]:
    """For the first states that are reached: the rates up and down, and the weight of the product form."""
    own, rows = view(queue), list[tuple[Measure, Measure, Measure]]()
    if own.symbolic_servers:
        return []
    serve, weight = 1 / queue.service.mean, Measure.of(1)
    for n in range(count):
        busy = sp.Min(n, queue.servers)
        down = serve * (busy * own.speed_at(n)) + own.patience_rate * (n - busy) if n else Measure.of(0)
        if n and own.speed_at(n) == 0 and own.patience_rate * (n - busy) == 0:
            break
        weight = weight * rows[-1][0] / down if n else weight
        up = own.sources_at(n) and own.arrivals.exponential_rate * own.sources_at(n) * own.joining_at(n)
        rows.append((Measure.of(up), down, weight))
        if up == 0:
            break
    return rows


def small_chain(queue: Queue) -> Chain | None:
    """The queue's chain, unless it is too large to be worth building for display."""
    return queue.chain if foreseen(view(queue), None) <= _MOST_STATES else None


def generator_block(chain: Chain, rows: Sequence[Any], columns: Sequence[Any]) -> MeasureArray:
    """The rates from some states to some others."""
    place = {state: i for i, state in enumerate(chain.states)}
    entries = picked(chain.matrix, (place[i] * len(place) + place[j] for i in rows for j in columns))
    return MeasureArray(view(entries).values, (len(rows), len(columns)), "generator")


def level_blocks(queue: Queue, most: int) -> tuple[list[Any], list[MeasureArray]] | None:
    """The phases of a level with all servers busy, and A₀, A₁ and A₂, unless there are more than `most` phases."""
    n = int(queue.servers) + 1
    if (chain := small_chain(queue.replace(capacity=n + 1))) is None:
        return None
    phases = [state[1:] for state in chain.states if state[0] == n]
    levels = {m: [(m, *phase) for phase in phases] for m in (n + 1, n, n - 1)}
    if len(phases) > most or not {state for level in levels.values() for state in level} <= set(chain.states):
        return None
    blocks = [generator_block(chain, levels[n], level) for level in levels.values()]
    return [phase if len(phase) > 1 else phase[0] for phase in phases], blocks


def tails(chances: MeasureArray) -> MeasureArray:
    """The k_j of some α_j."""
    return MeasureArray(lambda system: tails_of(list(view(chances).values(system))), chances.shape, "tails")


def start_matrix(queue: Queue, size: int) -> MeasureArray:
    """The first rows and columns of the chain at the starts of service, for Erlang gaps."""
    return MeasureArray(
        lambda system: solved_by(ErlangOneServer, system, view(queue)).corner(size),
        (size, size),
        "transition matrix",
    )


def work_matrix(queue: Queue, steps: int, size: int) -> MeasureArray:
    """The first rows and columns of the chain of the work, on a lattice of `steps` to a service."""

    def compute(system: System[E]) -> list[E]:
        chain = Lattices(system, view(queue)).chain(system, steps, "exact", WorkChain)
        rows = (chain.after_gap(chain.admit(work)) for work in range(size))
        full = ([system.ratio(0)] * first + list(entries) for first, entries in rows)
        return [entry for row in full for entry in series.padded(system, row, size)[:size]]

    return MeasureArray(compute, (size, size), "transition matrix")
