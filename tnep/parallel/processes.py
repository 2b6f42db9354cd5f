"""Local worker processes behind the ``Executor`` interface.

Unlike those of ``multiprocessing`` they never import the caller's script, so it needs no ``__main__``
guard. A worker ends when its pipe closes, so none outlives a parent that is killed.
"""

from __future__ import annotations

import ctypes
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

from tnep.errors import WorkerError

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_THREAD_SETTERS = (
    "MKL_Set_Num_Threads",
    *(f"{maker}openblas_set_num_threads{width}" for maker in ("", "scipy_") for width in ("", "64_")),
)
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from tnep.parallel.processes import serve_standard_streams; serve_standard_streams()"
)


class _Worker(NamedTuple):
    pid: int
    tasks: IO[bytes]
    answers: IO[bytes]
    end: Callable[[], None]


class LocalProcesses(Executor):
    def __init__(self, count: int) -> None:
        # A fork starts at once, but is safe only where no other thread can be holding a lock.
        forking = sys.platform == "linux" and threading.active_count() == 1
        self._queue: SimpleQueue[tuple[Future[Any], bytes] | None] = SimpleQueue()
        self._workers: list[_Worker] = []
        self._feeders: list[threading.Thread] = []
        try:
            for _ in range(count):
                self._workers.append(_forked(self._workers) if forking else _launched())
        except OSError as error:
            self.shutdown()
            raise WorkerError(f"could not start {count} worker processes: {error}") from error
        for worker in self._workers:
            self._feeders.append(threading.Thread(target=self._feed, args=(worker,), daemon=True))
            self._feeders[-1].start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue.put((future, pickle.dumps((function, args, kwargs))))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once: they hold nothing that is worth waiting for."""
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.end()
            self._queue.put(None)
        for feeder in self._feeders:
            feeder.join()
        for worker in workers:
            worker.answers.close()
            with suppress(OSError):
                worker.tasks.close()

    def _feed(self, worker: _Worker) -> None:
        for future, task in iter(self._queue.get, None):
            if not future.set_running_or_notify_cancel():
                continue
            try:
                _send(worker.tasks, task)
                answer = pickle.load(worker.answers)
            except (EOFError, OSError, pickle.UnpicklingError):
                message = f"worker process {worker.pid} died: it was killed, or ran out of memory"
                future.set_exception(WorkerError(message))
                continue
            try:
                done, value = pickle.loads(answer)
            except Exception as error:
                done, value = False, error
            (future.set_result if done else future.set_exception)(value)


def serve_standard_streams() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _serve(sys.stdin.buffer, answers)


def _serve(tasks: IO[bytes], answers: IO[bytes]) -> None:
    try:
        while True:
            task = pickle.load(tasks)
            try:
                function, args, kwargs = pickle.loads(task)
                answer = pickle.dumps((True, function(*args, **kwargs)))
            except Exception as error:
                answer = pickle.dumps((False, error))
            _send(answers, answer)
    finally:
        # A fork must not return into its parent's code, nor run its exit handlers.
        os._exit(0)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _launched() -> _Worker:
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,  # Ctrl-C is for the parent
    )
    assert process.stdin
    assert process.stdout
    _send(process.stdin, sys.path)

    def end() -> None:
        process.kill()
        process.wait()

    return _Worker(process.pid, process.stdin, process.stdout, end)


def _forked(siblings: list[_Worker]) -> _Worker:
    (read_tasks, write_tasks), (read_answers, write_answers) = os.pipe(), os.pipe()
    # Python 3.12 warns of the idle threads of numerical libraries too, which hold no lock.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pid = os.fork()
    if pid == 0:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            inherited = [pipe.fileno() for sibling in siblings for pipe in (sibling.tasks, sibling.answers)]
            for descriptor in (write_tasks, read_answers, *inherited):
                os.close(descriptor)
            _limit_loaded_blas()
            _serve(os.fdopen(read_tasks, "rb"), os.fdopen(write_answers, "wb"))
        finally:
            os._exit(1)
    os.close(read_tasks)
    os.close(write_answers)

    def end() -> None:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)

    return _Worker(pid, os.fdopen(write_tasks, "wb"), os.fdopen(read_answers, "rb"), end)


def _limit_loaded_blas() -> None:
    """A fork's libraries have read the environment already, so each is told by a call."""
    os.environ.update(_ONE_THREAD)
    with suppress(OSError):
        for path in set(re.findall(r"/\S*(?:openblas|mkl_rt)\S*", Path("/proc/self/maps").read_text())):
            library = ctypes.CDLL(path)
            for setter in _THREAD_SETTERS:
                if hasattr(library, setter):
                    getattr(library, setter)(1)
