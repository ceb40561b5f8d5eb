"""A formula in one variable, over a range and beside a point: its bounds, its jumps and its limits.

Variables are matched by name. SymPy only differentiates here; every sign is decided in balls or exactly.
"""

from collections.abc import Iterator
from functools import reduce

import sympy as sp
from flint import arb

from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems import Balls, decisions
from symbolic_queues.systems.powers import Held

Ends = tuple[arb, arb]

_STEPS = (sp.floor, sp.ceiling)
_RISING = (*_STEPS, sp.Min, sp.Max, sp.exp, sp.log)
_SMOOTH = (sp.sin, sp.cos, sp.erf, sp.erfc, sp.gamma)
_ALL = arb.neg_inf(), arb.pos_inf()
_MOST_DERIVATIVES = 6
_TINY = sp.Rational(1, 2**9_999)


def _holds(expr: sp.Basic, name: str) -> bool:
    return any(symbol.name == name for symbol in expr.free_symbols)


def span(expr: sp.Expr, name: str, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Proved bounds on a formula, rational or infinite, wherever it is defined from `low` to `high`.

    >>> span(2 + 8 / sp.Symbol("v"), "v", sp.S(0), sp.S(4))
    (4, oo)
    """
    try:
        with Balls(128).active() as system:
            ends = _ends(system, expr, name, (system.number(low).lower(), system.number(high).upper()))
            lower, upper = (
                system.expression(end) if abs(system.magnitude(end)) < 10_000 or end == 0 else None
                for end in ends
            )
    except InputError:
        return -sp.oo, sp.oo
    return (
        lower if lower is not None else sp.S.Zero if ends[0] > 0 else -sp.oo,
        upper if upper is not None else sp.S.Zero if ends[1] < 0 else _TINY if ends[1] < 1 else sp.oo,
    )


def _hull(lows: list[arb], highs: list[arb]) -> Ends:
    """Exact ends around some balls. One that is not a number leaves its side open."""
    return (
        min(x if x == _ALL[1] else x.lower() if x.is_finite() else _ALL[0] for x in lows),
        max(x if x == _ALL[0] else x.upper() if x.is_finite() else _ALL[1] for x in highs),
    )


def _product(left: Ends, right: Ends) -> Ends:
    corners = [
        arb(0) if a == 0 or b == 0 else a * b if (a * b).is_finite() else _ALL[(a > 0) == (b > 0)]
        for a in left
        for b in right
    ]
    return _hull(corners, corners)


def _ends(system: Balls, expr: sp.Expr, name: str, box: Ends) -> Ends:
    """Interval arithmetic on the two ends, since one ball is useless over a wide range."""
    if not _holds(expr, name):
        ball = system.number(expr)
        return _hull([ball], [ball])
    if expr.is_Symbol:
        return box
    parts = [_ends(system, argument, name, box) for argument in expr.args]
    lows, highs = zip(*parts, strict=True)
    if isinstance(expr, Held):
        return parts[0]
    if expr.is_Add:
        return _hull([sum(lows)], [sum(highs)])
    if expr.is_Mul:
        return reduce(_product, parts)
    if isinstance(expr, sp.Min | sp.Max):
        return (min(lows), min(highs)) if isinstance(expr, sp.Min) else (max(lows), max(highs))
    low, high = parts[0]
    size = max(low, -high, arb(0)), max(-low, high)
    if isinstance(expr, sp.Abs):
        return size
    if expr.is_Pow:
        if not expr.exp.is_Integer:
            return (
                _powers((max(low, arb(0)), high), parts[1])
                if low >= 0 or (high > 0 and not _holds(expr.exp, name))
                else _ALL
            )
        if expr.exp.p % 2 == 0:
            return _powers(size, parts[1])
        return _ALL if expr.exp.p < 0 and low < 0 <= high else _powers(parts[0], parts[1])
    if isinstance(expr, _RISING):
        values = [system.call(expr.func, end) for end in (low, high)]
        return _hull([arb(0) if isinstance(expr, sp.exp) and low == _ALL[0] else values[0]], values[1:])
    if isinstance(expr, sp.factorial | sp.gamma) and low >= (1 if isinstance(expr, sp.factorial) else 2):
        return _hull(*([system.call(expr.func, end) if end.is_finite() else end] for end in (low, high)))
    ball = system.call(expr.func, *(a.union(b) for a, b in parts)) if expr.func in _SMOOTH else arb.nan()
    return _hull([ball], [ball])


def _powers(base: Ends, exponent: Ends) -> Ends:
    """x^y is monotone in x and in y, so its corners bound it. Only an odd power has a negative base."""

    def power(x: arb, y: arb) -> arb:
        if x < 0:
            return -power(-x, y)
        if y == 0 or x == 1:
            return arb(1)
        if x == 0 or not (x.is_finite() and y.is_finite()):
            return _ALL[1] if (x > 1) == (y > 0) else arb(0)
        return x**y

    corners = [power(x, y) for x in base for y in exponent]
    return _hull(corners, corners)


def switches(expr: sp.Expr, name: str) -> Iterator[sp.Expr]:
    """Formulas that are constant on any range where `expr` has no jump and no kink."""
    for part in sp.preorder_traversal(expr):
        if isinstance(part, _STEPS) and _holds(part, name):
            yield part
        elif isinstance(part, sp.Min | sp.Max | sp.Abs) and _holds(part, name):
            sides = part.args if len(part.args) > 1 else (*part.args, sp.S.Zero)
            for gap in (a - b for i, a in enumerate(sides) for b in sides[:i]):
                yield sp.Max(-1, sp.Min(0, sp.floor(gap, evaluate=False), evaluate=False), evaluate=False)


def is_continuous(expr: sp.Expr, name: str, low: sp.Expr, high: sp.Expr) -> bool:
    """Whether a formula is proved to have no pole and no jump from `low` to `high`."""
    for part in sp.preorder_traversal(expr):
        if _holds(part, name):
            lower, upper = span(part, name, low, high)
            if not (lower.is_Rational and upper.is_Rational) or (isinstance(part, _STEPS) and lower != upper):
                return False
    return True


def from_above(expr: sp.Basic, name: str, point: sp.Expr) -> sp.Basic:
    """A formula without steps that equals `expr` just above `point`. Its value there is the limit from above.

    >>> v = sp.Symbol("v")
    >>> from_above(v * sp.ceiling(v / 4) + sp.floor(8 / v), "v", sp.S(4))
    2*v + 1
    """
    if not expr.args or not _holds(expr, name):
        return expr
    parts = [from_above(argument, name, point) for argument in expr.args]
    if isinstance(expr, _STEPS):
        side = 1 if isinstance(expr, sp.floor) else -1
        whole = decisions.floor(side * substitute(parts[0], {name: point}))
        return side * (whole - int(_side(side * parts[0] - whole, name, point) < 0))
    if isinstance(expr, sp.Min | sp.Max):
        side = 1 if isinstance(expr, sp.Max) else -1
        return reduce(lambda a, b: b if _side(b - a, name, point) == side else a, parts)
    if isinstance(expr, sp.Abs):
        return _side(parts[0], name, point) * parts[0]
    if isinstance(expr, sp.sign | sp.Heaviside):
        return expr.func(_side(parts[0], name, point), *parts[1:])
    if isinstance(expr, sp.Mod):
        return parts[0] - parts[1] * from_above(sp.floor(parts[0] / parts[1], evaluate=False), name, point)
    if isinstance(expr, sp.core.relational.Relational):
        return expr.func(_side(parts[0] - parts[1], name, point), 0)
    return expr if tuple(parts) == expr.args else decisions.build(expr.func, *parts)


def _side(expr: sp.Expr, name: str, point: sp.Expr) -> int:
    """The sign of a smooth formula just above a point: that of its first derivative that is not zero there."""
    variable, slope = sp.Symbol(name, positive=True), expr
    for _ in range(_MOST_DERIVATIVES):
        side = decisions.sign(substitute(slope, {name: point}))
        if side is None:
            break
        if side or not _holds(slope, name):
            return side
        slope = substitute(slope, {name: variable}).diff(variable)
    raise NoMethodError(f"Cannot decide the sign of {brief(expr)} just above {name} = {brief(point)}.")
