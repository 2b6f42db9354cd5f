"""Runs tasks on any ``Executor``, beside one large context that each worker is sent only once."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from time import perf_counter
from typing import Any

from tnep.errors import WorkerError
from tnep.parallel.cluster import Cluster
from tnep.parallel.processes import LocalProcesses
from tnep.parallel.workers import Workers

# Tasks handed out ahead of the one awaited, for each worker: enough that a slow one leaves none idle.
_AHEAD = 4
_CHECK_SECONDS = 1.0
# A worker may serve several callers at once, but must not keep every network that it has seen.
_CONTEXTS_KEPT = 4

_received: dict[bytes, bytes] = {}
_receiving = threading.Lock()
_unpacked = threading.local()


class Pool:
    """Local workers start with the first task. An executor that the caller gave is never shut down.

    They are ``threads`` for tasks that run without the GIL, and else processes.
    """

    def __init__(self, context: object, where: Workers, *, threads: bool) -> None:
        workers, scheduler, executor = where
        self._local: Callable[[int], Executor] = ThreadPoolExecutor if threads else LocalProcesses
        self._context, self._packed, self._key = context, b"", os.urandom(16)
        self._owned = executor is None
        if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
            workers, executor = sum(executor.nthreads().values()), executor.get_executor(pure=False)
        self._executor: Executor | None = executor if scheduler is None else Cluster(scheduler)
        self.width: int = workers or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._check_cluster()
        self._uninformed = self.width

    def close(self) -> None:
        if self._owned and self._executor is not None:
            self._executor.shutdown()
        self._executor = None

    def run(
        self, function: Callable[[Any, Any], Any], items: Sequence[Any], deadline: float
    ) -> Iterator[Any]:
        """``function(context, item)`` for each item, in order. It ends early at the deadline."""
        running: dict[Future[Any], int] = {}
        answers: dict[int, Any] = {}
        sent = 0
        try:
            for wanted in range(len(items)):
                while wanted not in answers:
                    while sent < min(len(items), wanted + _AHEAD * self.width):
                        running[self._submit(function, items[sent], inform=self._uninformed > 0)] = sent
                        sent += 1
                    if (left := deadline - perf_counter()) <= 0:
                        return
                    done, _ = wait(running, min(left, _CHECK_SECONDS), FIRST_COMPLETED)
                    if not done:
                        self._check_cluster()
                    for future in done:
                        at, answer = running.pop(future), future.result()
                        if answer is None:
                            running[self._submit(function, items[at], inform=True)] = at
                        else:
                            answers[at] = answer[0]
                yield answers.pop(wanted)
        except Exception as error:
            if isinstance(error, BrokenExecutor | CancelledError) or _is_from_dask(error):
                raise WorkerError(f"a worker died, or its task was lost: {error!r}") from error
            raise
        finally:
            for future in running:
                future.cancel()

    def _submit(self, function: Callable[[Any, Any], Any], item: Any, *, inform: bool) -> Future[Any]:
        self._executor = self._executor or self._local(self.width)
        self._packed = self._packed or pickle.dumps(self._context)
        self._uninformed -= 1
        # As bytes, since Dask would search lists and tuples for tasks of its own.
        task = pickle.dumps((function, item))
        return self._executor.submit(_run_task, self._key, self._packed if inform else None, task)

    def _check_cluster(self) -> None:
        if isinstance(self._executor, Cluster):
            self.width = self._executor.width() or self.width


def _is_from_dask(error: Exception) -> bool:
    return type(error).__module__.partition(".")[0] == "distributed"


def _run_task(key: bytes, packed: bytes | None, task: bytes) -> tuple[Any] | None:
    """The answer in a tuple, or None to ask for the context. Each thread works on a copy of its own."""
    if getattr(_unpacked, "key", None) != key:
        with _receiving:
            if (packed := packed or _received.get(key)) is None:
                return None
            _received[key] = packed
            while len(_received) > _CONTEXTS_KEPT:
                del _received[next(iter(_received))]
        _unpacked.context, _unpacked.key = pickle.loads(packed), key
    function, item = pickle.loads(task)
    return (function(_unpacked.context, item),)
