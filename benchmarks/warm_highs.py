"""One HiGHS model that is changed in place from plan to plan, and starts from its last basis."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from benchmarks.angle_lp import AngleLP, incidence, injections
from benchmarks.peers import highs_model, highs_shed_mw, new_highs
from tnep import Network
from tnep._arrays import Integers

# Steepest-edge weights are lost whenever the matrix changes, and cost more to rebuild than they save.
OPTIONS = {"solver": "simplex", "simplex_dual_edge_weight_strategy": 1}


class WarmHighs:
    """Every corridor has a flow column and a voltage row, which is left free while the corridor is empty."""

    def __init__(self, net: Network, *, fixed_dispatch: bool) -> None:
        if np.isfinite(np.r_[net.angle_min_deg, net.angle_max_deg]).any() or net.shift_deg.any():
            raise ValueError(f"{net.name}: this model has no angle limits or phase shifts")
        bus = injections(net, fixed_dispatch=fixed_dispatch)
        leaves = incidence(net.from_index, net.to_index, net.n_buses)
        voltage_law = sparse.hstack(
            [
                sparse.csr_matrix((net.n_corridors, len(bus.cost))),
                -sparse.diags(net.reactance_pu),
                leaves[:, 1:],
            ]
        )
        balance = sparse.hstack([bus.into_bus, -leaves.T, sparse.csr_matrix((net.n_buses, net.n_buses - 1))])
        capacity, free = net.capacity_mw / net.base_mva, np.full(net.n_buses - 1, np.inf)
        one_circuit_each = AngleLP(
            cost=np.r_[bus.cost, np.zeros(net.n_corridors + len(free))],
            equal=sparse.csc_matrix(balance),
            rhs=bus.demand,
            ranged=sparse.csc_matrix(voltage_law),
            least=np.zeros(net.n_corridors),
            most=np.zeros(net.n_corridors),
            lower=np.r_[bus.lower, -capacity, -free],
            upper=np.r_[bus.upper, capacity, free],
            base_mva=net.base_mva,
        )
        self._net, self._capacity, self._first_flow = net, capacity, len(bus.cost)
        self._circuits = np.ones(net.n_corridors, dtype=np.int64)
        self._highs = new_highs(**OPTIONS)
        self._highs.passModel(highs_model(one_circuit_each))

    def shed_mw(self, added: Integers) -> float | None:
        net, highs = self._net, self._highs
        circuits = net.existing + added
        changed = np.flatnonzero(circuits != self._circuits)
        before, after = self._circuits[changed].tolist(), circuits[changed].tolist()
        for corridor, old, new in zip(changed.tolist(), before, after, strict=True):
            row = net.n_buses + corridor
            if new:
                highs.changeCoeff(row, self._first_flow + corridor, -net.reactance_pu[corridor] / new)
            if not (old and new):
                slack = 0.0 if new else np.inf
                highs.changeRowBounds(row, -slack, slack)
        limit = np.where(circuits[changed] > 0, self._capacity[changed], 0.0) * circuits[changed]
        highs.changeColsBounds(len(changed), (self._first_flow + changed).astype(np.int32), -limit, limit)
        self._circuits = circuits
        value = highs_shed_mw(highs, net.base_mva)
        if value is None:  # the old basis can be singular in the new matrix
            highs.clearSolver()
            value = highs_shed_mw(highs, net.base_mva)
        return value
