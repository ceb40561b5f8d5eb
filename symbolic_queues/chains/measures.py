"""What can be asked of a chain. An event is a state, a set of states or a predicate."""

from typing import Any

import sympy as sp

from symbolic_queues.chains.graph import Graph, State
from symbolic_queues.chains.in_time.transient import Transient
from symbolic_queues.chains.long_run import Hitting, LongRun
from symbolic_queues.chains.reading import value
from symbolic_queues.chains.values import Value, element
from symbolic_queues.chains.view import ChainView, is_state, number
from symbolic_queues.measures import Measure, MeasureArray, Parameter, parameters
from symbolic_queues.systems import Computation, E, System


class ByState(MeasureArray):
    """An array whose index may also be a state, unless that is an integer."""

    def __init__(self, compute: Computation, graph: Graph, name: str, dimensions: int = 1) -> None:
        super().__init__(compute, (len(graph),) * dimensions, name)
        self._graph = graph

    def __getitem__(self, key: Any) -> Measure:
        keys = key if isinstance(key, tuple) and (len(self.shape) > 1 or len(key) == 1) else (key,)
        if len(self.shape) == 1 and is_state(self._graph, key):
            keys = (key,)
        plain = (hasattr(x, "__index__") or isinstance(x, slice) for x in keys)
        return super().__getitem__(
            tuple(x if place else number(self._graph, x) for x, place in zip(keys, plain, strict=True))
        )


def matrix(chain: ChainView) -> MeasureArray:
    """The transition matrix P, or in continuous time the generator Q, in the order of `states`."""
    graph = chain.graph

    def compute(system: System[E]) -> list[E]:
        if not chain.discrete:
            return [x for row in graph.generator(system) for x in row]
        rows, zero = graph.rows(graph.elements(system), loops=True), system.ratio(0)
        return [row.get(j, zero) for row in rows for j in range(len(graph))]

    return ByState(compute, graph, "matrix", 2)


def stationary_distribution(chain: ChainView) -> MeasureArray:
    """The long-run share of time in each state, in the order of `states`.

    It solves πP = π, or πQ = 0. With several closed classes it is the one reached from `start`.
    """
    return ByState(chain.long_run.probabilities, chain.graph, "stationary_distribution")


def probability(chain: ChainView, event: Any) -> Measure:
    """The long-run share of time in an event: a state, a set of states or a predicate."""
    run, inside = chain.long_run, chain.indicator(event)
    return Measure(lambda system: run.mean(system, inside))


def mean(chain: ChainView, function: Parameter = None) -> Measure:
    """The long-run mean of a function of the state, and by default of the state itself.

    It is Σ π_i f(i). A dict, a list of values or a formula in the state n serves as a function.
    """
    run, values = chain.long_run, chain.tabulated(function)
    return Measure(lambda system: run.mean(system, values))


def mean_time_to(chain: ChainView, event: Any, start: Any = None) -> Measure:
    """The mean time, or number of steps, until the chain is first in an event.

    It is 0 from a start within the event, and infinite unless the event is sure to come.
    """
    return Measure(Hitting(chain.graph, chain.initial(start), chain.members(event)).mean_time)


def hitting_probability(chain: ChainView, event: Any, start: Any = None) -> Measure:
    """The chance that the chain is ever in an event."""
    return Measure(Hitting(chain.graph, chain.initial(start), chain.members(event)).probability)


def mean_recurrence_time(chain: ChainView, state: State) -> Measure:
    """The mean number of steps between visits to a state, or in continuous time from one entry to the next.

    It is 1/π_i, or 1/(π_i q_i), within the state's closed class (Kac), and infinite if a return is not sure.
    """
    graph, i = chain.graph, number(chain.graph, state)
    leaving = 1 if chain.discrete else sum(graph.row(i, graph.rates).values())
    if leaving == 0 or not any(i in part for part in graph.closed_classes):
        return Measure.of(sp.oo)
    run = chain.long_run if len(graph.closed_classes) == 1 else LongRun(graph, {i: 1})
    inside = chain.indicator([state])
    return Measure(lambda system: 1 / (run.mean(system, inside) * element(system, leaving)))


def _time(chain: ChainView, t: Parameter) -> Value:
    time = (
        parameters.whole_or_symbolic(t, "The number of steps")
        if chain.discrete
        else parameters.nonnegative(t, "t")
    )
    return int(time) if time.is_Integer else value(time, "t")


def distribution_at(chain: ChainView, t: Parameter, start: Any = None) -> MeasureArray:
    """The chance of each state at the time t, or after t steps.

    It is the start's row of e^(Qt), or of P^t. For a formula in t, give a symbol.
    """
    run, time = Transient(chain.graph, chain.initial(start), chain.discrete), _time(chain, t)
    return ByState(lambda system: run.probabilities(system, time), chain.graph, "distribution_at")


def mean_at(chain: ChainView, function: Parameter, t: Parameter, start: Any = None) -> Measure:
    """The mean of a function of the state at the time t, or after t steps. That of a predicate is its chance."""
    run, time = Transient(chain.graph, chain.initial(start), chain.discrete), _time(chain, t)
    values = chain.tabulated(function)
    return Measure(lambda system: run.mean(system, values, time))
