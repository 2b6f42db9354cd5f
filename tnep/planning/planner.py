"""One planning run: check its settings, run the method, sum up."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.data.plan import added_circuits
from tnep.data.settings import Settings
from tnep.errors import Fault, InputError
from tnep.parallel.workers import Workers
from tnep.planning.constructive import construct
from tnep.planning.outcome import summarise
from tnep.planning.problem import Problem, Stop
from tnep.planning.result import PlanResult, Progress
from tnep.study.states import States


def plan(
    network: Network,
    settings: Settings,
    where: Workers,
    start_from: Any,
    callback: Callable[[Progress], object] | None,
) -> PlanResult:
    began, method = perf_counter(), settings.method
    faults: list[Fault] = []
    if not (callback is None or callable(callback)):
        faults.append(Fault(f"callback must be a function, not {callback!r}"))
    start = _start(network, start_from, faults)
    try:
        states = States(network, settings, where)
    except InputError as error:
        raise InputError([*error.faults, *faults]) from None
    with states:
        if faults:
            raise InputError(faults)
        # Before any work, so that a missing extra is told at once.
        exact = import_module("tnep.planning.exact") if method == "exact" else None
        problem = Problem(states, settings, callback=callback, began=began)
        steps: list[tuple[int, float]] = []
        interrupted = False
        try:
            with suppress(Stop):
                _run(problem, method, start, steps, exact)
        except KeyboardInterrupt:
            interrupted = True
        return summarise(problem, settings, steps, interrupted=interrupted)


def _run(problem: Problem, method: str, start: Integers, steps: list[tuple[int, float]], exact: Any) -> None:
    if method == "constructive":
        first = problem.offer(start)
        if start.any():
            problem.offer(np.zeros_like(start))
        construct(problem, first, steps)
        return
    from tnep.planning.search.run import search

    if exact is None:
        search(problem, start)
        return
    with problem.share(0.25):
        search(problem, start, brief=True)
    problem.tick()
    exact.solve_exact(problem)


def _start(network: Network, start_from: Any, faults: list[Fault]) -> Integers:
    """The plan to start from. What is returned beside a fault is never used."""
    try:
        added = added_circuits(network, start_from)
    except InputError as error:
        faults += error.faults
        return np.zeros(0, np.int64)
    faults += [
        Fault(
            f"start_from adds {added[row]} circuits to corridor "
            f"{network.from_bus[row]}-{network.to_bus[row]} (#{row}), whose max_new is {network.max_new[row]}"
        )
        for row in np.flatnonzero(added > network.max_new)
    ]
    return added
