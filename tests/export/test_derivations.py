import ast
import os
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import symbolic_queues
from symbolic_queues.queues.recurrence.balk_series import Walk

ROOT = Path(__file__).parents[2]
RESULTS = {
    "Theorem": "2.2.1 2.2.2 2.3.1 2.3.2 2.4.1 3.2.1 3.3.1 3.3.2 4.2.1 4.2.2 4.3.1 4.3.2 4.3.3 4.3.4 5.2.1 5.4.1 "
    "5.5.1 5.6.1 6.1.1",
    "Lemma": "2.2.1 2.2.2 2.2.3 4.3.1 4.3.2 4.3.3 4.3.4 5.3.1",
    "Corollary": "2.2.1",
    "Definition": "5.1.1",
}
"""All that the dissertation numbers."""


def missing(titles):
    return [
        (kind, number)
        for kind, numbers in RESULTS.items()
        for number in numbers.split()
        if not any(kind in title and number in title for title in titles)
    ]


def build(folder, *topics, **environment):
    command = [sys.executable, "-m", "derivations", *topics, "--output", str(folder)]
    return subprocess.run(
        command,
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=900,
        check=False,
    )


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: import_module(f"derivations.{name}")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    finished = build(folder)
    assert finished.returncode == 0, finished.stderr
    return folder


@pytest.fixture
def doc(load, tmp_path):
    """A document in which the letters are those of one exponential server."""
    document = load("document").Document(tmp_path)
    document.let(**load("arrival_chain").QUEUE, c=1)
    return document


def test_every_check_passes_and_every_theorem_has_a_heading(built):
    source = (built / "derivations.tex").read_text()
    assert missing(re.findall(r"\\subsection\*\{.*", source)) == []
    tags = set(re.findall(r"\\tag\{(.*?)\}", source))
    assert {"2.2.12", "2.2.19", "2.2.29", "3.2.6", "3.2.8", "4.3.15", "4.3.16", "4.3.17", "5.4.2"} <= tags


def test_every_display_is_a_definition_or_says_how_it_was_checked(built):
    source = " ".join((built / "derivations.tex").read_text().split())
    displays = re.findall(
        r"(?:\\begin\{equation\*\}|(?<!\\)\\\[)(.*?)(?:\\end\{equation\*\}|\\\]) (\S*)", source
    )
    assert len(displays) > 150
    assert [
        shown for shown, after in displays if ":=" not in shown and not after.startswith(r"\checked")
    ] == []


@pytest.mark.parametrize(
    ("formula", "ranges"),
    [
        ("mu(K) == coefficient(1/(phi(lam*(1 - z)) - z), K - 1)", {"K": "2..3"}),
        ("mu(K) == phi(lam)**(1 - K)", {"K": "2..3"}),  # true at the first size
        ("mean(exp(-s*u)) == phi(s) == phi(2*s)", {}),  # true in the first link
        ("mean(u*exp(-s*u)) == dphi(1, s)", {}),
        ("Sum(x**j/factorial(j), j, 1, oo) == exp(x)", {}),
        ("Limit((exp(2*x) - 1)/x, x, 0) == 1", {}),
        ("x < y", {}),  # undecided
        ("n**2 <= 2*n", {"n": "0..3"}),
        ("1 == 1", {"n": "3..2"}),  # nothing would be checked
    ],
)
def test_a_false_step_fails_and_is_not_displayed(load, doc, formula, ranges):
    before = doc.write().read_text()
    with pytest.raises(load("checks").CheckError):
        doc.step(formula, **ranges)
    assert doc.write().read_text() == before


