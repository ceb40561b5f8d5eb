"""The zeros of a quantity that has no usable formula: changes of sign and dips on a grid, followed up."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise, zip_longest
from math import ceil, inf, log2, prod
from time import process_time
from typing import Any, NamedTuple

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, InputError, LimitError, NoMethodError
from symbolic_queues.measures.decimals import as_mpf, settled_digits
from symbolic_queues.measures.enclosure import EVERYTHING, enclose
from symbolic_queues.measures.measure import Measure
from symbolic_queues.numerics.roots import bracketed_root
from symbolic_queues.progress import track
from symbolic_queues.systems import Balls, E, Quantity, System, decisions
from symbolic_queues.systems.balls import UnprovedError
from symbolic_queues.systems.exact import no_formula, try_exactly
from symbolic_queues.systems.floating import as_rational

Range = tuple[sp.Expr, sp.Expr]

# The search runs from 1 up, and then down, through the inverses of the same points.
_OUTWARD = [
    *(sp.Rational(k, 4) * 2**e for e in range(12) for k in (4, 5, 6, 7)),
    *(sp.Integer(2**e) for e in (*range(12, 40), *range(40, 101, 4))),
]
# It turns back once it has taken this much longer than its first point promised.
_SECONDS = 10
_HALVINGS = 60
_GOLDEN_STEPS = 150
_NOT_ALGEBRAIC = "it is the root of an equation that is not algebraic"


def rational_near(x: sp.Expr) -> sp.Rational:
    return x if x.is_Rational else as_rational(Measure.of(x).evaluate(60).value._mpf_)


class Found(NamedTuple):
    roots: list[Measure]
    searched: Range
    remark: str = ""


@dataclass(frozen=True)
class _Sample:
    """The sign of the quantity at `x`, if known, and bounds on its size."""

    x: sp.Expr
    side: int | None
    least: Any = 0
    most: Any = 0


@dataclass
class Search:
    """One search. Its first four fields are the arguments of `solving.solve`."""

    at: Callable[[sp.Expr], Quantity]
    name: str
    continuous: Callable[[sp.Expr, sp.Expr], bool]
    seconds: float
    refusal: InputError | None = None
    sides: set[int] = field(default_factory=set)
    deadline: float = inf

    def sample(self, x: sp.Expr) -> _Sample | None:
        """None where there is no model, or no method for it."""
        try:
            quantity = self.at(x)
            for bits in (128, 512, 2048):
                run = enclose(lambda system: [quantity(system)], bits, effort=0)
                ends = run.intervals[0] if run.intervals else EVERYTHING
                if run.doubts or (ends != EVERYTHING and settled_digits(*ends, 6) == 6):
                    break
            else:
                if try_exactly(lambda system: [quantity(system)], 2000) == [0]:
                    return _Sample(x, 0)
        except FreeSymbolError:
            raise
        except InputError as error:
            self.refusal = error
            return None
        low, high = map(as_mpf, ends)
        if low > 0 or high < 0:
            return _Sample(x, 1, low, high) if low > 0 else _Sample(x, -1, -high, -low)
        return _Sample(x, 0 if low == high else None)

    def outward(self, points: list[sp.Expr]) -> Iterator[tuple[sp.Expr, _Sample | None]]:
        """Until it gets too hard: further out it will be no easier."""
        unknown, start, patience = 0, process_time(), None
        for x in track(points, "Signs", len(points)) if points[-1] >= max(points[0], 0) else points:
            found = self.sample(x)
            hard = found.side is None if found else isinstance(self.refusal, LimitError | NoMethodError)
            unknown = unknown + 1 if hard else 0
            patience = patience or 2 * (_SECONDS + len(points) * (process_time() - start))  # for both ways
            yield x, found
            self.sides |= {found.side} if found and found.side is not None else set()
            if len(self.sides) > 1:
                self.deadline = min(self.deadline, process_time() + self.seconds)
            if unknown == 4 or process_time() > min(start + patience, self.deadline):
                return

    def open_grid(self, low: sp.Expr, high: sp.Expr, signed: bool) -> list[tuple[sp.Expr, _Sample | None]]:
        """Samples in rising order, taken from the middle toward an end at 0 or ∞, a step each way in turn."""
        scale = sp.S.One if high is sp.oo else high
        down = [low + scale / x for x in _OUTWARD[1:]]
        up = [low + scale * x for x in (_OUTWARD if high is sp.oo else _OUTWARD[:1])]
        ways = [down, up, *([-x for x in way] for way in (down, up) if signed)]
        walks = zip(*zip_longest(*map(self.outward, ways)), strict=True)
        below, above, *mirrored = ([*filter(None, walk)] for walk in walks)
        negative = [*reversed(mirrored[1]), *mirrored[0]] if signed else []
        start = [(low, self.sample(low))] if low or signed else []
        return [*negative, *start, *reversed(below), *above]

    def known(self, samples: Iterable[_Sample | None]) -> list[_Sample]:
        """Those that have a sign. There must be some."""
        if found := [sample for sample in samples if sample and sample.side is not None]:
            return found
        raise self.refusal or NoMethodError(f"The two sides could not be told apart for any {self.name}.")

    def run(self, between: Range | None, signed: bool) -> Found:
        low, high = between or (sp.S.Zero, sp.oo)
        if self.is_whole(low, high):
            return self.whole_roots(low, high)
        if low == 0 or high is sp.oo:
            grid, between = self.open_grid(low, high, signed), None
        else:
            grid = [(x, self.sample(x)) for x in _grid(low, high)]
        samples = [grid[0][1]]
        for (a, left), (b, right) in pairwise(grid):
            if (left is None) != (right is None):
                samples += self.edge(a, b) if left else self.edge(b, a)[::-1]
            samples.append(right)
        known = self.known(samples)
        roots = [
            root for real, run in groupby(samples, bool) if real for root in self.roots([*filter(None, run)])
        ]
        for end, inner, index in ((0, 1, 0), (-1, -2, len(samples))) if between and len(samples) > 1 else ():
            edge, beside = samples[end], samples[inner]
            if edge and beside and edge.side is None and beside.side:
                roots.insert(index, _estimate(edge.x, beside.x, "the sign at this end is undecided"))
        whole = between and all(sample and sample.side is not None for sample in samples[1:-1])
        return Found(roots, between if between and whole else (known[0].x, known[-1].x))

    def is_whole(self, low: sp.Expr, high: sp.Expr) -> bool:
        """Whether the symbol counts something, as a capacity does: a whole number makes a model, and none beside it."""

        def serves(x: sp.Expr) -> bool:
            try:
                return bool(self.at(x))
            except InputError:
                return False

        first = max(1, decisions.ceiling(low))
        wholes = (first * 2**e + sp.S.Zero for e in range(12))
        return any(
            serves(n) and not any(serves(n + sp.Rational(k, 1024)) for k in (-1, 1))
            for n in wholes
            if n <= high
        )

    def whole_roots(self, low: sp.Expr, high: sp.Expr) -> Found:
        """The target is seldom met exactly, so the remark says where it is passed."""
        first = max(sp.S.One, decisions.ceiling(low))
        last = high if high is sp.oo else decisions.floor(high)
        points = {min(last, first - 1 + x) for x in _OUTWARD if x.is_Integer}
        known = self.known(found for _, found in self.outward(sorted(points)))
        roots, remark = [sample.x for sample in known if sample.side == 0], ""
        for a, b in pairwise(known):
            while a.side and b.side == -a.side:
                middle = self.sample((a.x + b.x) // 2) if b.x - a.x > 1 else None
                if middle is None or middle.side is None:
                    remark += f"; the target is passed between {self.name} = {a.x} and {b.x}"
                    break
                roots += [middle.x] * (middle.side == 0)
                a, b = (middle, b) if middle.side == a.side else (a, middle)
        return Found([*map(Measure.of, sorted(roots))], (known[0].x, known[-1].x), remark)

    def edge(self, inside: sp.Expr, outside: sp.Expr) -> list[_Sample]:
        """Samples that close in on the last value that makes a model."""
        found = []
        for _ in range(0 if isinstance(self.refusal, LimitError | NoMethodError) else 24):
            middle = (inside + outside) / 2
            sample = self.sample(middle)
            inside, outside = (middle, outside) if sample else (inside, middle)
            found += [sample] if sample else []
        return found

    def roots(self, samples: list[_Sample]) -> Iterator[Measure]:
        known = [sample for sample in samples if sample.side is not None]
        for before, here, after in zip([None, *known], known, [*known[1:], None], strict=False):
            if here.side == 0:
                if after and after.side == 0:
                    raise InputError(f"The two sides are equal for a whole range of values of {self.name}.")
                yield Measure.of(here.x)
            elif after and after.side == -(here.side or 0):
                yield from self.crossing(here, after)
            elif before and after and before.side == after.side and before.least > here.most <= after.most:
                yield from self.dip(before, here, after) if before.side == here.side else ()

    def crossing(self, low: _Sample, high: _Sample) -> Iterator[Measure]:
        """The root between opposite signs, unless a pole or a jump is their cause."""
        size = max((end.least for end in (low, high) if end.least < inf), default=0)
        for _ in range(_HALVINGS):
            if max(low.most, high.most) < inf and self.continuous(low.x, high.x):
                yield self.bracketed(low.x, high.x)
                return
            middle = self.sample((low.x + high.x) / 2)
            if middle is None:
                return
            if not middle.side:
                yield (
                    Measure.of(middle.x) if middle.side == 0 else _estimate(low.x, high.x, "it may be a jump")
                )
                return
            low, high = (middle, high) if middle.side == low.side else (low, middle)
        if max(low.most, high.most) * 2 ** (_HALVINGS // 3) < size:
            yield _estimate(low.x, high.x, "continuity is not proved there")

    def dip(self, low: _Sample, middle: _Sample, high: _Sample) -> Iterator[Measure]:
        """A golden-section search for a double root, or a close pair, where the quantity turns back toward 0."""
        size = middle.least
        for _ in range(_GOLDEN_STEPS):
            a, b, c = (rational_near(sample.x) for sample in (low, middle, high))
            rise, balanced = max(low.most, high.most) - middle.least, 8 * min(b - a, c - b) > c - a
            if balanced and 32 * rise * max(b - a, c - b) < middle.least * (c - a):  # too flat to reach 0
                return
            right = c - b > b - a
            probe = self.sample(b + ((c if right else a) - b) * sp.Rational(3, 8))
            if probe is None:
                return
            if probe.side is None:
                break
            if probe.side != middle.side:
                yield from self.roots([middle, probe, high] if right else [low, probe, middle])
                return
            if probe.most < middle.most:
                low, middle, high = (middle, probe, high) if right else (low, probe, middle)
            else:
                low, high = (low, probe) if right else (probe, high)
        else:
            if middle.most * 2**_HALVINGS > size:  # it was a step, and came no nearer to 0
                return
        yield _estimate(low.x, high.x, "the two sides touch here, as far as can be told, and do not cross")

    def bracketed(self, low: sp.Expr, high: sp.Expr) -> Measure:
        def compute(system: System[E]) -> E:
            if system.exact:
                raise no_formula(_NOT_ALGEBRAIC)
            ends = [system.midpoint(system.number(end)) for end in (low, high)]

            def function(x: E) -> E:
                if (value := self.at(system.expression(x))(system)) is sp.oo:
                    raise NoMethodError(f"It is infinite near this root. Narrow the range of {self.name}.")
                return value

            if (
                isinstance(system, Balls)
                and system.proved_only
                and system.sign(prod(map(function, ends))) != -1
            ):
                raise UnprovedError  # the signs at the ends were only estimated
            return bracketed_root(system, function, *ends)

        return Measure(compute, "root")


def _grid(low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
    """Evenly spaced in the logarithm, and with a point just inside each end, so that a dip shows there too."""
    a, b = rational_near(low), rational_near(high)
    if a == b:
        return [low]
    octaves = log2((b / a).p) - log2((b / a).q) if a > 0 else 0
    count = min(256, ceil(4 * octaves))
    powers = (octaves * k / count for k in range(1, count))
    inner = (
        [a * 2 ** int(e) * sp.Rational(round(2 ** (e % 1 + 20)), 2**20) for e in powers]
        if count > 32
        else [a + (b - a) * k / 32 for k in range(1, 32)]
    )
    return [low, a + (inner[0] - a) / 2**40, *inner, b - (b - inner[-1]) / 2**40, high]


def _estimate(low: sp.Expr, high: sp.Expr, reason: str) -> Measure:
    def compute(system: System[E]) -> E:
        if system.exact:
            raise no_formula(_NOT_ALGEBRAIC)
        a, b = system.number(low), system.number(high)
        return system.estimate((a + b) / 2, system.absolute(b - a) / 2, reason)

    return Measure(compute, "root")
