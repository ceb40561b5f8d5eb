"""Users' text to SymPy, through a small grammar. Nothing is executed, and sizes are checked first.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import isnan
from typing import Any

import sympy as sp
from flint import fmpz

from symbolic_queues import limits
from symbolic_queues.arithmetic.decisions import ball, build
from symbolic_queues.arithmetic.printing import brief
from symbolic_queues.errors import InputError

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<mark>\*\*|\S)|$)"
)
_LOOKALIKES = str.maketrans({"−": "-", "×": "*", "·": "*", "²": "^2", "³": "^3"})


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
    return 0.302 * max((max(abs(r.p), r.q).bit_length() for r in expr.atoms(sp.Rational)), default=0)


def _size(expr: sp.Expr) -> float:
    """An upper bound on the constant part of an exponent."""
    constant = sp.Add(*(term for term in sp.Add.make_args(expr) if not term.free_symbols))
    for bits in (64, 1024, 32768):
        size = float(abs(ball(constant, bits)).upper())
        if size < 100:
            break
    return 0.0 if isnan(size) else size


def _apply(function: Any, *arguments: Any) -> sp.Expr:
    """function(*arguments) within the size limits, in a form that holds for symbols of any sign."""
    x = arguments[0]
    if function is sp.Pow:
        size = _size(arguments[1])
        limits.check("exponent", size * max(1.0, _size(x.as_base_exp()[1])), "An exponent")
        limits.check("literal_digits", size * digits_in(x), "The number of digits in a power")
    elif function is sp.exp:
        limits.check("exponent", _size(x), "An exponent")
        for term in sp.Add.make_args(x):
            if term.has(sp.log):  # SymPy turns exp(n log x) into the power
                size = _size(term.as_coeff_Mul()[0]) * digits_in(term)
                limits.check("literal_digits", size, "The size of a power")
    return build(function, *arguments)


FUNCTIONS: dict[str, Any] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "floor": sp.floor,
    "ceiling": sp.ceiling,
    "min": sp.Min,
    "max": sp.Max,
    "Min": sp.Min,
    "Max": sp.Max,
}


def substitute(expr: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
    """Replace symbols by name, under the same size limits as in text."""
    if expr.is_Symbol:
        return values.get(expr.name, expr)
    arguments = [substitute(argument, values) for argument in expr.args]
    if all(new is old for new, old in zip(arguments, expr.args, strict=True)):
        return expr
    return _apply(expr.func, *arguments)


class Parser:
    """Recursive descent over the tokens of one text."""

    def __init__(self, source: str) -> None:
        self.source = unicodedata.normalize("NFKC", source.translate(_LOOKALIKES))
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
            if operator == "/" and factor == 0:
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
            return _apply(sp.Pow, base, self.signed())

    def atom(self) -> sp.Expr:
        if self.kind == "number":
            return decimal_literal(self.advance())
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
                f"There is no function {brief(name)!r}. Use exp, log, sqrt, floor, ceiling, min or max, "
                "and write * for a product."
            )
        with self.nested():
            arguments = [self.sum()]
            while self.accept(","):
                arguments.append(self.sum())
        self.expect(")")
        if len(arguments) > (20 if name.lower() in ("min", "max") else 1):
            raise InputError(f"{name} was given too many arguments.")
        return (
            _apply(sp.Pow, *arguments, sp.S.Half) if name == "sqrt" else _apply(FUNCTIONS[name], *arguments)
        )


def parse(source: str) -> Any:
    """An expression, or a list in square brackets."""
    limits.check("expression_length", len(source) if "[" not in source else 0, "The length of an expression")
    parser = Parser(source)
    value = parser.value()
    parser.finish()
    return value
