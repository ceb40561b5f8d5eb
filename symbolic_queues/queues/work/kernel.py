"""P(W_n ≤ x) for the work at one constant server, where it has a formula: (4.2.7) for finite and Erlang gaps.

Both functions take the work that is present just after the first arrival, y′ + b.
"""

from collections import defaultdict
from fractions import Fraction
from math import comb, factorial

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws.base import step
from symbolic_queues.measures import Measure, Parameter, parameters
from symbolic_queues.numerics import series
from symbolic_queues.queues.view import QueueView
from symbolic_queues.queues.work.chain import WorkChain
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.queues.work.view import WorkView, side_of
from symbolic_queues.systems import E, System, decisions
from symbolic_queues.systems.polynomial import ListPolynomial


def _by_side(x: sp.Expr, above: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    if (side := side_of(x)) is None:
        return sp.Piecewise((otherwise, x <= 0), (above, True))
    return above if side == 1 else otherwise


def after_finite_gaps(system: System[E], queue: QueueView, present: sp.Expr, x: sp.Expr, steps: int) -> E:
    b = queue.service.constant
    atoms = [(sp.S(gap), system.number(p)) for gap, p in queue.arrivals.atoms or ()]
    law: dict[sp.Expr, E] = {present: system.ratio(1)}
    for left in range(steps, 0, -1):
        cost = 200 if all(work.is_Rational for work in law) else 5000
        limits.check("work", cost * left * len(law) * len(atoms), "The number of steps for this kernel")
        found: dict[sp.Expr, E] = defaultdict(lambda: system.ratio(0))
        for work, weight in law.items():
            for gap, chance in atoms:
                rest = work - gap
                rest = decisions.greatest(0, rest) if rest.free_symbols else rest * int(side_of(rest) == 1)
                found[rest] += weight * chance
        law = defaultdict(lambda: system.ratio(0))
        for work, weight in found.items():
            law[_by_side(work - (queue.size - 1) * b, work, work + b)] += weight
    return system.total(weight * step(system, x - work, strict=False) for work, weight in found.items())


def after_erlang_gaps(system: System[E], queue: QueueView, present: sp.Expr, x: sp.Expr, steps: int) -> E:
    """In units of the service time, W has an atom at 0, and a density e^(rate·w)·polynomial on each piece."""
    assert queue.arrivals.erlang is not None
    (phases, speed), b, size = queue.arrivals.erlang, queue.service.constant, queue.size
    start, bound = present / b, x / b
    if start.free_symbols or bound.free_symbols:
        raise NoMethodError(
            "After more than one step, the work and its bound must be numbers of service times."
        )
    if side_of(bound - size) != -1:
        return system.ratio(1)
    wholes = min(size, int(parameters.floor(start)) + steps)
    limits.check("work", 15 * wholes * max(steps * phases, 10) ** 3, "The number of steps for this kernel")
    cuts = [sp.S.Zero, *{end - parameters.floor(end) for end in (start, bound)} - {sp.S.Zero}]
    if len(cuts) == 3 and side_of(cuts[1] - cuts[2]) == 1:
        cuts[1:] = cuts[:0:-1]
    points = [whole + cut for whole in range(wholes) for cut in cuts] + [sp.Integer(wholes)]

    def place(end: sp.Expr) -> int:
        whole = parameters.floor(end)
        return int(whole) * len(cuts) + cuts.index(end - whole)

    ends, rate, one = [system.number(point) for point in points], system.number(speed * b), system.ratio(1)

    def mass(piece: list[E], i: int) -> E:
        primitive: list[E] = []
        for k in range(len(piece)):
            primitive, piece = (
                series.add(primitive, series.scaled(piece, (-1) ** k / rate ** (k + 1))),
                series.derivative(piece),
            )
        low, high = (
            ListPolynomial(system, primitive)(end) * system.exp(rate * end) for end in ends[i : i + 2]
        )
        return high - low

    atom, weight = place(start), one
    pieces: list[list[E]] = [[] for _ in ends[1:]]
    for _ in range(steps):
        # The density of z − u at w sums (z − w)^(phases − 1) e^(−rate·z) over all z above w.
        above = [system.ratio(0)] * phases
        found: list[list[E]] = []
        for i in reversed(range(len(pieces))):
            if i + 1 == atom:
                damped = weight * system.exp(-rate * ends[i + 1])
                above = [moment + damped * ends[i + 1] ** k for k, moment in enumerate(above)]
            density: list[E] = []
            for k in range(phases):
                primitive = [system.ratio(0)] * (k + 1) + [c / (n + k + 1) for n, c in enumerate(pieces[i])]
                moment = series.add(
                    [above[k] + ListPolynomial(system, primitive)(ends[i + 1])], series.scaled(primitive, -1)
                )
                above[k] = ListPolynomial(system, moment)(ends[i])
                factor = (
                    rate**phases * (comb(phases - 1, k) * (-1) ** (phases - 1 - k)) / factorial(phases - 1)
                )
                density = series.add(
                    density, [system.ratio(0)] * (phases - 1 - k) + series.scaled(moment, factor)
                )
            found.insert(0, density)
        masses = [mass(piece, i) for i, piece in enumerate(found)]
        atom, weight = len(cuts), 1 - system.total(masses)
        pieces = [piece if i >= (size - 1) * len(cuts) else [] for i, piece in enumerate(found)]
        for i, piece in enumerate(found[: -len(cuts)]):
            admitted = series.scaled(series.substituted(system, piece, -one, one), system.exp(-rate))
            pieces[i + len(cuts)] = series.add(pieces[i + len(cuts)], admitted)
    return weight + system.total(masses[: place(bound)])


def kernel(server: WorkView, work: Parameter = "y", at_most: Parameter = "x", steps: int = 1) -> Measure:
    """P_n(y, x) = P(W_n ≤ x | W_0 = y) for n = `steps` (4.2.5).

    P_1(y, x) = 1 − F((y′ + b − x)−) is (4.2.3), and later steps follow (4.2.7). They are exact for
    finite, exponential and Erlang gaps.
    """
    y, x = server.amount(work), parameters.nonnegative(at_most, "at_most")
    n = parameters.whole(steps, "steps", 1, 10_000)
    if n == 1:
        return server.by_cases(
            y, lambda system, y: 1 - server.shorter(system, y + server.service - x), "kernel"
        )
    if server.gaps.atoms is not None or server.gaps.erlang:
        after = after_erlang_gaps if server.gaps.erlang else after_finite_gaps
        return server.by_cases(
            y, lambda system, y: after(system, server.queue, y + server.service, x, n), "kernel"
        )

    def statistic(chain: WorkChain[E], present: Fraction, bound: Fraction) -> list[E]:
        law = chain.after(present)
        for _ in range(n - 1):
            law = chain.advance(law)
        return [chain.up_to(law, 0, bound)]

    def compute(system: System[E], y: sp.Expr) -> E:
        if parameters.sign(x - server.most - server.service) in (0, 1):
            return system.ratio(1)
        return Lattices(system, server.queue, (y + server.service, x)).solve(statistic, passes=n)(0)

    return server.by_cases(y, compute, "kernel")
