"""Least-cost dispatch by one HiGHS model, changed in place from hour to hour or by lazy N-1 limits."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.angle_lp import AngleLP, angle_lp, incidence
from benchmarks.peers import highs_model, highs_shed_mw, new_highs
from tnep import Network
from tnep._arrays import Floats, Integers
from tnep.data.offers import offers

VOLL, STEPS = 1e4, 10
_DEVEX = {"simplex_dual_edge_weight_strategy": 1}
_UNPERTURBED = {"dual_simplex_cost_perturbation_multiplier": 0.0, "simplex_scale_strategy": 0}
_OPTIONS: dict[str, dict[str, Any]] = {"default": {}, "devex": _DEVEX, "unperturbed": _DEVEX | _UNPERTURBED}
# Whether flows have columns, and the options.
SETTINGS: dict[str, tuple[bool, dict[str, Any]]] = {
    f"{name}, {form}": (form == "flows", options)
    for name, options in _OPTIONS.items()
    for form in ("flows", "angles")
}


class WarmMarket:
    """``seconds`` counts only the calls to HiGHS, not making its data or finding violated limits."""

    def __init__(self, net: Network, setting: str) -> None:
        self._net, self._steps, (self._has_flows, options) = net, offers(net, STEPS), SETTINGS[setting]
        grid = angle_lp(
            net.replace(demand_mw=0, shunt_mw=0, gen_max_mw=0, gen_min_mw=0), flow_columns=self._has_flows
        )
        self._loads = np.flatnonzero((net.demand_mw != 0) | (net.shunt_mw != 0))
        buses = np.r_[net.unit_index[self._steps.unit], self._loads]
        feeds = sparse.csc_matrix(
            (np.ones(len(buses)), (buses, np.arange(len(buses)))), (len(grid.rhs), len(buses))
        )
        is_load = (net.demand_mw + net.shunt_mw)[self._loads] > 0
        self._forced, self._count, none = grid.rhs[: net.n_buses], len(buses), np.zeros(len(buses))
        lp = AngleLP(
            cost=np.r_[self._steps.price, VOLL * is_load, grid.cost],
            equal=sparse.csc_matrix(sparse.hstack([feeds, grid.equal])),
            rhs=grid.rhs,
            ranged=sparse.csc_matrix(
                sparse.hstack([sparse.csc_matrix((len(grid.least), len(buses))), grid.ranged])
            ),
            least=grid.least,
            most=grid.most,
            lower=np.r_[none, grid.lower],
            upper=np.r_[none, grid.upper],
            base_mva=net.base_mva,
        )
        self._highs: Any = new_highs(solver="simplex", **options)
        self._highs.passModel(highs_model(lp))
        self._last, self._width = np.zeros((2, len(buses))), len(lp.cost)
        self._profiles = (
            [net.hours.columns(names) for names in (net.profile, net.unit_profile)] if net.hours else None
        )
        self.seconds = 0.0

    def cost(self, hour: int) -> float:
        net, steps, highs = self._net, self._steps, self._highs
        load, most = net.demand_mw, net.unit_max_mw.clip(0)
        if net.hours is not None and self._profiles is not None:
            factor = np.append(net.hours.values[hour], 1)
            load, most = load * factor[self._profiles[0]], most * factor[self._profiles[1]]
        load = load + net.shunt_mw
        zero = np.clip(0, steps.from_mw, steps.to_mw)
        lower = np.r_[steps.from_mw - zero, load[self._loads].clip(max=0)]
        upper = np.r_[np.clip(most[steps.unit], steps.from_mw, steps.to_mw) - zero, load[self._loads].clip(0)]
        limits, side = (
            np.array([lower, upper]) / net.base_mva,
            (self._forced + load / net.base_mva)[self._loads],
        )
        changed = np.flatnonzero((limits != self._last).any(axis=0)).astype(np.int32)
        self._last, (lower, upper), rows = limits, limits[:, changed], self._loads.astype(np.int32)
        began = perf_counter()
        highs.changeColsBounds(len(changed), changed, lower, upper)
        highs.changeRowsBounds(len(rows), rows, side, side)
        self.seconds += perf_counter() - began
        return self._solve()

    def preventive_cost(self, outages: Integers, rating: float) -> float:
        """Each round adds each line's worst violated limit. For one island of single circuits."""
        net, cost = self._net, self.cost(0)
        leaves = incidence(net.from_index, net.to_index, net.n_buses)[:, 1:]
        to_flow = sparse.csr_matrix(sparse.diags(1 / net.reactance_pu) @ leaves)
        offset, limit = np.deg2rad(net.shift_deg) / net.reactance_pu, net.capacity_mw * rating / net.base_mva
        window = (
            np.sort(np.deg2rad([net.angle_min_deg, net.angle_max_deg]) / net.reactance_pu, axis=0) - offset
        )
        least, most = np.maximum(-limit, window[0]), np.minimum(limit, window[1])
        lodf = transfers(net, outages)
        lodf /= 1 - lodf[outages, np.arange(len(outages))]
        lodf[outages, np.arange(len(outages))] = 0
        every = np.arange(net.n_corridors)
        if self._has_flows:
            to_flow, offset = (
                sparse.csr_matrix(sparse.eye(net.n_corridors, net.n_corridors + net.n_buses - 1)),
                0 * offset,
            )
        to_flow = sparse.csr_matrix(
            sparse.hstack([sparse.csr_matrix((net.n_corridors, self._width - to_flow.shape[1])), to_flow])
        )
        while True:
            flow = to_flow @ np.array(self._highs.getSolution().col_value) - offset
            after = lodf * flow[outages]
            highest, lowest = after.argmax(axis=1), after.argmin(axis=1)
            over, under = flow + after[every, highest] - most, least - flow - after[every, lowest]
            lines = np.flatnonzero(np.maximum(over, under) > 1e-6)
            if not len(lines) or np.isnan(cost):
                return cost
            worst = np.where(over > under, highest, lowest)[lines]
            rows = sparse.csr_matrix(
                to_flow[lines] + sparse.diags(lodf[lines, worst]) @ to_flow[outages[worst]]
            )
            shift = offset[lines] + lodf[lines, worst] * offset[outages[worst]]
            began = perf_counter()
            self._highs.addRows(
                len(lines),
                least[lines] + shift,
                most[lines] + shift,
                rows.nnz,
                rows.indptr,
                rows.indices,
                rows.data,
            )
            self.seconds += perf_counter() - began
            cost = self._solve()

    def _solve(self) -> float:
        began = perf_counter()
        if (cost := highs_shed_mw(self._highs, self._net.base_mva)) is None:
            self._highs.clearSolver()
            cost = highs_shed_mw(self._highs, self._net.base_mva)
        self.seconds += perf_counter() - began
        return np.nan if cost is None else cost + float(self._steps.constant.sum())


def transfers(net: Network, lines: Integers) -> Floats:
    """The flow in each line, a row, for a unit sent across each of ``lines``, a column."""
    leaves = incidence(net.from_index, net.to_index, net.n_buses)[:, 1:]
    to_flow = sparse.diags(1 / net.reactance_pu) @ leaves
    return to_flow @ splu(sparse.csc_matrix(leaves.T @ to_flow)).solve(leaves[lines].T.toarray())
