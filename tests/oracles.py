"""Dense solutions that share no code and no method with the package.

Each builds a whole chain from the rules of the system, event by event, and solves it as a linear system.
"""

from collections import defaultdict
from fractions import Fraction

import mpmath
import sympy as sp
from sympy.polys.matrices import DomainMatrix


def rational(x):
    x = sp.Rational(x)
    return Fraction(int(x.p), int(x.q))


def as_fraction(x):
    return Fraction(*map(int, mpmath.libmp.to_rational(x._mpf_)))


def relative_error(value, truth):
    with mpmath.workdps(400):
        value, truth = (
            mpmath.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mpmath.mpf(x)
            for x in (value, truth)
        )
        return abs(value / truth - 1) if truth else abs(value)


def assert_certified(measure, truth, digits=30):
    """The bounds hold an exact rational, are tight, and the digits are rounded correctly."""
    number = measure.evaluate(digits)
    assert number.status == "certified"
    low, high = as_fraction(number.lower), as_fraction(number.upper)
    assert low <= truth <= high
    assert high - low <= abs(truth) / 10**digits
    if truth:
        unit = Fraction(10) ** (int(mpmath.floor(mpmath.log10(abs(number.value)) + 1e-14)) + 1 - digits)
        assert abs(Fraction(str(number)) - truth) <= unit / 2


def solve(rows, right):
    matrix = DomainMatrix.from_Matrix(sp.Matrix(rows)).to_field().to_dense()
    column = DomainMatrix.from_Matrix(sp.Matrix(right)).to_field().to_dense()
    return [rational(x) for x in matrix.lu_solve(column).to_Matrix()]


def stationary(start, moves):
    """The stationary law on the states reached from `start`. `moves(state)` yields (state, rate)."""
    states, rates = [start], defaultdict(Fraction)
    for state in states:
        for target, rate in moves(state):
            if rate:
                states += [target] * (target not in states)
                rates[target, state] += rate
                rates[state, state] -= rate
    rows = [[rates[target, state] for state in states] for target in states[1:]] + [[1] * len(states)]
    return dict(zip(states, solve(rows, [0] * (len(states) - 1) + [1]), strict=True))


class Phases:
    """A phase-type law as lists of fractions."""

    def __init__(self, initial, generator):
        self.initial, self.generator = initial, generator
        self.exits = [-sum(row) for row in generator]

    @classmethod
    def erlang(cls, shape, rate):
        rows = [[-rate if j == i else rate if j == i + 1 else 0 for j in range(shape)] for i in range(shape)]
        return cls([1] + [0] * (shape - 1), rows)

    @classmethod
    def mixture(cls, probabilities, rates):
        return cls(
            probabilities, [[-r if i == j else 0 for j in range(len(rates))] for i, r in enumerate(rates)]
        )

    def inner(self, phase):
        return [(j, rate) for j, rate in enumerate(self.generator[phase]) if j != phase]

    def starts(self):
        return [(j, p) for j, p in enumerate(self.initial) if p]


class DenseQueue:
    """PH/PH/1/N, or PH/M/c/N. A state is (customers, arrival phase, service phase)."""

    def __init__(self, gaps, service, servers, capacity):
        self.gaps, self.service, self.servers, self.capacity = gaps, service, servers, capacity
        self.law = stationary((0, gaps.starts()[0][0], None), self.moves)
        self.time = [sum(p for (n, _, _), p in self.law.items() if n == k) for k in range(capacity + 1)]
        flows = [
            sum(p * gaps.exits[a] for (n, a, _), p in self.law.items() if n == k) for k in range(capacity + 1)
        ]
        self.found = [flow / sum(flows) for flow in flows]
        self.loss, self.time_between_balks = self.found[-1], 1 / flows[-1]
        self.throughput = sum(flows[:-1])
        self.number = sum(n * p for n, p in enumerate(self.time))
        self.wait = sum(max(0, n - servers) * p for n, p in enumerate(self.time)) / sum(flows[:-1])

    def moves(self, state, balks=True):
        n, a, s = state
        yield from (((n, j, s), rate) for j, rate in self.gaps.inner(a))
        for j, p in self.gaps.starts() if balks or n < self.capacity else ():
            for k, q in self.service.starts() if n == 0 else [(s, 1)]:
                yield (min(n + 1, self.capacity), j, k), self.gaps.exits[a] * p * q
        if n:
            yield from (((n, a, j), rate) for j, rate in self.service.inner(s))
            for k, q in self.service.starts() if n > 1 else [(None, 1)]:
                yield (n - 1, a, k), self.service.exits[s] * min(n, self.servers) * q

    def time_to_balk(self, present, discount=0, mark=1):
        """E V, E V² and E[mark^M e^(−discount·V)] from just after an arrival, with exponential service."""
        states = list(self.law)

        def system(shift, weight):
            rows = [[Fraction(0)] * len(states) for _ in states]
            for i, (n, a, s) in enumerate(states):
                rows[i][i] = shift + sum(rate for _, rate in self.moves((n, a, s)))
                for target, rate in self.moves((n, a, s), balks=False):
                    if rate:
                        rows[i][states.index(target)] -= rate * (weight if target[0] > n else 1)
            return rows

        first = solve(system(0, 1), [1] * len(states))
        second = solve(system(0, 1), [2 * x for x in first])
        ends = [mark * self.gaps.exits[a] * (n == self.capacity) for n, a, _ in states]
        start = [(states.index((present, j, 0 if present else None)), p) for j, p in self.gaps.starts()]
        return [
            sum(p * values[i] for i, p in start)
            for values in (first, second, solve(system(discount, mark), ends))
        ]


