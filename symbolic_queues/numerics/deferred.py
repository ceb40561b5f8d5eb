"""A sum and a derivative that wait for their sizes to be numbers, and are then worked out quickly.

They print as SymPy's own, and that text has the same value. SymPy's would search for a closed form first,
which can take minutes and bring in complex roots, and it differentiates in exponential time.
"""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_queues.errors import InputError
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics.expansion import is_regular, power_series
from symbolic_queues.numerics.taylor import taylor
from symbolic_queues.pickling import reduced
from symbolic_queues.systems import Exact


def series_term(function: sp.Expr, z: sp.Symbol, n: int) -> sp.Expr:
    """The coefficient for a number n, also where the function has a hole or a pole at 0."""
    if n > 0 and is_regular(function, z):
        system = Exact()
        return system.expression(taylor(system, function, z, [system.ratio(0), system.ratio(1)], n + 1)[n])
    terms, end = power_series(function, z, max(n, 0))
    if end is not None:
        raise InputError(f"{brief(function)} has no power series at {z} = 0.")
    return terms.get(n, sp.S.Zero)


class _Deferred:
    args: tuple[Any, ...]

    def doit(self, **hints: Any) -> Any:
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> Any:
        done = self.doit(integrals=False)
        return None if done.has(_Deferred) else done.evalf(prec // 3 + 5, maxn=prec + 10_000)

    def _eval_simplify(self, **options: Any) -> Any:
        return self

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return reduced(type(self), *self.args)


class _Code(sp.Function):
    """Python's code for a binomial or a product. SymPy's has poles where a binomial is 0, and no products."""

    def _pythoncode(self, printer: Any, binomial: str = "mpmath.binomial") -> str:
        parts = [printer._print(x) for x in self.args]
        name = printer._module_format(binomial if len(parts) == 2 else "functools.reduce")  # noqa: SLF001
        form = (
            "{}({}, {})" if len(parts) == 2 else "{}(lambda a, b: a * b, ({} for {} in range({}, {} + 1)), 1)"
        )
        return form.format(name, *parts)

    _mpmathcode = _pythoncode

    def _numpycode(self, printer: Any) -> str:
        return self._pythoncode(printer, "scipy.special.binom")


class FiniteSum(_Deferred, sp.Sum):
    """A sum, which may hold products and sums whose ends depend on its index."""

    def doit(self, **hints: Any) -> Any:
        index, first, last = self.limits[-1]
        if not (first.is_Integer and last.is_Integer):
            return self
        if last < first - 1:
            return -self.func(*self.args[:-1], (index, last + 1, first - 1)).doit(**hints)
        term = self.func(*self.args[:-1]) if self.limits[1:] else self.function
        term = term.replace(lambda x: type(x) is sp.Sum, lambda x: finite_sum(*x.args))  # from a derivative
        return sp.Add(*(term.subs(index, j).doit(**hints) for j in range(first, last + 1)))

    def _pythoncode(self, printer: Any) -> str:
        term = self.function.replace(sp.binomial, _Code).replace(sp.Product, lambda x, ends: _Code(x, *ends))
        return str(printer._print(sp.Sum(term, *self.limits)))

    _mpmathcode = _numpycode = _pythoncode


def finite_sum(term: sp.Expr, *ranges: tuple[Any, ...]) -> sp.Sum:
    """SymPy's own sum where that does well, so that it equals the one that a user types."""
    hard = term.has(sp.binomial, sp.Product, sp.sin) and not term.has(AppliedUndef)
    return (FiniteSum if hard else sp.Sum)(term, *ranges)


class NthDerivative(_Deferred, sp.Derivative):
    """`simplify` would apply Leibniz's rule to an order that is a symbol."""

    def doit(self, **hints: Any) -> Any:
        return sp.Derivative(*self.args).doit(**hints) if sp.S(self.derivative_count).is_Integer else self


class AtZero(_Deferred, sp.Subs):
    """A derivative at 0, by the arithmetic of series."""

    def doit(self, **hints: Any) -> Any:
        inner, (z,) = self.expr, self.variables
        if not isinstance(inner, sp.Derivative):
            return inner.doit(**hints).subs(z, 0)
        if inner.expr.has(AppliedUndef, sp.Integral) or {x for x, _ in inner.variable_count} != {z}:
            return sp.Subs(*self.args).doit(**hints) if sp.S(inner.derivative_count).is_Integer else self
        order = sp.S(inner.derivative_count)
        if not order.is_Integer or (function := inner.expr.doit(**hints)).has(sp.Sum, sp.Product):
            return self
        floats = {x: sp.Rational(str(x)) for x in function.atoms(sp.Float)}
        value = series_term(function.xreplace(floats), z, int(order)) * sp.factorial(order)
        return value.evalf(maxn=10_000) if floats else value

    def _eval_derivative(self, x: sp.Symbol) -> Any:
        inner = self.expr
        if not isinstance(inner, sp.Derivative) or sp.S(inner.derivative_count).has(x):
            return super()._eval_derivative(x)
        if x not in self.free_symbols:
            return sp.S.Zero
        return self.func(NthDerivative(inner.expr.diff(x), *inner.variable_count), *self.args[1:])

    evalf = n = sp.Expr.evalf
