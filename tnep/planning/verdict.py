"""A plan, checked against every state, and how two such plans rank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from tnep._arrays import Floats, Integers, frozen
from tnep.operation.state_table import INTACT, State, worst_first
from tnep.planning.rules import Rules
from tnep.study.dispatch import Costs, costs_of, excess_shedding
from tnep.study.examination import Findings, examine, findings, joined
from tnep.study.states import States
from tnep.study.sweep import sweep

# Objectives this close, relatively, are equal: the LP is no more accurate.
_SAME_OBJECTIVE = 1e-7
_MOST_VIOLATED = 5000


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    added: Integers
    cost: float
    """Undiscounted."""
    shed_mw: float
    """In the worst state: 0 where all are served, infinite if one is infeasible, NaN if one failed."""
    unmet_mw: float
    """The worst shedding that the objective forbids rather than prices; infinite and NaN as above."""
    operation: float
    """The part of the objective that is not investment: the penalty on shedding, or operating cost."""
    objective: float
    violated: list[State]
    """The states that shed, or under total cost those that shed unlawfully, the worst first."""
    violated_mw: Floats
    findings: Findings
    """Under total cost, an outage has only what it sheds beyond the intact state."""
    costs: Costs | None
    seconds: float
    """How long the check took."""


def shedding_tolerance(shed_mw: float) -> float:
    """The difference below which two plans shed the same."""
    return 1e-4 + 1e-6 * shed_mw


def shed_weights(states: States) -> Floats:
    """What a MW of each future's worst shedding costs under a penalty."""
    weights = np.outer(states.snapshots.discount, states.snapshots.scenario_weight).ravel()
    return weights * (states.settings.shed_penalty or 0.0)


def cost_weights(states: States) -> Floats:
    """What an hour's cost counts for in each snapshot."""
    return states.snapshots.weight * states.snapshots.stage_weight[states.snapshots.stage]


def check(
    states: States, rules: Rules, added: Integers, deadline: float, goes_on: Callable[[], bool]
) -> Verdict | None:
    """None if the deadline came first, or ``goes_on``, which is asked between tasks, said no."""
    began, parts, costs = perf_counter(), [], None
    if states.settings.is_total_cost:
        hours = []
        for part in sweep(states, added, costs_of, priced=True, deadline=deadline):
            hours.append(part)
            if not goes_on():
                break
        if sum(len(part.cost) for part in hours) < len(states.snapshots):
            return None
        costs = Costs(*np.hstack(hours))
        shed = np.where(np.isfinite(costs.cost), costs.shed_mw, costs.cost)
        parts.append(findings(range(len(shed)), INTACT, shed))
        found = excess_shedding(states, added, np.nan_to_num(shed, posinf=0), deadline)
    else:
        found = examine(states, added, deadline=deadline)
    for each in found:
        parts.append(each)
        if not goes_on():
            break
    if sum(len(part.shed_mw) for part in parts) < states.count(added):
        return None
    return judge(states, rules, added, joined(parts), costs, began)


def judge(
    states: States, rules: Rules, added: Integers, found: Findings, costs: Costs | None, began: float
) -> Verdict:
    def worst(values: Floats) -> float:
        return np.inf if np.isinf(values).any() else float(values.max())

    shed, unlawful, operation = worst(found.shed_mw), found.shed_mw, 0.0
    unmet = shed
    if costs is not None:
        is_intact = found.states[:, 1] == INTACT
        unlawful = np.where(is_intact & np.isfinite(unlawful), 0, unlawful)
        unmet, shed = worst(unlawful), worst(total_shedding(found, costs).shed_mw)
        operation = float(cost_weights(states) @ costs.cost) if np.isfinite(costs.cost).all() else shed
    elif states.settings.shed_penalty is not None and np.isfinite(shed):
        by_future = np.zeros(states.snapshots.future[-1] + 1)
        np.maximum.at(by_future, states.snapshots.future[found.states[:, 0]], found.shed_mw)
        unmet, operation = 0.0, float(shed_weights(states) @ by_future)
    elif states.settings.shed_penalty is not None:
        operation = shed
    rows = np.flatnonzero(unlawful)
    rows = rows[worst_first(found.states[rows], unlawful[rows])[:_MOST_VIOLATED]]
    return Verdict(
        added=frozen(added.copy()),
        cost=float(rules.cost @ added),
        shed_mw=shed,
        unmet_mw=unmet,
        operation=operation,
        objective=float(rules.price @ added) + operation,
        violated=[State(*row) for row in found.states[rows].tolist()],
        violated_mw=unlawful[rows],
        findings=found,
        costs=costs,
        seconds=perf_counter() - began,
    )


def total_shedding(found: Findings, costs: Costs | None) -> Findings:
    """Under total cost, an outage counts as shedding what the intact state does, and its excess."""
    if costs is None:
        return found
    intact = np.nan_to_num(costs.shed_mw, posinf=0)[found.states[:, 0]]
    return found._replace(shed_mw=found.shed_mw + np.where(found.states[:, 1] == INTACT, 0, intact))


def is_better(one: Verdict, other: Verdict) -> bool:
    """By unmet load, then objective, then fewer circuits. An infeasible plan ranks before a failed one."""
    if not (np.isfinite(one.unmet_mw) and np.isfinite(other.unmet_mw)):
        ranks = [(bool(np.isnan(v.unmet_mw)), bool(np.isinf(v.unmet_mw)), v.cost) for v in (one, other)]
        return ranks[0] < ranks[1]
    if (one.unmet_mw == 0) != (other.unmet_mw == 0):
        return one.unmet_mw == 0
    if abs(one.unmet_mw - other.unmet_mw) > shedding_tolerance(other.unmet_mw):
        return one.unmet_mw < other.unmet_mw
    accuracy = _SAME_OBJECTIVE if one.operation or other.operation else 1e-12
    if one.objective <= other.objective and one.added.sum() < other.added.sum():
        return bool((one.added <= other.added).all()) or one.objective < other.objective
    return one.objective < other.objective - accuracy * abs(other.objective)
