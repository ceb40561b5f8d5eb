"""The weight of the state n of a birth and death process, as one formula in n."""

from typing import cast

import sympy as sp

from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.queues.by_number import ByNumberView
from symbolic_queues.queues.solvers.base import NO_WAITING
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula
from symbolic_queues.systems.numeric import Numeric


def as_formula(rule: ByNumberView | None, n: sp.Expr) -> sp.Expr:
    """`joining` or `speed` at a symbolic n."""
    if rule is None:
        return sp.S.One
    listed = ((rule.unchecked(k), n <= k) for k in range(len(rule.values) - 1))
    return sp.Piecewise(*listed, (rule.far(n), True))


def _product(factor: sp.Expr, i: sp.Symbol, first: int, last: sp.Expr) -> sp.Expr:
    if not factor.has(i):
        return factor ** (last - first + 1)
    product = sp.Product(factor, (i, first, last))
    linear = factor.is_rational_function(i) and not any(x.diff(i).has(i) for x in factor.as_numer_denom())
    return product.doit() if linear else product


def _formula(queue: QueueView, n: sp.Expr) -> sp.Expr:
    i, c = fresh_symbol("i", queue, n, integer=True, nonnegative=True), queue.servers
    mean, speed = queue.service.public.mean.exact(), as_formula(queue.speed, i)
    impatience = queue.patience_rate * mean
    births = (queue.arrivals.exponential_rate * mean) ** n * _product(
        as_formula(queue.joining, i), i, 0, n - 1
    )
    if queue.population is not None:
        births *= sp.ff(queue.population, n)
    if NO_WAITING.holds(queue) or queue.capacity == c:
        return births / sp.factorial(n) / _product(speed, i, 1, n)
    if queue.speed and queue.patience:
        return births / sp.Product(sp.Min(i, c) * speed + sp.Max(0, i - c) * impatience, (i, 1, n))
    births /= _product(speed, i, 1, n)
    waiting = impatience ** (n - c) * sp.rf(c / impatience + 1, n - c) if queue.patience else c ** (n - c)
    full = births / sp.factorial(c) / waiting
    return (
        full
        if c == 1 and not queue.patience
        else sp.Piecewise((births / sp.factorial(n), n <= c), (full, True))
    )


def weight_of(system: System[E], queue: QueueView, n: sp.Expr) -> E:
    """w_n, where w_0 is 1."""
    if queue.speed and 0 in map(queue.speed.unchecked, range(1, len(queue.speed.values) + 64)):
        raise no_formula("service stops in some state")
    j = fresh_symbol("j", queue, n, integer=True, nonnegative=True)
    formula = _formula(queue, j)
    if isinstance(system, Numeric):
        return cast(E, system.given(j, system.number(n)).number(formula))
    return system.number(formula.subs(j, n))
