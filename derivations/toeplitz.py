"""Theorem 2.4.1: the inverse of a triangular Toeplitz matrix."""

from functools import cache
from itertools import product

import sympy as sp

from derivations.independent import solve
from symbolic_queues import toeplitz_inverse

BETAS = sp.symbols("beta_0:6", positive=True)


def matrix(n):
    return sp.Matrix(n + 1, n + 1, lambda i, j: BETAS[i - j] if i >= j else 0)


@cache
def inverse(n):
    return solve(matrix(n), sp.eye(n + 1))


def compositions(j, k):
    return sum(
        sp.prod(BETAS[i] for i in parts) for parts in product(range(1, k + 1), repeat=j) if sum(parts) == k
    )


def derive(doc):
    doc.section("Triangular Toeplitz matrices (section 2.4)")
    doc.notation(beta=r"\beta_{#1}", inverse=r"\beta^{(#1)}", A="A(#1:#2)", Binverse="B^{-1}")
    doc.let(
        beta=lambda at, j: BETAS[j],
        inverse=lambda at, k: inverse(k)[k, 0],
        A=lambda at, j, k: compositions(j, k),
        Bmatrix=lambda at: matrix(at("n")),
        Binverse=lambda at: inverse(at("n")),
    )
    doc.topic("Theorem 2.4.1: the inverse")
    shape = """b(0); 0;        ...; 0
               b(1); b(0);     ...; 0
               ...
               b(n); b(n - 1); ...; b(0)"""
    doc.text(
        r"Let $\beta_0 \ne 0$. A lower triangular matrix with constant diagonals has an inverse of the same kind:"
    )
    doc.matrix("Bmatrix", shape.replace("b(", "beta("), "2.4.1", n="2..4")
    doc.matrix("Binverse", shape.replace("b(", "inverse("), "2.4.2", n="2..4")
    doc.text(
        r"""Let $A(j:k)$ be the sum of $\beta_{i_1} \cdots \beta_{i_j}$ over all positive $i_1, \dots, i_j$ that
        add up to $k$. Then"""
    )
    doc.step("inverse(k) == Sum((-1)**j*A(j, k)/beta(0)**(j + 1), j, 1, k)", "2.4.3", k="1..5")
    doc.step("inverse(k) == coefficient(1/Sum(beta(i)*z**i, i, 0, k), k)", "2.4.4", k="0..4")
    doc.derivation(
        "The first column of $BB^{-1}$ is a convolution, so such matrices multiply as power series do:"
    )
    doc.step(
        """holds(m == 0) == Sum(beta(m - k)*inverse(k), k, 0, m)
        == coefficient(Sum(beta(i)*z**i, i, 0, m)*Sum(inverse(k)*z**k, k, 0, m), m)""",
        m="0..4",
    )
    doc.text(
        r"""One series is thus the reciprocal of the other, which is (2.4.4). Expand it as a geometric series
        about $\beta_0$, in which no power above the $k$th reaches $z^k$:"""
    )
    doc.step(
        "inverse(k) == Sum((-1)**j/beta(0)**(j + 1)*coefficient(Sum(beta(i)*z**i, i, 1, k)**j, k), j, 0, k)",
        k="0..4",
    )
    doc.text("Multiplying out the power gives (2.4.3), because")
    doc.step("coefficient(Sum(beta(i)*z**i, i, 1, k)**j, k) == A(j, k)", k="1..4", j="1..k")
    with doc.example("The first diagonals are these."):
        series = toeplitz_inverse(BETAS[:5]).exact()
        doc.compare("k", "0..4", {"inverse(k)": lambda k: series[k, 0]})
