"""Single outages by one HiGHS model that is changed in place and starts from a basis at hand."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from benchmarks.angle_lp import angle_lp
from benchmarks.peers import highs_model, highs_shed_mw, new_highs
from tnep import Network

_DEVEX = {"simplex_dual_edge_weight_strategy": 1}
_UNPERTURBED = {"dual_simplex_cost_perturbation_multiplier": 0.0, "simplex_scale_strategy": 0}
# The options, and whether each outage starts from the intact network's basis rather than from the last one.
SETTINGS: dict[str, tuple[dict[str, Any], bool]] = {
    "default": ({}, False),
    "devex": (_DEVEX, False),
    "devex, intact basis": (_DEVEX, True),
    "unperturbed": (_DEVEX | _UNPERTURBED, False),
    "unperturbed, intact basis": (_DEVEX | _UNPERTURBED, True),
    "primal": (_DEVEX | {"simplex_strategy": 4}, False),
}


class WarmOutages:
    """An outage fixes a flow at 0 and frees its voltage law, so the matrix never changes."""

    def __init__(self, net: Network, load_scale: float, setting: str) -> None:
        if (net.existing != 1).any():
            raise ValueError(f"{net.name}: this model needs one circuit in each corridor")
        options, restart = SETTINGS[setting]
        self._lp = lp = angle_lp(net, flow_columns=True, load_scale=load_scale)
        self._first_law = net.n_buses
        self._first_flow = int(np.flatnonzero(np.diff(lp.equal[net.n_buses :].indptr))[0])
        self._highs = new_highs(solver="simplex", **options)
        self._highs.passModel(highs_model(lp))
        self._highs.run()
        self._intact = self._highs.getBasis() if restart else None

    def shed_mw(self, corridor: int) -> float:
        """Infinite where the state is infeasible, and NaN where HiGHS fails."""
        highs, lp = self._highs, self._lp
        flow, law = self._first_flow + corridor, self._first_law + corridor
        if self._intact is not None:
            highs.setBasis(self._intact)
        highs.changeColBounds(flow, 0, 0)
        highs.changeRowBounds(law, -np.inf, np.inf)
        value = highs_shed_mw(highs, lp.base_mva)
        if value is None:
            highs.clearSolver()
            value = highs_shed_mw(highs, lp.base_mva)
        if value is None:
            value = np.inf if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else np.nan
        highs.changeColBounds(flow, lp.lower[flow], lp.upper[flow])
        highs.changeRowBounds(law, lp.rhs[law], lp.rhs[law])
        return value
