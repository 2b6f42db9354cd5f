"""Where the work is to be done. It loads none of what does it."""

from __future__ import annotations

from numbers import Integral
from typing import Any, NamedTuple

from tnep.errors import Fault

_MOST_WORKERS = 256


class Workers(NamedTuple):
    workers: int | None = None
    scheduler: str | None = None
    executor: Any = None

    @property
    def are_shared(self) -> bool:
        return (self.workers or 1) > 1 or self.scheduler is not None or self.executor is not None

    def faults(self) -> list[Fault]:
        workers, scheduler, executor = self
        problems = []
        is_whole = isinstance(workers, Integral) and not isinstance(workers, bool)
        if workers is not None and not (is_whole and 1 <= workers <= _MOST_WORKERS):
            problems.append(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers!r}")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            problems.append(f"scheduler must be an address such as tcp://host:8786, not {scheduler!r}")
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            problems.append(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        if sum(option is not None for option in self) > 1:
            problems.append("give only one of workers, scheduler and executor")
        return [Fault(problem) for problem in problems]
