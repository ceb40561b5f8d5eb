"""Every combination of keywords in finite room, against a naive dense chain."""

from fractions import Fraction as F
from random import Random

import numpy as np
import pytest
from naive_station import Side, Station

POISSON = Side("exponential(rate=3/2)", generator=[["-3/2"]])
EXPONENTIAL = Side("exponential(rate=1)")
ERLANG = Side("erlang(shape=2, rate=3)", [1, 0], [[-3, 3], [0, -3]])
MIXTURE = Side(
    "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3/2])", ["1/4", "3/4"], [["-1/2", 0], [0, "-3/2"]]
)
LOOP = Side(
    "phase_type(initial=[1/3, 2/3], generator=[[-2, 1], [2, -3]])", ["1/3", "2/3"], [[-2, 1], [2, -3]]
)
BURSTY = Side(
    "markovian(d0=[[-7/2, 1/2], [1/4, -3/4]], d1=[[3, 0], [0, 1/2]])",
    ["3/4", "1/4"],
    [["-7/2", "1/2"], ["1/4", "-3/4"]],
    [[3, 0], [0, "1/2"]],
)
CONSTANT = Side("deterministic(value=4/5)", constant=0.8)


def drawn(seed):
    random = Random(seed)
    gaps = CONSTANT if seed % 3 == 1 else random.choice([POISSON, POISSON, ERLANG, MIXTURE, LOOP, BURSTY])
    service = CONSTANT if seed % 3 == 2 else random.choice([EXPONENTIAL, ERLANG, MIXTURE, LOOP])
    servers = 1 if service is CONSTANT else random.randint(1, 3)
    options = {
        "joining": [random.choice([1, F(3, 4)]), *random.choices([1, 1, F(1, 2), F(1, 3), F(2, 3), 0], k=4)],
        "speed": [1] if service is CONSTANT else random.choices([1, 2, F(1, 2), F(3, 4)], k=5),
        "patience": random.choice([F(1, 3), 2]),
        "population": random.randint(1, 6) if gaps is POISSON else None,
        "batches": random.choice([{2: 1}, {1: F(2, 3), 3: F(1, 3)}, {1: F(1, 2), 6: F(1, 2)}]),
    }
    chosen = {name: value for name, value in options.items() if random.random() < 0.5}
    return Station(gaps, service, servers, random.choice([1, 2, 3, 4, 4, 5, 5]), **chosen)


def values(measure, engine="auto", status="certified"):
    found = measure.evaluate(12, engine=engine)
    numbers = found if isinstance(found, list | tuple) else [found]
    assert {x.status for x in numbers} == {status if engine == "auto" else "estimated"}
    return np.array([float(x) for x in numbers])


def close(truth, absolute=1e-14):
    return pytest.approx(np.atleast_1d(truth), rel=1e-10, abs=absolute)


@pytest.mark.parametrize("seed", range(36))
def test_random_combinations(seed):
    station, engine = drawn(seed), "mpmath" if seed % 7 == 6 else "auto"
    queue = station.queue
    for name, truth in station.measures().items():
        assert values(getattr(queue, name), engine) == close(truth), name
    cdf, level = station.waits(1.8)
    assert values(queue.waiting_time_cdf("9/5"), engine) == close(cdf)
    assert values(queue.service_level("9/5"), engine) == close(level)
    law, error = station.law_at(1.8), 3e-4 if station.service is CONSTANT else 1e-14
    assert values(queue.distribution_at("9/5"), engine) == close(law, error)
    assert values(queue.mean_number_at("9/5"), engine) == close(law @ np.arange(len(law)), error)
    if wait := values(queue.waiting_time_quantile("9/10"))[0]:
        assert station.waits(wait - 1e-9)[0] < 0.9 < station.waits(wait + 1e-9)[0]
    else:
        assert station.waits(0)[0] >= 0.9 - 1e-14
