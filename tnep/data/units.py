"""Generating units: their sums by bus, and the points of their piecewise linear costs."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from tnep._arrays import Floats, Indices
from tnep.data.columns import MAX_MAGNITUDE, Table
from tnep.errors import Fault

CostPoints = tuple[tuple[float, float], ...]  # (MW, cost an hour), by rising MW


def bus_sums(at: Indices, values: Floats, buses: int) -> Floats:
    """Add up values by bus. Those at -1, an unknown bus, are left for validation to report."""
    return np.bincount(at[at >= 0], values[at >= 0], buses).astype(np.float64)


def generation(at: Indices, mw: Floats, least: Floats, most: Floats, buses: int) -> dict[str, Floats]:
    """The generation of each bus, if each unit may run anywhere between its limits and 0."""
    # fmax passes over NaN, which is the unit's fault and should not be reported for its bus too.
    return {
        "gen_mw": bus_sums(at, np.fmax(mw, 0), buses),
        "gen_max_mw": bus_sums(at, np.fmax(most, 0), buses),
        "gen_min_mw": bus_sums(at, np.fmin(least, 0), buses),
    }


def implied_generation(at: Indices, mw: Floats, least: Floats, most: Floats, buses: int) -> dict[str, Floats]:
    """The generation of buses that state none. If no unit has a fixed dispatch, ceilings serve as one."""
    return generation(at, mw if mw.any() else most, least, most, buses)


def cost_points(units: Table, given: Any) -> tuple[CostPoints, ...]:
    """Each unit's points as a tuple of pairs, which is empty for a unit that has none."""
    none: tuple[CostPoints, ...] = ((),) * units.rows
    if given is None:
        return none
    if not hasattr(given, "__len__") or len(given) != units.rows:
        message = f"needs {units.rows} lists of (MW, cost) points, one a row"
        units.faults.append(Fault(message, units.name, column="unit_cost_points"))
        return none
    return tuple(_checked(units, row, points) for row, points in enumerate(given))


def _checked(units: Table, row: int, given: Any) -> CostPoints:
    if given is None or (isinstance(given, float) and given != given):
        return ()
    try:
        points = tuple((float(mw), float(cost)) for mw, cost in given)
    except (TypeError, ValueError, OverflowError):
        problem = "must be a list of (MW, cost) points"
    else:
        if not all(abs(value) <= MAX_MAGNITUDE for point in points for value in point):
            problem = "must hold finite numbers"
        elif len(points) == 1 or any(one[0] >= other[0] for one, other in pairwise(points)):
            problem = "a piecewise linear cost needs two or more points, in order of rising MW"
        else:
            return points
    units.faults.append(Fault(problem, units.name, row, "unit_cost_points"))
    return ()
