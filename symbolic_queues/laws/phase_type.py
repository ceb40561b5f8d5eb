"""The phase-type law."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mat

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Law, LawView
from symbolic_queues.laws.plain import Array, Function, Plain, Random, double, pick
from symbolic_queues.laws.poles import erlang_form, matrix_exponential, rational_distribution, slowest_decay
from symbolic_queues.measures import Parameter, Viewed, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, Exact, System
from symbolic_queues.systems.exact import tidy
from symbolic_queues.systems.polynomial import ListPolynomial

Rates: TypeAlias = tuple[tuple[sp.Expr, ...], ...]
_THETA = sp.Dummy("theta")
_MOST_PHASES = 100


class PhaseTypeView(LawView):
    initial: tuple[sp.Expr, ...]
    generator: Rates

    @cached_property
    def _rational(self) -> tuple[sp.Poly, sp.Poly]:
        """The numerator and denominator of φ, cancelled."""
        rates, size = self.generator, len(self.generator)
        exits = [-sp.Add(*row) for row in rates]
        if all(x.is_Rational for row in (*rates, self.initial) for x in row):
            # By the matrix determinant lemma, det(θI − T − ta) = det(θI − T)(1 − φ(θ)), with t = −T1.
            matrix, out, start = (
                fmpq_mat([[fmpq(x.p, x.q) for x in row] for row in rows])
                for rows in (rates, [exits], [self.initial])
            )
            bottom = matrix.charpoly()
            top = bottom - (matrix + out.transpose() * start).charpoly()
            common = top.gcd(bottom)
            upper, lower = (
                [sp.Rational(int(c.p), int(c.q)) for c in (p // common).coeffs()] for p in (top, bottom)
            )
            return sp.Poly(upper[::-1], _THETA), sp.Poly(lower[::-1], _THETA)
        # Take the phases out one by one. The last row is the start, and the last column the end.
        system, spent = Exact(), 0
        given = [*((*row, out) for row, out in zip(rates, exits, strict=True)), (*self.initial, sp.S.Zero)]
        rows = [{j: system.number(x) for j, x in enumerate(row) if x != 0} for row in given]
        for i in range(size):
            stay = system.leaf(_THETA) - rows[i].pop(i, 0)
            for row in (row for row in rows[i + 1 :] if i in row):
                share = row.pop(i) / stay
                for j, x in rows[i].items():
                    row[j] = row.get(j, 0) + share * x
                    terms = getattr(row[j], "size", 1)
                    limits.check("formula_terms", terms, "The number of terms in the transform", weight=40)
                    spent += 1000 * terms
                    limits.check("work", spent, "The number of steps for the transform so far")
        top, bottom = (sp.Poly(part, _THETA) for part in system.expression(rows[-1][size]).as_numer_denom())
        return top, bottom

    @property
    def degree(self) -> int:
        return int(self._rational[1].degree())

    def polynomials(self, system: System[E]) -> tuple[list[E], list[E]]:
        top, bottom = (series.from_polynomial(system, part) for part in self._rational)
        return top, bottom

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        if count == 1:  # the damping may be complex
            upper, lower = (ListPolynomial(system, part)(damping) for part in self.polynomials(system))
            return [upper / lower]
        return series.quotient(system, *self.fraction(system, damping, rate), count)

    @cached_property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        return erlang_form(*self._rational)

    @cached_property
    def decay(self) -> sp.Expr:
        return slowest_decay(self._rational[1])

    def distribution(self, system: System[E], t: E) -> E:
        if system.exact:
            return rational_distribution(system, *self.polynomials(system), t)
        rows = [[t * system.number(x) for x in (*row, -sp.Add(*row))] for row in self.generator]
        ended = (row[-1] for row in matrix_exponential(system, [*rows, [system.ratio(0)] * (len(rows) + 1)]))
        return system.dot(map(system.number, self.initial), ended)

    def plain_transform(self, space: Plain) -> Function:
        mp, x, size = space.mp, space.number, len(self.initial)
        start, exits = [x(p) for p in self.initial], mp.matrix([x(-sum(row)) for row in self.generator])
        rates = mp.matrix([[x(entry) for entry in row] for row in self.generator])
        return space.costing(
            100 + 4 * size**3, lambda s: mp.fdot(start, mp.lu_solve(s * mp.eye(size) - rates, exits))
        )

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        import numpy as np
        from scipy.linalg import expm

        rates, start = np.array(self.generator, dtype=float), np.array(self.initial, dtype=float)
        return [1 - (start @ expm(rates * time)).sum() for time in t]

    def sample(self, rng: Random, count: int) -> Array:
        import numpy as np

        rates = np.array([[double(x) for x in (*row, -sum(row))] for row in self.generator])
        leaving = -rates.diagonal()
        moves = np.cumsum(np.maximum(rates, 0) / leaving[:, None], axis=1)[:, :-1]
        times, running, phases, steps = np.zeros(count), np.arange(count), pick(self.initial, rng, count), 0
        while len(running):
            steps += len(running) + 100
            limits.check("work", 10 * steps, "The number of steps to sample this phase_type law")
            times[running] += rng.exponential(1 / leaving[phases])
            phases = (rng.random(len(running))[:, None] >= moves[phases]).sum(axis=1)
            running, phases = running[phases < len(leaving)], phases[phases < len(leaving)]
        return times


def square(matrix: Any, name: str) -> Rates:
    """A matrix of rates between phases."""
    given = matrix.tolist() if isinstance(matrix, sp.MatrixBase) else matrix
    rows = [parameters.listed(row, f"Each row of {name}") for row in parameters.listed(given, name)]
    if any(len(row) != len(rows) for row in rows) or len(rows) > _MOST_PHASES:
        raise InputError(f"{name} must be a square matrix of at most {_MOST_PHASES} rows.")
    return tuple(tuple(parameters.real(x, f"Each entry of {name}") for x in row) for row in rows)


class PhaseType(Law, name="phase_type"):
    """The time until a Markov chain leaves its phases, φ(θ) = a (θI − T)⁻¹ (−T1).

    `initial` is a, and `generator` is the square matrix T of rates between the phases.

    >>> PhaseType(initial=[1, 0], generator=[[-2, 1], [0, -3]]).mean.exact()
    2/3
    """

    initial: tuple[sp.Expr, ...]
    generator: Rates
    __view__ = Viewed(PhaseTypeView)

    def __init__(self, initial: Iterable[Parameter], generator: Iterable[Iterable[Parameter]]) -> None:
        rates = square(generator, "generator")
        self._define(
            initial=parameters.probabilities(initial, "initial", len(rates), "generator"), generator=rates
        )
        leaving = set()
        for i, row in enumerate(rates):
            if any(parameters.sign(x) == -1 for j, x in enumerate(row) if j != i):
                raise InputError(f"Row {i + 1} of generator has a negative rate off the diagonal.")
            if parameters.sign(sum(row)) == 1:
                raise InputError(
                    f"Row {i + 1} of generator sums to {brief(sum(row))}. It must sum to 0 or less."
                )
            if parameters.sign(tidy(sp.Add(*row))) != 0:
                leaving.add(i)
        while (
            more := {i for i, row in enumerate(rates) if any(parameters.sign(row[j]) != 0 for j in leaving)}
            - leaving
        ):
            leaving |= more
        if stuck := set(range(len(rates))) - leaving:
            raise InputError(
                f"Phase {min(stuck) + 1} of generator never ends. Some row it leads to must sum below 0."
            )
