"""Runs the MILP aside, so that Ctrl-C, the clock and the caller's callback are heard at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tnep.parallel.processes import LocalProcesses
from tnep.planning.exact.highs import Job, Message, Run

# HiGHS cannot be stopped inside an LP. From this size on that takes too long, so it gets a process to kill.
_ROWS_FOR_A_PROCESS = 5000
# HiGHS's tolerances are absolute, and suit an objective near this.
OBJECTIVE = 1e3
# A bound this far above a checked plan, relatively, comes from rounding in HiGHS.
DOUBT = 1e-4

_run_here: list[Run] = []


def root_work(rows: int) -> float:
    """About what a root node takes. Work is counted in branch-and-bound nodes times rows."""
    return max(rows**2 / 15, 1e4)


@contextmanager
def solving(job: Job) -> Iterator[Callable[[], Message | None]]:
    """Gives ``Run.next_message``. Nothing runs on after the block."""
    if job.program.n_rows < _ROWS_FOR_A_PROCESS:
        run = Run(job)
        try:
            yield run.next_message
        finally:
            run.stop()
        return
    with LocalProcesses(1) as process:
        process.submit(_start_here, job).result()
        yield lambda: process.submit(_next_message_here).result()


def _start_here(job: Job) -> None:
    _run_here.append(Run(job))


def _next_message_here() -> Message | None:
    return _run_here[-1].next_message()
