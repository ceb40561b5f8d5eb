"""The best real lot size among those of which the store holds exactly K: S/(K + 1) < v ≤ S/K."""

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp
from mpmath import libmp

from symbolic_queues.arithmetic.enclosure import enclose
from symbolic_queues.arithmetic.number import as_rational, decimal
from symbolic_queues.inventory.policy import Policy
from symbolic_queues.inventory.spec import InventorySpec

_SAMPLES = 8
# An end wins if the cost is no lower this far inside, as a share of the interval.
_INSIDE = 2**-10


def _decimal(x: float, digits: int) -> sp.Rational:
    return sp.Rational(decimal(libmp.from_float(x), digits, "round"))


def best_in_interval(store: InventorySpec, lots: int, engine: str) -> Policy:
    """By sampling and Brent's method, so the answer is not proved. The store of K = 1 reaches up to S."""
    from scipy.optimize import minimize_scalar

    low, high = store.capacity / (lots + 1), store.capacity / lots
    rough = False

    @cache
    def cost(lot_size: sp.Expr) -> sp.Rational:
        nonlocal rough
        policy = Policy(store, lot_size, open_end=lot_size == low)
        run = enclose(lambda system: [policy._objective(system)], 160, engine, effort=0)
        rough = rough or bool(run.doubts)
        return sum(map(as_rational, run.intervals[0])) / 2

    points = [low + (high - low) * sp.Rational(i, _SAMPLES) for i in range(_SAMPLES + 1)]
    best = min(reversed(range(len(points))), key=lambda i: cost(points[i]))
    if best in (0, _SAMPLES):
        inside = points[best] + (high - low) * sp.Rational(_INSIDE) * (-1 if best else 1)
        if cost(inside) >= cost(points[best]):
            return Policy(store, points[best], open_end=best == 0)
    around = float(points[max(0, best - 1)]), float(points[min(_SAMPLES, best + 1)])
    found: Any = minimize_scalar(
        lambda x: float(cost(_decimal(x, 12)) - cost(points[best])),
        bounds=around,
        method="bounded",
        options={"xatol": float(high - low) * (1e-3 if rough else 1e-6)},
    )
    lot_size = (
        _decimal(found.x, 3 + len(str(lots))) if rough else _polished(cost, _decimal(found.x, 12), high - low)
    )
    if not low < lot_size <= high or cost(lot_size) > cost(points[best]):
        return Policy(store, points[best], open_end=best == 0)
    return Policy(store, lot_size)


def _polished(cost: Callable[[sp.Expr], sp.Rational], x: sp.Rational, width: sp.Expr) -> sp.Rational:
    """One Newton step on exact differences gives the digits that a search on floats cannot."""
    h = _decimal(float(width) * 1e-7, 1)
    before, here, after = cost(x - h), cost(x), cost(x + h)
    bend = before - 2 * here + after
    move = h * (before - after) / (2 * bend) if bend > 0 else 0
    return _decimal(float(x + move if abs(move) < 100 * h else x), 10)
