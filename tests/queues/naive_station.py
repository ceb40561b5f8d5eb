"""Any queue in finite room as a dense chain in doubles, with each server kept apart."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from symbolic_queues import Queue

IDLE = -1
NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)


def doubles(rows):
    return np.array([[float(Fraction(x)) for x in row] for row in rows])


@dataclass
class Side:
    """A law by its spelling and its matrices. A `constant` is one phase, whose end stands for the clock's ring."""

    text: str
    initial: tuple = (1,)
    generator: tuple = ((-1,),)
    arriving: tuple = ()
    constant: float = 0

    def __post_init__(self):
        (self.start,), self.d0 = doubles([self.initial]), doubles(self.generator)
        self.exits = -self.d0.sum(1)
        self.d1 = doubles(self.arriving) if self.arriving else np.outer(self.exits, self.start)
        self.inner = self.d0 - np.diag(np.diag(self.d0))

    def __repr__(self):
        return self.text


def explore(starts, *kinds):
    """The states, and a matrix of rates for each kind of move."""
    states, found = list(starts), [defaultdict(float) for _ in kinds]
    numbers = {state: i for i, state in enumerate(states)}
    for i, state in enumerate(states):
        for kind, rates in zip(kinds, found, strict=True):
            for target, rate in kind(state):
                if rate:
                    if numbers.setdefault(target, len(states)) == len(states):
                        states.append(target)
                    rates[i, numbers[target]] += rate
    matrices = np.zeros((len(kinds), len(states), len(states)))
    for matrix, rates in zip(matrices, found, strict=True):
        for place, rate in rates.items():
            matrix[place] = rate
    return states, *matrices


def generator(rates):
    return rates - np.diag(rates.sum(1))


def stationary(q):
    return np.linalg.solve(np.c_[q[:, 1:], np.ones(len(q))].T, np.eye(len(q))[-1])


def quadrature(function, low, high):
    half = (high - low) / 2
    return sum(half * w * function(low + half * (x + 1)) for x, w in zip(NODES, WEIGHTS, strict=True))


