"""Proved bounds in doubles, by which most lot sizes are ruled out without being solved.

That a policy costs more than a ceiling, or misses the target, is the sign of one mean reward. A rough h proves
it (see `counted.odoni`), and the same h then serves as many of the next lot sizes as its margin allows.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from math import ceil, gcd, inf
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from symbolic_queues.caching import cached_property
from symbolic_queues.inventory.counted import solving
from symbolic_queues.inventory.counted.arrays import Array
from symbolic_queues.inventory.counted.deliveries import Deliveries
from symbolic_queues.inventory.counted.lead_demand import InDoubles
from symbolic_queues.inventory.counted.odoni import Embedded, Weights
from symbolic_queues.inventory.counted.reorders import Reorders
from symbolic_queues.inventory.search.candidates import ROUNDING, Candidates
from symbolic_queues.inventory.view import VAST, varies

Claim: TypeAlias = Literal["dear", "dear with any more lots", "misses the target"]

# Beyond this multiple of the ceiling, a penalty drowns the rest in rounding. A smaller one gives a bound too.
_HIGHEST_PENALTY = 1e5
# More lots are ruled out only from the number on that is best for the penalty, which this keeps small.
_HIGHEST_ONWARD = 50
# h is improved until the least r is this share of the greatest.
_FLAT = 0.7


class _Stretch(NamedTuple):
    """Candidates for which a claim was proved, or else is not worth trying."""

    numbers: range
    ceiling: float
    proved: bool


@dataclass
class Screen:
    candidates: Candidates
    work: int = 0
    """What has been done, as the limit on work counts it."""
    _demand: InDoubles | None = None
    _stretches: dict[tuple[Claim, int], _Stretch] = field(default_factory=dict)
    """The latest, for each number of lots."""
    _values: dict[tuple[bool, int], Array] = field(default_factory=dict)
    """The latest h, for costs and for the target. It is where the next one starts from."""

    def __post_init__(self) -> None:
        store = self.candidates.store
        assert store.batches is not None
        self._batches, self._step = store.batches, int(self.candidates.step)
        if self.candidates.coarse and self.candidates.size > VAST * gcd(self._step, *dict(self._batches)):
            # Nothing is proved then, so items may be counted in a coarser unit.
            cells = ceil(
                self._step / solving.coarsest_unit(self._batches, store.lead_time, self.candidates.size)
            )
            if 2 * cells <= self._step:
                self._batches, self._step = (
                    solving.in_units(self._batches, self.candidates.step / cells),
                    cells,
                )
        self._in_units = cache(partial(solving.in_units, self._batches))
        self._factor = gcd(*(size for size, _ in self._batches))
        self._chain = lru_cache(4)(self._built)
        self._passages = lru_cache(40)(solving.passages)

    @cached_property
    def bounds_more(self) -> bool:
        """Whether `rules_out_more` is sure to end the search over capacities."""
        store = self.candidates.store
        return store.has_one_supplier or store.lead_time.exponential_rate is not None

    @cached_property
    def _alike(self) -> bool:
        return not varies(*self.candidates.store.keywords.values())

    def _unit(self, number: int) -> int:
        return gcd(number * self._step, self._factor)

    def _built(self, number: int, lots: int) -> Embedded:
        store, unit = self.candidates.store, self._unit(number)
        law = self.candidates.policy(number, lots).lead_time if varies(store.lead_time) else store.lead_time
        demand, v = self._in_units(unit), number * self._step // unit
        if store.has_one_supplier or (lots == 2 and not self.bounds_more):
            return solving.deliveries(demand, law, v, lots)
        return Reorders(self._passages(demand, law, store.servers, lots), v)

    def _charge(self, chain: Embedded) -> None:
        self.work, chain.steps = self.work + (chain.steps + 4) * (2000 + chain.step_cost), 0

    def _cost(self, numbers: Any, lots: int, unit: int) -> Weights:
        """Its part that is fixed, and the prices of the emergency fraction and of the holes."""
        v, ordering, penalty, holding, _ = self.candidates.terms(numbers)
        return Weights(
            ordering + holding * (self.candidates.base(numbers, lots) + (unit - 1) / 2), penalty, holding * v
        )

    def _weights(
        self, claim: Claim, lots: int, unit: int, ceiling: float, capped: bool, numbers: Any
    ) -> Weights:
        """Those of a sum that is positive where the claim holds."""
        if claim == "misses the target":
            return Weights(-self.candidates.target * (1 + ROUNDING), 1.0, 0.0)
        fixed, penalty, holes = (x * (1 - ROUNDING) for x in self._cost(numbers, lots, unit))
        if not capped:
            return Weights(fixed - ceiling, penalty, holes)
        # The rest of the penalty is charged on the least that the fraction can be.
        # With several suppliers of exponential lead times, more room never means fewer holes, so none is kept.
        onward = _HIGHEST_ONWARD if self.candidates.store.has_one_supplier else 0
        most = _HIGHEST_PENALTY if claim == "dear" else onward
        kept, least = (
            np.minimum(penalty, most * ceiling),
            self.candidates.least_fraction(int(np.max(numbers)), inf),
        )
        return Weights(fixed + (penalty - kept) * least - ceiling, kept, holes)

    def _known(self, claim: Claim, number: int, lots: int, ceiling: float) -> bool | None:
        known = self._stretches.get((claim, lots))
        if known is None or number not in known.numbers:
            return None
        return known.proved if ceiling == known.ceiling or known.proved == (ceiling < known.ceiling) else None

    def _proves(self, claim: Claim, number: int, lots: int, ceiling: float, capped: bool = False) -> bool:
        chain, unit, key = self._chain(number, lots), self._unit(number), (claim == "misses the target", lots)
        weigh = partial(self._weights, claim, lots, unit, ceiling, capped)
        weights, start = chain.linear(chain.v, weigh(number)), self._values.get(key)
        reward = chain.reward(weights)
        if start is not None and len(start) != len(reward):
            start = start[np.arange(len(reward)) * len(start) // len(reward)]
        close = chain.slack(weights, reward)
        values, residual = chain.relative_values(
            reward, lambda low, high: high < 0 or low > _FLAT * high or high - low < close, start
        )
        self._charge(chain)
        self._values[key], margin = values, residual.min() - chain.slack(weights, values)
        more = (
            {"onward": True} if claim == "dear with any more lots" and isinstance(chain, Deliveries) else {}
        )

        def least(stride: int) -> float:
            numbers = np.arange(number, number + stride + 1)
            sizes = numbers * self._step // unit
            return chain.least_over(
                values, sizes, chain.linear(sizes, weigh(numbers if stride else number)), **more
            )

        if more and margin > 0:
            margin = least(0)
        if not margin > 0:
            return False
        before = self._stretches.get((claim, lots))
        most = self._room(chain, number, lots) if self._alike and self._step % unit == 0 else 0
        stride = _widest(least, margin, len(before.numbers) if before else number // 50, most)
        self._stretches[claim, lots] = _Stretch(range(number, number + stride + 1), ceiling, True)
        return True

    def _room(self, chain: Embedded, number: int, lots: int) -> int:
        """How many more candidates one h may be tried on."""
        if isinstance(chain, Reorders):
            return min(number // 4, 200_000 // len(chain.rewards[0])) * (chain.v > self._batches[-1][0])
        return (
            number // 4
            if self.candidates.free
            else min(number // 4, self.candidates.last(inf) // lots - number)
        )

    def _least_fraction(self, number: int, lots: int) -> float:
        """A lead time whose own demand reaches K − 1 lots has an emergency."""
        if not (self._alike and self.candidates.store.has_one_supplier):
            return 0.0
        level = (lots - 1) * number * self._step // self._factor
        demand = self._lead_demand(level + 1)
        beyond = demand.beyond[level] if level < len(demand.beyond) else 0
        chance = max(0.0, float(beyond) * (1 - 1e-8) + demand.misplaced - demand.error)
        return chance / (1 + chance) * (1 - ROUNDING)

    def _lead_demand(self, count: int) -> InDoubles:
        if self._demand is None or len(self._demand.times) < count:
            self._demand = solving.in_doubles(
                self._in_units(self._factor), self.candidates.store.lead_time, count
            )
        return self._demand

    def rules_out(self, number: int, lots: int, ceiling: float) -> bool:
        """Whether a policy is proved to cost more than the ceiling, or to miss the target."""
        claims: list[Claim] = ["misses the target"] if self.candidates.target < 1 else []
        claims += ["dear"] if ceiling < inf else []
        if lots == 1 or any(self._known(claim, number, lots, ceiling) for claim in claims):
            return lots > 1
        if self.candidates.floor(number, lots, self._least_fraction(number, lots)) > min(ceiling, 1e300):
            return True
        steep = self.candidates.terms(number).penalty > _HIGHEST_PENALTY * ceiling
        return (steep and self._proves("dear", number, lots, ceiling, capped=True)) or any(
            self._proves(claim, number, lots, ceiling) for claim in claims
        )

    def rules_out_more(self, number: int, lots: int, ceiling: float) -> bool:
        """Whether all larger numbers of lots are proved to cost more than the ceiling."""
        claim: Claim = "dear with any more lots"
        if lots == 1 or ceiling == inf or not self.bounds_more:
            return False
        if (known := self._known(claim, number, lots, ceiling)) is not None:
            return known
        if not (proved := self._proves(claim, number, lots, ceiling, capped=True)):
            self._stretches[claim, lots] = _Stretch(range(number, number + number // 16), ceiling, False)
        return proved

    def bounds(self, number: int, lots: int) -> tuple[float, float, float, float]:
        """On the cost, and on the emergency fraction."""
        (rare, often), (few, many) = ((1, 1), (0, 0)) if lots == 1 else self._chain(number, lots).bounds
        if lots > 1:
            self._charge(self._chain(number, lots))
        fixed, penalty, holes = self._cost(number, lots, self._unit(number))
        low, high = fixed + penalty * rare + holes * few, fixed + penalty * often + holes * min(many, lots)
        return low * (1 - ROUNDING), high * (1 + ROUNDING), rare, often


def _widest(least: Callable[[int], float], margin: float, guess: int, most: int) -> int:
    """A long stride at which `least` is positive. It is `margin` at 0, and falls about linearly."""
    best, stride = 0, min(max(2, guess), most)
    for _ in range(3):
        if stride <= 1.3 * best:
            break
        if (found := least(stride)) > 0:
            best = stride
        stride = (
            min(most, int(0.9 * stride * margin / max(margin - found, margin / 8))) if found > -inf else 0
        )
    return best