def work_moves(gaps, service, capacity):
    def moves(work):
        present = work + service * (work <= (capacity - 1) * service)
        return [(max(Fraction(0), present - gap), p) for gap, p in gaps.items()]

    return moves


def constant_service(gaps, service, capacity):
    """The law of the work that arrivals find, the loss, the mean wait, and the time at each length."""
    law = stationary(Fraction(0), work_moves(gaps, service, capacity))
    admitted = {work: p for work, p in law.items() if work <= (capacity - 1) * service}
    time = [Fraction(0)] * (capacity + 1)
    for work, p in law.items():
        present = work + service * (work in admitted)
        for gap, q in gaps.items():
            time[0] += p * q * max(0, gap - present)
            for n in range(1, capacity + 1):
                time[n] += p * q * max(0, min(present, n * service) - max(present - gap, (n - 1) * service))
    wait = sum(work * p for work, p in admitted.items()) / sum(admitted.values())
    return law, 1 - sum(admitted.values()), wait, [share / sum(time) for share in time]


def dense_store(rate, sizes, lead_rate, servers, capacity, lot):
    """The share of emergency orders and the mean stock. A state is (stock, open orders, demand since an order)."""

    def demand(state, size):
        stock, orders, since, urgent = *state, 0
        for _ in range(size):
            stock, since = stock - 1, (since + 1) % lot
            if since == 0 and stock < lot:
                stock, urgent = stock + lot, urgent + 1
            elif since == 0:
                orders += 1
        return (stock, orders, since), urgent

    def moves(state):
        yield from ((demand(state, size)[0], rate * p) for size, p in sizes.items())
        yield (state[0] + lot, state[1] - 1, state[2]), lead_rate * min(state[1], servers)

    law = stationary((capacity, 0, 0), moves)
    urgent = sum(p * q * demand(state, size)[1] for state, p in law.items() for size, q in sizes.items())
    return urgent * lot / sum(size * q for size, q in sizes.items()), sum(
        p * state[0] for state, p in law.items()
    )


def loss_by_quadrature(expect, servers, capacity):
    """GI/M/c/N with service rate 1, from the exponential of the death process's generator. `expect(f)` is E f(u)."""
    deaths = [min(n, servers) for n in range(capacity + 1)]
    x = sp.Symbol("x", positive=True)
    generator = sp.Matrix(capacity + 1, capacity + 1, lambda i, j: deaths[i] * ((j == i - 1) - (j == i)))
    flow = (generator * x).exp().applyfunc(sp.expand)
    known = {}

    def mean(entry):
        total = 0
        for term, weight in entry.as_coefficients_dict().items():
            if term not in known:
                known[term] = expect(sp.lambdify(x, term, "mpmath"))
            total += mpmath.mpf(int(weight.p)) / int(weight.q) * known[term]
        return total

    size = capacity + 1
    rows = [[mean(flow[min(i + 1, capacity), j]) - (i == j) for i in range(size)] for j in range(1, size)]
    return mpmath.lu_solve(mpmath.matrix([*rows, [1] * size]), [0] * capacity + [1])[capacity]


def integral(density, *points):
    return lambda f: mpmath.quad(lambda t: f(t) * density(t), points)


def by_density():
    """Laws as text, each with a function that takes its means from the textbook density."""
    exp, sqrt, pi, inf, mpf = mpmath.exp, mpmath.sqrt, mpmath.pi, mpmath.inf, mpmath.mpf
    return {
        "deterministic(value=5/4)": lambda f: f(mpf(5) / 4),
        "discrete(values=[0, 1/2, 2], probabilities=[1/4, 1/4, 1/2])": lambda f: (
            (f(mpf(0)) + f(mpf(0.5)) + 2 * f(mpf(2))) / 4
        ),
        "empirical(values=[1, 2.5, 2.5, 0.25])": lambda f: (f(mpf(1)) + 2 * f(mpf(2.5)) + f(mpf(0.25))) / 4,
        "uniform(low=1/2, high=5/2)": integral(lambda t: 0.5, 0.5, 2.5),
        "transform((1 - exp(-2*s))/(2*s))": integral(lambda t: 0.5, 0, 2),
        "sum(law=uniform(low=0, high=1), count=2)": integral(lambda t: min(t, 2 - t), 0, 1, 2),
        "gamma(shape=3/2, scale=1)": integral(lambda t: 2 * sqrt(t / pi) * exp(-t), 0, 1, 10, inf),
        "transform((1 + s)^(-3/2))": integral(lambda t: 2 * sqrt(t / pi) * exp(-t), 0, 1, 10, inf),
        "transform(1/((1 + s)*(1 + s/2)))": integral(lambda t: 2 * (exp(-t) - exp(-2 * t)), 0, 1, 10, inf),
        "inverse_gaussian(mean=1, shape=2)": integral(
            lambda t: exp(-((t - 1) ** 2) / t) / sqrt(pi * t**3), 0, 1, 10, inf
        ),
        "weibull(shape=3/2, scale=1)": integral(lambda t: 1.5 * sqrt(t) * exp(-(t**1.5)), 0, 1, 10, inf),
        "lognormal(mu=0, sigma=1/2)": integral(
            lambda t: exp(-2 * mpmath.log(t) ** 2) * sqrt(2 / pi) / t, 0, 1, 10, inf
        ),
        "pareto(shape=4, scale=1)": integral(lambda t: 4 / t**5, 1, 2, 10, inf),
    }
