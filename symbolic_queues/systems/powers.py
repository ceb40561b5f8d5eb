"""Values that SymPy must not simplify: roots of long numbers, and what it would misjudge."""

from operator import pos
from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE

from symbolic_queues import limits
from symbolic_queues.pickling import reduced


class OwnFunction(sp.Function):
    """A SymPy function that this package adds."""

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return reduced(type(self), *self.args)


class Computed(sp.Function):
    """A function that knows its own value in any system."""

    def value(self, system: Any) -> Any:
        raise NotImplementedError


class Root(OwnFunction):
    """Root(x, r) is x^r, for a rational x that SymPy would choke on: it factors x to simplify a root."""

    is_positive = is_real = is_finite = True
    precedence = PRECEDENCE["Pow"]
    _imp_ = staticmethod(pow)  # for lambdify

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.Float(self.args[0], precision=prec + 20) ** self.args[1]

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(sp.Pow(*self.args, evaluate=False)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = str(printer._print(sp.Pow(*self.args, evaluate=False)))
        return shown if exp is None else rf"\left({shown}\right)^{{{exp}}}"


class Held(OwnFunction):
    """Held(x) is x, of which SymPy knows only that it is real. It prints as x."""

    is_real = True
    is_number = False  # or SymPy would judge it in floats
    _imp_ = staticmethod(pos)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.args[0].evalf(prec // 3 + 100, maxn=prec + 1000)

    def _sympystr(self, printer: Any) -> str:
        return str(printer.parenthesize(self.args[0], PRECEDENCE["Pow"]))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = self._sympystr(printer)
        return shown if exp is None else f"{{{shown}}}^{{{exp}}}"


def height(expr: sp.Expr) -> int:
    """The bits of the longest integer in an expression."""
    return int(max((max(abs(r.p), r.q).bit_length() for r in expr.atoms(sp.Rational)), default=0))


def _hard_root(base: sp.Expr, exponent: sp.Rational) -> bool:
    return exponent.q > 1 and height(base) * max(exponent.q, 4) >= 1000


def safe_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent, without the search for factors that overflows or never ends on long numbers."""
    if base is sp.E and exponent.has(sp.log):  # SymPy turns exp(n log x) into the power
        multiples = (term.as_coeff_Mul() for term in exponent.atoms(sp.Mul))
        hard = [
            x
            for n, x in multiples
            if x.func is sp.log and (_hard_root(x, n) or abs(n.p) * height(x) > n.q << 20)
        ]
        return sp.exp(exponent.xreplace({key: Held(x) for x in hard for key in (x, Held(x))}))
    number, rest = base.as_coeff_Mul()
    if not (exponent.is_Rational and number.is_Rational) or abs(number) in (0, 1):
        return base**exponent
    size = abs(exponent.p) * height(number) // (3 * exponent.q)
    limits.check("exact_digits", size, "The number of digits in a power")
    if not _hard_root(number, exponent):
        return base**exponent
    number, rest = abs(number), rest * sp.sign(number)
    top, bottom = (sp.integer_nthroot(part, min(exponent.q, height(number))) for part in (number.p, number.q))
    if top[1] and bottom[1]:
        return sp.Rational(top[0], bottom[0]) ** exponent.p * rest**exponent
    return Root(number, abs(exponent)) ** sp.sign(exponent) * rest**exponent
