"""A row whose log is a named pipe waits for as long as the test likes, so nothing here races."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from unittest import mock

import distributed
import psutil
import pytest

from symbolic_queues.catalogue import cluster
from symbolic_queues.catalogue.plan import Plan

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes and POSIX signals")

COMMAND = ("batch", "in.csv", "--arrivals", "exponential(rate=1)", "--service", "exponential(rate=2)")
COMMAND += ("--law", "exponential", "--show", "loss_probability", "--exact")
TO_FILE = (*COMMAND, "--output", "out.csv")
OUTPUT, PROGRESS, LOG = Path("out.csv"), Path("out.csv.progress"), Path("log.csv")
TEXTBOOK = [Fraction(1, 2 ** (n + 1) - 1) for n in range(1, 13)]
GAPS = "gap\n0.5\n1.5\n"


@pytest.fixture(autouse=True)
def _twelve_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo(LOG)
    rows = (f"{n},{LOG if n == 5 else ''}\n" for n in range(1, 13))
    Path("in.csv").write_text("capacity,arrivals-from\n" + "".join(rows))
    OUTPUT.write_text("old")


def until(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def four_rows_are_done():
    return PROGRESS.exists() and PROGRESS.read_text().count("\n") == 5


def results():
    return list(csv.DictReader(OUTPUT.read_text().splitlines()))


def losses():
    return [Fraction(row["loss_probability_exact"]) for row in results()]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_keeps_its_rows_and_resumes(start, run, name):
    process, number = start(*TO_FILE, "--jobs", "2"), getattr(signal, name)
    until(four_rows_are_done)
    assert "Another run" in run(*TO_FILE, "--resume").err
    workers = psutil.Process(process.pid).children()
    os.killpg(process.pid, number)
    said = process.communicate(timeout=60)[1]
    assert process.returncode == (-number if name == "SIGKILL" else 128 + number)
    assert said.strip() == (
        "" if name == "SIGKILL" else f"Note: Rows kept in {PROGRESS}: 4. Add --resume to go on."
    )
    assert len(workers) == 2
    until(lambda: all(map(has_ended, workers)))
    assert OUTPUT.read_text() == "old"

    marked = PROGRESS.read_text().replace('"notes": []', '"notes": ["kept"]')
    PROGRESS.write_text(marked + '{"kind": "que')
    assert "Add --resume" in run(*TO_FILE).err
    assert "have changed" in run(*TO_FILE, "--resume", "--digits", 20).err
    with ThreadPoolExecutor() as threads:
        threads.submit(LOG.write_text, GAPS)
        assert run(*TO_FILE, "--resume").code == 0
    assert losses() == TEXTBOOK
    assert [row["notes"] == "kept" for row in results()] == [True] * 4 + [False] * 8
    assert sorted(os.listdir()) == ["in.csv", "log.csv", "out.csv"]


def mark_as_kept():
    PROGRESS.write_text(PROGRESS.read_text().replace('"notes": [', '"notes": ["kept", ').replace(", ]", "]"))


def kept():
    return [row["notes"].startswith("kept") for row in results()]


def test_only_the_row_of_a_log_that_has_changed_is_solved_again(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    LOG.unlink()
    LOG.write_text("gap\n7\n9\n")
    with monkeypatch.context() as patch:
        patch.setattr("symbolic_queues.catalogue.layout.Layout.cells", interrupt)
        assert run(*TO_FILE).code == 130
    assert OUTPUT.read_text() == "old"
    LOG.write_text(GAPS)
    mark_as_kept()
    assert "Add --resume" in run(*TO_FILE).err
    assert "11 of 12" in run(*TO_FILE, "--resume").err
    assert (losses(), kept()) == (TEXTBOOK, [n != 5 for n in range(1, 13)])


def test_mending_adding_and_moving_rows_keeps_the_others(run):
    Path("in.csv").write_text("capacity\n2\n-1\n3\n")
    assert run(*TO_FILE).code == 2
    mark_as_kept()
    again = run(*TO_FILE)
    assert (again.code, "add --resume" in again.err, any(kept())) == (2, True, False)
    mark_as_kept()
    Path("in.csv").write_text("capacity,remark\n4,new\n3,\n2,\n1,mended\n")
    assert run(*TO_FILE, "--resume").code == 0
    assert (losses(), kept(), PROGRESS.exists()) == (TEXTBOOK[3::-1], [False, True, True, False], False)


def test_the_first_format_resumes_without_its_rows_from_logs(run):
    LOG.unlink()
    LOG.write_text(GAPS)
    Path("in.csv").write_text(f"capacity,arrivals-from\n1,\n2,{LOG}\n3,\n-4,\n")
    digests = []
    with mock.patch.object(Plan, "identity", lambda plan, entry: digests.append(plan.digest) or entry.number):
        run(*TO_FILE)
    mark_as_kept()
    answers = [json.loads(line) for line in PROGRESS.read_text().splitlines()[1:4]]
    lines = [{"symbolic-queues progress": 1, "digest": digests[0]}]
    lines += [{name: value for name, value in answer.items() if name != "key"} for answer in answers]
    PROGRESS.write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert run(*TO_FILE, "--resume").code == 2
    Path("in.csv").write_text(Path("in.csv").read_text().replace("-4", "4"))
    assert "3 of 4" in run(*TO_FILE, "--resume").err
    assert (losses(), kept()) == (TEXTBOOK[:4], [True, False, True, False])


@pytest.mark.parametrize(
    ("text", "message"),
    [("my notes\n", "in the way"), (json.dumps({"symbolic-queues progress": 3, "x": 0}) + "\n", "format")],
)
def test_a_progress_file_that_is_not_understood_is_left_alone(run, text, message):
    PROGRESS.write_text(text)
    done = run(*TO_FILE)
    assert (done.code, message in done.err, PROGRESS.read_text()) == (2, True, text)


def test_rows_stream_out_and_a_closed_pipe_ends_quietly(start):
    process = start(*COMMAND, "--jobs", "1")
    assert [process.stdout.readline()[:2] for _ in range(5)] == ["ro", "2,", "3,", "4,", "5,"]
    (worker,) = psutil.Process(process.pid).children()
    process.stdout.close()
    LOG.write_text(GAPS)
    assert (process.wait(60), process.stderr.read(), has_ended(worker)) == (141, "", True)


@pytest.fixture
def machines():
    """A scheduler and its workers as processes of their own, since a `LocalCluster` can hang as it closes."""
    started = []

    def dask(kind, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--host", "127.0.0.1", *options]
        command += [
            "--scheduler-file",
            "scheduler.json",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return started[-1]

    def machines(count, threads):
        scheduler = dask("scheduler", "--port", "0")
        workers = [dask("worker", "--no-nanny", "--nthreads", str(threads)) for _ in range(count)]
        with distributed.Client(scheduler_file="scheduler.json", timeout=60, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=60)
            return client.scheduler.address, scheduler, workers

    yield machines
    for process in started:
        with process:
            process.kill()


def test_a_cluster_loses_a_worker_midway_and_then_its_scheduler(start, machines):
    address, scheduler, _ = machines(2, threads=1)
    process = start(*TO_FILE, "--scheduler", address)
    with distributed.Client(address, set_as_default=False) as client:
        waiting = until(
            lambda: [at for at, stack in client.call_stack().items() if "open_bytes" in str(stack)]
        )
        victim = client.run(os.getpid)[waiting[0]]
    LOG.rename("pipe")
    LOG.write_text(GAPS)
    os.kill(victim, signal.SIGKILL)
    assert (process.communicate(timeout=60), process.returncode) == (("", ""), 0)
    assert losses() == TEXTBOOK

    Path("pipe").replace(LOG)
    process = start(*TO_FILE, "--scheduler", address)
    until(lambda: PROGRESS.exists() and PROGRESS.read_text().count("\n") > 1)
    scheduler.kill()
    said = process.communicate(timeout=90)[1]
    assert (process.returncode, "Traceback" in said) == (2, False)
    assert "--resume" in said
    assert "shut down or lost" in said


def test_a_cluster_that_loses_its_only_worker_says_so_and_gives_up(start, machines, monkeypatch):
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_WORKER_WAIT", "1")
    address, _, (worker,) = machines(1, threads=2)
    Path("in.csv").write_text(f"capacity,arrivals-from\n1,\n2,{LOG}\n")
    PROGRESS.touch()
    process = start(*TO_FILE, "--scheduler", address)
    until(lambda: PROGRESS.read_text().count("\n") == 2)
    worker.kill()
    said = process.communicate(timeout=60)[1]
    assert (process.returncode, PROGRESS.read_text().count("\n")) == (2, 2)
    assert "lost its last worker. Waiting 1 s" in said
    assert "Add --resume" in said


@pytest.mark.parametrize(("scheme", "message"), [("tcp", "No Dask scheduler answers"), ("tpc", "looks like")])
def test_a_scheduler_that_is_not_there(run, monkeypatch, scheme, message):
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        done = run(*TO_FILE, "--scheduler", f"{scheme}://127.0.0.1:{unheard.getsockname()[1]}")
    assert (done.code, message in done.err, PROGRESS.exists()) == (2, True, False)
