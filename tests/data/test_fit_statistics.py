"""Fitted laws and warnings, against NumPy and SciPy on seeded samples."""

from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from symbolic_queues.data import fit
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.laws import parse_law

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.errors.ModelWarning")

BURSTY = np.random.default_rng(1).gamma(0.5, 8, 400).round(4)
STEADY = np.random.default_rng(2).gamma(4, 2, 400).round(4)


@pytest.mark.parametrize("law", ["empirical", "exponential", "gamma", "erlang", "hyperexponential"])
def test_every_law_has_the_exact_mean_and_can_be_typed_back(law):
    result = fit(BURSTY, kind="gaps", law=law)
    mean = sum(Fraction(str(gap)) for gap in BURSTY) / 400
    assert result.law.mean.exact() == result.mean_gap.exact() == mean
    assert parse_law(str(result.law)) == result.law
    assert "not the sampling error" in result.notes[-1]


@pytest.mark.parametrize("law", ["gamma", "hyperexponential"])
def test_the_variance_is_kept_to_the_digits_of_the_shape(law):
    result = fit(BURSTY, kind="gaps", law=law)
    assert float(result.law.variance) == pytest.approx(BURSTY.var(ddof=1), rel=5e-4)
    assert result.coefficient_of_variation == pytest.approx(stats.variation(BURSTY, ddof=1), rel=1e-12)


def test_erlang_finds_its_phases():
    result = fit(STEADY, kind="gaps", law="erlang")
    assert result.law.shape == 4
    assert result.warnings == ()


def test_distances_are_scipys():
    mean = BURSTY.mean()
    gamma, mixture = (fit(BURSTY, kind="gaps", law=law) for law in ("gamma", "hyperexponential"))
    shape = float(gamma.law.shape)
    branches = [
        (float(p), float(r)) for p, r in zip(mixture.law.probabilities, mixture.law.rates, strict=True)
    ]
    tests = {
        "exponential": stats.kstest(BURSTY, stats.expon(scale=mean).cdf),
        "gamma": stats.kstest(BURSTY, stats.gamma(shape, scale=mean / shape).cdf),
        "hyperexponential": stats.kstest(BURSTY, lambda x: sum(-p * np.expm1(-r * x) for p, r in branches)),
    }
    for name, test in tests.items():
        assert dict(gamma.distances)[name] == pytest.approx(test.statistic, rel=1e-10)
    assert gamma.distances[0] == ("gamma", gamma.distance)
    assert gamma.p_value == pytest.approx(tests["gamma"].pvalue, abs=0.01)


def test_families_that_cannot_fit():
    with pytest.raises(InputError, match=r"above 1, and the gaps have 0\.[45]"):
        fit(STEADY, kind="gaps", law="hyperexponential")
    with pytest.raises(InputError, match="hardly vary"):
        fit([2] * 20, kind="gaps", law="gamma")


def test_a_poor_fit_warns():
    with pytest.warns(ModelWarning, match="exponential law fits the gaps poorly"):
        assert fit(STEADY, kind="gaps", law="exponential").p_value < 1e-10


def test_a_trend_warns_with_both_means():
    gaps = np.concatenate([STEADY[:200], 3 * STEADY[200:]])
    with pytest.warns(ModelWarning, match="trend") as caught:
        result = fit(gaps, kind="gaps", time_unit="days")
    assert caught[0].filename == __file__
    assert f"falls. The mean gap is {gaps[:200].mean():.3g} days in the first half" in result.warnings[0]
    assert f"{gaps[200:].mean():.3g} days in the second" in result.warnings[0]
    assert "rises" in fit(gaps[::-1], kind="gaps").warnings[0]


def test_correlated_gaps_warn_with_their_correlation():
    gaps = STEADY[1:] + STEADY[:-1]
    expected = stats.spearmanr(gaps[1:], gaps[:-1]).statistic
    (message,) = (message for message in fit(gaps, kind="gaps").warnings if "correlated" in message)
    assert float(message.split("correlation is ")[1][:4]) == pytest.approx(expected, abs=0.01)


def test_coarse_dates_warn():
    def days(offsets):
        return fit([date(2024, 1, 1) + timedelta(days=offset) for offset in offsets]).warnings[0]

    assert "3 of 6 gaps (50%) are zero, and all are multiples of 1 day" in days([0, 0, 1, 1, 1, 3, 4])
    assert "steps of 7 days" in days(range(0, 140, 7))


def test_an_unlabelled_total_warns():
    gaps = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3]
    assert "sum of the others" in fit([*gaps, sum(gaps)], kind="gaps").warnings[-1]


@pytest.mark.parametrize("shape", [0.3, 1, 5])
def test_renewal_processes_seldom_warn(shape):
    # Two tests at the 1% level should give about 2 alarms in 100.
    random = np.random.default_rng(3)
    alarms = sum(bool(fit(random.gamma(shape, 1, 100), kind="gaps").warnings) for _ in range(100))
    assert alarms <= 6


def test_gaps_beyond_the_range_of_doubles():
    result = fit([f"{gap}e5000" for gap in (0, 0, 1, 5)], kind="gaps", law="gamma")
    assert result.mean_gap.exact() == 15 * 10**4999
    assert "1.00e+5000" in result.warnings[0]
