"""Formulas as text and as LaTeX. Integers of any length print, and users' names stay text."""

import re
import unicodedata
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

_GREEK = {
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "pi",
    "rho",
    "sigma",
    "tau",
    "upsilon",
    "phi",
    "chi",
    "psi",
    "omega",
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
}
_ESCAPES = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def integer_text(n: int) -> str:
    """Python's own conversion refuses more than 4,300 digits."""
    return str(fmpz(int(n)))


def _greek(name: str) -> str | None:
    if len(name) == 1 and (
        found := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(name, ""))
    ):
        name = found[2].lower().replace("lamda", "lambda")
        name = name.capitalize() if found[1] == "CAPITAL" else name
    return "\\" + name if name in _GREEK else None


def escape(text: str) -> str:
    """Text that pdflatex sets as it stands. A character that it lacks is shown by its code."""
    pieces = []
    for char in text:
        if char in _ESCAPES:
            pieces.append(_ESCAPES[char])
        elif char.isspace():
            pieces.append(" ")
        elif char.isprintable() and (char.isascii() or ("À" <= char <= "ÿ" and char not in "ÐðÞþ")):
            pieces.append(char)
        elif letter := _greek(char):
            pieces.append(rf"\ensuremath{{{letter}}}")
        else:
            pieces.append(f"{{[U+{ord(char):04X}]}}")
    return "".join(pieces)


def _word(name: str) -> str:
    if re.fullmatch(r"[A-Za-z]|[0-9]+", name):
        return name
    if re.fullmatch(r"[A-Za-z]+", name):
        return _greek(name) or rf"\mathit{{{name}}}"
    return _greek(name) or rf"\textit{{{escape(name)}}}"


def symbol_latex(name: str) -> str:
    """`rho` and `ρ` are the letter; a final number, or what follows a single letter, is a subscript."""
    head, _, tail = name.partition("_")
    if tail and (len(head) == 1 or _greek(head)):
        return f"{_word(head)}_{{{_word(tail)}}}"
    if found := re.fullmatch(r"(.*[^0-9_])_?([0-9]+)", name):
        return f"{_word(found[1])}_{{{found[2]}}}"
    return _word(name)


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum in printing order. SymPy would evaluate each integral to sort them."""
    return list(
        sp.Add.make_args(expr) if expr.has(sp.Integral, sp.Sum, sp.CRootOf) else expr.as_ordered_terms()
    )


class _Ordering:
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return ordered_terms(expr)


class _Text(_Ordering, StrPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        return integer_text(expr.p) + ("" if expr.q == 1 else "/" + integer_text(expr.q))

    _print_Integer = _print_Rational

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # E may be one of the user's symbols


class _Latex(_Ordering, LatexPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.q == 1:
            return integer_text(expr.p)
        return rf"{'- ' * (expr.p < 0)}\frac{{{integer_text(abs(expr.p))}}}{{{integer_text(expr.q)}}}"

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return symbol_latex(expr.name)

    def _print_Subs(self, expr: sp.Subs) -> Any:
        inner = expr.expr
        if isinstance(inner, sp.Derivative) and inner.expr.is_Function and inner.expr.args == expr.variables:
            order = inner.derivative_count
            mark = "'" * order if order in (1, 2) else f"^{{({self._print(order)})}}"
            return rf"{symbol_latex(inner.expr.func.__name__)}{mark}{{\left({self._print(expr.point[0])} \right)}}"
        return super()._print_Subs(expr)

    def _print_Pow(self, expr: sp.Pow) -> Any:
        if isinstance(expr.base, sp.Subs) and expr.exp.is_positive:
            return rf"\left({self._print(expr.base)}\right)^{{{self._print(expr.exp)}}}"
        return super()._print_Pow(expr)

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}\left({self._print(expr.expr)}\right)"


def text(expr: Any) -> str:
    """SymPy syntax."""
    return str(_Text().doprint(expr))


def latex(expr: Any) -> str:
    """One line of mathematics, without delimiters."""
    return str(_Latex().doprint(expr))


def number_latex(value: str) -> str:
    """A decimal such as 1.5e-12 as mathematics."""
    mantissa, _, exponent = value.partition("e")
    return (
        r"\infty" if value == "inf" else mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")
    )


def listing(rows: dict[str, str]) -> str:
    """Labelled formulas, one to a line, for a notebook."""
    lines = r" \\ ".join(rf"\text{{{label}}} & {value}" for label, value in rows.items())
    return rf"$\begin{{array}}{{ll}} {lines} \end{{array}}$"


def brief(value: object, most: int = 60) -> str:
    """Enough of a value to recognise it in a message."""
    shown = (
        integer_text(value)
        if isinstance(value, int)
        else text(value)
        if isinstance(value, sp.Basic)
        else str(value)
    )
    return shown if len(shown) <= most else shown[: most - 3] + "..."
