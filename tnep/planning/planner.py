"""``tnep.plan``."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from tnep._arrays import Integers
from tnep._columns import MAX_MAGNITUDE
from tnep._plans import added_circuits
from tnep.errors import Fault, InputError
from tnep.network import Network
from tnep.operation.states import States
from tnep.planning.constructive import construct
from tnep.planning.outcome import summarise
from tnep.planning.problem import Problem, Stop
from tnep.planning.result import PlanResult, Progress, Settings
from tnep.scenario import Scenario, is_within

if TYPE_CHECKING:
    from concurrent.futures import Executor

METHODS = ("search", "constructive", "exact")


def plan(
    network: Network,
    *,
    method: str = "search",
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    shed_penalty: float | None = None,
    n_1: bool = False,
    outages: Iterable[Any] | None = None,
    emergency_rating: float = 1.0,
    scenarios: Sequence[Scenario] | None = None,
    time_limit: float | None = None,
    max_lp_solves: int | None = None,
    seed: int = 0,
    start_from: Any = None,
    callback: Callable[[Progress], object] | None = None,
    solver: str = "default",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> PlanResult:
    """The cheapest plan found that serves all load in every state, or else the one that sheds least.

    ``method`` is "search", "constructive" or "exact". With ``shed_penalty``, a cost for each MW shed,
    the plan has the least cost plus penalty instead. The run ends by its own rule, after ``time_limit``
    seconds or ``max_lp_solves`` LPs, or on Ctrl-C, and returns the best plan so far.

    ``start_from`` is a plan to improve on, given as for ``tnep.shed``. ``callback`` gets a ``Progress``
    for each new best plan and a few times a second; it ends the run by returning True. The other
    options are those of ``tnep.shed``.
    """
    began = perf_counter()
    settings = Settings(
        method=method,
        fixed_dispatch=fixed_dispatch,
        load_scale=load_scale,
        shed_penalty=shed_penalty,
        n_1=n_1,
        outages=_kept(outages),
        emergency_rating=emergency_rating,
        scenarios=_kept(scenarios),
        time_limit=time_limit,
        max_lp_solves=max_lp_solves,
        seed=seed,
        solver=solver,
    )
    faults = _option_faults(settings, callback)
    start = _start(network, start_from, faults)
    # Before any work, so that a missing extra is told at once.
    exact = import_module("tnep.planning.exact") if method == "exact" and not faults else None
    try:
        states = _states(network, settings, workers=workers, scheduler=scheduler, executor=executor)
    except InputError as error:
        raise InputError([*faults, *error.faults]) from None
    with states:
        if faults:
            raise InputError(faults)
        problem = Problem(
            states,
            penalty=shed_penalty,
            time_limit=time_limit,
            max_lp_solves=max_lp_solves,
            seed=seed,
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
    from tnep.planning.search import search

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


def _kept(items: Any) -> Any:
    """A copy that outlasts an iterator or a later change to a list."""
    return tuple(items) if isinstance(items, Iterable) and not isinstance(items, str) else items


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
    if not isinstance(network, Network):
        return np.zeros(0, np.int64)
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
