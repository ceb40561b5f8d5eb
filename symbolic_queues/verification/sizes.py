"""The fewest servers and the smallest capacity: the other routes measure the answer, and one fewer."""

import warnings
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.measures import Measure, Number, declarations, parameters
from symbolic_queues.measures.quantity import Quantity, name_in, read
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues import Queue
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification.findings import SOLVER, Check, Claim, Route, Verdict, verdict_of
from symbolic_queues.verification.routes import Settings, by_every_route
from symbolic_queues.verification.unlimited import overloaded

_SEARCHES = {name: each for name, each in declarations.declared(Queue).items() if each.kind == "count"}
_ROUTE = "independent trial"


def is_search(text: str | None) -> bool:
    return name_in(text or "") in _SEARCHES


def check_size(queue: QueueView, text: str, claim: str | None, settings: Settings) -> Check:
    asked = read(text, _SEARCHES)
    claimed = None if claim is None else parameters.whole(claim, f"A claim of {asked.name}")
    with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as doubts:
        size = asked.whole(queue.public, engine=settings.engine)
    found = Measure.of(size).evaluate(len(str(size)))
    reference = Route(SOLVER, "reference", replace(found, status="estimated") if doubts else found)
    routes = (reference, _trials(queue, asked, size, replace(found, status="estimated"), settings))
    judged = None
    if claim is not None:
        reason = f"the least that meets the target is {size:,}"
        judged = Claim(claim, "agrees" if claimed == size else "disagrees", reason)
    return Check(text.strip(), verdict_of(routes, judged, not doubts), routes, judged)


def _trials(queue: QueueView, asked: Quantity, size: int, found: Number, settings: Settings) -> Route:
    names = (p.name for p in _SEARCHES[asked.name].parameters)
    given: dict[str, Any] = dict(zip(names, asked.arguments, strict=False)) | dict(asked.keywords)
    places = given.pop("waiting_places", None)
    if places is None and queue.symbolic_servers and (queue.capacity - queue.servers).is_Integer:
        places = queue.capacity - queue.servers
    level = given.pop("service_level", None)
    targets = {Quantity(name.replace("target", "probability")): bound for name, bound in given.items()}
    targets |= {Quantity("service_level", (level[0],)): level[1]} if level else {}

    staffing = asked.name == "fewest_servers"
    outcome: Verdict = "agrees"
    said = []
    for n in range(max(size - 1, int(staffing)), size + 1):
        room = n if not staffing else queue.capacity if places is None else n + places
        tried = queue.replace(servers=n if staffing else queue.servers, capacity=room)
        met, words = _meets(tried, targets, settings)
        said.append(f"at {n:,}, {words}")
        if met != (n == size) and outcome != "disagrees":
            outcome = "undecided" if met is None else "disagrees"
    return Route(_ROUTE, outcome, found if outcome == "agrees" else None, note="; ".join(said))


def _meets(queue: QueueView, targets: dict[Quantity, sp.Expr], settings: Settings) -> tuple[bool | None, str]:
    """Whether all targets are met by values that do not come from the solver, if those can tell."""
    if overloaded(queue):
        return False, "the load on each server is 1 or more"
    quick = replace(settings, digits=min(settings.digits, 8), thorough=False)
    try:
        routes = by_every_route(queue, list(targets), quick)
    except InputError as error:
        return None, brief(error, 200).rstrip(".")
    sides, words = list[bool | None](), []
    for key, bound in targets.items():
        values = [
            r.number for r in routes[key] if r.name != SOLVER and r.number is not None and not r.number.note
        ]
        if not values:
            sides.append(None)
            words.append(f"no other route gives {key}")
            continue
        value, limit = max(values, key=lambda x: x.digits), Measure.of(bound).evaluate(30)
        below = True if value.upper < limit.lower else False if value.lower > limit.upper else None
        sides.append(None if below is None else below != (key.name == "service_level"))
        words.append(f"{key} is {value}" + ", too near the target to tell" * (below is None))
    return False if False in sides else None if None in sides else True, " and ".join(words)
