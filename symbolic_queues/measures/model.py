"""The base of laws, queues and stores: immutable, hashable and picklable."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, Generic, Protocol, Self, TypeVar, cast

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.measures import substitution
from symbolic_queues.measures.parameters import Parameter
from symbolic_queues.notation import printing
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.pickling import reduced

T = TypeVar("T")
V = TypeVar("V", covariant=True)
_REMEMBERED = 6


class HasView(Protocol[V]):
    @property
    def __view__(self) -> V: ...


def view(item: HasView[V]) -> V:
    """What the package works from: the side of a model or a measure that its users do not see."""
    return item.__view__


class Viewed(Generic[V]):
    """Names a model's view: `__view__ = Viewed(QueueView)`."""

    def __init__(self, kind: type[V]) -> None:
        self.kind = kind

    def __get__(self, model: object, owner: type) -> V:
        """Only a class gets here, as each model holds its own view."""
        return cast(V, self.kind)


class View:
    """A model for the solvers. Its keywords are attributes here too, with a view in place of each model."""

    public: "Model"

    def __init__(self, public: "Model", keywords: dict[str, Any]) -> None:
        self.public, self.keywords = public, keywords
        self._memory: dict[object, Any] = {}
        vars(self).update({name: view(x) if isinstance(x, Model) else x for name, x in keywords.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, View) and other.public == self.public

    def __hash__(self) -> int:
        return hash(self.public)

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.public.free_symbols

    def replace(self, **changes: Any) -> Self:
        """The view of a copy with some keywords changed."""
        return cast(Self, view(self.public.replace(**changes)))

    @property
    def bound_symbols(self) -> frozenset[sp.Symbol]:
        """The model's own variables, such as the s of a transform, which take no value."""
        return frozenset()

    def substituted(self, values: Mapping[str, sp.Expr]) -> Self:
        """The view of a copy with values in place of symbols, which are matched by name."""
        values = {symbol.name: values[symbol.name] for symbol in self.free_symbols if symbol.name in values}
        own = {symbol.name for symbol in self.bound_symbols} - {"v"}  # a value may depend on the lot size
        if captured := own & {symbol.name for symbol in symbols_in(tuple(values.values()))}:
            raise InputError(
                f"{min(captured)} is the variable of {printing.brief(self.public)}, so a value cannot hold it. "
                "Use another name."
            )

        def convert(item: Any) -> Any:
            if isinstance(item, tuple):
                return tuple(map(convert, item))
            if isinstance(item, Model):
                return view(item).substituted(values).public
            return substitute(item, values) if isinstance(item, sp.Expr) else item

        return (
            self.replace(**{name: convert(item) for name, item in self.keywords.items()}) if values else self
        )

    @property
    def smooth(self) -> bool:
        """Whether the measures are known to be continuous in the parameters and in their own arguments."""
        return False

    def is_smooth(self, measure: str) -> bool:
        """The same for the measure of that name."""
        return self.smooth

    def remember(self, key: object, build: Callable[[], T]) -> T:
        """Share work between the measures of one model. Only the latest few results are kept."""
        result: T | None = self._memory.get(key)
        if result is None:
            result = self._memory[key] = build()
            for old in list(self._memory)[:-_REMEMBERED]:
                self._memory.pop(old, None)
        return result


class Model:
    """A value that its constructor's keywords determine."""

    __view__ = Viewed(View)

    def _define(self, **keywords: Any) -> None:
        """Record the keywords that rebuild this model. Each becomes an attribute."""
        kind: Any = type(self).__view__
        vars(self).update(keywords, __view__=kind(self, keywords))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable. Use replace or subs for a changed copy.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and type(other) is type(self)
            and view(other).keywords == view(self).keywords
        )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((type(self).__name__, *view(self).keywords.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(type(self), **view(self).keywords)

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            if isinstance(value, sp.Expr | Fraction):
                text = printing.spelled(sp.S(value))
                return text if text.isdigit() else repr(text)
            return f"[{', '.join(map(shown, value))}]" if isinstance(value, tuple) else repr(value)

        keywords = ", ".join(
            f"{name}={shown(value)}" for name, value in view(self).keywords.items() if value is not None
        )
        return f"{type(self).__name__}({keywords})"

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbols that need a value before there is a number."""
        return frozenset(symbols_in(tuple(view(self).keywords.values()))) - view(self).bound_symbols

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The same by name, for use in SymPy: the "rho" of a text is not `Symbol("rho")`, as it is positive."""
        return by_name(self.free_symbols)

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's keywords changed."""
        return type(self)(**(view(self).keywords | changes))

    def subs(self, values: Any, value: Parameter = None, *, simultaneous: bool = False) -> Self:
        """A copy with values in place of symbols, which are matched by name.

        As in SymPy, give a symbol and its value, a dict, or a list of pairs to be put in one after another.
        """
        inner = view(self)
        for pairs in substitution.steps(values, value, simultaneous):
            inner = inner.substituted(substitution.named(pairs, inner.free_symbols))
        return cast(Self, inner.public)


def by_name(symbols: Iterable[sp.Symbol]) -> dict[str, sp.Symbol]:
    return {symbol.name: symbol for symbol in sorted(symbols, key=sp.default_sort_key)}


def formulas_in(item: Any) -> Iterator[sp.Expr]:
    """Every parameter of some models, however deep."""
    if isinstance(item, Model | View):
        item = (item if isinstance(item, View) else view(item)).keywords
    if isinstance(item, tuple | Mapping):
        for part in item.values() if isinstance(item, Mapping) else item:
            yield from formulas_in(part)
    elif isinstance(item, sp.Expr):
        yield item


def symbols_in(item: Any) -> Iterator[sp.Symbol]:
    if isinstance(item, tuple):
        for part in item:
            yield from symbols_in(part)
    elif isinstance(item, sp.Expr | Model | View):
        yield from item.free_symbols


def fresh_symbol(name: str, *others: Any, **assumptions: bool) -> sp.Symbol:
    """A variable of summation or integration whose name none of the others uses."""
    taken = {symbol.name for symbol in symbols_in(others)}
    names = (name, *(f"{name}_{i}" for i in range(len(taken))))
    return sp.Symbol(next(candidate for candidate in names if candidate not in taken), **assumptions)
