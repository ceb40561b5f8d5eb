"""What a release gave its users still works: names, signatures, flags, JSON keys, pickles and progress files."""

import base64
import csv
import json
import pickle
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import record

import symbolic_queues

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")


def recorded(name):
    return [item for folder in RELEASES for item in json.loads((folder / f"{name}.json").read_text()).items()]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in record.FILES.items():
        Path(name).write_text(text)


def takes_the_same_calls(old, new):
    """Parameters keep their place, kind and default. New ones have a default, and a required one may get one."""
    if old is None or new is None:
        return old == new
    positional = [[name for name, kind, _ in side if kind == "POSITIONAL_OR_KEYWORD"] for side in (old, new)]
    now, before = ({name: default for name, _, default in side} for side in (new, old))
    added = [default for name, kind, default in new if name not in before and "VAR" not in kind]
    return (
        positional[1][: len(positional[0])] == positional[0]
        and all(name in now and default in (None, now[name]) for name, default in before.items())
        and None not in added
    )


def test_names_and_signatures():
    now = record.interface()
    assert len(recorded("interface")) > 400
    broken = [
        name
        for name, old in recorded("interface")
        if not takes_the_same_calls(old, now.get(name, [[""] * 3]))
    ]
    assert broken == []


@pytest.mark.parametrize(("module", "name"), [("data", "fit"), ("data", "Fit"), ("catalogue", "batch")])
def test_documented_import_paths(module, name):
    assert getattr(import_module(f"symbolic_queues.{module}"), name) is getattr(symbolic_queues, name)


def test_flags():
    assert set(recorded("flags")) - set(record.flags().items()) == set()


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("line", "keys"), recorded("json_keys"), ids=lambda x: x[:60] if isinstance(x, str) else ""
)
def test_json_keys(run, line, keys):
    done = run(*line.split(), "--format", "json")
    assert done.code == 0, done.err
    assert set(keys) - record.keys(record.documents(done.out)) == set()


@pytest.mark.parametrize(
    ("expression", "stored"), recorded("pickles"), ids=lambda x: x[-60:] if isinstance(x, str) else ""
)
def test_pickles_open(expression, stored):
    item = pickle.loads(base64.b64decode(stored["pickle"]))
    for each in (item, pickle.loads(pickle.dumps(item))):
        if stored["shown"] is None:
            assert each == record.build(expression)
        else:
            assert (type(each), each.as_dict()) == (symbolic_queues.Number, stored["shown"])


def test_new_pickles_name_public_paths():
    for expression, stored in recorded("pickles"):
        item = pickle.loads(base64.b64decode(stored["pickle"]))
        paths = set(re.findall(rb"symbolic_queues[a-z_.]*", pickle.dumps(item, protocol=2)))
        assert b"symbolic_queues" in paths or b"symbolic_queues.pickling" in paths, expression
        assert paths <= {b"symbolic_queues", b"symbolic_queues.pickling"}, expression


def test_pickles_open_before_the_package_is_imported():
    load = (
        "import base64, pickle, sys; print(pickle.loads(base64.b64decode(sys.argv[1])).relative_cost.exact())"
    )
    policy = dict(recorded("pickles"))[record.STORE + ".at(4)"]["pickle"]
    assert subprocess.check_output([sys.executable, "-c", load, policy], text=True) == "9121/26244\n"


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_half_finished_batch_resumes_under_a_later_version(run, monkeypatch, release):
    monkeypatch.setattr(symbolic_queues, "__version__", "99.0.0")
    progress = (release / "out.csv.progress").read_text()
    Path("out.csv.progress").write_text(progress.replace('"notes": []', '"notes": ["kept"]'))
    done = run(*record.BATCH.split(), "--resume")
    assert done.code == 0, done.err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["loss_probability_exact"] for row in rows] == [f"1/{2 ** (n + 1) - 1}" for n in range(1, 7)]
    assert [row["notes"] for row in rows] == ["kept"] * 3 + [""] * 3
