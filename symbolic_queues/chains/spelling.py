"""A chain's measures as text, as in "mean_time_to(wet, start=dry)" or "stationary_distribution[wet]"."""

import inspect
import re
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.chains.chain import Chain
from symbolic_queues.chains.graph import State
from symbolic_queues.chains.view import number
from symbolic_queues.errors import InputError
from symbolic_queues.measures import MeasureArray, declarations, parameters, view
from symbolic_queues.measures.quantity import Quantity, name_in, read, split
from symbolic_queues.notation.parsing import substitute

MEASURES = declarations.declared(Chain)
_FORM = re.compile(r"[^(\[]*(?:\((.*)\))?\s*(?:\[(.*)\])?", re.DOTALL)
_KEYWORD = re.compile(r"\s*(event|state|start|function|t)\s*=(.*)", re.DOTALL)


@dataclass(frozen=True)
class Asked(Quantity):
    """`named` holds the keywords that are states, which no value of a symbol changes."""

    named: tuple[tuple[str, Any], ...] = ()
    text: str = ""

    def __str__(self) -> str:
        return self.text

    def at(self, point: Any) -> "Asked":
        def put(x: Any) -> Any:
            return tuple(map(put, x)) if isinstance(x, tuple) else substitute(x, point)

        return replace(self, arguments=put(self.arguments))

    def whole(self, model: object, **more: Any) -> Any:
        return super().whole(model, **dict(self.named), **more)


def _squeezed(text: str) -> str:
    return re.sub(r"""[\s'"]""", "", text)


def state_named(chain: Chain, text: str) -> State:
    """The state that prints as this text, or else does so but for spaces and quotation marks."""
    for same in (str.strip, _squeezed):
        for state in chain.states:
            if same(str(state)) == same(text):
                return state
    return chain.states[number(view(chain).graph, text.strip())]


def _event(chain: Chain, text: str) -> Any:
    if not re.fullmatch(r"\s*\[.*\]\s*", text, re.DOTALL):
        return state_named(chain, text)
    return frozenset(state_named(chain, part) for part in split(text.strip()[1:-1], ",") if part.strip())


def _position(chain: Chain, text: str) -> int:
    """A state's name, or where no state has such names its place."""
    if text.strip().isdecimal() and not any(isinstance(state, int) for state in chain.states):
        return parameters.whole(text, "An index")
    return number(view(chain).graph, state_named(chain, text))


def read_measure(chain: Chain, text: str) -> Asked:
    """An event is a state or a list of states, and a function is a list of values or a formula in the state n."""
    name = name_in(text)
    if name not in MEASURES:
        read(text, MEASURES)  # this refuses it, and offers the nearest
    wanted = MEASURES[name].parameters
    usage = InputError(
        f"Write this measure as {name}{f'''({', '.join(p.name for p in wanted)})''' * bool(wanted)}."
    )
    form = _FORM.fullmatch(text.strip().replace("{", "[").replace("}", "]"))
    if form is None:
        raise usage
    parts = [(part, _KEYWORD.fullmatch(part)) for part in split(form[1] or "", ",") if part.strip()]
    try:
        bound = inspect.Signature(wanted).bind(
            *(part for part, key in parts if not key), **{key[1]: key[2] for _, key in parts if key}
        )
    except TypeError:
        raise usage from None
    arguments, named = [], []
    for key, part in bound.arguments.items():
        if key == "function":
            arguments.append(tuple(map(sp.S, view(chain).tabulated(part.strip()))))
        elif key == "t":
            arguments.append(parameters.real(part, "t"))
        else:
            named.append((key, (_event if key == "event" else state_named)(chain, part)))
    index = () if form[2] is None else tuple(_position(chain, part) for part in split(form[2], ","))
    label = text.strip() if set(text) & set("([") else name
    return Asked(name, tuple(arguments), index, (), tuple(named), label)


def entries(chain: Chain, asked: Asked, weight: int = 1) -> list[Asked]:
    """A single measure, or each entry of an array under the names of its states."""
    found = asked.of(chain)
    if not isinstance(found, MeasureArray):
        return [asked]
    limits.check("rows", prod(found.shape), f"The number of entries in {asked.name}", weight)
    places = product(range(len(chain.states)), repeat=len(found.shape))
    return [
        replace(asked, index=index, text=f"{asked}[{', '.join(str(chain.states[i]) for i in index)}]")
        for index in places
    ]
