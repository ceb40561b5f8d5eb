"""The work that `compare.py` times. Each function does its imports, and returns the call to time."""

import os
import tempfile
from fractions import Fraction
from functools import cache
from pathlib import Path

import mpmath

RATE = Fraction(12, 5)
BATCHES = "compound_poisson(rate=1, sizes=[1, 2, 5], probabilities=[1/2, 1/4, 1/4])"
BURSTS = [[-14, 2], [1, -3]], [[12, 0], [0, 2]]
UNIT = "exponential(rate=1)"
CONSTANT = "deterministic(value=1)"


def loss(arrivals, service, capacity, digits=None):
    from symbolic_queues import Queue

    def work():
        measure = Queue(arrivals=arrivals, service=service, capacity=capacity).loss_probability
        return measure.exact() if digits is None else measure.evaluate(digits)

    return work


def store(demand, capacity, job, lead_time=UNIT, holding_cost=0):
    from symbolic_queues import Inventory

    def work():
        costs = {"order_cost": 1, "emergency_cost": 10, "holding_cost": holding_cost}
        model = Inventory(demand=demand, lead_time=lead_time, capacity=capacity, **costs)
        if job == "every cost":
            return (min(range(1, capacity + 1), key=lambda v: model.at(v).cost.evaluate().value),)
        if job == "table":
            table = model.cost_table()
            for row in table.rows:
                for column in table.columns:
                    getattr(row, column).evaluate()
            return table.best
        return model.best_lot_sizes()

    return work


def linsolve(capacity):
    """Erlang-2/M/1 by SymPy, on the balance equations of the chain of arrivals."""
    import sympy as sp

    def work():
        rho = sp.Symbol("rho", positive=True)
        alphas = [(j + 1) * rho**2 / (1 + rho) ** (j + 2) for j in range(capacity + 1)]
        law = sp.symbols(f"p0:{capacity + 1}")
        equations = [sum(law) - 1]
        for j in range(1, capacity + 1):
            equations.append(
                sum(law[i] * alphas[min(i + 1, capacity) - j] for i in range(j - 1, capacity + 1)) - law[j]
            )
        (solution,) = sp.linsolve(equations, law)
        return solution[-1]

    return work


def storm(capacity):
    """Erlang-3/M/1 by Storm in exact mode, from the share of time in the last phase of a full queue."""
    import stormpy

    source = f"""ctmc
    module queue
      n : [0..{capacity}] init 0;
      phase : [0..2] init 0;
      [] phase < 2 -> 12/5 : (phase' = phase + 1);
      [] phase = 2 -> 12/5 : (phase' = 0) & (n' = min(n + 1, {capacity}));
      [] n > 0 -> 1 : (n' = n - 1);
    endmodule
    """

    def work():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "queue.sm"
            path.write_text(source)
            program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        formula = stormpy.parse_property(f"LRA=? [n = {capacity} & phase = 2]", program)
        model = stormpy.build_model[stormpy.Rational](program, formula)
        return 3 * Fraction(str(stormpy.model_checking(model, formula)[model.initial_states[0]]).split()[0])

    return work


def line(phases, rate, service, capacity):
    os.environ.update(LINE_SOLVER_LANG="python", LINE_CLI_DOWNLOAD="0")
    import numpy as np
    from line_solver.api.qsys.mapg1k import qsys_mapg1k

    hidden = rate * (np.eye(phases, k=1) - np.eye(phases))
    visible = rate * np.eye(phases, k=1 - phases)
    return lambda: float(qsys_mapg1k(hidden, visible, service, capacity)["lossProbability"])


def bursty(servers, capacity=None):
    """MAP/H2/c at a load of 2/3. Its mean number present, to 30 digits."""
    from symbolic_queues import Markovian, Queue

    def work():
        hidden, visible = ([[Fraction(x * servers, 8) for x in row] for row in rows] for rows in BURSTS)
        service = "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3/2])"
        model = Queue(
            arrivals=Markovian(hidden, visible), service=service, servers=servers, capacity=capacity
        )
        return model.mean_number_in_system.evaluate(40 if capacity else 30)

    return work


def line_bursty(servers):
    os.environ.update(LINE_SOLVER_LANG="python", LINE_CLI_DOWNLOAD="0")
    import numpy as np
    from line_solver.api.qsys.mapphc import qsys_mapphc

    hidden, visible = np.array(BURSTS) * servers / 8
    service = [1 / 4, 3 / 4], np.diag([-1 / 2, -3 / 2])
    return lambda: qsys_mapphc(hidden, visible, *service, servers, num_w_moms=0).meanQueueLength


@cache
def bursty_truth(servers):
    """By the whole chain of a capacity that is reached less than 1e-35 of the time."""
    return bursty(servers, 700)().value


def plain_recurrence(capacity, digits):
    """D/M/1 with gap 5/4: the coefficients of 1/(A(z) − z), one dot product each."""

    def work():
        with mpmath.workdps(digits + 10):
            gap = mpmath.mpf(5) / 4
            terms = [mpmath.exp(-gap)]
            for j in range(1, capacity):
                terms.append(terms[-1] * gap / j)
            terms[1] -= 1
            series = [1 / terms[0]]
            for _ in range(1, capacity):
                series.append(-mpmath.fdot(zip(terms[1:], reversed(series), strict=False)) / terms[0])
            return 1 / series[-1]

    return work


def erlang_truth(shape, capacity):
    """The loss of Erlang/M/1 at phase rate 12/5, by Bradley's alternating sum in exact fractions."""
    from math import comb

    p, q = RATE / (1 + RATE), 1 / (1 + RATE)
    return 1 / sum(
        comb(k * shape, capacity - k) * (-q) ** (capacity - k) / p ** (k * shape)
        for k in range(1, capacity + 1)
    )


def alternating_sum(a, n):
    return mpmath.fsum(
        (-a * k) ** (n - k) * mpmath.exp(a * k) / mpmath.factorial(n - k) for k in range(1, n + 1)
    )
