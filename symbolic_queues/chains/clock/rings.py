"""Where the clock of a graph runs, and what moves between its rings."""

from symbolic_queues.caching import cached_property
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.values import Ring


def has_rings(graph: Graph) -> bool:
    return any(isinstance(rate, Ring) for rate in graph.rates)


class WithClock:
    graph: Graph

    @cached_property
    def runs(self) -> list[bool]:
        """Whether the clock runs, state by state."""
        return [any(isinstance(x, Ring) for _, x in self.graph.moves(i)) for i in range(len(self.graph))]

    @cached_property
    def waiting(self) -> list[int]:
        """The states where the clock does not run."""
        return [i for i, runs in enumerate(self.runs) if not runs]

    @cached_property
    def between(self) -> Graph:
        """The moves while the clock runs."""
        return Graph.explore(
            range(len(self.graph)),
            lambda i: [(j, x) for j, x in self.graph.moves(i) if self.runs[i] and not isinstance(x, Ring)],
        )
