"""A Dask cluster as an executor."""

import asyncio
import logging
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any

from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.notation.printing import brief

PATIENCE = 10
"""Seconds that a scheduler has to answer."""


class _OnCluster(Executor):
    """Dask's own executor waits for ever if the scheduler goes while a result is being fetched."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        async def result() -> Any:
            if self._client.status != "running":
                raise asyncio.CancelledError
            try:
                return await self._client.submit(fn, *args, pure=False, **kwargs)
            except (OSError, CancelledError):
                raise asyncio.CancelledError from None

        return asyncio.run_coroutine_threadsafe(result(), self._client.loop.asyncio_loop)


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
            threads = sum(client.nthreads().values())
            if not threads:
                print("Note: The cluster has no workers yet. Waiting for one.", file=sys.stderr)
            yield _OnCluster(client), threads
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
