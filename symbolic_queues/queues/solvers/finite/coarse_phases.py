"""E_v/G/1/N with too many phases for their chain: the same chain on w points to a gap, in doubles.

The law of the phases that pass in a service is shared out on those points, so that its mean is kept. The
results are extrapolated in 1/w to 1/v. See `erlang_arrivals` for the chain.
"""

from math import fsum, inf
from typing import Any

from flint import arb

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws import discretise
from symbolic_queues.numerics.extrapolation import Estimate, doubling, refine
from symbolic_queues.queues.solvers.base import ONE_SERVER, SIZED, Need, SteadyState
from symbolic_queues.queues.solvers.whole_chain.solver import has_many_phases
from symbolic_queues.systems import Balls, E

_REASON = "the gaps have too many phases, so their chain was solved on coarser points and extrapolated"
# By effort: the most points to a gap, the operations in doubles on them, and the Poisson tails for their law.
_FINEST, _WORK, _TAILS = (64, 256, 1024), (2e8, 2e10, 1e11), (1e5, 6e5, 2.5e6)
# A service that lasts so many gaps more than the capacity is taken to end at any phase alike.
_BEYOND = 12
# The tails of the laws are cut where they fall below this.
_FLOOR = 1e-20


class CoarsePhases(SteadyState[E]):
    takes = (Need("Erlang gaps of hundreds of phases", has_many_phases), ONE_SERVER, SIZED)
    offered = False
    gives = (
        "Estimates: 5 digits or more for a smooth service law, and fewer for a narrow one or one with atoms"
    )
    costs = "The chain of phases on coarser points, extrapolated; quadratic"

    @cached_property
    def _estimates(self) -> list[Estimate]:
        if self.system.exact or self.queue.service.hides_atoms:
            raise NotImplementedError
        return self.queue.remember(("coarse phases", self.system.effort), self._refined)

    def _refined(self) -> list[Estimate]:
        queue, effort, sharing = self.queue, self.system.effort, discretise.Sharing()
        assert queue.arrivals.erlang is not None
        (v, rate), size = queue.arrivals.erlang, queue.size
        limits.check("work", 2000 * size**2, "The number of steps for a chain on coarser phases")
        with Balls(128).active() as system:
            service, unit = queue.service, system.number(rate / v)
            load, longest = float(service.moment(system, 1) * unit), size + _BEYOND
            if service.support[1].is_finite:
                longest = min(longest, 1 + int(float(system.number(service.support[1]) * unit)))
            atoms = [
                (float(system.number(x) * unit), float(system.number(p))) for x, p in service.atoms or ()
            ]
            by_chain = (_WORK[effort] / size / (longest + 4)) ** (1 / 3)
            by_law = inf if 0 < len(atoms) < 100 else (_TAILS[effort] / 20 * (v / longest**3) ** 0.5) ** 0.5
            points = {
                1 / (1 / w - 1 / v): w for w in doubling(8, min(_FINEST[effort], v / 2, by_chain, by_law))
            }
            rows, peaks, unsure = list[list[arb]](), list[float](), list[float]()

            def solve(lattice: Any) -> list[arb]:
                top = (size + _BEYOND) * (w := points[lattice])
                spread = [] if atoms else discretise.masses(system, service, v / rate / w, top, sharing)
                parts = [(x * w, p) for x, p in atoms] or [(i, float(p)) for i, p in enumerate(spread)]
                passed, beyond = _passed(parts, top, load * w, v / w, w)
                rows.append(_summary(system, passed, w, size))
                peaks.append(passed.max())
                unsure.append(beyond * (1 - beyond) / 50)
                return rows[-1]

            found = refine(
                system, solve, list[Any](points), (1, 2, 3, 4), lambda: peaks[-1] < 0.6 * peaks[-2]
            )
            # Narrow bumps fall differently on each lattice, and these may then agree by luck. And even at w = v
            # sharing would leave a term in 1/w², whose size the last three lattices show.
            narrow, left = int(peaks[-1] > 0.6 * peaks[-2]), ([*points.values()][len(rows) - 1] / v) ** 2
            return [
                x.widened(
                    3 * x.error + narrow * (abs(a - b) + abs(b - c)) + left * abs(a - 3 * b + 2 * c)
                ).widened(_FLOOR + x.value * (abs(unsure[-1]) + 30 / v**2))
                for x, a, b, c in zip(found, *rows[-3:], strict=True)
            ]

    def _values(self, start: int, count: int) -> list[E]:
        return [x.within(self.system, _REASON) for x in self._estimates[start : start + count]]

    def loss(self) -> E:
        return self._values(0, 1)[0]

    def mean_wait(self) -> E:
        return self._values(1, 1)[0] / self.arrival_rate if self.queue.size > 1 else self.system.ratio(0)

    def arrival_law(self) -> list[E]:
        return [*self._values(2, self.queue.size), self.loss()]

    def time_law(self) -> list[E]:
        return self._values(2 + self.queue.size, self.queue.size + 1)


