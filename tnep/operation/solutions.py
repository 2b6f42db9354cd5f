"""The solution of one state, as planners and results read it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Final, Literal, NamedTuple

import numpy as np

from tnep._arrays import Floats, Indices, Integers
from tnep.grid._islands import first_buses
from tnep.operation._audit import NO_COST
from tnep.operation._state import Conditions
from tnep.operation.model import Model

Status = Literal["optimal", "infeasible", "failed", "cutoff"]
OPTIMAL: Final = "optimal"
INFEASIBLE: Final = "infeasible"
FAILED: Final = "failed"
CUTOFF: Final = "cutoff"
STATUSES: tuple[Status, ...] = (OPTIMAL, CUTOFF, FAILED, INFEASIBLE)


class Start(NamedTuple):
    """A point of one state, from which the simplex can go on."""

    circuits: Floats
    conditions: Conditions
    point: Floats


@dataclass(eq=False)
class Solution:
    """``value`` is the cost, which under a ``ShedModel`` is the MW shed: exactly 0 where all load is
    served, a proven lower bound under status ``cutoff``, infinite where ``infeasible`` and NaN where
    ``failed``. Flows and angles mean something only when ``optimal``; the prices also under ``cutoff``.
    """

    model: Model
    circuits: Floats
    conditions: Conditions
    point: Floats
    status: Status
    value: float
    iterations: int = 0
    history: tuple[tuple[float, ...], ...] = ()
    """As ``ipm.Solution.history``, where the interior point method solved the state alone."""
    pivots: int = 0
    """Those with which the simplex finished a solve from nothing."""

    @property
    def conflict(self) -> Integers:
        """Where infeasible: the edges whose limits and shifts the certificate, in ``point``, uses."""
        data, circuits = self.model.data(self.conditions), self.circuits
        if len(empty := np.flatnonzero((circuits > 0) & (data.flow_lower > data.flow_upper))):
            return empty
        weight = np.abs(self.limit_price) + np.where(circuits > 0, np.abs(data.shift * self._parts[2]), 0)
        return np.flatnonzero(weight > 1e-4 * weight.max(initial=0))

    @property
    def start(self) -> Start:
        return Start(self.circuits, self.conditions, self.point)

    @property
    def demand_mw(self) -> Floats:
        return self.conditions.arrays[2][0] * self.model.unit_mw

    @property
    def bus_shed_mw(self) -> Floats:
        sheds = self.model.grid.arrays[3][1:] - 1
        shed = np.clip(self._parts[0][sheds], 0, self.conditions.arrays[4][0, sheds])
        return shed * (0.0 if self.value == 0 or shed.sum() <= NO_COST else self.model.unit_mw)

    @property
    def ceiling_mw(self) -> Floats:
        return self._generation(self.conditions.arrays[4][0])

    @property
    def generation_mw(self) -> Floats:
        return self._generation(np.minimum(self._parts[0], self.conditions.arrays[4][0]))

    @property
    def flow_mw(self) -> Floats:
        """By corridor, then by link."""
        return self._parts[1] * self.model.unit_mw

    @property
    def price(self) -> Floats:
        """The multiplier of each bus's balance: the cost of one more MW drawn there."""
        return self._parts[3] * (self.model.unit_price if self.value else 0.0)

    @property
    def limit_price(self) -> Floats:
        """The multiplier of each edge's limit, in the model's units."""
        (ends, reactance, *_), (_, _, loop_price, price, _) = self.model.grid.arrays, self._parts
        law = reactance * loop_price / np.where(self.circuits > 0, self.circuits, 1)
        return np.where(self.circuits > 0, price[ends[:, 0]] - price[ends[:, 1]] - law, 0)

    @property
    def angle_rad(self) -> Floats:
        return self._parts[4] - self._parts[4][self.reference]

    @cached_property
    def reference(self) -> Indices:
        """For each bus the first bus of its island, whose angle is 0. Links do not join islands."""
        grid = self.model.grid
        return first_buses(grid.n_buses, grid.arrays[0][grid.arrays[4] & (self.circuits > 0)])

    @cached_property
    def _parts(self) -> list[Floats]:
        return self.model.grid.split(self.point)

    def _generation(self, by_segment: Floats) -> Floats:
        first = self.model.grid.arrays[3]
        power = by_segment * self.model.unit_mw
        power[first[1:] - 1] = 0
        return np.add.reduceat(power, first[:-1])
