"""The shedding problem in its textbook form, with angles, solved by HiGHS.

It shares nothing with tnep's own model but the columns of ``Network``.
"""

from __future__ import annotations

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tnep import Network

# A solution counts only if it meets every row and bound this closely, measured here, in MW.
_VIOLATION_MW = 1e-5
_ATTEMPTS = (
    {"solver": "simplex"},
    {"solver": "simplex", "presolve": "off"},
    {"solver": "ipx"},
    {"solver": "simplex", "presolve": "off", "simplex_strategy": 4},
)


def oracle_shed(
    net: Network,
    added: ArrayLike | None = None,
    *,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
    circuits: ArrayLike | None = None,
    rating: float = 1.0,
) -> float | None:
    """The least shedding in MW, or None where no operating point exists.

    ``added`` counts the new circuits of each corridor. ``circuits`` gives the totals instead, so it can
    take circuits out. ``rating`` multiplies every capacity.
    """
    if circuits is None:
        circuits = net.existing + (0 if added is None else np.asarray(added))
    elif added is not None:
        raise TypeError("give added or circuits, not both")
    lp = _model(net, np.asarray(circuits, dtype=float), fixed_dispatch, load_scale, rating)
    return _minimum(lp)


def oracle_bound(
    net: Network,
    added: ArrayLike,
    price: NDArray[np.float64],
    *,
    reach_mw: float,
    fixed_dispatch: bool = False,
    load_scale: float = 1.0,
) -> float | None:
    """The Lagrangian bound of ``price``: the least of shed + price * imbalance, with no bus held to balance.

    It meets the shedding of a feasible point just when point and prices satisfy the optimality conditions.
    Unlimited powers stop at ``reach_mw``, or a rounding error in a price would make it minus infinity.
    """
    lp = _model(net, net.existing + np.asarray(added, dtype=float), fixed_dispatch, load_scale, 1.0)
    buses = net.n_buses
    demand = np.array(lp.row_lower_[:buses])
    lp.col_cost_ = lp.col_cost_ - _matrix(lp)[:buses].T @ price
    lp.row_lower_ = np.r_[np.full(buses, -np.inf), lp.row_lower_[buses:]]
    lp.row_upper_ = np.r_[np.full(buses, np.inf), lp.row_upper_[buses:]]
    reach = np.r_[np.full(lp.num_col_ - buses, reach_mw), np.full(buses, np.inf)]
    lp.col_lower_, lp.col_upper_ = np.maximum(lp.col_lower_, -reach), np.minimum(lp.col_upper_, reach)
    least = _minimum(lp)
    return None if least is None else least + float(price @ demand)


def _minimum(lp: highspy.HighsLp) -> float | None:
    verdicts = []
    for options in _ATTEMPTS:
        highs = highspy.Highs()
        tolerances = {"primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-9}
        for name, value in ({"output_flag": False, "threads": 1} | tolerances | options).items():
            highs.setOptionValue(name, value)
        highs.passModel(lp)
        highspy.Highs.resetGlobalScheduler(True)  # another test may have started it with more threads
        highs.run()
        highspy.Highs.resetGlobalScheduler(True)
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            point = np.array(highs.getSolution().col_value)
            if _violation(lp, point) <= _VIOLATION_MW:
                return float(lp.col_cost_ @ point)
        verdicts.append(status)
        # Presolve alone can misjudge a badly scaled LP, so infeasibility needs a second opinion.
        if verdicts.count(highspy.HighsModelStatus.kInfeasible) == 2:
            return None
    raise RuntimeError(f"HiGHS gave no trustworthy answer: {verdicts}")


def _model(
    net: Network, circuits: NDArray[np.float64], fixed_dispatch: bool, load_scale: float, rating: float
) -> highspy.HighsLp:
    """Columns: generation, shed, curtailed injection, corridor flow, link flow, angle."""
    live = np.flatnonzero(circuits > 0)
    buses, links = net.n_buses, len(net.link_from_index)
    leaves = _incidence(net.from_index[live], net.to_index[live], buses)
    link_leaves = _incidence(net.link_from_index, net.link_to_index, buses)
    demand = net.demand_mw * load_scale + net.shunt_mw
    capacity = circuits[live] * net.capacity_mw[live] * rating

    # In radians, HiGHS's tolerance on a short line's row would be worth whole MW. So each row is in MW,
    # and the unit of angle is what 1 MW opens across a line in the middle of the range of reactances.
    reactance = net.reactance_pu[live] / circuits[live]
    tied = reactance == 0
    sizes = np.abs(reactance[~tied])
    middle = np.sqrt(sizes.min() * sizes.max()) if len(sizes) else 1.0
    per_degree = np.deg2rad(1.0) * net.base_mva / middle
    stiffness = middle / np.where(tied, middle, reactance)
    shift_flow = stiffness * net.shift_deg[live] * per_degree

    least, most = net.angle_min_deg[live] * per_degree, net.angle_max_deg[live] * per_degree
    limited = np.flatnonzero(np.isfinite(least) | np.isfinite(most))
    weight = np.abs(stiffness[limited])

    one = sparse.identity(buses)
    matrix = sparse.bmat(
        [
            [one, one, -one, -leaves.T, -link_leaves.T, None],
            [None, None, None, sparse.diags(-1.0 * ~tied), None, sparse.diags(stiffness) @ leaves],
            [None, None, None, None, None, sparse.diags(weight) @ leaves[limited]],
        ],
        format="csc",
    )
    matrix.eliminate_zeros()

    island = connected_components(abs(leaves.T) @ abs(leaves), directed=False)[1]
    swing = np.full(buses, np.inf)
    swing[np.unique(island, return_index=True)[1]] = 0.0
    ceiling = net.gen_mw if fixed_dispatch else net.gen_max_mw
    zeros = np.zeros(buses)

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.r_[zeros, np.ones(buses), zeros, np.zeros(len(live) + links), zeros]
    lp.col_lower_ = np.r_[net.gen_min_mw, zeros, zeros, -capacity, net.link_min_mw, -swing]
    lp.col_upper_ = np.r_[
        ceiling, demand.clip(min=0), (-demand).clip(min=0), capacity, net.link_max_mw, swing
    ]
    lp.row_lower_ = np.r_[demand, shift_flow, weight * least[limited]]
    lp.row_upper_ = np.r_[demand, shift_flow, weight * most[limited]]
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return lp


def _incidence(start: NDArray[np.int32], end: NDArray[np.int32], buses: int) -> sparse.csr_matrix:
    """One row a branch: +1 at the bus it leaves, -1 at the bus it enters."""
    rows = np.tile(np.arange(len(start)), 2)
    signs = np.repeat([1.0, -1.0], len(start))
    return sparse.csr_matrix((signs, (rows, np.r_[start, end])), shape=(len(start), buses))


def _matrix(lp: highspy.HighsLp) -> sparse.csc_matrix:
    stored = lp.a_matrix_
    return sparse.csc_matrix((stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_))


def _violation(lp: highspy.HighsLp, point: NDArray[np.float64]) -> float:
    values = np.r_[point, _matrix(lp) @ point]
    lower, upper = np.r_[lp.col_lower_, lp.row_lower_], np.r_[lp.col_upper_, lp.row_upper_]
    return float(np.maximum(lower - values, values - upper).max())
