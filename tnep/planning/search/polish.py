"""A large grid's plan is improved one neighbourhood at a time by the MILP, with all else fixed.

Annealing seldom finds a cheaper circuit that helps only just enough. The MILP does.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from tnep._arrays import Flags, Integers
from tnep.errors import InputWarning
from tnep.planning.problem import Problem, Stop
from tnep.planning.search.effort import LARGE_GRID
from tnep.study.states import States

# Candidates in a neighbourhood.
_CANDIDATES = 80
# A plan of up to this many corridors is a neighbourhood too, with the few candidates nearest to each.
_SMALL_PLAN, _NEXT_TO_EACH = 25, 3
# The MILP holds the whole grid, and beyond this many corridors it is slower than annealing.
_MOST_CORRIDORS = 2500
# Of the time left, for one neighbourhood; and of the time spent, for all. Only annealing leaves a basin.
_SHARE, _SHARE_IN_ALL = 0.25, 0.4


class Polisher:
    """``nearest`` gives all options in the order of their distance from one."""

    def __init__(self, problem: Problem, nearest: Callable[[int], Integers]) -> None:
        self._problem, self._nearest = problem, nearest
        self._tried: set[bytes] = set()
        self._seconds = 0.0

    def polish(self, kept: Integers) -> None:
        """Those neighbourhoods that have changed since their last try, while time lasts."""
        problem = self._problem
        is_plain = problem.states.plain and problem.has_answer and not problem.is_priced
        if not (is_plain and LARGE_GRID < problem.network.n_corridors <= _MOST_CORRIDORS):
            return
        # A fixed circuit counts as an existing one, which neither a rebuild nor a group allows for.
        has_choices = problem.network.replaces.any() or (problem.rules.group >= 0).any()
        if problem.best is None or problem.deadline == np.inf or has_choices:
            return
        while self._seconds < _SHARE_IN_ALL * ((began := perf_counter()) - problem.began):
            added = problem.best.added
            for inside in self._neighbourhoods(added, kept):
                if (key := np.where(inside, added, -1).tobytes()) not in self._tried:
                    break
            else:
                return
            self._tried.add(key)
            self._optimise(added, inside)
            self._seconds += perf_counter() - began
            problem.tick()

    def _neighbourhoods(self, added: Integers, kept: Integers) -> Iterator[Flags]:
        """That of the whole plan, then that of each circuit, the dearest first."""
        built = np.flatnonzero(added > kept)
        if 0 < len(built) <= _SMALL_PLAN:
            yield np.any(
                [added > kept, *(self._around(option, _NEXT_TO_EACH) for option in built.tolist())], axis=0
            )
        for option in built[np.argsort(-self._problem.rules.price[built], kind="stable")].tolist():
            yield self._around(option, _CANDIDATES)

    def _around(self, option: int, count: int) -> Flags:
        order, most = self._nearest(option), self._problem.rules.most
        inside = np.zeros(len(most), bool)
        inside[order[most[order] > 0][:count]] = True
        return inside

    def _optimise(self, added: Integers, inside: Flags) -> None:
        from tnep.planning.exact import solve_exact

        problem, network = self._problem, self._problem.network
        seconds = max(_SHARE * problem.seconds_left, 1e-3)
        settings = replace(
            problem.settings, method="search", budget=None, max_lp_solves=None, time_limit=seconds
        )
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            rest = network.replace(
                existing=network.existing + added * ~inside, max_new=network.max_new * inside
            )
            local = Problem(States(rest, settings), parent=problem)
        with suppress(Stop):
            local.offer(added * inside)
            solve_exact(local)
        problem.other_lp_solves += local.lp_solves
        if local.best is not None and (local.best.added != added * inside).any():
            problem.offer(added * ~inside + local.best.added)
