"""The formulas of the derivations. Each is parsed once; that one tree is typeset, and evaluated by SymPy.

A formula is written in Python's syntax and is never rearranged, so it prints as the script has it.
A name means what the scope says: a value, a displayed `Definition`, or a function of `(at, *arguments)`
that works it out some other way, such as from a dense matrix. Any other name is a positive symbol.
"""

import ast
import operator
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.integrate import quad


class Transform(sp.Function):
    """The jth derivative at s of the Laplace transform of an unspecified law."""

    @classmethod
    def eval(cls, j, s):
        return sp.S.One if j == s == 0 else None

    def _eval_derivative(self, x):
        j, s = self.args
        return self.func(j + 1, s) * s.diff(x)


class Phi(Transform):
    pass


class Psi(Transform):
    pass


class Definition(NamedTuple):
    parameters: list[str]
    body: ast.expr


@cache
def parse(text: str) -> ast.expr:
    return ast.parse(f"({text})", mode="eval").body


def symbol(name: str) -> sp.Symbol:
    return sp.Symbol("lambda" if name == "lam" else name, positive=True)


@cache
def over_gap(function: sp.Expr) -> sp.Expr:
    """The mean of a sum of terms u^j e^(−su), each of which is (−1)^j times the jth derivative of φ."""
    u, total = symbol("u"), []
    for term in filter(None, sp.Add.make_args(sp.expand(function))):
        constant, rest = term.as_independent(u, as_Add=False)
        slope = sp.expand(u * rest.diff(u) / rest)
        j, s = slope.coeff(u, 0), -slope.coeff(u, 1)
        if sp.expand(u**j * sp.exp(-s * u) / rest) != 1:
            raise ValueError(f"The mean of {term} is no derivative of the transform.")
        total.append(constant * (-1) ** j * Phi(j, s))
    return sp.Add(*total)


@cache
def _derivative(function, x, n):
    return _derivative(function, x, n - 1).diff(x) if n else function


def _coefficient(function, n):
    z = symbol("z")
    return _derivative(function, z, n).subs(z, 0) / sp.factorial(n) if n >= 0 else sp.S.Zero


def _limit(function, x, point):
    """By l'Hôpital's rule, which also works where φ is unspecified."""
    top, bottom = sp.together(function).as_numer_denom()
    while sp.expand(top.subs(x, point)) == sp.expand(bottom.subs(x, point)) == 0:
        top, bottom = top.diff(x), bottom.diff(x)
    return top.subs(x, point) / bottom.subs(x, point)


def _series(term, j, low, high):
    """The text around a series says why it converges."""
    parts = (sp.summation(part, (j, low, high)) for part in sp.Add.make_args(sp.expand_mul(term)))
    return sp.Add(*parts).replace(sp.Piecewise, lambda *cases: cases[0][0])


def quadrature(function, x, low, high):
    with np.errstate(over="ignore"):
        return sp.Float(
            quad(sp.lambdify(x, function, "scipy"), float(low), float(high), epsabs=0, epsrel=1e-12)[0]
        )


_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Eq: operator.eq,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_CONSTANTS = {"oo": sp.oo, "pi": sp.pi, "I": sp.I, "Eu": -Phi(1, 0)}
_FUNCTIONS = {
    name: getattr(sp, name)
    for name in ("exp", "log", "sqrt", "factorial", "binomial", "floor", "gamma", "uppergamma", "Min", "Max")
} | {
    "phi": lambda s: Phi(0, s),
    "psi": lambda s: Psi(0, s),
    "dphi": Phi,
    "dpsi": Psi,
    "mean": over_gap,
    "coefficient": _coefficient,
    "diff": sp.diff,
    "holds": lambda condition: sp.Integer(bool(condition)),
}
_FOLDS = {"Sum": sp.Add, "Product": sp.Mul, "least": sp.Min, "most": sp.Max}


