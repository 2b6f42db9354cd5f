"""A plan with one circuit fewer: which circuits are needless, and what each of the others is there for."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from tnep._arrays import Integers
from tnep.operation.result import state_name
from tnep.planning.problem import Problem, Stop
from tnep.planning.search.estimate import Estimator
from tnep.planning.verdict import Verdict, is_better, shedding_tolerance, total_shedding
from tnep.study.examination import Findings, table_of

# Circuits times states times corridors: about a minute, and about a second once the caller has said stop.
_MOST_WORK, _MOST_WORK_IF_CANCELLED = 4e8, 1e7
_FIRST_STATES, _MANY_CORRIDORS = 4, 3000

Reason = dict[str, Any]


class Removals:
    """Where a check takes many states, most removals are refuted in the few that refuted others.

    On a large grid too: that a plan sheds is proven far sooner than how much.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._estimator: Estimator | None = None
        is_quick = problem.states.plain and problem.network.n_corridors <= _MANY_CORRIDORS
        if not (is_quick or problem.settings.is_total_cost):
            self._estimator = Estimator(problem, np.random.default_rng(0))
        self._explained: Verdict | None = None
        self._reasons: dict[int, Reason] = {}

    def drop_needless(self, verdict: Verdict) -> Verdict:
        """Take out or put off one circuit at a time, the dearest first, until none gives a better plan."""
        order = np.argsort(-self._problem.rules.price, kind="stable")
        before = None
        # Taking out one circuit can make another needless that was not before.
        while verdict is not before:
            before = verdict
            for option in order[verdict.added[order] > 0].tolist():
                while verdict.added[option] and (better := self._leaner(verdict, option)) is not None:
                    verdict = better
        return verdict

    def explain(self, verdict: Verdict) -> dict[int, Reason]:
        """The last fields of each option's ``Addition``, as far as time allows. No plan is kept."""
        problem, reasons = self._problem, self._reasons_of(verdict)
        left = [option for option in np.flatnonzero(verdict.added).tolist() if option not in reasons]
        work = len(left) * len(verdict.findings.shed_mw) * problem.network.n_corridors
        if work <= (_MOST_WORK_IF_CANCELLED if problem.cancelled else _MOST_WORK):
            with suppress(Stop), problem.uncounted():
                for option in sorted(left, key=lambda option: -problem.rules.price[option]):
                    problem.tick()
                    reasons[option] = self._reason(verdict, problem.check(_fewer(verdict, option)), option)
        return reasons

    def _leaner(self, verdict: Verdict, option: int) -> Verdict | None:
        problem, fewer = self._problem, _fewer(verdict, option)
        for added in (fewer, *(plan for plan, _ in problem.rules.delayed(verdict.added, option))):
            problem.tick()
            if self._is_refuted(added, verdict):
                continue
            if is_better(trial := problem.offer(added), verdict):
                return trial
            if added is fewer:
                self._reasons_of(verdict)[option] = self._reason(verdict, trial, option)
            if self._estimator is not None:
                new = [state for state in trial.violated if state not in self._estimator.active]
                for state in new[: _FIRST_STATES if problem.is_priced else 1]:
                    self._estimator.activate(state, verdict.added)
        return None

    def _is_refuted(self, added: Integers, verdict: Verdict) -> bool:
        if self._estimator is None or not np.isfinite(verdict.unmet_mw):
            return False
        most_unmet = verdict.unmet_mw and verdict.unmet_mw + shedding_tolerance(verdict.unmet_mw)
        most_operation = verdict.objective - float(self._problem.rules.price @ added)
        unmet, operation = self._estimator.estimate(added, most_unmet, most_operation)
        return unmet > most_unmet or operation > most_operation

    def _reasons_of(self, verdict: Verdict) -> dict[int, Reason]:
        if self._explained is not verdict:
            self._explained, self._reasons = verdict, {}
        return self._reasons

    def _reason(self, verdict: Verdict, without: Verdict, option: int) -> Reason:
        problem, states = self._problem, self._problem.states
        reason: Reason = {"shed_without_mw": without.shed_mw}
        if not states.plain and without.shed_mw != 0:
            found = total_shedding(without.findings, without.costs)
            rows = ~(found.shed_mw < without.shed_mw)
            worst = Findings(found.states[rows], found.shed_mw[rows], found.screened[rows])
            reason["state_without"] = state_name(problem.network, table_of(states, worst), 0)
        if problem.settings.is_total_cost:
            saved, price = without.operation - verdict.operation, float(problem.rules.price[option])
            years = float(states.snapshots.stage_weight[problem.rules.stage[option] :].sum())
            reason |= {
                "benefit": saved / (years or np.nan),
                "benefit_ratio": saved / price if price else None,
            }
        return reason


def _fewer(verdict: Verdict, option: int) -> Integers:
    added = verdict.added.copy()
    added[option] -= 1
    return added
