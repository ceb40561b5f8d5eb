"""With room for 4 and both rates 1, lots of 2 and of 4 cost the same at a penalty of 2."""

import pickle

import mpmath
import pytest
import sympy as sp
from oracles import relative_error

from symbolic_queues import InputError, Inventory
from symbolic_queues.measures.solving import Roots


def points(penalty, between=None, **changes):
    usual = {
        "demand": "exponential(rate=1)",
        "lead_time": "exponential(rate=1)",
        "capacity": 4,
        "order_cost": 1,
    }
    return Inventory(emergency_cost=penalty, **usual | changes).break_even(2, 4, between=between)


@pytest.mark.parametrize("scale", ["2600", "1e20", "1e-20"])
def test_a_root_far_out(scale):
    def root(scale):
        (point,) = points(3, demand=f"exponential(rate=r/{scale})", lead_time="deterministic(value=1)")
        return (point / scale).evaluate(20)

    assert repr(root(scale)) == repr(root(1))
    assert root(scale).status == "certified"


@pytest.mark.parametrize("penalty", ["2*r", "2^r"])
@pytest.mark.parametrize("between", [(1, 3), ("1/2", 1), (3, 1), (1, 1)])
def test_a_root_at_an_end(penalty, between):
    assert [point.exact() for point in points(penalty, between)] == [1]


def test_an_end_is_compared_with_proof():
    assert points("r^2", ("sqrt(2) + exp(-300)", 2)) == ()
    assert len(points("r^2", ("sqrt(2) - exp(-300)", 2))) == 1


@pytest.mark.parametrize("between", [None, (1, "1.1")])
def test_double_roots_and_close_pairs(between):
    (touch,) = points("2 + (log(r) - 1/11)^2", between)
    pair = points("2 + (log(r) - 1/11)^2 - exp(-40)", between)
    assert points("2 + (log(r) - 1/11)^2 + exp(-40)", between) == ()
    assert [point.evaluate().status for point in (touch, *pair)] == ["estimated", "certified", "certified"]
    with mpmath.workdps(40):
        for point, side in zip((touch, *pair), (0, -1, 1), strict=True):
            truth = mpmath.exp(mpmath.mpf(1) / 11 + side * mpmath.exp(-20))
            assert relative_error(point.evaluate(20).value, truth) < 1e-19


def test_a_root_beside_the_edge_of_the_model():
    (point,) = points("2 + log(1 + 1000*(r - 9/10))/100 - log(2)/100", lead_time="exponential(rate=1)")
    assert str(point.evaluate(10)) == "0.9010000000"


def test_the_result_says_what_was_searched():
    assert (points("r").searched, points("r").complete) == ((0, sp.oo), True)
    none = points("3 + exp(r)", (1, 2))
    assert (none, none.searched, none.complete) == ((), (1, 2), False)
    assert "from 1 to 2" in repr(none)
    copy = pickle.loads(pickle.dumps(none))
    assert (type(copy), copy.searched) == (Roots, (1, 2))


@pytest.mark.parametrize("between", [(1,), (1, 2, 3), ("a", 2), 5, (-1, 2)])
def test_bad_ranges(between):
    with pytest.raises(InputError, match="between"):
        points("r", between)
