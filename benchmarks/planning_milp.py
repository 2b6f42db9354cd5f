"""The planning problem as the plain disjunctive MILP of the literature, solved by HiGHS on one thread.

Each candidate circuit has a binary and a flow, whose voltage law a big-M from shortest paths switches off.
The circuits of a corridor are built in order. It shares no code with tnep's exact method.
"""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from benchmarks.angle_lp import AngleLP, incidence, injections
from benchmarks.peers import highs_model, new_highs
from tnep import Network
from tnep._arrays import Floats, Integers


@dataclass(frozen=True)
class MilpRun:
    """Times include building the model. None stands for what was not reached within the limit."""

    cost: float | None
    bound: float | None
    seconds: float
    seconds_to_target: float | None
    seconds_to_proof: float | None


def run_milp(
    net: Network,
    *,
    limit: float,
    target: float | None = None,
    fixed_dispatch: bool = False,
    n_1: bool = False,
    stop_at_target: bool = False,
    seed: int = 0,
    settings: dict[str, Any] | None = None,
) -> MilpRun:
    """Solve for at most ``limit`` seconds, noting when a plan that costs ``target`` or less is first held."""
    began = perf_counter()
    reached: list[float] = []

    def improved(cost: float) -> None:
        if target is not None and cost <= target * (1 + 1e-6):
            reached.append(perf_counter() - began)

    model = _model(net, fixed_dispatch, n_1)
    highs: Any = new_highs(time_limit=max(limit - (perf_counter() - began), 0.0), random_seed=seed)
    for name, value in (settings or {}).items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    highs.cbMipImprovingSolution.subscribe(lambda event: improved(event.data_out.objective_function_value))
    if stop_at_target and target is not None:
        highs.setOptionValue("objective_target", target * (1 + 1e-6))
    highs.run()
    info = highs.getInfo()
    improved(info.objective_function_value)
    seconds = perf_counter() - began
    cost, bound = (
        value if np.isfinite(value) else None
        for value in (info.objective_function_value, info.mip_dual_bound)
    )
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return MilpRun(cost, bound, seconds, min(reached, default=None), seconds if proven else None)


def _model(net: Network, fixed_dispatch: bool, n_1: bool) -> Any:
    plain = (net.reactance_pu > 0).all() and np.isfinite(net.capacity_mw).all() and not net.shift_deg.any()
    if not plain or np.isfinite(np.r_[net.angle_min_deg, net.angle_max_deg]).any():
        raise ValueError(
            f"{net.name}: this model needs limited lines of positive reactance, and nothing else"
        )
    corridor = np.repeat(np.arange(net.n_corridors), net.max_new)
    count = len(corridor)
    outages = np.flatnonzero(net.existing + net.max_new).tolist() if n_1 else []
    states = [_state(net, fixed_dispatch, corridor, outage) for outage in (-1, *outages)]
    later = np.flatnonzero(corridor[1:] == corridor[:-1]).astype(np.int32)
    in_order = incidence(later + 1, later, count)
    building = sparse.vstack([state.ranged[:, :count] for state in states])
    operating = sparse.block_diag([state.ranged[:, count:] for state in states])
    equal = sparse.block_diag([state.equal for state in states])
    model = highs_model(
        AngleLP(
            cost=np.r_[net.cost[corridor], np.zeros(equal.shape[1])],
            equal=sparse.csc_matrix(sparse.hstack([sparse.csr_matrix((equal.shape[0], count)), equal])),
            rhs=np.concatenate([state.rhs for state in states]),
            ranged=sparse.csc_matrix(_blocks([[building, operating], [in_order, None]])),
            least=np.full(building.shape[0] + len(later), -np.inf),
            most=np.concatenate([*(state.most for state in states), np.zeros(len(later))]),
            lower=np.concatenate([np.zeros(count), *(state.lower for state in states)]),
            upper=np.concatenate([np.ones(count), *(state.upper for state in states)]),
            base_mva=net.base_mva,
        )
    )
    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kInteger] * count + [kinds.kContinuous] * equal.shape[1]
    return model


def _state(net: Network, fixed_dispatch: bool, corridor: Integers, outage: int) -> AngleLP:
    """Columns: generation, existing flows, new flows, angles. The ranged rows have the binaries in front."""
    existing, usable = net.existing.copy(), np.ones(len(corridor), bool)
    if outage >= 0 and existing[outage]:
        existing[outage] -= 1
    elif outage >= 0:
        usable[np.searchsorted(corridor, outage)] = False
    old, new = np.flatnonzero(existing), corridor[usable]
    bus = injections(net, fixed_dispatch=fixed_dispatch)
    serving = bus.cost == 0
    leaves = incidence(net.from_index, net.to_index, net.n_buses)
    flow = sparse.diags(1 / net.reactance_pu) @ leaves[:, 1:]
    capacity = net.capacity_mw / net.base_mva
    big_m = _widest_angles(net, old)[new] / net.reactance_pu[new]

    one_old, one_new = sparse.identity(len(old)), sparse.identity(len(new))
    equal = _blocks(
        [
            [bus.into_bus[:, serving], -leaves[old].T, -leaves[new].T, None],
            [None, one_old, None, -sparse.diags(existing[old] * 1.0) @ flow[old]],
        ]
    )
    built = sparse.identity(len(corridor), format="csr")[usable]
    rest = sparse.csr_matrix((len(new), serving.sum() + len(old)))
    ranged = _blocks(
        [[sparse.diags(big_m) @ built, rest, sign * one_new, -sign * flow[new]] for sign in (1, -1)]
        + [[-sparse.diags(capacity[new]) @ built, rest, sign * one_new, None] for sign in (1, -1)]
    )
    reach = np.r_[existing[old] * capacity[old], capacity[new], np.full(net.n_buses - 1, np.inf)]
    most = np.r_[big_m, big_m, np.zeros(2 * len(new))]
    return AngleLP(
        cost=np.zeros(equal.shape[1]),
        equal=sparse.csc_matrix(equal),
        rhs=np.r_[bus.demand, np.zeros(len(old))],
        ranged=sparse.csc_matrix(ranged),
        least=np.full(len(most), -np.inf),
        most=most,
        lower=np.r_[bus.lower[serving], -reach],
        upper=np.r_[bus.upper[serving], reach],
        base_mva=net.base_mva,
    )


def _blocks(rows: Any) -> Any:
    return sparse.bmat(rows)


def _widest_angles(net: Network, standing: Integers) -> Floats:
    """Across each corridor: the shortest path over standing circuits, or else a bound on the longest path."""
    span = net.capacity_mw * net.reactance_pu / net.base_mva
    lengths = np.full((net.n_buses, net.n_buses), np.inf)
    np.minimum.at(lengths, (net.from_index[standing], net.to_index[standing]), span[standing])
    shortest = dijkstra(sparse.csr_matrix(np.where(np.isinf(lengths), 0, lengths)), directed=False)
    longest = np.sort(span)[::-1][: net.n_buses - 1].sum()
    return np.minimum(shortest[net.from_index, net.to_index], longest)
