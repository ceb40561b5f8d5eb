"""What a formula in n does at all whole numbers from some point on, proved by interval arithmetic.

Intervals overstate the range of a formula that holds n twice, as n/(n + 1) does. In x = 1/n and with its
fractions cancelled, that is 1/(1 + x), whose bounds close in on its limit. Both forms are tried.
"""

from functools import lru_cache
from operator import ge, gt
from typing import Any

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import expansion
from symbolic_queues.numerics.spans import span
from symbolic_queues.systems import decisions
from symbolic_queues.systems.exact import try_tidy

N, _X = sp.Symbol("n", positive=True), sp.Symbol("1/n", positive=True)
KINKS = (sp.Min, sp.Max, sp.Abs, sp.Heaviside, sp.sign)
_MOST_RANGES = 600


def at(expr: sp.Expr, n: sp.Expr | int) -> sp.Expr:
    return substitute(expr, {N.name: sp.S(n)})


def _cancelled(expr: sp.Expr) -> sp.Expr:
    if expr.is_Atom or not isinstance(expr, sp.Expr):
        return expr
    inner = decisions.build(expr.func, *map(_cancelled, expr.args))
    if not (inner.is_Add or inner.is_Mul):
        return inner
    return inner if (short := try_tidy(inner, 300)) is None else short


def _bounded(expr: sp.Expr) -> sp.Expr:
    """The same in the functions that `span` can bound."""
    expr = expr.replace(sp.tanh, lambda x: 1 - 2 / (sp.exp(2 * x) + 1))
    expr = expr.replace(sp.sign, lambda x: 2 * sp.Heaviside(x, evaluate=False) - 1)

    def step(x: sp.Expr, at_zero: sp.Expr = sp.S.Half) -> sp.Expr:
        reached, passed = (
            sp.Max(0, sp.Min(1, whole, evaluate=False), evaluate=False)
            for whole in (sp.floor(x, evaluate=False) + 1, sp.ceiling(x, evaluate=False))
        )
        return at_zero * reached + (1 - at_zero) * passed

    return expr.replace(sp.Heaviside, step)


def stepped(expr: sp.Expr) -> sp.Expr:
    """The same with a Heaviside step for each inequality of a Piecewise."""

    def cases(first: Any, *rest: Any) -> Any:
        value, test = first
        if not (rest and hasattr(test, "gts")):
            return sp.Piecewise(first, *rest)
        holds = sp.Heaviside(test.gts - test.lts, int(isinstance(test, sp.Le | sp.Ge)), evaluate=False)
        return holds * value + (1 - holds) * cases(*rest)

    return expr.replace(sp.Piecewise, cases)


@lru_cache(maxsize=64)
def _forms(expr: sp.Expr) -> set[sp.Expr]:
    inverted = at(expr, 1 / _X)
    return {_bounded(inverted), _bounded(_cancelled(inverted))}


def bounds(expr: sp.Expr, low: int, high: sp.Expr | int = sp.oo) -> tuple[sp.Expr, sp.Expr]:
    """Bounds on a formula for n from `low` ≥ 1 to `high`.

    >>> bounds(1 - N / (N + 1), 1)[0] >= 0, bounds(N / (2 * N + 1), 100)[1] < 0.51
    (True, True)
    """
    if expr.is_Rational:
        return expr, expr
    spans = [span(form, _X.name, 1 / sp.S(high), sp.Rational(1, low)) for form in _forms(expr)]
    return max(lower for lower, _ in spans), min(upper for _, upper in spans)


def settled(expr: sp.Expr, low: int) -> sp.Expr:
    """The same formula for n ≥ `low`, without the kinks and steps that are proved to lie below that.

    >>> settled(sp.Min(1, 5 / N), 8)
    5/n
    """

    def side(x: sp.Expr) -> int:
        lower, upper = bounds(x, low)
        return 1 if lower > 0 else -1 if upper < 0 else 0

    if expr.is_Atom or not expr.has(*KINKS):
        return expr
    parts = [settled(part, low) for part in expr.args]
    if isinstance(expr, sp.Min | sp.Max):
        toward = 1 if isinstance(expr, sp.Max) else -1
        for x in parts:
            if all(y is x or bounds(toward * (x - y), low)[0] >= 0 for y in parts):
                return x
    elif isinstance(expr, KINKS) and (sign := side(parts[0])):
        return sign * parts[0] if isinstance(expr, sp.Abs) else expr.func(sign, *parts[1:])
    return decisions.build(expr.func, *parts)


def first_below(expr: sp.Expr, low: int, high: sp.Expr | int = sp.oo, strict: bool = True) -> int | None:
    """The first n from `low` to `high` at which a formula is negative or undefined, or unless `strict`, zero.

    >>> first_below(1 - N / 10**9, 1), first_below(sp.exp(-N), 1)
    (1000000001, None)
    """
    clear = ge if strict else gt
    ranges = [(low, high)] * bool(low <= high)
    for _ in range(_MOST_RANGES):
        if not ranges:
            return None
        low, high = ranges.pop()
        if low == high:
            value = at(expr, low)
            if decisions.is_unreal(value) or not clear(decisions.sign(value) or 0, 0):
                return low
        elif not clear(bounds(expr, low, high)[0], 0):
            middle = 4 * low if high is sp.oo else (low + high) // 2
            ranges += [(middle + 1, high), (low, middle)]
    raise NoMethodError(f"The sign of {brief(expr)} cannot be proved for all n. Give a capacity.")


def never_rises(expr: sp.Expr, low: int) -> bool:
    """Whether that is proved from `low` on.

    >>> never_rises(sp.Min(1, 5 / (N + 1)), 1), never_rises(N / (N + 1), 1)
    (True, False)
    """
    if isinstance(expr, sp.Min | sp.Max):
        return all(never_rises(part, low) for part in expr.args)
    if expr.has(*KINKS, sp.floor, sp.ceiling, sp.Mod, sp.Piecewise):
        return False
    # A bounded slope leaves no room for a pole.
    lower, upper = bounds(expr.diff(N), low)
    return bool(lower is not -sp.oo and upper <= 0)


def limit(expr: sp.Expr) -> sp.Expr:
    """The limit as n grows."""
    return expansion.limit(expr, N, infinite=True) if expr.has(N) else expr
