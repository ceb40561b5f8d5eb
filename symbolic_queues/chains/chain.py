"""Any finite Markov chain."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.chains import measures, reading
from symbolic_queues.chains.graph import Graph, State
from symbolic_queues.chains.view import ChainView, Rows, read_start
from symbolic_queues.errors import InputError
from symbolic_queues.measures import Model, Viewed, view
from symbolic_queues.measures.declarations import measure, method
from symbolic_queues.notation import printing
from symbolic_queues.notation.printing import brief


class Class(NamedTuple):
    """States that all lead to each other. A closed class is never left, so its states are the recurrent ones."""

    states: tuple[State, ...]
    closed: bool


class Chain(Model):
    """A finite Markov chain: in discrete time from its `probabilities`, or in continuous time from its `rates`.

    Give a square table (lists, SymPy, NumPy, SciPy sparse or pandas) whose rows hold the moves from each state,
    or a dict of dicts. Entries may be formulas, which are taken to be positive. The diagonal of `rates` may be 0.
    `start` is a state, or a dict or list of chances.

    >>> machine = Chain(rates={"up": {"down": "a"}, "down": {"up": "b"}})
    >>> machine.probability("up").exact()
    b/(a + b)
    >>> machine.subs({"a": "1e-9", "b": 2}).probability("down").evaluate(digits=12)
    <4.99999999750e-10 (certified)>
    """

    probabilities: Mapping[State, Mapping[State, sp.Expr]] | None
    rates: Mapping[State, Mapping[State, sp.Expr]] | None
    start: Any
    __view__ = Viewed(ChainView)

    def __init__(self, *table: Any, probabilities: Any = None, rates: Any = None, start: Any = None) -> None:
        if table or (probabilities is None) == (rates is None):
            raise InputError(
                "Write Chain(probabilities=...) for discrete time, or Chain(rates=...) for continuous time."
            )
        discrete = rates is None
        rows = probabilities if discrete else rates
        if not isinstance(rows, Rows) or rows.discrete != discrete:
            rows = Rows(reading.tabled(rows, discrete), discrete)
        self._define(
            probabilities=rows if discrete else None,
            rates=None if discrete else rows,
            start=read_start(rows.graph, start),
        )

    @staticmethod
    def explore(start: State, moves: Callable[[State], Any], discrete: bool = False) -> "Chain":
        """The chain of all the states that are reached from `start`, in the order in which they are found.

        `moves(state)` yields pairs (state, rate), or with `discrete` (state, chance). States are any hashables.
        Moves to the same state add up, and a rate to oneself is ignored.

        >>> Chain.explore(0, lambda n: [(min(n + 1, 3), 1), (max(n - 1, 0), 2)]).mean().exact()
        11/15
        """
        if not callable(moves):
            raise InputError(f"moves must be a function of the state, not {brief(moves)}.")
        starts = [reading.hashable(start)]
        try:
            graph = reading.explored(starts, moves, discrete)
        except InputError:
            raise
        except (TypeError, ValueError):  # checking each move is slow, so it waits until something is wrong
            graph = reading.explored(starts, reading.checked(moves), discrete)
        return chain_of(graph, discrete)

    @property
    def states(self) -> tuple[State, ...]:
        """The states, in the order of every vector and matrix. Those of a table without names are 0, 1, 2, ..."""
        return view(self).graph.states

    @cached_property
    def classes(self) -> tuple[Class, ...]:
        """The communicating classes, each with its `states` and whether it is `closed`."""
        parts = view(self).graph.classes
        return tuple(Class(tuple(map(self.states.__getitem__, part)), closed) for part, closed in parts)

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbols that need a value before there is a number."""
        return frozenset(symbol for x in view(self).formulas for symbol in x.free_symbols)

    def __repr__(self) -> str:
        table = f"{'probabilities' if view(self).discrete else 'rates'}={view(self).rows!r}"
        return f"Chain({table})" if self.start is None else f"Chain({table}, start={self.start!r})"

    def _repr_latex_(self) -> str | None:
        if len(self.states) > 12:
            return None
        states = rf"\text{{{printing.escape(', '.join(map(brief, self.states)))}}}"
        return printing.listing({"states": states, "P" if view(self).discrete else "Q": self.matrix.latex()})

    stationary_distribution = measure(measures.stationary_distribution, r"\pi", usual=True)
    matrix = measure(measures.matrix)
    probability = method(measures.probability)
    mean = method(measures.mean)
    mean_time_to = method(measures.mean_time_to)
    hitting_probability = method(measures.hitting_probability)
    mean_recurrence_time = method(measures.mean_recurrence_time)
    distribution_at = method(measures.distribution_at)
    mean_at = method(measures.mean_at)


def chain_of(graph: Graph, discrete: bool = False) -> Chain:
    """The chain of a solver's graph, which starts in its first state."""
    start = {None: 1} if graph.states[0] is None else graph.states[0]  # a plain None means no start
    return Chain(**{"probabilities" if discrete else "rates": Rows(graph, discrete)}, start=start)
