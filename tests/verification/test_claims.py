"""Claims are judged against values that are known by hand."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

from symbolic_queues import InputError, Queue, verify


def poisson(rate, capacity=1):
    return Queue(arrivals=f"exponential(rate={rate})", service="exponential(rate=1)", capacity=capacity)


def judged(model, claim, quantity="loss_probability"):
    found = verify(model, quantity, claim=claim)
    assert found.verdict == found.checks[0].claim.verdict
    return found.checks[0].claim


@pytest.mark.parametrize(
    ("claim", "verdict", "right"),
    [
        ("0.2105", "agrees", 4),
        ("0.2106", "agrees", 4),
        ("0.2104", "disagrees", 3),
        ("0.21", "agrees", 2),
        ("0.21000", "disagrees", 3),
        (Decimal("0.21000"), "disagrees", 3),
        (0.2105, "agrees", 4),
        ("21.05 %", "agrees", 4),
        ("21.07%", "disagrees", 3),
        ("2.105 × 10^-1", "agrees", 4),
        ("2.105×10⁻¹", "agrees", 4),
        ("−0.2105", "disagrees", 0),
        ("2.105e-2", "disagrees", 0),
        ("1e999999999999", "agrees", 0),
        ("2.1e-999999999999", "disagrees", 0),
        ("0.00", "disagrees", 0),
        ("0", "disagrees", None),
        ("nan", "disagrees", None),
        (float("inf"), "disagrees", None),
        ("4/19", "agrees", None),
        (Fraction(4, 19), "agrees", None),
        ("4/19 + 1e-200", "disagrees", None),
    ],
)
def test_claims_of_four_nineteenths(claim, verdict, right):
    found = judged(poisson("2/3", 2), claim)
    assert (found.verdict, found.digits_right) == (verdict, right)


def test_exactly_one_unit_agrees_and_a_hair_more_does_not():
    assert [judged(poisson("1/4"), claim).verdict for claim in ("0.199", "0.201", "0.202")] == [
        "agrees",
        "agrees",
        "disagrees",
    ]
    above = poisson("1/4 + 1e-90")
    assert (judged(above, "0.199").verdict, judged(above, "0.201").verdict) == ("disagrees", "agrees")


def test_five_thousand_digits():
    good = "0." + "3" * 5000
    assert judged(poisson("1/2"), good).digits_right == 5000
    spoilt = judged(poisson("1/2"), good[:4002] + "9" + good[4003:])
    assert (spoilt.verdict, spoilt.digits_right) == ("disagrees", 4000)
    assert judged(poisson(1), good).reason.startswith("it is off by 1.67e+4999 units")


def test_a_value_far_below_doubles():
    tiny = poisson("1/10", 12736)  # (1 − ρ)ρ^N, to thousands of digits
    assert judged(tiny, "9.000e-12737").digits_right == 4
    assert judged(tiny, "9.000e-12738").verdict == judged(tiny, "0").verdict == "disagrees"
    assert (judged(tiny, "0.0000").verdict, judged(tiny, "0.0000").digits_right) == ("agrees", 0)


def test_zero_and_infinity():
    calm = Queue(arrivals="deterministic(value=2)", service="deterministic(value=1)", capacity=1)
    assert judged(calm, 0).verdict == "agrees"
    verdicts = [judged(calm, x, "mean_time_between_balks").verdict for x in ("inf", "-inf", "1e300", "1/3")]
    assert verdicts == ["agrees", "disagrees", "disagrees", "disagrees"]


def test_an_estimate_cannot_judge_more_digits_than_it_has():
    rough = Queue(arrivals="uniform(low=0, high=sqrt(5))", service="deterministic(value=1)", capacity=2)
    value = rough.loss_probability.evaluate().value
    assert judged(rough, mpmath.nstr(value, 4, strip_zeros=False)).verdict == "agrees"
    assert judged(rough, mpmath.nstr(value, 40, strip_zeros=False)).verdict == "undecided"
    assert judged(rough, mpmath.nstr(value * 1.01, 40, strip_zeros=False)).verdict == "disagrees"


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (poisson("rho", 3), "(1 - rho)*rho^3/(1 - rho^4)"),
        (poisson("rho", "N"), "(1 - rho)*rho^N/(1 - rho^(N + 1))"),
        (poisson("rho"), 1 - 1 / (1 + sp.Symbol("rho"))),
        (
            Queue(arrivals="exponential(rate=1)", service="deterministic(value=1)", capacity=2),
            "1/(1 + exp(1))",
        ),
        (
            Queue(arrivals="general(notation=alpha)", service="exponential(rate=1)", capacity=2),
            "alpha_0^2/(1 - alpha_1)",
        ),
    ],
)
def test_formulas_proved(model, claim):
    assert judged(model, claim).reason.startswith("it is proved equal")


def test_a_wrong_formula_gets_a_true_counterexample():
    found = judged(poisson("rho", 3), "(1 - rho)*rho^3/(1 - rho^3)")
    rho = dict(found.counterexample)["rho"]
    assert found.verdict == "disagrees"
    assert (1 - rho) * rho**3 / (1 - rho**3) != rho**3 / (1 + rho + rho**2 + rho**3)


def test_a_formula_that_is_only_right_at_the_points_tried_is_not_proved():
    assert judged(poisson("rho"), "rho/(1 + rho) + floor(rho/1000)").verdict == "undecided"


@pytest.mark.parametrize(
    "claim", ["", "0.1.2", "x + 1", "__import__('os')", [1], True, "1e" + "9" * 30, "1/0"]
)
def test_unreadable_claims(claim):
    with pytest.raises(InputError):
        verify(poisson(1), "loss_probability", claim=claim)
