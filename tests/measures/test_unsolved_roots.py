"""Formulas that hold a root as a symbol, or that take a moment to be finite, prove nothing beyond that."""

import mpmath
import sympy as sp

from symbolic_queues import Pareto, Queue, Uniform


def erlang(shape, rate):
    return Queue(arrivals=f"erlang(shape={shape}, rate={rate})", service="exponential(rate=1)")


def test_a_parameter_that_sigma_hides_is_solved_for():
    """The mean wait is 1 where σ = 1/2, so that (x/(x + 1/2))³ = 1/2."""
    roots = erlang(3, "x").mean_waiting_time.solve(1, between=(1, 2))
    assert len(roots) == 1
    assert not roots.complete
    assert mpmath.almosteq(float(roots[0]), 0.5 / (2 ** (1 / 3) - 1), 1e-14)


def test_the_roots_of_two_equations_are_two_symbols():
    three, four = erlang(3, "x"), erlang(4, "4*x/3")
    assert three.mean_waiting_time != four.mean_waiting_time
    assert str((three.decay_rate - four.decay_rate).exact()) == "sigma - sigma_2"
    assert (three.decay_rate - three.waiting_probability).exact().subs(three.symbols["x"], 1) == 0
    first, second = (
        Queue(arrivals=Uniform(0, high), service="deterministic(value=1)", capacity=3).work.wald_root
        for high in (3, 4)
    )
    assert str((first - second).exact()) == "theta_0 - theta_0_2"


def test_a_parameter_named_sigma_is_not_the_root():
    queue = Queue(arrivals="lognormal(mu=1, sigma=sigma)", service="exponential(rate=1)", capacity=3)
    assert queue.decay_rate.exact().name != "sigma"


def test_calculus_knows_that_a_root_moves_with_the_parameters():
    wait = erlang(3, "x").mean_waiting_time
    x, sigma = wait.symbols["x"], sp.Function("sigma")
    slope = sp.piecewise_fold(sp.diff(sp.log(wait), x)).args[0][0]
    assert sp.simplify(slope - sigma(x).diff(x) / (sigma(x) * (1 - sigma(x)))) == 0
    assert wait.diff("sigma").subs(sigma(x), 0).subs(x, 1) == 1


def test_a_root_moves_in_an_array_too():
    law = erlang(3, "x").arrival_distribution
    x = law[1].symbols["x"]
    assert sp.diff(law[1], x).has(sp.Derivative)
    assert law[:2].diff("x")[1] == sp.Matrix(law[:2]).diff(x)[1] == sp.diff(law[1], x)


def test_no_root_where_a_moment_is_infinite():
    law = Pareto(shape="a", scale=1)
    assert not law.mean.solve(-1, between=("1/4", 4))
    assert [root.exact() for root in law.mean.solve(3)] == [sp.Rational(3, 2)]
