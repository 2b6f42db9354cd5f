"""First plans, in few LPs: many circuits a step, some of which will prove needless."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.network import Network
from tnep.operation.state_table import State
from tnep.planning.problem import Problem, Verdict
from tnep.planning.relaxation import has_time_to_relax, relax, solve_relaxation
from tnep.planning.sensitivity import per_cost, relief_mw

_CORRIDORS_PER_CIRCUIT = 100
# A step leaves out circuits whose index is below this fraction of the best. It grows less choosy
# after many steps, and when time is short.
_WEAKEST = 0.5
_CAREFUL_STEPS = 20
# A round builds where the relaxation wants this fraction of what it wants most, unless that is a mere trace.
_ROUNDS, _ROUND_UP, _TRACE = 6, 0.3, 0.02


def reinforce(
    problem: Problem, added: Integers, violated: Sequence[State] = ()
) -> tuple[Verdict, list[State]]:
    """Mend each state that sheds, until all are served or no circuit seems to help.

    ``violated`` has any states known to shed. Returns the plan, and the states that called for its circuits.
    """
    added = added.copy()
    violated = violated or problem.states.intact
    verdict, mended = None, []
    while True:
        mended += [state for state in violated if _mend(problem, added, state)]
        if verdict is not None and np.array_equal(added, verdict.added):
            return verdict, mended
        problem.tick()
        verdict = problem.offer(added)
        violated = verdict.violated


def round_relaxation(problem: Problem) -> Integers:
    """Build what the relaxation wants most, and relax again. The plan may still shed."""
    added = np.zeros(problem.network.n_corridors, np.int64)
    for _ in range(_ROUNDS):
        problem.tick()
        if not has_time_to_relax(problem):
            break
        wanted, _ = solve_relaxation(problem, relax(problem, added)[0])
        if wanted.max() < _TRACE:
            break
        added += (wanted >= _ROUND_UP * min(wanted.max(), 1)) & (added < problem.network.max_new)
    return added


def _mend(problem: Problem, added: Integers, state: State) -> bool:
    """Whether any circuit was added."""
    network, steps = problem.network, 0
    while True:
        problem.tick()
        index = per_cost(network, relief_mw(network, added, problem.solve(added, state)))
        if not (index > 0).any():
            return steps > 0
        hurried = problem.seconds_left < _CAREFUL_STEPS * problem.lp_seconds
        weakest = _WEAKEST / (10 if hurried else max(steps / _CAREFUL_STEPS, 1) ** 4)
        added[_far_apart(network, index, weakest)] += 1
        steps += 1


def _far_apart(network: Network, index: Floats, weakest: float) -> list[int]:
    """The best corridors, no two at one bus: those would mostly relieve the same congestion."""
    good = np.flatnonzero(index >= weakest * index.max())
    chosen: list[int] = []
    taken: set[int] = set()
    for corridor in good[np.argsort(-index[good], kind="stable")].tolist():
        ends = {int(network.from_index[corridor]), int(network.to_index[corridor])}
        if not ends & taken:
            chosen.append(corridor)
            taken |= ends
        if len(chosen) > network.n_corridors // _CORRIDORS_PER_CIRCUIT:
            break
    return chosen
