"""Lower bounds on the objective. They come from multipliers, so they hold however the solver ends."""

from __future__ import annotations

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.data.network import Network
from tnep.planning.bridges import least_added
from tnep.planning.problem import Problem
from tnep.planning.relaxation import Relaxation, relax, solve_relaxation

# A plan that counts as served may breach a row by this much, and a multiplier this small counts as none.
_RESIDUAL = 2e-7
_LEAST_PRICE = 1e-7


def relaxation_bound(problem: Problem) -> float:
    """Infinite where no plan serves the load."""
    network = problem.network
    lp, scale = relax(problem, np.zeros(network.n_corridors, np.int64))
    lp.lower[lp.new] = np.minimum(forced_circuits(problem), network.max_new)
    if (lp.lower > lp.upper).any():
        return 0.0
    _, multipliers = solve_relaxation(problem, lp)
    if problem.penalty is not None:
        return max(scale * _lagrangian(lp, multipliers), 0.0)
    served = lp._replace(upper=np.where(lp.sheds, 0, lp.upper))
    if _lagrangian(served._replace(cost=np.zeros_like(lp.cost)), multipliers) > 0:
        return np.inf
    return _rounded_up(network, max(scale * _lagrangian(served, multipliers), 0.0))


def quick_bound(problem: Problem) -> float:
    """Without an LP: a plan has what the bridges need, and builds nothing or its cheapest circuit."""
    network, nothing = problem.network, problem.initial
    bound = 0.0
    if nothing is not None and not np.isnan(nothing.shed_mw):
        unbuilt = np.inf if problem.penalty is None and nothing.shed_mw > 0 else nothing.objective
        bound = min(unbuilt, float(network.cost[network.max_new > 0].min(initial=np.inf)))
    least = forced_circuits(problem)
    return np.inf if (least > network.max_new).any() else max(bound, float(network.cost @ least))


def forced_circuits(problem: Problem) -> Integers:
    """What the bridges need. Under a penalty nothing is forced."""
    return least_added(problem.states) if problem.penalty is None else np.zeros_like(problem.network.max_new)


def _lagrangian(lp: Relaxation, multipliers: Floats) -> float:
    """The least of cost'x + y'(right_side - matrix x) within the limits, less what rounding may add."""
    reduced = lp.cost - lp.matrix.T @ multipliers
    largest = float(np.abs(multipliers).max(initial=0.0))
    near = np.where(reduced > 0, *lp.finite_limits())
    best = np.where(np.abs(reduced) > _LEAST_PRICE, np.where(reduced > 0, lp.lower, lp.upper), near)
    terms = np.r_[reduced * best, lp.right_side * multipliers]
    return float(terms.sum() - 1e-12 * np.abs(terms).sum() - _RESIDUAL * largest)


def _rounded_up(network: Network, bound: float) -> float:
    """To the next multiple of the costs' common divisor, if they have one."""
    costs = network.cost[network.max_new > 0]
    for scale in (1, 10, 100, 1000):
        whole = np.rint(costs * scale)
        if whole.any() and whole.max() < 2**50 and np.allclose(whole, costs * scale, rtol=1e-13, atol=0):
            step = int(np.gcd.reduce(whole.astype(np.int64))) / scale
            return max(bound, float(np.ceil(bound * (1 - 1e-9) / step)) * step)
    return bound
