"""Building formulas without SymPy's guesses.

SymPy settles signs, floors, maxima and comparisons of constants in floats as it builds an expression.
`build` settles them in balls or exactly. What stays open is `Held`, so that SymPy cannot settle it later.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import is_
from typing import Any

import sympy as sp
from flint import arb
from mpmath import mp
from sympy.core.function import AppliedUndef

from symbolic_queues import limits
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems.balls import Balls, UnprovedError, as_binary
from symbolic_queues.systems.powers import Held, Root, height, safe_power

_PRECISIONS = (64, 512, 4096, 32768)
_EXPANDED = (sp.gamma, sp.factorial, sp.lowergamma, sp.uppergamma, sp.expint)
_SLOW = (*_EXPANDED, sp.erf, sp.erfc, sp.Ei, sp.Integral, sp.Sum)


def ball(constant: sp.Expr, bits: int = 64) -> arb:
    """A ball around a constant. It is NaN where there is no proved way to a real value."""
    with Balls(bits, proved_only=True).active() as system:
        try:
            return system.number(constant)
        except (NoMethodError, UnprovedError):
            return arb.nan()


def accurate(constant: sp.Expr, bits: int) -> sp.Float | None:
    """A real constant as a float whose bits are right, if balls can give one."""
    for extra in _PRECISIONS:
        if (x := ball(constant, bits + extra)).rel_accuracy_bits() > bits and isinstance(x, arb):
            return sp.Float(mp.make_mpf(as_binary(x.mid())), precision=bits)
    return None


def _precisions(constant: sp.Expr) -> Iterator[int]:
    """Terms may cancel as far as the numbers in them are long, and as their exponentials are small."""
    yield from _PRECISIONS
    lengths = [1.5 * float(abs(ball(power.exp)).upper()) for power in constant.atoms(sp.exp)]
    if _PRECISIONS[-1] < (bits := 3 * max([height(constant), *lengths])) and not constant.has(*_SLOW):
        yield int(min(bits, 1 << 20))


@lru_cache(maxsize=4096)
def _constant_sign(constant: sp.Expr) -> int | None:
    from symbolic_queues.systems.exact import try_tidy  # which builds with this module

    for bits in _precisions(constant):
        if (side := Balls().sign(ball(constant, bits))) is not None:
            return side
        if bits == _PRECISIONS[1]:
            logs = {x: _split_log(x) for x in constant.atoms(sp.log) if x.args[0].is_Rational}
            if (exact := try_tidy(constant.xreplace(logs), 5000)) is not None and exact.is_Rational:
                return sign(exact)
    return None


def _split_log(x: sp.log) -> sp.Expr:
    small = max(x.args[0].p, x.args[0].q) < 1 << 64
    return sp.Add(*(k * sp.log(p) for p, k in sp.factorrat(x.args[0]).items())) if small else x


def sign(expr: sp.Expr) -> int | None:
    """−1, 0 or 1 where that is proved for all values of the symbols, and otherwise None."""
    if expr.is_Rational:
        return int(expr.p > 0) - int(expr.p < 0)
    if not expr.free_symbols and not expr.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        return None if expr.has(AppliedUndef) else _constant_sign(expr)
    expr = masked(expr)
    return 1 if expr.is_extended_positive else -1 if expr.is_extended_negative else 0 if expr == 0 else None


def masked(expr: sp.Expr) -> sp.Expr:
    """The expression with a new symbol of the proved sign for each irrational constant. SymPy may judge this."""
    if expr.is_Number or expr.is_Symbol or expr is sp.zoo:
        return expr
    if isinstance(expr, sp.Expr) and not expr.free_symbols and not expr.has(sp.oo, -sp.oo):
        side = sign(expr)
        return sp.Dummy(real=True) if side is None else side * sp.Dummy(positive=True)
    if not _has_constants(expr):
        return expr
    if expr.is_Add and expr.free_symbols and not expr.has(sp.oo, -sp.oo):
        return sp.Add(*(masked(constant) * masked(rest) for rest, constant in like_terms(expr).items()))
    if isinstance(expr, sp.Sum | sp.Integral | sp.Subs | sp.Derivative | sp.Piecewise):
        return sp.Dummy(real=True)
    return expr.func(*map(masked, expr.args))


def like_terms(total: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Each part of a sum that holds symbols, with its whole constant factor: a·π − 3a gives {a: π − 3}."""
    groups = defaultdict(list)
    for term in total.args:
        constant, rest = term.as_independent(*total.free_symbols, as_Add=False)
        groups[rest].append(constant)
    return {rest: sp.Add(*constants) for rest, constants in groups.items()}


