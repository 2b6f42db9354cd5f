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
from tnep.planning.methods import solve
from tnep.planning.outcome import Account, summarise
from tnep.planning.problem import Problem, Stop
from tnep.planning.reinforcement import reinforceable
from tnep.planning.removal import Removals
from tnep.planning.result import PlanResult, Progress
from tnep.planning.rules import Rules
from tnep.study.states import States

# Of the time limit.
_FOR_ALTERNATIVES = 0.4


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
            solve(problem, start, account.steps)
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
            find_alternatives(problem, partial(solve, steps=[], brief=True), account.found)
    account.reasons = removals.explain(problem.best)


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