class Scope(dict):
    """What names mean. Calling it gives the value of a formula."""

    def __call__(self, formula, **bound):
        return self.having(**bound).value(parse(formula) if isinstance(formula, str) else formula)

    def having(self, **bound):
        return Scope(self | {name: sp.S(value) for name, value in bound.items()}) if bound else self

    def value(self, node):
        match node:
            case ast.Constant(int(number)):
                return sp.Integer(number)
            case ast.Name(name):
                return self._meaning(name, [])
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](self(operand))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](self(left), self(right))
            case ast.Compare(left, ops, rest):
                sides = [self(side) for side in (left, *rest)]
                return all(_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops))
            case ast.IfExp(condition, then, otherwise):
                return self(then if self(condition) else otherwise)
            case ast.Call(ast.Name(name), [body, ast.Name(x), *ends]) if name in _FOLDS:
                return self._fold(name, body, x, *map(self, ends))
            case ast.Call(ast.Name("Integral"), [body, ast.Name(x), low, high]):
                function, ends = self(body, **{x: symbol(x)}), (self(low), self(high))
                if self.get("numerically"):
                    return quadrature(function, symbol(x), *ends)
                return sp.integrate(function, (symbol(x), *ends))
            case ast.Call(ast.Name("Stieltjes"), [body, ast.Name(x), law]):
                # The law has its mass on the whole numbers from 0 up, so the integral is a sum.
                total, below, n = 0, 0, 0
                while below != 1:
                    mass = self(law, **{x: n}) - below
                    total, below, n = total + (mass and mass * self(body, **{x: n})), below + mass, n + 1
                    if n > 1000:
                        raise ValueError(f"{ast.unparse(law)} never reaches 1.")
                return total
            case ast.Call(ast.Name("Limit"), [body, ast.Name(x), point]):
                return _limit(self(body), symbol(x), self(point))
            case ast.Call(ast.Name(name), arguments):
                return self._meaning(name, [self(argument) for argument in arguments])
        raise ValueError(f"Cannot read {ast.unparse(node)}.")

    def _meaning(self, name, arguments):
        meaning = self.get(name)
        if isinstance(meaning, Definition):
            return self(meaning.body, **dict(zip(meaning.parameters, arguments, strict=True)))
        if isinstance(meaning, sp.Basic):
            return meaning
        if meaning is not None:
            return sp.S(meaning(self, *arguments))
        if arguments:
            return _FUNCTIONS.get(name, sp.Function(name))(*arguments)
        return _CONSTANTS.get(name, symbol(name))

    def _fold(self, name, body, x, low, high):
        if low.is_Integer and high.is_Integer:
            first = low + int(name in ("least", "most"))  # these leave their lower end out
            return _FOLDS[name](*(self(body, **{x: n}) for n in range(first, high + 1)))
        j = sp.Dummy(x, integer=True, nonnegative=True)
        term = self(body, **{x: j})
        return _series(term, j, low, high) if name == "Sum" else sp.product(term, (j, low, high))

    def settled(self, expr):
        """A result of the package or of a dense matrix, with whatever the scope has since fixed put in."""
        named = {"lam" if x.name == "lambda" else x.name: x for x in expr.free_symbols}
        if expr.has(sp.Function("phi")):
            expr = expr.replace(sp.Function("phi"), lambda s: Phi(0, s))
        if expr.has(sp.Sum, sp.Product, sp.Subs, sp.Derivative, sp.Integral):
            expr = expr.subs({x: size for name, x in named.items() if (size := self(name)).is_Number})
            expr = expr.doit(integrals=False)
        s = sp.Dummy("s", positive=True)
        for kind, name in ((Phi, "phi"), (Psi, "psi")):
            if name in self:
                law = self._meaning(name, [s])
                expr = expr.xreplace({x: law.diff(s, x.args[0]).subs(s, x.args[1]) for x in expr.atoms(kind)})
        expr = expr.xreplace({x: self(name) for name, x in named.items()})
        return expr.replace(sp.Integral, lambda function, ends: quadrature(function, *ends))