def _has_constants(expr: sp.Basic) -> bool:
    parts = sp.preorder_traversal(expr)
    return any(isinstance(x, sp.Expr) and not x.is_Number and not x.free_symbols for x in parts)


def is_unreal(expr: sp.Expr) -> bool:
    """Whether some part is plainly infinite, undefined or complex."""
    if isinstance(expr, sp.Integral | sp.Sum | sp.Piecewise | sp.CRootOf):
        return bool(expr.has(sp.nan))
    if expr.is_Atom:
        return expr in (sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I) or (expr.is_Symbol and expr.is_real is False)
    if any(map(is_unreal, expr.args)):
        return True
    if isinstance(expr, sp.log):
        return sign(expr.args[0]) in (-1, 0)
    if isinstance(expr, sp.LambertW):
        return sign(expr.args[0] + sp.exp(-1)) == -1
    if expr.is_Pow and not expr.exp.free_symbols and not (expr.exp.is_Integer and expr.base.free_symbols):
        side = sign(expr.base)
        return (side == -1 and not expr.exp.is_Integer) or (side == 0 and sign(expr.exp) == -1)
    return False


def guarded(expr: sp.Expr) -> sp.Expr:
    """The same value, with each constant `Held` whose sign SymPy gets wrong, or right only by luck."""
    if (
        expr.is_Atom
        or isinstance(expr, Held | sp.Lambda)
        or (not expr.free_symbols and expr.has(AppliedUndef))
    ):
        return expr
    if expr.is_Mul or expr.is_Pow or (expr.is_Add and expr.free_symbols):
        parts = [guarded(part) for part in expr.args]
        return expr if parts == list(expr.args) else expr.func(*parts)
    if expr.free_symbols or expr.has(Held):
        return expr
    side = Balls().sign(ball(expr, 30))
    plain = side and (expr.is_positive, expr.is_negative) == (side > 0, side < 0)
    return expr if plain else Held(expr)


def build(function: Any, *arguments: Any) -> Any:
    """function(*arguments), for any SymPy function, power or relation. What is not real is NaN."""
    x = arguments[0]
    if function is Root:
        function = sp.Pow
    if function in (sp.Add, sp.Mul) or not all(isinstance(a, sp.Expr) for a in arguments):
        return function(*arguments)
    if function is Held:
        return x
    if issubclass(function, sp.Rel):
        return _relation(function, *arguments)
    if any(a.has(sp.nan, sp.zoo) for a in arguments):
        return sp.nan
    if function in (sp.Max, sp.Min):
        return _extreme(function, arguments)
    if function in (sp.floor, sp.ceiling):
        return floor(x) if function is sp.floor else ceiling(x)
    if function in (sp.Abs, sp.sign, sp.Heaviside):
        if (side := sign(x)) is not None:
            return side * x if function is sp.Abs else function(side, *arguments[1:])
        return function(guarded(x) if x.free_symbols else Held(x), *arguments[1:])
    if function is sp.Pow and arguments[1].is_Integer:
        return (x if x.free_symbols or arguments[1] > 0 or sign(x) != 0 else sp.S.Zero) ** arguments[1]
    if function in (sp.Pow, sp.log) and not x.free_symbols:
        if sign(x) == -1 and not arguments[-1].free_symbols:
            return sp.nan
        arguments = (sp.S.Zero if sign(x) == 0 else x, *arguments[1:])
    if function is sp.exp:
        return safe_power(sp.E, guarded(x)) if x.has(sp.log) else sp.exp(x)
    if function in _EXPANDED and x.is_Rational and x.q <= 2:  # SymPy writes these out
        order = abs(x.p) // x.q
        if len(arguments) == 1:
            limits.check(
                "literal_digits", order * order.bit_length() // 4, "The number of digits in a factorial"
            )
        else:
            size = order**2 * (order.bit_length() + height(arguments[1])) // 4
            limits.check("exact_digits", size, "The number of digits in an incomplete gamma function")
    return (safe_power if function is sp.Pow else function)(*map(guarded, arguments))


def _relation(relation: Any, left: sp.Expr, right: sp.Expr) -> Any:
    if left.is_Number and right.is_Number:
        return relation(left, right)
    verdict = relation(masked(left - right), 0)
    if verdict in (sp.true, sp.false):
        return verdict
    if not (left - right).free_symbols:
        return relation(Held(left - right), 0, evaluate=False)
    return relation(guarded(left), guarded(right), evaluate=False)


