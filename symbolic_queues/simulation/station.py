"""One random run of a station that serves in the order of arrival, from an empty system."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush, heapreplace

import numpy as np

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.plain import Array

_EARLY = 1 - 2.0**-26
"""Services are this much shorter, which outweighs rounding: a departure goes before an arrival at the same instant."""


@dataclass(frozen=True)
class Visits:
    """For each arrival: when it comes, how long it waits (NaN if it does not join), and how long it is then served."""

    instants: Array
    waits: Array
    services: Array
    """NaN for those who do not join or who give up."""

    def __getitem__(self, chosen: "Array | slice") -> "Visits":
        return Visits(self.instants[chosen], self.waits[chosen], self.services[chosen])

    @cached_property
    def joined(self) -> Array:
        return np.asarray(~np.isnan(self.waits))

    @cached_property
    def served(self) -> Array:
        return np.asarray(~np.isnan(self.services))

    @cached_property
    def stays(self) -> Array:
        return np.asarray(np.nan_to_num(self.waits) + np.nan_to_num(self.services))

    def found(self) -> Array:
        """The number that each arrival finds."""
        return _present(self.instants, self.instants + self.stays)

    def steps(self) -> tuple[Array, Array]:
        """The times of the changes up to the last arrival, and the number present from each on."""
        coming = self.instants[self.stays > 0]
        leaving = np.sort(coming + self.stays[self.stays > 0])
        leaving = leaving[leaving <= self.instants[-1]]
        times = np.concatenate(([0], leaving, coming, self.instants[-1:]))
        changes = np.repeat([0, -1, 1, 0], [1, len(leaving), len(coming), 1])
        order = np.argsort(times, kind="stable")
        return times[order], np.cumsum(changes[order])


def _present(instants: Array, leaves: Array) -> Array:
    stays = leaves > instants
    return np.asarray(np.cumsum(stays) - stays - np.searchsorted(np.sort(leaves[stays]), instants, "right"))


@dataclass(frozen=True)
class Station:
    """`joining` and `speed` are functions of the number present, and `patience` is a mean.

    With a `population`, arrivals are offered at the rate of an empty system, and thinned here.
    """

    servers: float
    capacity: float
    joining: Callable[[int], float] | None = None
    speed: Callable[[int], float] | None = None
    patience: float | None = None
    population: int | None = None

    def run(self, instants: Array, services: Array, rng: np.random.Generator) -> Visits:
        count, services = len(instants), services * _EARLY
        choosy = self.joining is not None or self.population is not None
        if self.servers >= self.capacity and not choosy and self.speed is None:
            waits = np.where(_lost(instants, instants + services, self.capacity), np.nan, 0)
            return Visits(instants, waits, services + waits)
        coins = rng.random(count) if choosy else np.zeros(count)
        limits = rng.exponential(self.patience, count) if self.patience else np.full(count, math.inf)
        loop = self._in_turn if self.speed is None else self._event_by_event
        waits, lengths = map(np.array, loop(*(x.tolist() for x in (instants, services, coins, limits))))
        visits = Visits(instants, waits, np.where(waits < limits, lengths, np.nan))
        return visits[coins < 1 - visits.found() / self.population] if self.population else visits

    def _admitted(self, present: int) -> float:
        away = 1 - present / self.population if self.population else 1
        if present >= self.capacity or away <= 0:
            return 0
        return away * self.joining(present) if self.joining else away

    def _in_turn(
        self, instants: list[float], services: list[float], coins: list[float], limits: list[float]
    ) -> tuple[list[float], list[float]]:
        """Kiefer and Wolfowitz: a customer's fate is settled on arrival, by when the servers come free."""
        free, chances = (
            [0.0] * int(min(self.servers, self.capacity, len(instants))) or [0.0],
            [self._admitted(0)],
        )
        present: list[float] = []
        waits: list[float] = []
        note = waits.append
        for now, service, coin, limit in zip(instants, services, coins, limits, strict=True):
            while present and present[0] <= now:
                heappop(present)
            if coin >= chances[len(present)]:
                note(math.nan)
                continue
            wait = free[0] - now if free[0] > now else 0.0
            if wait < limit:
                heapreplace(free, leaves := now + (wait + service))
            else:
                wait, leaves = limit, now + limit
            heappush(present, leaves)
            note(wait)
            if len(present) == len(chances):
                chances.append(self._admitted(len(chances)))
        return waits, services

    def _event_by_event(
        self, instants: list[float], services: list[float], coins: list[float], limits: list[float]
    ) -> tuple[list[float], list[float]]:
        """Later arrivals change the pace, so services end on a clock of the work that a busy server has done."""
        assert self.speed is not None
        speed, chance, count = cache(self.speed), cache(self._admitted), len(instants)
        waits, lengths = [math.nan] * count, [0.0] * count
        ends: list[tuple[float, int]] = []
        deadlines: list[tuple[float, int]] = []
        line: deque[int] = deque()
        now, work, present, coming = 0.0, 0.0, 0, 0
        while coming < count or present:
            pace = speed(present) if present else 0
            done = now + (ends[0][0] - work) / pace if pace and ends else math.inf
            arrives = instants[coming] if coming < count else math.inf
            then = min(done, arrives, deadlines[0][0] if deadlines else math.inf)
            if then == math.inf:
                break
            work, now = work + pace * (then - now), then
            if then == done:
                i, present = heappop(ends)[1], present - 1
                lengths[i] = now - instants[i] - waits[i]
            elif then == arrives:
                if coins[coming] < chance(present):
                    line.append(coming)
                    present += 1
                    if self.patience:
                        heappush(deadlines, (now + limits[coming], coming))
                coming += 1
            elif math.isnan(waits[i := heappop(deadlines)[1]]):
                waits[i], present = limits[i], present - 1
            while line and len(ends) < self.servers:
                if math.isnan(waits[i := line.popleft()]):
                    waits[i] = now - instants[i]
                    heappush(ends, (work + services[i], i))
        for i in line:  # the servers have stopped for good
            waits[i] = now - instants[i] if math.isnan(waits[i]) else waits[i]
        for _, i in ends:
            lengths[i] = 2 * now - instants[i] - waits[i]
        return waits, lengths


def _lost(instants: Array, ends: Array, capacity: float) -> Array:
    """Where nobody waits, only an arrival who would find it full had nobody ever been lost need be looked at."""
    lost, crowd = np.zeros(len(instants), dtype=bool), _present(instants, ends)
    doubtful = np.flatnonzero(crowd >= capacity)
    absent: list[float] = []
    gone = []
    spare = (crowd[doubtful] - capacity).tolist()
    for i, now, end, over in zip(
        doubtful.tolist(), instants[doubtful].tolist(), ends[doubtful].tolist(), spare, strict=True
    ):
        while absent and absent[0] <= now:
            heappop(absent)
        if over >= len(absent):
            heappush(absent, end)
            gone.append(i)
    lost[gone] = True
    return lost
