"""Least-cost dispatch in its textbook form, with angles, solved by HiGHS one hour at a time.

It shares nothing with tnep's own model but the columns of ``Network``. A cost curve is the upper
envelope of straight lines here, where tnep cuts it into steps.
"""

from __future__ import annotations

from itertools import pairwise

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from oracle import _matrix, _minimum, _model
from scipy import sparse

from tnep import Network

Floats = NDArray[np.float64]


def oracle_dispatch(
    net: Network,
    added: ArrayLike | None = None,
    *,
    circuits: ArrayLike | None = None,
    rating: float = 1.0,
    voll: float = 1e4,
    must_run: bool = False,
    load_scale: float = 1.0,
    steps: int = 20,
) -> list[float | None]:
    """For each hour, unweighted: the least generation cost + voll * shed, or None where nothing is feasible.

    A network without hours has one. A network without units has its buses' generation, for free.
    A quadratic cost becomes the chords of ``steps`` steps, at the places that docs/formats.md gives.
    """
    if circuits is None:
        circuits = net.existing + (0 if added is None else np.asarray(added))
    elif added is not None:
        raise TypeError("give added or circuits, not both")
    lines = [_cost_lines(net, unit, steps) for unit in range(len(net.unit_index))]
    free = {"gen_mw": 0.0, "gen_max_mw": 0.0, "gen_min_mw": 0.0} if lines else {}
    costs = []
    for hour in range(1 if net.hours is None else len(net.hours)):
        grid = net.replace(
            demand_mw=_scaled(net, hour, net.demand_mw, net.profile),
            capacity_mw=_scaled(net, hour, net.capacity_mw, net.capacity_profile),
            **free,
        )
        lp = _model(grid, np.asarray(circuits, dtype=float), False, load_scale, rating)
        least = _minimum(_with_units(lp, net, hour, lines, voll, must_run))
        costs.append(None if least is None else least + float(net.unit_fixed_cost.sum()))
    return costs


def oracle_total(net: Network, added: ArrayLike | None = None, **options) -> float | None:
    """The weighted sum of ``oracle_dispatch``, or None if any hour is infeasible."""
    costs = oracle_dispatch(net, added, **options)
    if None in costs:
        return None
    return float(np.dot(costs, [1.0] if net.hours is None else net.hours.weight))


def _scaled(net: Network, hour: int, values: Floats, profiles: tuple[str, ...]) -> Floats:
    """Values times their profiles. None of an unlimited value is 0."""
    row = {} if net.hours is None else dict(zip(net.hours.names, net.hours.values[hour], strict=True))
    factor = np.array([row[name] if name else 1.0 for name in profiles])
    return np.where(factor == 0, 0.0, values) * factor


def _output_limits(net: Network, hour: int, must_run: bool) -> tuple[Floats, Floats]:
    most = net.unit_max_mw if must_run else net.unit_max_mw.clip(min=0)
    ceiling = _scaled(net, hour, most, net.unit_profile)
    forced = _scaled(net, hour, net.unit_must_run_mw, net.unit_must_run_profile)
    floor = np.where(forced > 0, forced, net.unit_min_mw.clip(max=0))
    if must_run:
        floor = np.maximum(floor, net.unit_min_mw)
    return np.minimum(floor, ceiling), ceiling


def _cost_lines(net: Network, unit: int, steps: int) -> list[tuple[float, float]]:
    """The (slope, value at 0) of each line under which the curved part of a unit's cost may not fall."""
    points = net.unit_cost_points[unit]
    if quadratic := net.unit_quadratic_cost[unit]:
        least, most = net.unit_min_mw[unit], net.unit_max_mw[unit]
        points = [(mw, quadratic * mw**2) for mw in _step_ends(least, most, steps)]
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
    return [(slope, y - slope * x) for slope, (x, y) in zip(slopes, points, strict=False)]


def _step_ends(least: float, most: float, steps: int) -> list[float]:
    low, high, knot = min(least, 0), max(most, 0), min(max(0, least), most)
    if knot in (low, high):
        return sorted(set(np.linspace(low, high, steps + 1)))
    below = max(1, min(round(steps * (knot - low) / (high - low)), steps - 1))
    return sorted({*np.linspace(low, knot, below + 1), *np.linspace(knot, high, max(1, steps - below) + 1)})


def _with_units(
    shedding: highspy.HighsLp, net: Network, hour: int, lines: list, voll: float, must_run: bool
) -> highspy.HighsLp:
    """The shedding LP with two more columns a unit: its output, and the curved part of its cost."""
    units = len(lines)
    owner = np.array([unit for unit, own in enumerate(lines) for _ in own], dtype=int)
    slope, at_zero = np.array([line for own in lines for line in own]).reshape(-1, 2).T
    feeds = sparse.csr_matrix(
        (np.ones(units), (net.unit_index, np.arange(units))), (shedding.num_row_, units)
    )
    owns = sparse.csr_matrix((np.ones(len(owner)), (np.arange(len(owner)), owner)), (len(owner), units))
    matrix = sparse.bmat(
        [[_matrix(shedding), feeds, None], [None, -owns.multiply(slope[:, None]), owns]], format="csc"
    )
    matrix.eliminate_zeros()
    floor, ceiling = _output_limits(net, hour, must_run)
    price = _scaled(net, hour, net.unit_price, net.unit_price_profile)
    curved = np.array([np.inf if own else 0.0 for own in lines])

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.r_[voll * np.asarray(shedding.col_cost_), price, np.ones(units)]
    lp.col_lower_ = np.r_[shedding.col_lower_, floor, -curved]
    lp.col_upper_ = np.r_[shedding.col_upper_, ceiling, curved]
    lp.row_lower_ = np.r_[shedding.row_lower_, at_zero]
    lp.row_upper_ = np.r_[shedding.row_upper_, np.full(len(owner), np.inf)]
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return lp
