"""The policies that a search may choose from, with quick lower bounds on their costs.

Candidate n orders lots of v = n·step, and has room for K of them. With d the demand rate, ℓ the mean lead
time, f the emergency fraction and L the mean number of open orders,

    cost = d·(C₀ + C₂·f)/v + d·C₁ + H·stock,     stock ≥ S − v/2 − vL.

Everything here is in doubles. The bounds are lowered by far more than their rounding errors.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from math import floor, gcd, inf, lcm, log10, nextafter, sqrt
from typing import NamedTuple

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.policy import policy_at
from symbolic_queues.inventory.search.branch_and_bound import falls_within_lots
from symbolic_queues.inventory.search.range_bounds import span
from symbolic_queues.inventory.view import VAST, StoreView, double, varies
from symbolic_queues.laws.demand import CompoundPoissonView
from symbolic_queues.laws.phases import phases_of
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems import E, System

ROUNDING = 1e-12
"""Far above the relative error of a few operations on doubles."""

# A store up to this size is searched in balls, and a coarser step leaves at least so many lot sizes.
_SMALL, _FEWEST_SIZES = 24, 250


class Terms(NamedTuple):
    """The numbers of one lot size."""

    size: float
    ordering: float
    """d·C₀/v, and d·C₁ if that depends on v."""
    penalty: float
    """d·C₂/v."""
    holding: float
    lead_demand: float
    """dℓ."""


@dataclass
class Candidates:
    store: StoreView
    given_step: sp.Expr | None = None
    _terms: dict[int, Terms] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.store.require_numbers()

    @property
    def free(self) -> bool:
        """Whether the capacity is to be chosen too."""
        return self.store.capacity is None

    @cached_property
    def target(self) -> float:
        """The most that the emergency fraction may be."""
        wanted = self.store.emergency_target
        return 1.0 if wanted is None or wanted == 1 else min(double(wanted), nextafter(1, 0))

    @cached_property
    def step(self) -> sp.Expr:
        """The lot sizes that are searched are its multiples. It is the store's own, unless they are too many."""
        store = self.store
        if self.given_step is not None:
            return self.given_step
        if store.step is not None:
            return self._coarser(int(store.step)) if self.screened else store.step
        return sp.Integer(10) ** (floor(log10(self.guess)) - 2)

    @property
    def coarse(self) -> bool:
        """Whether some lot sizes on offer are passed over."""
        return self.given_step is None and self.step != self.store.step

    def _coarser(self, step: int) -> sp.Expr:
        """In a vast store, a round multiple of the batches' common factor that leaves some hundreds of lot sizes."""
        factor = gcd(*(size for size, _ in self.store.batches or ()))
        if self.size / gcd(step, factor) <= VAST:
            return sp.Integer(step)
        step = lcm(step, factor) if lcm(step, factor) * _FEWEST_SIZES < self.size else step
        rounds = (digit * 10**power for power in count() for digit in (1, 2, 5))
        most = VAST if self.size / gcd(step, factor) <= VAST else 3 * _FEWEST_SIZES
        return sp.Integer(next(step * n for n in rounds if self.size / (step * n) <= most))

    @cached_property
    def size(self) -> float:
        """The capacity, or what it may come to."""
        if not self.free:
            return self._capacity
        on_order = min(self._at(self.store.step or sp.S.One).lead_demand, self._servers * self.guess)
        return 2 * self.guess + on_order

    @cached_property
    def screened(self) -> bool:
        """Whether `Screen` takes the store, and saves more time than NumPy takes to load."""
        store, aimed = self.store, self.store.emergency_target is not None
        if not store.batches or not (store.has_one_supplier or phases_of(store.lead_time)):
            return False
        if store.lead_time.constant == 0 and not store.uses_deficit and not (aimed or self.free):
            return False
        if store.lead_time.exponential_rate and not (store.uses_deficit or aimed or self.free):
            return False  # `Search` has sharp bounds for whole ranges
        if store.holding_cost == 0 and not aimed and (store.emergency_cost == 0 or falls_within_lots(store)):
            return False
        try:
            return self._at(store.step or sp.S.One).size > 0 and (self.free or self.size > _SMALL)
        except InputError:  # beyond the range of doubles
            return False

    @cached_property
    def guess(self) -> float:
        """A lot size to start from: the square-root formula's, if the suppliers can keep up with that."""
        store = self.store
        if not self.free:
            return double(store.capacity) / 2
        terms = self._at(store.step or sp.S.One)
        formula = sqrt(2 * terms.ordering * terms.size / terms.holding) if terms.holding else 0
        size = max(formula, 1.5 * terms.lead_demand / self._servers)
        if self.target == 1 and terms.holding:  # it may be cheaper to let every order be an emergency
            size = min(size, sqrt(2 * (terms.ordering + terms.penalty) * terms.size / terms.holding))
        size = size or terms.size
        return self._supplied(size) if self.target < 1 and varies(store.lead_time) else size

    def _supplied(self, size: float) -> float:
        """Where the lead time depends on the lot size, a size near this at which the target can be met."""
        loads, step = {}, self.store.step
        for k in sorted(range(-60, 61), key=abs):
            v = sp.Rational(size * 1.25**k)
            with suppress(InputError):
                terms = self._at(step * max(1, round(v / step)) if step else v)
                loads[terms.size] = terms.lead_demand * (1 - self.target) / (self._servers * terms.size)
        enough = max(0.7, (1 + min(loads.values(), default=1)) / 2)
        return next((v for v, load in loads.items() if load < min(enough, 1)), size)

    @cached_property
    def _servers(self) -> float:
        return float(self.store.servers)

    @cached_property
    def _count(self) -> int:
        return int(self.store.lots(self.step))

    def number(self, lot_size: float) -> int:
        """The candidate nearest to a lot size."""
        return max(1, round(lot_size / double(self.step)))

    def last(self, ceiling: float) -> int:
        """No later candidate costs as little as `ceiling`. The mean stock is at least half a lot."""
        if not self.free:
            return self._count
        holding = double(span(self.store.holding_cost, self.step, sp.oo)[0])
        if holding == 0:
            raise NoMethodError(
                f"The holding cost {brief(self.store.holding_cost)} is not proved to stay above 0 as the lot "
                "size grows, so no capacity can be shown to be best. Give a capacity."
            )
        last = 2 * ceiling / holding / double(self.step) + 1
        limits.check("capacity", last, "The number of lot sizes")
        return int(last)

    def lots(self, number: int) -> int:
        """K at the given capacity, or else the fewest lots."""
        return 1 if self.free else self._count // number

    def policy(self, number: int, lots: int) -> PolicyView:
        """With no capacity given, it is a whole number of lots, as the rest would never be used."""
        size = self.step * number
        return policy_at(self.store.replace(capacity=size * lots) if self.free else self.store, size)

    def _at(self, lot_size: sp.Expr) -> Terms:
        store, policy, v = self.store, policy_at(self.store, lot_size), double(lot_size)
        prices = {name: double(price) for name, price in policy.prices.items() if name != "unit_cost"}
        purchase = double(policy.prices["unit_cost"]) if varies(store.unit_cost) else 0
        lead = double(policy.lead_time.public.mean)
        ordering, penalty = prices["order_cost"] / v + purchase, prices["emergency_cost"] / v
        return Terms(
            v, store.flow * ordering, store.flow * penalty, prices["holding_cost"], store.flow * lead
        )

    @cached_property
    def _first(self) -> Terms | None:
        """Those of candidate 1, if the others follow from them."""
        return None if varies(*self.store.keywords.values()) else self._at(self.step)

    def terms(self, n: int) -> Terms:
        if (first := self._first) is not None:
            return Terms(first.size * n, first.ordering / n, first.penalty / n, *first[3:])
        if n not in self._terms:
            self._terms[n] = self._at(self.step * n)
        return self._terms[n]

    @cached_property
    def _capacity(self) -> float:
        return double(self.store.capacity)

    def base(self, number: int, lots: int) -> float:
        """A bound on the mean stock while all K − 1 orders are open. Each one that is not adds v."""
        v = self.terms(number).size
        return v / 2 + (not self.store.is_fluid) / 2 + (0 if self.free else self._capacity - lots * v)

    def least_fraction(self, number: int, lots: float) -> float:
        """Regular orders cannot be filled faster than by every supplier working all the time."""
        terms = self.terms(number)
        if lots == 1:
            return 1.0
        if terms.lead_demand == 0 or (self.store.jumps and self.store.model == "renewal"):
            return 0.0
        return max(0.0, 1 - min(self._servers, lots - 1) * terms.size / terms.lead_demand - ROUNDING)

    def floor(self, number: int, lots: int, fraction: float = 0.0, onward: bool = False) -> float:
        """A bound on the cost, which is infinite if the target is missed.

        `fraction` is a known lower bound on f. With `onward` the bound holds for any more lots too.
        """
        v, ordering, penalty, holding, lead_demand = self.terms(number)
        most = inf if onward else lots
        fraction = max(fraction, self.least_fraction(number, most))
        if fraction > self.target or (
            fraction > self.target - 2 * ROUNDING and self._just_misses(number, most)
        ):
            return inf
        on_order = lead_demand * (1 - fraction)
        if most - 1 > self._servers:
            on_order += self._waiting(v, lead_demand)
        stock = self.base(number, lots) + max(0.0, (lots - 1) * v - on_order * (1 + ROUNDING))
        return (ordering + penalty * fraction + holding * stock) * (1 - ROUNDING)

    def _just_misses(self, number: int, lots: float) -> bool:
        """Whether the target needs suppliers who are never idle, which Poisson customers do not allow."""
        store, policy = self.store, policy_at(self.store, self.step * number)
        if not store.batches or self.target == 1 or lots == 1 or policy.lead_time.constant == 0:
            return False
        working = store.servers if lots == inf else min(store.servers, lots - 1)

        def spare(system: System[E]) -> E:
            busy = policy.order_rate(system) * policy.lead_time.moment(system, 1)
            return system.number(working) - busy * (1 - system.number(store.emergency_target))

        return working is not sp.oo and sign_of(spare)[0] in (-1, 0)

    def _waiting(self, v: float, lead_demand: float) -> float:
        """Kingman's bound on what waits for a supplier, if orders went to them in turn and none ever balked."""
        spare = self._servers * v - lead_demand
        if spare <= ROUNDING * v or self._spreads is None:
            return inf
        overshoot, each_item, each_lead_time = self._spreads
        return overshoot + (each_item * self._servers * v + each_lead_time) / (2 * spare)

    @cached_property
    def _spreads(self) -> tuple[float, float, float] | None:
        """The most overshoot, and the variances in items: for each one ordered, and for each lead time."""
        store, lead = self.store, self.store.lead_time
        if varies(lead) or not lead.has_moment(2):
            return None
        spread = 0.0 if lead.constant is not None else store.flow**2 * double(lead.public.variance)
        if isinstance(store.demand, CompoundPoissonView) and store.model == "actual":
            spread += double(store.demand.jump_variance) * double(lead.public.mean)
            return max(store.demand.jumps) - 1, 0, spread
        if store.jumps or not (gap := store.gap_law(sp.S.One)).has_moment(2):
            return None
        return 0, store.flow**2 * double(gap.public.variance), spread

    def refuse(self) -> InputError:
        """For when no candidate meets the target."""
        tried = " that was tried" * (self.free and varies(self.store.lead_time))
        return InputError(
            f"No lot size{tried} keeps the emergency fraction at or below {brief(self.store.emergency_target)}. "
            + (
                "Raise the target"
                if self.free
                else "Raise the target or the capacity, or leave the capacity out"
            )
            + ". With --servers inf, orders do not wait for each other." * (self.store.servers is not sp.oo)
            + "." * (self.store.servers is sp.oo)
        )
