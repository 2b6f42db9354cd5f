"""Rounds of the MILP, each over more states or fewer plans, until its bound meets a checked plan.

The MILP is always a relaxation: it may lack states, or rows whose big-M is not proven, and its solver
has tolerances. So it only bounds and proposes, and our own LP judges every plan.
"""

from __future__ import annotations

import warnings

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.errors import InputWarning
from tnep.operation.state_table import State
from tnep.planning.exact.engine import solving
from tnep.planning.exact.formulation import Formulation, Goal, StateLimits, state_limits
from tnep.planning.exact.highs import Job
from tnep.planning.exact.inequalities import add_cut_sets, in_twin_order, order_twins, twin_corridors
from tnep.planning.problem import Problem, Verdict, shedding_tolerance
from tnep.planning.search.run import search

# A plan must be this much better, relatively, to be looked for. It is within the gap that counts as a proof.
_BETTER = 5e-7
_DOUBT = 1e-4
_STATES_A_ROUND = 2
_MOST_BINARIES = 1_000_000
_NAMES_SHOWN = 5


def solve_exact(problem: Problem) -> None:
    """Improve ``problem``'s plan and bound until they meet. ``Stop`` passes through."""
    states = problem.states
    if problem.best is None:
        problem.offer(problem.latest)
    if not problem.network.max_new.any():
        assert problem.best is not None
        if not np.isnan(problem.best.shed_mw):
            problem.raise_bound(problem.best.objective if problem.has_answer else np.inf)
        return
    if not problem.has_answer and problem.deadline < np.inf:
        # The first search may have been cut short, and on a large grid only a search finds a plan in time.
        with problem.share(0.75):
            search(problem, problem.latest, brief=True)
    rounds = _Rounds(problem)
    scenarios = np.arange(len(states.names))
    if problem.penalty is not None:
        rounds.minimise(Goal(1.0, problem.penalty * states.weights, scenarios, np.inf), is_objective=True)
        return
    together = np.zeros_like(scenarios)
    if problem.lower_bound != np.inf:
        rounds.minimise(Goal(1.0, np.zeros(1), together, 0.0), is_objective=True)
    if problem.lower_bound != np.inf or problem.has_answer:
        return
    rounds.minimise(Goal(0.0, np.ones(1), together, np.inf), is_objective=False)
    assert problem.best is not None
    if np.isfinite(least := problem.best.shed_mw):
        allowed = least + shedding_tolerance(least) / 2
        rounds.minimise(Goal(1.0, np.zeros(1), together, allowed), is_objective=False)


