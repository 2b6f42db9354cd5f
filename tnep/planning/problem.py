"""What all planning methods share in a run: the states, the budget, the best plan and the bound."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Floats, Integers, frozen
from tnep.data.settings import Settings
from tnep.operation.solutions import Solution
from tnep.operation.state_table import State, worst_first
from tnep.planning.result import Progress
from tnep.study.examination import Findings, count_states, examine
from tnep.study.states import States

_REPORT_SECONDS = 0.25
# Objectives this close, relatively, are equal: the LP is no more accurate.
_SAME_OBJECTIVE = 1e-7
_PROVEN_GAP = 1e-6


class Stop(Exception):
    """The run is over: its budget is spent, its plan is proven, or the callback has asked."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """A plan, checked against every state."""

    added: Integers
    cost: float
    shed_mw: float
    """In the worst state: 0 where all are served, infinite if one is infeasible, NaN if one failed."""
    counted_mw: float
    """The shedding that the objective counts: ``shed_mw``, or the weighted sum under a penalty."""
    objective: float
    violated: list[State]
    """The states that are not served, the worst first."""
    violated_mw: Floats
    findings: Findings
    seconds: float
    """How long the check took."""


def shedding_tolerance(shed_mw: float) -> float:
    """The difference below which two plans shed the same."""
    return 1e-4 + 1e-6 * shed_mw


class Problem:
    """A method proposes plans with ``offer``, proves with ``raise_bound``, and calls ``tick`` often.

    ``tick``, ``check`` and ``offer`` raise ``Stop`` when the run is over. A method lets it pass:
    the planner catches it and reports ``best``. Where an exception cannot pass, ask ``finished``.

    With ``penalty``, the objective is cost + penalty * the weighted sum of each scenario's worst
    shedding. Without it, plans rank by the shedding of their worst state and then by cost, and
    ``lower_bound`` bounds the cost of those that shed nothing: infinite if there is none.
    """

    def __init__(
        self,
        states: States,
        settings: Settings,
        *,
        callback: Callable[[Progress], object] | None = None,
        began: float | None = None,
    ) -> None:
        self.states, self.network = states, states.network
        self.penalty, self.seed = settings.shed_penalty, settings.seed
        time_limit, max_lp_solves = settings.time_limit, settings.max_lp_solves
        self.began = perf_counter() if began is None else began
        self.deadline = np.inf if time_limit is None else self.began + time_limit
        """A reading of ``time.perf_counter``."""
        self.max_lp_solves = np.inf if max_lp_solves is None else max_lp_solves
        self.other_lp_solves = 0
        """LPs that were not solved through ``states``. A method adds its own."""
        self.lp_seconds = 0.0
        """How long one LP takes. That much is held back, since describing the result needs one."""
        self.best: Verdict | None = None
        self.lower_bound: float | None = None
        self.contradiction: str | None = None
        """Set once a bound has passed a checked plan. From then on no bound counts."""
        self.latest: Integers = np.zeros(self.network.n_corridors, np.int64)
        """The plan to report if the run ends before any check does."""
        self.initial: Verdict | None = None
        """The plan that builds nothing, once it has been offered."""
        self._callback, self._reported = callback, self.began
        self._cancelled = False
        self._least_shed_mw = np.inf

    @property
    def lp_solves(self) -> int:
        return self.states.lp_solves + self.other_lp_solves

    @property
    def seconds_left(self) -> float:
        return self.deadline - perf_counter()

    @property
    def has_answer(self) -> bool:
        """Whether the best plan is one that ``lower_bound`` applies to."""
        if self.best is None:
            return False
        return self.best.shed_mw == 0 if self.penalty is None else bool(np.isfinite(self.best.objective))

    @property
    def proven(self) -> bool:
        if self.best is None or not self.has_answer or self.contradiction:
            return False
        return (self.lower_bound or 0.0) >= self.best.objective * (1 - _PROVEN_GAP)

    @property
    def spent(self) -> bool:
        """Whether a limit or the callback has ended the run."""
        return self._cancelled or self.seconds_left <= self.lp_seconds or self.lp_solves >= self.max_lp_solves

    def finished(self) -> bool:
        """Report progress if that is due, and tell whether the run is over."""
        self._report_if_due()
        return self.spent or self.proven

    def tick(self) -> None:
        if self.finished():
            raise Stop

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Give a block a fraction of the time left. ``Stop`` inside ends only the block."""
        deadline = self.deadline
        if deadline < np.inf:
            self.deadline = perf_counter() + fraction * self.seconds_left
        try:
            with suppress(Stop):
                yield
        finally:
            self.deadline = deadline

    def check(self, added: ArrayLike) -> Verdict:
        """Solve a plan in every state. With one state this is one LP, which no deadline cuts short."""
        began = perf_counter()
        states, plan = self.states, np.asarray(added, np.float64)
        deadline = np.inf if states.plain else self.deadline - self.lp_seconds
        found = []
        for part in examine(states, plan, deadline=deadline, always_spread=False):
            found.append(part)
            self._report_if_due()
            if self._cancelled and not states.plain:
                break
        if sum(len(part.shed_mw) for part in found) < count_states(states, plan):
            raise Stop
        return self._verdict(added, Findings(*map(np.concatenate, zip(*found, strict=True))), began)

    def solve(self, added: Integers, state: State) -> Solution:
        """Solve a plan in one state. Where there is no other, that is a check, and the plan is offered."""
        self.latest, began = added.copy(), perf_counter()
        solution = self.states.solve(added, state)
        self.lp_seconds = perf_counter() - began
        if self.states.plain:
            found = Findings(np.array([state]), np.array([solution.value]), np.zeros(1, bool))
            self._keep(self._verdict(added, found, began))
        return solution

    def offer(self, added: ArrayLike) -> Verdict:
        """Check a plan, and keep it if it is the best so far."""
        self.latest = np.array(added, np.int64)
        return self._keep(self.check(added))

    def raise_bound(self, bound: float) -> None:
        if not np.isnan(bound) and not self.contradiction:
            self.lower_bound = max(float(bound), self.lower_bound or 0.0)
            self._test_bound()

    def reported_bound(self) -> float | None:
        """The bound as callers see it: finite, and never above the best plan by rounding."""
        if self.best is not None and self.proven:
            return self.best.objective
        return None if self.lower_bound is None or np.isinf(self.lower_bound) else self.lower_bound

    def is_better(self, one: Verdict, other: Verdict) -> bool:
        """Whether ``one`` ranks strictly before ``other``. An infeasible plan ranks before a failed one."""
        if not (np.isfinite(one.shed_mw) and np.isfinite(other.shed_mw)):
            ranks = [(bool(np.isnan(v.shed_mw)), bool(np.isinf(v.shed_mw)), v.cost) for v in (one, other)]
            return ranks[0] < ranks[1]
        if self.penalty is None:
            if (one.shed_mw == 0) != (other.shed_mw == 0):
                return one.shed_mw == 0
            if abs(one.shed_mw - other.shed_mw) > shedding_tolerance(other.shed_mw):
                return one.shed_mw < other.shed_mw
            return one.cost < other.cost * (1 - 1e-12)
        return one.objective < other.objective * (1 - _SAME_OBJECTIVE)

    def _verdict(self, added: ArrayLike, found: Findings, began: float) -> Verdict:
        plan, states = frozen(np.array(added, np.int64)), self.states
        by_scenario = np.zeros(len(states.names))
        with np.errstate(invalid="ignore"):
            np.maximum.at(by_scenario, found.states[:, 0], found.shed_mw)
        shed = np.inf if np.isinf(found.shed_mw).any() else float(by_scenario.max())
        objective = cost = float(self.network.cost @ plan)
        counted = shed
        if self.penalty is not None:
            counted = float(states.weights @ by_scenario) if np.isfinite(shed) else shed
            objective += self.penalty * counted if np.isfinite(shed) else shed
        order = worst_first(found.states, found.shed_mw)
        order = order[found.shed_mw[order] != 0]
        return Verdict(
            added=plan,
            cost=cost,
            shed_mw=shed,
            counted_mw=counted,
            objective=objective,
            violated=[State(*row) for row in found.states[order].tolist()],
            violated_mw=found.shed_mw[order],
            findings=found,
            seconds=perf_counter() - began,
        )

    def _keep(self, verdict: Verdict) -> Verdict:
        if not verdict.added.any():
            self.initial = verdict
        if self.best is None or self._improves(verdict, self.best):
            self.best = verdict
            self._least_shed_mw = float(np.fmin(self._least_shed_mw, verdict.shed_mw))
            self._test_bound()
            self._report(improved=True)
        return verdict

    def _test_bound(self) -> None:
        """A checked plan is a fact, so a bound above it is wrong."""
        if self.best is None or self.lower_bound is None or not self.has_answer:
            return
        rounding = (self.penalty or 0.0) * self.states.weights.sum() * shedding_tolerance(0)
        if self.lower_bound > self.best.objective * (1 + _PROVEN_GAP) + rounding:
            self.contradiction = (
                f"the lower bound {self.lower_bound:.9g} exceeds a checked plan's {self.best.objective:.9g}, "
                "so it is wrong and nothing is proven. The plan stands. This is a fault in tnep"
            )
            self.lower_bound = None
            warnings.warn(self.contradiction, RuntimeWarning, stacklevel=2)

    def _improves(self, verdict: Verdict, best: Verdict) -> bool:
        # Ever cheaper plans must not creep up in shedding, one tolerance at a time.
        least = self._least_shed_mw
        creeps = self.penalty is None and verdict.shed_mw > least + shedding_tolerance(least)
        return not creeps and self.is_better(verdict, best)

    def _report_if_due(self) -> None:
        if perf_counter() - self._reported >= _REPORT_SECONDS:
            self._report(improved=False)

    def _report(self, *, improved: bool) -> None:
        self._reported = perf_counter()
        if self._callback is None or self.best is None:
            return
        progress = Progress(
            added=self.best.added,
            cost=self.best.cost,
            shed_mw=self.best.shed_mw,
            lower_bound=self.reported_bound(),
            lp_solves=self.lp_solves,
            seconds=self._reported - self.began,
            improved=improved,
        )
        if self._callback(progress):
            self._cancelled = True
