"""Measures by the names that users type, such as "waiting_time_cdf(2)" or "work.wald_root"."""

import inspect
import re
from collections.abc import Callable
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any

from symbolic_queues.errors import InputError
from symbolic_queues.measures.measure import Measure, MeasureArray
from symbolic_queues.notation.parsing import parse
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues import Queue, Work

USUAL_MEASURES = (
    "loss_probability",
    "mean_arrivals_between_balks",
    "mean_time_between_balks",
    "mean_number_in_system",
    "mean_waiting_time",
)
Members = dict[str, Callable[..., Any]]

_ARGUMENT = re.compile(r"(?:[^,(]|\([^()]*\)|\()+")
_FORM = re.compile(r"([\w.\- ]+)(?:\((.*)\))?", re.DOTALL)


def members(kind: type, *others: object) -> Members:
    """The public methods and properties of a model that give measures, or one of some other types."""
    owners = {"": kind} | ({"work.": Work} if kind is Queue else {})
    functions = {
        prefix + name: getattr(member, "fget", member)
        for prefix, owner in owners.items()
        for name, member in inspect.getmembers(owner)
        if not name.startswith("_")
    }
    wanted = (Measure, MeasureArray, *others)
    return {
        name: f for name, f in functions.items() if getattr(f, "__annotations__", {}).get("return") in wanted
    }


def plain_name(text: str) -> str:
    return re.sub(r"[- ]+", "_", text.strip().lower())


def read_measure(text: str, known: Members) -> tuple[str, list[Any]]:
    """The name in a text, and its arguments with any defaults that are not None."""
    form = _FORM.fullmatch(text.strip())
    name = plain_name(form[1] if form else text.partition("(")[0])
    if name not in known:
        close = [full for full in known if name and full.startswith(name)] or get_close_matches(
            name[:100], known, 1
        )
        hint = f"Did you mean {close[0]}?" if close else f"The measures are: {', '.join(known)}."
        raise InputError(f"There is no measure {brief(name)!r}. {hint}")
    wanted = [
        p for p in inspect.signature(known[name]).parameters.values() if p.name not in ("self", "engine")
    ]
    given = []
    for parameter, text in zip_longest(wanted, _ARGUMENT.findall(form[2] or "") if form else []):
        if text is not None:  # a keyword is taken in its own place
            given.append(parse(re.sub(rf"^\s*{parameter.name}\s*=", "", text) if parameter else text))
    defaults = [p.default for p in wanted[len(given) :] if p.default is not None]
    if (
        not form
        or len(given) > len(wanted)
        or inspect.Parameter.empty in defaults
        or any(isinstance(x, list) for x in given)
    ):
        spelled = f"({', '.join(p.name for p in wanted)})" * bool(wanted)
        raise InputError(f"Write this measure as {name}{spelled}.")
    return name, [*given, *(parse(str(default)) for default in defaults)]


def find(model: Any, name: str, *arguments: Any, **keywords: Any) -> Any:
    """The member of that name, called if it is a method."""
    found = getattr(model.work if name.startswith("work.") else model, name.removeprefix("work."))
    return found(*arguments, **keywords) if callable(found) else found
