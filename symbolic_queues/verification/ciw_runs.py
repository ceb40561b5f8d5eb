"""Seeded simulation of a queue or a store, with Ciw."""

import math
import random
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from symbolic_queues import limits
from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.inventory import Policy
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import Array
from symbolic_queues.measures import Number, parameters
from symbolic_queues.progress import track
from symbolic_queues.queues import Queue
from symbolic_queues.queues.view import QueueView
from symbolic_queues.simulation.confidence import BATCHES, Estimate, drifts, ratio
from symbolic_queues.simulation.demand import run_demand
from symbolic_queues.simulation.sampling import Clock, generator, require_numbers
from symbolic_queues.verification import stores
from symbolic_queues.verification.quantities import subject_of

DEFAULT_LENGTH = 50_000
_SHORTEST = 1000
_STAGES = 20
_DETAIL = 8
_DRIFT = "the run is too short to reach the long run, so its interval is unreliable: raise the run length"
_HEAVY = "a law has infinite variance, so the interval of the simulation is unreliable"
_LOCK = threading.Lock()


@dataclass(frozen=True)
class _Run:
    """One entry for each arrival. Those who balk neither wait nor stay."""

    gaps: Array
    balks: Array
    waits: Array
    stays: Array
    burst: int
    """A generous guess at how many rare events come together."""
    longest_wait: float
    """About the longest that the capacity allows."""
    capacity: int

    @property
    def loss(self) -> Estimate:
        return ratio(self.balks, np.ones(len(self.balks)), unseen=self.burst, most=1)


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
    subject = subject_of(model)
    require_numbers(subject)
    length, rng = checked_length(run_length), generator(seed)
    if isinstance(subject, QueueView):
        run, laws = _run_queue(subject, length, rng), [subject.arrivals, subject.service]
        estimates = _queue_estimates(run)
    else:
        run, estimates = _run_store(subject, length, rng)
        laws = [law for law in (subject.store.demand, subject.lead_time) if isinstance(law, LawView)]
    heavy = not all(law.has_moment(2) for law in laws)
    starved = run.capacity > 0 and (1 - run.balks).sum() < max(
        10 * BATCHES, 20 * run.capacity * run.balks.any()
    )
    note = _HEAVY if heavy else _DRIFT if starved or drifts(run.stays) or drifts(run.balks) else ""
    return {name: estimate.as_number(note) for name, estimate in estimates.items()}


def checked_length(run_length: int) -> int:
    length = parameters.whole(run_length, "The run length", _SHORTEST)
    limits.check("rows", length, "The run length")
    return length


def _run_queue(queue: QueueView, length: int, rng: Generator) -> _Run:
    clock = Clock.for_service(queue.service)
    gaps = clock.draw(queue.arrivals, rng, length, up=True)
    return _serve(gaps, queue.service, queue.working, queue.size, clock, rng)


def _replay(ciw: Any, times: list[Any]) -> Any:
    """Times in turn. Ciw's own `Sequential` holds an iterator, which Python 3.14 can no longer copy."""

    class Replay(ciw.dists.Distribution):
        position = -1

        def sample(self, t: object = None, ind: object = None) -> Any:
            self.position += 1
            return times[self.position % len(times)]

    return Replay()


