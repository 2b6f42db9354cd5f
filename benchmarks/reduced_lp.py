"""The paper's preset against our own dual simplex, both from nothing on the LP that presolve leaves."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks.harness import Row, best_of
from tnep import Network, ipm
from tnep.data.settings import Settings
from tnep.grid._islands import Islands
from tnep.operation._crossover import Crossover
from tnep.operation._cycle_form import CycleForm
from tnep.operation._island import Island
from tnep.operation._presolve import Reduction
from tnep.operation.cold import METHODS
from tnep.operation.solutions import OPTIMAL, STATUSES
from tnep.study.states import State, States


def race_on_reduced_lp(net: Network, load_scale: float) -> dict[str, Row]:
    """Each one's seconds and value, which are None if it fails. Empty if presolve leaves nothing."""
    with States(net, Settings(load_scale=load_scale), None, priced=False) as states:
        model, conditions = states.model, states.conditions(State(0))
    circuits = model.circuits(np.zeros((1, net.n_corridors)))
    reduced = Reduction(model.grid, circuits, conditions, 1, model.grid.size_limit, True)
    islands = Islands(reduced.ends, reduced.kinds, reduced.in_lp)
    runs = {}
    for name, method in (("paper", _by_paper), ("simplex", _by_simplex)) if islands.count else ():
        seconds, cost = best_of(partial(method, reduced, islands))
        shed_mw = None if cost is None else float(cost + reduced.fixed_cost[0]) * model.unit_cost
        runs[name] = {"seconds": None if cost is None else seconds, "shed_mw": shed_mw}
    return runs


def _by_paper(reduced: Reduction, islands: Islands) -> float | None:
    lp = CycleForm(reduced, islands, np.arange(islands.count, dtype=np.int32), False).lp
    # A stalled run may still be right. The cross-check decides.
    answer = ipm.solve(lp, METHODS["paper"].options)
    return float(lp.cost @ answer.x) if np.abs(lp.matrix() @ answer.x - lp.right_side).max() < 1e-7 else None


def _by_simplex(reduced: Reduction, islands: Islands) -> float | None:
    cost = 0.0
    for island in (Island(reduced, islands, k) for k in range(islands.count)):
        point = np.zeros(island.grid.point_size)
        simplex = Crossover(island.grid, island.circuits, island.conditions, point, None)
        if STATUSES[simplex.finish(np.inf, point)] != OPTIMAL:
            return None
        cost += simplex.value
    return cost
