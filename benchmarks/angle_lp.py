"""The shedding problem as one would hand it to a general LP solver: sparse, with angles, in per unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tnep import Network
from tnep._arrays import Floats, Indices, Integers


@dataclass(frozen=True)
class AngleLP:
    """Minimise cost @ x, with equal @ x = rhs, least <= ranged @ x <= most and lower <= x <= upper."""

    cost: Floats
    equal: sparse.csc_matrix
    rhs: Floats
    ranged: sparse.csc_matrix
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats
    base_mva: float

    def shed_mw(self, point: Floats) -> float:
        return float(self.cost @ point) * self.base_mva


@dataclass(frozen=True)
class Injections:
    """The columns that do not depend on the plan: generation, shed load and link flows."""

    into_bus: sparse.csc_matrix
    cost: Floats
    lower: Floats
    upper: Floats
    demand: Floats


def injections(net: Network, *, fixed_dispatch: bool = False, load_scale: float = 1.0) -> Injections:
    demand = net.demand_mw * load_scale + net.shunt_mw
    ceiling = net.gen_mw if fixed_dispatch else net.gen_max_mw
    one, zeros = sparse.identity(net.n_buses), np.zeros(net.n_buses)
    links = incidence(net.link_from_index, net.link_to_index, net.n_buses)
    # Curtailing a negative demand is free, like generating less, so the two share a column.
    lower = np.r_[net.gen_min_mw + demand.clip(max=0), zeros, net.link_min_mw]
    upper = np.r_[ceiling, demand.clip(min=0), net.link_max_mw]
    moves = lower < upper
    return Injections(
        into_bus=sparse.csc_matrix(sparse.hstack([one, one, -links.T]))[:, moves],
        cost=np.r_[zeros, np.ones(net.n_buses), np.zeros(links.shape[0])][moves],
        lower=lower[moves] / net.base_mva,
        upper=upper[moves] / net.base_mva,
        demand=demand / net.base_mva,
    )


def incidence(start: Indices, end: Indices, buses: int) -> sparse.csr_matrix:
    """One row a branch: +1 at the bus it leaves, -1 at the bus it enters."""
    signs, rows = np.repeat([1.0, -1.0], len(start)), np.tile(np.arange(len(start)), 2)
    return sparse.csr_matrix((signs, (rows, np.r_[start, end])), shape=(len(start), buses))


def angle_lp(
    net: Network,
    added: Integers | int = 0,
    *,
    flow_columns: bool,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
) -> AngleLP:
    """With ``flow_columns``, flows are bounded variables. Without, their limits are rows over the angles."""
    bus = injections(net, fixed_dispatch=fixed_dispatch, load_scale=load_scale)
    circuits = net.existing + added
    live = np.flatnonzero(circuits)
    reactance, shift = net.reactance_pu[live] / circuits[live], np.deg2rad(net.shift_deg[live])
    least, most = _flow_limits(net, live, circuits[live])

    leaves = incidence(net.from_index[live], net.to_index[live], net.n_buses)
    island = connected_components(abs(leaves.T) @ abs(leaves), directed=False)[1]
    across = leaves[:, np.delete(np.arange(net.n_buses), np.unique(island, return_index=True)[1])]
    free = np.full(across.shape[1], np.inf)

    # Angles cannot tell the flow of a corridor without reactance, so that one always keeps its column.
    kept = np.flatnonzero((reactance == 0) | flow_columns)
    gone = np.setdiff1d(np.arange(len(live)), kept)
    flow, offset = sparse.diags(1 / reactance[gone]) @ across[gone], shift[gone] / reactance[gone]
    limited = np.flatnonzero(np.isfinite(least[gone]) | np.isfinite(most[gone]))
    equal = sparse.vstack(
        [
            sparse.hstack([bus.into_bus, -leaves[kept].T, -leaves[gone].T @ flow]),
            sparse.hstack([_empty(len(kept), len(bus.cost)), -sparse.diags(reactance[kept]), across[kept]]),
        ]
    )
    return AngleLP(
        cost=np.r_[bus.cost, np.zeros(len(kept) + len(free))],
        equal=sparse.csc_matrix(equal),
        rhs=np.r_[bus.demand - leaves[gone].T @ offset, shift[kept]],
        ranged=sparse.csc_matrix(
            sparse.hstack([_empty(len(limited), len(bus.cost) + len(kept)), flow[limited]])
        ),
        least=(least[gone] + offset)[limited],
        most=(most[gone] + offset)[limited],
        lower=np.r_[bus.lower, least[kept], -free],
        upper=np.r_[bus.upper, most[kept], free],
        base_mva=net.base_mva,
    )


def _flow_limits(net: Network, live: Integers, circuits: Integers) -> tuple[Floats, Floats]:
    """Capacity and angle limits as one range of flow, which spares the solver a row for each angle limit."""
    capacity = circuits * net.capacity_mw[live] / net.base_mva
    reactance = net.reactance_pu[live] / circuits
    window = np.deg2rad(np.array([net.angle_min_deg[live], net.angle_max_deg[live]]) - net.shift_deg[live])
    tied = reactance == 0
    if np.any(tied & ((window[0] > 0) | (window[1] < 0))):
        raise ValueError(f"{net.name} is infeasible: a corridor without reactance breaks its angle limits")
    window[:, tied] = [[-np.inf], [np.inf]]
    least, most = np.sort(window / np.where(tied, 1.0, reactance), axis=0)
    return np.maximum(-capacity, least), np.minimum(capacity, most)


def _empty(rows: int, columns: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((rows, columns))
