"""What a plan comes to in the active states, the few that have mattered so far, and in a sample of hours."""

from __future__ import annotations

from math import inf, isnan

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.operation.cold import ColdSolver
from tnep.operation.solutions import OPTIMAL, Solution
from tnep.operation.state_table import INTACT, State
from tnep.planning.problem import Problem
from tnep.planning.search.sample import Sample
from tnep.planning.sensitivity import add_relief
from tnep.planning.verdict import shed_weights

# In units of power: plans that differ by less shed alike.
_ACCURACY = 1e-4
# Active states times corridors: a few hundred megabytes.
_MOST_ACTIVE = 1_000_000
_PIVOTS_A_COLD_SOLVE = 30


class _Follower:
    """One state, from plan to plan."""

    def __init__(self, problem: Problem, state: State, added: Integers, *, priced: bool = False) -> None:
        self._problem, self._state, self.stage = problem, state, problem.states.stage_of(state)
        lp, self._last = problem.states.lp(priced), problem.states.solve(added, state, priced=priced)
        start = self._last.start if self._last.status == OPTIMAL else None
        # The paper's settings check plans, but would be far too slow to steer by.
        self._solver = lp.solver(start, after_outage=state.outage != INTACT, cold=ColdSolver(lp.cold.model))

    def solve(self, circuits: Floats, cutoff: float) -> tuple[Solution, int]:
        """The solution, and the effort that it took."""
        solver, last = self._solver, self._last
        circuits = self._problem.states.without(circuits, self._state.outage)
        # A change in a late stage leaves the earlier ones as they were.
        if (
            self._problem.rules.shape[0] > 1
            and last.status == OPTIMAL
            and np.array_equal(circuits, last.circuits)
        ):
            return last, 0
        self._problem.tick()
        self._problem.other_lp_solves += 1
        before = solver.pivots + _PIVOTS_A_COLD_SOLVE * solver.cold_solves
        solution = solver.solve(circuits, last.conditions, cutoff)
        if solution.value <= cutoff:
            self._last = solution
        return solution, 1 + solver.pivots + _PIVOTS_A_COLD_SOLVE * solver.cold_solves - before


class Estimator:
    """``effort`` adds up the work done, in simplex pivots. Unlike time, it is the same in every run."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, states = problem, problem.states
        self._weights: list[float] = shed_weights(states).tolist()
        self._followers: dict[State, _Follower] = {}
        self._dispatches: dict[int, _Follower] = {}
        self._room = max(len(self._weights), _MOST_ACTIVE // problem.network.n_corridors)
        self.accuracy_mw = _ACCURACY * states.model.unit_mw
        self.sample = Sample(problem, rng) if problem.settings.is_total_cost else None
        self.active: list[State] = []
        """The state that last passed a cut-off is first."""
        self._effort = self.spent_elsewhere = 0

    @property
    def effort(self) -> int:
        return self._effort + self.spent_elsewhere + (self.sample.effort if self.sample else 0)

    def activate(self, state: State, added: Integers) -> None:
        """Take a state in, or start it afresh, from the interior point method's dispatch for this plan."""
        if state in self._followers:
            self.active.remove(state)
        elif len(self.active) >= self._room:
            del self._followers[self.active.pop()]
        self._problem.tick()
        self._followers[state] = _Follower(self._problem, state, added)
        self.active.insert(0, state)
        self._effort += _PIVOTS_A_COLD_SOLVE

    def estimate(
        self,
        added: Integers,
        most_unmet: float = inf,
        most_operation: float = inf,
        relief: Floats | None = None,
    ) -> tuple[float, float]:
        """Unmet load and operating cost, as in a ``Verdict``, or bounds once one is beyond its most.

        ``relief`` has a row for each stage. It gains what one more circuit would save: of the unmet load
        if there is any, and else of the cost.
        """
        problem = self._problem
        circuits = [problem.states.circuits(added, stage) for stage in range(problem.rules.shape[0])]
        if problem.settings.shed_penalty is not None:
            return self._penalty(circuits, most_operation, relief)
        unmet = self._unmet_mw(added, circuits, most_unmet, relief)
        if self.sample is None or unmet > most_unmet or unmet == inf:
            return unmet, 0.0
        operation = self.sample.cost(circuits, None if unmet else relief)
        return (unmet, operation) if operation < inf else (inf, 0.0)

    def _unmet_mw(self, added: Integers, circuits: list[Floats], most: float, relief: Floats | None) -> float:
        worst, is_total_cost = 0.0, self.sample is not None
        for place, state in enumerate(self.active):
            follower = self._followers[state]
            solution, effort = follower.solve(circuits[follower.stage], inf if is_total_cost else most)
            self._effort += effort
            shed = inf if isnan(solution.value) else solution.value
            if is_total_cost and 0 < shed < inf:
                shed = self._excess_mw(state, added, solution, circuits[follower.stage])
            if shed > 0 and relief is not None:
                add_relief(relief[follower.stage], solution, 1.0)
            worst = max(worst, shed)
            if worst > most or worst == inf:
                self.active.insert(0, self.active.pop(place))
                break
        return worst

    def _excess_mw(self, state: State, added: Integers, solution: Solution, circuits: Floats) -> float:
        if state.outage == INTACT:
            return 0.0
        if state.snapshot not in self._dispatches:
            if len(self._dispatches) >= self._room:
                self._dispatches.clear()
            self._dispatches[state.snapshot] = _Follower(
                self._problem, State(state.snapshot), added, priced=True
            )
        intact, effort = self._dispatches[state.snapshot].solve(circuits, inf)
        self._effort += effort
        return (
            float(self._problem.states.beyond(solution.value, intact.bus_shed_mw.sum()))
            if intact.status == OPTIMAL
            else inf
        )

    def _penalty(self, circuits: list[Floats], most: float, relief: Floats | None) -> tuple[float, float]:
        future_of, worst, total = self._problem.states.snapshots.future, [0.0] * len(self._weights), 0.0
        for place, state in enumerate(self.active):
            follower, future = self._followers[state], future_of[state.snapshot]
            weight = self._weights[future]
            cutoff = max(worst[future] + (most - total) / weight, 0.0) if weight else inf
            solution, effort = follower.solve(circuits[follower.stage], cutoff)
            self._effort += effort
            shed = inf if isnan(solution.value) else solution.value
            if shed > 0 and relief is not None:
                add_relief(relief[follower.stage], solution, weight if shed < inf else 1.0)
            if shed > worst[future]:
                total += weight * (shed - worst[future]) if shed < inf else inf
                worst[future] = shed
            if total > most or total == inf:
                self.active.insert(0, self.active.pop(place))
                break
        return (0.0, total) if total < inf else (inf, 0.0)
