"""Formulas as text and as LaTeX. Integers of any length print, and users' names stay text."""

import json
import re
import unicodedata
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SMALL = "alpha beta epsilon zeta eta iota kappa mu nu rho tau chi varepsilon varphi varsigma vartheta"
GREEK = frozenset(f"{_CAPITALS} {_CAPITALS.lower()} {_SMALL}".split())
_LOOK_ALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‘’", "ABEZHIKMNOPTXo`'", strict=True))
_SIGNS = dict(
    zip(
        "×÷±−≤≥≠≈∞→·ςℓ",
        r"\times \div \pm - \le \ge \ne \approx \infty \to \cdot \varsigma \ell".split(),  # noqa: SIM905
        strict=True,
    )
)
_LETTERS = dict(zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True))  # noqa: SIM905
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_ESCAPES = (
    {char: "\\" + char for char in "#$%&_{}"}
    | {char: rf"\ensuremath{{{sign}}}" for char, sign in _SIGNS.items()}
    | {char: rf"{{\{name}}}" for char, name in _LETTERS.items()}
    | _LOOK_ALIKES
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": "{}`",
        "–": r"\textendash{}",
        "—": r"\textemdash{}",
        "“": "{}``",
        "”": "''",
    }
)


def integer_text(n: int) -> str:
    """Python's own conversion refuses more than 4,300 digits."""
    return str(fmpz(int(n)))


def _greek(name: str) -> str | None:
    if len(name) == 1 and (
        found := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(name, ""))
    ):
        name = found[2].lower().replace("lamda", "lambda")
        name = name.capitalize() if found[1] == "CAPITAL" else name
    return "\\" + name if name in GREEK else None


def _character(char: str) -> str | None:
    if char in _ESCAPES:
        return _ESCAPES[char]
    if char.isspace():
        return " "
    if char.isascii():
        return char if char.isprintable() else None
    if letter := _greek(char):
        return rf"\ensuremath{{{letter}}}"
    kind, parts = unicodedata.decomposition(char), unicodedata.normalize("NFKD", char)
    if parts == char:
        return None
    if kind.startswith("<"):
        script = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}.get(kind.split()[0], "")
        return f"{script}{{{escape(parts)}}}"
    shown = _character(parts[0])
    if shown is None or not set(parts[1:]) <= set(_ACCENTS):
        return None
    for mark in parts[1:]:
        shown = rf"\{_ACCENTS[mark]}{{{shown}}}"
    return shown


def escape(text: str) -> str:
    """ASCII that pdflatex sets as this text. A character that its fonts lack is shown by its code."""
    pieces = (_character(char) or f"{{[U+{ord(char):04X}]}}" for char in unicodedata.normalize("NFC", text))
    return re.sub("-(?=-)", "-{}", "".join(pieces))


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


