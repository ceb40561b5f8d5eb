"""The verify command: its exit status, its formats and tables of claims."""

import csv
import io

import pytest

QUEUE = ("--arrivals", "exponential(rate=2)", "--service", "exponential(rate=3)", "--capacity", 2)
STORE = ("--lead-time", "exponential(rate=1)", "--capacity", 8, "--order-cost", 1, "--emergency-cost", 10)
POISSON = ("--demand", "exponential(rate=0.8)", *STORE)
UNSOLVED = (
    "--arrivals",
    "uniform(low=0, high=1)",
    "--service",
    "deterministic(value=1)",
    "--servers",
    2,
    "--capacity",
    3,
)
SHORT = ("--simulate", "--run-length", 2000)


@pytest.mark.parametrize(
    ("arguments", "code", "verdict"),
    [
        (QUEUE, 0, "agrees"),
        ((*QUEUE, *SHORT, "--exact"), 0, "agrees"),
        ((*QUEUE, "--quantity", "loss_probability", "--claim", "0.2107"), 1, "disagrees"),
        ((*QUEUE, "--quantity", "variance_of_time_between_balks"), 1, "undecided"),
        ((*POISSON, "--exact"), 0, "agrees"),
        ((*POISSON, "--claim", 4), 0, "agrees"),
        ((*POISSON, "--quantity", "best_lot_size", "--claim", 3), 1, "disagrees"),
        ((*POISSON, "--quantity", "relative_cost", "--claim", "9121/26244"), 0, "agrees"),
        ((*POISSON, "--lot-size", 1, "--quantity", "relative_cost", "--claim", "1.5040"), 0, "agrees"),
        (("--demand", "exponential(rate=rho)", *STORE, "--lot-size", 4), 0, "agrees"),
        (("--demand", "constant_flow(rate=1)", *STORE, "--claim", "2.7"), 1, "disagrees"),
        ((*UNSOLVED, *SHORT), 0, "undecided"),
        ((*UNSOLVED, *SHORT, "--quantity", "loss_probability", "--claim", "0.9"), 1, "undecided"),
    ],
)
def test_exit_status_and_verdict(run, arguments, code, verdict):
    done = run("verify", *arguments, "--format", "json")
    assert (done.code, done.json["schema"], done.json["verdict"]) == (code, 1, verdict)
    assert all(route["note"] for route in done.json["routes"] if route["outcome"] == "skipped")


def test_formats(run):
    arguments = ("verify", *QUEUE, "--quantity", "loss_probability", "--claim", "0.21057")
    assert "4 of its 5 digits are right" in run(*arguments).out
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "--format", "csv").out)))
    assert [row["outcome"] for row in rows] == ["reference", "agrees", "agrees", "agrees", "disagrees"]
    assert (rows[0]["value"], rows[-1]["value"]) == ("0.210526315789474", "0.21057")


def test_a_store_with_no_solver_is_simulated_at_every_lot_size(run):
    model = (
        "--demand",
        "gamma_process(shape_rate=1, scale=1)",
        *STORE,
        "--lead-time",
        "deterministic(value=1)",
    )
    assert run("verify", *model, "--multiple-of", 2).code == 2
    assert "--lot-size" in run("verify", *model, *SHORT).err
    done = run("verify", *model, "--multiple-of", 2, *SHORT, "--format", "json")
    best, *rows = done.json["checks"]
    assert done.code == 0
    assert set(best["best"]) <= {"2", "4"}
    # With room for one lot, every order is an emergency whatever the lead time.
    statuses = {row["lot_size"]: row["result"]["status"] for row in rows}
    assert statuses == {"2": "simulated", "4": "simulated", "6": "certified", "8": "certified"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "--claims"),
        ((*QUEUE, "--lot-size", 2), "for a store"),
        ((*QUEUE, "--claim", "0.2"), "--quantity"),
        ((*QUEUE, "--seed", 1), "--simulate"),
        ((*QUEUE, "--simulate", "--seed", -1), "seed"),
        (UNSOLVED, "--simulate"),
        (("--claims", "missing.csv"), "missing.csv"),
    ],
)
def test_refusals(run, arguments, words):
    done = run("verify", *arguments)
    assert (done.code, done.out) == (2, "")
    assert words in done.err


def test_a_table_with_bad_rows_still_finishes(run, tmp_path):
    path = tmp_path / "claims.csv"
    path.write_text(
        "page,demand,lot-size,quantity,claim\n"
        "=1,exponential(rate=0.8),4,relative_cost,0.3475\n"
        "2,exponential(rate=-1),4,relative_cost,0.3475\n"
        "3,exponential(rate=0.8),4,relative_cost,0.347500\n"
        "4,exponential(rate=0.8),4,relative_cost,\n"
        "5,exponential(rate=0.8),,best_lot_size,4\n"
    )
    done = run("verify", "--claims", path, *STORE, "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    assert [row["verdict"] for row in rows] == ["agrees", "refused", "disagrees", "refused", "agrees"]
    assert (done.code, rows[0]["page"]) == (2, "'=1")
    assert "row 3" in done.err


@pytest.mark.parametrize(("claim", "code"), [("0,3475", 0), ("0,3477", 1)])
def test_a_table_with_decimal_commas(run, tmp_path, claim, code):
    path = tmp_path / "claims.csv"
    path.write_text(f"Lot size;Claim\n4;{claim}\n")
    done = run("verify", "--claims", path, *POISSON, "--quantity", "relative_cost", "--format", "json")
    assert (done.code, done.json["rows"][0]["claim"]["digits"]) == (code, 4)
