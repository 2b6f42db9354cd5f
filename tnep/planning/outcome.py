"""From the end of a run to its ``PlanResult``."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import numpy as np

from tnep._arrays import Integers, frozen
from tnep.data.network import Network
from tnep.data.settings import Settings
from tnep.operation.result import ShedResult
from tnep.operation.state_table import ranked_table
from tnep.planning.diagnosis import why_load_is_shed
from tnep.planning.problem import Problem, Verdict
from tnep.planning.result import Addition, PlanResult, PlanStatus, Step
from tnep.study.examination import describe_worst


def summarise(
    problem: Problem, settings: Settings, steps: list[tuple[int, float]], *, interrupted: bool
) -> PlanResult:
    network, best = problem.network, problem.best
    added = frozen(problem.latest) if best is None else best.added
    cost = float(network.cost @ added)
    operation = _operation(problem, added, best)
    status, cause = _status(problem, operation, cut_short=interrupted or problem.spent)
    objective = best.objective if best else cost if problem.penalty is None else np.nan
    bound = problem.reported_bound() if problem.has_answer or best is None else None
    return PlanResult(
        status=status,
        method=settings.method,
        cost=cost,
        shed_mw=best.shed_mw if best else np.nan,
        objective=objective,
        lower_bound=bound,
        gap=None if bound is None or best is None else (objective - bound) / (objective or 1.0),
        lp_solves=problem.lp_solves,
        solve_seconds=perf_counter() - problem.began,
        added=added,
        additions=tuple(
            Addition(
                **_ends(network, row), circuits=int(added[row]), cost=float(added[row] * network.cost[row])
            )
            for row in np.flatnonzero(added).tolist()
        ),
        steps=tuple(
            Step(**_ends(network, row), shed_mw=mw, cost=float(network.cost[row])) for row, mw in steps
        ),
        cause=cause,
        interrupted=interrupted,
        network=network,
        initial_shed_mw=problem.initial.shed_mw if problem.initial else np.nan,
        operation=operation,
        settings=settings,
    )


def _status(problem: Problem, operation: ShedResult, *, cut_short: bool) -> tuple[PlanStatus, str | None]:
    if problem.best is None:
        return "unchecked", "the run ended before any plan was checked against all states: allow more time"
    if problem.has_answer:
        return "optimal" if problem.proven else "feasible", problem.contradiction
    if np.isfinite(problem.best.shed_mw):
        return "sheds_load", why_load_is_shed(problem, problem.best, operation, cut_short=cut_short)
    return "infeasible" if np.isinf(problem.best.shed_mw) else "failed", operation.cause


def _operation(problem: Problem, added: Integers, best: Verdict | None) -> ShedResult:
    """Of an unchecked plan, the first scenario, intact: all that one LP can tell."""
    states = problem.states
    table = None if states.plain or best is None else ranked_table(states.names, *best.findings)
    return describe_worst(states, added, began=perf_counter(), table=table)


def _ends(network: Network, row: int) -> dict[str, Any]:
    (from_bus,), (to_bus,) = network.from_bus[[row]].tolist(), network.to_bus[[row]].tolist()
    return {"corridor": row, "from_bus": from_bus, "to_bus": to_bus}
