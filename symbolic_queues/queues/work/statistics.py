"""The long-run measures of a queue, from the stationary law of its work on one lattice."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from symbolic_queues.numerics import series
from symbolic_queues.numerics.extrapolation import ROUNDING
from symbolic_queues.queues.work.chain import WorkChain, WorkChainInDoubles
from symbolic_queues.systems import E
from symbolic_queues.systems.exact import no_formula


def summary(chain: WorkChain[E]) -> list[E]:
    """The loss, the mean wait in services, the law that arrivals see, and the time at each length.

    Work falls at unit rate, so a customer admitted at (k + f) services of work adds 1 − f services of
    time with k + 1 present, and f with k + 2.
    """
    m, law = chain.steps, chain.stationary()
    starts = range(0, chain.capacity * m, m)
    found = [chain.mean(law, 0, 0)] + [chain.mean(law, start + 1, start + m) for start in starts]
    cells = [(start, min(start + m - 1, chain.threshold)) for start in starts]
    late = [chain.mean(law, *cell, lambda work: work % m) / m for cell in cells]
    early = [chain.mean(law, *cell, lambda work: m - work % m) / m for cell in cells]
    wait = chain.mean(law, 0, chain.threshold, lambda work: work) / m / chain.mean(law, 0, chain.threshold)
    return [found[-1], wait, *found[:-1], *series.add(early, [0, *late[:-1]])]


def wait_within(chain: WorkChain[E], most: Fraction) -> list[E]:
    """The chance that one who is admitted waits at most so many steps."""
    law = chain.stationary()
    return [chain.up_to(law, 0, most) / chain.mean(law, 0, chain.threshold)]


@dataclass(frozen=True)
class WaitQuantile:
    """That of the wait, in services. A `continuous` law is interpolated between the points of a lattice."""

    share: sp.Expr
    continuous: bool

    def __call__(self, chain: WorkChain[E]) -> list[E]:
        system, law, points = chain.system, chain.stationary(), chain.points
        level = system.number(self.share) * chain.mean(law, 0, chain.threshold)
        slack = level * ROUNDING if isinstance(chain, WorkChainInDoubles) else 0  # type: ignore[operator]
        last = bisect_right(points, chain.threshold) - 1

        def excess(i: int) -> E:
            return chain.mean(law, 0, points[i]) - level

        def first(reached: Callable[[E], bool]) -> int:
            return bisect_left(range(last), True, key=lambda i: reached(excess(i)))

        if self.share == 1:
            return [
                system.ratio(
                    max(points[i] for i in range(last + 1) if not system.is_zero(law[i])), chain.steps
                )
            ]
        low = first(lambda x: system.sign(x + slack) != -1)
        if self.continuous and low:
            return [(points[low] - excess(low) / law[low]) / chain.steps]
        high = first(lambda x: system.sign(x - slack) in (0, 1))
        if system.exact and low != high:
            raise no_formula("the quantile jumps with the symbols")
        ends = (system.ratio(points[i], chain.steps) for i in (low, high))
        return [next(ends) if low == high else system.between(*ends)]
