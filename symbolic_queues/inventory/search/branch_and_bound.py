"""The search that halves ranges of lot sizes, and drops those whose bound is above the best cost so far."""

import heapq
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from math import isqrt
from typing import Any

import mpmath
import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import FreeSymbolError, InputError, LimitError, NoMethodError
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.policy import policy_at
from symbolic_queues.inventory.search.optimum import UNDECIDED, Optimum, compared, order
from symbolic_queues.inventory.search.range_bounds import CostFloor, least_per_unit
from symbolic_queues.inventory.view import StoreView, varies
from symbolic_queues.measures import parameters
from symbolic_queues.measures.decimals import as_mpf, settled_digits
from symbolic_queues.measures.enclosure import EVERYTHING, enclose
from symbolic_queues.progress import track
from symbolic_queues.systems import Quantity

# Without a fixed order cost nothing need end the search over real lot sizes, so this many lots do.
_MOST_LOTS = 4096
# What looking at one range of lot sizes counts against the limit on work.
_RANGE_STEPS = 4000


def falls_within_lots(store: StoreView) -> bool:
    """Whether the cost is proved to fall as v rises and K stays the same.

    Longer gaps between orders never add an emergency, with exponential lead times or a constant one.
    """
    lead = store.lead_time
    monotone = lead.exponential_rate is not None or (lead.constant is not None and store.servers == 1)
    fixed = not varies(lead, store.order_cost, store.emergency_cost, store.unit_cost)
    return (
        monotone
        and fixed
        and store.holding_cost == 0
        and parameters.sign(store.order_cost) == 1
        and not store.uses_deficit
    )


