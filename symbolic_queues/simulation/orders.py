"""The instants at which a store's demand passes each multiple of the lot size, quickly and in doubles."""

from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.random import Generator

from symbolic_queues import limits
from symbolic_queues.laws import LawView
from symbolic_queues.laws.demand import CompoundPoissonView, GammaProcessView
from symbolic_queues.laws.plain import Array, double
from symbolic_queues.laws.sums import SumView
from symbolic_queues.simulation.demand import gamma_run
from symbolic_queues.simulation.replications import RUNS

Demand = LawView | CompoundPoissonView | GammaProcessView

_SALES = 2**20
"""In one run, where sales are drawn one by one."""
_BLOCK = 2**15
"""So many sales are shuffled together, within the processor's cache."""
_FEWEST_ORDERS = 64
_MOST_GAMMA_ORDERS = 2**14


def most_orders(demand: Demand, lot_size: sp.Expr) -> tuple[float, str]:
    """How many orders one run can afford, and the work of all such runs in words."""
    if isinstance(demand, GammaProcessView):
        return _MOST_GAMMA_ORDERS, f"{RUNS * _MOST_GAMMA_ORDERS:,} orders"
    if not isinstance(demand, CompoundPoissonView | SumView):
        return float("inf"), ""
    sales = demand.count if isinstance(demand, SumView) else double(lot_size * demand.rate / demand.flow)
    limits.check("work", RUNS * _FEWEST_ORDERS * sales, "The number of sales to simulate", weight=2)
    if _FEWEST_ORDERS * sales > _SALES:
        return _FEWEST_ORDERS, f"{RUNS * _FEWEST_ORDERS:,} orders"
    return int(_SALES / sales), f"{RUNS * _SALES:,} sales"


def order_instants(
    demand: Demand, lot_size: sp.Expr, count: int, rng: Generator, path: tuple[int, int]
) -> Array:
    """About `count` orders. A law is that of the time between them. Lot sizes with the same `path` share its sales."""
    if isinstance(demand, GammaProcessView):
        return gamma_run(demand, double(lot_size), count, rng, 1)[2]
    if isinstance(demand, SumView):
        sales = count * demand.count
        return _sales(demand.law, path, sales)[demand.count - 1 : sales : demand.count]
    if isinstance(demand, LawView):
        return np.cumsum(demand.sample(rng, count))
    v = int(lot_size)
    sales = int(count * v * double(demand.rate / demand.flow))
    sold = _sales(demand, path, sales)[: 2 * sales + 1]  # a shorter array is searched faster
    passing = np.searchsorted(sold, v * np.arange(1, min(count, sold[-1] // v) + 1))
    return np.cumsum(rng.standard_gamma(np.diff(passing, prepend=-1))) / double(demand.rate)


def _sales(source: LawView | CompoundPoissonView, path: tuple[int, int], count: int) -> Array:
    """The running totals of at least so many gaps or batches."""
    return (_kept if count <= _SALES else _kept.__wrapped__)(source, path, max(count, _SALES))


@lru_cache(RUNS)
def _kept(source: LawView | CompoundPoissonView, path: tuple[int, int], count: int) -> Array:
    rng = np.random.default_rng([*path, 1])
    if isinstance(source, LawView):
        return np.cumsum(source.sample(rng, count))
    chances = np.array([float(p) for p in source.probabilities])
    sizes, sold = np.array([double(size) for size in source.sizes]), np.empty(count)
    for block in np.array_split(sold, -(-count // _BLOCK)):
        block[:] = np.repeat(sizes, rng.multinomial(len(block), chances / chances.sum()))
        rng.shuffle(block)
    return np.cumsum(sold, out=sold)
