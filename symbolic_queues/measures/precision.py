"""The loop that raises the working precision until the digits asked for are settled."""

from collections.abc import Callable
from dataclasses import replace
from operator import index
from typing import Literal, TypeAlias

import sympy as sp
from flint import fmpq
from mpmath import libmp
from sympy.core.function import AppliedUndef

from symbolic_queues import limits
from symbolic_queues.errors import FreeSymbolError, InputError, LimitError, NoMethodError
from symbolic_queues.measures import number, simulated
from symbolic_queues.measures.decimals import as_mpf, settled_digits
from symbolic_queues.measures.enclosure import EVERYTHING, INFINITY, Interval, Run, enclose, proved_intervals
from symbolic_queues.measures.number import Number
from symbolic_queues.systems import Computation, E, System
from symbolic_queues.systems.exact import try_exactly

Requirement: TypeAlias = Literal["certified"] | None

_GUARD_BITS = 96
# How far past the start the precision may rise: for cancellation, and for a rounding boundary.
_MOST_EXTRA_BITS = 1 << 18
_MOST_FLOATING_BITS = 1 << 14
_BOUNDARY_BITS = 1 << 11
# An estimate with fewer digits than this is worth a greater effort.
_ENOUGH_DIGITS = 6
# So many open values are tiny ones that need more precision, not zeros.
_MOST_PENDING = 40


def checked_digits(digits: int) -> int:
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or digits < 1:
        raise InputError(f"digits must be a whole number of at least 1, not {digits!r}.")
    limits.check("digits", digits, "The number of digits")
    return index(digits)


def required(numbers: Callable[[], list[Number]], require: Requirement, name: str) -> list[Number]:
    """The numbers, or a refusal if one of them has not the status that is required."""
    if require not in (None, "certified"):
        raise InputError(f'require must be "certified" or left out, not {require!r}.')
    found = numbers()
    for x in found:
        if require and x.status != require:
            why = f" ({x.note})" if x.note else ""
            raise NoMethodError(
                f"A certified value was required, but {name} can only be {x.status} here{why}."
            )
    return found


def evaluate(compute: Computation, digits: int, engine: str = "auto") -> list[Number]:
    """Every value of a computation, to `digits` significant digits."""
    digits = checked_digits(digits)
    if (seed := simulated.seed_of(engine)) is not None:
        return simulated.numbers(compute, seed) or evaluate(compute, digits)
    try:
        return _refine(compute, digits, engine)
    except FreeSymbolError:
        formulas = try_exactly(compute, 500)  # the symbols may cancel
        if formulas is None or any(formula.has(AppliedUndef) for formula in formulas):
            raise
        if names := sorted({symbol.name for formula in formulas for symbol in formula.free_symbols}):
            raise FreeSymbolError(*names) from None
        return _refine(
            lambda system: [x if x is sp.oo else system.number(x) for x in formulas], digits, engine
        )


def _refine(compute: Computation, digits: int, engine: str) -> list[Number]:
    start = bits = digits * 10 // 3 + _GUARD_BITS
    run = enclose(compute, bits, engine)
    done: dict[int, Number] = {}
    tried_exactly, note = False, "the precision ran out, so it is undecided whether the value is exactly zero"
    while not (run.doubts and (run.finite or bits > 4 * start)):
        patient = bits < start + _BOUNDARY_BITS
        for i, interval in enumerate(run.intervals):
            if i not in done and (settled := _settle(interval, run, digits, patient)):
                done[i] = settled
        pending = [i for i in range(len(run.intervals)) if i not in done]
        if pending and not run.doubts and run.finite and not tried_exactly and bits > 3 * start:
            tried_exactly = True
            status: number.Status = "certified" if run.proved else "estimated"
            done |= {i: replace(x, status=status) for i, x in _rationals(compute, pending, digits).items()}
        if run.intervals and len(done) == len(run.intervals):
            return [done[i] for i in range(len(done))]
        if bits > start + (_MOST_FLOATING_BITS if run.floating else _MOST_EXTRA_BITS):
            break
        bits *= 2
        try:
            run = enclose(compute, bits, engine)
        except LimitError as error:
            if not run.finite:
                raise
            note = f"more digits would pass a limit: {error}".rstrip(".")
            break
    if run.doubts:
        return _estimates(compute, run, bits, digits)
    if not run.finite:
        raise NoMethodError(
            f"No finite value came out at {bits:,} bits. Is a denominator zero for these parameters?"
        )
    return [
        done.get(i) or number.from_estimate(*ends, digits, note=note) for i, ends in enumerate(run.intervals)
    ]


def _rationals(compute: Computation, pending: list[int], digits: int) -> dict[int, Number]:
    """Intervals never settle a zero or a rounding boundary, so ask whether the open values are such."""

    def open_values(system: System[E]) -> list[E]:
        values = compute(system)
        return [values[i] for i in pending]

    formulas = try_exactly(open_values, 2000) if len(pending) <= _MOST_PENDING else None
    return {
        i: number.from_rational(fmpq(int(formula.p), int(formula.q)), digits)
        for i, formula in zip(pending, formulas or [], strict=False)
        if formula.is_Rational
    }


def _settle(interval: Interval, run: Run, digits: int, patient: bool) -> Number | None:
    """The number, if the interval is narrow enough. Once no longer `patient`, a rounding boundary costs a digit."""
    if interval == EVERYTHING or run.doubts:
        return None
    if interval == INFINITY:
        return number.infinite(digits, "certified" if run.proved else "estimated")
    if settled_digits(*interval, digits + 6) < digits + 6:
        return None
    if run.floating:
        return number.from_estimate(*interval, digits)
    settled = number.from_bounds(*interval, digits)
    if settled or patient:
        return settled
    settled = number.from_bounds(*interval, digits + 1)
    return settled and replace(
        settled, note="on or very near a rounding boundary, so one more digit is given"
    )


def _estimates(compute: Computation, run: Run, bits: int, digits: int) -> list[Number]:
    wanted = min(digits, _ENOUGH_DIGITS)
    blank = len(run.intervals) == 1 and run.finite and settled_digits(*run.intervals[0], 1) < 1
    if blank and (exact := _rationals(compute, [0], digits)):  # such as a quantile at the edge of an atom
        return [exact[0]]
    if len(run.intervals) == 1 and run.finite and settled_digits(*run.intervals[0], wanted) < wanted:
        run = enclose(compute, bits, effort=2)
    note = "; ".join(run.doubts)
    bounds = proved_intervals(compute) if all(run.doubts.values()) else None
    numbers = []
    for ends, proved in zip(run.intervals, bounds or [EVERYTHING] * len(run.intervals), strict=True):
        if ends == INFINITY:
            found = number.infinite(digits, "estimated")
        else:
            low, high = max(ends[0], proved[0], key=as_mpf), min(ends[1], proved[1], key=as_mpf)
            found = number.from_estimate(
                *(proved if libmp.mpf_gt(low, high) else (low, high)), digits, note=note
            )
        certain = None if proved == EVERYTHING else (as_mpf(proved[0]), as_mpf(proved[1]))
        numbers.append(replace(found, proved_bounds=certain))
    return numbers
