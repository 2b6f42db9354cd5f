"""``tnep.shed`` and ``tnep.plan``. Their keywords mirror the flags, so this is where paths are read."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any

from tnep.data.network import Network, require_network
from tnep.data.plan import added_circuits
from tnep.data.scenario import Scenario
from tnep.data.settings import Settings
from tnep.errors import Fault, InputError
from tnep.operation.result import ShedResult
from tnep.parallel.workers import Workers
from tnep.study.examination import describe_worst, state_table
from tnep.study.states import States

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from tnep.io._files import PathLike
    from tnep.planning.result import PlanResult, Progress


def shed(
    network: Network,
    plan: Any = None,
    *,
    candidates: PathLike | None = None,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    solver: str = "default",
    n_1: bool = False,
    outages: Iterable[Any] | PathLike | None = None,
    emergency_rating: float = 1.0,
    scenarios: Sequence[Scenario] | PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> ShedResult:
    """The least load that must be shed with ``plan`` built.

    ``plan`` is a mapping from bus pairs or corridor rows to new circuits, one integer a corridor,
    a result of ``tnep.plan``, or a plan file. ``candidates`` is a CSV file of further corridors, and
    ``outages`` and ``scenarios`` may be files too. ``solver`` is "default", "paper" or "paper-wide".

    ``n_1`` adds the loss of each single circuit; ``outages`` does so for the listed bus pairs or
    corridor rows only. After an outage, capacities are multiplied by ``emergency_rating``. With
    outages or ``scenarios`` the result is that of the worst state, and its ``states`` ranks them all.
    The states are shared among ``workers`` local threads, the Dask cluster at ``scheduler``, or
    an ``executor`` of your own.
    """
    network, plan, listed, futures = _read_files(network, candidates, plan, outages, scenarios)
    began = perf_counter()
    faults: list[Fault] = []
    try:
        added = added_circuits(network, plan)
    except InputError as error:
        faults += error.faults
    settings = Settings(
        fixed_dispatch=fixed_dispatch,
        load_scale=load_scale,
        solver=solver,
        n_1=n_1,
        outages=listed,
        emergency_rating=emergency_rating,
        scenarios=futures,
    )
    try:
        states = States(network, settings, Workers(workers, scheduler, executor))
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(faults)
    with states:
        table = None if states.plain else state_table(states, added)
        return describe_worst(states, added, began=began, table=table)


def plan(
    network: Network,
    *,
    method: str = "search",
    candidates: PathLike | None = None,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    shed_penalty: float | None = None,
    n_1: bool = False,
    outages: Iterable[Any] | PathLike | None = None,
    emergency_rating: float = 1.0,
    scenarios: Sequence[Scenario] | PathLike | None = None,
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
    from tnep.planning import planner

    network, start_from, listed, futures = _read_files(network, candidates, start_from, outages, scenarios)
    settings = Settings(
        method=method,
        fixed_dispatch=fixed_dispatch,
        load_scale=load_scale,
        shed_penalty=shed_penalty,
        n_1=n_1,
        outages=_kept(listed),
        emergency_rating=emergency_rating,
        scenarios=_kept(futures),
        time_limit=time_limit,
        max_lp_solves=max_lp_solves,
        seed=seed,
        solver=solver,
    )
    return planner.plan(network, settings, Workers(workers, scheduler, executor), start_from, callback)


def _read_files(
    network: Network, candidates: Any, plan: Any, outages: Any, scenarios: Any
) -> tuple[Network, Any, Any, Any]:
    """Read whichever of these is given as a path, as the command line would."""
    require_network(network)
    if candidates is not None:
        from tnep.io import read_candidates

        if not _is_path(candidates):
            raise InputError(f"candidates must be the path of a CSV file, not {type(candidates).__name__}")
        network = read_candidates(network, candidates)
    if _is_path(plan):
        from tnep.io.results.plan_file import read_plan

        plan = read_plan(plan, network)
    if _is_path(outages) or _is_path(scenarios):
        from tnep.io.tables.scenarios import read_outages, read_scenarios

        outages = read_outages(outages, network) if _is_path(outages) else outages
        scenarios = read_scenarios(scenarios, network) if _is_path(scenarios) else scenarios
    return network, plan, outages, scenarios


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _kept(items: Any) -> Any:
    """A copy that outlasts an iterator or a later change to a list."""
    return tuple(items) if isinstance(items, Iterable) else items
