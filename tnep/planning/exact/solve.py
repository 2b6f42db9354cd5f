"""Rounds of the MILP, each over more states or fewer plans, until its bound meets a checked plan.

The MILP is always a relaxation: it may lack states, or rows whose big-M is not proven, and its solver
has tolerances. So it only bounds and proposes, and our own LP judges every plan.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.data.columns import some
from tnep.errors import InputWarning
from tnep.operation.preventive import PreventiveSolver
from tnep.operation.state_table import INTACT, State
from tnep.planning.cuts import RelaxedGrid
from tnep.planning.exact.benders import Benders
from tnep.planning.exact.engine import DOUBT, OBJECTIVE, root_work, solving
from tnep.planning.exact.formulation import Formulation, Goal, StateLimits
from tnep.planning.exact.highs import Job
from tnep.planning.exact.inequalities import add_cut_sets, in_twin_order, order_twins, twin_corridors
from tnep.planning.problem import Problem
from tnep.planning.verdict import Verdict, shed_weights, shedding_tolerance

# A plan must be this much better, relatively, to be looked for. It is within the gap that counts as a proof.
_BETTER = 5e-7
_STATES_A_ROUND = 2
_MOST_BINARIES = 1_000_000
# In nodes times rows: what our LP takes for each corridor.
_LP_WORK = 0.05
# Hours times corridors. Beyond this, Benders cuts stand for the hours.
_MOST_HOURLY_CORRIDORS = 4000


@dataclass
class _Allowance:
    """In branch-and-bound nodes times rows."""

    work: float


def solve_exact(problem: Problem, work: float = np.inf) -> None:
    """Improve the plan and the bound until they meet or the ``work`` is done. ``Stop`` passes through."""
    states, allowance = problem.states, _Allowance(work)
    # So large a program would use up the work at its root.
    if problem.network.n_corridors**2 > work:
        return
    if problem.best is None:
        problem.offer(problem.latest)
    if not problem.rules.most.any():
        assert problem.best is not None
        if not np.isnan(problem.best.unmet_mw):
            problem.raise_bound(problem.best.objective if problem.has_answer else np.inf)
        return
    rounds, together = _Rounds(problem, allowance), np.zeros(len(states.snapshots), np.int64)
    priced = problem.settings.is_total_cost
    if problem.settings.shed_penalty is not None:
        rounds.minimise(Goal(1.0, shed_weights(states), states.snapshots.future, np.inf), is_objective=True)
    elif (
        priced and len(together) > 1 and len(together) * problem.network.n_corridors > _MOST_HOURLY_CORRIDORS
    ):
        with RelaxedGrid(problem) as relaxed:
            if (benders := Benders(problem, relaxed)).is_usable:
                _Rounds(problem, allowance, benders).minimise(
                    Goal(1.0, np.zeros(1), together, 0.0, priced), is_objective=True
                )
    elif problem.lower_bound != np.inf:
        rounds.minimise(Goal(1.0, np.zeros(1), together, 0.0, priced), is_objective=True)
    if problem.lower_bound != np.inf or problem.has_answer or problem.is_priced:
        return
    rounds.minimise(Goal(0.0, np.ones(1), together, np.inf), is_objective=False)
    assert problem.best is not None
    if np.isfinite(least := problem.best.unmet_mw):
        allowed = least + shedding_tolerance(least) / 2
        rounds.minimise(Goal(1.0, np.zeros(1), together, allowed), is_objective=False)


class _Rounds:
    """The states that have proved to matter are kept from goal to goal."""

    def __init__(self, problem: Problem, allowance: _Allowance, benders: Benders | None = None) -> None:
        self._problem, self._allowance, self._benders = problem, allowance, benders
        hardest = problem.initial.violated[::-1] if problem.initial else []
        self._chosen = list({problem.states.stage_of(state): state for state in hardest}.values()) or [
            State(0)
        ]
        if problem.settings.is_total_cost:
            self._chosen = [] if benders else list(map(State, range(len(problem.states.snapshots))))
        self._secured: list[State] = []
        self._cut: set[bytes] = set()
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
            self._warn(f"{most.sum():,} candidate circuits are too many for the exact method: lower max_new")
            return
        limits: dict[State, StateLimits] = {}
        while self._allowance.work > 0:
            before = problem.lp_solves
            if not self._round(most, limits):
                return
            self._allowance.work -= (problem.lp_solves - before) * problem.network.n_corridors * _LP_WORK
            problem.tick()

    def _round(self, most: Integers, limits: dict[State, StateLimits]) -> bool:
        """Whether another round is needed."""
        problem, incumbent, scale = self._problem, self._incumbent(), self._scale()
        if incumbent == 0 and not self._goal.priced:
            return False
        twins = twin_corridors(problem, most)
        formulation = self._formulate(most, limits, twins, scale)
        rows, allowance = max(formulation.program.n_rows, 1), self._allowance
        allowance.work -= root_work(rows)
        if (work := allowance.work) <= 0:
            return False
        start, cutoff = None, np.inf
        if problem.best is not None and incumbent < np.inf:
            start = formulation.choices.start(in_twin_order(problem.best.added, twins, most))
            cutoff = (incumbent - self._resolution(incumbent)) / scale
        last: tuple[Floats, float] | None = None
        with solving(
            Job(formulation.program, start, cutoff, problem.seconds_left, problem.settings.seed, work / rows)
        ) as next_message:
            while True:
                problem.tick()
                if (message := next_message()) is None:
                    continue
                kind, value, point = message.kind, message.value * scale, message.point
                allowance.work = min(allowance.work, work - message.nodes * rows)
                if kind == "point" and self._benders:
                    last = point, value
                elif kind == "point":
                    if not self._judge(formulation, point, value):
                        return True
                elif kind == "failed" or (kind == "bound" and not self._is_credible(value)):
                    self._warn("HiGHS failed on the MILP, so the exact method ends without a proof")
                    return False
                elif kind != "bound":
                    return (last is not None and not self._judge(formulation, *last)) or kind == "stopped"
                elif self._is_objective:
                    problem.raise_bound(min(value, self._incumbent(), self._unjudged))

    def _formulate(
        self, most: Integers, limits: dict[State, StateLimits], twins: list[list[int]], scale: float
    ) -> Formulation:
        formulation = Formulation(self._problem, self._goal, most, scale, limits)
        order_twins(formulation, twins)
        for state in self._chosen:
            formulation.add_state(state)
            if self._goal.most_shed_mw == 0 and not self._goal.priced:
                add_cut_sets(formulation, state)
        for state in self._secured:
            formulation.add_secured_outage(state)
        if self._benders:
            self._benders.write(formulation.program, formulation.choices, scale)
        for added, _ in self._excluded:
            formulation.choices.exclude(added)
        self._tell_of(formulation.unlimited)
        return formulation

    def _is_credible(self, bound: float) -> bool:
        """A bound above a plan that the MILP should hold means that rounding has misled its solver."""
        incumbent = self._incumbent()
        slack = DOUBT * (abs(incumbent) + self._goal.shed_weights.sum()) + self._problem.rounding()
        return bound <= incumbent + slack or any(value <= incumbent + slack for _, value in self._excluded)

    def _judge(self, formulation: Formulation, point: Floats, promised: float) -> bool:
        """Whether a plan is as good as the MILP holds it to be. If not, the next round knows better."""
        problem, added = self._problem, formulation.choices.plan(point)
        verdict = problem.offer(added)
        value = np.inf if problem.rules.faults(added) else self._value(verdict)
        if value <= promised + self._resolution(promised):
            return True
        if self._benders:
            is_cut = self._benders.learn(added) and value < np.inf and added.tobytes() not in self._cut
            self._cut.add(added.tobytes())
        else:
            is_cut = self._add_states(formulation, verdict, formulation.worst_mw(point))
        if not is_cut:
            self._excluded.append((added, value))
            if np.isnan(verdict.unmet_mw):
                price = self._goal.cost_weight * float(problem.rules.price @ added)
                self._unjudged = min(self._unjudged, price + problem.least_operation)
        return False

    def _add_states(self, formulation: Formulation, verdict: Verdict, allowed_mw: Floats) -> bool:
        """Take in the states, or else the preventive limits, that the MILP lacked. False if none."""
        violated = [
            state
            for state, shed in zip(verdict.violated, verdict.violated_mw.tolist(), strict=True)
            if not shed <= allowed_mw[state.snapshot]
        ]
        if missing := [state for state in violated if state not in self._chosen]:
            self._chosen += missing[:_STATES_A_ROUND]
            return True
        states, priced, before = (
            self._problem.states,
            self._goal.priced,
            len(self._secured) + len(self._chosen),
        )
        for state in [each for each in (self._chosen if priced else violated) if each.outage == INTACT]:
            if not isinstance(solver := states.lp(priced).solver(), PreventiveSolver):
                break
            solver.solve(
                states.circuits(verdict.added, states.stage_of(state)),
                states.conditions(state, priced=priced),
            )
            lost = [State(state.snapshot, outage) for outage in solver.binding_outages()]
            for each in [each for each in lost if each not in self._secured + self._chosen][:_STATES_A_ROUND]:
                (self._secured if formulation.never_splits(each) else self._chosen).append(each)
        return len(self._secured) + len(self._chosen) > before

    def _value(self, verdict: Verdict) -> float:
        goal = self._goal
        if not (np.isfinite(verdict.unmet_mw) and verdict.unmet_mw <= goal.most_shed_mw):
            return np.inf
        return verdict.objective if goal.cost_weight else verdict.unmet_mw

    def _incumbent(self) -> float:
        return np.inf if self._problem.best is None else self._value(self._problem.best)

    def _resolution(self, value: float) -> float:
        """A difference in the goal that is too small to look for."""
        return _BETTER * abs(value) if self._goal.cost_weight else shedding_tolerance(value) / 4

    def _scale(self) -> float:
        """The objective's unit."""
        rules, incumbent = self._problem.rules, abs(self._incumbent())
        if 0 < incumbent < np.inf:
            return incumbent / OBJECTIVE
        prices = rules.price[(rules.most > 0) & (rules.price > 0)]
        return float(prices.min()) / 1e2 if len(prices) and self._goal.cost_weight else 1.0

    def _most_circuits(self) -> Integers:
        """By stage. No better plan spends more on one corridor than the incumbent leaves, or the budget."""
        problem, rules = self._problem, self._problem.rules
        price = np.minimum.accumulate(self._goal.cost_weight * rules.price.reshape(rules.shape)).ravel()
        worth = self._incumbent() + 1e-9 * abs(self._incumbent()) - problem.least_operation
        most = rules.most.astype(np.float64)
        for cost, limit in ((price, worth), (rules.cost, rules.budget)):
            most = np.minimum(most, np.floor(np.where(cost > 0, limit / np.where(cost > 0, cost, 1), np.inf)))
        return most.clip(0).astype(np.int64).reshape(rules.shape)

    def _tell_of(self, unlimited: Flags) -> None:
        network, rows = self._problem.network, np.flatnonzero(unlimited)
        if len(rows) and not self._warned:
            self._warned = True
            names = some(f"{network.from_bus[row]}-{network.to_bus[row]}" for row in rows)
            self._warn(
                f"no big-M can be proven for corridors {names}, so the exact method rules "
                "their plans out one by one, which may take very long: give unlimited lines a capacity"
            )

    def _warn(self, message: str) -> None:
        """The search has promised no proof."""
        if self._problem.settings.method == "exact":
            warnings.warn(message, InputWarning, stacklevel=2)
