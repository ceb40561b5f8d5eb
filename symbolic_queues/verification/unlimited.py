"""Unlimited room: cut off further and further out, which gives only an estimate; and M/G/1 by its formula."""

from collections.abc import Callable, Sequence

import mpmath
import sympy as sp

from symbolic_queues.measures import Number
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification.dense_queues import is_bradleys, summary
from symbolic_queues.verification.elimination import long_run
from symbolic_queues.verification.integrals import Integrator, by_quadrature, by_transform
from symbolic_queues.verification.station_measures import AT_A_TIME
from symbolic_queues.verification.workspace import Found, SkippedError, Values, Workspace, between

_LEAST_DIGITS = 3
_MEANS = ("mean_number_in_system", "mean_number_waiting", "mean_waiting_time", "mean_time_in_system")
_FULL = "its values still change as the room grows"


def without_limit(
    queue: QueueView,
    route: Callable[[QueueView, Sequence[Quantity]], Found],
    wanted: Sequence[Quantity],
    digits: int,
) -> Found:
    """The room beyond the servers doubles. The error is four times the last change, once the room is rarely full."""
    lists = [len(part.values) for part in (queue.joining, queue.speed) if part]
    indices = [index for quantity in wanted for index in quantity.index]
    near = max([int(queue.servers) if queue.servers.is_finite else 0, *lists, *indices])
    extra, load = 16 + near // 16, Quantity("load")
    lasting = any(quantity.name not in AT_A_TIME for quantity in wanted)
    best: dict[Quantity, Number | str] = {}
    before: Found = {}
    while True:
        full = Quantity("time_distribution", index=(near + extra,))
        try:
            found = route(queue.replace(capacity=near + extra), [*wanted, *[full, load] * lasting])
        except SkippedError as error:
            if not before:
                raise
            return dict.fromkeys(wanted, f"{_FULL}, and {error}") | best
        offered, share = found.get(load), found.get(full)
        if isinstance(offered, Number) and offered.upper >= 1 and overloaded(queue):
            return _when_overloaded(wanted, digits)
        roomy = not (isinstance(share, Number) and share.value * (near + extra) > 0.01)
        for key in wanted:
            new, old = found.get(key), before.get(key)
            if roomy and isinstance(new, Number) and isinstance(old, Number):
                limit = _limit(queue, key, new, old, digits)
                best[key] = limit if limit.digits >= min(digits, _LEAST_DIGITS) else _FULL
        given = [best.get(key) for key in wanted if isinstance(found.get(key), Number)]
        if roomy and all(isinstance(x, Number) and x.digits >= digits for x in given):
            return {key: x for key, x in found.items() if isinstance(x, str)} | best
        before, extra = found, 2 * extra


def overloaded(queue: QueueView) -> bool:
    """Whether all who come must be served, and the servers cannot keep up. Like clockwork, a load of 1 can be met."""
    if not queue.unlimited or queue.servers is sp.oo or queue.joining or queue.speed or queue.patience:
        return False
    load, laws = queue.public.load, (queue.arrivals, queue.service, queue.batch_size)
    return bool(load > 1 if all(law is None or law.constant is not None for law in laws) else load >= 1)


def _when_overloaded(wanted: Sequence[Quantity], digits: int) -> Found:
    """As time passes, every server is busy and every wait grows without bound."""
    limits = dict.fromkeys((*_MEANS, "waiting_time_quantile"), mpmath.inf)
    limits |= dict.fromkeys(("utilization", "waiting_probability"), 1)
    limits |= dict.fromkeys(
        ("loss_probability", "abandonment_probability", "service_level", "waiting_time_cdf"), 0
    )
    limits |= dict.fromkeys(("time_distribution", "arrival_distribution"), 0)
    return {
        key: between(mpmath.mp, limits[key.name], 0, digits)
        for key in wanted
        if key.name in limits and (key.name, key.arguments) != ("waiting_time_quantile", (0,))
    }


def _limit(queue: QueueView, key: Quantity, new: Number, old: Number, digits: int) -> Number:
    mp = mpmath.MPContext()
    mp.dps = digits + 20
    if not queue.joining and key.name == "loss_probability":  # only the cut loses anyone
        return between(mp, 0, 0, digits)
    if mp.isinf(new.value) or (not queue.joining and key.name.endswith("between_balks")):
        return between(mp, mp.inf, 0, digits)
    change = abs(mp.mpf(new.value) - old.value)
    return between(mp, new.value, 4 * change + (mp.mpf(new.upper) - new.lower) / 2, digits)


def _plain_poisson(queue: QueueView) -> bool:
    plain = queue.capacity is sp.oo and is_bradleys(queue.replace(capacity=1))
    return plain and queue.arrivals.exponential_rate is not None


def is_m_g_1(queue: QueueView) -> bool:
    return _plain_poisson(queue) and queue.servers == 1


def is_m_d_c(queue: QueueView) -> bool:
    return _plain_poisson(queue) and 1 < queue.servers < sp.oo and queue.service.constant is not None


def m_d_c(space: Workspace, queue: QueueView, integrals: Integrator, wanted: Sequence[Quantity]) -> Values:
    """M/D/c, cut at the capacity. One service later, just those who waited and those who came are present."""
    mp, c, top = space.mp, int(queue.servers), int(queue.capacity)
    if integrals is not by_transform:
        raise SkippedError("this chain holds no integral that quadrature could check")
    space.require(3 * top * top + top * c * min(top, 4 * c + 50))
    rate, service = space.number(queue.arrivals.exponential_rate), space.number(queue.service.constant)
    counts = [mp.exp(-rate * service) * (rate * service) ** k / mp.factorial(k) for k in range(top + 1)]
    likely = [(k, p) for k, p in enumerate(counts) if k <= c or p > mp.eps]
    law = long_run(space, lambda n: ((min(top, max(0, n - c) + k), p) for k, p in likely))
    waiting = sum((n - c) * p for n, p in law.items() if n > c)
    values = summary(1 / rate, service, 0, waiting / rate)
    values |= dict.fromkeys((Quantity("load"), Quantity("utilization")), rate * service / c)
    values[Quantity("waiting_probability")] = sum(p for n, p in law.items() if n >= c)
    names = ("time_distribution", "arrival_distribution")
    return values | {Quantity(name, index=(n,)): p for name in names for n, p in law.items()}


def pollaczek_khinchine(space: Workspace, queue: QueueView) -> Values:
    """M/G/1. The chance of two events of a very small rate r within a service s is r² E s²/2."""
    mp, law, rate = space.mp, queue.service, space.number(queue.arrivals.exponential_rate)
    integrals = by_transform if law.plain_transform(space) else by_quadrature
    small = rate / mp.mpf(10) ** (mp.dps // 2)
    found = integrals(space, law, small, 3, [])
    busy = min(1, rate * found.mean)
    finite = busy < 1 - mp.sqrt(mp.eps) and law.has_moment(2)
    wait = rate * found.counts[2] / small**2 / (1 - busy) if finite else mp.inf
    values = {Quantity("utilization"): busy, Quantity("waiting_probability"): busy}
    return values | {
        key: x for key, x in summary(1 / rate, found.mean, 0, wait).items() if key.name in _MEANS
    }
