"""Every keyword and measure of a queue, by the plain chain and by Ciw."""

import mpmath
import pytest

from symbolic_queues import Queue, verify
from symbolic_queues.measures import view
from symbolic_queues.queues.measures import sizing
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification import quantities, station_measures
from symbolic_queues.verification.ciw_runs import simulated
from symbolic_queues.verification.integrals import by_transform
from symbolic_queues.verification.routes import Settings, by_every_route
from symbolic_queues.verification.workspace import Workspace

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")

M, UNIFORM, ERLANG = "exponential(rate=1)", "uniform(low=1/5, high=1)", "erlang(shape=2, mean=2/3)"
MIXED = "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3])"
MAP = "markovian(d0=[[-4, 1], [1/2, -1]], d1=[[2, 1], [0, 1/2]])"
BATCH = "discrete(values=[1, 3], probabilities=[2/3, 1/3])"
LONG_RUN = [
    "mean_number_in_system",
    "mean_waiting_time",
    "loss_probability",
    "abandonment_probability",
    "utilization",
    "waiting_probability",
    "throughput",
    "time_distribution[2]",
    "arrival_distribution[1]",
]
WAIT = ["service_level(1/2)", "waiting_time_cdf(1/4)", "waiting_time_quantile(0.95)"]
IN_TIME = ["mean_number_at(3/2)", "distribution_at(3/2)[1]"]
ALL = LONG_RUN + WAIT + IN_TIME
MODELS = {
    "Erlang A": (Queue.kendall("M/M/2+M", arrival_rate=3, service_rate=1, patience=M), ALL),
    "machine repair": (Queue.kendall("M/M/2/inf/6", arrival_rate="1/2", service_rate=1), ALL),
    "MAP in batches": (
        Queue(
            arrivals=MAP,
            service=MIXED,
            servers=2,
            capacity=4,
            joining="1/(n + 1)",
            patience=M,
            batch_size=BATCH,
        ),
        ALL,
    ),
    "speed": (Queue(arrivals=ERLANG, service=MIXED, capacity=3, speed="1/2 + n/4", patience=M), ALL),
    "constant gaps": (
        Queue(
            arrivals="deterministic(value=1/2)", service=MIXED, servers=2, capacity=3, joining=[1, 1, "1/2"]
        ),
        LONG_RUN + WAIT,
    ),
    "M/D/c": (Queue.kendall("M/D/3", arrival_rate=2, service_rate=1), LONG_RUN[:2] + LONG_RUN[4:]),
    "any service": (Queue(arrivals=M, service=UNIFORM, capacity=3, batch_size=BATCH, patience=M), LONG_RUN),
}


def named(queue, names):
    return [quantities.named(view(queue), name)[0] for name in names]


@pytest.mark.parametrize(("queue", "names"), MODELS.values(), ids=MODELS)
def test_the_plain_chain_confirms_every_measure(queue, names):
    found = by_every_route(view(queue), named(queue, names), Settings(8, "auto", thorough=False))
    assert {str(key): (routes[1].outcome, routes[1].digits >= 6) for key, routes in found.items()} == {
        str(key): ("agrees", True) for key in found
    }


@pytest.mark.parametrize(("queue", "names"), MODELS.values(), ids=MODELS)
def test_ciw_covers_every_measure(queue, names):
    pytest.importorskip("ciw")
    for group in filter(None, ([n for n in names if (n in IN_TIME) == timed] for timed in (False, True))):
        wanted = named(queue, group)
        found = simulated(view(queue), wanted, 1, 5000)
        for key in wanted:
            truth = key.of(queue).evaluate(6).value
            assert found[key].lower <= truth <= found[key].upper, key
            assert truth == 0 or found[key].upper <= 2.5 * truth + 0.05, key


def test_the_plain_chain_by_itself_gives_known_values():
    space = Workspace()
    discouraged = Queue(arrivals="exponential(rate=2)", service=M, capacity=40, joining="1/(n + 1)")
    (empty,) = named(discouraged, ["time_distribution[0]"])
    assert station_measures.solve(space, view(discouraged), by_transform, [empty])[empty] == pytest.approx(
        float(mpmath.exp(-2)), rel=1e-12
    )
    one_place = Queue(arrivals="exponential(rate=2)", service=M, capacity=1)
    (mean,) = named(one_place, ["mean_number_at(1)"])
    assert station_measures.solve(space, view(one_place), by_transform, [mean])[mean] == pytest.approx(
        float(2 * (1 - mpmath.exp(-3)) / 3), rel=1e-12
    )


def test_a_solver_that_misreads_a_keyword_is_caught(monkeypatch):
    queue = Queue(arrivals=ERLANG, service=M, capacity=3, patience=M)
    assert verify(queue, "abandonment_probability").verdict == "agrees"
    monkeypatch.setattr(
        QueueView, "patience_rate", property(lambda q: q.patience.exponential_rate * 1001 / 1000)
    )
    assert verify(queue.replace(capacity=4), "abandonment_probability").verdict == "disagrees"


@pytest.mark.parametrize("rate", [2, 3])
def test_an_overloaded_queue_has_infinite_means(rate):
    queue = Queue.kendall("M/M/2", arrival_rate=rate, service_rate=1)
    assert verify(queue).verdict == "agrees"
    assert verify(queue, "mean_waiting_time", claim=-1).verdict == "disagrees"


def test_the_mean_wait_of_m_g_1_is_checked_by_its_formula():
    (check,) = verify(
        Queue(arrivals=M, service="uniform(low=0, high=1/2)"), "mean_waiting_time", digits=6
    ).checks
    assert (check.routes[1].name, str(check.routes[1].number)) == ("Pollaczek-Khinchine", "0.0555556")


def test_the_fewest_servers_are_tried_with_one_fewer(monkeypatch):
    trunks, asked = Queue.kendall("M/M/c/c", arrival_rate=10, service_rate=1), "fewest_servers(0.01)"
    (check,) = verify(trunks, asked, claim=18).checks
    assert (check.verdict, check.routes[1].outcome) == ("agrees", "agrees")
    assert "at 17, loss_probability is 0.01294" in check.routes[1].note
    assert verify(trunks, asked, claim=17).verdict == "disagrees"
    room = Queue.kendall("M/M/1", arrival_rate=1, service_rate=2)
    assert verify(room, "smallest_capacity(0.001)", claim=9).checks[0].routes[1].outcome == "agrees"
    assert verify(room, "smallest_capacity(1/1023)").verdict == "undecided"  # the loss at 9 is just that
    for wrong in (17, 19):
        monkeypatch.setattr(sizing, "by_halves", lambda *_, n=wrong: n)
        assert verify(trunks, asked).verdict == "disagrees"
