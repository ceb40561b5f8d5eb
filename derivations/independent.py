"""The second routes: dense chains and simulations, which use nothing of the package."""

from collections import Counter, defaultdict
from functools import cache
from itertools import count

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.special import gammainc
from sympy.polys.matrices import DomainMatrix


def solve(matrix, right):
    """Exactly, by plain elimination."""
    names = {x: sp.Dummy() for x in matrix.atoms(sp.Function) | right.atoms(sp.Function)}
    a, b = (DomainMatrix.from_Matrix(x.xreplace(names)) for x in (matrix, right))
    a, b = a.unify(b)
    return a.to_field().lu_solve(b.to_field()).to_Matrix().xreplace({new: x for x, new in names.items()})


def stationary(matrix):
    """The law π with πP = π: exact for a SymPy matrix, and in doubles for an array."""
    size = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        return np.linalg.solve(np.vstack([(matrix.T - np.eye(size))[:-1], np.ones(size)]), np.eye(size)[-1])
    return list(solve((matrix.T - sp.eye(size))[:-1, :].col_join(sp.ones(1, size)), sp.eye(size)[:, -1]))


def explore(start, moves):
    """The states that `start` reaches, and their matrix. `moves(state)` gives pairs of state and chance."""
    states, rows = [start], []
    for state in states:
        rows.append(defaultdict(int))
        for target, chance in moves(state):
            rows[-1][target] += chance
            states += [target] * (target not in states)
    return states, sp.Matrix([[row[state] for state in states] for row in rows])


def deaths(capacity, servers):
    """The generator of the number present between arrivals, for service of rate 1."""
    return sp.Matrix(capacity + 1, capacity + 1, lambda n, j: min(n, servers) * ((j == n - 1) - (j == n)))


@cache
def survivors(n, j, servers, time):
    """The chance that j of n are still there after a time, for service of rate 1.

    Its transform is an entry of the resolvent of `deaths`, which the residues invert.
    """
    s, rates = sp.Dummy("s"), [min(m, servers) for m in range(j, n + 1)]
    total = sp.S.Zero
    for pole, order in Counter(rates).items():
        rest = sp.exp(s * time) * sp.prod(rates[1:]) / sp.prod(s + rate for rate in rates if rate != pole)
        total += rest.diff(s, order - 1).subs(s, -pole) / sp.factorial(order - 1)
    return total


def arrival_chain(survival):
    """An arrival who finds n leaves n + 1 behind, unless the system is full."""
    size = survival.shape[0]
    return survival[[min(n + 1, size - 1) for n in range(size)], :]


def erlang_chain(shape, rate, capacity, servers=1, damping=0):
    """The chain seen by arrivals, from the resolvent of the death process: one factor for each phase."""
    one = sp.eye(capacity + 1)
    return arrival_chain(solve((rate + damping) * one - deaths(capacity, servers), rate * one) ** shape)


def steps_to(matrix, targets):
    """From each state, the mean number of steps until the chain is next in one of the targets."""
    size = matrix.rows
    avoiding = sp.Matrix(size, size, lambda i, j: 0 if j in targets else matrix[i, j])
    return solve(sp.eye(size) - avoiding, sp.ones(size, 1))


def run_until(start, moves, stops):
    """For each state in which a run can stop, its chance, and the mean number of steps on that event."""

    def onward(state):
        now = start if state == "start" else state
        return [] if state != "start" and stops(state) else moves(now)

    states, matrix = explore("start", onward)
    system = (sp.eye(len(states)) - matrix).T
    visits = solve(system, sp.eye(len(states))[:, 0])
    steps = solve(system, visits) - visits
    return {state: (visits[i], steps[i]) for i, state in enumerate(states) if i and stops(state)}


def work_chain(gaps, capacity):
    """The work that arrivals find, for service 1 and gaps given as {value: chance}."""
    return explore(
        sp.S.Zero, lambda w: [(sp.Max(0, w + int(bool(w <= capacity - 1)) - u), p) for u, p in gaps.items()]
    )


