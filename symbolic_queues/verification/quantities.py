"""The quantities that can be checked."""

from dataclasses import replace
from itertools import product
from typing import TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.chains import Chain, spelling
from symbolic_queues.chains.view import ChainView
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import CostTable
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws import LawView
from symbolic_queues.measures import MeasureArray, declarations
from symbolic_queues.measures.quantity import Quantity, read
from symbolic_queues.queues.usual import usual_measures
from symbolic_queues.queues.view import QueueView

Subject: TypeAlias = QueueView | PolicyView
Checked: TypeAlias = Subject | ChainView

BEST = "best_lot_size"


def laws_of(model: Checked) -> list[LawView]:
    """Those of the gaps and the services. A demand process is left out."""
    if isinstance(model, ChainView):
        return []
    laws = (
        (model.arrivals, model.service)
        if isinstance(model, QueueView)
        else (model.store.demand, model.lead_time)
    )
    return [law for law in laws if isinstance(law, LawView)]


def usual(model: Checked) -> list[Quantity]:
    if isinstance(model, ChainView):
        return named(model, *declarations.usual(Chain))
    names = (
        usual_measures(model.public)
        if isinstance(model, QueueView)
        else CostTable(model.store.public, (model.public,)).columns
    )
    return [Quantity(name) for name in names]


def named(model: Checked, text: str) -> list[Quantity]:
    """What a text such as "alpha(2)" or "time_distribution[0]" names. An array gives all its entries."""
    if isinstance(model, ChainView):
        return [*spelling.entries(model.public, spelling.read_measure(model.public, text), weight=200)]
    if declarations.plain_name(text).startswith(BEST) and isinstance(model, PolicyView):
        raise InputError("To check the best lot size, leave out the lot size.")
    known = declarations.declared(type(model.public))
    quantity = read(text, known)
    if known[quantity.name].kind != "measure":
        raise InputError(
            f"verify cannot check {quantity.name}. Check the measure behind it, such as the loss."
        )
    if not all(isinstance(i, int) and i >= 0 for i in quantity.index):
        raise InputError(
            f"To be checked, an entry of {quantity.name} needs whole numbers from 0 as its index."
        )
    found = quantity.of(model.public)
    if not isinstance(found, MeasureArray):
        return [quantity]
    len(found)  # this refuses an array that cannot be listed
    limits.check("rows", sp.prod(found.shape), f"The number of entries in {quantity.name}", weight=200)
    return [replace(quantity, index=index) for index in product(*map(range, found.shape))]
