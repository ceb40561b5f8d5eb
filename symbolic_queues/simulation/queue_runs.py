"""A queue's laws and keywords as a random run."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import double
from symbolic_queues.simulation.station import Station, Visits


class Queueing(Protocol):
    """What a run needs of a queue's view."""

    arrivals: LawView
    service: LawView
    servers: sp.Expr
    capacity: sp.Expr
    patience: LawView | None
    population: sp.Expr | None
    batch_size: LawView | None

    @property
    def extensions(self) -> frozenset[str]: ...
    def joining_at(self, n: int) -> sp.Expr: ...
    def speed_at(self, n: int) -> sp.Expr: ...


def run_queue(queue: Queueing, count: int, rng: np.random.Generator) -> Visits:
    """So many arrivals, and then the rest of the last batch. A population makes them fewer."""
    if queue.population is not None and queue.batch_size:
        raise NoMethodError("A population that arrives in batches cannot be simulated.")

    def in_doubles(name: str, function: Callable[[int], sp.Expr]) -> Callable[[int], float] | None:
        return (lambda n: float(function(n))) if name in queue.extensions else None

    station = Station(
        float(queue.servers),
        float(queue.capacity),
        in_doubles("joining", queue.joining_at),
        in_doubles("speed", queue.speed_at),
        1 / double(queue.patience.exponential_rate) if queue.patience else None,
        None if queue.population is None else int(queue.population),
    )
    sizes = (
        queue.batch_size.sample(rng, count).round().astype(int) if queue.batch_size else np.ones(count, int)
    )
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), count) + 1]
    instants = np.repeat(np.cumsum(queue.arrivals.sample(rng, len(sizes))) / (station.population or 1), sizes)
    return station.run(instants, queue.service.sample(rng, len(instants)), rng)
