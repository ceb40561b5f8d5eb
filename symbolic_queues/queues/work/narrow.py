"""The work W that arrivals find at a constant server, for gamma gaps of a large shape k, away from a load of 1.

The unit of time is the service, so gaps G have a rate r, and work is admitted up to τ = N − 1. The steps
1 − G add up to a walk S_j. Their transform is least at s = k − r, where it is φ = e^(k−r)(r/k)^k, so the walk
ever moves against its drift with a chance of at most q = φ/(1 − φ). All errors here are proved multiples of q.
"""

from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Generic, Protocol

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.systems import E, System
from symbolic_queues.systems.gamma_functions import regularized


class Tail(Protocol[E]):
    """The law of W from 0 to τ."""

    def above(self, x: E) -> E:
        """P(W > x)."""

    def area(self, low: int, high: int) -> E:
        """The integral of that."""


@dataclass
class Drifting(Generic[E]):
    system: System[E]
    shape: E
    rate: E
    top: int
    """τ."""

    def _exponent(self, a: E, y: E) -> E:
        """Chernoff's, for a gamma law of the shape a and the rate 1 to pass y."""
        return a - y + a * self.system.call(sp.log, y / a)

    @cached_property
    def depth(self) -> E:
        """−log φ."""
        return -self._exponent(self.shape, self.rate)

    @cached_property
    def _against(self) -> E:
        """q."""
        return 1 / (self.system.exp(self.depth) - 1)

    def _density(self, a: E, y: E) -> E:
        """y^a e^(−y)/Γ(a)."""
        return self.system.exp(a * self.system.call(sp.log, y) - y - self.system.call(sp.loggamma, a))


@dataclass
class Light(Drifting[E]):
    """P(W > x) is at most U(x) = Σ_j P(S_j > x), which bounds it even in unlimited room.

    It is at least the rate of the busy periods in which the walk passes x. They start at 1 − q or more of the
    arrivals. With E e^(θS) = 1, U counts passing again, and passing after a return to 0, by at most
    q(1 + q)e^(−θx) and qe^(−θx). It is also at least the chance of being admitted and then of S_1 > x.
    """

    def __post_init__(self) -> None:
        self._whole, self._spent = cache(lambda n: self._sums(self.system.ratio(n))), 0.0

    @cached_property
    def decay(self) -> E:
        """θ."""
        system, load = self.system, self.rate / self.shape
        return -self.shape * system.call(sp.LambertW, -load * system.exp(-load), system.ratio(-1)) - self.rate

    def _term(self, j: int, x: E) -> tuple[E, E]:
        """P(S_j > x) and E (S_j − x)⁺."""
        system, a, y = self.system, j * self.shape, self.rate * (j - x)
        if (side := system.sign(y)) != 1:
            return (system.ratio(0) if side is not None else system.unknown(),) * 2
        self._spent += 2000 + 20 * system.bits * float(a / (a - y))
        limits.check("work", self._spent, "The number of steps so far for the law of the work")
        chance = regularized(system, sp.lowergamma, a, y)
        return chance, ((y - a) * chance + self._density(a, y)) / self.rate

    def _sums(self, x: E) -> tuple[E, E]:
        """The sums of both over j. Chernoff's bounds are log-concave in j, so they end as geometric series."""
        system, first = self.system, int(float(x)) + 1
        centre = max(first, round(float(x / (1 - self.shape / (self.rate + self.decay)))))
        (chances, means), rest = self._term(centre, x), system.ratio(0)
        for step in (1, -1):
            for j in count(centre + step, step):
                if j < first:
                    break
                if j + step >= first:
                    here, onward = (
                        self._exponent(i * self.shape, self.rate * (i - x)) for i in (j, j + step)
                    )
                    beyond = system.exp(here) / (1 - system.exp(onward - here))
                    if system.sign(beyond) == 1 and not system.sign(beyond * 2**system.bits - chances) == 1:  # noqa: SIM201
                        rest += beyond
                        break
                chance, mean = self._term(j, x)
                chances, means = chances + chance, means + mean
        return chances + system.between(0, rest), means + system.between(0, rest / (self.shape - self.rate))

    def _enclosed(self, upper: E, lundberg: E, first: E) -> E:
        q = self._against
        lower = (1 - q) * self.system.call(sp.Max, upper - q * (2 + q) * lundberg, first)
        return self.system.between(lower, upper)

    def above(self, x: E) -> E:
        system = self.system
        upper = self._whole(n) if system.is_zero(x - (n := round(float(x)))) else self._sums(x)
        return self._enclosed(upper[0], system.exp(-self.decay * x), self._term(1, x)[0])

    def area(self, low: int, high: int) -> E:
        upper, first = self._whole(low)[1] - self._whole(high)[1], self._term(1, self.system.ratio(low))[1]
        return self._enclosed(upper, self.system.exp(-self.decay * low) / self.decay, first)


class Heavy(Drifting[E]):
    """Just after an arrival the work is uniform from τ to τ + 1, but for a small distance in total variation.

    It lies lower with a chance of at most q. Modulo 1 it only turns by the gaps, except after idle time, which
    has that chance too. And j = 1 + 2r²·depth/k gaps make any law uniform within q, by its Fourier series.
    """

    @cached_property
    def _error(self) -> E:
        most = self._against * (6 + 2 * self.rate**2 * self.depth / self.shape)
        return self.system.between(-most, most)

    def above(self, x: E) -> E:
        """1 − E (G − (τ − x))⁺."""
        system, a, y = self.system, self.shape, self.rate * (self.top - x)
        if system.sign(y) != 1:
            return 1 - (a - y) / self.rate + self._error
        if system.sign(y - self.rate) in (0, 1):
            return 1 + self._error
        longer = regularized(system, sp.uppergamma, a, y)
        return 1 - ((a - y) * longer + self._density(a, y)) / self.rate + self._error

    def area(self, low: int, high: int) -> E:
        square = self.shape * (self.shape + 1) / self.rate**2
        return (high - low) * (1 + self._error) - square * int(high == self.top) / 2
