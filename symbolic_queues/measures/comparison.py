"""Which of several quantities is least: by bounds that separate, or by exact arithmetic."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_queues.errors import LimitError, ModelWarning, UndecidedError
from symbolic_queues.measures.decimals import as_mpf
from symbolic_queues.measures.enclosure import Interval, enclose, proved_intervals
from symbolic_queues.numerics.roots import has_rational_coefficients, positive_roots
from symbolic_queues.systems import Computation, E, Quantity, System, decisions
from symbolic_queues.systems.exact import try_exactly

_PRECISIONS = (128, 512, 2048, 8192, 32768)
_MOST_TERMS = 50_000


@dataclass(frozen=True)
class Least:
    """The positions of the least quantities.

    With `proved`, they are exactly equal and all others are greater. Without `decided`, they could
    not be told apart.
    """

    positions: tuple[int, ...]
    proved: bool
    decided: bool = True


def least(quantities: Sequence[Quantity], engine: str = "auto") -> Least:
    """Compare quantities without ever comparing rounded values."""
    alive, proved, tried = list(range(len(quantities))), True, 0

    def contenders(system: System[E]) -> list[E]:
        return [quantities[i](system) for i in alive]

    for bits in _PRECISIONS:
        if len(alive) == 1:
            break
        try:
            run = enclose(contenders, bits, engine)
        except LimitError:
            if bits == _PRECISIONS[0]:
                raise
            break
        if run.doubts and run.finite:
            return _by_estimates(quantities, alive, run.intervals, engine)
        proved = proved and not run.floating
        alive = _unbeaten(alive, run.intervals) if run.intervals else alive
        if len(alive) not in (1, tried) and bits > _PRECISIONS[0]:
            tried = len(alive)
            gaps = try_exactly(_differences(contenders), 5000)
            if gaps is not None and all(gap.is_Rational for gap in gaps):
                lowest = min(gaps)
                return Least(tuple(i for i, gap in zip(alive, gaps, strict=True) if gap == lowest), proved)
    return Least(tuple(alive), proved and len(alive) == 1, len(alive) == 1)


def _differences(compute: Computation) -> Computation:
    def differences(system: System[E]) -> list[E]:
        values = compute(system)
        return [value - values[0] for value in values]

    return differences


def _unbeaten(alive: list[int], intervals: list[Interval]) -> list[int]:
    best = min(as_mpf(high) for _, high in intervals)
    return [i for i, (low, _) in zip(alive, intervals, strict=True) if as_mpf(low) <= best]


def _by_estimates(
    quantities: Sequence[Quantity], alive: list[int], intervals: list[Interval], engine: str
) -> Least:
    close = _unbeaten(alive, intervals)
    if len(close) > 1:
        refined = enclose(lambda system: [quantities[i](system) for i in close], 512, engine, effort=2)
        close = _unbeaten(close, refined.intervals)
    bounds = proved_intervals(lambda system: [quantities[i](system) for i in alive])
    if bounds is not None and len(certain := _unbeaten(alive, bounds)) == 1:
        return Least(tuple(certain), proved=engine != "mpmath")
    return Least(tuple(close), proved=False, decided=len(close) == 1)


def order(left: Quantity, right: Quantity) -> int:
    """The sign of left − right, for two numbers. Where only estimates set them apart, a warning says so."""
    result = least([left, right])
    if result.decided:
        if not result.proved:
            warnings.warn("This comparison rests on estimates, so it is not proved.", ModelWarning, 4)
        return {(0,): -1, (1,): 1, (0, 1): 0}[result.positions]
    if (gap := difference(left, right)) is None or (side := decisions.sign(gap)) is None:
        raise UndecidedError(
            "These two numbers agree in every digit that can be computed, and are not proved equal. "
            "Compare their evaluate(digits), or their difference with a tolerance."
        )
    return side


def polynomial_sign(formula: sp.Expr) -> int | None:
    """The sign of a fraction of polynomials in positive symbols, where no factor can vanish."""
    side = 1
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(formula)):
        symbols = base.free_symbols
        if not (power.is_Integer and all(x.is_positive for x in symbols) and base.is_polynomial()):
            return None
        polynomial = sp.Poly(base, *symbols or [sp.Dummy()])
        if not has_rational_coefficients(polynomial):
            return None
        mixed = len({c > 0 for c in polynomial.coeffs()}) > 1
        if mixed and (len(symbols) > 1 or positive_roots(polynomial)):
            return None
        side *= int(sp.sign(polynomial.LC())) ** (int(power) % 2)
    return side


def are_apart(left: Quantity, right: Quantity) -> bool:
    """Whether one quick run proves that two numbers differ."""
    run = enclose(lambda system: [left(system), right(system)], _PRECISIONS[0], effort=0)
    return bool(run.intervals) and not run.doubts and len(_unbeaten([0, 1], run.intervals)) == 1


def difference(left: Quantity, right: Quantity) -> sp.Expr | None:
    """The formula for left − right, if it is within reach. Two infinities are equal."""

    def gap(system: System[E]) -> list[Any]:
        a, b = left(system), right(system)
        return [sp.S.Zero if a is b else sp.oo if a is sp.oo else -sp.oo if b is sp.oo else a - b]

    formulas = try_exactly(gap, _MOST_TERMS)
    return None if formulas is None else formulas[0]


def sign_of(quantity: Quantity, engine: str = "auto") -> tuple[int | None, bool]:
    """The sign of a quantity (None if undecided), and whether it is proved."""
    result = least([quantity, lambda system: system.ratio(0)], engine)
    sign = {(0,): -1, (1,): 1, (0, 1): 0}[result.positions]
    return (sign if result.decided else None), result.proved
