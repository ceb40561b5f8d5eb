"""Models in words, and as JSON."""

from collections.abc import Collection
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.inventory import Inventory
from symbolic_queues.inventory.view import COSTS
from symbolic_queues.laws import Law
from symbolic_queues.measures import Engine, Measure, view
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.queues.stability import why_growing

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


def _with_primes(formula: sp.Expr) -> str:
    """The moments of an unspecified law as phi'(0), for people to read."""
    slopes = (x for x in formula.atoms(sp.Subs) if isinstance(x.expr, sp.Derivative))
    primed = {x: sp.Function(x.expr.expr.name + "'" * int(x.expr.derivative_count))(*x.point) for x in slopes}
    return printing.text(formula.xreplace(primed))


def _briefly(measure: Measure, engine: Engine) -> str:
    """A short formula, or else a few digits."""
    formulas = view(measure).short_formulas(50)
    formula = "" if formulas is None else "infinite" if formulas[0] is sp.oo else _with_primes(formulas[0])
    if formula and len(formula) <= _SHORT:
        return formula
    try:
        return f"about {measure.evaluate(6, engine)}"
    except InputError:
        return printing.brief(formula or "unknown", 2 * _SHORT)


def _count(count: sp.Expr) -> str:
    return "unlimited" if count is sp.oo else printing.text(count)


def _by_number(values: Any, meaning: str) -> str:
    text = printing.brief(values, 2 * _SHORT)
    listed = " for n = 0, 1, ..., the last repeating" * (len(values.values) > 1)
    return f"{text}{listed}: {meaning}"


def describe_queue(queue: Queue, engine: Engine, sought: Collection[str] = ()) -> list[tuple[str, str]]:
    """What was understood. Where only the servers or the capacity are `sought`, those given play no part."""
    staffing, sizing = (set(sought) == {name} for name in ("fewest_servers", "smallest_capacity"))
    arrivals, servers, capacity = view(queue.arrivals).summary(), queue.servers, queue.capacity
    if queue.population is not None:
        arrivals += ": the time that each source is away"
    elif view(queue).markovian:
        arrivals += ": gaps that depend on one another"
    if queue.batch_size and not queue.population:
        arrivals += ": the gaps between batches"
    room = "to be found" if sizing else _count(capacity)
    lines = [
        ("arrivals", arrivals),
        ("service", view(queue.service).summary()),
        ("servers", "to be found" if staffing else _count(servers)),
        ("capacity", room if room == "unlimited" else f"{room}, counting those in service"),
    ]
    if capacity is not sp.oo and not (staffing or sizing):
        places = sp.S.Zero if servers is sp.oo else capacity - servers
        lines.append(
            ("waiting places", printing.text(max(places, sp.S.Zero) if places.is_number else places))
        )
    if queue.population is not None:
        lines.append(
            ("population", f"{printing.text(queue.population)} sources; one who is present sends no more")
        )
    if queue.batch_size:
        lines.append(
            ("batch size", f"{view(queue.batch_size).summary()}: they arrive together, and decide in turn")
        )
    if queue.joining:
        lines.append(("joining", _by_number(queue.joining, "the chance that an arrival who finds n joins")))
    if queue.speed:
        lines.append(
            ("speed", _by_number(queue.speed, "the factor on each busy server's rate, with n present"))
        )
    if queue.patience:
        mean = _briefly(queue.patience.mean, engine)
        lines.append(
            ("patience", f"{view(queue.patience).summary()}: those who wait give up after {mean} on average")
        )
    if queue.population is None:
        lines.append(("mean gap", _briefly(queue.arrivals.mean, engine)))
        offered = queue.replace(servers=1) if staffing else queue
        name = (
            "offered load" if staffing or servers is sp.oo else "load" if servers == 1 else "load per server"
        )
        lines.append((name, _briefly(offered.load, engine)))
    if not (staffing or sizing) and (why := why_growing(view(queue))):
        lines.append(("long run", why))
    return lines


def describe_store(store: Inventory, engine: Engine) -> list[tuple[str, str]]:
    lines = [("demand", view(store.demand).summary())]
    if isinstance(store.demand, Law):
        lines.append(("mean gap", _briefly(store.demand.mean, engine)))
    else:
        lines.append(("demand rate", _briefly(store.demand.mean_rate, engine)))
        same = f"{store.model} (the actual and renewal models are the same for this demand)"
        lines.append(("model", _MODELS[store.model] if view(store).jumps else same))
    lines += [("lead time", view(store.lead_time).summary()), ("servers", _count(store.servers))]
    lines += [("capacity", "to be chosen")] * (store.capacity is None)
    for name in ("capacity", *COSTS, "emergency_target", "multiple_of"):
        value = getattr(store, name)
        if value or name in COSTS[:2]:
            lines.append((name.replace("_", " "), printing.brief(value, 2 * _SHORT)))
    return lines
