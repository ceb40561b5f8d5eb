"""Theorem 2.4.1: the inverse of a lower triangular Toeplitz matrix."""

from collections.abc import Iterable
from typing import Literal

from symbolic_queues.errors import InputError
from symbolic_queues.measures import MeasureArray, Parameter, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System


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

    def compute(system: System[E]) -> list[E]:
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
