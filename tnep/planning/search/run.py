"""The default planning method: a quick first plan, a lower bound, then annealing."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from tnep._arrays import Integers
from tnep.operation.state_table import State
from tnep.planning.bounds import forced_circuits, quick_bound, relaxation_bound, within_budget
from tnep.planning.problem import Problem, Stop
from tnep.planning.relaxation import has_time_to_relax
from tnep.planning.search.annealing import Annealing
from tnep.planning.search.effort import effort_for
from tnep.planning.search.first_plan import reinforce, round_relaxation

# Of the time limit, for each plan that is checked before the search begins.
_CHECK_SHARE = 0.15
# In circuits. A smaller plan is annealed sooner than a second start is made.
_LARGE_PLAN = 20


def search(problem: Problem, start: Integers, *, brief: bool = False) -> None:
    """``brief`` is for a first plan that another method will improve on."""
    if problem.rules.has_budget and not problem.is_priced:
        # A plan within a tight budget is found sooner by saving than by spending.
        with problem.under(problem.rules.without_budgets(), 0.6) as free, suppress(Stop):
            _search(free, start, brief)
        start = problem.rules.legal_part(free.best.added) if free.best else start
        problem.unbudgeted = free.lower_bound, free.best.cost if free.best and free.has_answer else None
        problem.raise_bound(within_budget(problem, free.lower_bound or 0.0))
        problem.tick()
        if problem.has_answer and problem.best is free.best:
            return
    _search(problem, start, brief)


def _search(problem: Problem, start: Integers, brief: bool) -> None:
    rules = problem.rules
    violated: list[State] = []
    for plan in (start, np.zeros_like(start))[: 1 + bool(start.any())]:
        with problem.share(_CHECK_SHARE):
            known = None if plan.any() else problem.initial
            verdict = problem.offer(plan) if known is None else problem.keep(known)
            violated = verdict.violated if plan is start else violated
        problem.tick()
    problem.raise_bound(quick_bound(problem))
    if not rules.most.any():
        if problem.best is None:
            problem.offer(start)
        return
    forced = rules.legal_part(forced_circuits(problem)) if rules.shape[0] == 1 else rules.nothing()
    first, mended = reinforce(
        problem, rules.legal_part(np.maximum(start, forced)), violated or [State(0)] * (problem.best is None)
    )
    problem.tick()
    if not problem.has_answer:
        # Some circuits help only together, which no index shows.
        everything = problem.offer(rules.legal_part(rules.fullest()))
        first = everything if everything is problem.best else first
        problem.tick()
    if has_time_to_relax(problem) and not problem.settings.is_total_cost:
        problem.raise_bound(relaxation_bound(problem))
    problem.tick()
    assert problem.best is not None
    annealing = Annealing(problem, forced)
    # Time is held back for the check of the last plan.
    with problem.share(max(1 - 1.5 * problem.best.seconds / max(problem.seconds_left, 1e-9), 0.0)):
        plans = [annealing.thin_out(first.added, [*mended, *first.violated[:1]])]
        if (
            first.added.sum() > _LARGE_PLAN
            and not len(problem.states.outages)
            and not problem.settings.is_total_cost
        ):
            # Each kind of first plan does better in some regions, and thinning both picks from each.
            second, mended = reinforce(problem, round_relaxation(problem), mended)
            plans.append(annealing.thin_out(second.added, mended))
            both, mended = reinforce(problem, rules.legal_part(np.maximum(*plans)), [])
            annealing.thin_out(both.added, mended)
        annealing.run(effort_for(problem, brief=brief))
    problem.tick()
    annealing.offer_record()
