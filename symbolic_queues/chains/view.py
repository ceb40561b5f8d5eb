"""A chain as its measures see it."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Number
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.chains import reading
from symbolic_queues.chains.graph import Graph, State
from symbolic_queues.chains.long_run import Initial, LongRun
from symbolic_queues.chains.reading import named
from symbolic_queues.chains.values import Value, key
from symbolic_queues.errors import InputError
from symbolic_queues.measures import View, parameters
from symbolic_queues.notation.parsing import parse, substitute
from symbolic_queues.notation.printing import spelled

if TYPE_CHECKING:
    from symbolic_queues.chains.chain import Chain

_SHOWN_MOVES = 200


@dataclass(frozen=True, repr=False)
class Rows(Mapping[State, dict[State, sp.Expr]]):
    """A checked graph, which reads as a dict of dicts."""

    graph: Graph
    discrete: bool

    def __getitem__(self, state: State) -> dict[State, sp.Expr]:
        graph = self.graph
        row = graph.row(graph.index[state], graph.rates, loops=self.discrete)
        return {graph.states[j]: sp.S(x) for j, x in row.items()}

    def __iter__(self) -> Iterator[State]:
        return iter(self.graph.states)

    def __len__(self) -> int:
        return len(self.graph)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Mapping) and list(self.items()) == list(other.items()))

    def __hash__(self) -> int:
        return hash(self.graph.states)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)

    def __repr__(self) -> str:
        if len(self) + len(self.graph.targets) > _SHOWN_MOVES:
            return f"<{len(self):,} states and {len(self.graph.targets):,} moves>"
        return repr({state: _texts(row) for state, row in self.items()})


class Start(dict[State, sp.Expr]):
    """The chances of the states that a chain starts in."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)

    def __repr__(self) -> str:
        return repr(_texts(self))


def _texts(row: Mapping[State, sp.Expr]) -> dict[State, int | str]:
    return {state: int(x) if x.is_Integer and abs(x) < 10**100 else spelled(x) for state, x in row.items()}


def is_state(graph: Graph, item: Any) -> bool:
    try:
        return item is graph.states[0] or item in graph.index
    except TypeError:
        return False


def number(graph: Graph, state: State) -> int:
    """A state's place among the states."""
    if not is_state(graph, state):
        some = ", ".join(map(named, graph.states[:8])) + f", ... {len(graph):,} in all" * (len(graph) > 8)
        raise InputError(f"There is no state {named(state)}. The states are: {some}.")
    return 0 if state is graph.states[0] else graph.index[state]


def _as_number(state: State) -> sp.Expr:
    if not isinstance(state, Number | sp.Number):
        raise InputError(
            f"The state {named(state)} is no number. Give a function of the state, or a list of values."
        )
    return parameters.real(int(state) if isinstance(state, bool) else state, "The state")


def read_start(graph: Graph, start: Any) -> Any:
    """A state, or from a dict or a list of chances a `Start`."""
    if start is None:
        return None
    if is_state(graph, start) or not (
        isinstance(start, Mapping | list) or bool(getattr(start, "shape", None))
    ):
        return graph.states[number(graph, start)]
    if hasattr(start, "keys"):
        states, start = [graph.states[number(graph, state)] for state in dict(start)], dict(start).values()
    else:
        states = list(graph.states)
    chances = parameters.probabilities(list(start), "start", len(states), "the list of states")
    return Start({state: x for state, x in zip(states, chances, strict=True) if x != 0})


