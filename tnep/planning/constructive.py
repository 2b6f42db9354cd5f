"""The paper's heuristic: add the circuit with the best sensitivity index, then drop the needless ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.columns import MAX_MAGNITUDE
from tnep.operation.state_table import State
from tnep.planning import _relief
from tnep.planning.problem import Problem
from tnep.planning.removal import Removals
from tnep.planning.sensitivity import paper_index
from tnep.planning.verdict import Verdict, cost_weights, is_better
from tnep.study.states import States
from tnep.study.sweep import Batch, sweep

# Relative differences below this come from the solver's rounding, and must not decide a step.
_ROUNDING = 1e-5
# Under total cost, the method ends once this many of the best circuits have not paid.
_TRIALS = 8


def construct(problem: Problem, start: Integers, steps: list[tuple[int, float]]) -> None:
    """``steps`` gains each option chosen and the shedding before it, also if the run is cut short."""
    verdict = problem.offer(start)
    if start.any():
        problem.offer(problem.rules.nothing())
    if problem.settings.is_total_cost:
        from tnep.planning.bounds import quick_bound

        problem.raise_bound(quick_bound(problem))
    while (step := _mend(problem, verdict) or _save(problem, verdict)) is not None:
        steps.append((step[0], verdict.shed_mw))
        verdict = step[1] or problem.offer(_with(problem, verdict.added, step[0]))
    # Under a penalty, or where the last circuits did not help, an earlier plan may be the best.
    best, removals = problem.best, Removals(problem)
    removals.drop_needless(verdict)
    if best is not None and best is not verdict:
        removals.drop_needless(best)


def _with(problem: Problem, added: Integers, option: int) -> Integers:
    grown = added.copy()
    problem.rules.add(grown, option)
    return grown


def _mend(problem: Problem, verdict: Verdict) -> tuple[int, Verdict | None] | None:
    """The best option for the worst state, of the earliest stage, that any circuit would help."""
    for state in sorted(verdict.violated, key=problem.states.stage_of):
        problem.tick()
        solution = problem.solve(verdict.added, state)
        problem.tick()
        index = paper_index(problem, verdict.added, state, solution)
        if (index > 0).any():
            problem.tick()
            return int(np.flatnonzero(index >= (1 - _ROUNDING) * index.max())[-1]), None
        if (option := _best_by_trial(problem, verdict.added, state, solution.value)) is not None:
            return option, None
    return None


def _best_by_trial(problem: Problem, added: Integers, state: State, shed_mw: float) -> int | None:
    """The index misjudges a rebuild, and a trace of negative reactance draws flow the wrong way."""
    network, rules = problem.network, problem.rules
    relief, misjudged = np.zeros(len(added)), (network.reactance_pu < 0) | network.replaces
    for option in np.flatnonzero(rules.room(added) & misjudged[rules.corridor]).tolist():
        problem.tick()
        if (left := problem.solve(_with(problem, added, option), state).value) < (1 - _ROUNDING) * shed_mw:
            relief[option] = min(shed_mw - left, MAX_MAGNITUDE)
    return int(np.argmax(rules.per_price(relief))) if relief.any() else None


def _save(problem: Problem, verdict: Verdict) -> tuple[int, Verdict | None] | None:
    """Under total cost: the circuit that pays and promises most, by the prices of all hours."""
    if verdict.costs is None or not np.isfinite(verdict.operation):
        return None
    rules = problem.rules
    relief = rules.for_stages(
        np.sum(list(sweep(problem.states, verdict.added, _savings, priced=True)), axis=0)
    )
    index = rules.per_price(relief) * (rules.room(verdict.added) & (relief > rules.price))
    for option in np.argsort(-index, kind="stable")[: min(_TRIALS, np.count_nonzero(index))].tolist():
        problem.tick()
        if is_better(trial := problem.offer(_with(problem, verdict.added, option)), verdict):
            return option, trial
    return None


def _savings(states: States, batches: Iterator[Batch]) -> Floats:
    model, weight = states.priced.model, cost_weights(states)
    relief = np.zeros((states.snapshots.n_stages, states.network.n_corridors))
    for each in batches:
        limits, row = np.full(len(each.values), np.inf), relief[states.snapshots.stage[each.rows.start]]
        _relief.add_relief(
            model.grid,
            each.circuits,
            each.conditions,
            each.points,
            limits,
            weight[each.rows] * model.unit_cost,
            row,
        )
    return relief
