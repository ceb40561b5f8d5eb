"""Local worker processes that die alone, and never outlive their parent.

`ProcessPoolExecutor` fails every row when one worker dies, and cannot stop a row that is running.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any


class WorkerDiedError(RuntimeError):
    """A process ended before it answered."""


class Workers(Executor):
    """Each thread hands its calls to a process of its own, and replaces it if it dies."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._stopped = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._call, pickle.dumps((fn, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once, whatever is running."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._stopped = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown()
        while self._processes:
            _bury(self._processes.popitem()[1])

    def _call(self, call: bytes) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if self._stopped:
                raise WorkerDiedError("the run was stopped")
            if thread not in self._processes:
                self._processes[thread] = _start()
            process = self._processes[thread]
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._processes[thread]
            status = _bury(process)
            raise WorkerDiedError(f"signal {-status}" if status < 0 else f"exit status {status}") from None


def _start() -> "subprocess.Popen[bytes]":
    # In a session of its own, a worker does not hear the terminal's Ctrl-C. The parent stops it.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,
    )


def _bury(process: "subprocess.Popen[bytes]") -> int:
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            assert pipe is not None
            pipe.close()
    return process.wait()


def serve() -> None:
    """The life of a worker: calls come on standard input, and results go to standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not spoil a result.
    calls: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(requests))
        finally:
            os._exit(1)  # The parent is gone, perhaps in the middle of a long row.

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            function, args, kwargs = pickle.loads(calls.get())
            pickle.dump(function(*args, **kwargs), results)
            results.flush()
    os._exit(1)
