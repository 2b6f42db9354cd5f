"""First plans, in few LPs: many circuits a step, some of which will prove needless."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.operation.state_table import State
from tnep.planning.problem import Problem
from tnep.planning.relaxation import has_time_to_relax, relax, solve_relaxation
from tnep.planning.sensitivity import relief_index
from tnep.planning.verdict import Verdict

_CORRIDORS_PER_CIRCUIT = 100
# A step leaves out circuits whose index is below this fraction of the best. It grows less choosy
# after many steps, and when time is short.
_WEAKEST = 0.5
_CAREFUL_STEPS = 20
_STATES_A_ROUND = 200
# A round builds where the relaxation wants this fraction of what it wants most, unless that is a mere trace.
_ROUNDS, _ROUND_UP, _TRACE = 6, 0.3, 0.02


def reinforce(problem: Problem, added: Integers, violated: Sequence[State]) -> tuple[Verdict, list[State]]:
    """Mend each state that sheds, until all are served or no circuit seems to help.

    ``violated`` has the states known to shed. Returns the plan, and the states that called for its circuits.
    """
    added = added.copy()
    verdict, mended = None, []
    while True:
        mended += [
            state
            for state in sorted(violated[:_STATES_A_ROUND], key=problem.states.stage_of)
            if _mend(problem, added, state)
        ]
        if verdict is not None and np.array_equal(added, verdict.added):
            return verdict, mended
        problem.tick()
        verdict = problem.offer(added)
        violated = verdict.violated


def round_relaxation(problem: Problem) -> Integers:
    """Build what the relaxation wants most, and relax again. The plan may still shed."""
    added = problem.rules.nothing()
    for _ in range(_ROUNDS):
        problem.tick()
        if not has_time_to_relax(problem):
            break
        wanted, _ = solve_relaxation(problem, relax(problem, added)[0])
        if wanted.max() < _TRACE:
            break
        _add_all(problem, added, np.flatnonzero(wanted >= _ROUND_UP * min(wanted.max(), 1)).tolist())
    return added


def _mend(problem: Problem, added: Integers, state: State) -> bool:
    """Whether any circuit was added."""
    steps = 0
    while True:
        problem.tick()
        index = relief_index(problem, added, state, problem.solve(added, state))
        if not (index > 0).any():
            return steps > 0
        hurried = problem.seconds_left < _CAREFUL_STEPS * problem.lp_seconds
        weakest = _WEAKEST / (10 if hurried else max(steps / _CAREFUL_STEPS, 1) ** 4)
        _add_all(problem, added, _far_apart(problem, index, weakest))
        steps += 1


def _add_all(problem: Problem, added: Integers, options: list[int]) -> None:
    for option in options:
        if problem.rules.room(added)[option]:
            problem.rules.add(added, option)


def _far_apart(problem: Problem, index: Floats, weakest: float) -> list[int]:
    """The best corridors, no two at one bus: those would mostly relieve the same congestion."""
    network = problem.network
    good = np.flatnonzero(index >= weakest * index.max())
    chosen: list[int] = []
    taken: set[int] = set()
    for option in good[np.argsort(-index[good], kind="stable")].tolist():
        corridor = problem.rules.corridor[option]
        ends = {int(network.from_index[corridor]), int(network.to_index[corridor])}
        if not ends & taken:
            chosen.append(option)
            taken |= ends
        if len(chosen) > network.n_corridors // _CORRIDORS_PER_CIRCUIT:
            break
    return chosen
