"""Every digit that an estimate on lattices prints, against a route that has no lattice.

Set LATTICE_CASES to draw more cases of each kind.
"""

import os
import random
from decimal import Decimal
from fractions import Fraction as F
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg
from flint import arb, arb_mat, ctx
from oracles import work_moves

from symbolic_queues import Deterministic, Discrete, Inventory, Measure, Queue
from symbolic_queues.measures import view
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.queues.work.statistics import summary

seeded = pytest.mark.parametrize("seed", range(int(os.environ.get("LATTICE_CASES", "2"))))


@pytest.fixture(autouse=True)
def no_sparse_proofs(monkeypatch):
    monkeypatch.setattr(Lattices, "_is_sparse", lambda *_: False)


def constant(gaps, capacity, service=1):
    return Queue(arrivals=gaps, service=Deterministic(service), capacity=capacity)


def assert_digits(number, truth, least=0, slack=0):
    """The last digit shown is within one unit of a truth that is itself good to `slack`."""
    shown, truth = Decimal(str(number)), Decimal(mpmath.nstr(mpmath.mpf(getattr(truth, "value", truth)), 17))
    assert number.digits >= least, number
    if not shown.is_nan():
        unit = Decimal(1).scaleb(shown.as_tuple().exponent)
        assert abs(shown - truth) <= unit + Decimal(slack) + truth.scaleb(-15), (number, truth)


def hair(draw):
    return F(draw.choice([-7, -2, -1, 1, 3]), 10 ** draw.randint(3, 9))


@seeded
def test_erlang_gaps_in_disguise(seed):
    """Many phases are narrow, and loads far from 1 make rare states."""
    draw = random.Random(seed)
    shape, copies = draw.choice([(1, 1), (2, 1), (7, 1), (40, 1), (2, 5), (10, 4)])
    rate, capacity = shape * copies * F(draw.choice([3, 7, 10, 14, 25, 60]), 10), draw.randint(2, 5)
    gaps = f"gamma(shape={shape} + 1e-40, rate={rate})"
    queue = constant(f"sum(law={gaps}, count={copies})" if copies > 1 else gaps, capacity)
    exact = constant(f"erlang(shape={shape * copies}, rate={rate})", capacity)
    for name in ("arrival_distribution", "time_distribution"):
        for number, truth in zip(
            getattr(queue, name).evaluate(), getattr(exact, name).evaluate(20), strict=True
        ):
            assert_digits(number, truth)
    assert_digits(queue.mean_waiting_time.evaluate(), exact.mean_waiting_time.evaluate(20), 4)


def by_departures(chances, rates, capacity):
    """The law that hyperexponential arrivals see, from the chain of (customers, phase) at departures."""
    kinds, size = len(rates), len(rates) * capacity
    with ctx.workprec(400):
        chances, rates = ([arb(x.numerator) / x.denominator for x in row] for row in (chances, rates))
        during, start = arb_mat(size, size), arb_mat(size, size)  # the first counts those who wait
        for state in range(size):
            n, phase = divmod(state, kinds)
            during[state, state] -= rates[phase]
            for after, chance in enumerate(chances):
                during[state, min(n + 1, capacity - 1) * kinds + after] += rates[phase] * chance
                start[state, max(n - 1, 0) * kinds + after] = int(after == phase) if n else chance
        rows = (start * during.exp() - 1).transpose()
        for state in range(size):
            rows[0, state] = 1
        law = rows.solve(arb_mat(size, 1, [1] + [0] * (size - 1))).entries()
        idle = sum(law[phase] / rate for phase, rate in enumerate(rates))
        admitted = sum(p / rate for p, rate in zip(chances, rates, strict=True)) / (1 + idle)
        found = [admitted * sum(law[n * kinds : (n + 1) * kinds]) for n in range(capacity)]
        return [float(x) for x in (*found, 1 - admitted)]


@seeded
def test_a_bump_of_very_short_gaps(seed):
    draw = random.Random(seed)
    weight, capacity = F(draw.randint(1, 5), 10 ** draw.randint(1, 6)), draw.randint(2, 4)
    chances, rates = [weight, 1 - weight], [F(3 * 10 ** draw.randint(1, 7)), F(draw.randint(2, 30), 10)]
    gaps = f"hyperexponential(probabilities=[{weight}, {1 - weight}], rates=[{rates[0]}, {rates[1]}])"
    found = constant(gaps, capacity).arrival_distribution.evaluate()
    for number, truth in zip(found, by_departures(chances, rates, capacity), strict=True):
        assert_digits(number, truth)


def awkward_law(draw):
    """A law whose renewals are known, with a jump or a narrow peak beside a tie."""
    near = F(1, draw.randint(1, 3)) + hair(draw)
    return draw.choice(
        [
            f"uniform(low={near - F(1, 100) * (near >= 1)}, high={draw.choice([1.5, 2, 2.37])})",
            f"uniform(low={draw.choice([0, 0.13, 0.25])}, high={near})",
            f"inverse_gaussian(mean={near}, shape={10 ** draw.randint(0, 7)})",
            f"gamma(shape={draw.choice([0.3, 1.5, 90.5])}, mean={near})",
            f"sum(law=uniform(low=0.8*{near}/50, high=1.2*{near}/50), count=50)",
        ]
    )


