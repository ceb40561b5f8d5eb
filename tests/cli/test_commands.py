import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys
from decimal import Decimal

import pytest
import sympy as sp

COMMAND = [sys.executable, "-m", "symbolic_queues"]
MM1 = ["queue", "--arrivals", "exponential(rate=4/5)", "--service", "exponential(rate=1)", "--capacity", 10]
STORE = [
    "lot-size",
    "--demand",
    "exponential(rate=0.8)",
    "--lead-time",
    "exponential(rate=1)",
    "--capacity",
    8,
]
STORE += ["--order-cost", 1, "--emergency-cost", 10]
JSON = ["--format", "json"]


def test_queue_json(run):
    found = run(*MM1, *JSON, "--exact", "--digits", 40).json
    assert (found["schema"], found["model"]["capacity"]) == (1, "10")
    assert list(found["results"]) == [
        "loss_probability",
        "mean_arrivals_between_balks",
        "mean_time_between_balks",
        "mean_number_in_system",
        "mean_waiting_time",
    ]
    assert found["results"]["loss_probability"] == {
        "value": "0.02349285757990560566167973833116371551519",
        "lower": "0.02349285757990560566167973833116371551519",
        "upper": "0.02349285757990560566167973833116371551520",
        "status": "certified",
        "exact": "1048576/44633821",
        "latex": r"\frac{1048576}{44633821}",
    }


def test_symbols_give_formulas_only_when_asked(run):
    arguments = [
        *MM1,
        "--arrivals",
        "erlang(shape=2, rate=rho)",
        "--capacity",
        1,
        "--show",
        "loss_probability",
    ]
    (result,) = run(*arguments, *JSON, "--exact").json["results"].values()
    assert set(result) == {"exact", "latex"}
    assert sp.sympify(result["exact"]) == sp.sympify("rho**2/(rho + 1)**2")
    refused = run(*arguments)
    assert (refused.code, refused.out) == (2, "")
    assert "rho" in refused.err
    assert "--exact" in refused.err


def test_measures_by_name(run):
    names = [
        "alpha(1)",
        "time_distribution",
        "transition_matrix",
        "smallest_capacity(0.03)",
        "mean_arrivals_between_balks_by(lemma_2_2_3)",
    ]
    results = run(*MM1, "--capacity", 1, *JSON, "--exact", *(f"--show={name}" for name in names)).json[
        "results"
    ]
    assert list(results) == names
    assert [results[names[i]]["exact"] for i in (0, 3, 4)] == ["20/81", "10", "9/4"]
    assert [entry["exact"] for entry in results["time_distribution"]] == ["5/9", "4/9"]
    assert results["transition_matrix"][1][1]["exact"] == "4/9"


def test_an_estimate_comes_with_proved_bounds(run):
    arguments = [
        *MM1,
        "--arrivals",
        "uniform(low=0, high=5/2)",
        "--service",
        "deterministic(value=1)",
        "--capacity",
        3,
    ]
    result = run(*arguments, "--show", "loss_probability", "--digits", 30, "--exact", *JSON).json["results"][
        "loss_probability"
    ]
    assert (result["status"], "exact" in result) == ("estimated", False)
    assert result["value"].startswith("0.0283400")
    assert len(result["value"]) < 16
    ordered = [Decimal(result[key]) for key in ("proved_lower", "lower", "value", "upper", "proved_upper")]
    assert ordered == sorted(ordered)
    text = run(*arguments, "--show", "work.approximate_time_between_balks").out
    assert "mean_time_between_balks" in text


def test_table_echoes_the_model(run):
    lines = [" ".join(line.split()) for line in run(*MM1, "--servers", 2).out.splitlines()]
    assert {"servers 2", "waiting places 8", "mean gap 5/4", "load per server 2/5"} <= set(lines)


def test_lot_size_rows(run):
    usual = run(*STORE, *JSON).json
    assert (usual["best"], usual["proved"], [row["lot_size"] for row in usual["rows"]]) == (
        ["4"],
        True,
        ["2", "3", "4", "5"],
    )
    assert len(run(*STORE, "--all", *JSON).json["rows"]) == 8
    (row,) = run(*STORE, "--lot-size", 4, "--exact", *JSON).json["rows"]
    assert row["relative_cost"]["exact"] == "9121/26244"
    assert [line.split()[0] for line in run(*STORE).out.splitlines() if "<- best" in line] == ["4"]
    assert "relative_cost" not in run(*STORE, "--order-cost", 0, *JSON).json["rows"][0]


