"""A formula as pieces that each fit on a line. TeX chooses which pieces share one.

Sums, products and numbers break where they stand. What cannot break, such as a numerator or the body
of an integral, gets a name, X_1, X_2, ..., and is defined afterwards.
"""

from collections import deque
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import sympy as sp

from symbolic_queues.latex.widths import math_width
from symbolic_queues.notation import printing

_GROUP = 10
"""Digits between two places where a number may break."""
_MOST_NODES = 400
"""A larger expression is taken to be too wide, which saves printing it to find out."""
_DEEPEST = 16
_MOST_CASES = 12
_BINDERS = (sp.Sum, sp.Product, sp.Integral, sp.Subs, sp.Derivative)


def digit_groups(number: str) -> list[str]:
    """A decimal such as -1.25e-7, in groups that are counted from its point."""
    mantissa, _, exponent = number.partition("e")
    whole, point, fraction = mantissa.lstrip("-").partition(".")
    groups = [whole[max(0, end - _GROUP) : end] for end in range(len(whole), 0, -_GROUP)][::-1] or [""]
    groups[0] = "-" * number.startswith("-") + groups[0]
    groups[-1] += point + fraction[:_GROUP]
    groups += [fraction[i : i + _GROUP] for i in range(_GROUP, len(fraction), _GROUP)]
    spaced = [group + r"\," for group in groups[:-1]] + groups[-1:]
    return spaced + ([rf"\times 10^{{{int(exponent)}}}"] if exponent else [])


def _arguments(node: Any) -> tuple[Any, ...]:
    return () if isinstance(node, sp.CRootOf) else tuple(node.args)


def _upward(root: sp.Basic) -> Iterator[Any]:
    """Each node once, after its arguments, and without recursion."""
    seen, stack = set(), [(root, False)]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            stack += [(node, True), *((argument, False) for argument in _arguments(node))]


def _bracketed(pieces: list[str], before: str = "", after: str = "") -> list[str]:
    pieces[0] = rf"{before}\bigl({pieces[0]}"
    pieces[-1] += rf"\bigr){after}"
    return pieces


