"""One planning run: check its settings, run the method, sum up."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.data.network import Network
from tnep.data.plan import plan_by_stage
from tnep.data.settings import Settings
from tnep.errors import Fault, InputError
from tnep.parallel.workers import Workers
from tnep.planning.alternatives import find_alternatives
from tnep.planning.constructive import construct
from tnep.planning.outcome import Account, summarise
from tnep.planning.problem import Problem, Stop
from tnep.planning.reinforcement import reinforceable
from tnep.planning.removal import Removals
from tnep.planning.result import PlanResult, Progress
from tnep.planning.rules import Rules
from tnep.planning.search.effort import LARGE_GRID
from tnep.study.states import States

# What the search spends on a proof without a time limit, in nodes times rows: a few seconds.
_PROOF_WORK = 8e5
# Of the time limit.
_FOR_ALTERNATIVES, _MOST_FOR_BOUND = 0.4, 0.3
# Of the time that the search has left over. The exact MILP gets the rest.
_HYBRID_SHARE = 0.7
# The root node of the hybrid MILP takes about (corridors / this)**2 seconds, and a few in any case.
_CORRIDORS_IN_A_SECOND, _LEAST_ROOT_SECONDS = 2400, 3.0
# In corridors. Up to the first the exact MILP soon overtakes the hybrid. Beyond the second, a root is slow.
_FEW_CORRIDORS, _MOST_FOR_A_ROOT = 100, 5000


def plan(
    network: Network,
    settings: Settings,
    where: Workers,
    start_from: Any,
    callback: Callable[[Progress], object] | None,
) -> PlanResult:
    began = perf_counter()
    faults: list[Fault] = (
        []
        if callback is None or callable(callback)
        else [Fault(f"callback must be a function, not {callback!r}")]
    )
    try:
        if settings.reinforce is not None and not settings.faults():
            network = reinforceable(network, settings)
        states = States(network, settings, where, priced=settings.is_total_cost)
    except InputError as error:
        if start_from is not None and settings.stages is None and not network.stages:
            with suppress(InputError):
                _start(Rules(States(network, Settings())), start_from, faults)
        raise InputError([*error.faults, *faults]) from None
    with states:
        problem = Problem(states, callback=callback, began=began)
        start = _start(problem.rules, start_from, faults)
        if faults := faults + _contradictions(states):
            raise InputError(faults)
        account = Account()
        try:
            _run(problem, start, account)
        except KeyboardInterrupt:
            account.interrupted = True
        return summarise(problem, account)


def _run(problem: Problem, start: Integers, account: Account) -> None:
    settings = problem.settings
    with problem.share(1 - _FOR_ALTERNATIVES * bool(settings.alternatives)):
        try:
            _solve(problem, start, account.steps)
        finally:
            account.cut_short = problem.spent
    problem.begin_review()
    if problem.best is None or not np.isfinite(problem.best.unmet_mw):
        return
    removals = Removals(problem)
    with suppress(Stop):
        # Each removal has been tried by the constructive method, unless it was cut short.
        if settings.method != "constructive" or account.cut_short:
            removals.drop_needless(problem.best)
    if settings.alternatives and problem.has_answer and not problem.cancelled:
        with problem.share(0.8):
            find_alternatives(problem, partial(_solve, steps=[], brief=True), account.found)
    account.reasons = removals.explain(problem.best)


def _solve(problem: Problem, start: Integers, steps: list[tuple[int, float]], *, brief: bool = False) -> None:
    method = problem.settings.method
    if method == "constructive":
        construct(problem, start, steps)
        return
    from tnep.planning.search.run import search

    is_limited = problem.deadline < np.inf and not brief
    with problem.share(0.25 if method == "exact" else 1 - _share_for_bound(problem) * is_limited):
        search(problem, start, brief=brief or method == "exact")
    problem.tick()
    if method == "exact" and problem.deadline < np.inf and not problem.has_answer:
        # The first search may have been cut short, and on a large grid only a search finds a plan in time.
        with problem.share(0.75):
            search(problem, problem.latest, brief=True)
    from tnep.planning.exact import raise_hybrid_bound, solve_exact

    if method == "search":
        solve_exact(problem, _PROOF_WORK / (4 if brief else 1))
        problem.tick()
    if is_limited and (method == "search" or problem.network.n_corridors > _FEW_CORRIDORS):
        with problem.share(1.0 if _share_for_bound(problem) else _HYBRID_SHARE):
            raise_hybrid_bound(problem)
        problem.tick()
    elif method == "search" and not brief and problem.network.n_corridors <= _MOST_FOR_A_ROOT:
        raise_hybrid_bound(problem, _PROOF_WORK / 4)
    if is_limited or method == "exact":
        solve_exact(problem)


def _share_for_bound(problem: Problem) -> float:
    """A large grid's search would take all the time, so some is kept if the hybrid root is likely to fit."""
    corridors = problem.network.n_corridors
    if problem.is_priced or corridors <= LARGE_GRID or problem.settings.method == "exact":
        return 0.0
    needed = (corridors / _CORRIDORS_IN_A_SECOND) ** 2 + _LEAST_ROOT_SECONDS
    limit = problem.deadline - problem.began
    return needed / limit if needed <= _MOST_FOR_BOUND * limit else 0.0


def _start(rules: Rules, start_from: Any, faults: list[Fault]) -> Integers:
    """The plan to start from. What is returned beside a fault is never used."""
    try:
        added = plan_by_stage(rules.network, start_from, rules.stages).ravel()
    except InputError as error:
        faults += error.faults
        return rules.nothing()
    faults += [Fault(f"start_from {problem}") for problem in rules.faults(added)]
    return added


def _contradictions(states: States) -> list[Fault]:
    """What no plan can mend, and would only waste a run."""
    snapshots, settings = states.snapshots, states.settings
    first = snapshots.stages[0] if snapshots.stages else None
    if first and first.year is not None and first.discount_factor is None and settings.discount_rate is None:
        return [Fault("the stages have years but no discount factors: give --discount-rate, which may be 0")]
    if not (settings.must_run or states.network.unit_must_run_mw.any()):
        return []
    step = max(1_000_000 // states.network.n_buses, 1)
    for at in range(0, len(snapshots), step):
        rows = slice(at, at + step)
        floor, load = np.broadcast_arrays(
            snapshots.output_limits_mw(rows)[0].sum(axis=1), snapshots.demand_mw(rows).clip(0).sum(axis=1)
        )
        for row in np.flatnonzero(floor > load * (1 + 1e-9) + 1e-6)[:1].tolist():
            when = snapshots.in_words(at + row)
            message = (
                f"no grid can absorb {floor[row]:.6g} MW of must-run output: demand is {load[row]:.6g} MW"
            )
            return [Fault(f"in {when}, {message}" if when else message)]
    return []
