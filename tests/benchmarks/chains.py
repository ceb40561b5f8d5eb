"""`Chain` beside Storm and a plain sparse solve. Exits with 1 if a target is missed.

    python -m pip install "stormpy>=2"              # optional: without it its rows are skipped
    python tests/benchmarks/chains.py [WORD...]     # only the rows whose names hold one of the words

Each side builds its own model, in a process of its own. Times are processor time without the imports: the
median of up to five runs, and one run of whatever takes over four seconds.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from functools import cache
from pathlib import Path

from figures import compared, shown, tabulate

SLOW, FAST, ROUTED, DIRECT = Fraction(1, 2), Fraction(3, 2), Fraction(1, 5), Fraction(9, 5)


def tandem(c, rate=None):
    """Two stations in series, the first with two phases (Hermanns, Meyer-Kayser and Siegle, 1999)."""
    rate = rate or 4 * c

    def moves(state):
        first, phase, second = state
        if first < c:
            yield (first + 1, phase, second), rate
        if first and phase == 1:
            yield (first, 2, second), ROUTED
        if first and second < c:
            yield (first - 1, 1, second + 1), DIRECT if phase == 1 else 2
        if second:
            yield (first, phase, second - 1), 4

    source = f"""{"const double a;" if rate == "a" else f"const int a = {rate};"}
    module tandem
      first : [0..{c}] init 0; phase : [1..2] init 1; second : [0..{c}] init 0;
      [] first < {c} -> a : (first' = first + 1);
      [] first > 0 & phase = 1 -> 1/5 : (phase' = 2);
      [] first > 0 & second < {c} -> (phase = 1 ? 9/5 : 2)
           : (first' = first - 1) & (phase' = 1) & (second' = second + 1);
      [] second > 0 -> 4 : (second' = second - 1);
    endmodule
    rewards true : first + second; endrewards"""
    return (0, 1, 0), moves, lambda state: state[0] + state[2], source


def phases(c, capacity):
    """E2/H2/c/N at load 0.9. The loss is twice the share of time in the second phase of a gap, when full."""
    gap, slowly, quickly = Fraction(9 * c, 5), Fraction(1, 4), Fraction(3, 4)
    starts = [gap * slowly, gap * quickly]
    ends = [[[k * rate * x for x in (1, slowly, quickly)] for k in range(c + 1)] for rate in (SLOW, FAST)]

    def moves(state):
        phase, n, slow = state
        if phase == 0:
            yield (1, n, slow), gap
        elif n < c:
            yield (0, n + 1, slow + 1), starts[0]
            yield (0, n + 1, slow), starts[1]
        else:
            yield (0, min(n + 1, capacity), slow), gap
        for left, rates in ((slow - 1, ends[0][slow]), (slow, ends[1][min(n, c) - slow])):
            if n > c:
                yield (phase, n - 1, left + 1), rates[1]
                yield (phase, n - 1, left), rates[2]
            else:
                yield (phase, n - 1, left), rates[0]

    source = f"""module queue
      phase : [0..1] init 0; n : [0..{capacity}] init 0; slow : [0..{c}] init 0;
      [] phase = 0 -> {gap} : (phase' = 1);
      [] phase = 1 & n < {c} -> {starts[0]} : (phase' = 0) & (n' = n + 1) & (slow' = slow + 1)
                              + {starts[1]} : (phase' = 0) & (n' = n + 1);
      [] phase = 1 & n >= {c} -> {gap} : (phase' = 0) & (n' = min(n + 1, {capacity}));
      [] n <= {c} & slow > 0 -> slow/2 : (n' = n - 1) & (slow' = slow - 1);
      [] n <= {c} & slow < n -> (n - slow) * 3/2 : (n' = n - 1);
      [] n > {c} & slow > 0 -> slow/8 : (n' = n - 1) + slow * 3/8 : (n' = n - 1) & (slow' = slow - 1);
      [] n > {c} & slow < {c} -> ({c} - slow) * 3/8 : (n' = n - 1) & (slow' = slow + 1)
                               + ({c} - slow) * 9/8 : (n' = n - 1);
    endmodule
    rewards phase = 1 & n = {capacity} : 2; endrewards"""
    return (0, 0, 0), moves, lambda state: 2 * (state[:2] == (1, capacity)), source


def banded(size):
    """Arrivals in ones and twos at load 1, so that every state matters."""

    def moves(n):
        return (min(n + 1, size - 1), 1), (min(n + 2, size - 1), 1), (max(n - 1, 0), 3)

    return 0, moves, lambda n: n, ""


def ours(model, digits=None):
    import scipy.sparse.csgraph
    import scipy.sparse.linalg  # noqa: F401

    import symbolic_queues.chains.stationary.refinement  # noqa: F401
    from symbolic_queues import Chain

    def work():
        mean = Chain.explore(*model[:2]).mean(model[2])
        return mean.exact() if digits is None else mean.evaluate(digits)

    return work


def storm(model, kind):
    import stormpy

    def work():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.sm"
            path.write_text(f"ctmc\n{model[3]}\n")
            program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        formula = stormpy.parse_property("R=? [LRA]", program)
        number = {"exact": stormpy.Rational, "parametric": stormpy.RationalFunction, "doubles": float}[kind]
        built = stormpy.build_model[number](program, formula)
        return stormpy.model_checking(built, formula)[built.initial_states[0]]

    return work


def plain(model):
    """What one would write with SciPy alone."""
    import numpy as np
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    start, moves, function, _ = model

    def work():
        states, numbers, sources, targets, rates = [start], {start: 0}, [], [], []
        for i, state in enumerate(states):
            for target, rate in moves(state):
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                sources.append(i)
                targets.append(numbers[target])
                rates.append(float(rate))
        flows = sparse.csr_array((rates, (targets, sources)), shape=(len(states),) * 2)
        matrix = (flows - sparse.diags(flows.sum(axis=0))).tocsc()
        law = np.append(spsolve(matrix[:-1, :-1], -matrix[:-1, [-1]].toarray().ravel()), 1)
        return law @ [function(state) for state in states] / law.sum()

    return work


LARGE = ("tandem", 127)
# The name, our work, the rival and its work, and the least ratio of its time to ours.
ROWS = [
    (
        "exact mean, tandem c = 15",
        ("ours", ("tandem", 15)),
        "Storm, exact",
        ("storm", ("tandem", 15), "exact"),
        100,
    ),
    (
        "exact loss, E2/H2/10/100",
        ("ours", ("phases", 10, 100)),
        "Storm, exact",
        ("storm", ("phases", 10, 100), "exact"),
        100,
    ),
    (
        "formula in the arrival rate, tandem c = 5",
        ("ours", ("tandem", 5, "a")),
        "Storm, parametric",
        ("storm", ("tandem", 5, "a"), "parametric"),
        50,
    ),
    ("30 digits, tandem c = 127", ("ours", LARGE, 30), "Storm in doubles", ("storm", LARGE, "doubles"), 5),
    ("30 digits, tandem c = 127", ("ours", LARGE, 30), "SciPy's spsolve", ("plain", LARGE), 1 / 4),
    (
        "30 digits, a band of 1,000,000 states",
        ("ours", ("banded", 10**6), 30),
        "itself at 100,000",
        ("ours", ("banded", 10**5), 30),
        1 / 15,
    ),
    ("30 digits, E2/H2/50/500", ("ours", ("phases", 50, 500), 30), "", None, 0),
]


def child(side, model, *arguments):
    def memory():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    work = globals()[side](globals()[model[0]](*model[1:]), *arguments)
    before, start = memory(), time.process_time()
    answer = work()
    found = {"seconds": time.process_time() - start, "peak": memory(), "memory": memory() - before}
    print(json.dumps(found | {"answer": str(answer).partition(" [")[0]}))


@cache
def measured(work):
    runs = []
    while len(runs) < 5 and sum(run["seconds"] for run in runs) < 4:
        done = subprocess.run(
            [sys.executable, __file__, "--child", json.dumps(work)], capture_output=True, text=True
        )
        if "No module named 'stormpy'" in done.stderr:
            return None
        if done.returncode:
            sys.exit(done.stderr)
        runs.append(json.loads(done.stdout.splitlines()[-1]))
    return runs[0] | {"seconds": statistics.median(run["seconds"] for run in runs)}


def shared_digits(first, second):
    """Formulas are compared at a = 20."""
    import sympy as sp

    x, y = (sp.sympify(run["answer"], rational=True).subs("a", 20) for run in (first, second))
    return "all" if x == y else int(-sp.log(abs(y / x - 1).evalf(), 10).evalf())


def figures(row):
    _, work, against, rival, target = row
    own, other = measured(work), rival and measured(rival)
    cells = [shown(own["seconds"]), against]
    if not other:
        return [*cells, "not installed" * bool(rival), "", ""], True
    ratio, digits = compared(own["seconds"], other["seconds"]), ""
    passes = other["seconds"] / own["seconds"] >= target
    if rival[0] == "ours":
        growth = own["memory"] / other["memory"]
        passes &= growth <= 1 / target and own["peak"] < 3000
        ratio += f", {growth:.1f} times the memory, {own['peak']:,.0f} MB in all"
    else:
        digits = str(shared_digits(own, other))
        passes &= digits == "all" if len(work) == 2 else int(digits) >= 3
    return [*cells, shown(other["seconds"]), ratio, digits], passes


if __name__ == "__main__":
    sys.set_int_max_str_digits(0)
    if sys.argv[1:2] == ["--child"]:
        child(*json.loads(sys.argv[2]))
    else:
        tabulate(
            ["work", "time", "against", "its time", "ratio", "digits shared"],
            ROWS,
            lambda row: row[0],
            figures,
        )
