"""Chains written out in full, and solved by SymPy's and mpmath's dense algebra."""

from fractions import Fraction

import mpmath
import sympy as sp
from hypothesis import strategies as st

from symbolic_queues import Chain

RATES = st.sampled_from([1, 2, 7, Fraction(1, 3), Fraction(5, 7), Fraction(1, 10**25), 10**20])


@st.composite
def rate_tables(draw, cycle=True, rates=RATES, most=6):
    size = draw(st.integers(2, most))
    table = {i: draw(st.dictionaries(st.integers(0, size - 1), rates, max_size=3)) for i in range(size)}
    for i, row in table.items():
        row.pop(i, None)
        if cycle:
            row[(i + 1) % size] = draw(rates)
    return table


def generator(table):
    matrix = sp.Matrix(len(table), len(table), lambda i, j: sp.S(table[i].get(j, 0)))
    return matrix - sp.diag(*(sum(row) for row in matrix.tolist()))


def stationary(matrix):
    (weights,) = matrix.T.to_DM().to_field().nullspace().to_Matrix().tolist()
    return [x / sum(weights) for x in weights]


def holds(number, truth, digits=15, status="certified"):
    """Whether a number has its status and its digits, and if certified whether its bounds hold the truth."""
    with mpmath.workdps(digits + 150):
        if not isinstance(truth, mpmath.mpf):
            truth = mpmath.mpf(sp.N(sp.S(truth), digits + 140)._to_mpmath(mpmath.mp.prec))
        blur = abs(truth) / 10 ** mpmath.mpf(digits + 40)
        inside = status != "certified" or number.lower - blur <= truth <= number.upper + blur
        return (
            number.status == status and inside and abs(number.value - truth) <= abs(truth) * 10 / 10**digits
        )


def line(last, up, down):
    """Births and deaths from 0 to `last`."""
    return Chain.explore(0, lambda n: [(min(n + 1, last), up), (max(n - 1, 0), down)])


def line_law(last, up, down):
    weights = [(sp.S(up) / down) ** n for n in range(last + 1)]
    total = sum(weights)
    return [x / total for x in weights]


def grid_moves(state, side, up, down):
    """Each coordinate is a `line` of its own."""
    for i, n in enumerate(state):
        yield (*state[:i], min(n + 1, side - 1), *state[i + 1 :]), up
        yield (*state[:i], max(n - 1, 0), *state[i + 1 :]), down


def grid(side, up=1, down=2, dimensions=2):
    return Chain.explore((0,) * dimensions, lambda state: grid_moves(state, side, up, down))