class _Rounds:
    """The states that have proved to matter are kept from goal to goal."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        shedding = problem.initial.violated[:1] if problem.initial else []
        self._chosen: list[State] = shedding or [problem.states.intact[0]]
        self._warned = False

    def minimise(self, goal: Goal, *, is_objective: bool) -> None:
        """``is_objective`` says that bounds on the goal are bounds for the caller."""
        problem = self._problem
        self._goal, self._is_objective = goal, is_objective
        self._excluded: list[tuple[Integers, float]] = []
        # A plan on which the LP failed cannot be ruled out, so no bound may pass it.
        self._unjudged = np.inf
        most = self._most_circuits()
        if most.sum() > _MOST_BINARIES:
            _warn(f"{most.sum():,} candidate circuits are too many for the exact method: lower max_new")
            return
        limits: dict[State, StateLimits] = {}
        while True:
            for state in self._chosen[len(limits) :]:
                problem.tick()
                limits[state] = state_limits(problem.states, state, most, problem.tick)
            problem.tick()
            if not self._round(most, limits):
                return

    def _round(self, most: Integers, limits: dict[State, StateLimits]) -> bool:
        """Whether another round is needed."""
        problem, incumbent, scale = self._problem, self._incumbent(), self._scale()
        if incumbent == 0:
            return False
        twins = twin_corridors(problem.states, most)
        formulation = self._formulate(most, limits, twins, scale)
        start, cutoff = None, np.inf
        if problem.best is not None and incumbent < np.inf:
            start = formulation.choices.start(in_twin_order(problem.best.added, twins, most))
            cutoff = (incumbent - self._resolution(incumbent)) / scale
        with solving(
            Job(formulation.program, start, cutoff, problem.seconds_left, problem.seed)
        ) as next_message:
            while True:
                problem.tick()
                if (message := next_message()) is None:
                    continue
                kind, value, point = message.kind, message.value * scale, message.point
                if kind == "point":
                    if not self._judge(formulation.choices.plan(point), value, formulation.worst_mw(point)):
                        return True
                elif kind == "failed" or (kind == "bound" and not self._is_credible(value)):
                    _warn("HiGHS failed on the MILP, so the exact method ends without a proof")
                    return False
                elif kind != "bound":
                    return kind == "stopped"
                elif self._is_objective:
                    problem.raise_bound(min(value, self._incumbent(), self._unjudged))

    def _formulate(
        self, most: Integers, limits: dict[State, StateLimits], twins: list[list[int]], scale: float
    ) -> Formulation:
        formulation = Formulation(self._problem.states, self._goal, most, scale)
        order_twins(formulation, twins)
        for state, each in limits.items():
            formulation.add_state(state, each)
            if self._goal.most_shed_mw == 0:
                add_cut_sets(formulation, each)
        for added, _ in self._excluded:
            formulation.choices.exclude(added)
        self._tell_of(formulation.unlimited)
        return formulation

    def _is_credible(self, bound: float) -> bool:
        """A bound above a plan that the MILP should hold means that rounding has misled its solver."""
        incumbent = self._incumbent()
        slack = _DOUBT * (incumbent + self._goal.shed_weights.sum())
        return bound <= incumbent + slack or any(value <= incumbent + slack for _, value in self._excluded)

    def _judge(self, added: Integers, promised: float, allowed_mw: Floats) -> bool:
        """Whether the plan is as good as the MILP holds it to be. If not, the next round knows better."""
        verdict = self._problem.offer(added)
        if self._value(verdict) <= promised + self._resolution(promised):
            return True
        missing = [
            state
            for state, shed in zip(verdict.violated, verdict.violated_mw.tolist(), strict=True)
            if state not in self._chosen and not shed <= allowed_mw[state.scenario]
        ]
        self._chosen += missing[:_STATES_A_ROUND]
        if not missing:
            self._excluded.append((added, self._value(verdict)))
            if np.isnan(verdict.shed_mw):
                self._unjudged = min(self._unjudged, self._goal.cost_weight * verdict.cost)
        return False

    def _value(self, verdict: Verdict) -> float:
        goal = self._goal
        if not (np.isfinite(verdict.shed_mw) and verdict.shed_mw <= goal.most_shed_mw):
            return np.inf
        return verdict.objective if goal.cost_weight else verdict.shed_mw

    def _incumbent(self) -> float:
        return np.inf if self._problem.best is None else self._value(self._problem.best)

    def _resolution(self, value: float) -> float:
        """A difference in the goal that is too small to look for."""
        return _BETTER * value if self._goal.cost_weight else shedding_tolerance(value) / 4

    def _scale(self) -> float:
        """The objective's unit. The solver's tolerances are absolute, and suit values near 1,000."""
        network, incumbent = self._problem.network, self._incumbent()
        if 0 < incumbent < np.inf:
            return incumbent / 1e3
        costs = network.cost[(network.max_new > 0) & (network.cost > 0)]
        return float(costs.min()) / 1e2 if len(costs) and self._goal.cost_weight else 1.0

    def _most_circuits(self) -> Integers:
        """No better plan spends more on one corridor than the incumbent is worth."""
        network = self._problem.network
        cost, budget = self._goal.cost_weight * network.cost, self._incumbent() * (1 + 1e-9)
        affordable = np.where(cost > 0, budget / np.where(cost > 0, cost, 1), np.inf)
        return np.minimum(network.max_new, np.floor(affordable)).astype(np.int64)

    def _tell_of(self, unlimited: Flags) -> None:
        network, rows = self._problem.network, np.flatnonzero(unlimited)
        if len(rows) and not self._warned:
            self._warned = True
            names = ", ".join(f"{network.from_bus[row]}-{network.to_bus[row]}" for row in rows[:_NAMES_SHOWN])
            more = f" and {len(rows) - _NAMES_SHOWN} more" if len(rows) > _NAMES_SHOWN else ""
            _warn(
                f"no big-M can be proven for corridors {names}{more}, so the exact method rules "
                "their plans out one by one, which may take very long: give unlimited lines a capacity"
            )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
