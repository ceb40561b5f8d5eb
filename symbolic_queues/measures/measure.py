"""Lazy quantities: one computation, which gives a formula, LaTeX or digits on request."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import sympy as sp
from mpmath import libmp
from sympy.core.function import AppliedUndef

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import FreeSymbolError, InputError, ModelWarning, UndecidedError
from symbolic_queues.measures import arithmetic, comparison, precision
from symbolic_queues.measures.decimals import as_mpf, digits_for
from symbolic_queues.measures.enclosure import Engine
from symbolic_queues.measures.lazy import SHORT, Lazy, MeasureView
from symbolic_queues.measures.model import by_name, view
from symbolic_queues.measures.nodes import Node, node, protected
from symbolic_queues.measures.number import Number, RealParts, side_of
from symbolic_queues.measures.parameters import Parameter, extended, real
from symbolic_queues.measures.precision import Requirement
from symbolic_queues.measures.recipe import made
from symbolic_queues.measures.substitution import Values, at_values, unrolled
from symbolic_queues.notation import printing
from symbolic_queues.systems import E, Quantity, System, decisions

if TYPE_CHECKING:
    from symbolic_queues.measures.solving import Roots

DEFAULT_DIGITS = 15
_LONGEST_SHOWN = 4000
# No parameter has infinite ends or complex parts, but the formula of a real quantity may.
_ONLY_IN_FORMULAS = (sp.Integral, sp.Sum, sp.RootSum, sp.CRootOf, sp.I)


def _applied(function: Callable[..., Any], *operands: "Measure") -> "Measure":
    """One of `arithmetic`'s functions of some measures."""

    def compute(system: System[E]) -> Any:
        values = [view(operand).shared(system)[0] for operand in operands]
        if any(value is sp.oo for value in values):
            return arithmetic.with_infinity(system, function, values)
        return function(system, *values)

    return made(Measure(compute), _APPLIED[function], *operands)


def _operator(function: Callable[..., Any], reflected: bool = False) -> Callable[..., "Measure"]:
    def method(self: "Measure", *others: Any) -> Any:
        if any(getattr(type(other), "__len__", None) and not isinstance(other, str) for other in others):
            return NotImplemented  # an array applies it to each entry
        operands = [self, *map(Measure.of, others)][:: -1 if reflected else 1]
        chain = view(operands[0]).recipe
        if function in (arithmetic.total, arithmetic.product) and chain and chain.make is _APPLIED[function]:
            operands[:1] = chain.arguments  # a long sum stays flat
        return _applied(function, *operands)

    return method


_APPLIED = {function: partial(_applied, function) for function in arithmetic.IN_SYMPY}
_IN_SYMPY = {_APPLIED[function]: same for function, same in arithmetic.IN_SYMPY.items()}


def _relation(relation: Any) -> Callable[["Measure", Any], Any]:
    equality = relation in (sp.Eq, sp.Ne)

    def method(self: "Measure", other: Any) -> Any:
        if isinstance(other, Number):
            return _holds(relation, side_of(self.evaluate(max(other.digits, 1)), other))
        known = isinstance(other, Measure | Real | Decimal | sp.Expr) or (
            isinstance(other, str) and not equality
        )
        if not known or isinstance(other, bool | sp.MatrixExpr):
            return NotImplemented
        try:
            right = other if isinstance(other, Measure) else Measure.of(extended(other, "The other side"))
        except InputError:
            if equality or other in (-sp.oo, -float("inf")):
                return _holds(relation, 1)
            raise
        return _compared(relation, self, right)

    return method


def _holds(relation: Any, side: int) -> bool:
    return bool(relation(side, 0))


def _compared(relation: Any, left: "Measure", right: "Measure") -> Any:
    a, b = view(left), view(right)
    if a.key == b.key:
        return _holds(relation, 0)
    if not (a.symbols or b.symbols):
        with suppress(FreeSymbolError):
            return _holds(relation, comparison.order(a.value, b.value))
    if relation in (sp.Eq, sp.Ne) and _differ_somewhere(left, right):
        return _holds(relation, 1)
    gap = comparison.difference(a.value, b.value)
    if gap is not None and gap.has(AppliedUndef):
        gap = None
    if relation in (sp.Eq, sp.Ne):
        return _holds(relation, int(gap is None or decisions.sign(gap) != 0))
    if gap is None:
        names = ", ".join({**left.symbols, **right.symbols}) or "an unspecified law"
        raise UndecidedError(f"The order of these depends on {names}. Give each symbol a value with subs.")
    if (side := comparison.polynomial_sign(gap)) is not None:
        return _holds(relation, side)
    verdict = decisions.build(relation, gap, sp.S.Zero)
    return bool(verdict) if verdict in (sp.true, sp.false) else relation(left, right, evaluate=False)


