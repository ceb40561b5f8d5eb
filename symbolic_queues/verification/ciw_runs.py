"""Seeded simulation of a queue or a store, with Ciw."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import cast

import numpy as np
import sympy as sp
from numpy.random import Generator

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import Policy
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import Array
from symbolic_queues.measures import Number, parameters, view
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues import Queue
from symbolic_queues.queues.view import QueueView
from symbolic_queues.simulation.confidence import BATCHES, Estimate, drifts, ratio
from symbolic_queues.simulation.demand import run_demand
from symbolic_queues.simulation.sampling import Clock, generator, require_numbers
from symbolic_queues.verification import stores
from symbolic_queues.verification.ciw_station import Run, run_queue, run_until, serve, share
from symbolic_queues.verification.quantities import Subject, laws_of
from symbolic_queues.verification.station_measures import AT_A_TIME

DEFAULT_LENGTH = 50_000
_SHORTEST = 1000
_DETAIL = 8
_DRIFT = "the run is too short to reach the long run, so its interval is unreliable: raise the run length"
_HEAVY = "a law has infinite variance, so the interval of the simulation is unreliable"


def simulate(model: Queue | Policy, *, seed: int = 0, run_length: int = DEFAULT_LENGTH) -> dict[str, Number]:
    """The long-run measures of a queue, or of a store at one lot size, from a Ciw simulation.

    It needs no solver, so any laws and servers will do. `run_length` counts arrivals, or orders. Each
    `Number` is `simulated`, with a 99.99% confidence interval from batch means; one with a `note` is
    unreliable. The same seed gives the same results, and the caller's random state is left alone.

    >>> queue = Queue(arrivals="exponential(rate=1)", service="uniform(low=0, high=2)", capacity=1)
    >>> loss = simulate(queue, seed=1, run_length=5000)["loss_probability"]
    >>> loss.status, loss.lower < 0.5 < loss.upper
    ('simulated', True)
    """
    if not isinstance(model, Queue | Policy):
        raise InputError("simulate takes a Queue, or a store at one lot size, as in store.at(lot_size=4).")
    found = simulated(cast(Subject, view(model)), (), seed, run_length)
    return {key.name: value for key, value in found.items()}


def simulated(
    subject: Subject, wanted: Sequence[Quantity], seed: int, run_length: int
) -> dict[Quantity, Number]:
    """The same, with those of `wanted` that take an argument or an index and can be read off a run."""
    require_numbers(subject)
    length, rng = checked_length(run_length), generator(seed)
    if isinstance(subject, QueueView) and wanted and all(key.name in AT_A_TIME for key in wanted):
        present = {at: run_until(subject, at[0], length, rng) for at in {key.arguments for key in wanted}}
        return {key: _of_number(present[key.arguments], key, 1).as_number("") for key in wanted}
    if isinstance(subject, QueueView):
        run = run_queue(subject, length, rng)
        estimates = _queue_estimates(run, subject.servers, wanted, rng)
    else:
        run, estimates = _run_store(subject, length, rng)
    laws = laws_of(subject)
    # In unlimited room the variance of the mean wait needs the fourth moment of a service.
    heavy = not all(law.has_moment(4 if math.isinf(run.capacity) and law is laws[-1] else 2) for law in laws)
    needed = 20 * run.found.max() * run.balks.any()
    starved = run.capacity > 0 and (1 - run.balks).sum() < max(10 * BATCHES, needed)
    note = _HEAVY if heavy else _DRIFT if starved or drifts(run.stays) or drifts(run.balks) else ""
    return {key: estimate.as_number(note) for key, estimate in estimates.items()}


def checked_length(run_length: int) -> int:
    length = parameters.whole(run_length, "The run length", _SHORTEST)
    limits.check("rows", length, "The run length")
    return length


def _of_number(present: Array, key: Quantity, burst: int) -> Estimate:
    """From the numbers present at many times, the chance of the number that `key` names, or else their mean."""
    each = np.ones(len(present))
    if key.index:
        return share(present == key.index[0], each, burst)
    return ratio(present * 1.0, each, unseen=burst)


def _quantile(run: Run, p: float) -> Estimate:
    """The interval holds each time at which the share who wait no longer could be p."""
    admitted = 1 - run.balks
    times = [0.0, *np.unique(run.waits).tolist(), math.inf]

    def first(end: str) -> float:
        def reached(t: float) -> bool:
            return bool(getattr(run.share(admitted * (run.waits <= t), admitted), end) >= p)

        return float(times[bisect_left(times, True, hi=len(times) - 1, key=reached)])

    return Estimate(first("value"), first("high"), first("low"))


def _queue_estimates(
    run: Run, servers: sp.Expr, wanted: Sequence[Quantity], rng: Generator
) -> dict[Quantity, Estimate]:
    admitted, unseen, loss = 1 - run.balks, run.burst * run.longest_wait, run.share(run.balks)
    estimates = {
        "loss_probability": loss,
        "abandonment_probability": run.share(run.gave_up),
        "mean_arrivals_between_balks": loss.inverse(),
        "mean_time_between_balks": ratio(run.balks, run.gaps, unseen=run.burst).inverse(),
        "throughput": ratio(admitted, run.gaps, unseen=run.burst),
        # The area under the number present is the sum of the stays.
        "mean_number_in_system": ratio(run.stays, run.gaps, most=run.capacity),
        "mean_number_waiting": ratio(run.waits, run.gaps, unseen=unseen, most=run.capacity),
        "utilization": ratio((run.stays - run.waits) / float(servers), run.gaps, most=1),
    }
    if admitted.any():
        estimates["mean_waiting_time"] = ratio(run.waits, admitted, unseen=unseen)
        estimates["mean_time_in_system"] = ratio(run.stays, admitted)
        estimates["waiting_probability"] = run.share(run.waits > 0, admitted)
    found = {Quantity(name): estimate for name, estimate in estimates.items()}
    # Looks at even steps could keep time with constant gaps.
    looks = cache(
        lambda: run.present(
            np.sort(rng.integers(2**53, size=len(run.gaps))).astype(object) * run.came[-1] >> 53
        )
    )
    for key in wanted:
        if key.name == "arrival_distribution":
            found[key] = run.share(run.found == key.index[0])
        elif key.name == "time_distribution" and admitted.any():
            found[key] = _of_number(looks(), key, run.burst)
        elif key.name == "waiting_time_quantile" and admitted.any():
            found[key] = _quantile(run, float(key.arguments[0]))
        elif key.name in ("service_level", "waiting_time_cdf"):
            soon = admitted * (run.waits <= float(key.arguments[0]))
            served = key.name == "service_level"
            found[key] = run.share(soon * (1 - run.gave_up)) if served else run.share(soon, admitted)
    return found


def _run_store(policy: PolicyView, length: int, rng: Generator) -> tuple[Run, dict[Quantity, Estimate]]:
    store, v = policy.store, float(policy.lot_size)
    if store.uses_deficit:
        # The store itself: one jump may place several orders at once, and its overshoot is kept.
        clock, room = Clock.for_service(policy.lead_time), stores.lots(policy) - 1
        demand = run_demand(store.demand, policy.lot_size, length, clock, rng, _DETAIL)
        supplier = Queue(
            arrivals="general()", service=policy.lead_time.public, servers=store.servers, capacity=room
        )
        run = serve(view(supplier), demand.gaps, clock, rng)
        times, lots = demand.times[demand.seen], demand.lots[demand.seen]
        areas = np.append(0, np.cumsum(np.diff(times) * (lots[:-1] % 1)))
        unordered = np.diff(np.interp(np.cumsum(run.gaps), times, areas), prepend=0)
        stock = ratio(run.stays + unordered, run.gaps).scaled(-v, float(store.capacity))
    else:
        run = run_queue(stores.order_queue(policy), length, rng)
        stock = ratio(run.stays, run.gaps).scaled(-v, stores.stock_with(policy, float, 0))
    flow = (
        1 / float(store.demand.public.mean) if isinstance(store.demand, LawView) else float(store.demand.flow)
    )
    fraction = run.share(run.balks) if stores.lots(policy) > 1 else Estimate(1, 1, 1)
    # Each measure is monotone in the fraction and the stock, and the cost rises with both.
    value, low, high = (
        stores.measures(policy, float, flow, getattr(fraction, end), getattr(stock, end))
        for end in ("value", "low", "high")
    )
    return run, {
        key: Estimate(value[key], *sorted((low[key], high[key])))
        for key in value
        if key.name != "order_rate"  # it is given, not simulated
    }