class ChainView(View):
    public: "Chain"
    probabilities: Rows | None
    rates: Rows | None
    start: Any

    @cached_property
    def rows(self) -> Rows:
        return self.keywords["rates" if self.probabilities is None else "probabilities"]  # type: ignore[no-any-return]

    @property
    def graph(self) -> Graph:
        return self.rows.graph

    @property
    def discrete(self) -> bool:
        return self.rows.discrete

    @property
    def formulas(self) -> list[sp.Expr]:
        """All that may hold a symbol."""
        chances = self.start.values() if isinstance(self.start, Start) else ()
        return [x for x in (*self.graph.rates, *chances) if isinstance(x, sp.Expr)]

    def substituted(self, values: Mapping[str, sp.Expr]) -> Self:
        def convert(x: Value) -> Value:
            return substitute(x, values) if isinstance(x, sp.Expr) else x

        graph = replace(self.graph, rates=tuple(map(convert, self.graph.rates)))
        moves = reading.explored(
            graph.states,
            lambda state: [(graph.states[j], x) for j, x in graph.moves(graph.index[state])],
            self.discrete,
        )
        start = (
            {state: convert(x) for state, x in self.start.items()}
            if isinstance(self.start, Start)
            else self.start
        )
        name = "probabilities" if self.discrete else "rates"
        return self.replace(**{name: Rows(moves, self.discrete)}, start=start)

    def initial(self, start: Any = None, why: str = "This depends on where the chain starts.") -> Initial:
        """The start that is given, or else the chain's own."""
        start = self.start if start is None else read_start(self.graph, start)
        if start is None and len(self.graph) > 1:
            example = {None: 1} if (first := self.graph.states[0]) is None else named(first)
            raise InputError(f"{why} Give a start, such as start={example} (--start in a command).")
        if isinstance(start, Start):
            return {number(self.graph, state): reading.value(x, "start") for state, x in start.items()}
        return {0 if start is None else number(self.graph, start): 1}

    @cached_property
    def long_run(self) -> LongRun:
        closed = self.graph.closed_classes
        if len(closed) == 1:
            return LongRun(self.graph)
        first, second = (named(self.graph.states[part[0]]) for part in closed[:2])
        why = (
            f"The chain has {len(closed):,} closed classes (state {first} is in one, and {second} in another), "
            "so its long run depends on where it starts."
        )
        return LongRun(self.graph, self.initial(why=why))

    def members(self, event: Any) -> list[int]:
        """The numbers of the states in an event: a state, several, or a predicate."""
        graph = self.graph
        if callable(event) and not is_state(graph, event):
            return [i for i, state in enumerate(graph.states) if event(state)]
        several = isinstance(event, Iterable) and not isinstance(event, str) and not is_state(graph, event)
        if isinstance(event, tuple) and not all(is_state(graph, state) for state in event):
            several = False  # it was meant as one state
        return sorted({number(graph, state) for state in (event if several else [event])})

    def indicator(self, event: Any) -> list[int]:
        inside = [0] * len(self.graph)
        for i in self.members(event):
            inside[i] = 1
        return inside

    def tabulated(self, function: Any) -> list[Value]:
        """A function's value in each state. A dict leaves out zeros, a formula is in the state n, and None is n."""
        states = self.graph.states
        if isinstance(function, str):
            function = parse(function)
        if function is None:
            items = [state if type(state) is int else _as_number(state) for state in states]
        elif callable(function) and not isinstance(function, sp.Symbol):
            items = list(map(function, states))
        elif isinstance(function, sp.Expr) and not function.is_Matrix:
            items = [substitute(function, {"n": _as_number(state)}) for state in states]
        elif hasattr(function, "items"):
            given = {number(self.graph, state): x for state, x in function.items()}
            items = [given.get(i, 0) for i in range(len(states))]
        elif len(
            items := parameters.listed(function, "The function, unless it is a callable or a dict,")
        ) != len(states):
            raise InputError(
                f"There are {len(items):,} values for {len(states):,} states. Give one for each."
            )
        known: dict[Hashable, Value] = {}

        def read(state: State, item: Any) -> Value:
            if (name := key(item)) not in known:
                truth = type(item).__name__ in ("bool", "bool_", "BooleanTrue", "BooleanFalse")
                known[name] = (
                    int(bool(item)) if truth else reading.value(item, f"The value in state {named(state)}")
                )
            return known[name]

        return [x if type(x) is int else read(state, x) for state, x in zip(states, items, strict=True)]