def _differ_somewhere(left: "Measure", right: "Measure") -> bool:
    """A value tells two long formulas apart far sooner than their difference."""
    symbols = by_name((view(left).symbols or frozenset()) | (view(right).symbols or frozenset()))
    point = {symbol: 3 + 2 * position for position, symbol in enumerate(symbols.values())}
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return bool(point) and comparison.are_apart(
            view(left.subs(point)).value, view(right.subs(point)).value
        )
    return False


def _of_formula(formula: Callable[[], sp.Expr], name: str = "value") -> "Measure":
    """A formula into which values have gone, so that its sums may now be written out."""

    def compute(system: System[E]) -> Any:
        return arithmetic.real_value(system, unrolled(formula()) if system.exact else formula())

    return Measure(compute, name)


def _substituted(expr: sp.Expr) -> "Measure":
    return made(_of_formula(lambda: expr), _substituted, expr)


class Measure(Lazy, RealParts):
    """A quantity of a model. Nothing is computed before a method asks.

    Measures combine with + − * / ** and abs, and the result is as exact and as certified as its parts.
    Comparisons are proved. SymPy's functions and the methods of its expressions act on the formula.

    >>> from symbolic_queues import Exponential, Queue
    >>> loss = Queue(arrivals=Exponential(rate=2), service=Exponential(rate=3), capacity=2).loss_probability
    >>> loss.exact(), loss.latex(), loss.evaluate(digits=6)
    (4/19, '\\\\frac{4}{19}', <0.210526 (certified)>)
    >>> (1 - loss).exact(), loss < 0.25, sp.N(loss, 20)
    (15/19, True, 0.21052631578947368421)
    """

    def __init__(self, compute: Quantity, name: str = "value") -> None:
        self.__view__ = MeasureView(lambda system: [compute(system)])
        self.name = name

    @staticmethod
    def of(value: Parameter) -> "Measure":
        """A number or a formula as a measure, to be evaluated with proved digits."""
        if isinstance(value, Measure):
            return value
        if isinstance(value, sp.Expr) and (value is sp.oo or value.has(*_ONLY_IN_FORMULAS)):
            expr = decisions.rebuilt(value, lambda x: real(x, "The value") if x.is_Float else x)
        else:
            expr = real(value, "The value")
        return made(Measure(lambda system: arithmetic.real_value(system, expr)), _substituted, expr)

    def exact(self) -> sp.Expr:
        """The SymPy formula, cancelled and collected."""
        return self._formula

    @cached_property
    def _formula(self) -> sp.Expr:
        return view(self).formulas()[0]

    def evaluate(
        self, digits: int = DEFAULT_DIGITS, engine: Engine = "auto", require: Requirement = None
    ) -> Number:
        """The value to `digits` significant digits: proved in Arb, or estimated on mpmath.

        `require="certified"` refuses a value that is not proved.
        """
        return precision.required(lambda: view(self).numbers(digits, engine), require, self.name)[0]

    def solve(
        self,
        target: Parameter,
        symbol: sp.Symbol | str | None = None,
        between: tuple[Parameter, Parameter] | None = None,
    ) -> "Roots":
        """The values of a symbol at which this equals the target: `between` two ends, or all that the symbol can have.

        They are measures in rising order. The tuple also has the range `searched`, and says if it is proved `complete`.

        >>> from symbolic_queues import Queue
        >>> trunks = Queue(arrivals="exponential(rate=a)", service="exponential(rate=1)", servers=15, capacity=15)
        >>> trunks.loss_probability.solve(0.01)[0].evaluate(digits=8)
        <8.1080428 (certified)>
        """
        from symbolic_queues.measures.targets import roots

        return roots(self, target, symbol, between)

    def _through_formula(self, values: Values) -> "Measure":
        return _of_formula(cache(lambda: at_values(self.exact(), values)), self.name)

    @cached_property
    def _short(self) -> sp.Expr | None:
        """The formula, if it is quick to build."""
        return next(iter(view(self).short_formulas(SHORT) or ()), None)

    @cached_property
    def _expression(self) -> sp.Expr:
        inner = view(self)
        if self._short is None and not inner.is_symbolic():
            return node(self)
        if inner.symbols and inner.recipe and inner.recipe.make in _IN_SYMPY:
            operands = inner.recipe.arguments
            if any(view(x).symbols == frozenset() and isinstance(sp.S(x), Node) for x in operands):
                return _IN_SYMPY[inner.recipe.make](*map(sp.S, operands))  # the number stays a stand-in
        try:
            formula = self.exact() if self._short is None else self._short
        except InputError:
            if not inner.symbols:
                raise
            return node(self)
        formula = inner.with_moving_roots(formula)
        return protected(
            formula, lambda x: node(self if x is formula and not inner.symbols else Measure.of(x))
        )

    def _sympy_(self) -> sp.Expr:
        """The formula. For a number whose formula is long or missing, or cancels too far for SymPy, a `Node`."""
        return self._expression

    def evalf(self, n: int = DEFAULT_DIGITS, subs: Any = None, **options: Any) -> sp.Expr:
        """As SymPy's, but every digit is right. An estimate gives those that it has, with a warning."""
        measure = self.subs(subs) if subs else self
        return sp.N(measure, precision.checked_digits(n), **options)

    n = evalf

    def __getattr__(self, name: str) -> Any:
        return self._borrowed(sp.Expr, name)

    def _mpmath_(self, prec: int, rounding: str) -> Any:
        return as_mpf(libmp.mpf_pos(sp.N(node(self), prec // 3 + 1)._as_mpf_val(prec), prec, rounding))  # noqa: SLF001

    def __float__(self) -> float:
        return float(self.evaluate(20))

    def __floor__(self) -> int:
        nearest: int = round(self._to_places(0))
        return nearest - 1 if self < nearest else nearest

    def __round__(self, places: int | None = None) -> Any:
        return round(self._to_places(places or 0), places)

    def _to_places(self, places: int) -> Number:
        number = self.evaluate()
        digits = Decimal(str(number)).adjusted() + places + 10
        return number if digits <= DEFAULT_DIGITS else self.evaluate(digits)

    def __format__(self, spec: str) -> str:
        if digits_for(spec, 0) is None:
            return format(str(self), spec)
        number = self.evaluate()
        digits = (digits_for(spec, Decimal(str(number)).adjusted()) or 0) + 5
        return format(number if digits <= DEFAULT_DIGITS else self.evaluate(digits), spec)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Correctly rounded digits depend only on the value. Formulas have too many forms to be told apart here."""
        try:
            return hash(float(f"{Decimal(str(self.evaluate())):.14e}"))
        except InputError:
            return 0

    def __repr__(self) -> str:
        return f"<Measure {self.name}>"

    def _display(
        self, formula: Callable[[sp.Expr], str], number: Callable[[Number], str], most: int
    ) -> str | None:
        """A short formula, or else the digits."""
        if self._short is not None:
            shown = formula(self._short)
            if len(shown) < (_LONGEST_SHOWN if self._short.free_symbols else most):
                return shown
        try:
            return number(self.evaluate())
        except InputError:
            return None

    def __str__(self) -> str:
        return self._display(printing.text, lambda x: f"{x} ({x.status})", 80) or repr(self)

    def _repr_latex_(self) -> str | None:
        def digits(x: Number) -> str:
            return rf"{printing.number_latex(str(x))} \quad \text{{({x.status})}}"

        shown = self._display(printing.latex, digits, _LONGEST_SHOWN)
        return shown and rf"$\displaystyle {shown}$"

    __add__, __radd__ = _operator(arithmetic.total), _operator(arithmetic.total, True)
    __sub__, __rsub__ = _operator(arithmetic.difference), _operator(arithmetic.difference, True)
    __mul__, __rmul__ = _operator(arithmetic.product), _operator(arithmetic.product, True)
    __truediv__, __rtruediv__ = _operator(arithmetic.quotient), _operator(arithmetic.quotient, True)
    __pow__, __rpow__ = _operator(arithmetic.power), _operator(arithmetic.power, True)
    __neg__, __pos__ = _operator(arithmetic.negative), _operator(arithmetic.total)
    __abs__ = _operator(arithmetic.absolute)
    exp, log = _operator(arithmetic.exponential), _operator(arithmetic.logarithm)
    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(
        _relation, (sp.Eq, sp.Ne, sp.Lt, sp.Le, sp.Gt, sp.Ge)
    )


def unproved(count: int, reason: str) -> Measure:
    """A whole number that is marked as an estimate."""
    return Measure(lambda system: system.estimate(system.ratio(count), system.ratio(0), reason))
