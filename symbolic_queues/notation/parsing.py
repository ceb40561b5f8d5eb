"""Users' text to SymPy, through a small grammar. Nothing is executed, and sizes are checked first.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | name | symbol("any name") | name "(" (sum ("," sum)*)? ")" | "(" sum ")"
"""

import json
import re
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from math import prod
from typing import Any

import sympy as sp
from flint import fmpz

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.notation.characters import plain
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems.decisions import ball, rebuilt, sign, written
from symbolic_queues.systems.powers import height

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r'|symbol\((?P<quoted>"(?:[^"\\]|\\.)*")\)|(?P<name>[^\W\d_]\w*)|(?P<mark>\*\*|\S)|$)'
)


def decimal_literal(literal: str) -> sp.Rational:
    """The exact value of an unsigned decimal such as 1.25e-3."""
    mantissa, _, exponent = literal.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = int(fmpz(exponent.lstrip("+") or "0")) - len(fraction)
    limits.check(
        "literal_digits", max(len(mantissa), abs(shift)), f"The number of digits in {brief(literal, 24)}"
    )
    digits = int(fmpz(whole + fraction))
    return sp.Integer(digits * 10**shift) if shift >= 0 else sp.Rational(digits, 10**-shift)


def digits_in(expr: sp.Expr) -> float:
    """The length of the longest integer in an expression."""
    return 0.302 * height(expr)


def _size(expr: sp.Expr) -> float:
    """An upper bound on the constant part of an exponent."""
    constant = sp.Add(*(term for term in sp.Add.make_args(expr) if not term.free_symbols))
    for bits in (64, 1024, 16384):
        if (value := ball(constant, bits)).rad() < 1 or value.rel_accuracy_bits() > 8:
            break
    return float(abs(value).upper()) if value.is_finite() else 0.0


def _apply(function: Any, *arguments: Any) -> sp.Expr:
    """function(*arguments), within the size limits."""
    x = arguments[0]
    if function is sp.Pow:
        size = _size(arguments[1])
        limits.check("exponent", size * max(1.0, _size(x.as_base_exp()[1])), "An exponent")
        limits.check("literal_digits", size * digits_in(x), "The number of digits in a power")
    elif function in (sp.exp, sp.sinh, sp.cosh, sp.Ei):
        limits.check("exponent", _size(x), "An exponent")
        for term in sp.Add.make_args(x):
            if term.has(sp.log):  # SymPy turns exp(n log x) into the power
                size = _size(term.as_coeff_Mul()[0]) * digits_in(term)
                limits.check("literal_digits", size, "The size of a power")
    return written(function, *arguments)


def _root_of(polynomial: sp.Expr, index: sp.Expr) -> sp.Expr:
    """A real root of a polynomial in any one symbol, counted from 0 upwards."""
    powers = (abs(x.exp) for x in polynomial.atoms(sp.Pow) if x.exp.is_Integer and not x.base.is_Symbol)
    limits.check("nesting", prod(map(int, powers)), "The power of a bracket in CRootOf")
    degree = max((int(abs(x.exp)) for x in polynomial.atoms(sp.Pow) if x.exp.is_Integer), default=1)
    limits.check("formula_capacity", degree, "The degree in CRootOf", weight=10)
    with suppress(IndexError, NotImplementedError, sp.BasePolynomialError):
        if index.is_Integer and len(polynomial.free_symbols) == 1:
            root = sp.CRootOf(sp.Poly(polynomial, *polynomial.free_symbols, domain=sp.QQ), index)
            if ball(root).is_finite():
                return root
    raise InputError("CRootOf takes a polynomial with rational coefficients and the index of a real root.")


_ONE = "exp log floor ceiling Abs sign gamma factorial erf erfc Ei sin cos tan atan sinh cosh tanh"
_CONSTANTS = (sp.pi, sp.EulerGamma, sp.Catalan, sp.GoldenRatio)

FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], Container[int]]] = {
    **{name: (partial(_apply, getattr(sp, name)), [1]) for name in _ONE.split()},
    **{f.__name__: (partial(_apply, f), [2]) for f in (sp.lowergamma, sp.uppergamma, sp.expint)},
    **{f.__name__: (partial(_apply, f), [1, 2]) for f in (sp.LambertW, sp.Heaviside)},
    **{f.__name__: (partial(_apply, f), range(1, 21)) for f in (sp.Min, sp.Max)},
    **{str(constant): (partial(sp.S, constant), [0]) for constant in _CONSTANTS},
    "sqrt": (lambda x: _apply(sp.Pow, x, sp.S.Half), [1]),
    "CRootOf": (_root_of, [2]),
}
"""By name: what builds it, and how many arguments it takes."""
FUNCTIONS |= {name.lower(): FUNCTIONS[name] for name in ("Min", "Max", "Abs")} | {"ln": FUNCTIONS["log"]}


