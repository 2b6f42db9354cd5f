"""Quick estimates of what a plan sheds, over the few states that have mattered so far."""

from __future__ import annotations

from math import inf, isnan

from tnep._arrays import Floats, Integers
from tnep.operation.solutions import OPTIMAL
from tnep.planning._simplex import Simplex
from tnep.planning.problem import Problem
from tnep.planning.sensitivity import relief_mw
from tnep.planning.simplex_data import lay_out, lines_of, variables_of
from tnep.study.states import State

# In units of GraphBuilder.unit_mw: what the kernel takes for no shedding, and how far it may be out.
_NOTHING = 1e-5
_ACCURACY = 1e-4
_MOST_ROUNDS = 20
# The cost of moving a MW of generation, in MW shed: enough to break ties, or to keep changes local.
_FRICTION, _ROUGH_FRICTION = 1e-6, 1e-2
# Watched states times corridors: a few hundred megabytes.
_MOST_WATCHED = 1_000_000
_INTERIOR_POINT_EFFORT = 30


class _BySimplex:
    def __init__(self, problem: Problem, state: State, simplex: Simplex) -> None:
        self._problem, self._simplex = problem, simplex
        self._unit = problem.states.models[state.scenario].builder.unit_mw
        self.effort = 0

    def shed_mw(self, added: Integers, cutoff_mw: float) -> float:
        simplex, problem = self._simplex, self._problem
        problem.other_lp_solves += 1
        before = simplex.pivots
        for _ in range(_MOST_ROUNDS):
            problem.tick()
            if not isnan(shed := simplex.solve(added, cutoff_mw / self._unit + _NOTHING)):
                break
        else:
            simplex.forget()
            shed = inf
        self.effort = 1 + simplex.pivots - before
        return shed * self._unit if shed > _NOTHING else 0.0

    def add_relief(self, relief: Floats, weight: float) -> None:
        self._simplex.add_relief(relief, weight * self._unit)


class _ByInteriorPoint:
    """For a state that the kernel gets wrong, as it may with a loop of zero reactance."""

    effort = _INTERIOR_POINT_EFFORT

    def __init__(self, problem: Problem, state: State) -> None:
        self._problem, self._state = problem, state

    def shed_mw(self, added: Integers, cutoff_mw: float) -> float:
        self._problem.tick()
        self._added = added
        self._solution = self._problem.states.solve(added, self._state, cutoff_mw=max(cutoff_mw, 0.0))
        return inf if isnan(self._solution.shed_mw) else self._solution.shed_mw

    def add_relief(self, relief: Floats, weight: float) -> None:
        relief += weight * relief_mw(self._problem.network, self._added, self._solution)


class Estimator:
    """Shedding as the objective counts it: of the worst state, or weighted by scenario under a penalty.

    ``effort`` adds up the work done, in simplex pivots. Unlike time, it is the same in every run.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        states = problem.states
        self._layout = lay_out(problem.network, problem.tick)
        by_scenario = problem.penalty is not None
        self._weights: list[float] = states.weights.tolist() if by_scenario else [1.0]
        self._group = list(range(len(states.names))) if by_scenario else [0] * len(states.names)
        self._solvers: dict[State, _BySimplex | _ByInteriorPoint] = {}
        self._room = max(len(states.names), _MOST_WATCHED // problem.network.n_corridors)
        self.accuracy_mw = _ACCURACY * max(model.builder.unit_mw for model in states.models)
        self.watched: list[State] = []
        """The state that last passed a cut-off is first."""
        self.effort = 0
        self.rough = False
        """States watched from now on take half the pivots, but may shed where a weak lever would serve."""

    def watch(self, state: State, added: Integers) -> None:
        """Take a state in, or start it afresh, from the interior point method's dispatch for this plan."""
        problem, states = self._problem, self._problem.states
        if state in self._solvers:
            if isinstance(self._solvers[state], _ByInteriorPoint):
                return
            self.watched.remove(state)
        elif len(self.watched) >= self._room:
            del self._solvers[self.watched.pop()]
        problem.tick()
        solution = states.solve(added, state)
        builder = states.models[state.scenario].builder
        lines = lines_of(self._layout, builder, states.rating(state))
        anchor = solution if solution.status == OPTIMAL else None
        variables = variables_of(self._layout, builder, anchor, _ROUGH_FRICTION if self.rough else _FRICTION)
        solver = _BySimplex(problem, state, Simplex(self._layout, lines, variables, state.outage))
        self._solvers[state] = solver
        self.watched.insert(0, state)
        miss = solver.shed_mw(added, inf) - solution.shed_mw
        if (-miss if self.rough else abs(miss)) > 20 * self.accuracy_mw + 1e-3 * (
            anchor.shed_mw if anchor else 0
        ):
            self._solvers[state] = _ByInteriorPoint(problem, state)
        self.effort += _INTERIOR_POINT_EFFORT

    def shed_mw(self, added: Integers, *, cutoff_mw: float = inf, relief: Floats | None = None) -> float:
        """Above the cut-off, a lower bound. ``relief`` gains each state's estimate for one more circuit."""
        worst, total = [0.0] * len(self._weights), 0.0
        for place, state in enumerate(self.watched):
            group, solver = self._group[state.scenario], self._solvers[state]
            weight = self._weights[group]
            shed = solver.shed_mw(added, worst[group] + (cutoff_mw - total) / weight if weight else inf)
            self.effort += solver.effort
            if shed > 0 and relief is not None:
                solver.add_relief(relief, weight if shed < inf else 1.0)
            if shed > worst[group]:
                total += weight * (shed - worst[group]) if shed < inf else inf
                worst[group] = shed
            if total > cutoff_mw or total == inf:
                self.watched.insert(0, self.watched.pop(place))
                break
        return total
