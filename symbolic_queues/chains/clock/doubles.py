"""A clock's chain K in doubles. K is dense, so it is never formed: GMRES needs only its products with vectors.

The same chain with an exponential clock is sparse, and its factors tell GMRES about the slow modes.
"""

from typing import Any

import numpy as np
from scipy import sparse

from symbolic_queues.chains.in_time.uniformization import Steps, Uniformized
from symbolic_queues.chains.stationary import doubles
from symbolic_queues.chains.stationary.doubles import ROUNDING, Array


def _matrix(steps: Steps) -> Any:
    entries = (steps.entries / (1 << steps.places)).astype(float)
    return sparse.csr_array((entries, (steps.sources, steps.targets)), (steps.size, steps.size))


def solver_for(chain: Uniformized, last: Steps, runs: Any) -> tuple[doubles.Solver, int]:
    """A solver for K = AR, where R is `last`, and the bound of `doubles.return_bound`."""
    moving, ringing, one = _matrix(chain.steps), _matrix(last), chain.one
    sides = {False: moving, True: moving.T.tocsr()}
    slip = (chain.steps.degree + last.degree + 8) * ROUNDING + sum(
        x.defect / (1 << x.places) for x in (chain.steps, last)
    )

    def product(v: Array, left: bool) -> tuple[Array, float]:
        """For a column, also a bound on the error of each entry."""
        size, step, total = float(np.abs(v).max()), sides[left], np.zeros(len(v))
        v = v if left else ringing @ v
        for j, term in enumerate(chain.terms()):
            onward = step @ v
            total += v * (term.exactly / one) if term.exactly >> max(0, chain.places - 80) else 0
            if j % 8 == 0:
                change, rest = float(np.abs(onward - v).max()), (term.rest + chain.rest_error(j)) / one
                if change <= 2**-47 * np.abs(v).max() or term.rest <= max(one >> 50, 2 * chain.rest_error(j)):
                    break
            v = onward
        chain.spend(j * (step.nnz / 50 + 100))
        total += v * (term.more / one)
        drift = ((j + 2) * slip + 2 * term.error / one) * size * 2
        return total @ ringing if left else total, drift + (change + 2 * drift) * max(rest, 0)

    # With an exponential clock, each step of P is a ring with this chance, and x = y·lift for the law y of steps.
    chance = sparse.diags_array(np.where(runs, one / (one + chain.mean), 1.0))
    identity = sparse.identity(len(runs), format="csr")
    between = (identity - chance) @ moving
    lift, simple = (identity - between).tocsr(), doubles.Direct((between + chance @ ringing).tocsr())
    guess = simple.law @ lift
    guess /= guess.sum()

    def inverse(v: Array, left: bool) -> Any:
        if left:
            found = simple.solve(v - v.sum() * guess, True) @ lift
            return found + (v.sum() - found.sum()) * guess
        found = simple.solve(lift @ (v - guess @ v), False)
        return found + (guess @ v - guess @ found)

    solver = doubles.Iterative(lambda v, left: product(v, left)[0], guess, inverse)
    return solver, doubles.return_bound(solver, lambda w: product(w, False))
