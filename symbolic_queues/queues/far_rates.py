"""The rates of birth and death as formulas in n, and what is proved about them far out."""

from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import NoMethodError
from symbolic_queues.measures import parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import far
from symbolic_queues.numerics.far import N
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import decisions

_FARTHEST = 1 << 100


class Shape(NamedTuple):
    """The ratio x·(n + above)/(n + below), where either bracket may be missing."""

    x: sp.Expr
    above: Any
    below: Any


class Rates:
    """From `first` on, past the lists and the idle servers, w_{n+1}/w_n = birth(n)/death(n + 1).

    From `start` on, past the kinks too, `joining` and `speed` are the formulas of the far states.
    """

    def __init__(self, queue: QueueView) -> None:
        self.queue, self.bounded = queue, queue.servers is not sp.oo
        rules = (queue.joining, queue.speed)
        listed = max(len(rule.values) - 1 - i if rule else 0 for i, rule in enumerate(rules))
        self.first: Any = queue.servers if self.bounded else sp.S.Zero
        self._given = [far.stepped(rule.far(N)) if rule else sp.S.One for rule in rules]
        if any(rules):
            self.first = sp.Max(self.first, listed, 1)
        self.start, (self.joining, self.speed) = self.first, self._given
        step = 0
        while step < _FARTHEST and (self.joining.has(*far.KINKS) or self.speed.has(*far.KINKS)):
            n = int(self.first) + step
            found = [far.settled(rule, n + i) for i, rule in enumerate(self._given)]
            if found != [self.joining, self.speed]:
                self.start, (self.joining, self.speed) = sp.Integer(n), found
            step = 2 * step + 1

    def _death(self, speed: sp.Expr) -> sp.Expr:
        queue = self.queue
        rate = queue.service.exponential_rate or 1 / queue.service.public.mean.exact()
        if not self.bounded:
            return N * rate * speed
        return queue.servers * rate * speed + (N - queue.servers) * queue.patience_rate

    def _ratio(self, joining: sp.Expr, speed: sp.Expr) -> sp.Expr:
        birth = self.queue.arrivals.exponential_rate * self.queue.sources_at(N) * joining
        return birth / self._death(speed).xreplace({N: N + 1})

    @cached_property
    def death(self) -> sp.Expr:
        return self._death(self.speed)

    @cached_property
    def ratio(self) -> sp.Expr:
        return self._ratio(self.joining, self.speed)

    def largest_ratio(self, n: int) -> sp.Expr:
        """A bound on the ratio in all states from n ≥ `first` on."""
        ratio = self.ratio if n >= self.start else self._ratio(*self._given)
        return sp.oo if ratio.has(sp.zoo) else far.bounds(ratio, max(n, 1), self.queue.most)[1]

    @cached_property
    def slow(self) -> bool:
        """Whether the ratio comes as near to 1 as can be told."""
        return not self.largest_ratio(_FARTHEST) < 1

    @cached_property
    def steady_speed(self) -> Any:
        """The speed while someone waits, if that is always the same, and otherwise None."""
        queue, c = self.queue, self.queue.servers
        if queue.speed is None:
            return sp.S.One
        last = far.settled(self._given[1], max(int(c) + 1, len(queue.speed.values) - 1))
        speeds = {last, *queue.speed.values[int(c) + 1 : -1]}
        return last if len(speeds) == 1 and not last.has(N) else None

    @cached_property
    def highest_speed(self) -> sp.Expr:
        """A bound on the speed while someone waits."""
        first = int(self.first) + 1
        listed = map(self.queue.speed_at, range(int(self.queue.servers) + 1, first))
        return decisions.greatest(far.bounds(self._given[1], first)[1], *listed)

    @cached_property
    def shape(self) -> Shape | None:
        """The far ratio, if its products have a sum in closed form, and so has the flow of those who join."""
        if not self.queue.unlimited or (self.joining.has(N) and self.death.diff(N).has(N)):
            return None
        x, brackets = sp.S.One, {}
        formulas = self.joining.has(N) or self.speed.has(N)
        for factor in sp.Mul.make_args(sp.factor(self.ratio) if formulas else self.ratio):
            base, power = factor.as_base_exp()
            if not factor.has(N):
                x *= factor
            elif power in (1, -1) and power not in brackets and not (slope := base.diff(N)).has(N):
                if not base.is_polynomial(N):
                    return None
                x, brackets[power] = x * slope**power, sp.expand(base.xreplace({N: 0}) / slope)
            else:
                return None
        if -1 in brackets and parameters.sign(self.start + brackets[-1]) == 0:  # service stops there
            return None
        if 1 in brackets and not (x == 1 and -1 in brackets and not self.queue.free_symbols):
            return None
        return Shape(x, brackets.get(1), brackets.get(-1))

    @cached_property
    def checked(self) -> bool:
        """Refuse a chance or a speed that makes no sense in a state that can be reached, however far out."""
        queue, (joining, speed) = self.queue, self._given
        signs = ((queue.joining, 0, joining), (queue.joining, 0, 1 - joining), (queue.speed, 1, speed))
        for rule, first, formula in signs:
            if rule is None or formula.free_symbols - {N} or queue.most.free_symbols:
                continue
            fault = far.first_below(formula, len(rule.values), queue.most)
            for n in (*range(first, len(rule.values)), fault):
                if n is None or self._shut_before(n):
                    break
                rule.at(n)
        return True

    @cached_property
    def discouraged(self) -> bool:
        """Whether the chance of joining is proved never to rise with the number present."""
        if (rule := self.queue.joining) is None:
            return True
        values = map(rule.unchecked, range(len(rule.values) + 1))
        listed = all(parameters.sign(a - b) in (0, 1) for a, b in pairwise(values))
        return listed and far.never_rises(self._given[0], len(rule.values))

    def _shut_before(self, n: int) -> bool:
        """Whether nobody joins in some state below n."""
        if (rule := self.queue.joining) is None or n == 0:
            return False
        formula, listed = self._given[0], len(rule.values)
        if any(rule.unchecked(k) == 0 for k in range(min(n, listed))):
            return True
        return (
            formula.free_symbols <= {N} and far.first_below(formula, listed, n - 1, strict=False) is not None
        )

    @cached_property
    def settles(self) -> Any:
        """Whether the products have a finite sum: True, False, or a condition on the symbols."""
        if self.checked and (self.queue.patience if self.bounded else not self.queue.speed):
            return True
        if self.death == 0:
            return self._shut_before(int(self.start) + 1)
        # A state in which nobody joins keeps the far rates out of reach.
        if not self.ratio.has(N):
            verdict = below_one(self.ratio)
            return verdict is True or self._shut_before(int(self.start)) or verdict
        if self.ratio.free_symbols != {N}:
            # At a limit of 1 the sums in the formula decide.
            with suppress(NoMethodError):
                verdict = (limit := far.limit(self.ratio)) is not sp.zoo and below_one(limit, sp.Le)
                return verdict is True or self._shut_before(_FARTHEST) or verdict
            return True
        n = max(int(self.start), 1)
        while n < _FARTHEST:
            # The tests of d'Alembert and Raabe, and a comparison with the harmonic series.
            if far.bounds(self.ratio, n)[1] < 1 or far.bounds(N * (1 - self.ratio), n)[0] > 1:
                return True
            if (
                far.bounds(self.ratio, n)[0] >= 1
                or far.bounds((N + 1 - n // 2) * (self.ratio - 1) + 1, n)[0] >= 0
            ):
                return self._shut_before(n)
            n = 4 * n * max(1, n >> 16)
        raise NoMethodError(
            "Cannot prove whether this queue settles: with n present, the rate of joining over that of leaving is "
            f"{brief(self.ratio)}. Give it a capacity."
        )


def below_one(ratio: sp.Expr, relation: Any = sp.Lt) -> Any:
    """True, False, or the condition without a fraction, as λ < cμ."""
    top, bottom = ratio.as_numer_denom()
    found = decisions.build(relation, *((top, bottom) if parameters.sign(bottom) == 1 else (ratio, sp.S.One)))
    if found in (sp.true, sp.false):
        return bool(found)
    if not (found.free_symbols or found.has(AppliedUndef)):
        raise NoMethodError(
            f"Cannot prove whether the load {brief(ratio)} is below 1. Write it in a simpler form."
        )
    return found


@lru_cache(maxsize=32)
def rates_of(queue: QueueView) -> Rates:
    return Rates(queue)
