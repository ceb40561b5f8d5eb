"""Independent routes to a chain's measures. The engine restarts the chain; these solve its backward equations."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from symbolic_queues.caching import cached_property
from symbolic_queues.chains.view import ChainView
from symbolic_queues.laws.plain import Real
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.verification import elimination
from symbolic_queues.verification.workspace import Found, SkippedError, Workspace, between

_FEW_STATES, _MANY_STATES, _MOST_STATES = 16, 100, 300_000


def independent(
    chain: ChainView, wanted: Sequence[Quantity], digits: int
) -> Iterator[tuple[str, Callable[[Workspace], Found]]]:
    def compute(space: Workspace) -> dict[Quantity, Real]:
        found = _measure(_Written(space, chain), wanted[0])
        return {quantity: _entry(found, quantity) for quantity in wanted}

    yield "elimination in mpmath", lambda space: space.settle(partial(compute, space), digits)
    if _MANY_STATES < len(chain.graph) <= _MOST_STATES and wanted[0].name in ("probability", "mean"):
        yield "sparse solve in doubles", partial(_in_doubles, chain, wanted[0])


def _measure(chain: "_Written", quantity: Any) -> Any:
    return getattr(chain, quantity.name)(*quantity.arguments, **dict(quantity.named))


def _entry(found: Any, quantity: Quantity) -> Real:
    for i in quantity.index:
        found = found[i]
    return found


class _Written:
    """The chain in mpmath, with a method for each measure."""

    def __init__(self, space: Workspace, chain: ChainView) -> None:
        space.spend(5 * len(chain.graph.targets))
        self.space, self.mp, self.chain, self.size = space, space.mp, chain, len(chain.graph)
        self.rows = chain.graph.rows([space.number(x) for x in chain.graph.rates], loops=chain.discrete)

    @cached_property
    def closed(self) -> list[list[int]]:
        return elimination.closed_classes(self.size, [(i, j) for i, row in enumerate(self.rows) for j in row])

    def _from(self, start: Any, values: Sequence[Real]) -> Real:
        return self.mp.fdot((self.space.number(x), values[i]) for i, x in self.chain.initial(start).items())

    def _backward(self, ends: Mapping[int, Real], earned: Real) -> list[Real]:
        """x with Σ_j q_ij (x_j − x_i) = −earned, and with the given values at the ends."""
        rows = {
            i: {j: x for j, x in row.items() if j != i} for i, row in enumerate(self.rows) if i not in ends
        }
        gains, steps = dict.fromkeys(rows, earned), []
        while rows:
            k, row = rows.popitem()
            leaving, sources = self.mp.fsum(row.values()), [i for i in rows if k in rows[i]]
            self.space.spend(len(rows) / 50 + 2 * len(sources) * (len(row) + 2))
            for i in sources:
                share = rows[i].pop(k) / leaving
                gains[i] += share * gains[k]
                rows[i].update({j: rows[i].get(j, 0) + share * x for j, x in row.items() if j != i})
            steps.append((k, row, leaving))
        values = [ends.get(i, 0) for i in range(self.size)]
        for k, row, leaving in reversed(steps):
            values[k] = (gains[k] + self.mp.fdot((x, values[j]) for j, x in row.items())) / leaving
        return values

    def _ends(self, target: Sequence[int]) -> dict[int, int]:
        """1 in the target, and 0 in the closed classes that miss it."""
        inside = dict.fromkeys(target, 1)
        return {i: 0 for part in self.closed if inside.keys().isdisjoint(part) for i in part} | inside

    def _within(self, part: list[int]) -> Any:
        matrix, place = elimination.blank(self.space, len(part)), {i: n for n, i in enumerate(part)}
        for i in part:
            for j, x in self.rows[i].items():
                matrix[place[i], place[j]] = x
        return elimination.stationary(self.space, matrix)

    def matrix(self) -> list[list[Real]]:
        self.space.spend(self.size**2)
        matrix = [[row.get(j, 0) for j in range(self.size)] for row in self.rows]
        for i, row in enumerate(() if self.chain.discrete else matrix):
            row[i] = -self.mp.fsum(row)
        return matrix

    def stationary_distribution(self) -> list[Real]:
        law = [0] * self.size
        for part in self.closed:
            chance = 1 if len(self.closed) == 1 else self._from(None, self._backward(self._ends(part), 0))
            for i, x in zip(part, self._within(part), strict=True):
                law[i] = chance * x
        return law

    def _mean(self, law: Sequence[Real], function: Any) -> Real:
        return self.mp.fdot(law, map(self.space.number, self.chain.tabulated(function)))

    def probability(self, event: Any) -> Real:
        return self.mean(self.chain.indicator(event))

    def mean(self, function: Any = None) -> Real:
        return self._mean(self.stationary_distribution(), function)

    def hitting_probability(self, event: Any, start: Any = None) -> Real:
        return self._from(start, self._backward(self._ends(self.chain.members(event)), 0))

    def mean_time_to(self, event: Any, start: Any = None) -> Real:
        ends = self._ends(self.chain.members(event))
        missed = self._from(start, self._backward({i: 1 - x for i, x in ends.items()}, 0))
        return self.mp.inf if missed else self._from(start, self._backward(dict.fromkeys(ends, 0), 1))

    def mean_recurrence_time(self, state: Any) -> Real:
        """One stay, or one step, and then the passage back."""
        i = self.chain.graph.index[state]
        if not self.rows[i] or not any(i in part for part in self.closed):
            return self.mp.inf
        back = self._backward(dict.fromkeys(self._ends([i]), 0), 1)
        return (1 + self.mp.fdot((x, back[j]) for j, x in self.rows[i].items())) / sum(self.rows[i].values())

    def distribution_at(self, t: Any, start: Any = None) -> Any:
        mp, discrete, initial = self.mp, self.chain.discrete, self.chain.initial(start)
        law = [self.space.number(initial.get(i, 0)) for i in range(self.size)]
        if self.size <= _FEW_STATES:
            matrix = mp.matrix(self.matrix())
            return list(
                mp.matrix([law]) * (matrix ** int(t) if discrete else mp.expm(matrix * self.space.number(t)))
            )
        if discrete:
            self.space.require(int(t) * len(self.chain.graph.targets))
            for _ in range(int(t)):
                law = self._times(law)
            return law
        # e^(Qt) = e^(−Λt) e^((Q + Λ)t), whose Taylor series has no negative term.
        leaving, time = [mp.fsum(row.values()) for row in self.rows], self.space.number(t)
        fastest, total, j = max(leaving), law, 0
        self.space.require(float(min(fastest * time, 1e18)) * len(self.chain.graph.targets))
        while any(x > mp.eps * y for x, y in zip(law, total, strict=True)) or j < fastest * time:
            j, onward = j + 1, zip(self._times(law), law, leaving, strict=True)
            law = [(moved + x * (fastest - rate)) * time / j for moved, x, rate in onward]
            total = [x + y for x, y in zip(total, law, strict=True)]
        return [x * mp.exp(-fastest * time) for x in total]

    def _times(self, law: Sequence[Real]) -> list[Real]:
        self.space.spend(2 * len(self.chain.graph.targets))
        onward = [self.mp.zero] * self.size
        for x, row in zip(law, self.rows, strict=True):
            for j, rate in row.items():
                onward[j] += x * rate
        return onward

    def mean_at(self, function: Any, t: Any, start: Any = None) -> Real:
        return self._mean(self.distribution_at(t, start), function)


def _in_doubles(chain: ChainView, quantity: Any, space: Workspace) -> Found:
    """A long-run mean as the ratio of two passages back to a likely state. Their length bounds what rounding does."""
    graph, size = chain.graph, len(chain.graph)
    if len(graph.classes) > 1:
        raise SkippedError("it needs states that all lead to each other")
    values = (
        chain.indicator(dict(quantity.named)["event"])
        if quantity.name == "probability"
        else chain.tabulated(next(iter(quantity.arguments), None))
    )
    sources, targets, codes = graph.arrays()
    with np.errstate(all="ignore"):
        f, rates = (np.array([float(space.number(x)) for x in table]) for table in (values, graph.rates))
        leaving = np.bincount(sources, rates[codes])
        jumps = sparse.csc_array((rates[codes] / leaving[sources], (sources, targets)), (size, size))
        identity = sparse.identity(size, format="csc")
        space.require(size * float(np.abs(sources - targets).mean()) ** 2, doubles=True)
        try:
            anchor = linalg.splu(identity * (1 + 1e-10) - jumps).solve(np.ones(size), "T").argmax()
            factors = linalg.splu(identity - jumps @ sparse.diags(np.arange(size) != anchor, dtype=float))
        except RuntimeError:
            raise SkippedError("the matrix is singular in doubles") from None
        steps, time, earned, most = (
            factors.solve(x) for x in (np.ones(size), 1 / leaving, f / leaving, abs(f) / leaving)
        )
        value, doubt = earned[anchor] / time[anchor], 1e-14 * abs(steps).max()
        error = doubt * (most.max() + abs(value) * time.max()) * steps[anchor] / steps.max() / time[anchor]
    if not (doubt < 1e-3 and 0 < error < np.inf):
        raise SkippedError("the chain is too stiff for doubles")
    return {quantity: between(space.mp, space.mp.mpf(value), space.mp.mpf(error + doubt * abs(value)), 15)}
