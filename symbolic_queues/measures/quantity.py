"""A measure by the name that users type, as in "alpha(2)", "time_distribution[0]" or "loss_probability=0.01"."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures.array import MeasureArray
from symbolic_queues.measures.declarations import Declared, find, plain_name
from symbolic_queues.measures.measure import Measure
from symbolic_queues.notation import printing
from symbolic_queues.notation.parsing import parse, substitute

_NAME = re.compile(r"[^(\[=]*")
_KEYWORD = re.compile(r"\s*([A-Za-z][\w-]*)\s*=(.*)", re.DOTALL)
_REST = re.compile(r"(?:\((.*)\))?\s*(?:\[([^\[\]]*)\])?", re.DOTALL)


@dataclass(frozen=True)
class Quantity:
    """A measure, with its arguments and, for an entry of a vector or matrix, its index."""

    name: str
    arguments: tuple[Any, ...] = ()
    index: tuple[Any, ...] = ()
    keywords: tuple[tuple[str, Any], ...] = ()

    def __str__(self) -> str:
        arguments = f"({', '.join(map(printing.text, self.arguments))})" if self.arguments else ""
        return self.name + arguments + (str(list(self.index)) if self.index else "")

    def at(self, point: Mapping[str, sp.Expr]) -> "Quantity":
        return replace(self, arguments=tuple(substitute(x, point) for x in self.arguments))

    def whole(self, model: object, **more: Any) -> Any:
        """What the model gives, before any index is applied."""
        return find(model, self.name, *self.arguments, **dict(self.keywords), **more)

    def of(self, model: object) -> Any:
        found = self.whole(model)
        if not self.index:
            return found
        last = "It is a single number." if isinstance(found, Measure) else "It has no entries."
        if isinstance(found, MeasureArray):
            ends = [size - 1 for size in found.shape]
            last = "It takes one index, from 0." if sp.oo in ends else f"Its last entry is {ends}."
            try:
                return found[self.index]
            except IndexError:
                pass
        raise InputError(f"{self.name} has no entry {list(self.index)}. {last}")


def name_in(text: str) -> str:
    found = _NAME.match(text)
    return plain_name(found[0] if found else "")


def split(text: str, mark: str) -> list[str]:
    """The parts of a text between the marks that stand outside all brackets."""
    parts, depth, start = [], 0, 0
    for position, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if character == mark and not depth:
            parts.append(text[start:position])
            start = position + 1
    return [*parts, text[start:]]


def without_percent(text: str) -> str:
    """A share may be typed as 80%."""
    return re.sub(r"(?<=[\d.])\s*%(?=\s*(?:[,)\]]|$))", "/100", text)


def read(text: str, known: Mapping[str, Declared]) -> Quantity:
    """The quantity that a text names, with any defaults of its arguments that are not None."""
    name = name_in(text)
    if name not in known:
        close = [full for full in sorted(known) if name and full.startswith(name)] or get_close_matches(
            name[:100], known, 1
        )
        hint = f"Did you mean {close[0]}?" if close else f"The measures are: {', '.join(sorted(known))}."
        raise InputError(f"There is no measure {printing.brief(name)!r}. {hint}")
    wanted = known[name].parameters
    spelled = ", ".join(p.name + "=" * (p.kind is p.KEYWORD_ONLY) for p in wanted)
    usage = InputError(f"Write this measure as {name}{f'({spelled})' * bool(wanted)}.")
    form = _REST.fullmatch(_NAME.sub("", text, count=1).strip())
    if form is None:
        raise usage

    def value(part: str) -> Any:
        """Only the target of a search may be a pair."""
        part = without_percent(part)
        inner = split(part.strip()[1:-1], ",") if part.strip()[:1] in ("(", "[") else []
        found = tuple(map(parse, inner)) if len(inner) == 2 and known[name].kind == "count" else parse(part)
        if isinstance(found, list):
            raise usage
        return str(found) if known[name].kind == "by name" else found

    parts = [(part, _KEYWORD.fullmatch(part)) for part in split(form[1] or "", ",") if part.strip()]
    named = [(plain_name(keyword[1]), value(keyword[2])) for _, keyword in parts if keyword]
    try:
        bound = inspect.Signature(wanted).bind(
            *(value(part) for part, key in parts if not key), **dict(named)
        )
    except TypeError:
        raise usage from None
    if len(dict(named)) < len(named):
        raise usage
    for p in wanted:
        if p.default not in (None, p.empty):
            bound.arguments.setdefault(p.name, value(str(p.default)))
    index = () if form[2] is None else tuple(map(parse, form[2].split(",")))
    whole = tuple(int(i) if i.is_Integer else i for i in index)
    return Quantity(name, bound.args, whole, tuple(bound.kwargs.items()))
