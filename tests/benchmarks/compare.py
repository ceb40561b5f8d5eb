"""The package beside its peers, on the same models. Exits with 1 if a target is missed.

    python -m pip install line-solver "stormpy>=2"     # optional: without them their rows are skipped
    python tests/benchmarks/compare.py [WORD...]  # only the rows whose names hold one of the words

Every measurement is the first call in a process of its own, so all caches are cold. Imports are not
timed, except where a whole process is. A figure is the median of up to nine such runs.
"""

import json
import resource
import statistics
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import workloads
from figures import compared, shown, tabulate
from workloads import BATCHES, CONSTANT, UNIT

ERLANG_3 = "erlang(shape=3, rate=12/5)"
GAP = "deterministic(value=5/4)"
POISSON = "exponential(rate=4/5)"
PACKAGE = [sys.executable, "-m", "symbolic_queues"]
FIRST_JOB = [*PACKAGE, "lot-size", "--demand", POISSON, "--lead-time", UNIT, "--capacity", "8"]
FIRST_JOB += ["--order-cost", "1", "--emergency-cost", "10"]
MANY_SERVERS = [
    *PACKAGE,
    "queue",
    "--arrivals",
    "erlang(shape=2, rate=90)",
    "--servers",
    "50",
    "--capacity",
    "500",
]
MANY_SERVERS += [
    "--service",
    "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3/2])",
    "--digits",
    "30",
]
CALLS = [*PACKAGE, "queue", "--arrival-rate", "9900", "--service-rate", "1"]
PATIENCE = ["--patience", "exponential(rate=1/2)"]
STAFFING = ["--show", "fewest_servers(service_level=(1/90, 0.8))"]
IMPORT = [sys.executable, "-c", "import sympy"]


@dataclass
class Row:
    name: str
    ours: tuple | list
    """A workload with its arguments, or a command."""
    against: str = ""
    theirs: tuple | list = ()
    target: float = 0
    """The least ratio of their time to ours."""
    truth: object = None
    memory: bool = False


def best(demand, capacity, job="best", lead_time=UNIT, holding_cost=0):
    return "store", demand, capacity, job, lead_time, holding_cost


ROWS = [
    Row(
        "formula, Erlang-2/M/1/40",
        ("loss", "erlang(shape=2, rate=rho)", UNIT, 40),
        "SymPy linsolve",
        ("linsolve", 40),
        300,
        lambda: workloads.erlang_truth(2, 40),
    ),
    Row(
        "exact rational, Erlang-3/M/1/1000",
        ("loss", ERLANG_3, UNIT, 1000),
        "stormpy, exact",
        ("storm", 1000),
        500,
        lambda: workloads.erlang_truth(3, 1000),
    ),
    Row(
        "30 digits, Erlang-3/M/1/1000",
        ("loss", ERLANG_3, UNIT, 1000, 30),
        "LINE",
        ("line", 3, 2.4, {"type": "gamma", "alpha": 1, "theta": 1}, 1000),
        1000,
        lambda: workloads.erlang_truth(3, 1000),
    ),
    Row(
        "30 digits, M/D/1/200",
        ("loss", POISSON, CONSTANT, 200, 30),
        "LINE",
        ("line", 1, 0.8, {"type": "det", "d": 1}, 200),
        50,
        lambda: 1 - 1 / (1 / workloads.alternating_sum(mpmath.mpf(4) / 5, 199) + mpmath.mpf(4) / 5),
    ),
    Row(
        "50 digits, D/M/1/1000",
        ("loss", GAP, UNIT, 1000, 50),
        "plain recurrence in mpmath",
        ("plain_recurrence", 1000, 50),
        50,
        lambda: 1 / workloads.alternating_sum(mpmath.mpf(5) / 4, 1000),
    ),
    Row(
        "50 digits, D/M/1/100000",
        ("loss", GAP, UNIT, 100_000, 50),
        "itself at 10,000",
        ("loss", GAP, UNIT, 10_000, 50),
        1 / 15,
        memory=True,
    ),
    Row(
        "best lot size, S = 1,000,000",
        best("exponential(rate=250000)", 10**6),
        "itself at 10,000",
        best("exponential(rate=2500)", 10**4),
        1 / 5,
    ),
    Row(
        "best lot size with holding cost, S = 10,000",
        best("exponential(rate=25)", 10**4, holding_cost="1/10"),
        "every lot size",
        best("exponential(rate=25)", 10**4, "every cost", holding_cost="1/10"),
        10,
    ),
    Row("first job, whole process", FIRST_JOB, "import sympy", IMPORT, 1 / 2),
    Row("30 digits, E2/H2/50/500, whole process", MANY_SERVERS, "first job", FIRST_JOB, 1 / 4),
    *(
        Row(f"{name}, whole process", [*CALLS, *options], "first job", FIRST_JOB, 1 / 2)
        for name, options in {
            "Erlang C, 10,000 servers": ["M/M/10000"],
            "Erlang A, 10,000 servers": ["M/M/10000", *PATIENCE],
            "Erlang C, the fewest servers for 9,900 erlangs": ["M/M/c", *STAFFING],
            "Erlang A, the fewest servers for 9,900 erlangs": ["M/M/c", *PATIENCE, *STAFFING],
        }.items()
    ),
    Row(
        "30 digits, MAP/H2/20 in unlimited room",
        ("bursty", 20),
        "LINE",
        ("line_bursty", 20),
        truth=lambda: workloads.bursty_truth(20),
    ),
    Row("--help, whole process", [*PACKAGE, "--help"], "import sympy", IMPORT, 1),
    Row("30 digits, M/D/1/2000", ("loss", POISSON, CONSTANT, 2000, 30)),
    Row("full table, constant lead time, S = 200", best("exponential(rate=6/5)", 200, "table", CONSTANT)),
    Row("full table, compound Poisson, S = 300", best(BATCHES, 300, "table")),
    Row("best lot size, gamma process, S = 8", best("gamma_process(shape_rate=1, scale=1)", 8)),
]


