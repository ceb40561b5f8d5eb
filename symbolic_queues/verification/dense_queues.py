"""Queues solved the slow and plain way: the whole transition matrix, then elimination."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import comb, lcm

import numpy as np
import sympy as sp

from symbolic_queues.laws.plain import Array, Real
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification import station_measures
from symbolic_queues.verification.elimination import blank, long_run, stationary
from symbolic_queues.verification.integrals import Integrals, Integrator, by_transform
from symbolic_queues.verification.workspace import SkippedError, Values, Workspace


def solve(
    space: Workspace, queue: QueueView, integrals: Integrator, wanted: Sequence[Quantity] = ()
) -> Values:
    """The long-run measures, and any others among `wanted` that a chain gives. The room must be finite."""
    values = _bradleys_queue(space, queue, integrals, wanted) if is_bradleys(queue) else {}
    if not values:
        return station_measures.solve(space, queue, integrals, wanted)
    if rest := [key for key in wanted if key not in values and key.name in station_measures.FURTHER]:
        with suppress(SkippedError):
            return station_measures.solve(space, queue, integrals, rest) | values
    return values


def is_bradleys(queue: QueueView) -> bool:
    """Whether it has single renewal arrivals, a capacity, and no other keyword, known here or not."""
    given = {name for name, value in queue.keywords.items() if value is not None}
    return (
        given == {"arrivals", "service", "servers", "capacity"}
        and not queue.markovian
        and queue.capacity.is_finite
    )


def _bradleys_queue(
    space: Workspace, queue: QueueView, integrals: Integrator, wanted: Sequence[Quantity]
) -> Values:
    size, mp = int(queue.capacity), space.mp
    servers = int(min(queue.servers, size))
    rate, phases = queue.service.exponential_rate, queue.arrivals.erlang
    if size and rate is not None:
        return _exponential_service(space, queue, integrals, space.number(rate), wanted)
    if size and servers == 1 and phases:
        return _erlang_gaps(space, queue, integrals, phases[0], space.number(phases[1]))
    if size and servers == 1 and queue.service.constant is not None:
        if (
            queue.arrivals.atoms is None
            and (queue.arrivals.support[0] - queue.service.constant).is_nonnegative
        ):
            # Every service ends within the next gap, so the chain of the work has one state.
            gap, service = (
                integrals(space, queue.arrivals, mp.one, 1, []).mean,
                space.number(queue.service.constant),
            )
            shares = [1 - service / gap, service / gap, *[0] * (size - 1)]
            return _with_laws(queue, gap, service, 0, [1, *[0] * size], shares)
        if integrals is not by_transform:
            raise SkippedError("the chain of the work holds no integral that quadrature could check")
        return _work_on_lattice(space, queue)
    if size == 0:
        gap, service = (integrals(space, law, mp.one, 1, []).mean for law in (queue.arrivals, queue.service))
        return _with_laws(queue, gap, service, 0, [mp.one], [mp.one])
    if servers == size and phases and phases[0] == 1:
        # Erlang's loss system depends on the service law through its mean alone.
        mean = integrals(space, queue.service, space.number(phases[1]), 1, []).mean
        return _exponential_service(space, queue, integrals, 1 / mean, ())
    return {}


def summary(gap: Real, service: Real, loss: Real, wait: Real) -> Values:
    """The measures that follow from the loss and the mean wait."""
    throughput, between = (1 - loss) / gap, 1 / loss if loss else float("inf")
    values = {
        "loss_probability": loss,
        "mean_arrivals_between_balks": between,
        "mean_time_between_balks": between * gap,
        "throughput": throughput,
        "mean_waiting_time": wait,
        "mean_time_in_system": wait + service,
        "mean_number_waiting": throughput * wait,
        "mean_number_in_system": throughput * (wait + service),
    }
    return {Quantity(name): value for name, value in values.items()}


def _with_laws(
    queue: QueueView, gap: Real, service: Real, wait: Real, found: Sequence[Real], shares: Sequence[Real]
) -> Values:
    values = summary(gap, service, found[-1], wait)
    values[Quantity("mean_number_in_system")] = sum(n * share for n, share in enumerate(shares))
    values[Quantity("load")] = service / gap / (int(queue.servers) if queue.servers.is_finite else 1)
    c, admitted = int(min(queue.servers, len(found) - 1)), sum(found[:-1])
    busy = sum(min(n, c) * share for n, share in enumerate(shares))
    values[Quantity("utilization")] = busy / int(queue.servers) if queue.servers.is_finite else 0
    values[Quantity("waiting_probability")] = sum(found[c:-1]) / admitted if admitted else 0
    values[Quantity("abandonment_probability")] = 0
    for name, law in (("arrival_distribution", found), ("time_distribution", shares)):
        values |= {Quantity(name, index=(n,)): chance for n, chance in enumerate(law)}
    return values


def _rest(space: Workspace, chances: Sequence[Real]) -> Real:
    """1 − Σ chances. One rounding error is added, so that two precisions never share a false zero."""
    return 1 - space.mp.fsum(chances) + space.mp.eps


def _exponential_service(
    space: Workspace, queue: QueueView, integrals: Integrator, rate: Real, wanted: Sequence[Quantity]
) -> Values:
    """GI/M/c, by the number that an arrival finds."""
    mp, size = space.mp, int(queue.capacity)
    c = int(min(queue.servers, size))
    space.require(6 * size * size)
    space.spend(size * size + size * c * c)
    matrix = blank(space, size + 1)
    gaps = integrals(space, queue.arrivals, c * rate, size - c + 1, [k * rate for k in range(1, c)])
    counts, phi = gaps.counts, [mp.one, *gaps.transforms, gaps.counts[0]]
    heads = [mp.zero] * c
    for n in range(1, size + 1):
        # lasting[k] is the chance that nobody waits any more, and k given servers are still at their job.
        busy, waiting = min(n, c), max(0, n - c)
        lasting = phi[: busy + 1]
        if waiting:
            shrink = [mp.mpf(c - k) / c for k in range(c)]
            heads = [heads[k] + counts[waiting - 1] * shrink[k] ** (waiting - 1) for k in range(c)]
            lasting = [(phi[k] - heads[k]) / shrink[k] ** waiting for k in range(c)] + [counts[waiting]]
        for j in range(1, n + 1):
            signs = ((-1) ** (k - j) * comb(busy, k) * comb(k, j) for k in range(j, busy + 1))
            matrix[n - 1, j] = counts[n - j] if j >= c else mp.fdot(signs, lasting[j:])
        matrix[n - 1, 0] = _rest(space, list(matrix[n - 1, 1 : n + 1]))
    matrix[size] = matrix[size - 1]
    found = list(stationary(space, matrix))
    shares = [found[n - 1] / (gaps.mean * rate * min(n, c)) for n in range(1, size + 1)]
    wait = mp.fsum(found[n] * (n - c + 1) for n in range(c, size)) / (c * rate * mp.fsum(found[:-1]))
    values = _with_laws(queue, gaps.mean, 1 / rate, wait, found, [_rest(space, shares), *shares])

    def within(t: Real) -> Real:
        """One who finds n is still waiting if at most n − c services have ended."""
        space.spend(6 * size)
        chance, at_most, late = mp.exp(-c * rate * t), mp.zero, mp.zero
        for n in range(c, size):
            at_most += chance
            late += found[n] * at_most
            chance *= c * rate * t / (n - c + 1)
        return 1 - late / mp.fsum(found[:-1])

    for quantity in wanted:
        name, x = quantity.name, quantity.arguments[0] if quantity.arguments else None
        if name in ("alpha", "alpha_tail"):
            alphas = integrals(space, queue.arrivals, rate, int(x or 0) + 1, []).counts
            values[quantity] = alphas[-1] if name == "alpha" else _rest(space, alphas)
        elif name in ("waiting_time_cdf", "service_level"):
            values[quantity] = within(space.number(x)) * (
                mp.fsum(found[:-1]) if name == "service_level" else 1
            )
        elif name == "waiting_time_quantile":
            values[quantity] = station_measures.quantile(space, within, space.number(x), 1 / (c * rate))
        elif (value := _from_matrix(space, matrix, gaps, quantity)) is not None:
            values[quantity] = value
    return values


def _from_matrix(space: Workspace, matrix: Array, gaps: Integrals, quantity: Quantity) -> Real | None:
    mp, size, name = space.mp, len(matrix) - 1, quantity.name
    if name.endswith("transition_matrix"):
        return (matrix if name == "transition_matrix" else matrix[::-1, ::-1])[quantity.index]
    if name in ("mean_arrivals_to_first_balk", "mean_time_to_first_balk"):
        # If every balk sends the chain back to the start, the first balk is a recurrence.
        state, restarted = int(quantity.arguments[0]), matrix.copy()
        restarted[size] = matrix[state - 1] if state else [mp.one, *[0] * size]
        return (gaps.mean if "time" in name else 1) / stationary(space, restarted)[size]
    if name not in ("variance_of_arrivals_between_balks", "arrivals_between_balks_generating_function"):
        return None
    # The last two rows are equal, so a cycle is the passage from the last state but one.
    space.spend(2 * size**3)
    inside, identity = mp.matrix(matrix[:size, :size].tolist()), mp.eye(size)
    if quantity.arguments:
        s = space.number(quantity.arguments[0])
        return mp.lu_solve(identity - s * inside, s * mp.matrix(matrix[:size, size].tolist()))[size - 1]
    means = mp.lu_solve(identity - inside, mp.ones(size, 1))
    return mp.lu_solve(identity - inside, 2 * means - 1)[size - 1] - means[size - 1] ** 2


def _erlang_gaps(space: Workspace, queue: QueueView, integrals: Integrator, k: int, rate: Real) -> Values:
    """M/G/1 and E_k/G/1, by k·customers + phase just after a departure."""
    mp, size = space.mp, int(queue.capacity)
    full = k * size
    starts = max(1, full - k)  # after an idle spell, a service starts from k
    space.require(8 * full * starts + 4 * k * starts * starts)
    space.spend(3 * full * starts + 3 * k * k)
    matrix, roots = blank(space, full)[:starts], mp.unitroots(k)
    service = integrals(space, queue.service, rate, full - k + 1, [rate * (1 - root) for root in roots[1:]])
    counts, turned = service.counts, [mp.one, *service.transforms]
    # The chance that the number of phases in a service is r modulo k.
    classes = [mp.fdot((phi, roots[-r * i % k]) for i, phi in enumerate(turned)).real / k for r in range(k)]
    for i in range(starts):
        start, room = k + i, full - k - i
        matrix[i, i : full - k] = counts[:room]
        for r in range(k):
            matrix[i, full - k + (start + r) % k] = classes[r] - mp.fsum(counts[r:room:k]) + mp.eps
    begun = stationary(space, np.column_stack((matrix[:, : k + 1].sum(axis=1), matrix[:, k + 1 :])))
    left = [mp.fdot(begun, column) for column in matrix.T]

    # The time with each number present, between two departures.
    spent = [mp.fsum(left[m] * (k - m) for m in range(k)) / rate, *[mp.zero] * size]
    beyond = [_rest(space, counts[: j + 1]) / rate for j in range(full - k)]
    for i in range(starts):
        for j in range(full - k - i):
            spent[1 + (i + j) // k] += begun[i] * beyond[j]
    spent[size] = service.mean * _rest(space, [time / service.mean for time in spent[1:]])
    cycle, gap = spent[0] + service.mean, k / rate
    # Those who are admitted find what those who depart leave behind.
    found = [mp.fsum(left[k * n : k * n + k]) * gap / cycle for n in range(size)]
    wait = mp.fsum((n - 1) * spent[n] for n in range(2, size + 1))
    shares = [time / cycle for time in spent]
    return _with_laws(queue, gap, service.mean, wait, [*found, _rest(space, found)], shares)


def _work_on_lattice(space: Workspace, queue: QueueView) -> Values:
    """Constant service, by the work that an arrival finds, in steps that divide the service and every gap."""
    mp, size, service, atoms = space.mp, int(queue.capacity), queue.service.constant, queue.arrivals.atoms
    space.spend(30 * len(atoms or ()))
    ratios = [sp.S(gap) / service for gap, _ in atoms or ()]
    if atoms is None or not all(ratio.is_Rational for ratio in ratios):
        raise SkippedError("the gaps lie on no lattice with the service time")
    b = lcm(*(int(ratio.q) for ratio in ratios))
    gaps = [(int(ratio * b), space.number(p)) for ratio, (_, p) in zip(ratios, atoms, strict=True)]
    most = (size - 1) * b
    if len(gaps) > 1:  # a walk with several steps soon visits most of the lattice
        space.require(min(b, 10**9) * size * len(gaps) * 50 * bool(min(ratios) < 1))
    law = long_run(space, lambda w: ((max(0, w + b * (w <= most) - u), p) for u, p in gaps))

    space.spend(10 * len(law) * sum(min(size, u // b) + 2 for u, _ in gaps) + size)
    found, spent = [mp.zero] * (size + 1), [mp.zero] * (size + 1)
    for w, chance in law.items():
        found[-(-w // b)] += chance
        work = w + b * (w <= most)
        for u, p in gaps:
            spent[0] += chance * p * max(0, u - work)
            for n in range(max(0, work - u) // b + 1, -(-work // b) + 1):
                spent[n] += chance * p * (min(work, n * b) - max(work - u, (n - 1) * b))
    step, gap = space.number(service) * space.number(Fraction(1, b)), mp.fdot(gaps)
    wait = step * mp.fsum(w * chance for w, chance in law.items() if w <= most) / mp.fsum(found[:-1])
    return _with_laws(queue, gap * step, step * b, wait, found, [time / gap for time in spent])
