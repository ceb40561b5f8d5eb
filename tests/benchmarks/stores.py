"""The best lot size for stores of ordinary size, as whole processes. Exits with 1 if a target is missed.

    python tests/benchmarks/stores.py [WORD...]     # only the rows whose names hold one of the words

Times are processor time, the median of three runs. The target is ten times the README's first job, 1 GB,
and with one supplier a proved choice. The last rows show how the time grows, and have no target.
"""

import json
import os
import statistics
import subprocess

from compare import FIRST_JOB, PACKAGE
from figures import tabulate

LEAD_TIMES = {
    "exponential": "exponential(mean=5)",
    "constant": "5",
    "lognormal": "lognormal(mu=log(5) - 1/8, sigma=1/2)",
    "gamma": "gamma(shape=5/2, mean=5)",
}
COSTS = ["--order-cost", "50", "--emergency-cost", "500", "--holding-cost", "0.05", "--digits", "6"]


def row(units, batches, lead_time, capacity, servers="1"):
    sizes = f"sizes={list(range(1, 41))}, probabilities=[{', '.join(['1/40'] * 40)}]"
    demand = f"compound_poisson(rate={2 * units}/41, {sizes})" if batches else f"exponential(rate={units})"
    command = [*PACKAGE, "lot-size", "--demand", demand, "--lead-time", LEAD_TIMES[lead_time], *COSTS]
    command += [
        "--servers",
        servers,
        "--format",
        "json",
        *(["--capacity", str(capacity)] if capacity else []),
    ]
    name = (
        f"{units:,} a day{' in batches' * batches} | {lead_time}{', unlimited suppliers' * (servers != '1')}"
    )
    return f"{name} | {f'{capacity:,}' if capacity else 'chosen'}", command


SHOPS = [(30, 600), (250, 5000), (30, None), (250, None)]
TARGETS = [
    row(10, False, "constant", 1000),
    row(50, False, "constant", 1000),
    row(10, False, "lognormal", 200),
    row(250, False, "gamma", 5000),
    *(
        row(units, True, lead, room)
        for lead in ("exponential", "constant", "lognormal")
        for units, room in SHOPS
    ),
    *(row(units, batches, "constant", room, "inf") for batches in (True, False) for units, room in SHOPS),
]
GROWTH = [row(units, True, "constant", 20 * units) for units in (500, 1000, 2000, 15_000)]


def run(command):
    """Seconds, megabytes and the output."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output


def figures(row):
    """The runs take turns with the first job, so that a busy spell of the machine falls on both."""
    turns = [(run(row[1]), run(FIRST_JOB)) for _ in range(3)]
    seconds, first = (statistics.median(found[0] for found in side) for side in zip(*turns, strict=True))
    _, memory, output = turns[0][0]
    answer = json.loads(output)
    passes = seconds <= 10 * first and memory <= 1000 and (answer["proved"] or "unlimited" in row[0])
    best = f"{', '.join(answer['best'])} ({'proved' if answer['proved'] else 'not proved'})"
    return [best, f"{seconds:.1f} s", f"{seconds / first:.1f}", f"{memory:.0f} MB"], passes or row in GROWTH


if __name__ == "__main__":
    headings = ["demand", "lead time", "capacity", "best", "time", "first jobs", "memory"]
    tabulate(headings, TARGETS + GROWTH, lambda row: row[0], figures)