def child(name, *arguments):
    warnings.simplefilter("ignore")
    work = getattr(workloads, name)(*arguments)
    start = time.perf_counter()
    answer = work()
    seconds = time.perf_counter() - start
    exact = isinstance(answer, Fraction) or hasattr(answer, "free_symbols")
    if hasattr(answer, "free_symbols"):
        answer = answer.subs(dict.fromkeys(answer.free_symbols, workloads.RATE))
    text = mpmath.nstr(answer, 60) if isinstance(answer, mpmath.mpf) else str(answer)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps({"seconds": seconds, "memory": memory, "answer": text, "exact": exact}))


def run_once(work):
    command = work if isinstance(work, list) else [sys.executable, __file__, "--child", json.dumps(work)]
    start = time.perf_counter()
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if "ModuleNotFoundError" in finished.stderr:
        return None
    finished.check_returncode()
    return {"seconds": seconds} if command is work else json.loads(finished.stdout.splitlines()[-1])


def measure(*works):
    """The runs take turns, so that a busy spell of the machine falls on both sides."""
    runs = [[] for _ in works]
    for _ in range(9):
        for work, done in zip(works, runs, strict=True):
            if work and None not in done and sum(run["seconds"] for run in done) < 10:
                done.append(run_once(work))
    return [
        done[0] | {"seconds": statistics.median(run["seconds"] for run in done)} if done and done[0] else None
        for done in runs
    ]


def right_digits(run, truth):
    if run["exact"]:
        return "all" if Fraction(run["answer"]) == truth else "wrong"
    printed = len(run["answer"].split("e")[0].replace(".", "").lstrip("-0"))
    error = abs(mpmath.mpf(run["answer"]) / mpmath.mpmathify(truth) - 1)
    return min(printed, max(0, int(1 - mpmath.log10(2 * error)))) or f"0 ({float(run['answer']):.1e})"


def figures(row):
    ours, theirs = measure(row.ours, row.theirs)
    cells = [shown(ours["seconds"]), row.against]
    if not theirs:
        return [*cells, "not installed" * bool(row.theirs), "", ""], True
    ratio, digits = compared(ours["seconds"], theirs["seconds"]), ""
    passes = theirs["seconds"] / ours["seconds"] >= row.target
    if row.memory:
        ratio += f", {ours['memory'] / theirs['memory']:.2f} times the memory"
        passes &= theirs["memory"] / ours["memory"] >= row.target
    if row.truth:
        digits = " against ".join(str(right_digits(run, row.truth())) for run in (ours, theirs))
    elif row.against == "every lot size" and ours["answer"] != theirs["answer"]:
        passes, digits = False, "another lot size"
    return [*cells, shown(theirs["seconds"]), ratio, digits], passes


if __name__ == "__main__":
    sys.set_int_max_str_digits(0)
    if sys.argv[1:2] == ["--child"]:
        child(*json.loads(sys.argv[2]))
    else:
        mpmath.mp.dps = 1000
        tabulate(
            ["work", "time", "against", "its time", "ratio", "digits right"],
            ROWS,
            lambda row: row.name,
            figures,
        )
