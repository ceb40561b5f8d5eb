"""The quantities that can be checked, by the names that users type."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, TypeAlias, cast

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import CostTable, Policy
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.measures import Measure, declarations, view
from symbolic_queues.notation import printing
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.queues import Queue
from symbolic_queues.queues.view import QueueView

Subject: TypeAlias = QueueView | PolicyView

BEST = "best_lot_size"
_INDEXED = re.compile(r"(.*?)\s*(?:\[(\s*[0-9]{1,9}\s*(?:,\s*[0-9]{1,9}\s*)?)\])?", re.DOTALL)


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
        return declarations.find(model.public, self.name, *self.arguments)

    def of(self, model: Subject) -> Measure:
        measure: Measure = self.whole(model)[self.index] if self.index else self.whole(model)
        return measure


def subject_of(model: Queue | Policy) -> Subject:
    return cast(Subject, view(model))


def usual(model: Subject) -> list[Quantity]:
    names = (
        declarations.usual(Queue)
        if isinstance(model, QueueView)
        else CostTable(model.store.public, (model.public,)).columns
    )
    return [Quantity(name) for name in names]


def named(model: Subject, text: str) -> list[Quantity]:
    """What a text such as "alpha(2)" or "time_distribution[0]" names. An array gives all its entries."""
    if declarations.plain_name(text).startswith(BEST) and isinstance(model, PolicyView):
        raise InputError("To check the best lot size, leave out the lot size.")
    known = {
        name: each
        for name, each in declarations.declared(type(model.public)).items()
        if each.kind == "measure"
    }
    form = _INDEXED.fullmatch(text.strip())
    assert form is not None  # the pattern matches any text
    name, arguments = declarations.read_measure(form[1], known)
    quantity = Quantity(name, tuple(arguments))
    shape = getattr(quantity.whole(model), "shape", ())
    if form[2] is None:
        limits.check("rows", sp.prod(shape), f"The number of entries in {name}", weight=200)
        return [replace(quantity, index=index) for index in product(*map(range, shape))]
    index = tuple(map(int, form[2].split(",")))
    if len(index) != len(shape) or any(i >= size for i, size in zip(index, shape, strict=True)):
        last = f"Its last entry is {[size - 1 for size in shape]}." if shape else "It is a single number."
        raise InputError(f"{name} has no entry {list(index)}. {last}")
    return [replace(quantity, index=index)]