@dataclass
class Station:
    """A state is (the phase of the arrivals, that of each server, the number who wait)."""

    gaps: Side
    service: Side
    servers: int
    capacity: int
    joining: list = field(default_factory=lambda: [1])
    speed: list = field(default_factory=lambda: [1])
    patience: Fraction = 0
    population: int | None = None
    batches: dict = field(default_factory=lambda: {1: 1})

    @cached_property
    def queue(self):
        sizes, chances = (", ".join(map(str, part)) for part in zip(*self.batches.items(), strict=True))
        return Queue(
            arrivals=self.gaps.text,
            service=self.service.text,
            servers=self.servers,
            capacity=self.capacity,
            joining=self.joining,
            speed=self.speed,
            patience=f"exponential(rate={self.patience})" if self.patience else None,
            population=self.population,
            batch_size=f"discrete(values=[{sizes}], probabilities=[{chances}])",
        )

    def number(self, state):
        return state[2] + sum(phase != IDLE for phase in state[1])

    def chance(self, n):
        return float(self.joining[min(n, len(self.joining) - 1)]) * (n < self.capacity)

    def histories(self, state):
        """Every way for a batch to go: the state afterward, its rate, and what each member found and did."""
        away = None if self.population is None else self.population - self.number(state)

        def decide(now, left, rate, seen):
            if not (left and rate):
                yield now, rate, seen
                return
            (a, servers, waiting), n = now, self.number(now)
            yield from decide(now, left - 1, rate * (1 - self.chance(n)), (*seen, (n, False)))
            entered = [((a, servers, waiting + 1), 1)]
            if IDLE in servers:
                i = servers.index(IDLE)
                entered = [
                    ((a, (*servers[:i], j, *servers[i + 1 :]), 0), p)
                    for j, p in enumerate(self.service.start)
                ]
            for after, p in entered:
                yield from decide(after, left - 1, rate * self.chance(n) * p, (*seen, (n, True)))

        for a, rate in enumerate(self.gaps.d1[state[0]] * (1 if away is None else away)):
            for size, p in self.batches.items():
                yield from decide((a, *state[1:]), min(size, away or size), rate * float(p), ())

    def arrivals(self, state):
        yield from (((a, *state[1:]), rate) for a, rate in enumerate(self.gaps.inner[state[0]]))
        yield from ((after, rate) for after, rate, _ in self.histories(state))

    def services(self, state):
        (a, servers, waiting), law = state, self.service
        speed = float(self.speed[min(self.number(state), len(self.speed) - 1)])
        for i, phase in enumerate(servers):
            if phase != IDLE:
                onward = [(j, 0, rate) for j, rate in enumerate(law.inner[phase])]
                nexts = [(j, 1, p) for j, p in enumerate(law.start)] if waiting else [(IDLE, 0, 1)]
                for j, started, rate in onward + [(j, k, p * law.exits[phase]) for j, k, p in nexts]:
                    yield (a, (*servers[:i], j, *servers[i + 1 :]), waiting - started), rate * speed

    def leavings(self, state):
        yield (*state[:2], state[2] - 1), state[2] * float(self.patience)

    @cached_property
    def chain(self):
        empty = [(a, (IDLE,) * self.servers, 0) for a in range(len(self.gaps.start))]
        return explore(empty, self.arrivals, self.services, self.leavings)

    @cached_property
    def solved(self):
        """The shares of time, the weights that arrivals meet, and with constant service the law by its age."""
        _, arrivals, services, leavings = self.chain
        if not (b := self.gaps.constant or self.service.constant):
            law = stationary(generator(arrivals + services + leavings))
            return law, law, None
        ring, moving = (arrivals, services) if self.gaps.constant else (services, arrivals)
        runs, q, size = ring.sum(1) > 0, generator(moving + leavings), len(ring)
        inner = q * runs[:, None]
        blocks = expm(b * np.block([[inner, np.eye(size)], [np.zeros((size, 2 * size))]]))
        end, time = blocks[:size, :size], blocks[:size, size:] * runs[:, None]
        fresh = stationary(np.where(runs[:, None], end @ ring - np.eye(size), q))
        law = fresh @ time + fresh * ~runs
        fresh, law = fresh / law.sum(), law / law.sum()
        return law, fresh @ end if self.gaps.constant else law, lambda a: (fresh * runs) @ expm(inner * a)

    def by_number(self, weights):
        return np.bincount([self.number(state) for state in self.chain[0]], weights, self.capacity + 1)

    @cached_property
    def flows(self):
        """Of those who balk and of those who join, by the number that they find."""
        flows = np.zeros((2, self.capacity + 1))
        for state, weight in zip(self.chain[0], self.solved[1], strict=True):
            for _, rate, seen in self.histories(state):
                for n, joined in seen if rate else ():
                    flows[int(joined), n] += weight * rate
        return flows

    def measures(self):
        time, (lost, joined), offered = self.by_number(self.solved[0]), self.flows.sum(1), self.flows.sum()
        counts = np.arange(self.capacity + 1)
        number, waiting = time @ counts, time @ np.maximum(counts - self.servers, 0)
        return {
            "time_distribution": time,
            "arrival_distribution": self.flows.sum(0) / offered,
            "loss_probability": lost / offered,
            "mean_time_between_balks": 1 / lost if lost else np.inf,
            "throughput": joined,
            "mean_number_in_system": number,
            "mean_number_waiting": waiting,
            "mean_waiting_time": waiting / joined,
            "mean_time_in_system": number / joined,
            "utilization": (number - waiting) / self.servers,
            "abandonment_probability": waiting * float(self.patience) / offered,
            "waiting_probability": self.flows[1, self.servers :].sum() / joined,
        }

    def waiters(self, weights):
        """The flows of those who must wait, by their place in line and the state that their batch leaves."""
        flows = defaultdict(float)
        for state, weight in zip(self.chain[0], weights, strict=True):
            for after, rate, seen in self.histories(state):
                for n, joined in seen:
                    if joined and rate and n >= self.servers:
                        flows[n - self.servers, after] += weight * rate
        return flows

    def waits(self, t):
        """P(wait ≤ t) and the service level."""
        served, gone = self._after_constant_services(t) if self.service.constant else self._followed(t)
        at_once = self.flows[1, : self.servers].sum()
        return (at_once + served + gone) / self.flows[1].sum(), (at_once + served) / self.flows.sum()

    def _followed(self, t):
        theta = float(self.patience)

        def arrivals(x):
            return [(x, 1)] if x in ends else [((x[0], after), rate) for after, rate in self.arrivals(x[1])]

        def others(x):
            if x not in ends:
                ahead, (a, servers, waiting) = x
                for after, rate in self.services(x[1]):
                    place = ahead - waiting + after[2]
                    yield (place, after) if place >= 0 else "served", rate
                for i in range(waiting):
                    yield "gone" if i == ahead else (ahead - (i < ahead), (a, servers, waiting - 1)), theta

        ends, flows = ["served", "gone"], self.waiters(self.solved[1])
        states, *rates = explore([*ends, *flows], arrivals, others)
        return self._run(np.array([flows.get(x, 0) for x in states]), *rates, t)[:2]

    def _run(self, start, arrivals, others, t):
        if not (b := self.gaps.constant):
            return start @ expm(generator(arrivals + others) * t)
        period = np.linalg.matrix_power(expm(generator(others) * b) @ arrivals, int(t // b))
        return start @ period @ expm(generator(others) * (t % b))

    def _after_constant_services(self, t):
        b, theta, idle = self.service.constant, float(self.patience), self.chain[2].sum(1) == 0

        def fate(ahead, now):
            """A service ends `now`. Each customer ahead is still there with the chance e^(−θ·now)."""
            stays = np.exp(-theta * min(now, t))
            if now > t or not ahead:
                return np.array([stays * (now <= t), 1 - stays])
            return stays * fate(ahead - 1, now + b) + (1 - stays) * fate(ahead - 1, now)

        def fates(weights, rest):
            return sum(
                (x * fate(ahead, rest) for (ahead, _), x in self.waiters(weights).items()), np.zeros(2)
            )

        parts = [
            quadrature(lambda rest: fates(self.solved[2](b - rest), rest), *ends)
            for ends in ((0, t % b), (t % b, b))
        ]
        return sum(parts) + fates(self.solved[0] * idle, b)

    def law_at(self, t):
        states, arrivals, services, leavings = self.chain
        start = np.r_[self.gaps.start, np.zeros(len(states) - len(self.gaps.start))]
        if not (b := self.service.constant):
            return self.by_number(self._run(start, arrivals, services + leavings, t))
        runs, q = services.sum(1) > 0, generator(arrivals + leavings)

        def stepped(steps):
            """A service is counted from the middle of the step in which it starts."""
            step, half = expm(q * b / steps), expm(q * b / steps / 2)
            idle, ages = start, np.zeros((steps, len(states)))
            for i in range(round(t / b * steps)):
                fresh = idle @ step + ages[i % steps] @ half @ services @ half
                ages = ages @ step
                ages[i % steps], idle = fresh * runs, fresh * ~runs
            return self.by_number(idle + ages.sum(0))

        return 2 * stepped(400) - stepped(200)
