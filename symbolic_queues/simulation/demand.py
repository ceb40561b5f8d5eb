"""A random run of a store's demand, and the times at which it passes each multiple of the lot size."""

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.random import Generator

from symbolic_queues import limits
from symbolic_queues.laws import Fluid, LawView
from symbolic_queues.laws.demand import CompoundPoissonView, DemandProcessView, GammaProcessView
from symbolic_queues.laws.gamma_passage import HALVINGS
from symbolic_queues.laws.plain import Array, double, pick
from symbolic_queues.simulation.sampling import Clock


@dataclass(frozen=True)
class DemandRun:
    """`gaps` are the ticks between orders. At each of `times`, the demand so far is `lots` lot sizes.

    `seen` picks the points for a time average. Those of a gamma process at which it orders would bias it.
    """

    gaps: Array
    times: Array
    lots: Array
    seen: "Array | slice"


def run_demand(
    demand: LawView | DemandProcessView, v: sp.Expr, orders: int, clock: Clock, rng: Generator, detail: int
) -> DemandRun:
    """Demand up to its `orders`-th order. A fluid is seen about `detail` times for each order."""
    if isinstance(demand, CompoundPoissonView):
        times, lots, placed = _batches(demand, int(v), orders, rng)
        seen: Array | slice = slice(None)
    elif isinstance(demand, GammaProcessView):
        times, lots, placed, seen = gamma_run(demand, double(v), orders, rng, detail)
    else:
        pieces = detail if isinstance(demand.public, Fluid) else int(v)
        _check_events(10 * pieces * orders)
        law = demand if isinstance(demand, LawView) else demand.passage(v / pieces)
        ticks = clock.draw(law, rng, pieces * orders, up=True)
        times = clock.times([0, *np.cumsum(ticks)])
        gaps = ticks.reshape(orders, pieces).sum(axis=1)
        return DemandRun(gaps, times, np.arange(len(times)) / pieces, slice(None))
    return DemandRun(np.diff(clock.ticks(placed), prepend=0) + 1, times, lots, seen)


def _check_events(count: float) -> None:
    limits.check("work", 20 * count, "The number of steps to simulate this demand")


def _batches(demand: CompoundPoissonView, v: int, orders: int, rng: Generator) -> tuple[Array, Array, Array]:
    sizes = np.array([double(size) for size in demand.sizes])
    chunk = math.ceil(orders * v * double(demand.rate / demand.flow)) + 100
    totals = np.zeros(1)
    while totals[-1] < orders * v:
        _check_events(len(totals) + chunk)
        totals = np.append(totals, totals[-1] + np.cumsum(sizes[pick(demand.probabilities, rng, chunk)]))
        chunk = chunk // 4 + 100
    passing = np.searchsorted(totals, v * np.arange(1, orders + 1))
    times = np.append(0, np.cumsum(rng.exponential(1 / double(demand.rate), passing[-1])))
    return times, totals[: len(times)] / v, times[passing]


def gamma_run(
    demand: GammaProcessView, v: float, orders: int, rng: Generator, detail: int
) -> tuple[Array, Array, Array, Array]:
    """The process on a grid. Each cell that holds an order is halved, by the beta bridge, to place it."""
    scale = double(demand.scale) / v
    span = 1 / (scale * detail)  # in units of 1/shape_rate
    lots = np.zeros(1)
    while lots[-1] < orders:
        _check_events(len(lots) + detail * orders)
        lots = np.append(lots, lots[-1] + np.cumsum(rng.gamma(span, scale, detail * orders // 4 + 100)))
    lots = lots[: np.searchsorted(lots, orders) + 1]
    grid = span * np.arange(len(lots))
    start, below, above = grid[:-1], lots[:-1], lots[1:]
    for _ in range(HALVINGS):
        holds = np.floor(below) < np.floor(np.minimum(above, orders))
        start, below, above, span = start[holds], below[holds], above[holds], span / 2
        middle = np.minimum(below + (above - below) * rng.beta(span, span, len(start)), above)
        start, below, above = (
            np.column_stack(halves).ravel()
            for halves in ((start, start + span), (below, middle), (middle, above))
        )
    cells = np.searchsorted(above, np.arange(1, orders + 1))
    placed = np.maximum.accumulate(start[cells])
    times, totals = np.append(grid, placed), np.append(lots, above[cells])
    order, pace = np.lexsort((totals, times)), double(demand.shape_rate)
    return times[order] / pace, np.maximum.accumulate(totals[order]), placed / pace, order < len(grid)
