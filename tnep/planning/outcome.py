"""From the end of a run to its ``PlanResult``."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from tnep._arrays import Integers, frozen
from tnep.data.network import Network
from tnep.operation.result import ShedResult, describe, describe_states
from tnep.planning.diagnosis import why_load_is_shed
from tnep.planning.problem import Problem, Verdict
from tnep.planning.result import Addition, PlanResult, PlanStatus, Settings, Step
from tnep.study.state_table import ranked_table


def summarise(
    problem: Problem, settings: Settings, steps: list[tuple[int, float]], *, interrupted: bool
) -> PlanResult:
    network, best = problem.network, problem.best
    added = frozen(problem.latest) if best is None else best.added
    cost = float(network.cost @ added)
    operation = _unchecked(problem, added) if best is None else _operation(problem, best)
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
        return "optimal" if problem.proven else "feasible", None
    if np.isfinite(problem.best.shed_mw):
        return "sheds_load", why_load_is_shed(problem, problem.best, operation, cut_short=cut_short)
    return "infeasible" if np.isinf(problem.best.shed_mw) else "failed", operation.cause


def _operation(problem: Problem, best: Verdict) -> ShedResult:
    states = problem.states
    table = None if states.plain else ranked_table(states.names, *best.findings)
    return describe_states(states, best.added, began=perf_counter(), table=table)


def _unchecked(problem: Problem, added: Integers) -> ShedResult:
    """The first scenario, intact: all that one LP can tell."""
    states, began = problem.states, perf_counter()
    solution = states.solve(added, states.intact[0])
    circuits = problem.network.existing + added
    result = describe(states.models[0], solution, added=added, circuits=circuits, began=began)
    return replace(result, network=problem.network)


def _ends(network: Network, row: int) -> dict[str, Any]:
    (from_bus,), (to_bus,) = network.from_bus[[row]].tolist(), network.to_bus[[row]].tolist()
    return {"corridor": row, "from_bus": from_bus, "to_bus": to_bus}
