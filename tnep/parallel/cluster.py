"""A connection to a Dask scheduler. Dask itself runs the tasks of a lost worker again."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import Executor, Future
from time import perf_counter
from typing import Any

from tnep._extras import require
from tnep.errors import InputError, WorkerError

CONNECT_SECONDS = 5.0
# Long enough for workers to start, or for Dask to restart one that died.
WORKERLESS_SECONDS = 30.0


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        distributed = require("distributed", extra="cluster", purpose="a Dask scheduler")
        self._address = address
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TimeoutError) as error:
            raise WorkerError(
                f"no Dask scheduler answers at {address}: check the address, or run `dask scheduler`"
            ) from error
        except (ValueError, KeyError) as error:
            raise InputError(
                f"scheduler must be an address such as tcp://host:8786, not {address!r}"
            ) from error
        self._executor = self._client.get_executor(pure=False)
        self._had_workers = perf_counter()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        self._had_workers = perf_counter()
        try:
            return self._executor.submit(function, *args, **kwargs)
        except Exception as error:
            raise self._lost() from error

    def width(self) -> int:
        """The threads that can take tasks now. It raises ``WorkerError`` once waiting is hopeless."""
        try:
            threads = sum(self._client.nthreads(callback_timeout=WORKERLESS_SECONDS).values())
        except Exception as error:
            raise self._lost() from error
        if threads:
            self._had_workers = perf_counter()
        elif perf_counter() - self._had_workers > WORKERLESS_SECONDS:
            raise WorkerError(
                f"the Dask scheduler at {self._address} has had no workers for {WORKERLESS_SECONDS:g} s: "
                f"start some with `dask worker {self._address}`"
            )
        return threads

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        # Dask logs what it fails to tell a scheduler that is gone, and the caller has been told already.
        logger = logging.getLogger("distributed")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            self._client.close(timeout=CONNECT_SECONDS)
        except (OSError, TimeoutError):
            pass
        finally:
            logger.setLevel(level)

    def _lost(self) -> WorkerError:
        return WorkerError(f"the connection to the Dask scheduler at {self._address} was lost")