@dataclass
class Search:
    """Candidates are numbered from 1: multiples of the pack, or for real lot sizes the values of K."""

    store: StoreView
    engine: str
    costs: dict[PolicyView, tuple[Any, Any]] = field(default_factory=dict)
    """Bounds on the objective of each candidate that has been evaluated."""
    _policies: dict[int, PolicyView] = field(default_factory=dict)
    _steps: int = 0

    @cached_property
    def falls(self) -> bool:
        return falls_within_lots(self.store)

    @cached_property
    def size(self) -> int | None:
        """The number of candidates, unless there is no end to them."""
        if self.store.step is None:
            return None
        size = self.store.lots(self.store.step)
        if not size.is_Integer:
            raise FreeSymbolError(*size.free_symbols)
        limits.check("capacity", int(size), "The number of lot sizes")
        return int(size)

    def policy(self, number: int) -> PolicyView:
        if number not in self._policies:
            store = self.store
            if store.step is not None:
                self._policies[number] = policy_at(store, store.step * number)
            elif self.falls:
                self._policies[number] = policy_at(store, store.capacity / number)
            else:
                from symbolic_queues.inventory.search.real_lots import best_in_interval

                self._policies[number] = best_in_interval(store, number, self.engine)
        return self._policies[number]

    def _enclosed(self, quantity: Quantity) -> tuple[Any, Any]:
        for bits in (128, 512, 2048, 8192):
            try:
                run = enclose(lambda system: [quantity(system)], bits, self.engine)
            except LimitError:
                if bits == 128:
                    raise
                break
            intervals = run.intervals or [EVERYTHING]
            if intervals[0] != EVERYTHING and (run.doubts or settled_digits(*intervals[0], 15) == 15):
                break
        return as_mpf(intervals[0][0]), as_mpf(intervals[0][1])

    def _bound(self, known: Any, quantity: Quantity) -> Any:
        """The better of two bounds. One that is beyond the methods or the limits is done without."""
        with suppress(NoMethodError, LimitError):
            return max(known, self._enclosed(quantity)[0])
        return known

    def _floor(self, first: int, last: int | None) -> CostFloor:
        store = self.store
        if store.step is None:
            low = sp.S.Zero if last is None else store.capacity / (last + 1)
            return CostFloor(store, low, store.capacity / first, first, last)
        assert self.size is not None and last is not None  # noqa: PT018
        return CostFloor(store, store.step * first, store.step * last, self.size // last, self.size // first)

    def _halves(self, first: int, last: int | None) -> list[tuple[int, int | None]]:
        """Two parts of a range, cut where K changes if it does."""
        if last is None:
            if first > _MOST_LOTS and not self._orders_end_it(self.store.capacity / first):
                raise InputError(
                    "No lot size can be shown to be best: the infimum of the cost may lie at the open end, a lot size "
                    "of 0. Give an order cost that stays positive, or a smallest lot with --multiple-of."
                )
            return [(first, 2 * first - 1), (2 * first, None)]
        cut = max(first, isqrt(first * last)) if 2 * first < last else (first + last) // 2
        if self.size is not None and self.size // first != self.size // last:
            cut = self.size // max(self.size // cut, self.size // last + 1)
        return [(first, cut), (cut + 1, last)]

    def _orders_end_it(self, lot_size: sp.Expr) -> bool:
        """Whether the cost of ordering keeps rising as lots shrink from this size."""
        here, far = (least_per_unit(self.store.order_cost, sp.S.Zero, lot_size / n) for n in (1, 2**64))
        return parameters.sign(far - 2 * here) == 1

    @cached_property
    def _open(self) -> list[tuple[Any, int, int | None, bool]]:
        """Ranges not yet ruled out, by the bound on their cost, and whether it is their sharpest."""
        self.store.require_numbers()
        return [(-mpmath.inf, 1, self.size, False)]

    def explore(self, keep: int) -> None:
        """Evaluate candidates until none that is left can be among the best `keep`."""
        ranges, leaders = self._open, sorted(high for _, high in self.costs.values())[:keep]
        for _ in track(count(), "Search"):
            if not ranges or (len(leaders) == keep and ranges[0][0] > leaders[-1]):
                return
            bound, first, last, sharpest = ranges[0]
            floor, parts = self._floor(first, last), []
            self._steps += _RANGE_STEPS + 4 * floor.fewest * (first == last or floor.can_sharpen)
            limits.check("work", self._steps, "The number of steps in the search for the best lot size")
            if first == last or (self.falls and self.size is not None and floor.fewest == floor.most):
                policy = self.policy(last or first)
                self._steps += 100 * _RANGE_STEPS * (self.size is None and not self.falls)
                self.costs[policy] = self._enclosed(policy.objective)
                leaders = sorted([*leaders, self.costs[policy][1]])[:keep]
            elif floor.can_sharpen and not sharpest:
                parts.append((self._bound(bound, floor.sharp), first, last, True))
            else:
                for part in self._halves(first, last):
                    quick = self._bound(bound, self._floor(*part).quick)
                    # The endless range goes first among equals, so that a refusal comes soon.
                    if part[1] is None:
                        quick = mpmath.fmul(quick, 1 - 2**-50, exact=True) if quick > 0 else -mpmath.inf
                    parts.append((quick, *part, False))
            heapq.heappop(ranges)
            for entry in parts:
                heapq.heappush(ranges, entry)

    @cached_property
    def optimum(self) -> Optimum:
        self.explore(keep=1)
        # If the costs are only estimates, it takes proved bounds to beat the ranges left out.
        rest = self._open[0][0] if self._open and mpmath.isfinite(self._open[0][0]) else None
        found = compared(sorted(self.costs, key=order), self.engine, rest)
        if self.size is None and not self.falls and found.doubt != UNDECIDED:
            doubt = "Each interval of lot sizes was searched numerically, so the best is not proved."
            if any(policy.open_end for policy in found.winners):
                doubt += " The least cost is only approached, by lot sizes just above the one given."
            return Optimum(found.winners, False, doubt)
        return found

    def best_for(self, lot_size: sp.Expr) -> PolicyView:
        return policy_at(self.store, lot_size)

    def everything(self) -> list[PolicyView]:
        """All candidates; for real lot sizes, down to the one below which none can win."""
        size = self.size
        if size is None:
            self.explore(keep=1)
            size = max(int(policy.lots) for policy in self.costs)
        limits.check("rows", size, "The number of lot sizes in the table")
        return sorted(map(self.policy, track(range(1, size + 1), "Lot sizes", size)), key=order)

    def rivals(self) -> list[PolicyView]:
        """The winners, the runners-up, and the lot sizes next to the winners."""
        shown = set(self.optimum.winners)
        with suppress(InputError):  # a runner-up is not worth a refusal
            self.explore(keep=len(shown) + 1)
        shown.update(sorted(self.costs, key=lambda policy: self.costs[policy][1])[: len(shown) + 2])
        if self.size is not None:
            numbers = [int(order(policy)[0]) for policy in self.optimum.winners]
            for n in {n + side for n in numbers for side in (-1, 1)} - {0, self.size + 1}:
                with suppress(InputError):
                    if self.policy(n) not in self.costs:
                        self._enclosed(self.policy(n).objective)
                    shown.add(self.policy(n))
        return sorted(shown, key=order)
