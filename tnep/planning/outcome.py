"""From the end of a run to its ``PlanResult``."""

from __future__ import annotations

from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from tnep._arrays import Integers, frozen
from tnep.operation.result import ShedResult
from tnep.operation.state_table import INTACT
from tnep.planning.alternatives import next_best
from tnep.planning.diagnosis import why_load_is_shed
from tnep.planning.problem import Problem
from tnep.planning.removal import Reason
from tnep.planning.result import Addition, Alternative, PlanResult, PlanStatus, Step
from tnep.planning.verdict import Verdict, total_shedding
from tnep.study.dispatch import dispatch
from tnep.study.dispatch_result import DispatchResult
from tnep.study.examination import Findings, describe_worst, table_of, unabsorbed_output


@dataclass
class Account:
    """What a run has gathered beside its best plan. It is whole at any moment."""

    steps: list[tuple[int, float]] = field(default_factory=list)
    found: list[Verdict] = field(default_factory=list)
    """Candidates for the alternatives."""
    reasons: dict[int, Reason] = field(default_factory=dict)
    cut_short: bool = False
    interrupted: bool = False


def summarise(problem: Problem, account: Account) -> PlanResult:
    rules, best, states, interrupted = problem.rules, problem.best, problem.states, account.interrupted
    others = next_best(problem, account.found)
    added = frozen(problem.latest) if best is None else best.added
    cut_short, staged = interrupted or account.cut_short, states.staged(added)
    operation, year = _operation(problem, added, best), _dispatch(problem, best)
    initial = problem.initial
    status, cause = _status(problem, operation, cut_short=cut_short)
    objective = best.objective if best else np.nan if problem.is_priced else float(rules.price @ added)
    bound = problem.reported_bound() if problem.has_answer or best is None else None
    return PlanResult(
        status=status,
        method=problem.settings.method,
        cost=float(rules.cost @ added),
        shed_mw=best.shed_mw if best else np.nan,
        objective=objective,
        lower_bound=bound,
        gap=None if bound is None or best is None else (objective - bound) / (abs(objective) or 1.0),
        added=added if staged is None else staged.added,
        stages=None if staged is None else staged.stages,
        additions=_additions(problem, added, account.reasons),
        alternatives=tuple(_alternative(problem, other) for other in others),
        notes=_notes(problem, account, len(others)),
        steps=tuple(
            Step(**_place(problem, option), shed_mw=mw, cost=float(rules.cost[option]))
            for option, mw in account.steps
        ),
        cause=cause,
        interrupted=interrupted,
        network=problem.network,
        initial_shed_mw=problem.initial.shed_mw if problem.initial else np.nan,
        operation=operation,
        initial_operation=operation
        if best is initial
        else _initial_operation(problem, interrupted=interrupted),
        dispatch=year,
        initial_dispatch=year
        if best is problem.initial
        else None
        if interrupted
        else _dispatch(problem, problem.initial),
        settings=problem.settings,
        lp_solves=problem.lp_solves,
        solve_seconds=perf_counter() - problem.began,
    )


def _additions(problem: Problem, added: Integers, reasons: dict[int, Reason]) -> tuple[Addition, ...]:
    return tuple(
        Addition(
            **_place(problem, option),
            circuits=int(added[option]),
            cost=float(added[option] * problem.rules.cost[option]),
            **reasons.get(option, {}),
        )
        for option in np.flatnonzero(added).tolist()
    )


def _alternative(problem: Problem, verdict: Verdict) -> Alternative:
    staged = problem.states.staged(verdict.added)
    return Alternative(
        cost=verdict.cost,
        objective=verdict.objective,
        added=verdict.added if staged is None else staged.added,
        additions=_additions(problem, verdict.added, {}),
    )


def _notes(problem: Problem, account: Account, alternatives: int) -> tuple[str, ...]:
    notes, wanted = [], problem.settings.alternatives
    if problem.best is not None and (left := np.count_nonzero(problem.best.added) - len(account.reasons)):
        notes.append(
            f"The effect of one circuit fewer is left out for {left:,} of the additions, for lack of time."
        )
    if alternatives < wanted:
        advice = " A longer time limit may find more." * (problem.settings.time_limit is not None)
        notes.append(f"Alternatives found: {alternatives} of the {wanted} asked for.{advice}")
    return tuple(notes)


def _status(problem: Problem, operation: ShedResult, *, cut_short: bool) -> tuple[PlanStatus, str | None]:
    best = problem.best
    if best is None:
        return "unchecked", "the run ended before any plan was checked against all states: allow more time"
    if problem.has_answer:
        return "optimal" if problem.proven else "feasible", problem.contradiction
    if np.isfinite(best.unmet_mw):
        return "sheds_load", why_load_is_shed(problem, best, operation, cut_short=cut_short)
    if np.isnan(best.unmet_mw):
        return "failed", operation.cause or "the solver did not reach the required accuracy"
    return "infeasible", unabsorbed_output(problem.states, best.added, best.violated[0]) or operation.cause


def _operation(problem: Problem, added: Integers, best: Verdict | None) -> ShedResult:
    """Of an unchecked plan, the first snapshot, intact: all that one LP can tell."""
    states = problem.states
    table = (
        None if states.plain or best is None else table_of(states, total_shedding(best.findings, best.costs))
    )
    return describe_worst(states, added, began=perf_counter(), table=table)


def _initial_operation(problem: Problem, *, interrupted: bool) -> ShedResult | None:
    """It takes one more LP, which must not carry the run far past its limit."""
    slack = problem.seconds_left + problem.held_seconds + 0.05 * (problem.deadline - problem.began)
    if interrupted or problem.initial is None or slack < problem.lp_seconds:
        return None
    return _operation(problem, problem.initial.added, problem.initial)


def _dispatch(problem: Problem, verdict: Verdict | None) -> DispatchResult | None:
    if verdict is None or verdict.costs is None:
        return None
    outages = verdict.findings.states[:, 1] != INTACT
    excess = (
        Findings(*(column[outages] for column in verdict.findings)) if len(problem.states.outages) else None
    )
    return dispatch(problem.states, verdict.added, began=perf_counter(), excess=excess)


def _place(problem: Problem, option: int) -> dict[str, Any]:
    network, rules = problem.network, problem.rules
    row, stage = int(rules.corridor[option]), rules.stages[rules.stage[option]].name if rules.stages else None
    (from_bus,), (to_bus,) = network.from_bus[[row]].tolist(), network.to_bus[[row]].tolist()
    return {"corridor": row, "from_bus": from_bus, "to_bus": to_bus, "stage": stage}
