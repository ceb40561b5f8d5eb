"""Plain mpmath for the independent routes: a private precision, a budget, and an error from two runs."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar

import mpmath
import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws.plain import Function, Real
from symbolic_queues.measures import Number, number
from symbolic_queues.measures.quantity import Quantity

K = TypeVar("K", bound=Hashable)
Values: TypeAlias = dict[Quantity, Real]
Found: TypeAlias = Mapping[Quantity, Number | str]
"""For each quantity a value, or the reason why there is none."""

_STEP_COST = 250
"""How many of the steps that the limit on work counts one mpmath operation is worth."""
_TRUSTED = 5
"""Two runs that share fewer digits may both be rounding noise."""


class SkippedError(Exception):
    """A route does not apply. The message says why."""


class TooLargeError(SkippedError):
    """A route applies, but would take too many steps."""


class Workspace:
    """An mpmath context and a count of steps. Steps, not seconds, so that a verdict can be repeated."""

    def __init__(self) -> None:
        self.mp = mpmath.MPContext()
        self._left = limits.limit("work") / _STEP_COST

    def require(self, steps: float, *, doubles: bool = False) -> float:
        """Give up now, not halfway, if so many steps are more than are left."""
        cost = steps / 1000 if doubles else steps * (1 + (self.mp.dps / 250) ** 1.6)
        if cost > self._left:
            raise TooLargeError(f"it is too large for a quick check (raise {limits.variable('work')})")
        return float(cost)

    def spend(self, steps: float, *, doubles: bool = False) -> None:
        self._left -= self.require(steps, doubles=doubles)

    def number(self, value: Any, s: Real = None) -> Real:
        """A constant, or a formula in one variable at the point s."""
        mp = self.mp
        if hasattr(value, "denominator"):
            return mp.mpf(int(value.numerator)) / int(value.denominator)
        if value.is_Symbol:
            return s
        functions = {sp.Add: lambda *x: mp.fsum(x), sp.Mul: lambda *x: mp.fprod(x)}
        functions |= {sp.Pow: mp.power, sp.exp: mp.exp, sp.log: mp.log}
        if value.func in functions:
            return functions[value.func](*(self.number(part, s) for part in value.args))
        return mp.mpf(sp.N(value, mp.dps + 10)._mpf_)

    def settle(self, compute: Callable[[], Mapping[K, Real]], digits: int) -> dict[K, Number | str]:
        """Values with the distance between two precisions as their error. The precision rises as needed.

        A value that is still rounding noise when the steps run out comes as a reason, in words.
        """
        settled: dict[K, Number] = {}
        unsettled: dict[K, str] = {}
        digits, lost = max(digits, _TRUSTED), False
        for precision in _precisions(digits):
            try:
                rough, fine = (self._run(compute, precision + extra) for extra in (0, 10))
            except ZeroDivisionError:  # a divisor cancelled to nothing
                if lost:
                    raise SkippedError("it divides by zero for these parameters") from None
                lost = True
                continue
            except SkippedError as error:
                if not unsettled:
                    raise
                unsettled = dict.fromkeys(unsettled, str(error))
                break
            unsettled = dict.fromkeys(fine, "")
            for key, value in fine.items():
                slack = abs(value) / self.mp.mpf(10) ** min(digits + 5, precision)
                found = between(self.mp, value, abs(value - rough[key]) + slack, digits)
                if found.digits >= _TRUSTED:
                    settled[key] = found
            if all(key in settled and settled[key].digits == digits for key in fine):
                break
        return {**unsettled, **settled}

    def _run(self, compute: Callable[[], Mapping[K, Real]], precision: int) -> dict[K, Real]:
        self.mp.dps = precision
        self.spend(100)
        return {key: self.mp.mpf(value) for key, value in compute().items()}

    def costing(self, steps: float, function: Function) -> Function:
        """The same function, which now spends so many steps on each call."""

        def counted(x: Real) -> Real:
            self.spend(steps)
            return function(x)

        return counted

    def decay(self, exponent: Real) -> Real:
        """e^(−exponent). mpmath would labour over a far smaller one."""
        return self.mp.exp(-exponent) if exponent < 1e12 else self.mp.zero


class Doubles(Workspace):
    """For a chain that is too large for mpmath. Sums of positive terms keep most of the digits of a double."""

    DIGITS = 8

    def __init__(self) -> None:
        super().__init__()
        self.mp, self._exact = mpmath.fp, Workspace()

    def require(self, steps: float, *, doubles: bool = False) -> float:
        return super().require(steps / 10, doubles=doubles)

    def number(self, value: Any, s: Real = None) -> Real:
        return float(self._exact.number(value, s))

    def settle(self, compute: Callable[[], Mapping[K, Real]], digits: int) -> dict[K, Number | str]:
        try:
            values = compute()
        except ArithmeticError:
            raise SkippedError("its numbers are beyond the range of doubles") from None
        return {
            key: between(self._exact.mp, x, x / 10 ** (self.DIGITS + 2), min(digits, self.DIGITS))
            if 1e-100 < x < 1e100
            else "the value is 0, or beyond the range of doubles"
            for key, x in values.items()
        }


def _precisions(digits: int) -> Iterator[int]:
    if digits > 40:  # something to show, should the budget not reach
        yield 40
    precision = digits + 10
    while True:
        yield precision
        precision += min(precision, max(40, precision - digits))


def between(mp: Any, value: Real, error: Real, digits: int) -> Number:
    """The estimate value ± error."""
    if mp.isinf(value):
        return number.infinite(digits, "estimated")
    return number.from_estimate((mp.mpf(value) - error)._mpf_, (mp.mpf(value) + error)._mpf_, digits)
