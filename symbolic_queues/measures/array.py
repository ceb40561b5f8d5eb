"""Vectors and matrices of measures that are computed together."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import product
from math import prod
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import FreeSymbolError, InputError, NoMethodError
from symbolic_queues.measures import arithmetic, precision
from symbolic_queues.measures.enclosure import Engine
from symbolic_queues.measures.lazy import SHORT, Lazy, MeasureView
from symbolic_queues.measures.measure import DEFAULT_DIGITS, Measure
from symbolic_queues.measures.model import view
from symbolic_queues.measures.nodes import Node, is_safe, node
from symbolic_queues.measures.parameters import Parameter, real
from symbolic_queues.measures.precision import Requirement
from symbolic_queues.measures.recipe import made
from symbolic_queues.measures.substitution import Values, at_values, unrolled
from symbolic_queues.notation import printing
from symbolic_queues.systems import Computation, E, System
from symbolic_queues.systems.exact import tidy

_MOST_SHOWN = 400


class UnlistedError(NoMethodError):
    """All the entries were asked of an array whose length is a symbol, or unlimited."""


def _on_matrices(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if any(isinstance(x, str) for x in operands):  # SymPy would execute it
            return NotImplemented
        return function(*map(sp.sympify, operands[:: -1 if reflected else 1]))

    return method


def _times(left: Any, right: Any) -> Any:
    """As in NumPy, a vector on the left is a row, and two vectors give a number."""
    left, right = sp.ImmutableMatrix(left), sp.ImmutableMatrix(right)
    vector = left.cols == 1 and right.rows > 1
    found = right.T @ left if vector else left @ right
    found = found if found.has(Node) else found.applyfunc(tidy)
    return found[0] if vector and right.cols == 1 else found


def _entry(array: "MeasureArray", *indices: sp.Expr) -> Measure:
    """An entry whose symbols have been given values, where −1 is not the last."""
    try:
        if not any(index.is_negative for index in indices):
            return array[indices]
    except IndexError as error:
        raise InputError(str(error)) from None
    raise InputError(f"An index of {array.name} cannot be negative.")


def _part(array: "MeasureArray", *spans: Any) -> "MeasureArray":
    """A slice. Its entries still share one computation."""

    def entry(*indices: sp.Expr) -> Measure:
        rest = iter(indices)
        return array[tuple(x.start + x.step * next(rest) if isinstance(x, range) else x for x in spans)]

    shape = tuple(len(x) for x in spans if isinstance(x, range))
    return made(MeasureArray(None, shape, f"a part of {array.name}", entry), _part, array, *spans)


class MeasureArray(Lazy):
    """A vector or matrix of measures that are computed together. Indexing gives a `Measure`, and a slice an array.

    An index may be a symbol. An array whose length is a symbol, or unlimited, can be indexed but not listed.
    Arithmetic, and methods such as `T` and `eigenvals`, are those of its SymPy matrix. NumPy gets doubles.

    >>> from symbolic_queues import Exponential, Queue
    >>> law = Queue(arrivals=Exponential(rate=1), service=Exponential(rate=2), capacity=2).time_distribution
    >>> list(law.exact()), law[0].evaluate(digits=4)
    ([4/7, 2/7, 1/7], <0.5714 (certified)>)
    """

    def __new__(cls, compute: Any = None, shape: Any = (), name: str = "", entry: Any = None) -> Any:
        """`lambdify` copies a sequence by calling its class with a list."""
        return compute if isinstance(compute, list) else super().__new__(cls)

    @property
    def _iterable(self) -> bool:
        """Whether SymPy takes it as a sequence. A matrix is taken whole."""
        return len(self.shape) == 1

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
        if len(keys) != len(self.shape):
            raise IndexError(f"{self.name} takes one whole number for each dimension, or a slice.")
        if any(isinstance(index, slice) for index in keys):
            return _part(self, *map(self._span, keys, self.shape))  # type: ignore[return-value]
        indices = [self._index(index, size) for index, size in zip(keys, self.shape, strict=True)]
        if self._listed and all(index.is_Integer for index in indices):
            position = reduce(
                lambda at, pair: at * pair[1] + int(pair[0]), zip(indices, self.shape, strict=True), 0
            )
            found = Measure(lambda system: view(self).shared(system)[position], f"an entry of {self.name}")
        elif self._entry_at is None:
            raise NoMethodError(
                f"The package has no formula for {self.name} at a symbolic index. Give a number."
            )
        else:
            found = self._entry_at(*indices)
        return made(found, _entry, self, *indices)

    def _span(self, key: Any, size: int | sp.Expr) -> range | sp.Expr:
        """The indices of a slice. Where the length is not a number, it must name its end."""
        if not isinstance(key, slice):
            return self._index(key, size)
        if isinstance(size, int):
            return range(size)[key]
        if key.stop is None or min(key.start or 0, key.stop, key.step or 1) < 0:
            raise UnlistedError(f"The length of {self.name} is {size}, so a slice needs an end, as in [:10].")
        return range(key.stop)[key]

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

    def __eq__(self, other: object) -> bool:
        """Entry by entry, against an array, a SymPy matrix or a list."""
        if isinstance(other, MeasureArray):
            if view(self).key == view(other).key or self.shape != other.shape:
                return self.shape == other.shape
        elif isinstance(other, list | tuple | sp.MatrixBase):
            rows = other.tolist() if isinstance(other, sp.MatrixBase) else other
            other = [x for row in rows for x in (row if isinstance(row, list | tuple) else [row])]
            if (len(rows), len(other)) != (self.shape[0], prod(self.shape)):
                return False
        else:
            return NotImplemented
        theirs = view(other).short_formulas(SHORT) if isinstance(other, MeasureArray) else other
        at_once = theirs is not None and view(self).short_formulas(SHORT) == theirs
        return at_once or all(map(operator.eq, self, other))

    def __hash__(self) -> int:
        return hash(self.shape)

    def __repr__(self) -> str:
        return f"<MeasureArray {self.name}, {' by '.join(map(str, self.shape))}>"

    def _display(self, printer: Callable[[Any], str]) -> str | None:
        count = prod(self.shape)
        formulas = view(self).short_formulas(200) if isinstance(count, int) and count <= _MOST_SHOWN else None
        return None if formulas is None else printer(self._matrix(formulas))

    def __str__(self) -> str:
        return self._display(printing.text) or repr(self)

    def _repr_latex_(self) -> str | None:
        return (shown := self._display(printing.latex)) and rf"$\displaystyle {shown}$"

    def _through_formula(self, values: Values) -> "MeasureArray":
        formulas = cache(lambda: [at_values(x, values) for x in self.exact()])

        def compute(system: System[E]) -> list[E]:
            return [arithmetic.real_value(system, unrolled(x) if system.exact else x) for x in formulas()]

        def entry(*indices: sp.Expr) -> Measure:
            return self[indices].subs({sp.Symbol(name): value for name, value in values.items()})

        shape = tuple(at_values(sp.S(size), values) for size in self.shape)
        return MeasureArray(compute if self._listed else None, shape, self.name, entry)

    def _sympy_(self) -> sp.ImmutableMatrix:
        """The entries as `Measure._sympy_` gives them, but computed together."""
        inner, count = view(self), prod(self._sizes)
        formulas = inner.short_formulas(SHORT + 5 * count)
        if formulas is None and inner.is_symbolic():
            return inner.with_moving_roots(self.exact())
        pairs = zip(formulas or [None] * count, product(*map(range, self.shape)), strict=True)
        entries = [x if x is not None and (x.free_symbols or is_safe(x)) else node(self[i]) for x, i in pairs]
        return inner.with_moving_roots(self._matrix(entries))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Formulas, which is what `sympy.Matrix` asks for. NumPy comes here only if there are symbols."""
        import numpy as np

        if dtype not in (None, object):
            return np.array(self.evaluate(20), dtype=dtype)
        try:
            entries = view(self).with_moving_roots(self.exact())
        except NoMethodError:
            entries = self._sympy_()
        return np.array(list(entries), dtype=object).reshape(self.shape)

    @property
    def __array_struct__(self) -> Any:
        """Doubles, which NumPy looks for first."""
        import numpy as np

        try:
            return (
                np.array([*map(float, view(self).numbers(20, "auto"))]).reshape(self.shape).__array_struct__
            )
        except FreeSymbolError:
            raise AttributeError("__array_struct__") from None

    def __getattr__(self, name: str) -> Any:
        probed = name in ("flat", "values") or name.startswith("is_")  # by NumPy, pandas and SymPy
        return self._borrowed(object if probed else sp.ImmutableMatrix, name)

    __add__, __radd__ = _on_matrices(operator.add), _on_matrices(operator.add, True)
    __sub__, __rsub__ = _on_matrices(operator.sub), _on_matrices(operator.sub, True)
    __mul__, __rmul__ = _on_matrices(operator.mul), _on_matrices(operator.mul, True)
    __matmul__, __rmatmul__ = _on_matrices(_times), _on_matrices(_times, True)
    __truediv__, __pow__ = _on_matrices(operator.truediv), _on_matrices(operator.pow)
    __neg__ = _on_matrices(operator.neg)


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
