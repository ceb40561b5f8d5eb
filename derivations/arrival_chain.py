"""What the letters of chapters 2 and 3 mean, worked out from a dense matrix and from none of the theorems."""

from functools import cache

import sympy as sp

from derivations.formulas import over_gap, symbol
from derivations.independent import arrival_chain, solve, stationary, steps_to, survivors


def remain(n, j, servers):
    """The chance that j of n outlast a gap of the length u."""
    return survivors(n, j, servers, symbol("lam") * symbol("u"))


@cache
def _queue(size, servers, weight):
    survival = sp.Matrix(size, size, lambda n, j: over_gap(weight * remain(n, j, servers)))
    return sp.ImmutableMatrix(arrival_chain(survival))


def chance(n, k):
    """The p(n, k) of (2.2.12): symbols, but for the last of a row, which makes the row add up to 1."""
    free = [sp.Symbol(f"p{n}{i}", positive=True) for i in range(1, n + 1)]
    return (*free, 1 - sum(free))[k - 1] if 1 <= k <= n + 1 else 0


@cache
def _any_chain(size):
    return sp.ImmutableMatrix(arrival_chain(sp.Matrix(size, size, lambda n, j: chance(n, n + 1 - j))))


@cache
def _to_top(matrix):
    return steps_to(sp.Matrix(matrix), {matrix.rows - 1})


@cache
def _stationary(matrix):
    return stationary(sp.Matrix(matrix))


def _triangle(matrix):
    return (matrix - sp.eye(matrix.rows))[:-1, 1:][::-1, ::-1].T


@cache
def _multipliers(matrix):
    return [0, *solve(_triangle(matrix).T, sp.ones(matrix.rows - 1, 1))[::-1, 0]]


@cache
def over_paths(matrix):
    """From each state, the sum of the weights of all paths that end on reaching the top."""
    avoiding = matrix[:, :-1].row_join(sp.zeros(matrix.rows, 1))
    return solve(sp.eye(matrix.rows) - avoiding, matrix[:, -1])


def _meanings(of):
    """`of(at, K)` is the matrix on the states 1, ..., K."""
    return {
        "P": lambda at, i, j: of(at, at("K"))[i - 1, j - 1],
        "Pmatrix": lambda at: of(at, at("K"))[::-1, ::-1],
        "Bmatrix": lambda at: _triangle(of(at, at("K"))),
        "share": lambda at, i: _stationary(of(at, at("K")))[i - 1],
        "ell": lambda at, n: _multipliers(of(at, n))[n - 1] if n > 1 else 0,
        "mu": lambda at, size: _to_top(of(at, size))[-1],
        "first": lambda at, i: _to_top(of(at, at("K")))[i - 1],
    }


def weighted(at, weight):
    """The queue's matrix, with each step weighted by a function of its gap."""
    return _queue(at("K"), at("c"), weight)


ANY_CHAIN = _meanings(lambda at, size: _any_chain(size)) | {"p": lambda at, n, k: chance(n, k)}
QUEUE = _meanings(lambda at, size: _queue(size, at("c"), sp.S.One)) | {
    "T": lambda at, n, j: over_gap(remain(n, j, at("c"))),
}
"""For c exponential servers, and any law of the gaps."""
