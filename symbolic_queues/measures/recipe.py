"""How a measure was made, so that `subs` can make it again from a model with other values."""

import inspect
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any, TypeVar, cast, get_args

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.measures.lazy import Lazy
from symbolic_queues.measures.model import Model, view
from symbolic_queues.measures.parameters import Parameter, real
from symbolic_queues.measures.substitution import Values, at_values

F = TypeVar("F", bound=Callable[..., Any])
L = TypeVar("L", bound=Lazy)


@dataclass(frozen=True, eq=False)
class Recipe:
    """The call `make(*arguments, **keywords)`, and the `position` of the measure if that gives several."""

    make: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]
    position: int | None = None

    def _mapped(self, change: Callable[[Any], Any]) -> inspect.BoundArguments:
        """The arguments with each part changed. Text is a formula only in a `Parameter`."""
        bound = _signature(self.make).bind(*self.arguments, **self.keywords)
        bound.apply_defaults()
        for name, item in bound.arguments.items():
            kind = bound.signature.parameters[name].annotation
            bound.arguments[name] = _walk(item, change, Parameter in (kind, *get_args(kind)))
        return bound

    @cached_property
    def parts(self) -> list[Any]:
        parts: list[Any] = []
        self._mapped(parts.append)
        return parts

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol] | None:
        """None if a part may hide some."""
        found = [*map(_symbols, self.parts)]
        return None if None in found else frozenset().union(*filter(None, found))

    @cached_property
    def key(self) -> Hashable:
        def frozen(item: Any) -> Any:
            if isinstance(item, Lazy):
                return view(item).key
            return (type(item), *map(frozen, item)) if type(item) in (tuple, list) else item

        key = self.make, self.position, frozen(self.arguments), frozen([*self.keywords.items()])
        with suppress(TypeError):
            hash(key)
            return key
        return self

    def remade(self, values: Values) -> Any:
        def change(item: Any) -> Any:
            if isinstance(item, Model):
                return view(item).substituted(values).public
            if isinstance(item, Lazy):
                return item.subs({sp.Symbol(name): value for name, value in values.items()})
            if isinstance(item, sp.Expr):
                return at_values(item, values)
            return (lambda *state: _walk(item(*state), change, True)) if callable(item) else item

        bound = self._mapped(change)
        return _made_again(self.make, bound.args, bound.kwargs, self.position)

    def reduced(self) -> tuple[Any, ...]:
        """For pickle, which cannot find a model's method by the name of its function."""
        owners = type(self.arguments[0]).__mro__
        members = (pair for owner in owners for pair in vars(owner).items())
        make = next((name for name, x in members if getattr(x, "fget", x) is self.make), self.make)
        return _made_again, (make, self.arguments, self.keywords, self.position)


def _made_again(make: Any, arguments: Any, keywords: Mapping[str, Any], position: int | None) -> Any:
    if isinstance(make, str):
        member = getattr(type(arguments[0]), make)
        make = getattr(member, "fget", member)
    found = make(*arguments, **keywords)
    return found if position is None else found[position]


_signature = cache(inspect.signature)


def _walk(item: Any, change: Callable[[Any], Any], text: bool) -> Any:
    if type(item) in (tuple, list):
        return type(item)(_walk(part, change, text) for part in item)
    if isinstance(item, dict):
        return {key: _walk(part, change, True) for key, part in item.items()}
    if text and isinstance(item, str):
        with suppress(InputError):
            item = real(item, "A parameter")
    return change(item)


def _symbols(part: Any) -> frozenset[sp.Symbol] | None:
    if isinstance(part, Lazy):
        return view(part).symbols
    if isinstance(part, Model | sp.Expr):
        return frozenset(part.free_symbols)
    return None if callable(part) or not isinstance(part, Hashable) else frozenset()


def made(result: L, make: Callable[..., Any], *arguments: Any) -> L:
    """Note that `make` gives this result for these arguments."""
    view(result).recipe = Recipe(make, arguments, {})
    return result


def recorded(function: F) -> F:
    """Let the measures that a model's method gives remember the call."""

    @wraps(function)
    def call(model: Any, /, *arguments: Any, **keywords: Any) -> Any:
        given = (*arguments, *keywords.values())
        functions = any(map(_is_function, given))
        if (
            not isinstance(model, Model)
            or (functions and not model.free_symbols)
            or any(isinstance(x, Iterator) for x in given)
        ):
            return function(model, *arguments, **keywords)
        arguments, keywords = tuple(map(_kept, arguments)), {name: _kept(x) for name, x in keywords.items()}
        found = function(model, *arguments, **keywords)
        for position, item in enumerate(found) if isinstance(found, tuple) else [(None, found)]:
            if isinstance(item, Lazy):
                view(item).recipe = Recipe(call, (model, *arguments), keywords, position)
        return found

    return cast(F, call)


def _is_function(item: Any) -> bool:
    return callable(item) and not isinstance(item, Model | sp.Basic)


def _kept(item: Any) -> Any:
    """An argument as it is now. A function in a loop may answer otherwise later, and a list may change."""
    if _is_function(item):
        return cache(item)
    return item if isinstance(item, Hashable) else copy(item)
