"""Lower bounds on the objective. They come from multipliers, so they hold however the solver ends."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.planning.bridges import least_added
from tnep.planning.problem import Problem
from tnep.planning.relaxation import Relaxation, relax, solve_relaxation
from tnep.planning.rules import Rules

# A plan that counts as served may breach a row by this much, and a multiplier this small counts as none.
_RESIDUAL = 2e-7
_LEAST_PRICE = 1e-7


def relaxation_bound(problem: Problem) -> float:
    """For the investment objective. Infinite where no plan serves the load."""
    lp, scale = relax(problem, problem.rules.nothing())
    if problem.rules.shape[0] == 1:
        lp.lower[lp.new] = np.minimum(forced_circuits(problem), problem.rules.most)
    if (lp.lower > lp.upper).any():
        return 0.0
    _, multipliers = solve_relaxation(problem, lp)
    if problem.is_priced:
        return max(scale * _lagrangian(lp, multipliers), 0.0)
    served = lp._replace(upper=np.where(lp.sheds, 0, lp.upper))
    if _lagrangian(served._replace(cost=np.zeros_like(lp.cost)), multipliers) > 0:
        return np.inf
    return within_budget(
        problem, _rounded_up(problem.rules, max(scale * _lagrangian(served, multipliers), 0.0))
    )


def quick_bound(problem: Problem) -> float:
    """A plan has what the bridges need, and builds nothing or its cheapest circuit.

    Under total cost its operation costs no less than with every candidate built, free of the voltage law.
    """
    rules, nothing = problem.rules, problem.initial
    if problem.settings.is_total_cost:
        from tnep.planning.cuts import least_operation

        problem.least_operation = max(problem.least_operation, least_operation(problem))
    bound = problem.least_operation
    if nothing is not None and not np.isnan(nothing.unmet_mw):
        cheapest = float(rules.price[rules.most > 0].min(initial=np.inf))
        bound = min(
            np.inf if nothing.unmet_mw else nothing.objective,
            bound + cheapest if cheapest < np.inf else np.inf,
        )
    least = forced_circuits(problem)
    if (
        least.reshape(rules.shape).cumsum(axis=0).ravel() > rules.most
    ).any() or rules.cost @ least > rules.budget:
        return np.inf
    # What a stage needs may have been built in any earlier one.
    price = np.minimum.accumulate(rules.price.reshape(rules.shape)).ravel()
    return bound if problem.is_priced else within_budget(problem, max(bound, float(price @ least)))


def within_budget(problem: Problem, bound: float) -> float:
    """A bound on the investment objective, or infinity if it shows that the budgets are too small."""
    rules = problem.rules
    most = min(
        rules.budget * rules.factor.max(),
        float(np.where(rules.factor > 0, rules.stage_budget, 0) @ rules.factor),
    )
    return np.inf if bound > most * (1 + 1e-9) else bound


def forced_circuits(problem: Problem) -> Integers:
    """What the bridges need, each by its latest stage. Where lost load has a price nothing is forced."""
    if problem.is_priced:
        return problem.rules.nothing()
    hardest = [state.snapshot for state in problem.initial.violated] if problem.initial else []
    return np.diff(least_added(problem.states, hardest), axis=0, prepend=0).ravel()


def _lagrangian(lp: Relaxation, multipliers: Floats) -> float:
    """The least of cost'x + y'(right_side - matrix x) within the limits, less what rounding may add."""
    reduced = lp.cost - lp.matrix.T @ multipliers
    largest = float(np.abs(multipliers).max(initial=0.0))
    near = np.where(reduced > 0, *lp.finite_limits())
    best = np.where(np.abs(reduced) > _LEAST_PRICE, np.where(reduced > 0, lp.lower, lp.upper), near)
    terms = np.r_[reduced * best, lp.right_side * multipliers]
    return float(terms.sum() - 1e-12 * np.abs(terms).sum() - _RESIDUAL * largest)


def _rounded_up(rules: Rules, bound: float) -> float:
    """To the next multiple of the costs' common divisor, if they have one."""
    costs = rules.price[rules.most > 0]
    for scale in (1, 10, 100, 1000):
        whole = np.rint(costs * scale)
        if whole.any() and whole.max() < 2**50 and np.allclose(whole, costs * scale, rtol=1e-13, atol=0):
            step = int(np.gcd.reduce(whole.astype(np.int64))) / scale
            return max(bound, float(np.ceil(bound * (1 - 1e-9) / step)) * step)
    return bound
