"""Bradley's chapter 4."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from oracles import (
    assert_certified,
    by_density,
    constant_service,
    rational,
    relative_error,
    solve,
    work_moves,
)

from symbolic_queues import Deterministic, Discrete, Exponential, InputError, Queue

F = Fraction
ONE = Deterministic(1)
GAPS = {F(1, 4): F(1, 3), F(1): F(1, 6), F(7, 4): F(1, 2)}
LATTICE = Queue(arrivals=Discrete(list(GAPS), list(GAPS.values())), service=ONE, capacity=3)
STATES = [F(k, 4) for k in range(12)]
MOVES = work_moves(GAPS, 1, 3)


def until(stops, reward):
    """For each start, the mean of the rewards of all steps until the work meets a condition."""
    rows = [
        [(a == b) - sum(p for to, p in MOVES(a) if to == b and not stops(b)) for b in STATES] for a in STATES
    ]
    return dict(
        zip(STATES, solve(rows, [sum(p * reward(to) for to, p in MOVES(a)) for a in STATES]), strict=True)
    )


def poisson(load, capacity):
    return Queue(arrivals=Exponential(load), service=ONE, capacity=capacity)


def test_kernel():
    work = poisson("rho", 3).work
    rho, x, y = sp.symbols("rho x y", positive=True)
    for start, bound, truth in [
        (1, 1, sp.exp(-rho)),
        ("5/2", 1, sp.exp(-3 * rho / 2)),
        (1, "5/2", 1),
        (2, 0, sp.exp(-3 * rho)),
    ]:
        assert work.kernel(start, bound).exact() == truth
        assert sp.simplify(work.kernel().exact().subs({y: sp.S(start), x: sp.S(bound)}) - truth) == 0
    assert LATTICE.work.kernel(1, 1).exact() == sp.Rational(2, 3)


def test_n_step_laws():
    law = {F(1, 2): F(1)}
    for steps in range(1, 6):
        law = {b: sum(p * q for a, p in law.items() for to, q in MOVES(a) if to == b) for b in STATES}
        assert_certified(
            LATTICE.work.kernel("1/2", "5/4", steps), sum(p for b, p in law.items() if b <= F(5, 4))
        )
    # W_2 = 0 needs u_2 ≥ 1 and u_1 + u_2 ≥ 2.
    rho = sp.Symbol("rho", positive=True)
    assert poisson(rho, 4).work.kernel(0, 0, steps=2).exact() == (rho + 1) * sp.exp(-2 * rho)


@pytest.mark.parametrize(
    ("start", "bound", "steps", "capacity"),
    [(0, 1, 4, 2), ("5/2", "4/3", 3, 3), ("1/2", "1/4", 3, 1), (1, 3, 2, 9)],
)
def test_n_step_laws_by_formula_and_by_lattices(start, bound, steps, capacity):
    def kernel(gaps):
        return (
            Queue(arrivals=gaps, service=ONE, capacity=capacity).work.kernel(start, bound, steps).evaluate()
        )

    # A hair on the shape hides that the law is Erlang.
    exact, estimate = kernel("erlang(shape=3, rate=4)"), kernel("gamma(shape=3 + 1e-30, rate=4)")
    assert (exact.status, estimate.status) == ("certified", "estimated")
    assert estimate.digits >= 6
    assert estimate.lower <= exact.value <= estimate.upper


@pytest.mark.parametrize("start", [F(0), F(3, 4), F(2), F(9, 4)])
def test_first_balk_and_its_parts(start):
    def leaves(work):
        return work == 0 or work > 2

    work = LATTICE.work
    assert_certified(work.mean_arrivals_to_exit(start), until(leaves, lambda to: 1)[start])
    assert_certified(work.balk_first_probability(start), until(leaves, lambda to: to > 2)[start])
    assert_certified(work.empty_first_probability(start), until(leaves, lambda to: to == 0)[start])
    truth = until(lambda to: to > 2, lambda to: 1)[start]
    assert rational(work.mean_arrivals_to_first_balk(start).exact()) == truth
    assert rational(work.mean_time_to_first_balk(start).exact()) == truth * sum(
        gap * p for gap, p in GAPS.items()
    )


def test_first_balk_with_one_place():
    rho = sp.Symbol("rho", positive=True)
    formula = poisson(rho, 1).work.mean_arrivals_to_first_balk("1/2").exact()
    assert sp.simplify(formula - 1 - sp.exp(-rho / 2) / (1 - sp.exp(-rho))) == 0


def test_first_balk_for_continuous_gaps():
    """For M/D/1/2 at load 1, a service from one customer ends with a balk, or with one customer again."""
    estimate = poisson(1, 2).work.mean_time_to_first_balk(0).evaluate()
    with mpmath.workdps(30):
        safe = 2 / mpmath.e
        during = mpmath.quad(lambda t: (1 + t) * mpmath.exp(-t), [0, 1])
        truth = (during + 1 / mpmath.e) / (1 - safe)
    assert estimate.status == "estimated"
    assert estimate.digits >= 6
    assert estimate.lower <= truth <= estimate.upper


def test_work_at_a_balk():
    law, loss, _, _ = constant_service(GAPS, 1, 3)
    cycle, before = 0, 0
    for work in (F(9, 4), F(5, 2), F(11, 4)):
        below = rational(LATTICE.work.at_balk_cdf(work).exact())
        assert below - before == law.get(work, 0) / loss
        cycle += (below - before) * rational(LATTICE.work.mean_arrivals_to_first_balk(work).exact())
        before = below
    assert cycle == 1 / loss
    # With one place, Poisson arrivals find the rest of a service uniform.
    estimate = poisson(2, 1).work.at_balk_cdf("1/3").evaluate()
    assert estimate.digits >= 6
    assert estimate.lower <= mpmath.mpf(1) / 3 <= estimate.upper


@pytest.mark.parametrize(
    ("law", "service"),
    [(law, "4/5") for law in by_density() if not any(name in law for name in ("deterministic", "pareto"))]
    + [
        ("uniform(low=1/2, high=5/2)", 2),
        ("weibull(shape=3/2, scale=1)", 1),
        ("gamma(shape=3/2, scale=1)", 2),
    ],
)
def test_wald_root(law, service):
    number = Queue(arrivals=law, service=Deterministic(service), capacity=3).work.wald_root.evaluate(20)
    assert number.status == "certified"
    assert abs(number.value) > 0.01
    with mpmath.workdps(30):
        b = mpmath.mpf(F(service).numerator) / F(service).denominator
        assert relative_error(by_density()[law](lambda t: mpmath.exp(number.value * (b - t))), 1) < 1e-19


@pytest.mark.parametrize("load", ["1/2", "3"])
def test_wald_root_in_closed_form(load):
    root = poisson(load, 3).work.wald_root
    assert relative_error(sp.N(root.exact(), 30), root.evaluate(25).value) < 1e-25


@pytest.mark.parametrize(
    ("gaps", "cause"),
    [
        ("exponential(rate=1)", "only root is 0"),
        ("uniform(low=1, high=2)", "no gap is shorter"),
        ("uniform(low=0, high=1)", "no gap is longer"),
        ("pareto(shape=3, scale=1/2)", "negative"),
        ("inverse_gaussian(mean=1/10, shape=1/100)", "stays below 1"),
    ],
)
def test_wald_root_that_does_not_exist(gaps, cause):
    with pytest.raises(InputError, match=cause):
        Queue(arrivals=gaps, service=ONE, capacity=3).work.wald_root.evaluate()


@pytest.mark.parametrize("up", [F(1, 2), F(1, 3), F(3, 5)])
def test_wald_approximations(up):
    """A walk with steps of ±1 has no overshoot, so they are the gambler's ruin, with exit at 0 or A."""
    work = Queue(arrivals=Discrete([0, 2], [up, 1 - up]), service=ONE, capacity=6).work
    inner = range(1, 5)
    rows = [[(a == b) - up * (b == a + 1) - (1 - up) * (b == a - 1) for b in inner] for a in inner]
    reach, steps = solve(rows, [up * (a == 4) for a in inner]), solve(rows, [1] * 4)
    assert relative_error(work.wald_balk_first_probability(2).evaluate(25).value, reach[1]) < 1e-25
    assert relative_error(work.wald_mean_arrivals_to_exit(2).evaluate(25).value, steps[1]) < 1e-25
    # (4.3.17) is Theorem 4.3.1 with these parts, in the limit of a start just above 0.
    near = "1e-30"
    parts = work.wald_mean_arrivals_to_exit(near) / work.wald_balk_first_probability(near)
    limit = work.wald_mean_arrivals_to_exit(2) + parts * (1 - work.wald_balk_first_probability(2))
    assert str(work.wald_mean_arrivals_to_first_balk(2).evaluate(20)) == str(limit.evaluate(20))


@pytest.mark.parametrize(
    "gaps", ["exponential(rate=2)", "uniform(low=0, high=3)", "gamma(shape=1/2, rate=1)"]
)
def test_bounds_for_one_place(gaps):
    queue = Queue(arrivals=gaps, service=ONE, capacity=1)
    lower, upper = queue.work.time_between_balks_bounds
    assert float(lower) < float(queue.mean_time_between_balks) < float(upper)
    assert (upper - lower).exact() == queue.arrivals.mean.exact()


@pytest.mark.parametrize("load", ["0.8", "1", "1.2"])
@pytest.mark.parametrize("size", [3, 4, 6, 11])
def test_the_upper_bound_is_not_one(load, size):
    queue = poisson(load, size - 1)
    assert 0 < float(queue.work.approximate_time_between_balks) < float(queue.mean_time_between_balks)
