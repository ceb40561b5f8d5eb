"""Estimates in doubles for chains with a continuous state: the work, and a gamma process's deficit."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import sympy as sp
from scipy import linalg, special

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws import LawView
from symbolic_queues.laws.base import as_fraction
from symbolic_queues.laws.demand import GammaProcessView
from symbolic_queues.laws.plain import Array
from symbolic_queues.laws.sums import SumView
from symbolic_queues.measures import Number
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification import stores
from symbolic_queues.verification.dense_queues import is_bradleys, summary
from symbolic_queues.verification.elimination import stationary
from symbolic_queues.verification.integrals import by_quadrature, by_transform, power
from symbolic_queues.verification.quantities import Subject
from symbolic_queues.verification.workspace import SkippedError, Values, Workspace, between

Solver: TypeAlias = Callable[[int, int], Values]
"""It takes the number of steps, and whether gaps are rounded down (−1), to the nearest (0) or up (1)."""

_STATES = 1280
_FINER = 9
"""The terms of a sum are rounded on a grid this much finer. It is odd, so that the cells' edges meet."""


def applies(model: Subject) -> bool:
    if isinstance(model, PolicyView) and model.store.uses_deficit:
        return isinstance(model.store.demand, GammaProcessView)
    queue = stores.queue_of(model)
    return (
        is_bradleys(queue)
        and queue.service.constant is not None
        and queue.working == 1
        and queue.arrivals.exponential_rate is None
    )


