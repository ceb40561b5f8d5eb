"""Rates over the period of a log, totals, opening hours, filters, bad rows and durations."""

import random
from datetime import date, datetime, timedelta
from fractions import Fraction

import pytest
from scipy import stats

from symbolic_queues import Brownian, ConstantFlow, Exponential, InputError, ModelWarning, fit

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")

SLOW = ["time,item,qty", "2024-01-01 00:00,nut,1", "2024-02-10 09:00,bolt,1", "2024-02-10 09:10,bolt,2"]
SLOW += ["2024-02-10 09:20,bolt,1", "2024-03-01 12:00,pin,3", "2024-03-31 00:00,nut,1"]
RANGE = ["date,qty", "2023-11-30,50", "2024-01-03,2", "2024-01-10,3", "2024-02-01,70"]


@pytest.fixture
def fit_lines(tmp_path):
    def fit_lines(lines, **options):
        (tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
        return fit(tmp_path / "log.csv", **options)

    return fit_lines


def daily(totals, days=1):
    return ["date,qty", *(f"{date(2024, 1, 1) + timedelta(days * n)},{qty}" for n, qty in enumerate(totals))]


def variance_rate(law):
    return law.rate * sum(p * size**2 for p, size in zip(law.probabilities, law.sizes, strict=True))


@pytest.mark.parametrize(
    ("lines", "options", "rate"),
    [
        (SLOW, {"where": "item=bolt"}, "4/90"),
        (SLOW, {"where": "item=pin"}, "3/90"),
        (SLOW, {"where": ["item!=nut", "qty<3"]}, "4/90"),
        (SLOW, {"where": "item=bolt", "since": "2024-02", "until": "2024-02"}, "4/29"),
        (daily([0, 0, 0, 4, 0, 2, 0, 0, 0, 0]), {}, "6/10"),
        (["date,qty", *[f"2024-05-0{day},1" for day in (1, 2, 3)] * 4], {}, "4"),
        (RANGE, {"since": "2024-01-01", "until": date(2024, 1, 10)}, "1/2"),
        (RANGE, {"where": ["date>=2024-01-03", "date<2024-02-01"]}, "5/8"),
        (["date,qty", "2024-05-01,3", "2024-05-02,-1", "2024-05-04,5"], {"where": "qty>0"}, "2"),
        (["date,qty", "2024-05-01,3", "2024-05-02,-1", "?,7", "2024-05-04,5"], {"skip_bad_rows": True}, "2"),
        (["date,qty", "2024-05-01,0.25", "2024-05-02,1.5", "2024-05-04,2.25"], {}, "1"),
        (["date,qty", "2024-05-01,10.25", "2024-05-01,21.5", "2024-05-04,8.25"], {}, "10"),
        (daily([70, 21, 140, 49], days=7), {}, "10"),
        (["month,qty", "2024-01,31", "2024-02,60", "2024-03,0"], {}, "1"),
        (["month,qty", "01-2024,31", "02-2024,60", "03-2024,0"], {}, "1"),
        (["month,qty", "202312,31", "202401,31", "202402,29"], {}, "1"),
        (["date,qty", "240129,3", "240131,1", "240227,2", "240301,27"], {"date_order": "ymd"}, "1"),
        (["ts,qty", *(f"{1700000000 + 7200 * n},2" for n in range(8))], {}, "24"),
        (["ts,qty", *(f"{1700000000000 + 7200000 * n},2" for n in range(8))], {}, "24"),
    ],
)
def test_the_daily_rate(fit_lines, lines, options, rate):
    result = fit_lines(lines, quantity_column="qty", **options)
    assert (result.time_unit, result.law.mean_rate.exact()) == ("days", Fraction(rate))
    assert result.rate.exact() == Fraction(rate)


def test_gaps_that_disagree_with_the_rate_are_warned_of(fit_lines):
    with pytest.warns(ModelWarning, match=r"144 events per day.*0\.0333 per day.*90 days"):
        fit_lines(SLOW, where="item=bolt")
    assert fit_lines(SLOW, where="item=bolt", law="poisson").law == Exponential(rate="1/30")
    assert fit_lines(SLOW, where="item=pin").law == Exponential(rate="1/90")


def test_the_interval_of_a_count_is_garwoods(fit_lines):
    low, high = fit_lines(SLOW, where="item=bolt", law="poisson").rate_interval
    assert low == pytest.approx(stats.chi2.ppf(0.025, 6) / 180, rel=0.005)
    assert high == pytest.approx(stats.chi2.ppf(0.975, 8) / 180, rel=0.005)


def test_the_interval_of_batches_covers_the_true_rate():
    rng, covered = random.Random(1), 0
    for _ in range(150):
        times = [rng.uniform(0, 100) for _ in range(stats.poisson.ppf(rng.random(), 40).astype(int))]
        sizes = rng.choices([1, 2, 12], [6, 3, 1], k=len(times))
        low, high = fit(times, kind="times", quantities=sizes, since=0, until=100).rate_interval
        covered += low <= 0.4 * 2.4 <= high
    assert 138 <= covered < 150


def test_totals_keep_their_mean_and_variance(fit_lines):
    sold = [14, 26, 20, 11, 29, 22, 18, 27, 13, 20] * 6
    for days in (1, 7):
        law = fit_lines(daily(sold, days), quantity_column="qty").law
        assert law.mean_rate.exact() == Fraction(20, days)
        assert float(variance_rate(law)) == pytest.approx(stats.tvar(sold) / days, rel=1e-3)
    as_sales = fit_lines(daily(sold), quantity_column="qty", totals=False).law
    assert variance_rate(as_sales) == 434


def test_totals_that_are_steadier_than_poisson_are_a_fluid(fit_lines):
    assert fit_lines(daily([99, 101, 100]), quantity_column="qty").law == Brownian(drift=100, volatility=1)
    assert fit_lines(daily([7] * 5), quantity_column="qty").law == ConstantFlow(rate=7)


@pytest.mark.parametrize(
    ("hours", "gap"),
    [
        ("mon-fri 08:00-18:00", 2),
        (["fri 8-18", "Monday 9am-5pm"], "5/3"),
        ("8-18", "26/3"),
        ("weekdays", "20/3"),
    ],
)
def test_the_clock_stops_outside_opening_hours(hours, gap):
    times = ["2024-05-03 16:00", "2024-05-03 17:00", "2024-05-06 09:00", "2024-05-06 12:00"]
    assert fit(times, open=hours, time_unit="hour").mean_gap.exact() == Fraction(gap)


def test_nights_and_weekends_are_warned_of_with_the_option_that_mends_them():
    rng = random.Random(2)
    times = [datetime(2024, 1, 1) + timedelta(rng.uniform(0, 56)) for _ in range(2000)]
    times = [time for time in times if time.weekday() < 5 and 9 <= time.hour < 17]
    assert '--open "mon-fri 09:00-17:00"' in " ".join(fit(times).warnings)
    assert fit(times, open="mon-fri 09:00-17:00", law="exponential").warnings == ()


@pytest.mark.filterwarnings("error")
def test_times_to_the_minute_are_no_evidence_against_poisson_sales():
    rng, now, times = random.Random(1), 0.0, []
    for _ in range(8000):
        times.append(datetime(2025, 1, 1) + timedelta(minutes=int(now := now + rng.expovariate(1 / 15))))
    assert fit(times, law="exponential").distance > 0.02


def test_durations_between_two_dates(fit_lines):
    lines = ["ordered,received", "2024-05-01,2024-05-05", "2024-05-03,2024-05-10", "2024-05-20,2024-05-24"]
    lines += ["2024-05-28,", "not captured,2024-06-01", "2024-06-03,2024-06-01"]
    columns = {"start_column": "ordered", "end_column": "received"}
    with pytest.raises(InputError, match=r"row 5.*3 bad rows.*--skip-bad-rows"):
        fit_lines(lines, **columns)
    result = fit_lines(lines, **columns, skip_bad_rows=True)
    assert result.law.mean.exact() == 5
    assert all(f"is {why}" in " ".join(result.notes) for why in ("empty", "not a date", "before the start"))


def test_an_alternative_that_matches_nothing_is_warned_of(fit_lines):
    assert "'nutt'" in fit_lines(SLOW, where=["item=bolt", "item=nutt"]).warnings[0]


def test_a_duration_is_not_a_time_of_day(fit_lines):
    lines = ["Date,Duration", "2024-05-01,00:10:00", "2024-05-03,09:00:00", "2024-05-05,23:30:00"]
    assert fit_lines(lines).mean_gap.exact() == 2


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["date,qty", "2024-05-01,3", "2024-05-02,-1"], {"quantity_column": "qty"}, '--where "qty>0"'),
        (RANGE, {"since": "2025-01-01"}, "no period.*2023-11-30 to 2024-02-01"),
        (RANGE, {"since": "2024-01-20", "until": "2024-01-10"}, "no period"),
        (RANGE, {"until": "soon"}, "--to needs a date"),
        (RANGE, {"open": "9-5"}, "--open takes"),
        (RANGE, {"totals": True}, "--quantity-column"),
        (RANGE, {"start_column": "date"}, "go together"),
        (SLOW, {"where": "item>bolt"}, "only numbers"),
        (["gap", "1", "5"], {"open": "8-18"}, "not gaps"),
    ],
)
def test_refusals_say_what_to_do(fit_lines, lines, options, message):
    with pytest.raises(InputError, match=message):
        fit_lines(lines, **options)


def working_day(day, step):
    while day.weekday() > 4:
        day += timedelta(step)
    return day


FIRSTS = [date(2022 + n // 12, n % 12 + 1, 1) for n in range(25)]


@pytest.mark.parametrize(
    ("days", "period"),
    [
        ([working_day(day, 1) for day in FIRSTS[:-1]], 730),
        ([working_day(day - timedelta(1), -1) for day in FIRSTS[1:]], 730),
        ([date(2024, 1, 5) + timedelta(7 * n - (n in (12, 23))) for n in range(24)], 168),
        ([date(2024, 1, 1) + timedelta(7 * n + (n in (0, 13))) for n in range(24)], 168),
    ],
)
def test_totals_whose_dates_slip_to_a_working_day_are_still_totals(fit_lines, days, period):
    lines = ["date,qty", *(f"{day},{qty}" for day, qty in zip(days, [80, 120] * 12, strict=True))]
    law = fit_lines(lines, quantity_column="qty").law
    assert law.mean_rate.exact() == Fraction(2400, period)
    assert float(variance_rate(law)) * period / 24 == pytest.approx(400 * 24 / 23, 1e-3)
    assert fit_lines(lines, quantity_column="qty", totals=False).law.sizes == (80, 120)
