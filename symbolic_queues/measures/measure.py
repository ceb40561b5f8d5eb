"""Lazy quantities: one computation, which gives a formula, LaTeX or digits on request."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import prod
from typing import Any, cast

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import FreeSymbolError, InputError, NoMethodError
from symbolic_queues.measures import precision
from symbolic_queues.measures.enclosure import Engine, enclose
from symbolic_queues.measures.model import view
from symbolic_queues.measures.number import Number, from_estimate, settled_digits
from symbolic_queues.measures.parameters import Parameter, real
from symbolic_queues.measures.precision import Requirement
from symbolic_queues.notation import printing
from symbolic_queues.systems import Computation, E, Exact, Quantity, System
from symbolic_queues.systems.exact import try_exactly

DEFAULT_DIGITS = 15


class UnlistedError(NoMethodError):
    """All the entries were asked of an array whose length is a symbol, or unlimited."""


def _real_part(system: System[E], x: E) -> E:
    if system.exact:
        return x
    if system.sign(x.imag):
        raise InputError("The value must be a real number, but it has an imaginary part.")
    return x.real


@dataclass(frozen=True)
class MeasureView:
    """The computation behind a measure, or behind the entries of an array, row after row."""

    values: Computation

    def value(self, system: System[E]) -> E:
        """A single measure in one number system."""
        return self.values(system)[0]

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

    def rough(self, digits: int, engine: Engine) -> Number:
        """A single value that is good enough to draw. An estimate at full effort takes a second."""
        with suppress(FreeSymbolError):
            run = enclose(self.values, 128, engine, effort=0)
            if run.doubts and run.intervals and settled_digits(*run.intervals[0], 3) == 3:
                return from_estimate(*run.intervals[0], digits)
        return self.numbers(digits, engine)[0]


def _operator(function: Callable[[Any, Any], Any]) -> Callable[["Measure", Any], "Measure"]:
    def method(self: "Measure", other: Any) -> "Measure":
        right = Measure.of(other)

        def compute(system: System[E]) -> E:
            values = view(self).value(system), view(right).value(system)
            if any(value is sp.oo for value in values):
                raise InputError("An infinite measure cannot be used in arithmetic.")
            return cast(E, function(*values))

        return Measure(compute)

    return method


class Measure:
    """A quantity of a model. Nothing is computed before a method asks.

    Measures combine with + − * /, and the result is as exact and as certified as its parts.

    >>> from symbolic_queues import Exponential, Queue
    >>> loss = Queue(arrivals=Exponential(rate=2), service=Exponential(rate=3), capacity=2).loss_probability
    >>> loss.exact(), loss.latex(), loss.evaluate(digits=6)
    (4/19, '\\\\frac{4}{19}', <0.210526 (certified)>)
    >>> (1 - loss).exact()
    15/19
    """

    def __init__(self, compute: Quantity, name: str = "value") -> None:
        self.__view__ = MeasureView(lambda system: [compute(system)])
        self.name = name

    @staticmethod
    def of(value: Parameter) -> "Measure":
        """A number or a formula as a measure, to be evaluated with proved digits."""
        if isinstance(value, Measure):
            return value
        if value is sp.oo:
            return Measure(lambda system: sp.oo)
        # Infinite ends and complex parts occur in the formulas of real quantities.
        inner = isinstance(value, sp.Expr) and value.has(sp.Integral, sp.Sum, sp.RootSum, sp.CRootOf, sp.I)
        expr = value if inner else real(value, "The value")
        return Measure(lambda system: _real_part(system, system.number(expr)))

    def exact(self) -> sp.Expr:
        """The SymPy formula, cancelled and collected."""
        return self._formula

    @cached_property
    def _formula(self) -> sp.Expr:
        return view(self).formulas()[0]

    def latex(self) -> str:
        """The formula as one line of LaTeX. `to_latex` breaks it to fit a page."""
        return printing.latex(self.exact())

    def evaluate(
        self, digits: int = DEFAULT_DIGITS, engine: Engine = "auto", require: Requirement = None
    ) -> Number:
        """The value to `digits` significant digits: proved in Arb, or estimated on mpmath.

        `require="certified"` refuses a value that is not proved.
        """
        return precision.required(lambda: view(self).numbers(digits, engine), require, self.name)[0]

    def __float__(self) -> float:
        return float(self.evaluate(20))

    def __repr__(self) -> str:
        return f"<Measure {self.name}>"

    def _repr_latex_(self) -> str | None:
        formulas = view(self).short_formulas(200)
        if formulas and len(shown := printing.latex(formulas[0])) < 4000:
            return rf"$\displaystyle {shown}$"
        try:
            number = self.evaluate()
        except InputError:
            return None
        return rf"$\displaystyle {printing.number_latex(str(number))} \quad \text{{({number.status})}}$"

    __add__ = __radd__ = _operator(operator.add)
    __mul__ = __rmul__ = _operator(operator.mul)
    __sub__ = _operator(operator.sub)
    __truediv__ = _operator(operator.truediv)
    __rsub__ = _operator(lambda a, b: b - a)
    __rtruediv__ = _operator(lambda a, b: b / a)


class MeasureArray:
    """A vector or matrix of measures that are computed together. Indexing gives a `Measure`.

    An index may be a symbol. An array whose length is a symbol, or unlimited, can be indexed but not listed.

    >>> from symbolic_queues import Exponential, Queue
    >>> law = Queue(arrivals=Exponential(rate=1), service=Exponential(rate=2), capacity=2).time_distribution
    >>> list(law.exact()), law[0].evaluate(digits=4)
    ([4/7, 2/7, 1/7], <0.5714 (certified)>)
    """

    def __init__(
        self,
        compute: Computation | None,
        shape: tuple[int | sp.Expr, ...],
        name: str,
        entry: Callable[..., Measure] | None = None,
    ) -> None:
        """`entry` takes SymPy indices. It gives the entries that `compute` cannot list, and those at a symbol."""

        def entries(system: System[E]) -> Sequence[E]:
            limits.check("rows", prod(self._sizes) - 1, f"The number of entries in {self.name}")
            return compute(system) if compute else [view(x).value(system) for x in self]

        self.__view__ = MeasureView(entries)
        self.shape: tuple[Any, ...] = tuple(int(x) if sp.S(x).is_Integer else sp.S(x) for x in shape)
        self.name = name
        self._entry_at = entry
        self._listed = compute is not None and all(isinstance(size, int) for size in self.shape)

    @property
    def _sizes(self) -> tuple[int, ...]:
        for size in self.shape:
            if not isinstance(size, int):
                raise UnlistedError(
                    f"{self.name} has {'infinitely many' if size is sp.oo else size} entries, so it cannot be listed. "
                    f"Ask for one entry, as {self.name}[{', '.join('0' * len(self.shape))}], or give a finite capacity."
                )
        return self.shape

    def exact(self) -> sp.ImmutableMatrix:
        """A SymPy matrix; a vector is one column."""
        return self._matrix(view(self).formulas())

    def _matrix(self, entries: list[sp.Expr]) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(self.shape[0], prod(self.shape[1:]), entries)

    def latex(self) -> str:
        """The matrix as LaTeX. `to_latex` fits it to a page."""
        return printing.latex(self.exact())

    def evaluate(
        self, digits: int = DEFAULT_DIGITS, engine: Engine = "auto", require: Requirement = None
    ) -> tuple[Any, ...]:
        """A tuple of `Number`s, or for a matrix a tuple of rows."""
        numbers = tuple(precision.required(lambda: view(self).numbers(digits, engine), require, self.name))
        if len(self.shape) == 1:
            return numbers
        return tuple(numbers[i : i + self.shape[1]] for i in range(0, len(numbers), self.shape[1]))

    def __len__(self) -> int:
        return self._sizes[0]

    def __iter__(self) -> Iterator[Measure]:
        return (self[key] for key in product(*map(range, self._sizes)))

    def __getitem__(self, key: Any) -> Measure:
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) != len(self.shape) or any(isinstance(index, slice) for index in keys):
            raise IndexError(
                f"{self.name} takes one whole number for each dimension. Slice its exact() or evaluate()."
            )
        indices = [self._index(index, size) for index, size in zip(keys, self.shape, strict=True)]
        if self._listed and all(index.is_Integer for index in indices):
            position = reduce(
                lambda at, pair: at * pair[1] + int(pair[0]), zip(indices, self.shape, strict=True), 0
            )
            return Measure(lambda system: view(self).values(system)[position], f"an entry of {self.name}")
        if self._entry_at is None:
            raise NoMethodError(
                f"The package has no formula for {self.name} at a symbolic index. Give a number."
            )
        return self._entry_at(*indices)

    def _index(self, index: Parameter, size: int | sp.Expr) -> sp.Expr:
        """A symbol, or a whole number within the size. A negative one counts from the end."""
        at = real(index, "An index")
        if at.free_symbols:
            return at
        if not at.is_Integer:
            raise IndexError(f"An index of {self.name} must be a whole number or a symbol, not {at}.")
        if (at < 0 and size is sp.oo) or (isinstance(size, int) and not -size <= at < size):
            raise IndexError(f"{self.name} has no entry {at}: its length is {size}.")
        return at + size if at < 0 else at

    def __repr__(self) -> str:
        return f"<MeasureArray {self.name}, {' by '.join(map(str, self.shape))}>"

    def _repr_latex_(self) -> str | None:
        formulas = view(self).short_formulas(200) if self._listed and prod(self.shape) <= 400 else None
        return None if formulas is None else rf"$\displaystyle {printing.latex(self._matrix(formulas))}$"


def picked(array: MeasureArray, positions: Iterable[int]) -> MeasureArray:
    """Some entries, so that only they are turned into formulas or digits."""
    chosen = list(positions)

    def compute(system: System[E]) -> list[E]:
        values = view(array).values(system)
        return [values[position] for position in chosen]

    return MeasureArray(compute, (len(chosen),), array.name)


def gathered(parts: Iterable[Measure | MeasureArray]) -> MeasureArray:
    """All the entries of some measures and arrays, as one vector."""
    items = list(parts)
    size = sum(prod(item.shape) if isinstance(item, MeasureArray) else 1 for item in items)
    return MeasureArray(
        lambda system: [x for item in items for x in view(item).values(system)], (size,), "terms"
    )


def unproved(count: int, reason: str) -> Measure:
    """A whole number that is marked as an estimate."""
    return Measure(lambda system: system.estimate(system.ratio(count), system.ratio(0), reason))
