"""The solution of one state of the shedding LP, as planners and results read it."""

from __future__ import annotations

from typing import Any, Final, Literal, NamedTuple

import numpy as np

from tnep._arrays import Floats, Indices, Integers
from tnep.operation.graph import Graph, GraphBuilder

Status = Literal["optimal", "infeasible", "failed", "cutoff"]
OPTIMAL: Final = "optimal"
INFEASIBLE: Final = "infeasible"
FAILED: Final = "failed"
CUTOFF: Final = "cutoff"


class Batch(NamedTuple):
    """The scaled arrays of the states that were solved together."""

    builder: GraphBuilder
    graph: Graph
    by_bus: Floats
    by_edge: Floats
    angle: Floats
    reference: Indices
    history: list[tuple[float, ...]]


class Solution:
    """One state of a batch. Arrays are worked out when asked for, since most callers want few.

    ``shed_mw`` is exactly 0 where all load is served, a proven lower bound under status ``cutoff``,
    infinite where ``infeasible`` and NaN where ``failed``. Flows and angles mean something only
    when ``optimal``; the prices also under ``cutoff``. A solution keeps its whole batch in memory.
    """

    conflict: Integers | None = None
    """Where infeasible: the corridors, then links, whose limits and shifts the certificate uses."""

    def __init__(
        self, batch: Batch, state: int, status: Status, shed: float, bound: float, iterations: int
    ) -> None:
        self._batch, self._state = batch, state
        self.status: Status = status
        self.shed_mw = shed * batch.builder.unit_mw
        self.bound_mw = min(bound * batch.builder.unit_mw, self.shed_mw)
        self.iterations = iterations

    @property
    def history(self) -> list[tuple[float, ...]]:
        """As ``ipm.Solution.history``, where the state was solved alone."""
        return self._batch.history

    def set_infeasible(self, conflict: Integers) -> None:
        self.status, self.conflict = INFEASIBLE, conflict
        self.shed_mw = self.bound_mw = np.inf

    @property
    def injection_mw(self) -> Floats:
        """Generation + shed - demand, by bus."""
        return self._of_buses(self._batch.by_bus[0]) * self._batch.builder.unit_mw

    @property
    def bus_shed_mw(self) -> Floats:
        builder = self._batch.builder
        if self.shed_mw == 0:
            return np.zeros(builder.network.n_buses)
        beyond_knee = self.injection_mw - builder.buses[1] * builder.unit_mw
        return np.clip(beyond_knee, 0, np.maximum(builder.demand_mw, 0))

    @property
    def price(self) -> Floats:
        """The multiplier of each bus's balance: MW shed for one more MW drawn there."""
        price = self._of_buses(self._batch.by_bus[1])
        return np.zeros_like(price) if self.shed_mw == 0 else price.copy()

    @property
    def angle_rad(self) -> Floats:
        return self._of_buses(self._batch.angle).copy()

    @property
    def reference(self) -> Indices:
        """For each bus the first bus of its island, whose angle is 0. Links do not join islands."""
        return self._of_buses(self._batch.reference) - self._state * self._batch.builder.network.n_buses

    @property
    def flow_mw(self) -> Floats:
        return self._of_edges(0)[: self._batch.builder.network.n_corridors] * self._batch.builder.unit_mw

    @property
    def link_flow_mw(self) -> Floats:
        return self._of_edges(0)[self._batch.builder.network.n_corridors :] * self._batch.builder.unit_mw

    @property
    def loop_price(self) -> Floats:
        """The multiplier of each corridor's voltage law, in MW shed a radian. It sums to zero at each bus.

        price_from - price_to - loop_price * reactance_pu / (circuits * base_mva) is the multiplier of
        the corridor's flow limit: negative at the upper limit and positive at the lower.
        """
        builder = self._batch.builder
        return self._of_edges(1)[: builder.network.n_corridors] * (builder.unit_mw if self.shed_mw else 0.0)

    def _of_buses(self, values: Any) -> Any:
        size = self._batch.builder.network.n_buses
        return values[self._state * size : (self._state + 1) * size]

    def _of_edges(self, row: int) -> Floats:
        size = len(self._batch.graph.kinds) // self._batch.graph.n_states
        return self._batch.by_edge[row, self._state * size : (self._state + 1) * size]
