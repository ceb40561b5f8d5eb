"""One queue run by Ciw, with its own balking, reneging and batching."""

import math
import random
import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import sympy as sp
from numpy.random import Generator

from symbolic_queues.errors import NoMethodError, import_extra
from symbolic_queues.laws.plain import Array
from symbolic_queues.progress import track
from symbolic_queues.queues.view import QueueView
from symbolic_queues.simulation.confidence import BATCHES, Estimate, ratio
from symbolic_queues.simulation.sampling import Clock
from symbolic_queues.verification.station import by_number, unheeded

_STAGES = 20
_LONGEST_LINE = 1000
"""Ciw looks at everyone who waits at every event."""
_PAUSE = 2**350
"""In ticks: far longer than any queue takes to empty."""
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Run:
    """One entry for each arriving customer. Those who balk neither wait nor stay."""

    gaps: Array
    found: Array
    balks: Array
    gave_up: Array
    waits: Array
    stays: Array
    burst: int
    """A generous guess at how many rare events come together."""
    longest_wait: float
    """About the longest that the room allows."""
    capacity: float
    came: Array
    went: Array
    """These two are the ticks at which those who joined came and went, each in rising order."""
    stuck: bool
    """Whether some were still present when all stood still."""

    def present(self, ticks: Array) -> Array:
        return np.asarray(self.came.searchsorted(ticks, "right") - self.went.searchsorted(ticks, "right"))

    def share(self, some: Array, among: "Array | None" = None) -> Estimate:
        return share(some, np.ones(len(some)) if among is None else among, self.burst)


def share(some: Array, among: Array, burst: int) -> Estimate:
    """A share near 1 is estimated from the rare others."""
    if some.sum() > 0.99 * among.sum():
        return share(among - some, among, burst).scaled(-1, 1)
    return ratio(some * 1.0, among, unseen=burst, most=1)


def run_queue(queue: QueueView, length: int, rng: Generator) -> Run:
    clock = Clock.for_service(queue.service)
    events = max(10 * BATCHES, _events(queue, length))
    return serve(queue, clock.draw(queue.arrivals, rng, events, up=True), clock, rng)


def _events(queue: QueueView, customers: int) -> int:
    return int(customers / float(queue.batch_size.public.mean)) if queue.batch_size else customers


