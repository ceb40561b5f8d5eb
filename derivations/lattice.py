"""What the letters of chapter 4 mean, for whole gaps: worked out from dense chains, and from none of the theorems."""

from collections import defaultdict
from functools import cache

import sympy as sp

from derivations.independent import explore, run_until, stationary

_MOST_EMPTY = 3
NOTATION = {
    "prime": "{#1}'",
    "below": "F_-(#1)",
    "law": "P_{#1}(#2, #3)",
    "EM": r"\mathrm{E}\,M(#1)",
    "EN": r"\mathrm{E}\,N(#1)",
    "up": "m^+(#1)",
    "down": "m^-(#1)",
    "J": r"\Pr\nolimits_{#1}(J = #2)",
    "given": r"\mathrm{E}\bigl(N(#1) \mid J = #2\bigr)",
    "H": "H_{#1}(#2, #3)",
    "second": r"\mathrm{E}_{#1}M_2",
    "time": r"\tau(#1)",
    "FY": "F_Y(#1)",
}


class Lattice:
    """`gaps` holds pairs of a whole gap and its chance."""

    def __init__(self, gaps, service, size):
        self.gaps, self.service, self.most = gaps, int(service), int((size - 2) * service)
        self.after, self.exit, self.empties, self.balk, self.time, self.steady = map(
            cache, (self._after, self._exit, self._empties, self._balk, self._time, self._steady)
        )

    def moves(self, work):
        return [(max(0, work + self.service * (work <= self.most) - u), p) for u, p in self.gaps]

    def _after(self, n, start):
        law = defaultdict(int)
        for work, chance in (self.after(n - 1, start) if n > 1 else {start: 1}).items():
            for target, p in self.moves(work):
                law[target] += chance * p
        return law

    def _counting(self, start, counts, stops):
        """The chain of the work and of the number of arrivals so far who found some kind of work."""

        def moves(state):
            return [((work, state[1] + counts(work)), p) for work, p in self.moves(state[0])]

        return run_until((start, 0), moves, lambda state: stops(*state))

    def _exit(self, start):
        return run_until(start, self.moves, lambda work: not 0 < work <= self.most)

    def _empties(self, start):
        return self._counting(start, lambda w: w == 0, lambda w, j: w > self.most or j > _MOST_EMPTY)

    def _balk(self, n, start):
        return self._counting(start, lambda w: w > self.most, lambda w, j: j == n)

    def _time(self, start):
        """Each unit of time is a step. A state is the next arrival's work, and the time until it comes."""

        def moves(state):
            work, left = state
            if left:
                return [((work, left - 1), 1)]
            return [
                ((target, u - 1), p) for (target, p), (u, _) in zip(self.moves(work), self.gaps, strict=True)
            ]

        return _steps(run_until((start, 0), moves, lambda state: state[0] > self.most and not state[1]))

    def _steady(self):
        """The long-run chance of each amount of work that makes an arrival balk."""
        states, matrix = explore(0, self.moves)
        return {work: p for work, p in zip(states, stationary(matrix), strict=True) if work > self.most}


def _chance(ends, event=lambda end: True):
    return sum(chance for end, (chance, _) in ends.items() if event(end))


def _steps(ends, event=lambda end: True):
    return sum(steps for end, (_, steps) in ends.items() if event(end)) / _chance(ends, event)


_MEANINGS = {
    "F": lambda on, t: sum(p for u, p in on.gaps if u <= t),
    "below": lambda on, t: sum(p for u, p in on.gaps if u < t),
    "Eu": lambda on: sum(u * p for u, p in on.gaps),
    "law": lambda on, n, y, x: sum(p for work, p in on.after(n, y).items() if work <= x),
    "p": lambda on, y: _chance(on.exit(y), lambda work: work > 0),
    "q": lambda on, y: _chance(on.exit(y), lambda work: work == 0),
    "EM": lambda on, y: _steps(on.exit(y)),
    "up": lambda on, y: _steps(on.exit(y), lambda work: work > 0),
    "down": lambda on, y: _steps(on.exit(y), lambda work: work == 0),
    "J": lambda on, y, j: _chance(on.empties(y), lambda end: end[1] == j),
    "given": lambda on, y, j: _steps(on.empties(y), lambda end: end[1] == j),
    "EN": lambda on, y: _steps(on.balk(1, y)),
    "H": lambda on, n, y, x: _chance(on.balk(n, y), lambda end: end[0] <= x),
    "second": lambda on, y: _steps(on.balk(2, y)) - _steps(on.balk(1, y)),
    "time": lambda on, y: on.time(y),
    "FY": lambda on, x: sum(p for work, p in on.steady().items() if work <= x) / sum(on.steady().values()),
    "mu": lambda on, size: 1 / sum(on.steady().values()),
}
_lattice = cache(Lattice)


def meanings(gaps):
    """`gaps(at)` gives {gap: chance}. The service time and the size are the b and K of the scope."""

    def meaning(compute):
        def value(at, *arguments):
            return compute(_lattice(tuple(gaps(at).items()), at("b"), at("K")), *map(int, arguments))

        return value

    return {name: meaning(compute) for name, compute in _MEANINGS.items()}


def convolved(gaps, count):
    w = sp.Dummy()
    return {n: p for (n,), p in sp.Poly(sum(p * w**u for u, p in gaps.items()) ** count, w).terms()}
