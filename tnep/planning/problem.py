"""What all planning methods share in a run: its states, rules and limits, the best plan and the bound."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from time import perf_counter

import numpy as np

from tnep._arrays import Integers
from tnep.operation.solutions import Solution
from tnep.operation.state_table import INTACT, State
from tnep.planning.result import Progress
from tnep.planning.rules import Rules
from tnep.planning.verdict import Verdict, check, is_better, judge, shed_weights, shedding_tolerance
from tnep.study.examination import findings
from tnep.study.states import States

_REPORT_SECONDS = 0.25
_PROVEN_GAP = 1e-6
# The last removal of needless circuits is given this many passes, and at most this share of a limit.
_REVIEW_PASSES, _REVIEW_SHARE = 3, 0.15
# Under total cost each removal is a whole check, and one pass may have this share.
_ONE_PASS_SHARE = 0.5
# Stopping the MILP takes about this from the time held back.
_STOPPING_SECONDS = 0.3


class Stop(Exception):
    """The run is over: a limit is reached, its plan is proven, or the callback has asked."""


class Problem:
    """A method proposes plans with ``offer``, proves with ``raise_bound``, and calls ``tick`` often.

    ``tick``, ``check`` and ``offer`` raise ``Stop`` when the run is over. A method lets it pass:
    the planner catches it and reports ``best``. Where an exception cannot pass, ask ``finished``.

    Plans rank by their unmet load and then by objective. ``lower_bound`` bounds the objective of those
    that leave none unmet: it is infinite if there is no such plan.
    """

    def __init__(
        self,
        states: States,
        *,
        callback: Callable[[Progress], object] | None = None,
        began: float | None = None,
        parent: Problem | None = None,
    ) -> None:
        """A ``parent`` goes on reporting its progress, and its callback stops this run too.

        The last removals are then the parent's, so this run holds nothing back for them.
        """
        self.states, self.network, self.settings = states, states.network, states.settings
        self.rules, settings = Rules(states), states.settings
        self.is_priced = settings.is_total_cost or settings.shed_penalty is not None
        """Whether the objective has more in it than investment."""
        self.began = perf_counter() if began is None else began
        self._time_limit = np.inf if settings.time_limit is None else settings.time_limit
        self.deadline = self.began + self._time_limit
        """A reading of ``time.perf_counter``. Inside ``share`` it is that of the block."""
        self.max_lp_solves = np.inf if settings.max_lp_solves is None else settings.max_lp_solves
        self.other_lp_solves = 0
        """LPs that were not solved through ``states``. A method adds its own."""
        self.lp_seconds = 0.0
        """How long one LP takes from nothing."""
        self.held_seconds = 0.0
        """Held back from the time limit, beyond one LP, for describing the result."""
        self.best: Verdict | None = None
        self.lower_bound: float | None = None
        self.least_operation = -np.inf if settings.is_total_cost else 0.0
        """A lower bound on the part of the objective that is not investment."""
        self.unbudgeted: tuple[float | None, float | None] = None, None
        """Without the budgets: a lower bound, and the cost of a plan that serves the load."""
        self.contradiction: str | None = None
        """Set once a bound has passed a checked plan. From then on no bound counts."""
        self.latest: Integers = self.rules.nothing()
        """The plan to report if the run ends before any check does."""
        self.initial: Verdict | None = None
        """The plan that builds nothing, once it has been offered."""
        self._callback, self._reported = callback, self.began
        self.cancelled = False
        """Whether the callback has asked to stop."""
        self._stopping = self._reviewing = False
        self._has_review = parent is None
        self._review_seconds = self._review_lp_solves = 0.0
        self._least_unmet_mw = np.inf
        self._parent = parent

    @contextmanager
    def under(self, rules: Rules, share: float) -> Iterator[Problem]:
        """A run of its own under other rules, with a share of what is left of the limits.

        It hands this one each plan that it checks.
        """
        child = copy(self)
        child.rules, child._parent, child._callback = rules, self, None
        child.began, child.held_seconds, child._reviewing = perf_counter(), 0.0, False
        child._time_limit = share * self.seconds_left
        child.deadline = child.began + child._time_limit
        child.max_lp_solves = self.lp_solves + share * (self.max_lp_solves - self.lp_solves)
        child.best, child.lower_bound, child._least_unmet_mw = None, None, np.inf
        child._review_seconds = child._review_lp_solves = 0.0
        try:
            yield child
        finally:
            self.other_lp_solves = child.other_lp_solves

    def begin_review(self) -> None:
        """Release what was held back for the last removals. Only the limits end the run from here on."""
        self._reviewing, self._stopping = True, False
        self._review_seconds = self._review_lp_solves = 0.0

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """For LPs that only describe the result."""
        before, most, self.max_lp_solves = self.lp_solves, self.max_lp_solves, np.inf
        try:
            yield
        finally:
            self.other_lp_solves += before - self.lp_solves
            self.max_lp_solves = most

    @property
    def lp_solves(self) -> int:
        return self.states.lp_solves + self.other_lp_solves

    @property
    def allotted_seconds(self) -> float:
        """From the start of the run to the deadline: inside ``share``, less than the time limit."""
        return self.deadline - self.began

    @property
    def seconds_left(self) -> float:
        return self.deadline - self.held_seconds - self._review_seconds - perf_counter()

    @property
    def has_answer(self) -> bool:
        """Whether the best plan is one that ``lower_bound`` applies to."""
        return self.best is not None and self.best.unmet_mw == 0

    @property
    def proven(self) -> bool:
        if self.best is None or self.best.unmet_mw != 0 or self.contradiction:
            return False
        bound = self.least_operation if self.lower_bound is None else self.lower_bound
        return bound >= self.best.objective - _PROVEN_GAP * abs(self.best.objective)

    @property
    def spent(self) -> bool:
        """Whether a limit or the callback has ended the run."""
        has_lps = self.lp_solves + self._review_lp_solves < self.max_lp_solves
        return self._stopping or self.seconds_left <= self.lp_seconds or not has_lps

    def finished(self) -> bool:
        """Report progress if that is due, and tell whether the run is over."""
        self._report_if_due()
        return self.spent or (self.proven and not self._reviewing)

    def tick(self) -> None:
        if self.finished():
            raise Stop

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Give a block a fraction of the time left. ``Stop`` inside ends only the block."""
        deadline = self.deadline
        if deadline < np.inf:
            self.deadline -= (1 - fraction) * self.seconds_left
        try:
            with suppress(Stop):
                yield
        finally:
            self.deadline = deadline

    def check(self, added: Integers) -> Verdict:
        """Solve a plan in every state. With one state this is one LP, which no deadline cuts short."""
        plain = self.states.plain

        def goes_on() -> bool:
            self._report_if_due()
            return plain or not self._stopping

        deadline = np.inf if plain else self.deadline - self.lp_seconds
        if (verdict := check(self.states, self.rules, added, deadline, goes_on)) is None:
            raise Stop
        if self.settings.is_total_cost and not len(self.states.outages) and self._parent is None:
            self.held_seconds = max(self.held_seconds, min(3 * verdict.seconds, 0.3 * self._time_limit))
        return verdict

    def solve(self, added: Integers, state: State) -> Solution:
        """Solve a plan in one state. Where there is no other, that is a check, and the plan is offered."""
        self.latest, began = added.copy(), perf_counter()
        solution = self.states.solve(added, state)
        self.lp_seconds = perf_counter() - began
        if self.states.plain and not self.settings.is_total_cost:
            found = findings(0, INTACT, np.array([solution.value]))
            self.keep(judge(self.states, self.rules, added, found, None, began))
        return solution

    def offer(self, added: Integers) -> Verdict:
        """Check a plan, and keep it if it is the best so far."""
        self.latest = np.array(added, np.int64)
        return self.keep(self.check(self.latest))

    def keep(self, verdict: Verdict) -> Verdict:
        if not verdict.added.any():
            self.initial = verdict
        if self._parent is not None and self._parent.states is self.states:
            self._parent.keep(verdict)
        if self._improves(verdict) and not self.rules.faults(verdict.added):
            self.best = verdict
            self._least_unmet_mw = float(np.fmin(self._least_unmet_mw, verdict.unmet_mw))
            self._test_bound()
            self._hold_back(verdict)
            self._report(improved=True)
        return verdict

    def raise_bound(self, bound: float) -> None:
        if bound > -np.inf and not self.contradiction:
            self.lower_bound = max(
                float(bound), self.least_operation if self.lower_bound is None else self.lower_bound
            )
            self._test_bound()

    def reported_bound(self) -> float | None:
        """The bound as callers see it: finite, and never above the best plan by rounding."""
        if self.best is not None and self.proven:
            return self.best.objective
        return None if self.lower_bound is None or np.isinf(self.lower_bound) else self.lower_bound

    def _hold_back(self, best: Verdict) -> None:
        if self.has_answer and self._has_review and not self._reviewing:
            corridors, limit = int(np.count_nonzero(best.added)), self._time_limit
            checks, one_pass = _REVIEW_PASSES * corridors, 2 * corridors * best.seconds
            most = _REVIEW_SHARE * limit
            if self.settings.is_total_cost and one_pass <= _ONE_PASS_SHARE * limit:
                most = max(most, one_pass)
            lps = checks * (len(best.findings.shed_mw) if self.settings.is_total_cost else 1)
            self._review_seconds = min(checks * best.seconds + _STOPPING_SECONDS, most)
            self._review_lp_solves = min(lps, _REVIEW_SHARE * self.max_lp_solves)

    def _test_bound(self) -> None:
        """A checked plan is a fact, so a bound above it is wrong."""
        if self.best is None or self.lower_bound is None or not self.has_answer:
            return
        rounding = _PROVEN_GAP * abs(self.best.objective) + self.rounding()
        if self.lower_bound > self.best.objective + rounding:
            self.contradiction = (
                f"the lower bound {self.lower_bound:.9g} exceeds a checked plan's {self.best.objective:.9g}, "
                "so it is wrong and nothing is proven. The plan stands. This is a fault in tnep"
            )
            self.lower_bound = None
            warnings.warn(self.contradiction, RuntimeWarning, stacklevel=2)

    def rounding(self) -> float:
        """What the LPs' absolute tolerance is worth in the objective."""
        if self.settings.is_total_cost:
            snapshots = self.states.snapshots
            return (
                1e-6
                * self.states.priced.model.unit_cost
                * float(snapshots.weight.sum() * snapshots.stage_weight.max())
            )
        return float(shed_weights(self.states).sum()) * shedding_tolerance(0)

    def _improves(self, verdict: Verdict) -> bool:
        # Ever cheaper plans must not creep up in shedding, one tolerance at a time.
        least = self._least_unmet_mw
        return self.best is None or (
            not verdict.unmet_mw > least + shedding_tolerance(least) and is_better(verdict, self.best)
        )

    def _report_if_due(self) -> None:
        if self._parent is not None:
            self._parent._report_if_due()
            self._stopping = self._parent._stopping
        elif perf_counter() - self._reported >= _REPORT_SECONDS:
            self._report(improved=False)

    def _report(self, *, improved: bool) -> None:
        self._reported = perf_counter()
        if self._callback is None or self.best is None or self.cancelled:
            return
        plan = self.states.staged(self.best.added)
        progress = Progress(
            added=self.best.added if plan is None else plan.added,
            cost=self.best.cost,
            shed_mw=self.best.shed_mw,
            lower_bound=self.reported_bound(),
            lp_solves=self.lp_solves,
            seconds=self._reported - self.began,
            improved=improved,
            objective=self.best.objective,
            is_feasible=self.has_answer,
            stages=None if plan is None else plan.stages,
        )
        if self._callback(progress):
            self.cancelled = self._stopping = True
