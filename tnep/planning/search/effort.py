"""When the search stops. Effort is counted in simplex pivots, so that a run without a limit repeats."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tnep.planning.problem import Problem

# In corridors. Beyond this, better plans keep coming, and only some are worth a check.
LARGE_GRID = 500
# How long to go without a better plan, by the number of candidate corridors.
_PATIENCE_PER_PAIR = 40
_PATIENCE = (2_000, 100_000)
_WITH_A_LIMIT, _BRIEFLY = 10.0, 0.1
# Of the time allotted, which on a small grid then does more for the bound. A short time is all the search's.
_IDLE_SHARE, _LEAST_IDLE_SECONDS = 0.2, 8.0
# Pivots times corridors, for a run without a limit: minutes on a large grid.
_MOST_WORK = 1e9


class Effort(NamedTuple):
    without_gain: float
    in_all: float
    seconds_without_gain: float = np.inf


def effort_for(problem: Problem, *, brief: bool) -> Effort:
    corridors = problem.network.n_corridors
    patience = float(np.clip(_PATIENCE_PER_PAIR * np.count_nonzero(problem.rules.most) ** 2, *_PATIENCE))
    if brief:
        return Effort(patience * _BRIEFLY, _MOST_WORK / corridors * _BRIEFLY)
    if min(problem.deadline, problem.max_lp_solves) == np.inf:
        return Effort(patience, _MOST_WORK / corridors)
    idle = max(_IDLE_SHARE * problem.allotted_seconds, _LEAST_IDLE_SECONDS)
    is_cheap = corridors <= LARGE_GRID and problem.states.plain
    return Effort(patience * _WITH_A_LIMIT, np.inf, idle if is_cheap else np.inf)
