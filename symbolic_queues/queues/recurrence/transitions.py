"""T(n, j), the chance that j of n customers are still there one gap later, and what needs all of it.

With d_n = λ·min(n, c): T(n, j) = α_{n−j} at the rate cλ for j ≥ c; T(n, n) = φ(d_n); and otherwise

    T(n, j) = (d_n T(n − 1, j) − d_{j+1} T(n, j + 1)) / (d_n − d_j).

The recurrence is linear, so it also serves for gaps that are discounted or weighted by their length.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

from symbolic_queues.caching import cached_property
from symbolic_queues.systems import E, System


@dataclass
class Survival(Generic[E]):
    system: System[E]
    servers: int
    capacity: int
    alphas: list[E]
    transform: Callable[[int], E]
    """φ(nλ) for n < c."""

    @cached_property
    def low(self) -> list[list[E]]:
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

    def __call__(self, n: int, j: int) -> E:
        if j > n:
            return self.system.ratio(0)
        return self.alphas[n - j] if j >= self.servers else self.low[n][j]
