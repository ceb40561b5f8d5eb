"""The engine "simulation": a computation in which solvers observe a random run, and the loop that lengthens it."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import sympy as sp
from flint import arb
from mpmath import libmp

from symbolic_queues.errors import InputError
from symbolic_queues.measures.decimals import as_mpf, decimal, settled_digits
from symbolic_queues.measures.number import Number
from symbolic_queues.systems import Balls, Bounds, Computation
from symbolic_queues.systems.balls import as_binary, hull

CONFIDENCE = 0.999
GOAL = 0.01
"""How far the ends of an interval may lie from the value, relative to it."""
_AIM = 0.0087  # so that the goal is met also once the ends are rounded outward
FEWEST_EVENTS, RARE_EVENTS, MOST_EVENTS = 2**16, 2**22, 2**24

_ENGINE = re.compile(r"simulation(?:\(\s*(?:seed\s*=\s*)?(.*?)\s*\))?")
Part: TypeAlias = Literal["interval", "proved", "value", "low", "high"]


@dataclass(frozen=True)
class Estimate:
    """A value in a confidence interval."""

    value: float
    low: float
    high: float

    def inverse(self) -> "Estimate":
        return Estimate(*(1 / x if x else math.inf for x in (self.value, self.high, self.low)))

    def scaled(self, factor: float, shift: float = 0) -> "Estimate":
        low, high = sorted((self.low * factor + shift, self.high * factor + shift))
        return Estimate(self.value * factor + shift, low, high)

    @property
    def reach(self) -> float:
        """From the value to the farther end, relative to the value."""
        reach = max(self.high - self.value, self.value - self.low) if self.low < self.high else 0
        return reach / abs(self.value) if self.value and reach < math.inf else math.inf if reach else 0

    def as_number(self, note: str) -> Number:
        """The estimate, to two digits more than the interval leaves."""
        slack = 1e-12  # the rounding of doubles
        ends = (
            self.value,
            self.low - slack * abs(self.low) if self.low < math.inf else self.low,
            self.high + slack * abs(self.high) * (self.high != 1),  # a chance stays a chance
        )
        value, low, high = (libmp.from_float(float(x)) for x in ends)
        digits = 2 + (settled_digits(low, high, 8) if math.isfinite(self.high - self.low) else 0)
        digits = max(digits, 4) if self.reach <= GOAL else digits
        text = decimal(value, digits, "round")
        return Number(as_mpf(value), as_mpf(low), as_mpf(high), "simulated", digits, text, note)


@dataclass(frozen=True)
class Source:
    """The run that a value was observed in."""

    events: int
    effort: str
    """As a note states it: "4,194,304 arrivals"."""
    drifts: bool = False
    heavy: bool = False


@dataclass(frozen=True)
class Simulating(Balls):
    """Balls, in which a solver runs about so many `events` and gives one `part` of what it observes."""

    seed: int = 0
    events: int = FEWEST_EVENTS
    finishing: bool = False
    """Whether so many events should reach the goal, which is worth a longer wait."""
    part: Part = "interval"
    sources: set[Source] = field(default_factory=set, compare=False)

    def observed(self, found: Estimate, source: Source, proved: Bounds[arb] | None = None) -> arb:
        """An observation, kept within any bounds that are proved."""
        self.sources.add(source)
        # They take time, and seldom cut a narrow interval.
        wanted = self.part == "proved" or found.reach > 10 * GOAL
        low, high = proved() if proved and wanted else (arb("-inf"), arb("inf"))
        if self.part == "proved":
            return hull(low, high)
        ends = (found.low, found.high) if self.part == "interval" else (getattr(found, self.part),)
        first, *rest = (low if x < low else high if x > high else arb(x) for x in ends)
        return hull(first, *rest) if rest else first


def seed_of(engine: str) -> int | None:
    """The seed in "simulation(seed=7)", which is 0 in "simulation". Other engines have none."""
    if not (form := _ENGINE.fullmatch(str(engine).strip())):
        return None
    if not re.fullmatch(r"[0-9]{0,40}", form[1] or ""):
        raise InputError(f"The seed must be a whole number that is not negative, not {form[1][:50]!r}.")
    return int(form[1] or 0)


def _run(compute: Computation, system: Simulating) -> list[arb]:
    with system.active():
        return [arb("inf") if x is sp.oo else x for x in compute(system)]


def estimates(compute: Computation, system: Simulating) -> list[Estimate]:
    """Each value with its interval. Ball arithmetic carries the intervals through, so they add up."""
    values, balls = (_run(compute, replace(system, part=part)) for part in ("value", "interval"))
    ends = [(float(x.lower()), float(x.upper())) for x in balls]
    if not all(x.is_finite() for x in balls):  # a ball cannot hold the inverse of an interval from 0
        corners = zip(*(_run(compute, replace(system, part=part)) for part in ("low", "high")), strict=True)
        for i, corner in enumerate(corners):
            if not balls[i].is_finite():
                seen = [math.inf if x.is_nan() else float(x) for x in (*corner, values[i])]
                ends[i] = min(seen), max(seen)
    points = [math.inf if x.is_nan() else float(x) for x in values]
    return [
        Estimate(x, min(x, 0 if -1e-7 * min(high, 1e300) < low < 0 else low), max(x, high))
        for x, (low, high) in zip(points, ends, strict=True)
    ]


def numbers(compute: Computation, seed: int, longest: int = MOST_EVENTS) -> list[Number] | None:
    """Run until every interval is within the goal, or the goal is out of reach. None if nothing is observed."""
    events, finishing = FEWEST_EVENTS, False
    while True:
        system = Simulating(bits=64, seed=seed, events=events, finishing=finishing)
        found = estimates(compute, system)
        if not system.sources:
            return None
        drifts = any(source.drifts for source in system.sources)
        growth = max(4 * drifts, min(max(x.reach for x in found) / _AIM, 1e9) ** 2)
        needed = growth * max(source.events for source in system.sources)
        most = min(longest, MOST_EVENTS if needed <= MOST_EVENTS else RARE_EVENTS)
        if growth <= 1 or events >= most:
            break
        events = min(most, 16 * events, max(2 * events, 2 ** math.ceil(math.log2(1.1 * needed))))
        finishing = events >= needed
    proved = _run(compute, replace(system, part="proved"))
    return [_number(x, ball, _note(x, system)) for x, ball in zip(found, proved, strict=True)]


def _number(found: Estimate, proved: arb, note: str) -> Number:
    """The estimate, kept within any proved bounds."""
    if not proved.is_finite() or (proved.contains(0) and proved.contains(1) and found.high <= 1):
        return found.as_number(note)
    with Balls(64).active():
        ends = proved.lower(), proved.upper()
    low, high = (as_mpf(as_binary(x)) for x in ends)
    kept = Estimate(*(min(max(x, float(low)), float(high)) for x in (found.value, found.low, found.high)))
    return replace(kept.as_number(note), proved_bounds=(low, high))


def _note(found: Estimate, system: Simulating) -> str:
    sources = system.sources
    notes = [
        f"simulated with seed {system.seed}, so not proved: the bounds are a {CONFIDENCE:.1%} confidence interval"
    ]
    run = max(sources, key=lambda source: source.events)
    if found.reach > GOAL:
        notes.append(f"the run stopped at {run.effort}, too few for an interval within {GOAL:.0%}")
    if any(source.drifts for source in sources):
        notes.append(f"{run.effort} did not reach the long run, so the interval is unreliable")
    if any(source.heavy for source in sources):
        notes.append("a law has infinite variance, so the interval is unreliable")
    return "; ".join(notes)