def test_ranges_and_break_even(run):
    ranges = run(*STORE, "--ratio-ranges", "--exact", *JSON).json["ratio_ranges"]
    assert [entry["lot_sizes"] for entry in ranges] == [["8"], ["4"], ["2"]]
    (point,) = run(*STORE, "--emergency-cost", "C2", "--break-even", "2,4", *JSON).json["break_even"]
    assert point["exact"] == ranges[1]["high"]["exact"] == "1998224721/24219904"


def test_csv_holds_the_table_that_was_asked_for(run):
    assert run(*STORE, "--ratio-ranges", "--format", "csv").out.startswith("lot_size,from,")
    assert "82.5034" in run(*STORE, "--emergency-cost", "C2", "--break-even", "2,4", "--format", "csv").out


def test_arguments_of_a_measure_may_be_named(run):
    named, plain = "fewest_servers(0.01, waiting_places=1)", "fewest_servers(1/(10^2), 1)"
    results = run(*MM1, "--show", named, "--show", plain, "--exact", *JSON).json["results"]
    assert results[named]["exact"] == results[plain]["exact"] == "4"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("gap,qty\n1O,1\n2,1\n3,1\n4,1\n", "row 2, column 'gap'"),
        ("gap,qty\n1,1\n2,-1\n3,1\n", "row 3, column 'qty'"),
        ('gap,qty,note\n1,1,"a\n2,1,b\n3,1,c"\n4,1,d\n', "several lines: 1, from row 2"),
    ],
)
def test_slips_in_a_log_are_placed(run, tmp_path, text, said):
    (tmp_path / "log.csv").write_text(text)
    finished = run("fit", tmp_path / "log.csv", "--gap-column", "gap", "--quantity-column", "qty")
    assert said in finished.out + finished.err


def test_a_simulation_that_admits_nobody_decides_nothing(run):
    arguments = [
        "verify",
        *MM1[1:],
        "--arrivals",
        "exponential(rate=1e6)",
        "--simulate",
        "--run-length",
        2000,
    ]
    assert run(*arguments, *JSON).json["verdict"] == "agrees"


def test_the_renewal_model_is_named_and_warns(run):
    finished = run(
        *STORE,
        "--demand",
        "gamma_process(shape_rate=1, scale=1)",
        "--model",
        "renewal",
        "--lot-size",
        "5/2",
        *JSON,
    )
    assert (finished.json["model"]["model"], finished.json["rows"][0]["lot_size"]) == ("renewal", "5/2")
    assert "overshoot" in finished.err


def test_csv(run):
    rows = list(csv.DictReader(io.StringIO(run(*STORE, "--all", "--format", "csv", "--digits", 4).out)))
    assert [
        (row["lot_size"], row["relative_cost"], row["cost_status"]) for row in rows if row["best"] == "yes"
    ] == [("4", "0.3475", "certified")]


def test_output_file_is_replaced_whole_or_not_at_all(run, tmp_path):
    path = tmp_path / "result.json"
    path.write_text("precious")
    assert run(*MM1, "--capacity", "N", "--output", path).code == 2
    assert path.read_text() == "precious"
    assert run(*MM1, "--output", path).out == ""
    assert json.loads(path.read_text())["schema"] == 1
    assert list(tmp_path.iterdir()) == [path]