def substitute(expr: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
    """Replace free symbols by name, under the same size limits as in text. What is not real becomes NaN."""
    if expr.has(sp.Sum, sp.Integral, sp.Subs):
        taken = {symbol.name for value in values.values() for symbol in value.free_symbols} | set(values)
        bound = [x for node in expr.atoms(sp.Sum, sp.Integral, sp.Subs) for x in node.bound_symbols]
        expr = expr.as_dummy() if any(symbol.name in taken for symbol in bound) else expr
    return rebuilt(expr, lambda x: values.get(x.name, x) if x.is_Symbol else x, _apply)


class Parser:
    """Recursive descent over the tokens of one text."""

    def __init__(self, source: str) -> None:
        self.source = plain(source)
        self.depth = self.position = self.start = self.opened = 0
        self.kind = self.token = ""
        self.advance()

    def advance(self) -> str:
        previous, found = self.token, _TOKEN.match(self.source, self.position)
        assert found is not None  # the pattern matches any character, and the end
        self.kind = found.lastgroup or "end"
        self.token = found[self.kind] if found.lastgroup else ""
        self.position = found.end()
        self.start = self.position - len(self.token)
        return previous

    def next_is(self, mark: str) -> bool:
        """Whether a mark follows the current token."""
        found = _TOKEN.match(self.source, self.position)
        return found is not None and found["mark"] == mark

    def accept(self, *marks: str) -> str | None:
        return self.advance() if self.kind == "mark" and self.token in marks else None

    def expect(self, mark: str) -> None:
        if not self.accept(mark):
            raise self.error(f"'{mark}'")

    def finish(self) -> None:
        if self.kind != "end":
            raise self.error("the end")

    def error(self, wanted: str) -> InputError:
        found = (
            "the end" if self.kind == "end" else f"{brief(self.token, 20)!r} at character {self.start + 1}"
        )
        hint = ""
        if self.source[self.start - 1 : self.start].isdigit() and (self.kind == "name" or self.token == "("):
            hint = " Write * for a product."
        elif re.search(r"\d,\d", self.source[max(0, self.start - 2) : self.start + 2]):
            hint = " Write numbers with a decimal point and no separators."
        return InputError(f"Cannot read {brief(self.source)!r}: expected {wanted}, but found {found}.{hint}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        limits.check("nesting", self.depth, "The depth of nesting")
        yield
        self.depth -= 1

    def value(self) -> Any:
        """An expression, or a list of values."""
        if not self.accept("["):
            self.opened = self.start
            try:
                return self.sum()
            except InputError:
                raise
            except (ValueError, TypeError, ArithmeticError, RecursionError):
                raise InputError(f"Cannot read {brief(self.source)!r}: it has no real value.") from None
        items = []
        with self.nested():
            while not self.accept("]"):
                items.append(self.value())
                if self.token != "]" and not self.accept(","):
                    raise self.error("',' or ']'")
        return items

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while operator := self.accept("+", "-"):
            terms.append(self.product() if operator == "+" else -self.product())
        return self.combined(sp.Add, terms)

    def product(self) -> sp.Expr:
        factors = [self.signed()]
        while operator := self.accept("*", "/"):
            factor = self.signed()
            if operator == "/" and not factor.free_symbols and sign(factor) == 0:
                raise InputError(f"Cannot read {brief(self.source)!r}: it divides by zero.")
            factors.append(factor if operator == "*" else 1 / factor)
        return self.combined(sp.Mul, factors)

    def combined(self, operation: Any, parts: list[sp.Expr]) -> sp.Expr:
        if len(parts) == 1:
            return parts[0]
        numbers = (part.as_coeff_Mul()[0] for part in parts)
        limits.check("literal_digits", sum(map(digits_in, numbers)) / 2, "The number of digits in a value")
        return operation(*parts)

    def signed(self) -> sp.Expr:
        if self.position - self.opened > 1000:
            limits.check("expression_length", self.position - self.opened, "The length of an expression")
        if operator := self.accept("+", "-"):
            with self.nested():
                return self.signed() if operator == "+" else -self.signed()
        base = self.atom()
        if not self.accept("^", "**"):
            return base
        with self.nested():
            return self.finite(_apply(sp.Pow, base, self.signed()))

    def atom(self) -> sp.Expr:
        if self.kind == "number":
            return decimal_literal(self.advance())
        if self.kind == "quoted":
            return sp.Symbol(json.loads(self.advance()), positive=True)
        if self.kind == "name":
            name = self.advance()
            return self.call(name) if self.accept("(") else sp.Symbol(name, positive=True)
        if not self.accept("("):
            raise self.error("a number, a name or '('")
        with self.nested():
            inner = self.sum()
        self.expect(")")
        return inner

    def call(self, name: str) -> sp.Expr:
        if name not in FUNCTIONS:
            raise InputError(
                f"There is no function {brief(name)!r}. Use one such as exp, log, sqrt, floor, ceiling, min or max, "
                "and write * for a product."
            )
        with self.nested():
            arguments = [] if self.token == ")" else [self.sum()]
            while self.accept(","):
                arguments.append(self.sum())
        self.expect(")")
        function, counts = FUNCTIONS[name]
        if len(arguments) not in counts:
            many = any(count in counts for count in range(len(arguments)))
            raise InputError(f"{name} was given too {'many' if many else 'few'} arguments.")
        return self.finite(function(*arguments))

    def finite(self, value: sp.Expr) -> sp.Expr:
        """Later steps could hide a part that has no value: 1/log(0) would be 0."""
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise InputError(f"Cannot read {brief(self.source)!r}: it has no finite real value.")
        return value


def parse(source: str) -> Any:
    """An expression, or a list in square brackets."""
    limits.check("expression_length", len(source) if "[" not in source else 0, "The length of an expression")
    parser = Parser(source)
    value = parser.value()
    parser.finish()
    return value
