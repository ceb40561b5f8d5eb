"""Repeated values, many phases, symbolic levels and extreme loads."""

import mpmath
import pytest
import sympy as sp

from symbolic_queues import (
    CompoundPoisson,
    Discrete,
    General,
    Hyperexponential,
    InputError,
    LimitError,
    Measure,
    NoMethodError,
    PhaseType,
    Queue,
    Shifted,
    Transform,
    parse_law,
)
from symbolic_queues.measures import view

R = sp.Rational
HALVES, THREE = ["1/2", "1/2"], ["1/4", "1/4", "1/2"]
FIVE = [[-3, 1, 0, 0, 1], [0, -4, 2, 0, 1], [1, 0, -5, 3, 0], [0, 1, 0, -2, 1], [2, 0, 1, 0, -7]]


def test_a_repeated_value_keeps_its_mass():
    assert Discrete([1, 1, 2], THREE).sum_of(2).cdf(3).exact() == R(3, 4)
    assert Discrete(["a", "a", "2*a"], THREE).sum_of(2).cdf("3*a").exact() == R(3, 4)
    assert Discrete(["log(6)", "log(2) + log(3)", 2], THREE).sum_of(2).cdf("log(36)").exact() == R(1, 4)
    assert Discrete(["sqrt(2)", "2 - sqrt(2)", 1], THREE).sum_of(2).cdf(2).exact() == R(11, 16)


def test_equal_values_in_disguise_are_one():
    assert view(Discrete(["log(6)", "log(2) + log(3)"], HALVES)).constant is not None
    assert view(Discrete([1, 2], [1, "log(6) - log(2) - log(3)"])).constant == 1
    assert view(Hyperexponential(HALVES, ["log(6)", "log(2) + log(3)"])).exponential_rate is not None


@pytest.mark.parametrize(
    "generator",
    [
        [[-2, 1], [1, -3]],
        [[-2, 2], [0, -2]],
        [[-2, "sqrt(2)"], [0, "-log(5)"]],
        [[-2, 1, 0], [1, -3, 1], [0, 1, -5]],
        [[-2, 2, 0], [0, -2, 2], [1, 0, -2]],
        [[-2, 2, 0], [0, -2, 2], ["1/4", 0, -2]],
    ],
)
def test_the_formula_for_a_phase_type_cdf(generator):
    law = PhaseType([1] + [0] * (len(generator) - 1), generator)
    with mpmath.workdps(30):
        rates = mpmath.matrix([[mpmath.mpf(str(sp.N(x, 30))) for x in row] for row in law.generator])
        truth = 1 - mpmath.fsum(mpmath.expm(rates * 2)[0, :])
        for chance in (law.cdf(2), Measure.of(law.cdf(2).exact())):
            assert abs(mpmath.mpf(str(chance.evaluate(22))) / truth - 1) < 1e-20
    twice = law.sum_of(2).cdf(2)
    assert str(Measure.of(twice.exact()).evaluate()) == str(twice.evaluate())


def test_five_phases_have_a_value_and_a_formula():
    chance = PhaseType([1, 0, 0, 0, 0], FIVE).cdf(1)
    assert str(chance.evaluate(20)) == "0.72138142960431955594"
    assert str(Measure.of(chance.exact()).evaluate(20)) == "0.72138142960431955594"


def test_a_hundred_phases():
    """Every phase ends at rate 2, so the law is exponential however they are linked."""
    links = [[(i * j + j) % 7 * (i != j) for j in range(100)] for i in range(100)]
    rates = [[x - (sum(row) + 2) * (i == j) for j, x in enumerate(row)] for i, row in enumerate(links)]
    law = PhaseType([1] + [0] * 99, rates)
    assert law.cdf(1).exact() == Measure.of("1 - exp(-2)").exact()
    assert str(law.cdf(1).evaluate()) == str(Measure.of("1 - exp(-2)").evaluate())


