"""A large grid's plan is improved one neighbourhood at a time by the MILP, with all else fixed.

Annealing seldom finds a cheaper circuit that helps only just enough. The MILP does.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tnep._arrays import Flags, Integers
from tnep.errors import InputWarning
from tnep.planning.problem import Problem, Stop
from tnep.planning.search.effort import LARGE_GRID
from tnep.study.states import States

# Candidates in a neighbourhood.
_CANDIDATES = 80
# The MILP holds the whole grid, and beyond this many corridors it is slower than annealing.
_MOST_CORRIDORS = 2500
# Of the time left, for one neighbourhood.
_SHARE = 0.15


class Polisher:
    """``nearest`` gives all options in the order of their distance from one."""

    def __init__(self, problem: Problem, nearest: Callable[[int], Integers]) -> None:
        self._problem, self._nearest = problem, nearest
        self._tried: set[tuple[int, bytes]] = set()

    def polish(self, kept: Integers, most: int) -> None:
        """Up to ``most`` neighbourhoods that have changed since they were last tried. Plans are offered."""
        problem = self._problem
        is_plain = problem.states.plain and problem.has_answer and not problem.is_priced
        if not (is_plain and LARGE_GRID < problem.network.n_corridors <= _MOST_CORRIDORS):
            return
        # A fixed circuit counts as an existing one, which neither a rebuild nor a group allows for.
        has_choices = problem.network.replaces.any() or (problem.rules.group >= 0).any()
        if problem.best is None or problem.deadline == np.inf or has_choices:
            return
        built = np.flatnonzero(problem.best.added > kept)
        for option in built[np.argsort(-problem.rules.price[built], kind="stable")].tolist():
            added, order = problem.best.added, self._nearest(option)
            inside = np.isin(np.arange(len(added)), order[problem.rules.most[order] > 0][:_CANDIDATES])
            if most > 0 and added[option] and (key := (option, added[inside].tobytes())) not in self._tried:
                self._tried.add(key)
                self._optimise(added, inside)
                most -= 1
                problem.tick()

    def _optimise(self, added: Integers, inside: Flags) -> None:
        from tnep.planning.exact import solve_exact

        problem, network = self._problem, self._problem.network
        settings = replace(problem.settings, method="search", budget=None, max_lp_solves=None)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            rest = network.replace(
                existing=network.existing + added * ~inside, max_new=network.max_new * inside
            )
            local = Problem(States(rest, settings), parent=problem)
        local.deadline = local.began + _SHARE * problem.seconds_left
        with suppress(Stop):
            local.offer(added * inside)
            solve_exact(local)
        problem.other_lp_solves += local.lp_solves
        if local.best is not None and (local.best.added != added * inside).any():
            problem.offer(added * ~inside + local.best.added)
