"""Kendall's notation, and the newer keywords and measures in every format."""

import csv
import io
import re

import pytest
import sympy as sp

from symbolic_queues import Deterministic, Erlang, Exponential, General, InputError, Queue
from symbolic_queues.cli import app

JSON = ["--format", "json"]
ARRIVALS, SERVICE = Exponential(rate="lambda"), Exponential(rate="mu")
OVERLOADED = ["queue", "M/M/2", "--arrival-rate", 3, "--service-rate", 1]
EVERYTHING = ["queue", "M/M/2/4/5", "--arrival-rate", "1/2", "--service-rate", 1, "--joining", "1/(n+1)"]
EVERYTHING += ["--speed", "[1, 1, 2]", "--patience", "exponential(mean=3)", "--batch-size", 2]


@pytest.mark.parametrize(
    ("notation", "keywords"),
    [
        ("M/M/1", {}),
        ("m/m/3/5", {"servers": 3, "capacity": 5}),
        ("M/M/c/K", {"servers": "c", "capacity": "K"}),
        ("M/M/∞", {"servers": "inf"}),
        ("M/M/2/inf/9", {"servers": 2, "population": 9}),
        ("(M/M/2):(FCFS/7/∞)", {"servers": 2, "capacity": 7}),
        ("M/M/c+M", {"servers": "c", "patience": Exponential(rate="theta")}),
        ("M^3/M/1", {"batch_size": 3}),
        (
            "E_3/D/1/2",
            {"arrivals": Erlang(shape=3, rate="3*lambda"), "service": Deterministic("1/mu"), "capacity": 2},
        ),
        ("GI/M/1", {"arrivals": General(mean="1/lambda")}),
    ],
)
def test_kendalls_notation(notation, keywords):
    assert Queue.kendall(notation) == Queue(**{"arrivals": ARRIVALS, "service": SERVICE} | keywords)


@pytest.mark.parametrize(
    ("notation", "keywords", "cause"),
    [
        ("M/M", {}, "not Kendall's notation"),
        ("M/X/1", {}, "no law of the service"),
        ("M/M/3/2", {}, "For 2 waiting places, write 5"),
        ("M/M/1/5/LIFO", {}, "first come, first served"),
        ("M/M/2", {"servers": 3}, "has servers 2, but 3"),
        ("M/H2/1", {}, "a rate does not determine H2"),
        ("M/M/1", {"service": "deterministic(value=1)"}, "is not M"),
        ("M/M/1", {"arrival_rate": -1}, "arrival_rate"),
    ],
)
def test_notation_that_is_refused(notation, keywords, cause):
    with pytest.raises(InputError, match=cause):
        Queue.kendall(notation, **keywords)


def test_erlang_c_by_default_shows_the_waiting(run):
    results = run("queue", "M/M/3", "--arrival-rate", 2, "--service-rate", 1, "--exact", *JSON).json[
        "results"
    ]
    assert {name: results[name]["exact"] for name in ("waiting_probability", "mean_number_in_system")} == {
        "waiting_probability": "4/9",
        "mean_number_in_system": "26/9",
    }
    assert "loss_probability" not in results


def test_the_echo_says_what_each_keyword_means_and_the_json_builds_it_again(run):
    echo = run(*EVERYTHING).out
    for words in (
        "each source is away",
        "decide in turn",
        "finds n joins",
        "the last repeating",
        "after 3 on",
    ):
        assert words in echo
    found = run(*EVERYTHING, *JSON).json
    assert len(found["model"]) == 9
    again = [part for name, text in found["model"].items() for part in (f"--{name.replace('_', '-')}", text)]
    assert run("queue", *again, *JSON).json == found
    assert "decide in turn" in " ".join(run(*EVERYTHING, "--format", "latex").out.split())


def test_infinite_means_keep_their_reason_in_every_format(run):
    reason = "the load on each server is 3/2"
    wait = run(*OVERLOADED, *JSON).json["results"]["mean_waiting_time"]
    assert (wait["value"], reason in wait["note"]) == ("inf", True)
    rows = {
        row["measure"]: row for row in csv.DictReader(io.StringIO(run(*OVERLOADED, "--format", "csv").out))
    }
    assert (rows["mean_waiting_time"]["value"], reason in rows["mean_waiting_time"]["note"]) == ("inf", True)
    for chosen, shown in (("table", "inf"), ("latex", r"\infty")):
        text = " ".join(run(*OVERLOADED, "--format", chosen).out.split())
        assert (shown in text, text.count(reason)) == (True, 1)
    heavy = run("queue", "M/G/1", "--arrival-rate", "1/2", "--service", "pareto(shape=3/2, scale=1/3)", *JSON)
    assert "infinite variance" in heavy.json["results"]["mean_waiting_time"]["note"]


def test_a_formula_explains_the_names_that_it_brings(run):
    assert "sigma is the root" in run("queue", "GI/M/1", "--exact").out
    assert "Laplace transform" in run("queue", "M/G/1", "--exact").out
    assert (
        "Note" not in run("queue", "M/G/1", "--service", "general(mean=m, variance=sigma^2)", "--exact").out
    )