def test_a_bound_on_the_pole_of_many_phases():
    law = Transform("*".join(f"{k}/({k} + s)" for k in range(3, 33)))
    assert 0 < 3 - view(law).decay < R(1, 10**50)


def test_symbolic_phases_are_limited():
    rates = sp.Matrix(8, 8, lambda i, j: sp.Symbol(f"a{i}{j}", positive=True) * (-1 if i == j else 1))
    with pytest.raises(LimitError, match="FORMULA_TERMS"):
        PhaseType([1] + [0] * 7, rates).mean.exact()


def test_a_symbolic_or_huge_level():
    assert CompoundPoisson(1, [2, 2], HALVES).first_passage("v").subs({"v": 5}).mean.exact() == 3
    with pytest.raises(NoMethodError, match="must be a number"):
        CompoundPoisson(1, [1, 2], HALVES).first_passage("v")
    with pytest.raises(LimitError):
        CompoundPoisson(1, [1, 2], HALVES).first_passage("1e5000")


@pytest.mark.parametrize("engine", ["arb", "mpmath"])
def test_roots_at_extreme_loads(engine):
    """Near load 1, θ₀ is 2(E u − b)/Var u. For Poisson arrivals σ is the load."""

    def theta(gaps, service):
        queue = Queue(arrivals=gaps, service=f"deterministic(value={service})", capacity=2)
        return str(queue.work.wald_root.evaluate(6, engine))

    def sigma(rate):
        return Queue(
            arrivals="exponential(rate=1)", service=f"exponential(rate={rate})", capacity=2
        ).decay_rate

    assert theta("uniform(low=0, high=2)", "1 + 1e-100") == "-6.00000e-100"
    assert theta("erlang(shape=5, rate=5)", "1e6") == "-5.00000"
    assert str((1 - sigma("1 + 1e-100")).evaluate(6, engine)) == "1.00000e-100"
    assert str(sigma("1e100").evaluate(6, engine)) == "1.00000e-100"


def test_given_moments_reach_a_shift_and_a_sum():
    law = General(mean=2, variance=1)
    assert Shifted(law, 1).moment(2).evaluate(require="certified") == 10
    assert (law.sum_of(3).mean.exact(), law.sum_of("v").variance.subs("v", 3).exact()) == (6, 3)
    service = Shifted(General(mean="1/4", variance=1), "1/4")
    assert Queue(arrivals="exponential(rate=1)", service=service).mean_waiting_time.exact() == R(5, 4)


def test_the_formula_of_a_shifted_law_keeps_the_atom_at_its_start():
    formula = Measure.of(Shifted("transform(1/2 + 1/(2 + 2*s))", 1).cdf("t").exact())
    assert [formula.subs("t", t).exact() for t in ("0.99", 1)] == [0, R(1, 2)]


def test_a_shift_cannot_leave_only_zero():
    with pytest.raises(InputError, match="positive mean"):
        Shifted("deterministic(1)", -1)


def test_a_symbolic_number_of_copies_has_no_phases():
    service = Hyperexponential(HALVES, [1, 2]).sum_of("v")
    with pytest.raises(InputError):
        Queue(arrivals="exponential(rate=1)", service=service, servers=2, capacity=3).loss_probability.exact()


@pytest.mark.parametrize(
    "text",
    [
        "shifted(law=pareto(shape=3, scale=pi()), shift=-1)",
        "shifted(law=shifted(law=transform(1/(1+s)^2), shift=a), shift=b)",
        "sum(law=shifted(law=weibull(shape=2, scale=1), shift=1), count=v)",
        "shifted(law=general(notation=alpha, mean=m, variance=0), shift=1)",
        "markovian(d0=[[-a-b, a], [1, -3]], d1=[[b, 0], [sqrt(2), 2-sqrt(2)]])",
    ],
)
def test_laws_within_laws_and_matrices_read_back(text):
    law = parse_law(text)
    assert parse_law(str(law)) == law
