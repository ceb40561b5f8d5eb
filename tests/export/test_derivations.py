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
THEOREMS = (
    "2.2.1 2.2.2 2.3.1 2.3.2 2.4.1 3.2.1 3.3.1 3.3.2 4.2.1 4.2.2 4.3.1 4.3.2 4.3.3 4.3.4 5.2.1 5.4.1 "
    "5.5.1 5.6.1 6.1.1"
)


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


def test_every_check_passes_and_every_theorem_has_a_heading(built):
    headings = " ".join(re.findall(r"\\subsection\*\{.*Theorem.*", (built / "derivations.tex").read_text()))
    assert [number for number in THEOREMS.split() if number not in headings] == []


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


def test_every_name_in_the_table_of_theorems_exists(load):
    lines = (ROOT / "docs" / "theorems.md").read_text(encoding="utf-8").splitlines()
    rows = [line.split("|")[1:-1] for line in lines if line.startswith("|")][2:]
    assert [n for n in THEOREMS.split() if not any(f"Theorem {n}" in row[0] for row in rows)] == []
    scripts = set()
    for _, _, functions, script, tests in rows:
        for name in re.findall(r"`([\w.]+)`", functions) or ["missing"]:
            assert reduce(getattr, name.split("."), symbolic_queues) is not None
        (topic,) = re.findall(r"\(\.\./derivations/(\w+)\.py\)", script)
        assert callable(load(topic).derive)
        scripts.add(topic)
        cited = re.findall(r"\[(test_\w+)\]\(\.\./([\w/.]+)\)", tests)
        assert cited
        for test, path in cited:
            assert f"def {test}(" in (ROOT / path).read_text(encoding="utf-8")
    assert scripts == set(import_module("derivations").TOPICS)
