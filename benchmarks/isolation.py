"""Measuring in a child process, to stop a solver that overruns or to read its own peak memory."""

from __future__ import annotations

import multiprocessing
import os
import re
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal, TypeVar

from benchmarks.harness import runs

_Value = TypeVar("_Value")
# A run this much slower than the time to beat will not beat it on a second try.
_HOPELESS = 1.5


@dataclass(frozen=True)
class Attempt:
    """``seconds`` is the best time if "finished", the limit if "stopped", and None if "crashed"."""

    ending: Literal["finished", "stopped", "crashed"]
    seconds: float | None = None
    value: Any = None


def within(limit: float, call: Callable[[], object], *, to_beat: float = float("inf")) -> Attempt:
    """Like ``best_of(call)``, but in a forked child that is killed when a run exceeds ``limit`` seconds."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send_runs, args=(call, to_beat, sender), daemon=True)
    child.start()
    sender.close()
    finished = []
    try:
        receiver.recv()  # the clock starts once the child is up
        while receiver.poll(limit):
            finished.append(receiver.recv())
        failure = Attempt("stopped", limit)
    except EOFError:
        failure = Attempt("crashed")
    finally:
        child.kill()
        child.join()
        receiver.close()
    return Attempt("finished", *min(finished, key=lambda run: run[0])) if finished else failure


def _send_runs(call: Callable[[], object], to_beat: float, sender: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a banner from a solver would land among the tables
    sender.send(None)
    for elapsed, value in runs(call):
        sender.send((elapsed, value))
        if elapsed > _HOPELESS * to_beat:
            return


def in_fresh_process(function: Callable[..., _Value], *args: object) -> _Value:
    """Call a module-level function in a new interpreter."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def peak_memory_mb() -> float:
    """The most resident memory that this process has held."""
    status = Path("/proc/self/status")
    # On Linux, getrusage would include the peak of the parent before exec.
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(peak[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts in bytes
