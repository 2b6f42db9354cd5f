"""Between a network's units and their two tables: the units, and the points of their costs."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from tnep._arrays import Names
from tnep.data.columns import MAX_MAGNITUDE
from tnep.data.network import Network
from tnep.errors import InputError
from tnep.io._files import some, warn
from tnep.io.tables._headers import is_total
from tnep.io.tables._references import bus_references
from tnep.io.tables.buses import drop_out_of_service, is_sum_of_the_rest
from tnep.io.tables.table import InputTable

_NUMBERS = ("mw", "min_mw", "price", "must_run_mw", "quadratic_cost", "fixed_cost")
_LABELS = ("profile", "carrier", "price_profile", "must_run_profile")


def unit_columns(units: InputTable, points: InputTable | None, buses: Names) -> dict[str, Any]:
    """The arguments of ``Network`` that describe units. Those without names are numbered by row, from 1."""
    lines = units.lines
    given = units.texts("unit") if "unit" in units else [str(row) for row in range(1, len(units) + 1)]
    drop_out_of_service(units, "max_mw", "units")
    names = [given[row] for row in np.searchsorted(lines, units.lines).tolist()]
    if points is not None and (dropped := set(given) - set(names)):
        points.keep(np.array([name not in dropped for name in points.texts("unit")], dtype=bool))
    columns: dict[str, Any] = {"unit_name": names, "unit_max_mw": units.numbers("max_mw")}
    if len(names) > 2 and is_total(names[-1]) and is_sum_of_the_rest(columns["unit_max_mw"]):
        units.refuse(len(names) - 1, "unit", f"'{names[-1]}' looks like a row of sums, not a unit: delete it")
    columns["unit_bus"] = bus_references(units, "bus", buses)
    columns |= {f"unit_{name}": units.numbers(name, empty=0.0) for name in _NUMBERS}
    columns |= {f"unit_{name}": units.labels(name) for name in _LABELS}
    unpriced = units.is_empty("price")
    if points is not None:
        columns["unit_cost_points"] = curves = _cost_points(points, names)
        unpriced = unpriced & np.array([not curve for curve in curves], dtype=bool)
    if "price" in units and unpriced.any():
        warn(f"{units.source}: an empty price is taken as 0 in row {some(units.lines[unpriced])}")
    return columns


def cost_point_columns(network: Network) -> dict[str, Any]:
    curves = [pair for pair in zip(network.unit_name, network.unit_cost_points, strict=True) if pair[1]]
    count = Counter(network.unit_name)
    if shared := {repr(name): None for name, _ in curves if count[name] > 1}:
        raise InputError(f"a unit with cost points needs a name of its own, but several are {some(shared)}")
    mw, cost = np.array([point for _, points in curves for point in points]).T
    return {"unit": [name for name, points in curves for _ in points], "output_mw": mw, "cost_per_hour": cost}


def _cost_points(table: InputTable, names: list[str]) -> list[list[tuple[float, float]]]:
    """Each unit's points, which may come in any order. A unit with a faulty point gets none."""
    count = Counter(names)
    mw, cost = table.numbers("output_mw"), table.numbers("cost_per_hour")
    for column, values in (("output_mw", mw), ("cost_per_hour", cost)):
        table.refuse(np.abs(values) > MAX_MAGNITUDE, column, "is too large to compute with")
    rows: dict[str, dict[float, int]] = {}
    for row, name in enumerate(table.texts("unit")):
        if count[name] != 1:
            table.refuse(
                row, "unit", f"several units are named '{name}'" if count[name] else f"unknown unit '{name}'"
            )
        elif rows.setdefault(name, {}).setdefault(float(mw[row]), row) != row:
            table.refuse(row, "output_mw", f"unit '{name}' has a point at {mw[row]:g} MW already")
    for name, own in rows.items():
        if len(own) == 1:
            table.refuse(next(iter(own.values())), "unit", f"unit '{name}' needs two or more points")
    if table.faults:
        rows = {}
    return [[(at, float(cost[row])) for at, row in sorted(rows.get(name, {}).items())] for name in names]
