"""The tools of Bradley's chapter 2, for any series or matrix.

These are his formulas as printed. Some of them cancel badly in doubles; here the precision rises
until they are right.
"""

from collections.abc import Callable, Iterable
from typing import Any, Literal

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.laws import Law, as_law
from symbolic_queues.measures import Measure, MeasureArray, Parameter, parameters
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.numerics.expansion import is_regular, power_series
from symbolic_queues.numerics.series import Series
from symbolic_queues.numerics.taylor import rational_form, taylor
from symbolic_queues.queues.recurrence.balk_series import Walk
from symbolic_queues.systems import Element, System, decisions
from symbolic_queues.systems.exact import tidy

Entry = Callable[[int, int], Element]
"""The chance that state n moves to state j + 1."""


def coefficient(function: Parameter, n: int, variable: sp.Symbol | str = "z") -> Measure:
    """C_z^(n) h(z), the coefficient of zⁿ in h: Bradley's operator of section 2.2.

    >>> coefficient("1/(1 - z - z^2)", 10).exact()
    89
    """
    expr, order = parameters.real(function, "The function"), parameters.whole(n, "n")
    z = sp.Symbol(str(variable))
    expr = decisions.released(substitute(expr, {z.name: z}), z)

    def compute(system: System) -> Element:
        if order > 100 and (parts := rational_form(expr, z)) and parameters.sign(parts[1].TC()) != 0:
            top, bottom = (series.from_polynomial(system, part) for part in parts)
            return series.coefficient(system, top, bottom, order)
        system.check_length(order)
        if order and is_regular(expr, z):
            return taylor(system, expr, z, [system.ratio(0), system.ratio(1)], order + 1)[order]
        terms, end = power_series(expr, z, order)
        if end is not None:
            raise InputError(f"{brief(function)} has no power series at {variable} = 0.")
        return system.number(terms.get(order, 0))

    return Measure(compute, "coefficient")


def balk_series(arrivals: Law | str, service_rate: Parameter, count: int) -> MeasureArray:
    """The first `count` coefficients of 1/(φ(λ(1 − z)) − z), with λ = `service_rate`.

    Entry n is μ_KK for one server and capacity n + 1 (Theorem 2.2.2).

    >>> list(balk_series("exponential(rate=1/2)", service_rate=1, count=4).exact())
    [3, 7, 15, 31]
    """
    law, rate = as_law(arrivals, "law of the gaps"), parameters.positive(service_rate, "service_rate")
    size = parameters.whole(count, "count", 1)
    return MeasureArray(lambda system: Walk(system, law, rate).passages(size)[1:], (size,), "balk series")


def plain_balk_series(system: System, law: Law, rate: sp.Expr, count: int) -> Series:
    """The same series as Theorem 2.2.2 has it, with every α_j and no rearranging."""
    bottom = series.add(law._counts(system, system.number(rate), count), [0, -1])
    return series.quotient(system, [system.ratio(1)], bottom, count)