@seeded
def test_one_place_against_the_renewal_function(seed):
    draw = random.Random(seed)
    gaps, rest = awkward_law(draw), F(1, draw.randint(2, 4)) + hair(draw) / 10
    queue = constant(gaps, 1)
    loss = Measure(lambda system: Lattices(system, view(queue)).solve(summary)(0))
    assert_digits(loss.evaluate(), queue.loss_probability.evaluate(20))
    late, all_ = (p / (1 - p) for p in (constant(gaps, 1, 1 - rest).loss_probability, queue.loss_probability))
    assert_digits(queue.work.at_balk_cdf(rest).evaluate(), (1 - late / all_).evaluate(20))


@seeded
def test_two_steps_of_the_kernel(seed):
    draw = random.Random(seed)
    capacity = draw.randint(1, 3)
    low, high, start, bound = (
        abs(F(draw.randint(*span), 4) + hair(draw) * draw.randint(0, 1))
        for span in ((0, 3), (5, 9), (0, 4 * capacity - 1), (0, 4 * capacity - 1))
    )
    present = start + (start <= capacity - 1)

    def then(gap):
        work = max(0, present - gap)
        return min(1, max(0, (high - (work + (work <= capacity - 1) - bound)) / (high - low)))

    # The integrand is linear between these gaps, so the midpoint rule is exact.
    kinks = [present, present - capacity + 1]
    kinks += [present + more - bound - end for more in (0, 1) for end in (low, high)]
    cuts = sorted({low, high, *(x for x in kinks if low < x < high)})
    truth = sum((b - a) * then((a + b) / 2) for a, b in pairwise(cuts)) / (high - low)
    work = constant(f"uniform(low={low}, high={high})", capacity).work
    assert_digits(work.kernel(start, bound, steps=2).evaluate(), float(truth))


def sparse_chain(gaps, steps, capacity):
    """The work in steps, and its moves."""
    moves = work_moves({int(gap * steps): float(p) for gap, p in gaps.items()}, steps, capacity)
    work = np.arange(capacity * steps + 1)
    rows, columns, chances = zip(*((a, b, p) for a in range(len(work)) for b, p in moves(a)), strict=True)
    return work, scipy.sparse.csc_array((chances, (rows, columns)), shape=(len(work),) * 2)


@seeded
def test_few_values_just_off_a_lattice(seed):
    draw, steps = random.Random(seed), 5000
    capacity, chance = draw.randint(2, 3), F(draw.randint(1, 7), 10)
    short, long = (F(draw.randint(*span), 4) + F(draw.randint(-2, 2), steps) for span in ((1, 3), (5, 9)))
    gaps, most = {short: chance, long: 1 - chance}, (capacity - 1) * steps
    queue = constant(Discrete(list(gaps), list(gaps.values())), capacity)
    work, moves = sparse_chain(gaps, steps, capacity)

    def visits(start, last):
        """Until the work is 0 or above `last`."""
        inner = scipy.sparse.identity(last, format="csc") - moves[1 : last + 1, 1 : last + 1]
        first = moves[[start]].toarray()[0]
        return first + scipy.sparse.linalg.spsolve(inner.T.tocsc(), first[1 : last + 1]) @ moves[1 : last + 1]

    law = visits(0, capacity * steps)
    law /= law.sum()
    for n, number in enumerate(queue.arrival_distribution.evaluate()):
        assert_digits(number, law[-(-work // steps) == n].sum(), slack=1e-13)
    assert_digits(
        queue.mean_waiting_time.evaluate(),
        np.average(work[: most + 1], weights=law[: most + 1]) / steps,
        3,
        1e-13,
    )
    share = law[most + 1 : most + steps // 2 + 1].sum() / law[most + 1 :].sum()
    assert_digits(queue.work.at_balk_cdf(capacity - F(1, 2)).evaluate(), share, slack=1e-13)
    path = visits(steps // 2, most)
    assert_digits(queue.work.mean_arrivals_to_exit("1/2").evaluate(), path.sum(), 3, 1e-12)
    assert_digits(queue.work.balk_first_probability("1/2").evaluate(), path[most + 1 :].sum(), slack=1e-13)


@pytest.mark.parametrize(
    ("measure", "truth", "least"),
    [
        (
            constant("discrete(values=[0.4999, 1.5002], probabilities=[1/2, 1/2])", 2).arrival_distribution[
                1
            ],
            0.37911290426335,
            10,
        ),
        (constant("uniform(low=0, high=2)", 1).work.kernel("1e-9", "1/4", steps=2), 0.625, 3),
        (constant("lognormal(mu=-0.357, sigma=0.15)", 5).arrival_distribution[1], 1.260434e-23, 4),
        (
            Inventory(
                demand="uniform(low=0.8, high=1.2)",
                lead_time="deterministic(value=995)",
                capacity=2000,
                order_cost=1,
                emergency_cost=1,
            )
            .at(1000)
            .emergency_fraction,
            0.0787348,
            0,
        ),
    ],
)
def test_known_values(measure, truth, least):
    assert_digits(measure.evaluate(), truth, least)
