"""Values that SymPy must not simplify: roots of long numbers, and what it would misjudge."""

from typing import Any

import sympy as sp


class Root(sp.Function):
    """Root(x, r) is x^r, for a rational x that SymPy would choke on: it factors x to simplify a root."""

    is_positive = is_real = is_finite = True

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.Float(self.args[0], precision=prec + 20) ** self.args[1]

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(sp.Pow(*self.args, evaluate=False)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = str(printer._print(sp.Pow(*self.args, evaluate=False)))
        return shown if exp is None else rf"\left({shown}\right)^{{{exp}}}"


class Held(sp.Function):
    """Held(x) is x, of which SymPy knows only that it is real. It prints as x."""

    is_real = True
    is_number = False  # or SymPy would judge it in floats

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.args[0].evalf(prec // 3 + 100, maxn=prec + 1000)

    def _sympystr(self, printer: Any) -> str:
        return str(printer.parenthesize(self.args[0], 60))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = str(printer.parenthesize(self.args[0], 60))
        return shown if exp is None else f"{{{shown}}}^{{{exp}}}"


def safe_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent, without the search for factors that overflows or never ends on long numbers."""
    number, rest = base.as_coeff_Mul()
    if (
        not exponent.is_Rational
        or exponent.is_Integer
        or not number.is_Rational
        or number <= 0
        or number == 1
    ):
        return base**exponent
    height = max(number.p, number.q).bit_length()
    if height < 300 and height * exponent.q < 1000:
        return base**exponent
    top, bottom = (sp.integer_nthroot(part, exponent.q) for part in (number.p, number.q))
    root = sp.Rational(top[0], bottom[0]) ** exponent.p if top[1] and bottom[1] else Root(number, exponent)
    return root * rest**exponent
