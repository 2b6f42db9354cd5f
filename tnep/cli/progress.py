"""Signs of life on standard error: one live line on a terminal, an occasional line in a log."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import perf_counter

from tnep.cli.streams import tell
from tnep.planning.result import Progress
from tnep.report.wording import counted, money, shedding

_FIRST_LOG_SECONDS = 1.0
_LONGEST_SILENCE_SECONDS = 30.0


@contextmanager
def working(text: str) -> Iterator[Callable[[str], None] | None]:
    """Show a spinner and the time on a terminal, and yield what changes its text. Elsewhere yield None."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.SpinnerColumn("line"),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False
    ) as line:
        task = line.add_task(text, total=None)
        yield lambda new_text: line.update(task, description=new_text)


@contextmanager
def counting(text: str) -> Iterator[Callable[[int, int], None]]:
    """Yields what is told the states solved and their number."""
    began, next_log = perf_counter(), _FIRST_LOG_SECONDS

    def count(done: int, total: int) -> None:
        nonlocal next_log
        seconds, line = perf_counter() - began, f"{text}: {done:,} of {counted(total, 'state')}"
        if show is not None:
            show(line)
        elif seconds >= next_log:
            tell(f"{seconds:,.0f} s: {line}")
            next_log = seconds + min(seconds, _LONGEST_SILENCE_SECONDS)

    with working(text) as show:
        yield count


class PlanningProgress:
    def __enter__(self) -> PlanningProgress:
        self._stack = ExitStack()
        self._show = self._stack.enter_context(working("Looking for a first plan"))
        self._next_log = _FIRST_LOG_SECONDS
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def update(self, progress: Progress) -> None:
        if self._show is not None:
            self._show(_summary(progress))
        elif progress.seconds >= self._next_log:
            tell(f"{progress.seconds:,.0f} s: {_summary(progress)}")
            self._next_log = progress.seconds + min(progress.seconds, _LONGEST_SILENCE_SECONDS)


def _summary(progress: Progress) -> str:
    parts = [f"best cost {money(progress.cost)}"]
    if progress.is_feasible and progress.objective != progress.cost:
        parts.append(f"objective {money(progress.objective)}")
    if progress.shed_mw != 0:
        parts.append(f"shedding {shedding(progress.shed_mw)}")
    if progress.lower_bound is not None:
        parts.append(f"bound {money(progress.lower_bound)}")
    rate = progress.lp_solves / max(progress.seconds, 1e-3)
    return ", ".join(
        [*parts, counted(progress.lp_solves, "LP"), f"{rate:,.{0 if rate >= 10 else 1}f} a second"]
    )
