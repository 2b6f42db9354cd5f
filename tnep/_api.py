"""``shed``, ``dispatch`` and ``plan``. Their keywords mirror the flags, so this is where paths are read."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any

from tnep._arrays import Integers
from tnep.data.network import Network, require_network
from tnep.data.plan import plan_by_stage
from tnep.data.settings import Settings
from tnep.errors import Fault, InputError, InputWarning
from tnep.operation.result import ShedResult
from tnep.parallel.workers import Workers
from tnep.study.examination import describe_worst, state_table, unabsorbed_output
from tnep.study.states import State, States

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from tnep.data.scenario import Scenario
    from tnep.data.stage import Stage
    from tnep.io._files import PathLike
    from tnep.planning.result import PlanResult, Progress
    from tnep.study.dispatch_result import DispatchResult


def shed(
    network: Network,
    plan: Any = None,
    *,
    candidates: PathLike | None = None,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    must_run: bool = False,
    solver: str = "default",
    n_1: bool = False,
    outages: Iterable[Any] | PathLike | None = None,
    emergency_rating: float = 1.0,
    preventive: bool = False,
    scenarios: Sequence[Scenario] | PathLike | None = None,
    hours: Any = None,
    stages: Sequence[Stage] | PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> ShedResult:
    """The least load that must be shed with ``plan`` built.

    ``plan`` is a mapping from bus pairs or corridor rows to new circuits, one integer a corridor, one
    of those for each stage, a result of ``tnep.plan``, or a plan file. ``candidates`` is a file of
    further corridors, and ``outages``, ``scenarios``, ``hours`` and ``stages`` may be files too.
    ``must_run`` enforces the units' minimum outputs. ``solver`` is "default", "paper" or "paper-wide".

    ``n_1`` adds the loss of each single circuit; ``outages`` does so for the listed bus pairs or
    corridor rows only. After an outage, capacities are multiplied by ``emergency_rating``, and
    generation may move unless ``preventive``. With several states the result is that of the worst, and
    its ``states`` ranks them all. They are shared among ``workers`` on this machine, the Dask cluster
    at ``scheduler``, or an ``executor`` of your own.
    """
    states, added, began = _study(locals(), priced=False)
    with states:
        table = None if states.plain else state_table(states, added)
        result = describe_worst(states, added, began=began, table=table)
        state = State(0) if table is None else table.state(0)
        if result.status == "infeasible" and (cause := unabsorbed_output(states, added, state)):
            raise InputError(cause)
        return result


def dispatch(
    network: Network,
    plan: Any = None,
    *,
    candidates: PathLike | None = None,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    voll: float = 10_000.0,
    must_run: bool = False,
    cost_steps: int = 10,
    solver: str = "default",
    n_1: bool = False,
    outages: Iterable[Any] | PathLike | None = None,
    emergency_rating: float = 1.0,
    preventive: bool = False,
    scenarios: Sequence[Scenario] | PathLike | None = None,
    hours: Any = None,
    stages: Sequence[Stage] | PathLike | None = None,
    discount_rate: float | None = None,
    hourly: bool = False,
    callback: Callable[[int, int], object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> DispatchResult:
    """The least cost of running the grid in every hour with ``plan`` built, and lost load priced at ``voll``.

    A quadratic cost is cut into ``cost_steps`` steps. ``hourly`` keeps every hour's flows, outputs and
    prices. ``callback`` is told the states solved and their number. The other options are those of
    ``tnep.shed``.
    """
    arguments = dict(locals())
    from tnep.study import dispatch as year

    states, added, began = _study(arguments, priced=True)
    with states:
        return year.dispatch(states, added, began=began, hourly=hourly, progress=callback, strict=True)


def plan(
    network: Network,
    *,
    method: str = "search",
    objective: str = "investment",
    candidates: PathLike | None = None,
    reinforce: int | None = None,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    shed_penalty: float | None = None,
    annuity: float | None = None,
    voll: float = 10_000.0,
    budget: float | None = None,
    must_run: bool = False,
    cost_steps: int = 10,
    n_1: bool = False,
    outages: Iterable[Any] | PathLike | None = None,
    emergency_rating: float = 1.0,
    preventive: bool = False,
    scenarios: Sequence[Scenario] | PathLike | None = None,
    hours: Any = None,
    stages: Sequence[Stage] | PathLike | None = None,
    discount_rate: float | None = None,
    time_limit: float | None = None,
    max_lp_solves: int | None = None,
    seed: int = 0,
    alternatives: int = 0,
    start_from: Any = None,
    callback: Callable[[Progress], object] | None = None,
    solver: str = "default",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> PlanResult:
    """The cheapest plan found that serves all load in every state, or else the one that sheds least.

    ``method`` is "search", "constructive" or "exact". With ``shed_penalty``, a cost for each MW shed,
    the plan has the least cost plus penalty instead. The ``objective`` "total-cost" is ``annuity`` times
    the cost, plus a year's operation. No plan costs more than ``budget``. ``reinforce`` lets every
    existing corridor take that many more circuits. ``alternatives`` asks for that many next best plans.

    The run ends by its own rule, after ``time_limit`` seconds or ``max_lp_solves`` LPs, or on Ctrl-C,
    and returns the best plan so far. ``start_from`` is a plan to improve on, given as for ``tnep.shed``.
    ``callback`` gets a ``Progress`` for each new best plan and a few times a second; it ends the run by
    returning True. The other options are those of ``tnep.shed`` and ``tnep.dispatch``.
    """
    arguments = dict(
        locals(),
        plan=start_from,
        reinforce={True: 2, False: None}[reinforce] if type(reinforce) is bool else reinforce,
    )
    from tnep.io.market_checks import shedding_units
    from tnep.planning import planner

    network, start_from, settings, where = _read_files(arguments)
    if text := shedding_units(network):
        warnings.warn(text, InputWarning, stacklevel=2)
    return planner.plan(network, settings, where, start_from, callback)


def _study(arguments: dict[str, Any], *, priced: bool) -> tuple[States, Integers, float]:
    network, plan, settings, where = _read_files(arguments)
    began = perf_counter()
    faults: list[Fault] = []
    try:
        states = States(network, settings, where, priced=priced)
    except InputError as error:
        faults += error.faults
    try:
        added = plan_by_stage(network, plan, None if faults else states.snapshots.stages).ravel()
    except InputError as error:
        if not faults:
            states.close()
        faults[:0] = error.faults
    if faults:
        raise InputError(faults)
    return states, added, began


def _read_files(arguments: dict[str, Any]) -> tuple[Network, Any, Settings, Workers]:
    """Read whichever arguments are paths, as the command line would."""
    network, plan, candidates, hours = (
        arguments[name] for name in ("network", "plan", "candidates", "hours")
    )
    require_network(network)
    if candidates is not None:
        from tnep.io import read_candidates

        if not _is_path(candidates):
            raise InputError(f"candidates must be the path of a CSV file, not {type(candidates).__name__}")
        network = read_candidates(network, candidates)
    if hours is not None:
        from tnep.io import read_hours

        network = network.replace(hours=read_hours(hours) if _is_path(hours) else hours)
    if _is_path(plan):
        from tnep.io.results.plan_file import read_staged_plan

        plan = read_staged_plan(plan, network)
    options = {name: arguments[name] for name in Settings.__dataclass_fields__ if name in arguments}
    for name in ("outages", "scenarios", "stages"):
        if _is_path(given := options[name]):
            from tnep.io.tables import scenarios

            given = getattr(scenarios, f"read_{name}")(given, network)
        # A copy, which outlasts an iterator or a later change to a list.
        options[name] = tuple(given) if isinstance(given, Iterable) else given
    return network, plan, Settings(**options), Workers._make(arguments[name] for name in Workers._fields)


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)
