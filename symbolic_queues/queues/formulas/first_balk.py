"""The mean number of arrivals to the first balk, as a formula in the capacity and the state."""

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.numerics.deferred import finite_sum
from symbolic_queues.numerics.indices import cases, settled, summed
from symbolic_queues.queues.formulas.closed_forms import Series
from symbolic_queues.queues.formulas.one_general_law import PalmTakacs
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import decisions


def first_balk(queue: QueueView, rate: sp.Expr, state: sp.Expr) -> sp.Expr:
    """m_state + ... + m_N, and m_N after a balk (Theorems 2.3.1 and 3.3.1)."""
    size, series = queue.capacity, Series(queue.arrivals, rate, (queue, state))
    if queue.servers is sp.oo:
        full = PalmTakacs(queue, (state,))
        j = full.index("j")
        # Σ_n C(n, j) from `state` to N.
        ways = sp.binomial(size + 1, j + 1) - sp.binomial(state, j + 1)
        last, total = 1 / full.loss(), finite_sum(ways * full.odds(sp.S.One, j), (j, 0, size))
    elif queue.servers != 1:
        raise NoMethodError(
            "The package has a formula in the capacity for the first balk only with one server or unlimited "
            "servers. Give the capacity a number."
        )
    elif queue.arrivals.exponential_rate is not None:
        rho, j = queue.arrivals.exponential_rate / rate, series.index("j")
        closed = ((rho**-size - rho ** (1 - state)) / (1 - rho) - (size + 1 - state) * rho) / (1 - rho)
        sums = summed(lambda i: (size + 1 - i) / rho**i, j, 0, size) - summed(
            lambda i: (state - i) / rho**i, j, 0, state
        )
        last = series.passage(size)
        total = cases((sums, decisions.build(sp.Eq, rho, sp.S.One)), (closed, True))
    else:
        last, whole = series.passage(size), series.total(size)
        total = cases((whole, settled(sp.Eq(state, 0))), (whole - series.total(state - 1), True))
    return cases((last, settled(state > size)), (total, True))