def _extreme(function: Any, arguments: tuple[sp.Expr, ...]) -> sp.Expr:
    beats = sp.Ge if function is sp.Max else sp.Le
    kept: list[sp.Expr] = []
    for x in dict.fromkeys(part for a in arguments for part in (a.args if a.func is function else [a])):
        if not any(_relation(beats, other, x) is sp.true for other in kept):
            kept = [other for other in kept if _relation(beats, x, other) is not sp.true] + [x]
    if len(kept) == 1:
        return kept[0]
    tied = sum(not x.free_symbols for x in kept) > 1
    held = (Held(x) if tied and not x.free_symbols and not x.is_Number else guarded(x) for x in kept)
    return function(*held, evaluate=False)


def floor(x: sp.Expr) -> sp.Expr:
    """⌊x⌋. A constant that cannot be told from a whole number is refused."""
    if x.is_Number or x.free_symbols:
        return _rounded(sp.floor, x)
    for bits in _PRECISIONS:
        if (rough := ball(x, bits)).is_finite():
            size = max(0, Balls().magnitude(rough))
            limits.check("literal_digits", 0.3 * size, "The number of digits in a whole part")
            with Balls(bits + int(size)).active() as system:
                nearest = sp.Integer(int((ball(x, system.bits) + 0.5).mid().floor().unique_fmpz()))
                close = abs(ball(x - nearest, system.bits)) < 1
            if close:
                if (side := sign(x - nearest)) is None:
                    break
                return nearest - int(side < 0)
    raise InputError(f"Cannot decide the whole part of {brief(x)}. Write it in a simpler form.")


def ceiling(x: sp.Expr) -> sp.Expr:
    """⌈x⌉."""
    return _rounded(sp.ceiling, x) if x.free_symbols else -floor(-x)


def _rounded(function: Any, x: sp.Expr) -> sp.Expr:
    """SymPy would round the constant terms by themselves if the others are whole."""
    constant, rest = x.as_independent(*x.free_symbols, as_Add=True)
    if x.free_symbols and rest.is_integer:
        return rest + build(function, constant)
    return function(guarded(x))


def greatest(*values: Any) -> sp.Expr:
    """The maximum."""
    return build(sp.Max, *map(sp.S, values))


def least(*values: Any) -> sp.Expr:
    """The minimum."""
    return build(sp.Min, *map(sp.S, values))


def rebuilt(expr: sp.Basic, leaf: Callable[[Any], Any], make: Callable[..., Any] = build) -> Any:
    """The expression with `leaf` of each symbol and number, and what that changes made anew."""
    if expr.is_Atom or isinstance(expr, sp.CRootOf):
        return leaf(expr)
    if isinstance(expr, sp.Piecewise):  # a case that does not hold may have no value
        kept = []
        for value, condition in expr.args:
            if (holds := rebuilt(condition, leaf, make)) is not sp.false:
                kept.append((rebuilt(value, leaf, make), holds))
            if holds is sp.true:
                break
        if kept == [pair.args for pair in expr.args]:
            return expr
        return sp.Piecewise(*kept) if kept else sp.nan
    parts = [rebuilt(part, leaf, make) for part in expr.args]
    return expr if all(map(is_, parts, expr.args)) else make(expr.func, *parts)


def is_plain(x: sp.Expr) -> bool:
    """Whether x is a symbol as text gives it: positive, and no more."""
    return bool(x.is_Symbol and x == sp.Symbol(x.name, positive=True))


def written(function: Any, *arguments: Any) -> Any:
    """As `build`, but right for symbols of any sign: max(m, 0) is not yet m, since `subs` may give m = −1."""
    plain = build(function, *arguments)
    if function is sp.Pow:
        powers = (x.as_base_exp()[1] for x in sp.Mul.make_args(arguments[0]) if x.free_symbols)
        if arguments[1].is_Integer or (arguments[0] != 0 and all(power in (1, -1) for power in powers)):
            return plain
    elif function in (sp.Add, sp.Mul, Held) or not all(isinstance(x, sp.Expr) for x in (plain, *arguments)):
        return plain

    def unsigned(x: sp.Expr) -> sp.Expr:
        return Held(x) if is_plain(x) else x

    def make(inner: Any, *parts: Any) -> Any:
        return parts[0] if inner is Held and isinstance(parts[0], Held) else build(inner, *parts)

    loose = [rebuilt(x, unsigned, make) for x in arguments]
    if loose == list(arguments) or (kept := build(function, *loose)) == rebuilt(plain, unsigned, make):
        return plain
    return plain if kept.has(sp.re, sp.im, sp.arg) else kept


def released(expr: sp.Expr, symbol: sp.Symbol | None = None) -> sp.Expr:
    """The expression simplified for positive symbols, or only where it holds the given one."""
    if not expr.has(Held) or (symbol is not None and not expr.has(symbol)):
        return expr
    return build(expr.func, *(released(part, symbol) for part in expr.args))
