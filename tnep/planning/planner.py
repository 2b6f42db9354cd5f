"""One planning run: check its settings, run the method, sum up."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.network import Network
from tnep.data.plan import added_circuits
from tnep.data.scenario import is_within
from tnep.errors import Fault, InputError
from tnep.planning.constructive import construct
from tnep.planning.outcome import summarise
from tnep.planning.problem import Problem, Stop
from tnep.planning.result import PlanResult, Progress, Settings
from tnep.study.states import States

METHODS = ("search", "constructive", "exact")


def plan(
    network: Network,
    settings: Settings,
    *,
    start_from: Any,
    callback: Callable[[Progress], object] | None,
    **parallel: Any,
) -> PlanResult:
    began, method = perf_counter(), settings.method
    faults = _option_faults(settings, callback)
    start = _start(network, start_from, faults)
    # Before any work, so that a missing extra is told at once.
    exact = import_module("tnep.planning.exact") if method == "exact" and not faults else None
    try:
        states = _states(network, settings, **parallel)
    except InputError as error:
        raise InputError([*faults, *error.faults]) from None
    with states:
        if faults:
            raise InputError(faults)
        problem = Problem(
            states,
            penalty=settings.shed_penalty,
            time_limit=settings.time_limit,
            max_lp_solves=settings.max_lp_solves,
            seed=settings.seed,
            callback=callback,
            began=began,
        )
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


def _states(network: Network, settings: Settings, **parallel: Any) -> States:
    shared = ("fixed_dispatch", "load_scale", "solver", "n_1", "outages", "emergency_rating", "scenarios")
    return States(network, **{name: getattr(settings, name) for name in shared}, **parallel)


def _option_faults(settings: Settings, callback: object) -> list[Fault]:
    def is_count(value: object, least: int) -> bool:
        return isinstance(value, int | np.integer) and is_within(value, least, np.inf)

    penalty, limit, budget = settings.shed_penalty, settings.time_limit, settings.max_lp_solves
    rules = (
        ("method", settings.method in METHODS, f"one of {', '.join(METHODS)}"),
        (
            "shed_penalty",
            penalty is None or is_within(penalty, 0, MAX_MAGNITUDE),
            "a finite number, 0 or more",
        ),
        ("time_limit", limit is None or (is_within(limit, 0, np.inf) and limit > 0), "seconds, more than 0"),
        ("max_lp_solves", budget is None or is_count(budget, 1), "a whole number, 1 or more"),
        ("seed", is_count(settings.seed, 0), "a whole number, 0 or more"),
    )
    faults = [
        Fault(f"{name} must be {wanted}, not {getattr(settings, name)!r}")
        for name, holds, wanted in rules
        if not holds
    ]
    if not (callback is None or callable(callback)):
        faults.append(Fault(f"callback must be a function, not {callback!r}"))
    return faults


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
