"""On a large grid, each region of a plan is annealed alone. These are the tasks that workers share.

The regions and their seeds do not depend on the workers, so neither does the plan.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from time import time
from typing import NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.operation.state_table import State
from tnep.planning.problem import Problem, Stop
from tnep.planning.search.estimate import Estimator
from tnep.planning.search.moves import Moves
from tnep.study.states import States


class Region(NamedTuple):
    """Moves start from the options ``inside``, but may change any. ``added`` serves the ``active`` states."""

    added: Integers
    kept: Integers
    inside: Flags
    active: list[State]
    temperatures: Floats
    seed: int
    has_budget: bool
    most_lp_solves: float
    ends_at: float
    """A reading of ``time.time``, which unlike ``perf_counter`` means the same on another machine."""


class Outcome(NamedTuple):
    added: Integers
    effort: int
    lp_solves: int


def anneal_regions(problem: Problem, regions: list[Region]) -> Iterator[Outcome]:
    if problem.states.has_pool:
        outcomes = problem.states.stream(_anneal, regions, deadline=problem.deadline)
    else:
        outcomes = (_anneal(problem.states, region, problem) for region in regions)
    for outcome in outcomes:
        problem.other_lp_solves += outcome.lp_solves
        yield outcome


def _anneal(states: States, region: Region, parent: Problem | None = None) -> Outcome:
    problem, rng = Problem(states, parent=parent), np.random.default_rng(region.seed)
    problem.deadline = problem.began + region.ends_at - time()
    problem.max_lp_solves = problem.lp_solves + region.most_lp_solves
    if not region.has_budget:
        problem.rules = problem.rules.without_budgets()
    estimator = Estimator(problem, rng)
    moves = Moves(problem, estimator, rng)
    moves.kept, moves.inside = region.kept, region.inside
    best = current = moves.trial(region.added, 0.0, 0.0)
    with suppress(Stop):
        for state in region.active[::-1]:
            estimator.activate(state, region.added)
        for temperature in region.temperatures.tolist():
            current = moves.step(current, best, temperature)
            best = current if current.value < best.value - 1e-9 * best.price else best
    return Outcome(best.added, estimator.effort, problem.other_lp_solves)