def test_a_false_matrix_or_example_fails(load, doc):
    queue = symbolic_queues.Queue(arrivals="general()", service="exponential(rate=lambda)", capacity=2)
    doc.matrix("Pmatrix", "phi(lam); 1 - phi(lam) \n phi(lam); 1 - phi(lam)", K="2")
    doc.show("mu(3)", queue.mean_arrivals_between_balks)
    for attempt in (
        lambda: doc.matrix("Pmatrix", "phi(lam); ...; 1 - phi(lam) \n ... \n 0; ...; 1 - phi(lam)", K="3"),
        lambda: doc.matrix("Pmatrix", "phi(lam)", K="2"),
        lambda: doc.show("mu(2)", queue.mean_arrivals_between_balks),
        lambda: doc.compare("K", "3..4", {"mu(K)": lambda size: queue.mean_arrivals_between_balks}),
    ):
        with pytest.raises(load("checks").CheckError):
            attempt()


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("a - (b - c)", "a - (b - c)"),
        ("-(a + b)*c", "-(a + b) c"),
        ("a*-b", "a (-b)"),
        ("(-a)**2 - -a**2", "(-a)^{2} - (-a^{2})"),
        ("(a**b)**c", "(a^{b})^{c}"),
        ("(a/b)**c", r"\left(\frac{a}{b}\right)^{c}"),
        ("exp(a/(b*c))**2", "(e^{a/(b c)})^{2}"),
        ("exp(a/b*c)", "e^{(a/b) c}"),
        ("factorial(n - 1)*2", r"(n - 1)! \cdot 2"),
        ("Sum(j + 1, j, 0, n)", r"\sum_{j=0}^{n} (j + 1)"),
        ("a*Sum(j, j, 0, n)*c", r"\left(a \sum_{j=0}^{n} j\right) c"),
        ("coefficient(a, n)*z", "([z^{n}] a) z"),
        ("Eu**2", r"(\mathrm{E} u)^{2}"),
    ],
)
def test_what_is_typeset_keeps_its_meaning(doc, formula, latex):
    assert doc.typeset(formula).replace(r"\,", " ") == latex


def test_the_document_has_no_error_and_no_overfull_line(pdflatex, built, troubles):
    assert troubles((built / "derivations.log").read_text(encoding="latin-1")) == []
    assert (built / "derivations.pdf").read_bytes().startswith(b"%PDF")


def test_without_tex_the_source_is_written(tmp_path):
    finished = build(tmp_path, "toeplitz", PATH=str(tmp_path))
    assert finished.returncode == 0, finished.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["derivations.tex"]


def test_a_broken_solver_is_caught(load, monkeypatch, tmp_path):
    right = Walk.passage
    monkeypatch.setattr(Walk, "passage", lambda walk, n: right(walk, n) + 1)
    with pytest.raises(load("checks").CheckError):
        load("one_server").derive(load("document").Document(tmp_path))


def test_checks_can_fail(load):
    checks, noise = load("checks"), np.random.default_rng(0).normal(size=400)
    for check, *arguments in (
        (checks.close, 1e-30, 1.001e-30),
        (checks.close, 1.0, float("nan")),
        (checks.agrees, 1.0, 1.1 + noise / 10),
        (checks.agrees, 1.0, 1 + 10 * noise),
    ):
        with pytest.raises(checks.CheckError):
            check(*arguments)


def functions_in(path):
    tree = ast.parse((ROOT / "docs" / path).read_text(encoding="utf-8"))
    return {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}


def test_every_name_in_the_table_of_theorems_exists(load):
    lines = (ROOT / "docs" / "theorems.md").read_text(encoding="utf-8").splitlines()
    rows = [line.split("|")[1:-1] for line in lines if line.startswith("|") and "](../" in line]
    assert missing([row[0] for row in rows]) == []
    scripts = set()
    for *_, public, held, derived, tested in rows:
        for name in re.findall(r"`([\w.]+)`", public):
            assert reduce(getattr, name.split("."), symbolic_queues) is not None
        for cell in (held, derived) if public.strip() else (derived,):
            ((path, name),) = re.findall(r"\]\((.*?)\) `(\w+)`", cell)
            assert name in functions_in(path), f"docs/theorems.md names {name} in {path}"
        scripts.add(Path(path).stem)
        ((name, path),) = re.findall(r"\[(\w+)\]\((.*?)\)", tested)
        assert name in functions_in(path), f"docs/theorems.md names {name} in {path}"
    assert scripts >= set(import_module("derivations").TOPICS)