class _Coefficient(sp.Function):
    """[zⁿ] f, for printing."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        function, z, n = map(printer.doprint, self.args)
        shown = rf"[{z}^{{{n}}}]\left\{{{function}\right\}}"
        return shown if exp is None else rf"\left({shown}\right)^{{{exp}}}"


def _as_coefficient(inner: Any, variables: Any, points: Any) -> Any:
    """A derivative of a symbolic order at 0, as the factorial times the coefficient that it stands for."""
    if (
        isinstance(inner, sp.Derivative)
        and tuple(points) == (0,)
        and not (n := inner.derivative_count).is_Integer
    ):
        return sp.factorial(n) * _Coefficient(inner.expr, *variables, n)
    return sp.Subs(inner, variables, points)


class Breaker:
    """Breaks the formulas of one page, so that no name is given twice."""

    def __init__(self, room: float) -> None:
        self.room = room
        self.in_place = False
        """Whether a wide fraction or a wide list of cases is to be written out, with no names for its parts."""
        self.pending: deque[tuple[sp.Expr, sp.Expr]] = deque()
        """Names that are in use and not yet defined, with what they stand for."""
        self._names: dict[sp.Expr, sp.Expr] = {}
        self._taken: set[str] = set()
        self._bound: set[sp.Symbol] = set()
        self._numbers = count(1)

    def admit(self, expr: sp.Basic) -> Any:
        """Note the symbols of a formula, and name the parts that lie too deep for SymPy's printer."""
        if self.in_place and expr.has(sp.Subs):
            expr = expr.replace(sp.Subs, _as_coefficient)
        nodes = list(_upward(expr))
        self._taken |= {printing.symbol_latex(node.name) for node in nodes if node.is_Symbol}
        self._bound |= {x for node in nodes if isinstance(node, _BINDERS) for x in _variables(node)}
        done: dict[int, tuple[Any, int]] = {}
        for node in nodes:
            old = _arguments(node)
            parts = [done.get(id(argument), (argument, 0)) for argument in old]
            same = all(new is argument for (new, _), argument in zip(parts, old, strict=True))
            built = node if same else node.func(*(new for new, _ in parts))
            height = 1 + max((height for _, height in parts), default=0)
            deep = height > _DEEPEST and isinstance(built, sp.Expr) and node is not expr
            done[id(node)] = (self.name(built), 1) if deep else (built, height)
        return done[id(expr)][0]

    def fresh(self) -> str:
        names = (f"X_{n}" for n in self._numbers)
        return next(name for name in names if printing.symbol_latex(name) not in self._taken)

    def _called(self, name: str, expr: sp.Expr) -> sp.Expr:
        """A part that holds a variable of summation or integration becomes a function of it."""
        variables = sorted(expr.free_symbols & self._bound, key=str)
        return sp.Function(name)(*variables) if variables else sp.Symbol(name)

    def name(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._names:
            self._names[expr] = self._called(self.fresh(), expr)
            self.pending.append((self._names[expr], expr))
        return self._names[expr]

    def whole(self, expr: sp.Basic, room: float | None = None) -> str | None:
        """The formula in one piece, if it fits."""
        if next(islice(sp.preorder_traversal(expr), _MOST_NODES, None), None) is not None:
            return None
        if isinstance(expr, sp.Piecewise) and len(expr.args) > _MOST_CASES:
            return None
        latex = printing.paper_latex(expr)
        return latex if math_width(latex) <= (self.room if room is None else room) else None

    def pieces(self, expr: Any) -> list[str]:
        if expr.is_Add:
            return self._sum(expr)
        if (latex := self.whole(expr)) is not None:
            return [latex]
        if expr.is_Rational:
            top, bottom = (digit_groups(printing.integer_text(n)) for n in (expr.p, expr.q))
            return top if expr.q == 1 else [*top, r"\;\big/\;" + bottom[0], *bottom[1:]]
        if expr.is_Float:
            return digit_groups(str(expr))
        if expr.is_Mul or _divides(expr):
            return self._product(expr)
        if expr.is_Pow and not expr.base.is_Atom and (power := self.whole(expr.exp, self.room / 8)):
            return self._enclosed(expr.base, after=f"^{{{power}}}")
        if expr.is_Relational:
            sign = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}.get(expr.rel_op, expr.rel_op)
            return [*self.pieces(expr.lhs), sign, *self.pieces(expr.rhs)]
        if isinstance(expr, sp.CRootOf):
            return self._enclosed(expr.expr, before=rf"\operatorname{{root}}_{{{expr.index + 1}}}")
        if isinstance(expr, _Coefficient):
            function, z, n = expr.args
            return self._enclosed(function, rf"[{printing.latex(z)}^{{{printing.latex(n)}}}]")
        if self.in_place and isinstance(expr, sp.Sum | sp.Product) and len(expr.limits) == 1:
            sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
            index, low, high = map(printing.latex, expr.limits[0])
            sign, body = rf"{sign}_{{{index}={low}}}^{{{high}}} ", expr.function
            first, *others = (
                self._enclosed(body, sign) if body.is_Add else self._narrowed(body, math_width(sign))
            )
            return [first if body.is_Add else sign + first, *others]
        return self._with_names(expr)

    def _enclosed(self, expr: sp.Expr, before: str = "", after: str = "") -> list[str]:
        return _bracketed(self._narrowed(expr, math_width(before + after) + 1), before, after)

    def _narrowed(self, expr: sp.Expr, less: float) -> list[str]:
        """Pieces that leave room for what will be attached to them."""
        usual = self.room
        self.room = max(usual - less, 8)
        try:
            return self.pieces(expr)
        finally:
            self.room = usual

    def _sum(self, expr: sp.Expr) -> list[str]:
        pieces: list[str] = []
        for term in printing.ordered_terms(expr):
            first, *rest = self._enclosed(term) if term.is_Add else self.pieces(term)
            pieces += [first if first.startswith("-") or not pieces else "+ " + first, *rest]
        return pieces

    def _product(self, expr: sp.Expr) -> list[str]:
        number, rest = expr.as_coeff_Mul(rational=True)
        factors, sign = sp.Mul.make_args(rest), "- " * (number.p < 0)
        above = [factor for factor in factors if not _divides(factor)]
        if len(above) < len(factors):
            below = [factor.base**-factor.exp for factor in factors if _divides(factor)]
            parts = (sp.Mul(abs(number.p), *above), sp.Mul(number.q, *below))
            room = self.room - 2 * (not self.in_place)
            if self.in_place and not all(self.whole(part, room) for part in parts):
                (first, *upper), (second, *lower) = (
                    self.pieces(part) if part.is_Atom else self._enclosed(part) for part in parts
                )
                return [sign + first, *upper, r"\;\big/\;" + second, *lower]
            top, bottom = (self.whole(part, room) or printing.latex(self.name(part)) for part in parts)
            return [rf"{sign}\frac{{{top}}}{{{bottom}}}"]
        pieces: list[str] = []
        for factor in [abs(number)] * (abs(number) != 1) + above:
            ratio = factor.is_Rational and factor.q != 1 and not self.whole(factor, self.room - 2)
            loose = ratio or factor.is_Add or factor.is_Mul or isinstance(factor, _BINDERS)
            negative = factor.is_Number and factor < 0
            first, *others = self._enclosed(factor) if loose or negative else self._narrowed(factor, 1)
            joint = r"\cdot " if first[0].isdigit() or first.startswith(r"\frac") else r"\, "
            pieces += [(joint if pieces else sign) + first, *others]
        return pieces

    def _with_names(self, expr: Any) -> list[str]:
        """Name the widest parts until the rest fits."""
        if isinstance(expr, sp.Piecewise) and len(expr.args) > _MOST_CASES:
            later = self.name(sp.Piecewise(*expr.args[_MOST_CASES - 1 :]))
            return self.pieces(sp.Piecewise(*expr.args[: _MOST_CASES - 1], (later, True)))
        if isinstance(expr, sp.Function | sp.Max | sp.Min) and len(expr.args) > _MOST_CASES:
            listed = [self._narrowed(argument, 4) for argument in expr.args]
            pieces = [piece for part in listed for piece in (*part[:-1], part[-1] + ",")]
            pieces[-1] = pieces[-1][:-1]
            return _bracketed(pieces, rf"\operatorname{{{printing.escape(expr.func.__name__)}}}")
        sizes = {part: self.whole(part) for part in _parts(expr)}
        widths = {part: math_width(latex) if latex else float("inf") for part, latex in sizes.items()}
        chosen: list[sp.Expr] = []
        for part in sorted((part for part in widths if widths[part] > 3), key=lambda part: -widths[part]):
            chosen.append(part)
            if self.whole(expr.xreplace({x: self._called(f"X_{1000 + i}", x) for i, x in enumerate(chosen)})):
                return [printing.paper_latex(expr.xreplace({x: self.name(x) for x in chosen}))]
        # A very long name, or a form that has no narrower layout: its text can break anywhere.
        text = expr.name if expr.is_Symbol else printing.text(expr)
        size = 8 if text.isascii() else 2
        return [rf"\textit{{{printing.escape(text[i : i + size])}}}" for i in range(0, len(text), size)]


def _variables(node: Any) -> list[sp.Symbol]:
    return [x for x, _ in node.variable_count] if isinstance(node, sp.Derivative) else list(node.variables)


def _divides(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def _parts(node: Any) -> Iterator[sp.Expr]:
    """The expressions directly inside a node, its limits and its conditions."""
    for argument in _arguments(node):
        if isinstance(argument, sp.Expr) and not isinstance(argument, sp.Derivative):
            yield argument
        else:
            yield from _parts(argument)
