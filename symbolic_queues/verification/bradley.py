"""Bradley's formulas for the mean number of arrivals between balks. They share the laws' series with the solvers."""

from collections.abc import Callable, Sequence
from functools import partial
from math import lcm
from typing import cast

import sympy as sp

from symbolic_queues.measures import Engine, Measure, view
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues.recurrence.balk_series import plain_balk_series
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System
from symbolic_queues.verification import (
    stores,
)
from symbolic_queues.verification.quantities import Subject
from symbolic_queues.verification.workspace import Found, SkippedError

_MOST_LATTICE_POINTS = 24
# The largest capacity at which each of Bradley's formulas is quick.
_FORMULAS = {
    "theorem_2_2_2": ("Bradley's Theorem 2.2.2", 10_000),
    "equation_3_2_6": ("Bradley's (3.2.6)", 60),
    "corollary_2_2_1": ("Bradley's Corollary 2.2.1", 300),
}


def route(
    model: Subject, wanted: Sequence[Quantity], digits: int, engine: Engine
) -> tuple[str, Callable[[], Found]]:
    """The name of his formula for this model, and the way to what follows from it."""
    name, formula = _formula(model, engine)

    def way() -> Found:
        derived = _consequences(model, formula())
        return {key: derived[key].evaluate(digits, engine) for key in wanted if key in derived}

    return name, way


def _formula(model: Subject, engine: Engine) -> tuple[str, Callable[[], Measure]]:
    def refuse(reason: str) -> Measure:
        raise SkippedError(reason)

    if stores.follows_deficit(model):
        return "Bradley's formula", partial(refuse, "his model is not exact for demand that jumps")
    queue = stores.queue_of(model)
    if queue.service.exponential_rate is not None:
        kinds = list(_FORMULAS)
        formula = kinds[0 if queue.working <= 1 else 1 if queue.working == queue.size else 2]
        name, largest = _FORMULAS[formula]
        largest = min(largest, 2000) if engine == "mpmath" else largest  # it has no fast series
        if queue.size > largest:
            return name, partial(refuse, f"too slow above a capacity of {largest:,}")
        return name, partial(queue.public.mean_arrivals_between_balks_by, formula)  # type: ignore[arg-type]
    if queue.service.constant is not None and queue.working == 1:
        return "Bradley's Theorem 4.3.4", partial(_mean_over_balks, queue)
    return "Bradley's formula", partial(refuse, "he has none for this service law and these servers")


def _mean_over_balks(queue: QueueView) -> Measure:
    """Theorem 4.3.1's E N(y), averaged over the work y that is found at a balk."""
    service, atoms, work = queue.service.constant, queue.arrivals.atoms, queue.public.work
    ratios = [sp.S(gap) / service for gap, _ in (atoms or ())[: 100 * _MOST_LATTICE_POINTS]]
    if not ratios or not all(ratio.is_Rational for ratio in ratios):
        raise SkippedError("it is a finite sum only for gaps on a lattice with the service time")
    steps = lcm(*(int(ratio.q) for ratio in ratios))
    if steps > _MOST_LATTICE_POINTS or steps * queue.size > 10 * _MOST_LATTICE_POINTS:
        raise SkippedError("the lattice is too large for a quick check")
    amounts = [service * (queue.size - 1 + sp.Rational(i, steps)) for i in range(steps + 1)]
    below = [work.at_balk_cdf(y) for y in amounts]
    terms = (
        work.mean_arrivals_to_first_balk(amounts[i + 1]) * (below[i + 1] - below[i]) for i in range(steps)
    )
    return sum(terms, Measure.of(0))


def _wait_from_series(queue: QueueView, system: System[E]) -> E:
    """An arrival finds at least N − r customers with chance μ(r)/μ(N), where μ(r) is Theorem 2.2.2's at capacity r."""
    rate = queue.service.exponential_rate
    *lower, top = plain_balk_series(system, queue.arrivals, rate, queue.size)
    return system.total(cycle - 1 for cycle in lower) / (top - 1) / system.number(rate)


def _consequences(model: Subject, between: Measure) -> dict[Quantity, Measure]:
    if isinstance(model, QueueView):
        derived = {
            Quantity("mean_arrivals_between_balks"): between,
            Quantity("loss_probability"): 1 / between,
            Quantity("mean_time_between_balks"): model.times_gap(between, "mean_time_between_balks"),
        }
        if model.working == 1 and model.service.exponential_rate is not None and model.arrivals.has_moment(1):
            wait = Measure(partial(_wait_from_series, model))
            derived[Quantity("mean_waiting_time")] = wait
            derived[Quantity("mean_number_in_system")] = (
                (1 - 1 / between) * (wait + model.service.public.mean) / model.arrivals.public.mean
            )
    else:
        policy = model

        def compute(quantity: Quantity, system: System[E]) -> E:
            flow, fraction = policy.store.demand_rate(system), 1 / view(between).value(system)
            return cast(E, stores.measures(policy, system.number, flow, fraction, 0)[quantity])

        names = ["emergency_fraction", "orders_per_emergency", "relative_cost"]
        names += ["cost"] * (policy.store.holding_cost == 0)
        derived = {Quantity(name): Measure(partial(compute, Quantity(name))) for name in names}
    return derived