def toeplitz_inverse(
    column: Iterable[Parameter], form: Literal["series", "explicit"] = "series"
) -> MeasureArray:
    """The inverse of the lower triangular Toeplitz matrix whose first column is β_0, β_1, ...

    Theorem 2.4.1: its first column holds the coefficients of 1/Σβ_j z^j (the "series" form, 2.4.4).
    The "explicit" form (2.4.3) is β^(k) = Σ_j (−1)^j A(j:k)/β_0^(j+1), where A(j:k) sums
    β_{i1}···β_{ij} over positive i1 + ... + ij = k.

    >>> toeplitz_inverse(["a", "b"]).exact().tolist()
    [[1/a, 0], [-b/a**2, 1/a]]
    """
    betas = [
        parameters.real(beta, "Each entry of the column") for beta in parameters.listed(column, "column")
    ]
    if parameters.sign(betas[0]) == 0:
        raise InputError("The first entry of the column is zero, so the matrix has no inverse.")
    if form not in ("series", "explicit"):
        raise InputError(f"form must be series or explicit, not {brief(form)}.")
    size = len(betas)

    def compute(system: System) -> Series:
        terms, zero = [system.number(beta) for beta in betas], system.ratio(0)
        system.check_length(size if form == "series" else size * size // 20)
        if form == "series":
            inverse = series.quotient(system, [system.ratio(1)], terms, size)
        else:
            inverse, sums = [zero] * size, [system.ratio(1)]
            for j in range(size):
                inverse = series.add(inverse, series.scaled(sums, (-1) ** j / terms[0] ** (j + 1)))
                sums = series.product(system, sums, [zero, *terms[1:]], size)
        return [inverse[i - j] if j <= i else zero for i in range(size) for j in range(size)]

    return MeasureArray(compute, (size, size), "Toeplitz inverse")


def passage_times(system: System, entry: Entry, size: int) -> Series:
    """m_1, ..., m_N by Corollary 2.2.1: m_n T(n, n) = 1 + Σ_{i<n} m_i Σ_{j<i} T(n, j)."""
    limits.check("work", 20 * size * size, "The number of steps in Corollary 2.2.1")
    times: Series = []
    for n in range(1, size + 1):
        falls = series.cumulative([entry(n, j) for j in range(n - 1)])
        times.append((1 + system.dot(times, falls)) / entry(n, n))
    return times


def triangular_solution(system: System, entry: Entry, size: int) -> Series:
    """ℓ_2, ..., ℓ_K of Lemma 2.2.3, which solve (ℓ_K, ..., ℓ_2) B = (1, ..., 1)."""
    limits.check("work", 20 * size * size, "The number of steps in Lemma 2.2.3")
    times = [system.ratio(0)]
    for n in range(1, size + 1):
        times.append((1 + times[-1] - system.dot(times, (entry(n, j) for j in range(n)))) / entry(n, n))
    return times[1:]


def _chain(matrix: Any, bradley_order: bool) -> tuple[Callable[[System], Entry], int]:
    matrix = matrix.exact() if isinstance(matrix, MeasureArray) else matrix
    given = matrix.tolist() if isinstance(matrix, sp.MatrixBase) else parameters.listed(matrix, "The matrix")
    size = len(given)
    rows = [
        parameters.probabilities(row, f"Row {i} of the matrix", size, "its first column")
        for i, row in enumerate(given, 1)
    ]
    rows = [row[::-1] for row in rows[::-1]] if bradley_order else rows
    if size < 2 or any(
        a != b and parameters.sign(tidy(a - b)) != 0 for a, b in zip(rows[-1], rows[-2], strict=True)
    ):
        raise InputError(
            "The matrix is not of the form (2.2.12): states K and K − 1 must have equal rows. "
            "If its states run from K down to 1, pass bradley_order=True."
        )
    for n, row in enumerate(rows[:-1], 1):
        if parameters.sign(row[n]) == 0 or any(parameters.sign(x) != 0 for x in row[n + 1 :]):
            raise InputError(
                f"The matrix is not of the form (2.2.12): state {n} must be able to rise, by one state only."
            )
    return lambda system: lambda n, j: system.number(rows[n - 1][j]), size - 1


def recurrence_times(matrix: Any, bradley_order: bool = False) -> MeasureArray:
    """μ_22, ..., μ_KK by Corollary 2.2.1, for a transition matrix of the form (2.2.12).

    That is a chain on 1, ..., K that rises by at most one state, and whose last two rows are equal.
    μ_nn is the mean recurrence time of the top state when the chain is cut at n.

    >>> list(recurrence_times([["2/3", "1/3", 0], ["4/9", "2/9", "1/3"], ["4/9", "2/9", "1/3"]]).exact())
    [3, 7]
    """
    entry, size = _chain(matrix, bradley_order)
    return MeasureArray(
        lambda system: passage_times(system, entry(system), size), (size,), "recurrence times"
    )


def triangular_system(matrix: Any, bradley_order: bool = False) -> tuple[MeasureArray, MeasureArray]:
    """Lemma 2.2.3 for a matrix of the form (2.2.12): B, and the (ℓ_K, ..., ℓ_2) with ℓB = (1, ..., 1).

    The stationary probability of state K is 1/(ℓ_K − ℓ_{K−1}), with ℓ_1 = 0.

    >>> matrix, solution = triangular_system([["2/3", "1/3", 0], ["4/9", "2/9", "1/3"], ["4/9", "2/9", "1/3"]])
    >>> matrix.exact().tolist(), list(solution.exact())
    ([[1/3, 0], [-7/9, 1/3]], [10, 3])
    """
    entry, size = _chain(matrix, bradley_order)
    states = range(size, 0, -1)

    def entries(system: System) -> Series:
        return [entry(system)(n, j) - int(j + 1 == n) for j in states for n in states]

    return (
        MeasureArray(entries, (size, size), "B"),
        MeasureArray(
            lambda system: triangular_solution(system, entry(system), size)[::-1], (size,), "solution"
        ),
    )