def store_chain(batches, capacity, lot, servers=1):
    """The share of emergencies and the mean stock, for demand {size: rate} and lead times of mean 1.

    A state is the stock, the open orders, and the demand since the last order.
    """
    pace = sum(batches.values()) + capacity

    def after(state, size):
        stock, open_orders, since = state
        emergencies = 0
        for _ in range(size):
            stock, since = stock - 1, (since + 1) % lot
            if since == 0 and stock < lot:
                stock, emergencies = stock + lot, emergencies + 1
            elif since == 0:
                open_orders += 1
        return (stock, open_orders, since), emergencies

    def moves(state):
        stock, open_orders, since = state
        busy = sp.S(min(open_orders, servers))
        yield from ((after(state, size)[0], rate / pace) for size, rate in batches.items())
        yield from [((stock + lot, open_orders - 1, since), busy / pace)] * bool(busy)
        yield state, (capacity - busy) / pace

    states, matrix = explore((capacity, 0, 0), moves)
    law = list(zip(states, stationary(matrix), strict=True))
    urgent = sum(p * rate * after(state, size)[1] for state, p in law for size, rate in batches.items())
    return urgent * lot / sum(size * rate for size, rate in batches.items()), sum(
        p * state[0] for state, p in law
    )


def departure_loss(counts, phases, capacity):
    """The loss with Erlang gaps and one server, from the chances of 0, 1, ... phases in a service."""
    size = phases * capacity
    matrix, lost = np.zeros((size, size)), np.zeros(size)
    for left in range(size):
        for passed, chance in enumerate(counts):
            customers, phase = divmod(max(left, phases) + passed, phases)
            matrix[left, (min(customers, capacity) - 1) * phases + phase] += chance
            lost[left] += chance * max(0, customers - capacity)
    per_service = stationary(matrix) @ lost
    return per_service / (1 + per_service)


def simulate_losses(draw_gaps, capacity, runs=1000, length=1000):
    """The share of arrivals lost in each of many runs, for service 1."""
    rng, work, lost = np.random.default_rng(1), np.zeros(runs), np.zeros(runs)
    for n in range(-length // 5, length):
        balks = work > capacity - 1
        lost += balks * (n >= 0)
        work = np.maximum(0, work + ~balks - draw_gaps(rng, runs))
    return lost / length


def simulate_gamma_store(shape_rate, lots, lot, runs=1000, length=600):
    """The share of emergencies in each of many runs, for one server of rate 1.

    The server can deliver only at the ticks of a Poisson clock, and the demand between two ticks is
    a gamma variable, so nothing is put on a grid.
    """
    rng, deficit, urgent = np.random.default_rng(1), np.zeros(runs), np.zeros(runs)
    for tick in range(-length // 2, length):
        deficit += rng.gamma(shape_rate * rng.exponential(size=runs))
        extra = np.maximum(0, deficit // lot - (lots - 1))
        urgent += extra * (tick >= 0)
        deficit -= extra * lot
        deficit -= lot * (deficit >= lot)
    return urgent / (length * shape_rate / lot)


def simulate_first_balk(draw_gaps, capacity, start, runs=20_000):
    """The number of arrivals up to the first balk in each of many runs, for service 1."""
    rng, work, counts = np.random.default_rng(1), np.full(runs, float(start)), []
    for n in count(1):
        work = np.maximum(0, work + 1 - draw_gaps(rng, len(work)))
        counts += [n] * int((work > capacity - 1).sum())
        work = work[work <= capacity - 1]
        if not len(work):
            break
    return np.array(counts)


def gamma_passage_average(level, weight):
    """∫ weight(t) P(T > t) dt, where T is the time at which the gamma process reaches the level."""
    return quad(
        lambda t: weight(t) * gammainc(t, level), 0, 40 + 10 * level, epsabs=0, epsrel=1e-13, limit=200
    )[0]


def gamma_passage_mean(level):
    return gamma_passage_average(level, lambda t: 1)


def gamma_passage_transform(level, theta):
    return 1 - gamma_passage_average(level, lambda t: theta * np.exp(-theta * t))
