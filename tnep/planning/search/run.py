"""The default planning method: a quick first plan, a lower bound, then annealing."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Integers
from tnep.planning.bounds import forced_circuits, quick_bound, relaxation_bound
from tnep.planning.problem import Problem
from tnep.planning.relaxation import has_time_to_relax
from tnep.planning.search.annealing import Annealing, Effort
from tnep.planning.search.first_plan import reinforce, round_relaxation

# Of the time limit, for each plan that is checked before the search begins.
_CHECK_SHARE = 0.15
# In circuits. A smaller plan is annealed sooner than a second start is made.
_LARGE_PLAN = 20

# Effort, in simplex pivots: how long to go without a better plan, by the number of candidate corridors.
_PATIENCE_PER_PAIR = 40
_PATIENCE = (2_000, 100_000)
_WITH_A_LIMIT, _BRIEFLY = 10.0, 0.1
# Pivots times corridors, for a run without a limit: minutes on a large grid.
_MOST_WORK = 1e9


def search(problem: Problem, start: Integers, *, brief: bool = False) -> None:
    """``brief`` is for a first plan that another method will improve on."""
    for plan in (start, np.zeros_like(start))[: 1 + bool(start.any())]:
        with problem.share(_CHECK_SHARE):
            problem.offer(plan)
        problem.tick()
    problem.raise_bound(quick_bound(problem))
    if not problem.network.max_new.any():
        if problem.best is None:
            problem.offer(start)
        return
    forced = np.minimum(forced_circuits(problem), problem.network.max_new)
    first, mended = reinforce(problem, np.maximum(start, forced))
    problem.tick()
    if not problem.has_answer:
        # Some circuits help only together, which no index shows.
        everything = problem.offer(problem.network.max_new)
        first = everything if everything is problem.best else first
        problem.tick()
    if has_time_to_relax(problem):
        problem.raise_bound(relaxation_bound(problem))
    problem.tick()
    annealing = Annealing(problem, forced)
    assert problem.best is not None
    # Time is held back for the check of the last plan.
    with problem.share(max(1 - 1.5 * problem.best.seconds / max(problem.seconds_left, 1e-9), 0.0)):
        plans = [annealing.thin_out(first.added, [*mended, *first.violated[:1]])]
        if first.added.sum() > _LARGE_PLAN and not len(problem.states.outages):
            # Each kind of first plan does better in some regions, and thinning both picks from each.
            second, mended = reinforce(problem, round_relaxation(problem))
            plans.append(annealing.thin_out(second.added, mended))
            both, mended = reinforce(problem, np.maximum(*plans))
            annealing.thin_out(both.added, mended)
        annealing.run(_effort(problem, brief=brief))
    problem.tick()
    annealing.offer_record()


def _effort(problem: Problem, *, brief: bool) -> Effort:
    network = problem.network
    patience = float(np.clip(_PATIENCE_PER_PAIR * np.count_nonzero(network.max_new) ** 2, *_PATIENCE))
    most = _MOST_WORK / network.n_corridors
    if brief:
        return Effort(patience * _BRIEFLY, most * _BRIEFLY)
    if min(problem.deadline, problem.max_lp_solves) < np.inf:
        return Effort(patience * _WITH_A_LIMIT, np.inf)
    return Effort(patience, most)
