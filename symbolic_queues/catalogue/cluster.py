"""A Dask cluster as an executor."""

import asyncio
import logging
import sys
import time
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.limits import limit, variable
from symbolic_queues.notation.printing import brief

PATIENCE = 10
"""Seconds that a scheduler has to answer."""


class _OnCluster(Executor):
    """Dask's own executor waits for ever if the last worker goes, or the scheduler while a result is fetched."""

    def __init__(self, client: Any) -> None:
        self._client, self._waiting = client, set[asyncio.Task[Any]]()
        self._watch = self._start(self._watch_workers(limit("worker_wait")))

    def _start(self, job: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(job, self._client.loop.asyncio_loop)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        async def result() -> Any:
            if self._client.status != "running" or self._watch.done():
                raise asyncio.CancelledError
            task = asyncio.current_task()
            assert task is not None
            self._waiting.add(task)
            try:
                return await self._client.submit(fn, *args, pure=False, **kwargs)
            except (OSError, CancelledError):
                raise asyncio.CancelledError from None
            finally:
                self._waiting.remove(task)

        return self._start(result())

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._watch.cancel()

    async def _watch_workers(self, seconds: int) -> None:
        """Cancel the rows once there has been no worker for so long."""
        state, deadline = "has no workers yet", None
        while deadline is None or time.monotonic() < deadline:
            with suppress(OSError, AttributeError):  # Dask itself cancels the rows of a lost scheduler.
                if await self._client.scheduler.ncores():
                    state, deadline = "has lost its last worker", None
                elif deadline is None:
                    deadline = time.monotonic() + seconds
                    print(
                        f"Note: The cluster {state}. Waiting {seconds:,} s for one. "
                        f"To wait longer, set the environment variable {variable('worker_wait')}.",
                        file=sys.stderr,
                    )
            await asyncio.sleep(0.5)
        for task in list(self._waiting):
            task.cancel()


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler at this address, and the number of rows that it can solve at once."""
    distributed = import_extra("distributed", "cluster")
    addressing = import_extra("distributed.comm.addressing", "cluster")
    patient = {"distributed.comm.timeouts.connect": PATIENCE}
    with _quiet(), import_extra("dask", "cluster").config.set(patient):
        try:
            # A client that is left half made by a bad address hangs as Python exits.
            addressing.resolve_address(address)
            secure = addressing.parse_address(address)[0] in ("tls", "wss")
            if secure and distributed.Security().get_connection_args("client")["ssl_context"] is None:
                raise ValueError("Dask's configuration names no TLS certificates")
            client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
        except OSError:
            raise InputError(
                f"No Dask scheduler answers at {brief(address)}. "
                "Start one with `dask scheduler`, or use --jobs for local processes."
            ) from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"Cannot use the scheduler {brief(address)}: {brief(error, 200).rstrip('.')}. "
                "An address looks like tcp://127.0.0.1:8786."
            ) from None
        try:
            with _OnCluster(client) as executor:
                yield executor, sum(client.nthreads().values())
        finally:
            client.close()


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each lost connection and cancelled task. The command says it once."""
    loggers = [
        logging.getLogger(name)
        for name in ("distributed", "distributed.client", "tornado.application", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