def _serve(gaps: Array, service: LawView, servers: int, capacity: int, clock: Clock, rng: Generator) -> _Run:
    """Ciw breaks ties between events at random. On the clock's whole ticks there is none that matters."""
    ciw, length = import_extra("ciw", "simulate"), len(gaps)
    balks, waits, stays = np.ones(length), np.zeros(length, dtype=object), np.zeros(length, dtype=object)
    services = clock.draw(service, rng, length, up=False)
    if capacity:
        # Ciw's queue capacity leaves out those in service. It looks at every server at every event, so
        # where nobody waits, unlimited servers under a cap on the whole system are quicker.
        room = (
            {"number_of_servers": [servers], "queue_capacities": [capacity - servers]}
            if servers < capacity
            else {"number_of_servers": [math.inf], "system_capacity": capacity}
        )
        with _LOCK:
            state = random.getstate()  # Ciw draws from the shared generator
            try:
                network = ciw.create_network(
                    arrival_distributions=[_replay(ciw, [*gaps, math.inf])],
                    service_distributions=[_replay(ciw, list(services))],
                    **room,
                )
                simulation = ciw.Simulation(network)
                node = simulation.find_next_active_node()
                for stage in track(range(1, _STAGES + 1), "Simulation", _STAGES):
                    while simulation.nodes[-1].number_of_individuals < length * stage // _STAGES:
                        simulation.current_time = node.next_event_date
                        node = simulation.event_and_return_nextnode(node)
            finally:
                random.setstate(state)
        for record in simulation.get_all_records(only=["service"]):
            n = record.id_number - 1
            balks[n], waits[n], stays[n] = 0, record.waiting_time, record.exit_date - record.arrival_date
    longest = float(clock.times(services).mean()) * (capacity - servers) / max(servers, 1)
    burst = 10 + min(capacity, 100)
    return _Run(clock.times(gaps), balks, clock.times(waits), clock.times(stays), burst, longest, capacity)


def _queue_estimates(run: _Run) -> dict[str, Estimate]:
    admitted, unseen = 1 - run.balks, run.burst * run.longest_wait
    estimates = {
        "loss_probability": run.loss,
        "mean_arrivals_between_balks": run.loss.inverse(),
        "mean_time_between_balks": ratio(run.balks, run.gaps, unseen=run.burst).inverse(),
        "throughput": ratio(admitted, run.gaps, unseen=run.burst),
        # The area under the number present is the sum of the stays.
        "mean_number_in_system": ratio(run.stays, run.gaps, most=run.capacity),
        "mean_number_waiting": ratio(run.waits, run.gaps, unseen=unseen, most=run.capacity),
    }
    if admitted.any():
        estimates["mean_waiting_time"] = ratio(run.waits, admitted, unseen=unseen)
        estimates["mean_time_in_system"] = ratio(run.stays, admitted)
    return estimates


def _run_store(policy: PolicyView, length: int, rng: Generator) -> tuple[_Run, dict[str, Estimate]]:
    store, v = policy.store, float(policy.lot_size)
    if store.uses_deficit:
        # The store itself: one jump may place several orders at once, and its overshoot is kept.
        clock, room = Clock.for_service(policy.lead_time), stores.lots(policy) - 1
        demand = run_demand(store.demand, policy.lot_size, length, clock, rng, _DETAIL)
        run = _serve(demand.gaps, policy.lead_time, int(min(store.servers, room)), room, clock, rng)
        times, lots = demand.times[demand.seen], demand.lots[demand.seen]
        areas = np.append(0, np.cumsum(np.diff(times) * (lots[:-1] % 1)))
        unordered = np.diff(np.interp(np.cumsum(run.gaps), times, areas), prepend=0)
        stock = ratio(run.stays + unordered, run.gaps).scaled(-v, float(store.capacity))
    else:
        run = _run_queue(stores.order_queue(policy), length, rng)
        stock = ratio(run.stays, run.gaps).scaled(-v, stores.stock_with(policy, float, 0))
    flow = (
        1 / float(store.demand.public.mean) if isinstance(store.demand, LawView) else float(store.demand.flow)
    )
    fraction = run.loss if stores.lots(policy) > 1 else Estimate(1, 1, 1)
    # Each measure is monotone in the fraction and the stock, and the cost rises with both.
    value, low, high = (
        stores.measures(policy, float, flow, getattr(fraction, end), getattr(stock, end))
        for end in ("value", "low", "high")
    )
    return run, {
        key.name: Estimate(value[key], *sorted((low[key], high[key])))
        for key in value
        if key.name != "order_rate"  # it is given, not simulated
    }
