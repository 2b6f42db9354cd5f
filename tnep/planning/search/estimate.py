"""What a plan sheds in the active states: the few that have mattered so far."""

from __future__ import annotations

from math import inf, isnan

from tnep._arrays import Floats, Integers
from tnep.operation._state import Conditions
from tnep.operation.cold import ColdSolver
from tnep.operation.solutions import OPTIMAL
from tnep.operation.state_table import State
from tnep.operation.warm import WarmSolver
from tnep.planning.problem import Problem
from tnep.planning.sensitivity import add_relief

# In units of power: plans that differ by less shed alike.
_ACCURACY = 1e-4
# Active states times corridors: a few hundred megabytes.
_MOST_ACTIVE = 1_000_000
_PIVOTS_A_COLD_SOLVE = 30


class Estimator:
    """Shedding as the objective counts it: of the worst state, or weighted by scenario under a penalty.

    ``effort`` adds up the work done, in simplex pivots. Unlike time, it is the same in every run.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, states = problem, problem.states
        by_scenario = problem.penalty is not None
        self._weights: list[float] = states.weights.tolist() if by_scenario else [1.0]
        self._group = list(range(len(states.names))) if by_scenario else [0] * len(states.names)
        self._solvers: dict[State, tuple[WarmSolver, Conditions]] = {}
        # The paper's settings check plans, but would be far too slow to steer by.
        self._cold = ColdSolver(states.model)
        self._room = max(len(states.names), _MOST_ACTIVE // problem.network.n_corridors)
        self.accuracy_mw = _ACCURACY * states.model.unit_mw
        self.active: list[State] = []
        """The state that last passed a cut-off is first."""
        self.effort = 0

    def activate(self, state: State, added: Integers) -> None:
        """Take a state in, or start it afresh, from the interior point method's dispatch for this plan."""
        if state in self._solvers:
            self.active.remove(state)
        elif len(self.active) >= self._room:
            del self._solvers[self.active.pop()]
        self._problem.tick()
        solution = self._problem.states.solve(added, state)
        start = solution.start if solution.status == OPTIMAL else None
        self._solvers[state] = WarmSolver(self._cold, start), solution.conditions
        self.active.insert(0, state)
        self.effort += _PIVOTS_A_COLD_SOLVE

    def shed_mw(self, added: Integers, *, cutoff_mw: float = inf, relief: Floats | None = None) -> float:
        """Above the cut-off, a lower bound. ``relief`` gains each state's estimate for one more circuit."""
        problem = self._problem
        worst, total = [0.0] * len(self._weights), 0.0
        for place, state in enumerate(self.active):
            problem.tick()
            group, (solver, conditions) = self._group[state.scenario], self._solvers[state]
            weight = self._weights[group]
            cutoff = max(worst[group] + (cutoff_mw - total) / weight, 0.0) if weight else inf
            self.effort -= solver.pivots + _PIVOTS_A_COLD_SOLVE * solver.cold_solves
            solution = solver.solve(problem.states.circuits(added, state.outage), conditions, cutoff)
            self.effort += 1 + solver.pivots + _PIVOTS_A_COLD_SOLVE * solver.cold_solves
            problem.other_lp_solves += 1
            shed = inf if isnan(solution.value) else solution.value
            if shed > 0 and relief is not None:
                add_relief(relief, solution, weight)
            if shed > worst[group]:
                total += weight * (shed - worst[group]) if shed < inf else inf
                worst[group] = shed
            if total > cutoff_mw or total == inf:
                self.active.insert(0, self.active.pop(place))
                break
        return total
