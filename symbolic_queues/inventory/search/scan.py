"""The search that looks at each lot size in turn, and at each number of lots where the capacity is free.

A descent finds a good policy. Every other is then shown to cost more, by the cheapest means that will do:
the bounds of `candidates`, a few steps of its chain in doubles (`screen`), or its cost in balls.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.search.candidates import ROUNDING, Candidates
from symbolic_queues.inventory.search.optimum import ESTIMATED, Optimum, compared
from symbolic_queues.inventory.view import StoreView, varies
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.measures.decimals import as_mpf
from symbolic_queues.measures.enclosure import enclose
from symbolic_queues.notation.printing import brief
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.inventory.search.screen import Screen

# The descent starts from lot sizes that are this factor apart.
_SPACING = 1.25
# The first lot size leaves at most about so many orders open.
_FIRST_LOTS = 8
# Where no bound ends the search over capacities, so many that bring no gain do, and no more than the second.
_PATIENCE, _MOST_LOTS = 3, 400
# Bounds in doubles that are further apart than this share are replaced by balls.
_WIDE = 1e-3
# Three capacities in a row whose costs are this close count as the same.
_SAME = 1e-7
# What one cost in balls counts against the limit on work, for each lot and once.
_BALL_STEPS = 20_000


class Cost(NamedTuple):
    high: float
    low: float
    lots: int


@dataclass
class Scan:
    store: StoreView
    engine: str
    step: sp.Expr | None = None
    """In place of the step that `Candidates` would take."""
    _costs: dict[int, list[Cost]] = field(default_factory=dict)
    """For each lot size that has been looked at, the numbers of lots that were not ruled out."""
    _settled: dict[int, float] = field(default_factory=dict)
    """The ceiling under which it was looked at."""
    _leaders: list[float] = field(default_factory=lambda: [inf, inf])
    _doubts: dict[str, None] = field(default_factory=dict)
    _plateau: float = inf
    """A bound on the costs of the capacities that were passed over as no different."""
    _unsolved: dict[int, NoMethodError] = field(default_factory=dict)
    _steps: int = 0

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.store, self.step)

    @cached_property
    def _screen(self) -> "Screen | None":
        if not self.candidates.screened:
            return None
        from symbolic_queues.inventory.search.screen import Screen

        return Screen(self.candidates)

    @property
    def _work(self) -> int:
        return self._steps + (self._screen.work if self._screen else 0)

    def _in_balls(self, number: int, lots: int) -> tuple[float, ...]:
        """Bounds on the cost, and on the emergency fraction if there is a target."""
        policy, aimed = self.candidates.policy(number, lots), self.store.emergency_target is not None
        self._steps += _BALL_STEPS * (lots + 1 + (int(lots * policy.lot_size) // 20 if self._screen else 0))

        def both(system: System[E]) -> list[E]:
            return [policy.objective(system), policy.fraction(system) if aimed else system.ratio(0)]

        for bits in (128, 512, 2048):
            if (run := enclose(both, bits, self.engine, effort=0)).finite:
                break
        if run.doubts:
            self._doubts[ESTIMATED] = None
            self._steps += 200 * _BALL_STEPS
        ends = [float(as_mpf(end)) for interval in run.intervals for end in interval] or [0, inf, 0, 1]
        return tuple(end * (1 + side * ROUNDING) for end, side in zip(ends, (-1, 1, -1, 1), strict=True))

    def _meets_target(self, number: int, lots: int, least: float, most: float) -> bool:
        target = self.candidates.target
        if target == 1 or most < target or least > target:
            return least <= target or target == 1
        policy, wanted = self.candidates.policy(number, lots), self.store.emergency_target
        side, proved = sign_of(lambda system: policy.fraction(system) - system.number(wanted), self.engine)
        if side is None or not proved:
            self._doubts["An emergency fraction could not be told from the target."] = None
        return side != 1

    def _cost(self, number: int, lots: int, ceiling: float) -> Cost | None:
        """None if it is above the ceiling, or misses the target."""
        screen = self._screen
        floor = self.candidates.floor(number, lots)
        if floor > ceiling or floor == inf or (screen and screen.rules_out(number, lots, ceiling)):
            return None
        low, high, *fraction = screen.bounds(number, lots) if screen else self._in_balls(number, lots)
        # A vast penalty on a tiny fraction.
        if screen and low <= ceiling and high > low * (1 + _WIDE) and not self.candidates.coarse:
            low, high, *fraction = self._in_balls(number, lots)
        return Cost(high, low, lots) if self._meets_target(number, lots, *fraction) else None

    def _look(self, number: int, ceiling: float) -> float:
        """The least cost of a lot size, if that is below the ceiling."""
        if ceiling > self._settled.get(number, -inf):
            if not self._costs or self._work > 2 * limits.limit("work"):
                limits.check("work", self._work, "The number of steps in the search for the best lot size")
            found = self._capacities(number, ceiling)
            best = min(found).high if found else inf
            if found and number not in self._costs:
                self._leaders = sorted([*self._leaders, best])[:2]
            if found:
                self._costs[number] = found
            self._settled[number] = inf if best <= ceiling and found else ceiling
        return min(self._costs[number]).high if number in self._costs else inf

    def _capacities(self, number: int, ceiling: float) -> list[Cost]:
        candidates, screen, found, gained = self.candidates, self._screen, [], 0
        enough = self._work + limits.limit("work") / 8  # one lot size must leave work for the others
        for lots in count(candidates.lots(number)):
            try:
                cost = self._cost(number, lots, ceiling)
            except NoMethodError as error:  # the suppliers have too many phases
                if not screen or ceiling == inf:
                    raise
                self._unsolved[lots] = error
                break
            if cost:
                found.append(cost)
                gained, ceiling = (lots, cost.high) if cost.high < ceiling else (gained, ceiling)
                last, same = found[-3:], _WIDE if candidates.coarse else _SAME
                if len(last) == 3 and max(c.low for c in last) < min(c.high for c in last) * (1 + same):
                    # A supplier who cannot keep up never fills the room, so more of it changes next to nothing.
                    del found[-2:]
                    ceiling = min(ceiling, min(c.low for c in last) * (1 - 2 * same))
                    self._plateau = min(self._plateau, ceiling)
            if not candidates.free:
                break
            floor = candidates.floor(number, lots + 1, onward=True)
            if floor > ceiling or floor == inf or (screen and screen.rules_out_more(number, lots, ceiling)):
                break
            if self._grows(number, lots, ceiling):
                break
            unbounded = floor == candidates.floor(number, 2**40, onward=True)
            unending = not (screen and screen.bounds_more) and not self._is_monotone
            hopeless = unending and (unbounded or self._work > enough)
            if lots >= _MOST_LOTS or (hopeless and ceiling < inf and lots > gained + _PATIENCE):
                self._doubts["Larger capacities were not all ruled out, so the best is not proved."] = None
                break
        return found

    @cached_property
    def _is_monotone(self) -> bool:
        """With exponential lead times, more room never means fewer orders that are not open."""
        return self.store.lead_time.exponential_rate is not None

    def _grows(self, number: int, lots: int, ceiling: float) -> bool:
        """Whether the stock alone shows that more lots cost more than the ceiling."""
        if self._screen or not self._is_monotone or self.store.servers is sp.oo or lots == 1:
            return False
        policy, terms = self.candidates.policy(number, lots), self.candidates.terms(number)
        run = enclose(lambda system: [policy.regular_cost(system)], 128, self.engine, effort=0)
        least = terms.penalty * self.candidates.least_fraction(number, inf)
        return run.finite and (float(as_mpf(run.intervals[0][0])) + least) * (1 - ROUNDING) > ceiling

    def _descend(self) -> None:
        candidates = self.candidates
        start = candidates.number(candidates.guess)
        # A store with very many suppliers at work may not be solved.
        if candidates.free and self.store.servers > _FIRST_LOTS and not varies(self.store.lead_time):
            start = max(start, candidates.number(candidates.terms(start).lead_demand / _FIRST_LOTS))
        if candidates.free and self._look(start, inf) == inf:
            raise candidates.refuse()
        last = candidates.last(self._leaders[0])
        spread = {max(1, int(last / _SPACING**k)) for k in range(4 * last.bit_length())}
        if not candidates.free:  # the largest lot of each K leaves no room unused
            spread = {last // (last // n) for n in spread}
        for number in sorted(
            spread, key=lambda n: candidates.floor(n, candidates.lots(n), 0, candidates.free)
        ):
            self._look(number, self._leaders[0])
        best = self._ranked()[0] if self._costs else last
        stride = max(1, best // 8)
        while stride:
            near = [n for n in (best, best + stride, best - stride) if 1 <= n <= last]
            better = min(near, key=lambda n: self._look(n, self._leaders[stride == 1]))
            best, stride = better, stride // 2 if better == best else stride

    def _ranked(self) -> list[int]:
        return sorted(self._costs, key=lambda n: min(self._costs[n]))

    @cached_property
    def optimum(self) -> Optimum:
        candidates = self.candidates
        self._descend()
        last = candidates.last(self._leaders[0])
        for number in track(range(1, last + 1) if self._screen else range(last, 0, -1), "Search", last):
            if self._work > limits.limit("work") / (20 if candidates.coarse else 2) and self._costs:
                self._doubts["Only the lot sizes near the best were compared, so it is not proved."] = None
                break
            self._look(number, self._leaders[1])
        if not self._costs:
            raise candidates.refuse()
        found = self._compared([p for n in sorted(self._costs) for p in self._within(n, self._leaders[0])])
        winners = {policy.lot_size: policy for policy in reversed(found.winners)}  # the least room wins a tie
        doubts = [found.doubt] * (not found.proved) + list(self._doubts)
        if self._unsolved:
            fewest = min(self._unsolved)
            if fewest < max(policy.lots for policy in found.winners) + 2:
                raise self._unsolved[fewest]
            doubts.append(
                f"Some policies of {fewest} lots or more were too large to solve, so the best is not proved."
            )
        if self._plateau <= self._leaders[0]:
            doubts.append(
                "The suppliers would almost never fill more room, so larger capacities cost next to the same. "
                "The least is given, and is not proved best."
            )
        if candidates.coarse:
            doubts = [
                f"Only lot sizes on a coarser step, the multiples of {brief(candidates.step)}, were searched, "
                "so the best is not proved."
            ]
        proved = not doubts and self.engine != "mpmath"
        doubt = next(iter(doubts), ESTIMATED)
        return Optimum(tuple(reversed(winners.values())), proved, "" if proved else doubt)

    def _compared(self, policies: list[PolicyView]) -> Optimum:
        """In a vast store, what doubles cannot tell apart is not worth balls."""
        vast = self._screen and self.candidates.coarse
        return compared(policies[:1] if vast else policies, self.engine)

    def _within(self, number: int, ceiling: float) -> list[PolicyView]:
        costs = self._costs[number]
        return [self.candidates.policy(number, cost.lots) for cost in costs if cost.low <= ceiling]

    def _best(self, number: int) -> PolicyView:
        candidates = self.candidates
        if not candidates.free:
            return candidates.policy(number, candidates.lots(number))
        if (ceiling := self._look(number, inf)) == inf:
            raise InputError(
                f"With lots of {brief(candidates.step * number)}, no capacity keeps the emergency fraction at "
                f"or below {brief(self.store.emergency_target)}: the suppliers cannot keep up."
            )
        return self._compared(self._within(number, ceiling)).winners[0]

    def best_for(self, lot_size: sp.Expr) -> PolicyView:
        number = lot_size / self.candidates.step
        if number.is_Integer:
            return self._best(int(number))
        return Scan(self.store, self.engine, lot_size).best_for(lot_size)

    def _rows(self, numbers: set[int]) -> list[PolicyView]:
        rows = {int(policy.lot_size / self.candidates.step): policy for policy in self.optimum.winners}
        for number in track(sorted(numbers - rows.keys()), "Lot sizes", len(numbers)):
            with suppress(InputError):  # no capacity meets the target
                rows[number] = self._best(number)
        return [rows[number] for number in sorted(rows)]

    def everything(self) -> list[PolicyView]:
        """With no capacity, up to the lot size beyond which none can win."""
        assert self.optimum.winners
        last = self.candidates.last(self._leaders[0])
        limits.check("rows", last, "The number of lot sizes in the table")
        return self._rows(set(range(1, last + 1)))

    def rivals(self) -> list[PolicyView]:
        winners = [int(policy.lot_size / self.candidates.step) for policy in self.optimum.winners]
        near = {n + side for n in winners for side in (-1, 1)} | set(self._ranked()[: len(winners) + 1])
        last = inf if self.candidates.free else self.candidates.last(inf)
        return self._rows({n for n in near if 1 <= n <= last})
