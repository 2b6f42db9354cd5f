"""What each planning method runs, and how it shares out the time."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Integers
from tnep.planning.constructive import construct
from tnep.planning.problem import Problem
from tnep.planning.search.effort import LARGE_GRID

# What the search spends on a proof without a time limit, in nodes times rows: a few seconds.
_PROOF_WORK = 8e5
# Of the time that the method has.
_MOST_FOR_BOUND, _FIRST_SEARCH, _SECOND_SEARCH = 0.3, 0.25, 0.75
# Of the time that the search has left over. The exact MILP gets the rest.
_HYBRID_SHARE = 0.7
# The root node of the hybrid MILP takes about (corridors / this)**2 seconds, and a few in any case.
_CORRIDORS_IN_A_SECOND, _LEAST_ROOT_SECONDS = 2400, 3.0
# In corridors. Up to the first the exact MILP soon overtakes the hybrid. Beyond the second, a root is slow.
_FEW_CORRIDORS, _MOST_FOR_A_ROOT = 100, 5000


def solve(problem: Problem, start: Integers, steps: list[tuple[int, float]], *, brief: bool = False) -> None:
    """``brief`` is for one run of many, as for an alternative. The constructive method fills in ``steps``."""
    if problem.settings.method == "constructive":
        construct(problem, start, steps)
    elif problem.settings.method == "search":
        _by_search(problem, start, brief)
    else:
        _exactly(problem, start, brief)


def _by_search(problem: Problem, start: Integers, brief: bool) -> None:
    from tnep.planning.search.run import search

    is_limited = problem.deadline < np.inf and not brief
    kept = _share_for_bound(problem) if is_limited else 0.0
    with problem.share(1 - kept):
        search(problem, start, brief=brief)
    problem.tick()
    if brief and problem.settings.is_total_cost:
        # Here the MILP takes several times as long as the search, and seldom improves its plan.
        return
    from tnep.planning.exact import raise_hybrid_bound, solve_exact

    solve_exact(problem, _PROOF_WORK / (4 if brief else 1))
    problem.tick()
    if is_limited:
        with problem.share(1.0 if kept else _HYBRID_SHARE):
            raise_hybrid_bound(problem)
        problem.tick()
        solve_exact(problem)
    elif not brief and problem.network.n_corridors <= _MOST_FOR_A_ROOT:
        raise_hybrid_bound(problem, _PROOF_WORK / 4)


def _exactly(problem: Problem, start: Integers, brief: bool) -> None:
    from tnep.planning.exact import raise_hybrid_bound, solve_exact
    from tnep.planning.search.run import search

    is_limited = problem.deadline < np.inf
    with problem.share(_FIRST_SEARCH):
        search(problem, start, brief=True)
    problem.tick()
    if is_limited and not problem.has_answer:
        # The first search may have been cut short, and on a large grid only a search finds a plan in time.
        with problem.share(_SECOND_SEARCH):
            search(problem, problem.latest, brief=True)
    if is_limited and not brief and problem.network.n_corridors > _FEW_CORRIDORS:
        with problem.share(_HYBRID_SHARE):
            raise_hybrid_bound(problem)
        problem.tick()
    solve_exact(problem)


def _share_for_bound(problem: Problem) -> float:
    """A large grid's search would take all the time, so some is kept if the hybrid root is likely to fit."""
    corridors = problem.network.n_corridors
    if problem.is_priced or corridors <= LARGE_GRID:
        return 0.0
    needed = (corridors / _CORRIDORS_IN_A_SECOND) ** 2 + _LEAST_ROOT_SECONDS
    allotted = problem.allotted_seconds
    return needed / allotted if needed <= _MOST_FOR_BOUND * allotted else 0.0
