"""T(n, j), the chance that j of n customers are still there one gap later, and what needs all of it.

With d_n = λ·min(n, c): T(n, j) = α_{n−j} at the rate cλ for j ≥ c; T(n, n) = φ(d_n); and otherwise

    T(n, j) = (d_n T(n − 1, j) − d_{j+1} T(n, j + 1)) / (d_n − d_j).

The recurrence is linear, so it also serves for gaps that are discounted or weighted by their length.
"""

from collections.abc import Callable
from dataclasses import dataclass

from symbolic_queues.caching import cached_property
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.queues.solvers.exponential_service import OneExponentialServer
from symbolic_queues.systems import Element, System


@dataclass
class Survival:
    system: System
    servers: int
    capacity: int
    alphas: Series
    transform: Callable[[int], Element]
    """φ(nλ) for n < c."""

    @cached_property
    def low(self) -> list[Series]:
        """T(n, j) for j < c."""
        c, rows = self.servers, [[self.transform(0)]]
        self.system.check_length(self.capacity * (1 if self.system.exact else c))
        for n in range(1, self.capacity + 1):
            busy = min(n, c)
            row = [self.alphas[n - c] if n >= c else self.transform(n)]
            for j in reversed(range(busy)):
                row.append((rows[-1][j] * busy - row[-1] * (j + 1)) / (busy - j))
            rows.append(row[::-1][:c])
        return rows

    def __call__(self, n: int, j: int) -> Element:
        if j > n:
            return self.system.ratio(0)
        return self.alphas[n - j] if j >= self.servers else self.low[n][j]


def survival(state: OneExponentialServer, damping: Element = None) -> Survival:
    """T, or with a damping θ the same with φ(θ + ·) for φ."""
    system, law, c, count = state.system, state.queue.arrivals, state.servers, state.places + 1
    if damping is None:
        damping, alphas = system.ratio(0), law._counts(system, state.rate * c, count)
    else:
        alphas = law._weights(system, damping + state.rate * c, state.rate * c, count)
    return Survival(
        system, c, state.queue._size, alphas, lambda n: law._transform(system, damping + state.rate * n)
    )


def cycle_transform(kernel: Survival, s: Element) -> Element:
    """E s^M = g_N/g_{N+1}, where g_1 = 1 and g_n = s Σ_j T(n, j) g_{j+1}."""
    system, c, size = kernel.system, kernel.servers, kernel.capacity
    if system.is_zero(s):
        return s
    g = [system.ratio(1)]
    for n in range(1, c):
        g.append((g[-1] / s - system.dot(kernel.low[n], g)) / kernel(n, n))
    # From n = c on the recurrence is a convolution, so it is one division of series.
    top = series.add([-system.dot(kernel.low[n], g) for n in range(c, size + 1)], [g[-1] / s])
    g += series.quotient(system, top, series.add(kernel.alphas, [0, -1 / s]), size - c + 1)
    return g[-2] / g[-1]


def arrivals_variance(state: OneExponentialServer) -> Element:
    """Var M. From the stationary law, the first balk takes (E M² + E M)/(2 E M) arrivals."""
    until_balk = 1 + state.system.dot(state.passages()[1:], series.cumulative(state.arrival_law()))
    return state.cycle * (2 * until_balk - 1 - state.cycle)


def time_variance(state: OneExponentialServer) -> Element:
    """Var V. Within a cycle, V² is the sum of each gap's square and of twice its product with the rest."""
    system, law, c, size = state.system, state.queue.arrivals, state.servers, state.queue._size
    alphas = series.scaled(
        series.derivative(law._counts(system, state.rate * c, size - c + 2)), 1 / (state.rate * c)
    )
    one = system.ratio(1)
    weighted = Survival(system, c, size, alphas, lambda n: law._weights(system, state.rate * n, one, 2)[1])
    found = state.arrival_law()
    present = [system.ratio(0), *found[:-2], found[-2] + found[-1]]
    # E[u; j customers are left at the end of the gap u].
    left = [system.dot(present[j:], (row[j] for row in weighted.low[j:])) for j in range(c)]
    left += series.product(system, present[::-1], alphas, size - c + 1)[::-1]
    mean = law._moment(system, 1)
    rest = mean * system.dot(state.passages()[1:], series.cumulative(left))
    return state.cycle * (law._moment(system, 2) + 2 * rest - state.cycle * mean * mean)
