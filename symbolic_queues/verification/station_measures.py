"""The measures of a queue from its plain chain, in which one law may have no phases."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import count, islice

import sympy as sp

from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import Real
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification.elimination import long_run
from symbolic_queues.verification.integrals import Integrator, by_transform
from symbolic_queues.verification.station import (
    State,
    Station,
    Uniformized,
    Weights,
    merged,
    phases,
    unheeded,
)
from symbolic_queues.verification.workspace import SkippedError, Values, Workspace

AT_A_TIME = ("mean_number_at", "distribution_at")
_OF_THE_WAIT = ("waiting_time_cdf", "service_level", "waiting_time_quantile")
FURTHER = (*AT_A_TIME, *_OF_THE_WAIT)


def has_phases(queue: QueueView) -> bool:
    return bool(phases(queue.arrivals) and phases(queue.service))


def solve(space: Workspace, queue: QueueView, integrals: Integrator, wanted: Sequence[Quantity]) -> Values:
    """The long-run measures, and any others among `wanted` that the chain gives. The room must be finite."""
    if names := unheeded(queue):
        raise SkippedError(f"it does not know the keyword {names[0]}")
    if has_phases(queue) and integrals is not by_transform:
        raise SkippedError("a chain of phases holds no integral that quadrature could check")
    room = min(queue.capacity, queue.population or sp.oo)
    service = None if phases(queue.service) else integrals(space, queue.service, space.mp.one, 1, []).mean
    # Where Poisson arrivals come singly and never wait, the long run depends on the mean service alone.
    single = queue.arrivals.exponential_rate is not None and not (queue.batch_size or queue.speed)
    station = Station(space, queue, service if single and room <= queue.servers else None)
    if not station.start and (station.servers > 1 or queue.speed or not phases(queue.arrivals)):
        raise SkippedError("this queue has no finite chain")
    values = _at_a_time(station, wanted) if has_phases(queue) else {}
    if all(quantity.name in AT_A_TIME for quantity in wanted):
        return values

    if not phases(queue.arrivals):
        shares, events = _with_clock(
            station, queue.arrivals, integrals, lambda state: station.batch(state)[0]
        )
    else:
        if station.start:
            shares = long_run(space, station.moves, min(station.empty))
        else:
            shares = _with_clock(station, queue.service, integrals, lambda s: {(s[0] - 1, *s[1:]): 1})[0]
        events = merged(
            ((n, new, busy), p * rate * station.away(n))
            for (n, phase, busy), p in shares.items()
            for new, rate in enumerate(station.arrive[phase])
        )
    outcomes = [(rate, station.batch(state)) for state, rate in events.items()]
    found, joined = (
        merged((s, rate * p) for rate, laws in outcomes for s, p in laws[i].items()) for i in (1, 2)
    )
    values |= _long_run(
        station, shares, found, joined, _mean_service(station) if service is None else service
    )
    # With speed the wait depends on those who come later, which needs their phases and no batch half decided.
    if station.start and not (queue.speed and (queue.batch_size or not phases(queue.arrivals))):
        values |= _of_the_wait(station, joined, sum(found.values()), wanted)
    return values


def _mean_service(station: Station) -> Real:
    """One over the rate of a server that never rests."""
    start, ends = station.start, station.ends
    law = long_run(
        station.space,
        lambda i: ((j, rate + ends[i] * start[j]) for j, rate in enumerate(station.inner[i])),
        next(i for i, p in enumerate(start) if p),
    )
    return 1 / sum(p * ends[i] for i, p in law.items())


def _with_clock(
    station: Station, law: LawView, integrals: Integrator, ring: Callable[[State], Weights]
) -> tuple[Weights, Weights]:
    """The share of time in each state, and the rate at which the clock rings there.

    The chain is seen as the clock starts. A clock of service stands still while nobody is present.
    """
    space, mp = station.space, station.space.mp
    if not law.has_moment(1):
        raise SkippedError("the mean gap is infinite")
    states = list(station.empty)
    for state in states:  # all that the rates and the rings can reach
        space.spend(20 + len(states) / 8)
        rung = ring(state) if station.start or state[0] else {}
        states += [new for new in merged([*station.moves(state), *rung.items()]) if new not in states]
    chain = Uniformized(space, station.moves, states)
    first = cache(lambda many: integrals(space, law, chain.rate, many, []))
    spent: dict[State, Weights] = {}
    ended: dict[State, Weights] = {}

    def step(state: State) -> Iterator[tuple[State, Real]]:
        if not (station.start or state[0]):
            spent[state], ended[state] = {state: 1 / chain.rate}, {}
            return iter(chain.rows[state])
        ends, times, chance_left, time_left, last = [], [], mp.one, first(32).mean, Weights()
        for ticks, now in enumerate(chain.laws({state: mp.one})):
            space.spend(6 * len(now))
            if chance_left < 1000 * mp.eps or all(abs(p - last.get(s, 0)) < mp.eps for s, p in now.items()):
                break
            chance, last = first(max(32, 1 << ticks.bit_length())).counts[ticks], now
            chance_left -= chance
            time_left -= chance_left / chain.rate
            ends += [(s, p * chance) for s, p in now.items()]
            times += [(s, p * chance_left / chain.rate) for s, p in now.items()]
        # All later ticks are too rare to matter, or change nothing.
        ended[state] = merged(ends + [(s, p * chance_left) for s, p in now.items()])
        spent[state] = merged(times + [(s, p * time_left) for s, p in now.items()])
        return ((new, p * q) for s, p in ended[state].items() for new, q in ring(s).items())

    starts = long_run(space, step, min(station.empty))
    cycle = mp.fsum(p * time for state, p in starts.items() for time in spent[state].values())
    shares, rings = (
        merged((s, p * q / cycle) for state, p in starts.items() for s, q in part[state].items())
        for part in (spent, ended)
    )
    return shares, rings


def _by_number(law: Weights) -> Weights:
    return merged((state[0], p) for state, p in law.items())


def _entries(name: str, law: Weights, room: int, arguments: tuple[sp.Expr, ...] = ()) -> Values:
    return {Quantity(name, arguments, (n,)): law.get(n, 0) for n in range(room + 1)}


def _long_run(station: Station, shares: Weights, found: Weights, joined: Weights, service: Real) -> Values:
    """`found` and `joined` are rates of customers."""
    queue, c, inf = station.queue, station.servers, float("inf")
    shares, found, joined = map(_by_number, (shares, found, joined))
    offered, admitted = sum(found.values()), sum(joined.values())
    lost = sum(rate * (1 - station.joining(n) if n < station.room else 1) for n, rate in found.items())
    present = sum(n * p for n, p in shares.items())
    waiting = sum(max(0, n - c) * p for n, p in shares.items())
    busy = sum(min(n, c) * p for n, p in shares.items())
    values = {
        "loss_probability": lost / offered,
        "abandonment_probability": station.impatience * waiting / offered,
        "mean_arrivals_between_balks": offered / lost if lost else inf,
        "mean_time_between_balks": 1 / lost if lost else inf,
        "throughput": admitted,
        "load": offered * service / (int(queue.servers) if queue.servers.is_finite else 1),
        "utilization": busy / int(queue.servers) if queue.servers.is_finite else 0,
        "mean_number_in_system": present,
        "mean_number_waiting": waiting,
    }
    if admitted:
        values["mean_waiting_time"], values["mean_time_in_system"] = waiting / admitted, present / admitted
        values["waiting_probability"] = sum(rate for n, rate in joined.items() if n >= c) / admitted
    last = station.room if queue.capacity is sp.oo else int(queue.capacity)
    return (
        {Quantity(name): value for name, value in values.items()}
        | _entries("time_distribution", shares, last)
        | _entries("arrival_distribution", {n: rate / offered for n, rate in found.items()}, last)
    )


def _of_the_wait(station: Station, joined: Weights, offered: Real, wanted: Sequence[Quantity]) -> Values:
    """Follow one customer, from the state that it joins until it is served or gone."""
    space, c, admitted = station.space, station.servers, sum(joined.values())
    if not admitted or not (asked := [quantity for quantity in wanted if quantity.name in _OF_THE_WAIT]):
        return {}
    keeps_phase = bool(station.queue.speed)
    start = merged(
        ("served" if n < c else (n - c, (n + 1, phase * keeps_phase, busy)), rate / admitted)
        for (n, phase, busy), rate in joined.items()
    )
    chain = Uniformized(space, station.tagged, start)
    laws, seen = chain.laws(start), list[tuple[Real, Real]]()

    def within(t: Real, served_only: bool = False) -> Real:
        chances = chain.ticks(t)
        more = islice(laws, max(0, len(chances) - len(seen)))
        seen.extend((law.get("served", 0), law.get("gone", 0)) for law in more)
        return sum(
            p * (served + gone * (not served_only)) for p, (served, gone) in zip(chances, seen, strict=False)
        )

    ways = (
        within,
        lambda t: within(t, served_only=True) * admitted / offered,
        lambda share: quantile(space, within, share, 1 / chain.rate),
    )
    return {key: ways[_OF_THE_WAIT.index(key.name)](space.number(key.arguments[0])) for key in asked}


def quantile(space: Workspace, within: Callable[[Real], Real], share: Real, unit: Real) -> Real:
    """Where a distribution function, continuous but at 0, reaches a share."""
    if within(0) >= share:
        return 0
    high = next(t for t in (2**k * unit for k in count()) if within(t) > share)
    ends = high / 2 * (high > unit), high
    return space.mp.findroot(lambda t: within(t) - share, ends, solver="anderson", verify=False)


def _at_a_time(station: Station, wanted: Sequence[Quantity]) -> Values:
    values: Values = {}
    for at in {quantity.arguments for quantity in wanted if quantity.name in AT_A_TIME}:
        chain = Uniformized(station.space, station.moves, station.empty)
        steps = zip(chain.ticks(station.space.number(at[0])), chain.laws(station.empty), strict=False)
        law = merged((state[0], chance * p) for chance, now in steps for state, p in now.items())
        values[Quantity("mean_number_at", at)] = sum(n * p for n, p in law.items())
        values |= _entries("distribution_at", law, station.room, at)
    return values
