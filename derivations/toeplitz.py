"""Theorem 2.4.1: the inverse of a triangular Toeplitz matrix."""

import sympy as sp

from derivations.checks import same
from symbolic_queues import coefficient, toeplitz_inverse


def derive(doc):
    betas, z = sp.symbols("beta_0:5", positive=True), sp.Symbol("z")
    matrix = sp.Matrix(5, 5, lambda i, j: betas[i - j] if i >= j else 0)
    inverse = toeplitz_inverse(betas).exact()

    doc.section("Triangular Toeplitz matrices")
    doc.topic("Theorem 2.4.1")
    doc.text(
        r"""Lower triangular matrices with constant diagonals $\beta_0, \beta_1, \dots$ multiply just as the
        power series $B(z) = \sum_j \beta_j z^j$ do. So the inverse has constant diagonals too, and they are
        $\beta^{(k)} = [z^k]\,1/B(z)$. Expanding $1/B$ as a geometric series about $\beta_0$ gives Bradley's
        explicit form (2.4.3), a signed sum over the ways to write $k$ as an ordered sum of positive
        integers."""
    )
    doc.table(["$k$", r"$\beta^{(k)}$"], [[k, inverse[k, 0]] for k in range(5)])
    same(inverse * matrix, sp.eye(5))
    same(toeplitz_inverse(betas, form="explicit"), inverse)
    same(coefficient(1 / sum(beta * z**j for j, beta in enumerate(betas)), 4, z), inverse[4, 0])
    doc.checked("by multiplying the two matrices. The series and the explicit form agree.")