def test_backward_questions_print_whole_answers_whole(run):
    asked = "fewest_servers(service_level=(1/9, 0.8))"
    staff = run("queue", "M/M/c", "--arrival-rate", 10, "--service-rate", 1, "--show", asked, *JSON)
    assert staff.json["results"][asked] == {
        "value": "14",
        "lower": "14",
        "upper": "14",
        "status": "certified",
    }
    equation = "loss_probability=1/1023"
    room = run("queue", "M/M/1/K", "--arrival-rate", 1, "--service-rate", 2, "--solve", equation, *JSON)
    assert [root["value"] for root in room.json["results"][equation]] == ["9"]
    load = run("queue", "M/M/15/15", "--service-rate", 1, "--solve", "loss_probability=0.01", *JSON)
    a = sp.Rational(load.json["results"]["loss_probability=0.01"][0]["value"])
    terms = [a**k / sp.factorial(k) for k in range(16)]
    assert float(terms[-1] / sum(terms)) == pytest.approx(0.01, rel=1e-13)
    between = run(
        "queue", "M/M/c", "--arrival-rate", 3, "--service-rate", 1, "--solve", "waiting_probability=0.1"
    )
    assert "show fewest_servers" in between.out


def test_a_catalogue_takes_the_keywords_under_dashed_headings(run, tmp_path):
    (path := tmp_path / "desks.csv").write_text(
        "--kendall,--arrival-rate,--patience,patience,show\n"
        "M/M/1,2,exponential(rate=1),little,mean_number_in_system\n"
        "M/M/1,2,,little,mean_number_in_system\n"
        "M/M/c/c,10,,,fewest_servers(0.01)\n"
    )
    impatient, growing, trunks = run("batch", path, "--service-rate", 1, "--digits", 6, *JSON).json["rows"]
    assert impatient["results"]["mean_number_in_system"]["value"] == "2.00000"  # as in M/M/∞
    assert impatient["carried"] == {"patience": "little"}
    assert growing["results"]["mean_number_in_system"]["value"] == "inf"
    assert ["grows without end" in note for note in growing["notes"]] == [True]
    assert trunks["results"]["fewest_servers(0.01)"]["value"] == "18"


@pytest.mark.parametrize("kind", ["distribution", "loss", "wait", "transient", "servers", "path"])
def test_every_picture_of_erlang_a(run, tmp_path, kind):
    pytest.importorskip("matplotlib")
    model = ["M/M/2+M", "--arrival-rate", 2, "--service-rate", 1, "--patience", "exponential(rate=1)"]
    done = run(
        "queue", *model, "--show", "service_level(1/4)", "--plot", tmp_path / "a.svg", "--plot-kind", kind
    )
    assert done.code == 0, done.err
    assert ("served within 0.25" in (tmp_path / "a.svg").read_text()) == (kind == "servers")


@pytest.mark.parametrize("command", ["", *(each.name for each in app.registered_commands)])
def test_help_fits_80_columns_with_options_in_groups(run, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = run(*filter(None, [command]), "--help").out
    assert [line for line in text.splitlines() if len(line) > 80] == []
    assert bool(re.search(r"^\w+ options:$", text, re.MULTILINE)) == bool(command)


def test_a_value_of_0_is_shown_in_every_format(run):
    model = ["M/M/2/2", "--arrival-rate", 1, "--service-rate", 1, "--show", "mean_waiting_time"]
    zero = {"value": "0", "lower": "0", "upper": "0", "status": "certified"}
    assert run("queue", *model, *JSON).json["results"] == {"mean_waiting_time": zero}
    assert run("verify", *model, *JSON).json["checks"][0]["result"] == zero
    assert run("queue", *model).out.split()[-2:] == ["0", "certified"]
    assert run("queue", *model, "--format", "csv").out.endswith(",0,0,0,certified\n")
    assert "is certified" in run("queue", *model, "--format", "latex").out


def test_a_letter_has_its_value_throughout_the_model():
    queue = Queue.kendall(
        "M/M/c/K", arrival_rate="c/2", service_rate=1, joining="1 - n/K", servers=2, capacity=4
    )
    assert queue == Queue.kendall("M/M/2/4", arrival_rate=1, service_rate=1, joining="1 - n/4")


def test_lists_ranges_and_percentages(run):
    model = ["queue", "M/M/1", "--arrival-rate", 1, "--service-rate", 2, "--exact", *JSON]
    found = run(*model, "--show", "utilization, time_distribution[1:3], waiting_time_quantile(75%)").json
    assert [result["exact"] for result in found["results"].values()] == ["1/2", "1/4", "1/8", "log(2)"]
    assert "leaves out its end" in run(*model, "--show", "time_distribution[2:2]").err
    trunk = run("queue", "M/M/1/1", "--service-rate", 1, "--solve", "loss_probability=20%", "--exact", *JSON)
    assert trunk.json["results"]["loss_probability=20%"][0]["exact"] == "1/4"


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        (["M/M/c", "--arrival-rate", 1, "--service-rate", 2], "--servers gives c"),
        (["M/M/2+M", "--arrival-rate", 1, "--service-rate", 2], "--patience gives theta"),
        (["M/M/1", "--arrival-rate", 1], "--service-rate gives mu"),
        (["M/G/1", "--arrival-rate", 1, "--service-rate", 2], "general(mean=, variance=)"),
    ],
)
def test_a_symbol_of_the_notation_names_its_option(run, model, advice):
    refused = run("queue", *model)
    assert (refused.code, advice in refused.err) == (2, True)


def test_a_picture_of_a_queue_without_a_solver_says_that_it_is_simulated(run, tmp_path):
    pytest.importorskip("matplotlib")
    model = ["M/D/3/5", "--arrival-rate", 2, "--service-rate", 1, "--show", "load"]
    assert run("queue", *model, "--plot", tmp_path / "a.svg").code == 0
    assert "share of time (simulated)" in (tmp_path / "a.svg").read_text()