def _slow_to_sort(expr: object) -> bool:
    """SymPy would evaluate each integral, sum or root to sort terms and factors."""
    return isinstance(expr, sp.Basic) and bool(expr.has(sp.Integral, sp.Sum, sp.CRootOf))


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum in printing order."""
    return list(sp.Add.make_args(expr) if _slow_to_sort(expr) else expr.as_ordered_terms())


class _Ordering:
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return ordered_terms(expr)


def _settings(expr: object) -> dict[str, str]:
    return {"order": "none"} if _slow_to_sort(expr) else {}


class _Text(_Ordering, StrPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        return integer_text(expr.p) + ("" if expr.q == 1 else "/" + integer_text(expr.q))

    _print_Integer = _print_Rational

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # E may be one of the user's symbols


class _Spelling(_Text):
    """Text that the parser reads back as the same expression."""

    def _print_NumberSymbol(self, expr: sp.Expr) -> str:
        return f"{expr}()"

    _print_Pi = _print_EulerGamma = _print_Catalan = _print_GoldenRatio = _print_NumberSymbol
    _print_TribonacciConstant = _print_NumberSymbol

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        name = expr.name
        letters = all(x in "_0123456789" or unicodedata.category(x) in ("Ll", "Lu", "Lo") for x in name)
        plain = letters and name[:1].isalpha() and unicodedata.is_normalized("NFKC", name)
        return name if plain else f"symbol({json.dumps(name)})"

    def _print_AppliedUndef(self, expr: sp.Expr) -> str:
        return f"undefined_{self._print_Function(expr)}"  # it may bear the name of a known function

    def _print_Mul(self, expr: sp.Expr) -> str:
        """Read as they stand, −(a + b)·c and c/(2(a + b)) would be multiplied out."""
        number, rest = expr.as_coeff_Mul()
        below = [x for x in sp.Mul.make_args(rest) if x.is_Pow and x.exp.as_coeff_Mul()[0] < 0]
        if number.is_Rational and number.q > 1 and len(below) == 1 and (1 / below[0]).is_Add:
            return f"{self._print(number.p * rest)}/{integer_text(number.q)}"
        shown = str(super()._print_Mul(expr))
        return "-1*" + shown[1:] if shown.startswith("-(") else shown


class _Latex(_Ordering, LatexPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.q == 1:
            return integer_text(expr.p)
        return rf"{'- ' * (expr.p < 0)}\frac{{{integer_text(abs(expr.p))}}}{{{integer_text(expr.q)}}}"

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return symbol_latex(expr.name)

    def _print_Mul(self, expr: sp.Expr) -> Any:
        """Names of several letters would run together without a space."""
        bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(expr))
        usual = self._settings["mul_symbol_latex"]
        if any(base.is_Symbol and "it{" in symbol_latex(base.name) for base in bases):
            self._settings["mul_symbol_latex"] = r" \, "
        try:
            return super()._print_Mul(expr)
        finally:
            self._settings["mul_symbol_latex"] = usual

    def _applied(self, expr: sp.Expr, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        arguments = ",".join(map(self._print, expr.args))
        return rf"{symbol_latex(expr.func.__name__)}{power}{{\left({arguments} \right)}}"

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> Any:
        own = isinstance(expr, AppliedUndef)
        return self._applied(expr, exp) if own else super()._print_Function(expr, exp)

    def _print_Subs(self, expr: sp.Subs) -> Any:
        inner = expr.expr
        if isinstance(inner, sp.Derivative) and inner.expr.is_Function and inner.expr.args == expr.variables:
            order = inner.derivative_count
            mark = "'" * order if order in (1, 2) else f"^{{({self._print(order)})}}"
            name = symbol_latex(inner.expr.func.__name__)
            return rf"{name}{mark}{{\left({self._print(expr.point[0])} \right)}}"
        return super()._print_Subs(expr)

    def _print_Pow(self, expr: sp.Pow) -> Any:
        if isinstance(expr.base, sp.Subs) and expr.exp.is_positive:
            return rf"\left({self._print(expr.base)}\right)^{{{self._print(expr.exp)}}}"
        return super()._print_Pow(expr)

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}\left({self._print(expr.expr)}\right)"


class _Paper(_Latex):
    """For print: 1 − a − b starts with its one positive term, and fractions keep a legible size."""

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = ordered_terms(expr)
        powers = [term.as_coeff_Mul()[1].as_base_exp() for term in terms]
        if all(base in (sp.E, sp.S.One) and power.is_Rational for base, power in powers):
            # SymPy sorts a polynomial in e by the values of its terms.
            degree = {
                term: power * int(base is sp.E) for term, (base, power) in zip(terms, powers, strict=True)
            }
            terms.sort(key=degree.__getitem__, reverse=True)
        positive = [term for term in terms if not term.as_coeff_Mul()[0].is_negative]
        return sorted(terms, key=lambda term: term is not positive[0]) if len(positive) == 1 else terms

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> Any:
        power = self._print(expr.args[0])
        if r"\frac" not in power or exp is not None:
            return super()._print_ExpBase(expr, exp)
        return f"e^{{{text(expr.args[0])}}}" if expr.args[0].is_Rational else rf"\exp\left({power}\right)"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        rows = (
            rf"\displaystyle {self._print(value)} & "
            + (r"\text{otherwise}" if condition is sp.true else rf"\text{{for }} {self._print(condition)}")
            for value, condition in expr.args
        )
        return r"\begin{cases} " + r" \\[1.5ex] ".join(rows) + r" \end{cases}"


def text(expr: object) -> str:
    """SymPy syntax."""
    return str(_Text(_settings(expr)).doprint(expr))


def spelled(expr: object) -> str:
    """The syntax of parameters, in which `pi` is a symbol and `pi()` the constant."""
    return str(_Spelling(_settings(expr)).doprint(expr))


def latex(expr: object) -> str:
    """One line of mathematics, without delimiters."""
    return str(_Latex(_settings(expr)).doprint(expr))


def paper_latex(expr: object) -> str:
    """The same, set for a displayed formula."""
    return str(_Paper(_settings(expr)).doprint(expr))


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
    try:
        shown = (
            text(sp.S(value)) if type(value) in (int, Fraction) or isinstance(value, sp.Basic) else str(value)
        )
    except (ValueError, RecursionError):  # it holds an integer that Python will not print, or is too deep
        shown = f"a very long {type(value).__name__}"
    return shown if len(shown) <= most else shown[: most - 3] + "..."
