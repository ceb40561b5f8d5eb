"""The quantities that can be checked, by the names that users type."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import product
from typing import Any, TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.arithmetic import Measure, MeasureArray, printing
from symbolic_queues.arithmetic.parsing import parse, substitute
from symbolic_queues.arithmetic.printing import brief
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import Policy
from symbolic_queues.queues import Queue, Work

Subject: TypeAlias = Queue | Policy

BEST = "best_lot_size"
_USUAL_FOR_QUEUES = (
    "loss_probability mean_arrivals_between_balks mean_time_between_balks "
    "mean_number_in_system mean_waiting_time"
)
_FORM = re.compile(r"([\w.\- ]+)(?:\((.*)\))?\s*(?:\[(\s*[0-9]{1,9}\s*(?:,\s*[0-9]{1,9}\s*)?)\])?", re.DOTALL)


@dataclass(frozen=True)
class Quantity:
    """A measure, with its arguments and, for an entry of a vector or matrix, its index."""

    name: str
    arguments: tuple[sp.Expr, ...] = ()
    index: tuple[int, ...] = ()

    def __str__(self) -> str:
        arguments = f"({', '.join(map(printing.text, self.arguments))})" if self.arguments else ""
        return self.name + arguments + (str(list(self.index)) if self.index else "")

    def at(self, point: Mapping[str, sp.Expr]) -> "Quantity":
        return replace(self, arguments=tuple(substitute(x, point) for x in self.arguments))

    def whole(self, model: Subject) -> Any:
        owner = model.work if isinstance(model, Queue) and self.name.startswith("work.") else model
        found = getattr(owner, self.name.removeprefix("work."))
        return found(*self.arguments) if callable(found) else found

    def of(self, model: Subject) -> Measure:
        measure: Measure = self.whole(model)[self.index] if self.index else self.whole(model)
        return measure


def _measures(kind: type, prefix: str = "") -> dict[str, list[inspect.Parameter]]:
    """The public measures of a class, with their parameters."""
    members = ((name, getattr(member, "fget", member)) for name, member in inspect.getmembers(kind))
    return {
        prefix + name: list(inspect.signature(function).parameters.values())[1:]
        for name, function in members
        if not name.startswith("_")
        and not name.endswith("_by")
        and getattr(function, "__annotations__", {}).get("return") in (Measure, MeasureArray)
    }


def plain_name(text: str) -> str:
    return re.sub(r"[- ]+", "_", text.strip().lower())


def usual(model: Subject) -> list[Quantity]:
    if isinstance(model, Queue):
        return [Quantity(name) for name in _USUAL_FOR_QUEUES.split()]
    relative, stock = model._prices["order_cost"] != 0, model.store.holding_cost != 0
    names = ["cost", *["relative_cost"] * relative, "emergency_fraction", *["mean_stock"] * stock]
    return [Quantity(name) for name in names]


def named(model: Subject, text: str) -> list[Quantity]:
    """What a text such as "alpha(2)" or "time_distribution[0]" names. An array gives all its entries."""
    known = _measures(Queue) | _measures(Work, "work.") if isinstance(model, Queue) else _measures(Policy)
    form = _FORM.fullmatch(text.strip())
    name = plain_name(form[1] if form else text)
    if form is None or name not in known:
        close = [full for full in known if name and full.startswith(name)] or get_close_matches(
            name[:100], known, 1
        )
        hint = f"Did you mean {close[0]}?" if close else f"The quantities are: {', '.join(known)}."
        if name.startswith(BEST) and isinstance(model, Policy):
            hint = "For the best lot size, leave out the lot size."
        raise InputError(f"There is no quantity {brief(text)!r} to check here. {hint}")
    given, wanted = parse(f"[{form[2]}]") if (form[2] or "").strip() else [], known[name]
    defaults = [p.default for p in wanted[len(given) :]]
    if (
        len(given) > len(wanted)
        or inspect.Parameter.empty in defaults
        or any(isinstance(x, list | tuple) for x in given)
    ):
        spelled = f"({', '.join(p.name for p in wanted)})" * bool(wanted)
        raise InputError(f"Write this quantity as {name}{spelled}.")
    quantity = Quantity(name, (*given, *(parse(str(default)) for default in defaults)))
    shape = getattr(quantity.whole(model), "shape", ())
    if form[3] is None:
        limits.check("rows", 200 * sp.prod(shape), f"Two hundred times the number of entries in {name}")
        return [replace(quantity, index=index) for index in product(*map(range, shape))]
    index = tuple(map(int, form[3].split(",")))
    if len(index) != len(shape) or any(i >= size for i, size in zip(index, shape, strict=True)):
        last = f"Its last entry is {[size - 1 for size in shape]}." if shape else "It is a single number."
        raise InputError(f"{name} has no entry {list(index)}. {last}")
    return [replace(quantity, index=index)]
