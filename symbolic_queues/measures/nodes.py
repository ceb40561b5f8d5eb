"""A measure inside a SymPy expression: its formula, or a function that stands for it and evaluates with proof."""

import re
import warnings
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from itertools import count
from typing import TYPE_CHECKING, Any, ClassVar
from weakref import WeakValueDictionary

import mpmath
import sympy as sp
from mpmath import libmp
from sympy.core.function import AppliedUndef
from sympy.core.relational import _eval_is_ge

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, ModelWarning, NoMethodError
from symbolic_queues.measures.model import by_name, view
from symbolic_queues.measures.number import Number
from symbolic_queues.notation import printing
from symbolic_queues.systems import E, System, decisions
from symbolic_queues.systems.powers import Computed

if TYPE_CHECKING:
    from symbolic_queues.measures.measure import Measure

_MOST_OPERATIONS = 2000
_KINDS: WeakValueDictionary[Hashable, type["Node"]] = WeakValueDictionary()
_serial = count(1)


def protected(formula: sp.Expr, stand_in: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The formula with a stand-in for each constant that SymPy would evaluate wrongly."""
    if not formula.free_symbols:
        return formula if is_safe(formula) else stand_in(formula)
    if not (formula.is_Add or formula.is_Mul or formula.is_Pow) or not formula.has(
        sp.Function, sp.NumberSymbol
    ):
        return formula
    parts = formula.args
    if formula.is_Add:  # the terms of one coefficient may stand apart
        terms = decisions.like_terms(formula)
        if not all(map(is_safe, terms.values())):
            return sp.Add(*(protected(c, stand_in) * protected(rest, stand_in) for rest, c in terms.items()))
    changed = tuple(protected(part, stand_in) for part in parts)
    return formula if changed == parts else formula.func(*changed)


@lru_cache(maxsize=1024)
def is_safe(formula: sp.Expr) -> bool:
    """Whether SymPy's digits for a constant are right."""
    if formula.is_Atom or formula.has(AppliedUndef, Node):
        return True
    if formula.has(sp.Integral, sp.Sum, sp.Product, sp.Subs) or sp.count_ops(formula) > _MOST_OPERATIONS:
        return False
    truth = decisions.accurate(formula, 200)
    found = ((formula.evalf(digits), libmp.dps_to_prec(digits)) for digits in (5, 15, 40))
    return truth is not None and all(
        x.is_Float and abs(x - truth) * 2 ** (bits - 2) < abs(truth) for x, bits in found
    )


def node(measure: "Measure") -> "Node":
    """The measure as a function of its symbols. Measures that were made in the same way share the function."""
    inner = view(measure)
    symbols = tuple(by_name(inner.symbols or ()).values())
    if (kind := _KINDS.get(inner.key)) is None:
        word = re.sub(r"\W+", "_", measure.name.removeprefix("an "), flags=re.ASCII)
        members = {"whole": measure, "variables": symbols, "word": word}
        kind = _KINDS[inner.key] = type(f"{word}_{next(_serial)}", (Node,), members)
    return kind(*symbols)


class Node(Computed):
    """The measure `whole`, with the arguments in place of its `variables`. `doit` gives the formula."""

    whole: ClassVar["Measure"]
    variables: ClassVar[tuple[sp.Symbol, ...]]
    word: ClassVar[str]
    is_extended_real = is_commutative = True

    @cached_property
    def measure(self) -> "Measure":
        pairs = zip(self.variables, self.args, strict=True)
        return self.whole.subs({symbol: value for symbol, value in pairs if symbol != value})

    def __reduce__(self) -> tuple[Any, ...]:
        return node, (self.measure,)

    def value(self, system: System[E]) -> E:
        return view(self.measure).shared(system)[0]

    def doit(self, **hints: Any) -> sp.Expr:
        try:
            return self.measure.exact()
        except InputError:
            return self

    def evalf(self, n: int = 15, subs: Any = None, *more: Any, **options: Any) -> sp.Expr:
        if subs:
            return self.subs(subs).evalf(n)
        return self if self.free_symbols else _warned(_number(self, n + 5), n)

    n = evalf

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        digits = libmp.prec_to_dps(prec)
        number = _number(self, digits + 25 - digits % 20)  # SymPy asks at many precisions
        if digits > 6:  # less is for a sign
            _warned(number, digits)
        return sp.Float(number.value, precision=prec)

    @classmethod
    def _imp_(cls, *arguments: Any) -> Any:
        """What `lambdify` calls."""
        import numpy as np

        def at(*point: Any) -> Any:
            measure = cls.whole.subs(dict(zip(cls.variables, point, strict=True)))
            return mpmath.mpf(measure) if precise else float(measure)

        precise = mpmath.mp.dps > 15 or any(isinstance(x, mpmath.mpf) for x in arguments)
        return np.vectorize(at)(*arguments) if any(map(np.ndim, arguments)) else at(*arguments)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        try:
            slope = self.whole.exact().diff(self.variables[argindex - 1])
        except InputError as error:
            raise NoMethodError(f"A derivative needs the formula. {error}") from None
        return slope.subs(zip(self.variables, self.args, strict=True), simultaneous=True)

    def _eval_Eq(self, other: sp.Basic) -> sp.Basic | None:
        return _decided((0,), self, other)

    def _sympystr(self, printer: Any) -> str:
        return f"{self.word}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = rf"\operatorname{{{printing.escape(self.word)}}}" + ("" if exp is None else f"^{{{exp}}}")
        return shown + rf"\left({', '.join(map(printer._print, self.args))}\right)" * bool(self.args)


@lru_cache(maxsize=64)
def _number(function: Node, digits: int) -> Number:
    return view(function.measure).numbers(digits, "auto")[0]


def _warned(number: Number, digits: int) -> sp.Expr:
    """An estimate gives only the digits that it has."""
    if number.status != "certified":
        digits = min(digits, number.digits)
        warnings.warn(f"This value is {number.status}, to {digits} digits, and not proved.", ModelWarning, 4)
    return sp.Float(number.value, max(digits, 1))


def _decided(sides: tuple[int, ...], left: sp.Expr, right: sp.Expr) -> sp.Basic | None:
    known = all(isinstance(x, sp.Expr) and x.is_number and x.is_extended_real for x in (left, right))
    side = decisions.sign(left - right) if known else None
    return None if side is None else sp.S(side in sides)


# SymPy's own orders are then proved too. The pairs with other classes keep its dispatcher unambiguous.
for _other in (Node, sp.AccumBounds, sp.Expr):
    for _kinds in ((Node, _other), (_other, Node)):
        _eval_is_ge.add(_kinds, partial(_decided, (0, 1)), on_ambiguity=lambda *_: None)
