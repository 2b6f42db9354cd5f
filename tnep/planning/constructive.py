"""The paper's heuristic: add the circuit with the best sensitivity index, then drop the needless ones."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Integers
from tnep.data.columns import MAX_MAGNITUDE
from tnep.operation.state_table import State
from tnep.planning.problem import Problem, Verdict
from tnep.planning.sensitivity import paper_index, per_cost

# Relative differences below this come from the solver's rounding, and must not decide a step.
_ROUNDING = 1e-5


def construct(problem: Problem, start: Verdict, steps: list[tuple[int, float]]) -> None:
    """``steps`` gains each corridor chosen and the shedding before it, also if the run is cut short."""
    verdict = start
    while (corridor := _next_corridor(problem, verdict)) is not None:
        steps.append((corridor, verdict.shed_mw))
        added = verdict.added.copy()
        added[corridor] += 1
        verdict = problem.offer(added)
    # Under a penalty, or where the last circuits did not help, an earlier plan may be the best.
    best = problem.best
    drop_needless(problem, verdict)
    if best is not None and best is not verdict:
        drop_needless(problem, best)


def drop_needless(problem: Problem, verdict: Verdict) -> None:
    """Take out one circuit at a time, the dearest first, while that gives a better plan."""
    order = np.argsort(-problem.network.cost, kind="stable")
    before = None
    while verdict is not before:
        before = verdict
        for corridor in order[verdict.added[order] > 0].tolist():
            while verdict.added[corridor]:
                problem.tick()
                added = verdict.added.copy()
                added[corridor] -= 1
                if not problem.is_better(trial := problem.offer(added), verdict):
                    break
                verdict = trial


def _next_corridor(problem: Problem, verdict: Verdict) -> int | None:
    """The best corridor for the worst state that any circuit would help."""
    states = problem.states
    for state in verdict.violated:
        problem.tick()
        solution = problem.solve(verdict.added, state)
        problem.tick()
        index = paper_index(states, verdict.added, state, solution)
        if (index > 0).any():
            problem.tick()
            return int(np.flatnonzero(index >= (1 - _ROUNDING) * index.max())[-1])
        if (corridor := _best_by_trial(problem, verdict.added, state, solution.value)) is not None:
            return corridor
    return None


def _best_by_trial(problem: Problem, added: Integers, state: State, shed_mw: float) -> int | None:
    """A trace of negative reactance draws flow the other way than a whole circuit, so the index misleads."""
    network = problem.network
    relief = np.zeros(network.n_corridors)
    for corridor in np.flatnonzero((added < network.max_new) & (network.reactance_pu < 0)).tolist():
        problem.tick()
        trial = added.copy()
        trial[corridor] += 1
        if (left := problem.solve(trial, state).value) < (1 - _ROUNDING) * shed_mw:
            relief[corridor] = min(shed_mw - left, MAX_MAGNITUDE)
    return int(np.argmax(per_cost(network, relief))) if relief.any() else None
