"""The README and the manual are true: their examples run, and their lists are complete."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import manual
import pytest

import symbolic_queues
from symbolic_queues import Inventory, Law, Policy, Queue, Work, limits
from symbolic_queues.laws.named import REGISTRY

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")
@pytest.mark.parametrize(
    "path", [path for path in PAGES if BLOCK.search(path.read_text("utf-8"))], ids=lambda path: path.name
)
def test_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for kind, block in BLOCK.findall(path.read_text(encoding="utf-8")):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, path.name, str(path), 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            names = test.globs
            continue
        for command, expected in COMMAND.findall(block):
            finished = subprocess.run(
                ["bash", "-c", command], capture_output=True, encoding="utf-8", check=False
            )
            assert finished.returncode in ((0, 1) if "verify" in command else (0,)), finished.stderr
            assert doctest.OutputChecker().check_output(expected, finished.stdout, FLAGS), finished.stdout


def test_ci_runs_the_readmes_commands():
    commands = re.findall(r"^```sh\n(.*)\n```", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE)
    assert len(commands) == 2
    assert set(commands) <= set((ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines())


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    links = {
        path: {path.parent / link for link in re.findall(r"\]\(([\w./-]+)", path.read_text("utf-8"))}
        for path in PAGES
    }
    assert [link for found in links.values() for link in found if not link.exists()] == []
    assert set(PAGES[1:]) <= links[PAGES[0]]


def test_the_reference_is_complete():
    members = [
        name
        for kind in (Queue, Work, Inventory, Policy, Law)
        for name in dir(kind)
        if not name.startswith("_")
    ]
    assert [
        name
        for name in symbolic_queues.__all__ + members
        if not re.search(rf"[`.]{name}[`(]", page("api.md"))
    ] == []
    assert [name for name in REGISTRY if f"`{name}(" not in page("laws.md")] == []
    assert [
        name
        for name, size in limits.DEFAULTS.items()
        if f"| `{name.upper()}` | {size:,} |" not in page("limits.md")
    ] == []


def test_the_declared_tables_are_current():
    texts = {path.name: path.read_text("utf-8") for path in PAGES}
    assert [name for name, text in texts.items() if manual.rewritten(text) != text] == [], (
        "run tests/manual.py"
    )
