"""Shedding for many plans of one network."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tnep._arrays import Floats
from tnep.data.columns import MAX_CIRCUITS
from tnep.data.network import Network
from tnep.data.plan import added_circuits
from tnep.errors import Fault, InputError
from tnep.operation.model import ShedModel
from tnep.operation.result import ShedResult, describe


class Evaluator:
    """Set up once, for a planner's inner loop. It can be pickled, and keeps nothing between plans.

    With ``cutoff_mw``, a solve stops as soon as shedding is proven to exceed that value, and
    gives the proven lower bound. Values at or below the cut-off are exact.
    """

    def __init__(
        self,
        network: Network,
        *,
        fixed_dispatch: bool = False,
        load_scale: float = 1.0,
        solver: str = "default",
    ) -> None:
        self._model = ShedModel(network, fixed_dispatch=fixed_dispatch, load_scale=load_scale, solver=solver)

    def solve(self, added: Any = None, *, cutoff_mw: float | None = None) -> ShedResult:
        """The full result of one plan, given as for ``tnep.shed``."""
        began = perf_counter()
        network = self._model.network
        added = added_circuits(network, added)
        circuits = network.existing + added
        solution = self._model.solve(circuits, cutoff_mw=_checked_cutoff(cutoff_mw))
        return describe(self._model, solution, added=added, circuits=circuits, began=began)

    def shed_many(self, plans: ArrayLike, *, cutoff_mw: float | None = None) -> Floats:
        """MW shed by each row of ``plans``: infinite where the LP is infeasible, NaN where it failed."""
        model, cutoff = self._model, _checked_cutoff(cutoff_mw)
        added = _checked_plans(plans, model.network.n_corridors)
        shed = np.empty(len(added))
        for first in range(0, len(added), model.batch_size):
            batch = slice(first, first + model.batch_size)
            solutions = model.solve_many(added[batch] + model.network.existing, cutoff_mw=cutoff)
            shed[batch] = [solution.shed_mw for solution in solutions]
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
