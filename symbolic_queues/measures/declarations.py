"""Each measure of a model is declared once. Python, `--show`, JSON, LaTeX, `verify` and the manual read that."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from operator import attrgetter
from typing import Any, Concatenate, Literal, ParamSpec, Protocol, TypeVar, cast

from symbolic_queues.measures.measure import Measure
from symbolic_queues.measures.model import view
from symbolic_queues.measures.recipe import recorded

R = TypeVar("R", covariant=True)
P = ParamSpec("P")


@dataclass(frozen=True)
class Declared:
    """`function` takes the model's view. The first paragraph of its docstring says what the measure means."""

    function: Callable[..., Any]
    symbol: str = ""
    """In LaTeX."""
    usual: bool = False
    """Whether it is shown when no measure is named."""
    approximates: str | None = None
    """If it is only an approximation: the measure to show beside it, or an empty text."""
    kind: Literal["measure", "bounds", "count", "by name"] = "measure"
    """A measure or an array; a pair of measures; an integer from a search; or a measure whose argument is a word."""

    @property
    def meaning(self) -> str:
        return " ".join((self.function.__doc__ or "").partition("\n\n")[0].split())

    @property
    def parameters(self) -> list[inspect.Parameter]:
        return [p for p in inspect.signature(self.function).parameters.values() if p.name != "engine"][1:]


class Property(Protocol[R]):
    def __get__(self, model: object, owner: type, /) -> R: ...


def method(
    function: Callable[Concatenate[Any, P], R], symbol: str = "", **more: Any
) -> Callable[Concatenate[Any, P], R]:
    """Declare a measure that takes arguments. The other keywords are those of `Declared`."""

    @wraps(function)
    def call(self: Any, /, *arguments: P.args, **keywords: P.kwargs) -> R:
        found = function(view(self), *arguments, **keywords)
        if isinstance(found, Measure) and found.name == "value":
            found.name = function.__name__
        return found

    signature = inspect.signature(function)
    first, *rest = signature.parameters.values()
    shown = signature.replace(parameters=[inspect.Parameter("self", first.kind), *rest])
    vars(call).update(declared=Declared(function, symbol, **more), __signature__=shown)
    return recorded(call)


def measure(function: Callable[[Any], R], symbol: str = "", **more: Any) -> Property[R]:
    """Declare a measure that is a property."""
    return cast(Property[R], property(method(function, symbol, **more)))


def declared(kind: type) -> dict[str, Declared]:
    """A model's measures in the order of their declarations, with those of its `_parts`, as "work.kernel"."""
    functions = {
        name: getattr(x, "fget", x) for owner in reversed(kind.__mro__) for name, x in vars(owner).items()
    }
    found = {name: function.declared for name, function in functions.items() if hasattr(function, "declared")}
    for prefix, part in functions.get("_parts", dict)().items():
        found |= {f"{prefix}.{name}": each for name, each in declared(part).items()}
    return found


def usual(kind: type) -> list[str]:
    return [name for name, each in declared(kind).items() if each.usual]


def find(model: object, name: str, *arguments: Any, **keywords: Any) -> Any:
    """The measure of that name, called if it is a method."""
    found = attrgetter(name)(model)
    return found(*arguments, **keywords) if inspect.ismethod(found) else found


def plain_name(text: str) -> str:
    return re.sub(r"[- ]+", "_", text.strip().lower())
