"""What a measure and an array of measures share: a computation, its symbols, and a face for SymPy."""

import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any, Self

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symbolic_queues.errors import FreeSymbolError, InputError, LimitError
from symbolic_queues.measures import precision, simulated, substitution
from symbolic_queues.measures.decimals import settled_digits
from symbolic_queues.measures.enclosure import Engine, enclose
from symbolic_queues.measures.model import by_name, view
from symbolic_queues.measures.number import Number, from_estimate
from symbolic_queues.measures.parameters import Parameter
from symbolic_queues.measures.substitution import Values
from symbolic_queues.notation import printing
from symbolic_queues.systems import Computation, E, Exact, System
from symbolic_queues.systems.exact import try_exactly

if TYPE_CHECKING:
    from symbolic_queues.measures.recipe import Recipe

SHORT = 400
"""The most terms of a formula that is built without being asked for."""


@dataclass(eq=False)
class MeasureView:
    """The computation behind a measure, or behind the entries of an array, row after row."""

    values: Computation
    recipe: "Recipe | None" = None
    _last: tuple[Callable[[], object], Sequence[Any]] = field(default=(lambda: None, ()), repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return MeasureView, (self.values,)

    def value(self, system: System[E]) -> E:
        """A single measure in one number system."""
        return self.values(system)[0]

    def shared(self, system: System[E]) -> Sequence[E]:
        """The values, computed once however often one run asks for them."""
        run, values = self._last
        if run() is not system:
            values = self.values(system)
            self._last = weakref.ref(system), values
        return values

    @property
    def symbols(self) -> frozenset[sp.Symbol] | None:
        """All that it may depend on, if that is known."""
        return self.recipe.symbols if self.recipe else None

    @property
    def key(self) -> Hashable:
        """The same for two that were made in the same way."""
        return self.recipe.key if self.recipe else self

    def numbers(self, digits: int, engine: Engine) -> list[Number]:
        return precision.evaluate(self.values, digits, engine)

    def formulas(self) -> list[sp.Expr]:
        system = Exact()
        try:
            return [system.expression(x) for x in self.values(system)]
        except ZeroDivisionError:
            raise InputError("The formula divides by zero for these parameters.") from None

    def short_formulas(self, most_terms: int) -> list[sp.Expr] | None:
        """The formulas, if there are some and they stay small."""
        return try_exactly(self.values, most_terms)

    def unsolved(self, symbols: Iterable[sp.Symbol]) -> set[str]:
        """The names among those of its formula that stand for roots, and so depend on the others."""
        own = self.symbols
        return set() if own is None else {x.name for x in symbols} - {x.name for x in own}

    def with_moving_roots(self, formula: sp.Expr) -> sp.Expr:
        """Each such root as a function of the parameters, so that no calculus takes it for a constant."""
        roots, own = self.unsolved(formula.free_symbols), by_name(self.symbols or ()).values()
        moving = (x for x in formula.free_symbols if x.name in roots and own)
        return formula.xreplace({x: sp.Function(x.name)(*own) for x in moving})

    def is_symbolic(self) -> bool:
        """Whether a symbol went into it."""
        if self.symbols is not None:
            return bool(self.symbols)
        try:
            enclose(self.values, 64, effort=0)
        except FreeSymbolError:
            return True
        return False

    def rough(self, digits: int, engine: Engine) -> Number:
        """A single value that is good enough to draw. An estimate at full effort takes a second."""
        seed = simulated.seed_of(engine)
        if seed is not None and (found := simulated.numbers(self.values, seed, simulated.FEWEST_EVENTS)):
            return found[0]
        with suppress(FreeSymbolError):
            run = enclose(self.values, 128, engine, effort=0)
            if run.doubts and run.intervals and settled_digits(*run.intervals[0], 3) == 3:
                return from_estimate(*run.intervals[0], digits)
        return self.numbers(digits, engine)[0]


class Lazy:
    """A measure, or an array of them."""

    __view__: MeasureView
    name: str
    _op_priority = 10.005  # above a SymPy expression and below a matrix

    def exact(self) -> Any:
        raise NotImplementedError

    def _sympy_(self) -> Any:
        raise NotImplementedError

    def _through_formula(self, values: Values) -> Self:
        """`subs` where the values cannot go into a model."""
        raise NotImplementedError

    def latex(self) -> str:
        """The formula as one line of LaTeX. `to_latex` breaks it to fit a page."""
        return printing.latex(self.exact())

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols of the formula. Where that is long or there is none, those of the model."""
        inner = view(self)
        if inner.symbols == frozenset():
            return set()
        if (formulas := inner.short_formulas(SHORT)) is None:
            if inner.symbols or not inner.is_symbolic():
                return set(inner.symbols or ())
            formulas = inner.formulas()
        return {symbol for formula in formulas for symbol in formula.free_symbols}

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The same by name."""
        return by_name(self.free_symbols)

    def subs(self, values: Any, value: Parameter = None, *, simultaneous: bool = False) -> Self:
        """The same quantity with values in place of symbols, which are matched by name. It is as lazy as before.

        The values go into the model, so they are checked, and no formula is built.

        >>> from symbolic_queues import Queue
        >>> loss = Queue(arrivals="exponential(rate=rho)", service="exponential(rate=1)", capacity="K").loss_probability
        >>> loss.subs({"rho": 1, "K": 999}).exact()
        1/1000
        """
        found = self
        for pairs in substitution.steps(values, value, simultaneous):
            found = Lazy._at(found, substitution.named(pairs, view(found).symbols, lenient=True))
        return found

    def _at(self, values: Values) -> Any:
        if not values:
            return self
        if (recipe := view(self).recipe) is None:
            return self._through_formula(values)
        try:
            return recipe.remade(values)
        except InputError as error:  # a rate of 0 makes no model, but the formula may have a limit there
            ends = {name: value for name, value in values.items() if value in (0, sp.oo)}
            if not ends or isinstance(error, LimitError):
                raise
        inner = self._at({name: value for name, value in values.items() if name not in ends})
        return inner._through_formula(ends)  # noqa: SLF001

    def _latex(self, printer: Any) -> str:
        usual = printer._settings == LatexPrinter()._settings  # noqa: SLF001
        return (printing.latex if usual else printer._print)(self._shown())

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self._shown())

    _mathml_content = _mathml_presentation = _sympyrepr = _pretty

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __copy__(self) -> Self:
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        """The model and the call, so nothing is computed."""
        recipe = view(self).recipe
        return recipe.reduced() if recipe and recipe.arguments else super().__reduce_ex__(protocol)

    def _shown(self) -> Any:
        """The formula for SymPy's printers, and its digits if there is none."""
        try:
            return self.exact()
        except InputError:
            return self._sympy_().evalf()

    def _borrowed(self, kind: type, name: str) -> Any:
        """An attribute of the formula. Its methods match symbols by name, as `subs` does."""
        if name.startswith("_") or not hasattr(kind, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        if not callable(getattr(kind, name)) or name == "func":
            return getattr(self._sympy_(), name)

        @wraps(getattr(kind, name))
        def method(*arguments: Any, **keywords: Any) -> Any:
            formula = self._sympy_()
            known = {x.name: x for x in formula.atoms(AppliedUndef)} | by_name(formula.free_symbols)

            def matched(x: Any) -> Any:
                if isinstance(x, tuple | list):
                    return type(x)(map(matched, x))
                return known.get(str(x), x) if isinstance(x, sp.Symbol | str) else x

            return getattr(formula, name)(*map(matched, arguments), **keywords)

        return method
