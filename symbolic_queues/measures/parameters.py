"""What users pass as a parameter, as an exact SymPy expression, checked."""

import numbers
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Annotated, Any, TypeAlias

import sympy as sp
from mpmath import libmp, mpf

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.notation.parsing import parse
from symbolic_queues.notation.printing import brief, spelled
from symbolic_queues.systems.decisions import floor as floor
from symbolic_queues.systems.decisions import is_plain, is_unreal, written
from symbolic_queues.systems.decisions import sign as sign
from symbolic_queues.systems.exact import tidy
from symbolic_queues.systems.floating import as_rational
from symbolic_queues.systems.powers import Held

Parameter: TypeAlias = Annotated[Any, "parameter"]
"""An int, Fraction, Decimal, string, SymPy expression, mpmath number, float, `Number` or `Measure`."""

_DECIDED = (sp.Pow, sp.Abs, sp.Max, sp.Min, sp.floor, sp.ceiling, sp.sign, sp.Heaviside)
_INFINITE = re.compile(r"\+?(inf|infinity|oo|∞|unlimited)", re.IGNORECASE)
_NOT_FINITE = re.compile(r"[-+]?(inf|infinity|oo|∞|s?nan)", re.IGNORECASE)


def real(value: Parameter, name: str) -> sp.Expr:
    """A finite real number or a formula. A float is read as the decimal that it prints as."""
    if type(value) is int or isinstance(value, sp.Rational):
        return sp.S(value)
    expr = _convert(value, name)
    if expr.is_Rational:
        return expr
    if any(hasattr(symbol, "pspace") for symbol in expr.free_symbols):
        raise InputError(f"{name} must be a number or a formula, not the random variable {brief(value)}.")
    words = any(_NOT_FINITE.fullmatch(symbol.name) for symbol in expr.free_symbols)
    if words or is_unreal(expr):
        raise InputError(f"{name} must be a finite real number, not {brief(value)}.")
    return _stable(expr)


def extended(value: Parameter, name: str) -> sp.Expr:
    """The same, or +∞."""
    endless = isinstance(value, str | Decimal | float | sp.Atom | mpf)
    return sp.oo if endless and _INFINITE.fullmatch(brief(value).strip()) else real(value, name)


def _stable(expr: sp.Expr) -> sp.Expr:
    """Held parts and some powers of numbers have many forms. Take the one that its own text gives back."""
    powers = (x for x in expr.atoms(sp.Pow) if x.base.is_Rational)
    varied = any(x.exp.q > 2 if x.exp.is_Rational else x.base.q > 1 for x in powers)
    if (expr.has(Held) or varied) and all(map(is_plain, expr.free_symbols)):
        with suppress(InputError):  # it has no text
            for _ in range(4):
                before, expr = expr, parse(spelled(expr))
                if expr == before:
                    break
    return expr


def _convert(value: Parameter, name: str) -> sp.Expr:
    if getattr(value, "shape", None) == () and hasattr(value, "ndim"):
        value = value[()]  # a NumPy array of no dimension
    if hasattr(type(value), "_sympy_") and not hasattr(type(value), "__len__"):
        value = sp.sympify(value)  # a measure, or a number as it prints
    if isinstance(value, sp.Expr) and value.is_commutative:
        return _normal(value, 0)
    if getattr(getattr(value, "dtype", None), "kind", None) == "m":  # NumPy calls it an integer
        raise InputError(
            f"{name} must be a number, not the duration {value}. Divide it by your unit of time."
        )
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if hasattr(value, "_mpf_") and (value._mpf_[1] or value == 0):
        limits.check("literal_digits", abs(value._mpf_[2]) * 0.3, f"The number of digits in {name}")
        return as_rational(value._mpf_)
    if isinstance(value, str | Decimal | numbers.Real) and not isinstance(value, bool):
        if _NOT_FINITE.fullmatch(str(value).strip()):
            return sp.nan
        if isinstance(parsed := parse(str(value)), sp.Expr):
            return parsed
    raise InputError(f"{name} must be a number or a formula, not {brief(value)}.")


def _normal(expr: sp.Basic, depth: int) -> sp.Basic:
    """A SymPy expression as its text would be read, so that a law equals the law that it prints."""
    if expr.is_Float:
        return parse(libmp.to_str(expr._mpf_, libmp.prec_to_dps(expr._prec)))
    if not expr.args or isinstance(expr, sp.CRootOf | sp.Derivative | sp.Subs):
        return expr
    limits.check("nesting", depth // 5, "The depth of nesting")
    parts = [_normal(part, depth + 1) for part in expr.args]
    rational = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)
    open_product = expr.is_Mul and len(parts) == 2 and parts[0].is_Rational and parts[1].is_Add
    if parts == list(expr.args) and not open_product and (rational or not isinstance(expr, _DECIDED)):
        return expr
    return written(expr.func, *parts)


def positive(value: Parameter, name: str) -> sp.Expr:
    return _signed(value, name, 1, "positive")


def nonnegative(value: Parameter, name: str) -> sp.Expr:
    return _signed(value, name, 0, "zero or more")


def _signed(value: Parameter, name: str, least: int, wanted: str) -> sp.Expr:
    expr = real(value, name)
    side = sign(expr)
    if side is None and not expr.free_symbols:
        raise InputError(
            f"{name} must be {wanted}, and the sign of {brief(expr)} cannot be proved. Write it in a simpler form."
        )
    if side is not None and side < least:
        raise InputError(f"{name} must be {wanted}, not {brief(expr)}.")
    return sp.S.Zero if side == 0 else expr


def whole(value: Parameter, name: str, least: int = 0, most: int | None = None) -> int:
    expr = real(value, name)
    if not expr.is_Integer or expr.p < least or (most is not None and expr.p > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {brief(expr)}.")
    return int(expr)


def whole_or_symbolic(value: Parameter, name: str, least: int = 0) -> sp.Expr:
    expr = real(value, name)
    if expr.free_symbols and expr.is_integer is not False:
        return positive(expr, name) if least else nonnegative(expr, name)
    return sp.Integer(whole(expr, name, least))


def server_count(value: Parameter) -> sp.Expr:
    """A positive integer or infinity."""
    try:
        return sp.oo if extended(value, "servers") is sp.oo else sp.Integer(whole(value, "servers", 1))
    except InputError:
        raise InputError(f"servers must be a positive whole number or inf, not {brief(value)}.") from None


def listed(values: Iterable[Parameter], name: str) -> list[Parameter]:
    """The items of a non-empty list, array or matrix."""
    values = parse(values) if isinstance(values, str) else values
    if isinstance(values, sp.MatrixBase):
        values = list(values) if 1 in values.shape else values.tolist()
    if isinstance(values, Mapping | set | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, such as [1, 2], not {brief(values)}.")
    items = list(values)
    if not items:
        raise InputError(f"{name} must not be empty.")
    return items


def probabilities(values: Iterable[Parameter], name: str, count: int, of: str) -> tuple[sp.Expr, ...]:
    """`count` probabilities that sum to exactly 1."""
    result = tuple(nonnegative(value, f"Each of {name}") for value in listed(values, name))
    if len(result) != count:
        raise InputError(f"{name} has {len(result)} entries but {of} has {count}. Give one for each.")
    total = sp.Add(*result)
    if total != 1 and (tidy(total) != 1 if total.free_symbols else sign(total - 1) != 0):
        raise InputError(
            f"{name} must sum to 1, not {brief(total)}. Write fractions such as 1/3 exactly, "
            "and the last of several symbols as 1 - p."
        )
    return result
