"""The three examples of docs/architecture.md run as they are printed, and reach every door."""

import re
import subprocess
import sys
from pathlib import Path

import manual
import pytest
import sympy as sp

from symbolic_queues import Queue
from symbolic_queues.laws import base, named
from symbolic_queues.measures import Model, Viewed, parameters
from symbolic_queues.measures.declarations import measure
from symbolic_queues.queues.measures import long_run
from symbolic_queues.queues.solvers import base as solvers
from symbolic_queues.queues.solvers.choice import SOLVERS
from symbolic_queues.systems import E

PAGE = (Path(__file__).parent.parent / "docs" / "architecture.md").read_text("utf-8")
LAW, SOLVER, MEASURE = re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
MM12 = ("--arrivals", "exponential(rate=2)", "--service", "exponential(rate=1)", "--capacity", 2)


def defined(code):
    names = {**vars(base), **vars(solvers), "__name__": __name__, "E": E, "Model": Model, "Viewed": Viewed}
    names |= {"parameters": parameters, "measure": measure, "long_run": long_run}
    exec(code, names)
    return names


@pytest.fixture
def _new_law():
    defined(LAW)
    yield
    del named.REGISTRY["delay"]


@pytest.mark.usefixtures("_new_law")
def test_a_new_law(run):
    done = run(
        "queue", "--arrivals", "delay(time=2)", *MM12[2:4], "--capacity", 1, "--exact", "--format", "json"
    )
    assert done.json["results"]["loss_probability"]["exact"] == "exp(-2)"


def test_a_new_solver():
    solver = defined(SOLVER)["OnePlace"]
    asked, plain = [], solver.loss
    solver.loss = lambda self: asked.append(self) or plain(self)
    SOLVERS.insert(1, solver)
    try:
        queue = Queue(arrivals="exponential(rate=2)", service="uniform(low=0, high=3)", capacity=1)
        assert queue.loss_probability.exact() == sp.Rational(3, 4)
        assert len(asked) == 1
        assert "| Poisson arrivals; one place |  | Formulas and certified values |" in manual.block("solvers")
    finally:
        SOLVERS.remove(solver)


def test_a_new_measure():
    """In a process of its own, as a measure is declared before the commands load."""
    script = f"""
import sys, manual, symbolic_queues, test_extending as here
symbolic_queues.Queue.admitted_share = vars(here.defined(here.MEASURE)["Queue"])["admitted_share"]
from symbolic_queues.cli import main
for line in (
    "queue --show admitted_share --exact --format json",
    "queue --show admitted_share --exact --format latex",
    "verify --quantity admitted_share --claim 0.55 --format json",
):
    try:
        main([*line.split(), *map(str, {MM12})])
    except SystemExit:
        pass
print(manual.block("Queue"))
"""
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", script],
        cwd=Path(__file__).parent,
        capture_output=True,
        encoding="utf-8",
    )
    row = "| `admitted_share` | The chance that an arrival is admitted. |"
    for text in ('"exact": "3/7"', r"\frac{3}{7}", '"verdict": "disagrees"', row):
        assert text in done.stdout, done.stderr