def run_until(queue: QueueView, t: sp.Expr, length: int, rng: Generator) -> Array:
    """The number present at the time t in many fresh starts. They are one run, with long pauses between them."""
    clock, sources = Clock.for_service(queue.service), int(queue.population or 1)
    end = (int(sp.floor(t * sp.Integer(2) ** clock.bits)) + 2**32) * sources  # a tie at t comes before it
    for width in (2**k for k in count(3)):
        if (starts := 2 * _events(queue, length) // width) < 10 * BATCHES:
            raise NoMethodError(
                "Too many arrive within this time for many fresh starts. Raise the run length."
            )
        times = clock.draw(queue.arrivals, rng, starts * width, up=True).reshape(starts, width).cumsum(axis=1)
        if (times[:, -1] > end).all():
            break
    begins = np.arange(starts, dtype=object) * (end + _PAUSE * sources)
    run = serve(queue, np.diff((times + begins[:, None])[times <= end], prepend=0), clock, rng)
    if run.stuck:
        raise NoMethodError("The simulated queue does not empty, so it cannot start afresh.")
    return run.present((begins + end) // sources)


def serve(queue: QueueView, gaps: Array, clock: Clock, rng: Generator) -> Run:
    """Ciw breaks ties between events at random. On the clock's whole ticks there is none that matters.

    A population is a Poisson stream from all its sources, in which a call from one who is present is struck out.
    """
    if names := unheeded(queue) + ["a population in batches"] * bool(queue.population and queue.batch_size):
        raise NoMethodError(f"Ciw is not set up for {names[0]}.")
    ciw, sources = import_extra("ciw", "simulate"), int(queue.population or 0)
    sizes = (queue.batch_size.sample(rng, len(gaps)) if queue.batch_size else np.ones(len(gaps))).astype(int)
    gaps, length = gaps // max(sources, 1), int(sizes.sum())
    services = clock.draw(queue.service, rng, length, up=False)
    callers = rng.integers(sources, size=length) if sources else np.full(length, math.inf)
    joining = by_number(queue, "joining", float)

    def balking(n: int, next_ind: Any, **_: Any) -> float:
        return 1.0 if callers[next_ind.id_number - 1] < n else 1 - joining(n)

    capacity = float(queue.capacity)
    servers = min(float(queue.servers), capacity)
    # Ciw's queue capacity leaves out those in service. It looks at every server at every event, so
    # where nobody waits, unlimited servers under a cap on the whole system are quicker.
    node: dict[str, Any] = (
        {"number_of_servers": [int(servers)], "queue_capacities": [_count(capacity - servers)]}
        if servers < capacity
        else {"number_of_servers": [math.inf], "system_capacity": _count(capacity)}
    )
    node["arrival_distributions"] = [_replay(ciw, [*gaps, math.inf])]
    node["service_distributions"] = [_replay(ciw, list(services))]
    node["batching_distributions"] = [_replay(ciw, sizes.tolist())]
    if queue.patience:
        node["reneging_time_distributions"] = [
            _replay(ciw, list(clock.draw(queue.patience, rng, length, up=True)))
        ]
    if queue.joining or sources:
        node["baulking_functions"] = [balking]

    found, balks, gave_up = np.zeros(length, dtype=int), np.ones(length), np.zeros(length)
    waits, stays, seen = (
        np.zeros(length, dtype=object),
        np.zeros(length, dtype=object),
        np.full(length, not capacity),
    )
    records = _records(ciw, node, queue, length, int(rng.integers(2**32)) if queue.joining else 0)
    for record in records:
        n = record.id_number - 1
        found[n], seen[n] = record.queue_size_at_arrival, callers[n] >= record.queue_size_at_arrival
        if record.record_type in ("service", "renege"):
            balks[n], gave_up[n] = 0, record.record_type == "renege"
            waits[n], stays[n] = record.waiting_time, record.exit_date - record.arrival_date
    if seen.sum() < 2 * BATCHES:
        raise NoMethodError("Too few customers came and went in the simulation. Raise the run length.")
    dates = np.repeat(np.cumsum(gaps), sizes)
    room = capacity if capacity < math.inf else 2 * found.max() + 10
    longest = float(clock.times(services).mean()) * max(room - servers, servers < capacity) / max(servers, 1)
    return Run(
        gaps=clock.times(np.diff(dates[seen], prepend=0)),
        found=found[seen],
        balks=balks[seen],
        gave_up=gave_up[seen],
        waits=clock.times(waits[seen]),
        stays=clock.times(stays[seen]),
        burst=10 + int(min(room, 100)),
        longest_wait=longest,
        capacity=capacity,
        came=dates[balks == 0],
        went=np.sort((dates + stays)[balks == 0]),
        stuck=bool(capacity) and len(records) < length,
    )


def _count(size: float) -> float:
    return int(size) if size < math.inf else size


def _replay(ciw: Any, times: list[Any]) -> Any:
    """Times in turn. Ciw's own `Sequential` holds an iterator, which Python 3.14 can no longer copy."""

    class Replay(ciw.dists.Distribution):
        position = -1

        def sample(self, t: object = None, ind: object = None) -> Any:
            self.position += 1
            return times[self.position % len(times)]

    return Replay()


def _records(ciw: Any, node: dict[str, Any], queue: QueueView, length: int, seed: int) -> list[Any]:
    """Run until everyone has left, or those who are left stand still."""
    if queue.capacity == 0:
        return []
    most = float(queue.servers) + _LONGEST_LINE if queue.capacity is sp.oo else math.inf
    with _LOCK:
        state = random.getstate()  # Ciw draws from the shared generator
        try:
            random.seed(seed)
            simulation = ciw.Simulation(ciw.create_network(**node))
            station, gone = simulation.nodes[1], simulation.nodes[-1]
            pace = _pace(station, by_number(queue, "speed", float)) if queue.speed else None
            active = simulation.find_next_active_node()
            for stage in track(range(1, _STAGES + 1), "Simulation", _STAGES):
                while (
                    gone.number_of_individuals < length * stage // _STAGES
                    and active.next_event_date < math.inf
                ):
                    simulation.current_time = active.next_event_date
                    active = simulation.event_and_return_nextnode(active)
                    if pace:
                        pace(simulation.current_time)
                        active = simulation.find_next_active_node()
                    if station.number_of_individuals > most:
                        raise NoMethodError(f"The simulated queue grew beyond {_LONGEST_LINE:,} waiting.")
        finally:
            random.setstate(state)
    return list(simulation.get_all_records())


def _pace(station: Any, speed: Callable[[int], float]) -> Callable[[int], None]:
    """Ciw has no speed that follows the number present, so after each event the ends of service are moved."""
    left: dict[int, float] = {}
    since, factor = 0, 1.0

    def move(now: int) -> None:
        nonlocal left, since, factor
        busy = [one for one in station.all_individuals if one.service_start_date is not False]
        done = (now - since) * factor
        left = {
            one.id_number: max(0.0, left[one.id_number] - done) if one.id_number in left else one.service_time
            for one in busy
        }
        since, factor = now, speed(station.number_of_individuals) if busy else 1.0
        for one in busy:
            one.service_end_date = now + int(left[one.id_number] / factor) if factor else math.inf
            if one.server:
                one.server.next_end_service_date = one.service_end_date
        station.update_next_event_date()

    return move
