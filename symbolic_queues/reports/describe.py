"""Models in words, and as JSON."""

from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.inventory import Inventory
from symbolic_queues.inventory.view import COSTS
from symbolic_queues.laws import Law
from symbolic_queues.measures import Engine, Measure, view
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue

_SHORT = 40
_MODELS = {
    "actual": "actual (the deficit chain, which keeps each overshoot)",
    "renewal": "renewal (Bradley's, with the passage time T(v) as the gap between orders)",
}


def model_data(model: Queue | Inventory) -> dict[str, Any]:
    """The constructor's keywords, as the text that the commands take."""

    def shown(value: Any) -> str:
        return "inf" if value is sp.oo else printing.text(value) if isinstance(value, sp.Expr) else str(value)

    return {name: shown(value) for name, value in view(model).keywords.items() if value is not None}


def _briefly(measure: Measure, engine: Engine) -> str:
    """A short formula, or else a few digits."""
    formulas = view(measure).short_formulas(50)
    formula = "" if formulas is None else "infinite" if formulas[0] is sp.oo else printing.text(formulas[0])
    if formula and len(formula) <= _SHORT:
        return formula
    try:
        return f"about {measure.evaluate(6, engine)}"
    except InputError:
        return printing.brief(formula or "unknown", 2 * _SHORT)


def _servers(servers: sp.Expr) -> str:
    return printing.text(servers) if servers.is_finite else "unlimited"


def describe_queue(queue: Queue, engine: Engine) -> list[tuple[str, str]]:
    places = queue.capacity - queue.servers if queue.servers.is_finite else sp.S.Zero
    load = "load" if queue.servers == 1 else "load per server" if queue.servers.is_finite else "offered load"
    return [
        ("arrivals", view(queue.arrivals).summary()),
        ("service", view(queue.service).summary()),
        ("servers", _servers(queue.servers)),
        ("capacity", f"{printing.text(queue.capacity)}, counting those in service"),
        ("waiting places", printing.text(max(places, sp.S.Zero) if places.is_number else places)),
        ("mean gap", _briefly(queue.arrivals.mean, engine)),
        (load, _briefly(queue.load, engine)),
    ]


def describe_store(store: Inventory, engine: Engine) -> list[tuple[str, str]]:
    lines = [("demand", view(store.demand).summary())]
    if isinstance(store.demand, Law):
        lines.append(("mean gap", _briefly(store.demand.mean, engine)))
    else:
        lines.append(("demand rate", _briefly(store.demand.mean_rate, engine)))
        same = f"{store.model} (the actual and renewal models are the same for this demand)"
        lines.append(("model", _MODELS[store.model] if view(store).jumps else same))
    lines += [("lead time", view(store.lead_time).summary()), ("servers", _servers(store.servers))]
    for name in ("capacity", *COSTS, "multiple_of"):
        value = getattr(store, name)
        if value or name in COSTS[:2]:
            lines.append((name.replace("_", " "), printing.brief(value, 2 * _SHORT)))
    return lines