def estimate(space: Workspace, model: Subject) -> dict[Quantity, Number | str]:
    """The value on the finest of three grids, with three times the error that their differences suggest.

    Finite laws converge too unevenly for that, so their gaps are rounded down and up instead.
    """
    blocks = int(model.capacity) if isinstance(model, QueueView) else stores.lots(model)
    finest = min(256, _STATES // blocks // 4 * 4)
    if finest < 32:
        raise SkippedError("too large for a grid that is fine enough")
    space.mp.dps = 20
    solve, gaps = _solver(space, model), _single_gap(model)
    try:
        with np.errstate(all="ignore"):
            if gaps is not None and gaps.atoms is not None:
                values = _from_both_sides(solve, finest)
            else:
                values = _from_three_grids(solve, finest, min(1, float(gaps.onset)) if gaps else 1)
    except ZeroDivisionError:
        raise SkippedError("the chain on the grid never empties") from None
    numbers: dict[Quantity, Number | str] = dict.fromkeys(values, "the grid is too coarse for this value")
    for key, (value, error) in values.items():
        # Zero may be an underflow, and a wide error means that the grids have not begun to converge.
        if np.isfinite(value) and 1e-280 < abs(value) > 4 * error:
            numbers[key] = between(space.mp, value, error + 1e-10 * abs(value), 10)
    if isinstance(model, QueueView) and blocks == 1:  # nobody waits, on any grid
        zeros = (key for key, (value, _) in values.items() if value == 0 and "wait" in key.name)
        numbers |= dict.fromkeys(zeros, between(space.mp, 0, 0, 10))
    return numbers


def _from_three_grids(solve: Solver, finest: int, order: float) -> dict[Quantity, tuple[float, float]]:
    """The error falls at least like step^order, which is slow where the density is unbounded."""
    gain = 2**order
    coarse, middle, fine = (solve(finest // share, 0) for share in (4, 2, 1))
    return {
        key: (value, 3 * max(abs(value - middle[key]), abs(middle[key] - coarse[key]) / gain) / (gain - 1))
        for key, value in fine.items()
    }


def _from_both_sides(solve: Solver, steps: int) -> dict[Quantity, tuple[float, float]]:
    """Longer gaps never add a loss. Waits and stock need not be monotone, so they get a wider margin."""
    down, up = solve(steps, -1), solve(steps, 1)
    margin = {key: 2 / steps * any(part in key.name for part in ("wait", "system", "stock")) for key in up}
    return {key: ((x + up[key]) / 2, abs(x - up[key]) + margin[key] * x) for key, x in down.items()}


def _single_gap(model: Subject) -> LawView | None:
    if stores.follows_deficit(model):
        return None
    law = stores.queue_of(model).arrivals
    while isinstance(law, SumView):
        law = law.law
    return law


def _mean(space: Workspace, law: LawView) -> float:
    try:
        return float(by_transform(space, law, space.mp.one, 1, []).mean)
    except SkippedError:
        return float(by_quadrature(space, law, space.mp.one, 1, []).mean)


def _solver(space: Workspace, model: Subject) -> Solver:
    if isinstance(model, PolicyView) and model.store.uses_deficit:
        return lambda steps, _: _gamma_deficit(space, model, steps)
    queue = stores.queue_of(model)
    gap = _mean(space, queue.arrivals)
    if isinstance(model, QueueView):
        return lambda steps, side: _work(space, queue, gap, steps, side)
    demand = model.store.demand
    flow = float(model.lot_size) / gap if isinstance(demand, LawView) else float(demand.flow)

    def for_store(steps: int, side: int) -> Values:
        orders = _work(space, queue, gap, steps, side)
        stock = stores.stock_with(model, float, orders[Quantity("mean_number_in_system")])
        return stores.measures(model, float, flow, orders[Quantity("loss_probability")], stock)

    return for_store


def _work(space: Workspace, queue: QueueView, gap: float, steps: int, side: int) -> Values:
    """(4.2.1) with rounded gaps. If to the nearest step, half of the cell at the threshold is admitted."""
    size, service = int(queue.capacity), float(queue.service.support[0])
    top, most, step = size * steps, (size - 1) * steps, service / steps
    below = _rounded(space, queue.arrivals, queue.service.support[0] / steps, top + 1, side)
    if gap < 4 * step or (not side and np.diff(below, prepend=0).max() > 0.3):
        raise SkippedError("the gaps are too concentrated for the grid")
    fall = linalg.toeplitz(np.diff(below, prepend=0), np.zeros(top + 1))
    fall[:, 0] = np.append(1, 1 - below[:-1])
    work = np.arange(top + 1)
    admitted = np.where(work < most, 1.0, (work == most) * (0.5 if most and not side else 1.0))
    matrix = admitted[:, None] * fall[np.minimum(work + steps, top)] + (1 - admitted)[:, None] * fall
    law = stationary(space, matrix)
    wait = step * (law * admitted) @ work / (law @ admitted)
    return summary(gap, service, law @ (1 - admitted), wait)


def _rounded(space: Workspace, law: LawView, step: sp.Expr, count: int, side: int) -> Array:
    """The distribution function of the rounded law, at `count` grid points."""
    if side and not isinstance(law, SumView):
        atoms, unit = law.atoms or (), as_fraction(step)
        space.spend(5 * len(atoms))
        cells = [min(count, int(-side * math.floor(-side * x / unit))) for x, _ in atoms]
        return np.minimum(np.cumsum(np.bincount(cells, [float(p) for _, p in atoms], count + 1))[:count], 1)
    if not isinstance(law, SumView):
        return _distribution(law, float(step) * (np.arange(count) + 0.5))
    size = count * _FINER
    space.spend(law.count.bit_length() * size * size / 4, doubles=True)
    single = np.diff(_rounded(space, law.law, step / _FINER, size, side), prepend=0)
    if single.max() > 0.5 and not side:
        raise SkippedError("the gaps are too concentrated for the grid")
    total = power(single, law.count, lambda a, b: np.convolve(a, b)[:size])
    return np.asarray(np.minimum(np.cumsum(total)[_FINER // 2 * (1 - side) :: _FINER], 1))


def _distribution(law: LawView, t: Array) -> Array:
    from scipy import stats  # slow to load

    if (values := law.plain_cdf(stats, t)) is None:
        raise SkippedError(f"{law.name} has no distribution function in closed form")
    return np.clip(np.maximum.accumulate(values), 0, 1)


def _gamma_deficit(space: Workspace, policy: PolicyView, steps: int) -> Values:
    """Jumps of size x come at the rate shape_rate·e^(−x/scale)/x, and are shared between two neighbours."""
    demand, count = policy.store.demand, stores.lots(policy)
    assert isinstance(demand, GammaProcessView)
    size, step = count * steps, float(policy.lot_size) / steps
    unit = step / float(demand.scale)
    if unit > 0.5:
        raise SkippedError("the jumps are too small for the grid")
    longest = size + int(50 / unit)
    space.spend(20 * size * longest, doubles=True)
    # The rate at j is the second difference of ∫ (x − y)⁺ e^(−x)/x dx = E₂(y).
    rates = float(demand.shape_rate) * np.diff(special.expn(2, unit * np.arange(longest + 2)), 2) / unit
    matrix, urgent = np.zeros((size, size)), np.zeros(size)
    delivery, servers = float(stores.delivery_rate(policy)), int(min(policy.store.servers, count))
    for x in range(size):
        reached = x + np.arange(1, longest + 1)
        emergencies = np.maximum(0, reached // steps - count + 1)
        matrix[x] = np.bincount(reached - steps * emergencies, rates, size)
        urgent[x] = rates @ emergencies
        if x >= steps:
            matrix[x, x - steps] += delivery * min(x // steps, servers)
    law, flow = stationary(space, matrix), float(demand.shape_rate * demand.scale)
    stock = float(policy.store.capacity) - step * (law @ (np.arange(size) + 0.5))
    return stores.measures(policy, float, flow, law @ urgent * step * steps / flow, stock)
