"""States solved one from another by the dual simplex. What it cannot prove is solved from nothing."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.operation._security import Security
from tnep.operation._simplex import Simplex
from tnep.operation._state import Conditions
from tnep.operation.cold import ColdSolver
from tnep.operation.solutions import CUTOFF, FAILED, OPTIMAL, STATUSES, Solution, Start

_LONGEST_PAUSE = 256


class WarmSolver:
    """Under the paper's settings every solve is cold. ``pivots`` and ``cold_solves`` count the work done."""

    def __init__(self, cold: ColdSolver, start: Start | None = None) -> None:
        self.cold, self.model = cold, cold.model
        self.pivots = self.cold_solves = 0
        self._start = start
        self._simplex: Simplex | None = None
        self._security: Security | None = None
        self._intact: tuple[Floats, Conditions] | None = None
        # Where the simplex fails again and again, it is left out of ever more states.
        self._failures = self._pause = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(WarmSolver(self.cold))

    def solve(self, circuits: Floats, conditions: Conditions, cutoff: float = np.inf) -> Solution:
        model = self.model
        if (simplex := self._ready()) is not None:
            point, before = np.empty(model.grid.point_size), simplex.pivots
            status = STATUSES[simplex.solve(circuits, conditions, cutoff / model.unit_cost, point)]
            self.pivots += simplex.pivots - before
            if status != FAILED:
                self._failures = 0
                return Solution(model, circuits, conditions, point, status, simplex.value * model.unit_cost)
            self._fail()
        return self._solve_cold(circuits[None], conditions, cutoff)[0]

    def solve_each(
        self, circuits: Floats, conditions: Conditions, cutoff: float = np.inf, points: Floats | None = None
    ) -> Floats:
        """The value of each state. ``points`` takes their solutions, a row each."""
        model, at = self.model, 0
        values = np.empty(max(len(circuits), conditions.count))
        points = np.empty((1, model.grid.point_size)) if points is None else points
        while at < len(values):
            if (simplex := self._ready()) is not None:
                first, before = at, simplex.pivots
                at = simplex.solve_each(circuits, conditions, cutoff / model.unit_cost, at, values, points)
                values[first:at] *= model.unit_cost
                self.pivots += simplex.pivots - before
                self._failures *= at == first
                if at == len(values):
                    break
                self._fail()
            count = max(self._pause, 1) if self.cold.is_default else len(values)
            rows = slice(at, min(at + min(count, self.cold.batch_size), len(values)))
            some = circuits[rows] if len(circuits) > 1 else circuits
            for solution in self._solve_cold(some, conditions.take(rows), cutoff):
                values[at], points[at % len(points)] = solution.value, solution.point
                at += 1
        return values

    def prepare_outages(self, circuits: Floats, conditions: Conditions) -> None:
        """Bring the simplex to the intact state, if need be from a cold solve of it."""
        self._intact = None
        for _ in range(2 if self.cold.is_default else 0):
            before = self.cold_solves
            if self.solve(circuits, conditions).status == FAILED:
                return
            if self.cold_solves == before:
                self._intact = circuits, conditions
                return

    def solve_outages(self, outages: Integers) -> tuple[Floats, Flags]:
        """The value after each outage, NaN where it needs a cold solve; and whether no limit caused it."""
        if self._intact is None or self._simplex is None:
            return np.full(len(outages), np.nan), np.zeros(len(outages), bool)
        before = self._simplex.pivots
        values, is_congested = self._simplex.solve_outages(*self._intact, outages)
        self.pivots += self._simplex.pivots - before
        return values * self.model.unit_cost, (values == 0) | (~np.isnan(values) & (is_congested == 0))

    def _ready(self) -> Simplex | None:
        if self._pause or not self.cold.is_default:
            return None
        if self._start is not None:
            start, self._start, self._simplex = self._start, None, None
            with suppress(np.linalg.LinAlgError):
                self._simplex = Simplex(self.model.grid, *start, self._security)
            if self._simplex is None:
                self._fail()
        return self._simplex

    def _fail(self) -> None:
        self._pause = min(2**self._failures // 4, _LONGEST_PAUSE)
        self._failures = min(self._failures + 1, 30)

    def _solve_batch(self, circuits: Floats, conditions: Conditions, cutoff: float) -> list[Solution]:
        return self.cold.solve_batch(circuits, conditions, cutoff)

    def _solve_cold(self, circuits: Floats, conditions: Conditions, cutoff: float) -> list[Solution]:
        solutions = self._solve_batch(circuits, conditions, cutoff)
        self.cold_solves += len(solutions)
        self._pause = max(self._pause - len(solutions), 0)
        for solution in solutions:
            # The point of a solve that was cut off is a poor start, but better than none.
            if solution.status == OPTIMAL or (solution.status == CUTOFF and self._start is None):
                self._start = solution.start
        return solutions
