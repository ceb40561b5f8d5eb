"""Laws on which a lattice, or a formula at complex points, could give a confident wrong answer."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from oracles import as_fraction, assert_certified, constant_service

from symbolic_queues import Deterministic, Empirical, NoMethodError, Queue, Transform


def constant(gaps, capacity):
    return Queue(arrivals=gaps, service=Deterministic(1), capacity=capacity)


def assert_honest(measure, truth):
    number = measure.evaluate(4)
    assert number.status == "estimated"
    assert number.lower <= truth <= number.upper


@pytest.mark.parametrize("gaps", ["uniform(low=0, high=0.01)", "lognormal(mu=log(1/2), sigma=1e-4)"])
def test_gaps_that_coarse_lattices_do_not_resolve(gaps):
    """The server never idles, so whoever is admitted is the first arrival after a departure."""
    queue = constant(gaps, 2)
    assert_honest(queue.mean_waiting_time, float(1 - queue.arrivals.moment(2) / queue.arrivals.mean / 2))


def test_work_between_lattice_points():
    rest = mpmath.mpf("0.001")
    truth = mpmath.e * (rest - mpmath.exp(rest - 1) + 1 / mpmath.e)
    assert_honest(constant("exponential(rate=1)", 2).work.at_balk_cdf("1.001"), truth)


def test_atoms_and_shifts_in_a_transform():
    assert constant("transform(((1 + exp(-s))/2)^2)", 1).loss_probability.exact() == sp.Rational(1, 4)
    assert list(constant("transform(exp(-s)/(1 + s))", 2).arrival_distribution.exact()) == [1, 0, 0]
    assert Transform("1/2 + 1/(2*(1 + s))").cdf(0).exact() == sp.Rational(1, 2)
    for gaps in ("transform(exp(exp(-s) - 1))", "transform(exp(-s)/2 + 1/(2*(1 + s)))"):
        with pytest.raises(NoMethodError, match="atoms"):
            constant(gaps, 1).loss_probability.evaluate()


def test_gaps_that_are_often_zero():
    """Poisson times at rate 1 bring 2 customers on average, and an admission one more in its own batch."""
    assert_honest(constant("transform(1/2 + 1/(2*(1 + s)))", 1).loss_probability, 0.75)


def test_a_transform_is_not_taken_across_its_branch_cut():
    def loss(service):
        return Queue(arrivals="erlang(shape=12, rate=12)", service=service, capacity=1).loss_probability

    expanded = loss("transform(1/sqrt(1 + 3*s + 3*s^2 + s^3))")
    assert str(expanded.evaluate()) == str(loss("gamma(shape=3/2, rate=1)").evaluate())
    with pytest.raises(NoMethodError, match="branch"):
        expanded.exact()


def test_one_place_on_a_fine_lattice():
    gaps = {Fraction(301, 1000): Fraction(1, 2), Fraction(699, 1000): Fraction(1, 2)}
    assert_certified(constant(Empirical(list(gaps)), 1).loss_probability, constant_service(gaps, 1, 1)[1])


def test_a_long_sum_of_observed_gaps_is_never_listed():
    law = Empirical([Fraction(k * k, 1000) for k in range(10, 100, 10)]).sum_of(40)
    loss = Queue(arrivals=law, service=Deterministic(60), capacity=1).loss_probability.evaluate()
    assert 0 < as_fraction(loss.value) < Fraction(1, 1000)
    assert "_atoms" not in vars(law)