def test_a_law_from_a_file_and_from_a_log(run, tmp_path):
    (tmp_path / "law.txt").write_text("empirical(values=[1, 2, 2, 5])\n")
    (tmp_path / "log.csv").write_text("gap\n2\n5\n1\n2\n")
    rest = ["--service", "exponential(rate=1)", "--capacity", 3, *JSON]
    direct = run("queue", "--arrivals", f"@{tmp_path / 'law.txt'}", *rest).json
    assert run("queue", "--arrivals-from", tmp_path / "log.csv", *rest).json["results"] == direct["results"]
    assert (
        "also an input"
        in run("queue", "--arrivals-from", tmp_path / "log.csv", *rest, "--output", tmp_path / "log.csv").err
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*MM1, "--arrivals", "exponential(rate=-1)"], "--arrivals: rate must be positive"),
        ([*MM1, "--capacity", -1], "capacity must be a whole number"),
        ([*MM1, "--capacity", "1e9"], "SYMBOLIC_QUEUES_MAX_CAPACITY"),
        ([*MM1, "--capacity", 10**5, "--arrivals", "exponential(rate=r)", "--exact"], "MAX_FORMULA_CAPACITY"),
        ([*MM1, "--servers", 0], "servers must be"),
        ([*MM1, "--digits", 10**8], "MAX_DIGITS"),
        ([*MM1, "--show", "los_probability"], "Did you mean loss_probability"),
        ([*MM1, "--show", "alpha"], "alpha(j)"),
        ([*MM1, "--show", "__class__"], "no measure"),
        ([*MM1, "--show", "work.kernel"], "deterministic service"),
        ([*MM1, "--arrivals", "constant_flow(rate=1)"], "describes demand"),
        ([*MM1, "--time-unit", "days"], "goes with --arrivals-from"),
        ([*MM1, "--output", "no/such/folder.json"], "no folder"),
        ([*MM1, "--output", "result.xlsx"], "writes text"),
        ([*STORE, "--demand", "exponential(rate=r)", "--exact"], "--lot-size or --all"),
        (MM1[:3], "Missing --service"),
        ([*STORE, "--all", "--lot-size", 2], "only one of"),
        ([*STORE, "--lot-size", 2.5], "whole lots"),
    ],
)
def test_refusals(run, arguments, cause):
    finished = run(*arguments)
    assert (finished.code, finished.out) == (2, "")
    assert cause in finished.err


def test_help_loads_no_mathematics():
    script = "import sys\nfrom symbolic_queues.cli import main\n"
    script += "try: main(['queue', '--help'])\nfinally: print('sympy' in sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "Examples:" in output
    assert output.endswith("False\n")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    finished = subprocess.run(
        [*COMMAND, *map(str, STORE)], stdout=writer, stderr=subprocess.PIPE, check=False
    )
    os.close(writer)
    assert (finished.returncode, finished.stderr) == (141, b"")


def test_long_work_shows_a_bar_in_a_terminal_and_stops_on_ctrl_c(start):
    terminal, other_end = pty.openpty()
    process = start(
        *STORE, "--capacity", 500_000, "--all", stderr=other_end, env=os.environ | {"TERM": "xterm"}
    )
    os.close(other_end)
    shown = b""
    while b"%" not in shown:
        shown += os.read(terminal, 4096)
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=60)[0], process.returncode) == ("", 130)
    shown += os.read(terminal, 65536)
    os.close(terminal)
    assert b"Traceback" not in shown


def test_an_option_given_twice_keeps_the_last_and_says_so(run):
    model = ("queue", "--arrivals", "exponential(rate=1)", "--service", "exponential(rate=2)")
    shown = ("--show", "load", "--show", "loss_probability", "--exact", "--exact", "--format", "json")
    done = run(*model, "--capacity", 5, "--capacity=2", *shown)
    assert done.json["results"]["loss_probability"]["exact"] == "1/7"
    assert done.err == "Warning: --capacity was given 2 times. Only the last, '2', counts.\n"
    assert run(*model, "--capacity", 2, *shown).err == ""


def test_a_small_store_loads_only_what_it_uses():
    job = "lot-size --demand exponential(rate=0.8) --lead-time exponential(rate=1) --capacity 8"
    arguments = [*job.split(), "--order-cost", "1", "--emergency-cost", "10"]
    script = f"import sys\nfrom symbolic_queues.cli import main\ntry: main({arguments})\nfinally: print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    loaded = {name.removeprefix("symbolic_queues.") for name in output.splitlines()[-1].split()}
    assert "queues.solvers.finite.exponential_service" in loaded
    assert not loaded & {
        "numpy",
        "chains",
        "queues.work",
        "queues.solvers.birth_and_death",
        "measures.solving",
    }
    assert {name for name in loaded if "solvers.unlimited." in name} <= {"queues.solvers.unlimited.growing"}