def _passed(parts: list[tuple[float, float]], top: int, mean: float, each: float, w: int) -> Any:
    """The chances that 0, 1, ... points of `each` phases pass in a service, and the chance of one beyond `top`.

    `parts` holds times of service, counted in points, with their chances. Each brings a Poisson number of phases.
    """
    import numpy as np
    from scipy.special import gammainc, gammaincc

    times, chances = np.array([part for part in parts if part[0] < top and part[1]]).reshape(-1, 2).T
    beyond, places, means = fsum(p for x, p in parts if x >= top), times.astype(int), times * each + 1e-300
    reach = 2 + int((10 * means.max(initial=0) ** 0.5 + 40) / each)
    limits.check("work", 40 * reach * len(times), "The number of steps for a chain on coarser phases")
    passed = np.zeros(top + reach + 2)

    def past(offset: int) -> Any:
        """The mean distance by which the number passes a point, on the side away from its own mean."""
        x = np.maximum(places + offset, 0) * each
        k, tail = np.floor(x), gammainc if offset > 0 else gammaincc
        return np.abs(means * tail(np.maximum(k, 1e-300), means) - x * tail(k + 1, means)) / each

    before, here = 0, past(-reach)
    for offset in range(-reach, reach + 1):
        after, own = past(offset + 1), np.maximum(0, 1 - np.abs(places + offset - times))
        shares = np.maximum(before - 2 * here + after + own, 0)
        passed += np.bincount(np.maximum(places + offset, 0), chances * shares, len(passed))
        before, here = here, after
    if beyond > _FLOOR:
        centre = (mean - times @ chances) / beyond if beyond > 1e-12 else top
        start, part = divmod(max(top, centre) - (w - 1) / 2, 1)
        limits.check("work", 100 * start, "The number of steps for a chain on coarser phases")
        passed = np.pad(passed, (0, max(0, int(start) + w + 1 - len(passed))))
        passed[int(start) : int(start) + w + 1] += np.convolve([1 - part, part], np.full(w, beyond / w))
    return passed, beyond


def _summary(system: Balls, passed: Any, w: int, size: int) -> list[arb]:
    """The loss, the mean wait in gaps, the law that arrivals see, and the share of time with each number."""
    import numpy as np

    from symbolic_queues.numerics.doubles import stationary_by_levels

    top, gaps = size - 2, len(passed) // w + 1
    chances = np.pad(passed, (0, (gaps + size + 1) * w - len(passed)))
    classes = np.cumsum(chances.reshape(-1, w)[::-1], axis=0)[::-1].ravel()
    steps = np.arange(w) - np.arange(w)[:, None]

    def block(source: int, target: int) -> Any:
        # An index below 0 reads the zeros at the end.
        moves = (classes if target == top else chances)[steps + (target - source + 1) * w]
        if source == target == 0:
            moves[:, 0] += np.cumsum(chances[:w])[::-1]
        return moves

    starts = [float(x) for x in stationary_by_levels(system, block, size - 1, gaps)] if size > 1 else [1.0]
    longer = np.r_[np.cumsum(chances[::-1])[-2::-1], 0]
    ends, times = (np.convolve(starts, x)[: len(x)].reshape(-1, w) for x in (chances, longer))
    idle = ends[0] if size > 1 else ends.sum(axis=0)
    found, spent = times[:, -1], times.sum(axis=1) / w
    lost, spent = found[size - 1 :].sum(), [*spent[: size - 1], spent[size - 1 :].sum()]
    laws = [idle.sum(), *found[: size - 1], idle @ np.arange(w, 0, -1) / w, *spent]
    return [arb(x) for x in (lost / (1 + lost), np.arange(size) @ spent, *(x / (1 + lost) for x in laws))]
