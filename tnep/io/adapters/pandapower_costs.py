"""The costs of a pandapower network's units, from ``poly_cost`` and ``pwl_cost``."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats
from tnep.errors import InputError
from tnep.io._assembly import warn_of_lost_costs
from tnep.io._files import some
from tnep.io._notes import note

SOURCE = "poly_cost and pwl_cost"
_TERMS = ["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]


def unit_costs(net: Any, names: Sequence[str], mw: Floats, controllable: Flags) -> dict[str, Any]:
    """The cost arguments of ``Network`` for units named like "gen 3"."""
    rows = {name: row for row, name in enumerate(names)}
    terms = np.zeros((len(names), len(_TERMS)))
    points: list[Any] = [()] * len(names)
    try:
        for name, values in zip(_names(net.poly_cost), net.poly_cost[_TERMS].to_numpy(float), strict=True):
            if name in rows:
                terms[rows[name]] = values
        active = _active_pwl(net)
        for name, ranges in zip(_names(active), active.points, strict=True):
            if name in rows:
                points[rows[name]] = _points(name, ranges)
    except (TypeError, ValueError) as error:
        warn_of_lost_costs(SOURCE, str(error))
        return {}

    for row, name in enumerate(names):
        if not controllable[row]:
            # Its cost does not steer it. rundcopp counts that of a gen at its set point, and no other.
            cost = np.polyval(terms[row, ::-1], mw[row]) + _cost_at(points[row], mw[row])
            terms[row], points[row] = (cost if name.startswith("gen ") else 0.0, 0.0, 0.0), ()
        elif name.startswith("storage "):  # its power is positive when it charges
            terms[row, 1] *= -1
            points[row] = [(-at, cost) for at, cost in reversed(points[row])]
    return {
        "unit_fixed_cost": terms[:, 0],
        "unit_price": terms[:, 1] + 0.0,
        "unit_quadratic_cost": terms[:, 2],
        "unit_cost_points": points,
    }


def note_other_costs(net: Any, live: Sequence[str]) -> None:
    """Name those of these elements, which are not units, that have a cost."""
    priced = {*_names(net.poly_cost[net.poly_cost[_TERMS].any(axis=1)]), *_names(_active_pwl(net))}
    if lost := [name for name in live if name in priced]:
        note(f"the costs of {some(lost)} are ignored")


def _active_pwl(net: Any) -> Any:
    return net.pwl_cost[net.pwl_cost.power_type != "q"]


def _names(costs: Any) -> list[str]:
    return [f"{table} {int(index)}" for table, index in zip(costs.et, costs.element, strict=True)]


def _points(name: str, ranges: Any) -> list[tuple[float, float]]:
    """Points from ranges (from MW, to MW, price). As in pandapower, the first range points at the origin."""
    if not len(ranges) or any(len(one) != 3 for one in ranges):
        raise InputError(f"{name} needs ranges of the form [from, to, price]")
    if any(one[1] != other[0] for one, other in pairwise(ranges)):
        raise InputError(f"a range of {name} does not start where the one before it ends")
    points = [(ranges[0][0], ranges[0][0] * ranges[0][2])]
    for start, end, price in ranges:
        if end != start:
            points.append((end, points[-1][1] + (end - start) * price))
    return points


def _cost_at(points: Sequence[tuple[float, float]], mw: float) -> float:
    if len(points) < 2:
        return 0.0
    (x0, y0), (x1, y1) = next((pair for pair in pairwise(points) if mw <= pair[1][0]), points[-2:])
    return y0 + (y1 - y0) * (mw - x0) / (x1 - x0)
