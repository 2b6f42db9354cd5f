"""Shedding for many plans of one network."""

from __future__ import annotations

import warnings
from threading import Lock
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Floats
from tnep.data.columns import MAX_CIRCUITS
from tnep.data.network import Network, require_network
from tnep.data.plan import added_circuits
from tnep.data.settings import Settings
from tnep.errors import Fault, InputError, InputWarning
from tnep.operation.cold import ColdSolver
from tnep.operation.model import ShedModel
from tnep.operation.result import ShedResult, describe
from tnep.operation.warm import WarmSolver


class Evaluator:
    """For a planner's inner loop. Each plan is solved from the one before, so near ones are quickest.

    With ``cutoff_mw``, a solve stops as soon as shedding is proven to exceed that value, and
    gives the proven lower bound. Values at or below the cut-off are exact. It can be pickled.
    """

    def __init__(
        self,
        network: Network,
        *,
        fixed_dispatch: bool = False,
        load_scale: float = 1.0,
        solver: str = "default",
    ) -> None:
        require_network(network)
        if faults := Settings(load_scale=load_scale, solver=solver).faults():
            raise InputError(faults)
        if network.hours is not None or network.stages or network.unit_must_run_mw.any():
            message = "an Evaluator solves the buses' own values, without hours, stages or must-run output"
            warnings.warn(message, InputWarning, stacklevel=2)
        demand = (network.demand_mw * load_scale + network.shunt_mw)[None]
        self._model = model = ShedModel(network, demand)
        ceiling = network.gen_mw if fixed_dispatch else network.gen_max_mw
        limits = model.flow_limits(network.capacity_mw[None])
        self._conditions = model.conditions(demand, network.gen_min_mw[None], ceiling[None], limits)
        self._solver, self._lock = WarmSolver(ColdSolver(model, solver)), Lock()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=Lock())

    def solve(self, added: Any = None, *, cutoff_mw: float | None = None) -> ShedResult:
        """The full result of one plan, given as for ``tnep.shed``."""
        began = perf_counter()
        added, cutoff = added_circuits(self._model.network, added), _checked_cutoff(cutoff_mw)
        with self._lock:
            solution = self._solver.solve(self._model.circuits(added), self._conditions, cutoff)
        return describe(solution, added=added, began=began)

    def shed_many(self, plans: ArrayLike, *, cutoff_mw: float | None = None) -> Floats:
        """MW shed by each row of ``plans``: infinite where the LP is infeasible, NaN where it failed."""
        model, cutoff, step = self._model, _checked_cutoff(cutoff_mw), self._solver.cold.batch_size
        added = _checked_plans(plans, model.network.n_corridors)
        shed = np.empty(len(added))
        for first in range(0, len(added), step):
            circuits = np.ascontiguousarray(model.circuits(added[first : first + step]))
            with self._lock:
                shed[first : first + step] = self._solver.solve_each(circuits, self._conditions, cutoff)
        return shed


def _checked_cutoff(cutoff_mw: float | None) -> float:
    if cutoff_mw is None:
        return np.inf
    if not (isinstance(cutoff_mw, int | float | np.number) and cutoff_mw >= 0):
        raise InputError(f"cutoff_mw must be 0 or more, not {cutoff_mw!r}")
    return float(cutoff_mw)


def _checked_plans(plans: ArrayLike, n_corridors: int) -> Floats:
    try:
        added = np.asarray(plans, np.float64)
    except (TypeError, ValueError):
        raise InputError("plans must be a table of integers, one row a plan") from None
    if added.shape == (0,):
        return added
    if added.ndim != 2 or added.shape[1] != n_corridors:
        raise InputError(
            f"plans must have shape (k, {n_corridors}), one column a corridor, not {added.shape}"
        )
    wrong = np.argwhere(~((added >= 0) & (added <= MAX_CIRCUITS) & (added == np.floor(added))))
    if len(wrong):
        message = "corridor {}: must be a whole number of circuits, 0 or more, not {:g}"
        raise InputError(
            Fault(message.format(at, added[row, at]), "plans", row) for row, at in wrong.tolist()
        )
    return added
