"""Each line of docs/queues.md builds its model, which gets the kind of answer that the page says."""

import re
from pathlib import Path

import pytest
import sympy as sp

from symbolic_queues import NoMethodError, Queue

PAGE = (Path(__file__).parents[2] / "docs" / "queues.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| (.*?) \| `(Queue.*)` \| (.*) \|$", PAGE, re.MULTILINE)
VALUES = {"lambda": "1/4", "mu": 1, "theta": 2, "c": 2, "K": 4, "k": 2, "m": 1, "v": 1}


def test_no_row_is_missed():
    assert len(ROWS) == PAGE.count("| `Queue") > 0


@pytest.mark.parametrize(("line", "answer"), [row[1:] for row in ROWS], ids=[row[0] for row in ROWS])
def test_the_kind_of_answer(line, answer):
    queue = eval(line, {"Queue": Queue})
    mean = queue.mean_number_in_system
    if answer == "simulated":
        with pytest.raises(NoMethodError, match="simulation"):
            mean.evaluate()
    elif answer == "exact fraction":
        assert mean.exact().is_Rational
    elif not answer.startswith("formula"):
        assert mean.evaluate(4).status == answer
    else:
        formula = mean.exact()
        names = {symbol.name for symbol in formula.free_symbols}
        assert {"lambda", *re.findall(r"in (\w) too", answer)} <= names
        assert ("σ" in answer, "φ" in answer) == ("sigma" in names, "phi" in str(formula))
        if not set(answer) & set("σφ") and not any(x.has(sp.oo) for x in formula.atoms(sp.Sum)):
            number = queue.subs(
                {name: VALUES[name] for name in queue.symbols}
            ).mean_number_in_system.evaluate()
            by_formula = formula.subs({x: VALUES[x.name] for x in formula.free_symbols}).doit()
            assert (number.status, float(number)) == (
                "certified",
                pytest.approx(float(by_formula), rel=1e-12),
            )
