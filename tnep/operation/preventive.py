"""Intact states under preventive N-1: one dispatch that holds after every outage."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnep._arrays import Floats, Integers
from tnep.operation._security import Security
from tnep.operation._state import Conditions
from tnep.operation.cold import ColdSolver
from tnep.operation.model import Model
from tnep.operation.solutions import FAILED, OPTIMAL, Solution, Start
from tnep.operation.warm import WarmSolver


def unsecured_outages(model: Model, circuits: Floats, outages: Integers) -> Integers:
    """Those of the standing ``outages`` that only a redispatch can meet."""
    try:
        return Security(model.grid, circuits, outages, None).unsecured
    except np.linalg.LinAlgError:
        return outages


class PreventiveSolver(WarmSolver):
    """For each new plan, the state is first solved without outage limits. The simplex adds those violated."""

    def __init__(self, cold: ColdSolver, outages: Integers, start: Start | None = None) -> None:
        super().__init__(cold)
        self._outages, self._plain = outages, WarmSolver(cold, start)
        self._circuits: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(PreventiveSolver(self.cold, self._outages))

    def solve(self, circuits: Floats, conditions: Conditions, cutoff: float = np.inf) -> Solution:
        self._follow(circuits, conditions)
        return super().solve(circuits, conditions, cutoff)

    def solve_each(
        self, circuits: Floats, conditions: Conditions, cutoff: float = np.inf, points: Floats | None = None
    ) -> Floats:
        (same,) = circuits
        self._follow(same, conditions.take(slice(1)))
        return super().solve_each(circuits, conditions, cutoff, points)

    def binding_outages(self) -> list[int]:
        """In the last solve, the dearest first."""
        if self._security is None:
            return []
        _, outage, _, multiplier = self._security.limits
        order = np.argsort(-np.abs(multiplier), kind="stable")[: np.count_nonzero(np.abs(multiplier) > 1e-7)]
        return list(dict.fromkeys(outage[order].tolist()))

    def _follow(self, circuits: Floats, conditions: Conditions) -> None:
        if self._circuits is not None and np.array_equal(circuits, self._circuits):
            return
        self._circuits, self._simplex, self._security = circuits.copy(), None, None
        plain = self._plain.solve(circuits, conditions)
        self._start = plain.start if plain.status == OPTIMAL else None
        # The set-up is worth about as many pivots as there are edges.
        self.pivots += len(circuits)
        _, upper = self.model.flow_limits(self.model.network.capacity_mw[None])
        try:
            self._security = Security(
                self.model.grid, circuits, self._outages[circuits[self._outages] > 0], upper[0]
            )
        except np.linalg.LinAlgError:
            self._start = None

    def _solve_batch(self, circuits: Floats, conditions: Conditions, cutoff: float) -> list[Solution]:
        solutions = []
        for state in range(conditions.count):
            alone = conditions.take(slice(state, state + 1))
            if self._security is None:
                nothing = np.full(self.model.grid.point_size, np.nan)
                solutions.append(Solution(self.model, circuits[0], alone, nothing, FAILED, np.nan))
            else:
                solutions.append(self.cold.solve_securely(circuits[0], alone, cutoff, self._security))
        return solutions
