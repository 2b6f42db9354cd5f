"""The costs and fuels of a MATPOWER case's generators."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from tnep._arrays import Flags, Floats, Integers
from tnep.data.network import Network
from tnep.errors import InputError
from tnep.io._assembly import warn_of_lost_costs
from tnep.io._files import some
from tnep.io._notes import note
from tnep.io.matpower._matrices import CaseTable, as_matrix
from tnep.io.matpower.matlab.values import NotUnderstood

_PIECEWISE, _POLYNOMIAL = 1, 2
_MODEL, _COUNT, _FIRST = 0, 3, 4  # columns of gencost
_PIECES = 200  # for a polynomial above the second degree


def read_costs(fields: Mapping[str, Any], gen: CaseTable) -> dict[str, Any]:
    """The cost arguments of ``Network``. Costs that cannot be read give none, and a warning."""
    try:
        return _costs(fields.get("gencost", ()), gen)
    except InputError as error:
        warn_of_lost_costs("mpc.gencost", str(error))
        return {}


def carriers(fields: Mapping[str, Any], gen: CaseTable) -> list[str]:
    fuels = fields.get("genfuel")
    if isinstance(fuels, list) and len(fuels) == gen.rows_in_file:
        return [fuels[row] if isinstance(fuels[row], str) else "" for row in gen.rows.tolist()]
    return [""] * len(gen)


def note_link_costs(fields: Mapping[str, Any], dcline: CaseTable) -> None:
    try:
        free = not as_matrix(fields.get("dclinecost", ()))[:, _FIRST:].any()
    except InputError:
        free = False
    if len(dcline) and not free:
        note("the costs in mpc.dclinecost are ignored")


def cost_matrix(network: Network, units: Integers, rows: int) -> Floats:
    """``gencost`` with the costs of these units first. Its other rows cost nothing."""
    curves = [network.unit_cost_points[unit] for unit in units.tolist()]
    matrix = np.zeros((rows, _FIRST + max([3, *(2 * len(points) for points in curves)])))
    matrix[:, _MODEL], matrix[:, _COUNT] = _POLYNOMIAL, 3
    price, fixed = network.unit_price[units], network.unit_fixed_cost[units]
    matrix[: len(units), _FIRST : _FIRST + 3] = np.column_stack(
        [network.unit_quadratic_cost[units], price, fixed]
    )
    for row, points in enumerate(curves):
        if points:
            values = [value for mw, cost in points for value in (mw, cost + price[row] * mw + fixed[row])]
            matrix[row, : _FIRST + len(values)] = [_PIECEWISE, 0, 0, len(points), *values]
    return matrix


def _costs(field: Any, gen: CaseTable) -> dict[str, Any]:
    if isinstance(field, NotUnderstood):
        raise InputError(f"it depends on a statement that is not understood: {field}")
    matrix = as_matrix(field)
    if not matrix.size or not len(gen):
        return {}
    # A second block of rows prices reactive power.
    if len(matrix) not in (gen.rows_in_file, 2 * gen.rows_in_file):
        raise InputError(f"it has {len(matrix)} rows, but mpc.gen has {gen.rows_in_file}")
    if matrix.shape[1] <= _FIRST:
        raise InputError(f"it has {matrix.shape[1]} columns, but needs at least {_FIRST + 1}")

    def refuse(wrong: Flags, problem: str) -> None:
        if wrong.any():
            raise InputError(f"in row {some(gen.rows[wrong] + 1)}, {problem}")

    model, count, values = matrix[gen.rows, _MODEL], matrix[gen.rows, _COUNT], matrix[gen.rows, _FIRST:]
    piecewise = model == _PIECEWISE
    refuse(~piecewise & (model != _POLYNOMIAL), "the model is neither 1 nor 2")
    fits = (count >= 0) & (count == np.floor(count)) & (count * (1 + piecewise) <= values.shape[1])
    refuse(~fits, "n is not a count of the values that follow")
    count = count.astype(np.int64)

    # The file has the highest power first; terms[:, k] multiplies P^k.
    places = np.where(piecewise, 0, count)[:, None] - 1 - np.arange(max(3, count[~piecewise].max(initial=0)))
    terms = np.where(places >= 0, np.take_along_axis(values, places.clip(0), axis=1), 0.0)
    points: list[Any] = [()] * len(gen)
    for row in np.flatnonzero(piecewise).tolist():
        points[row] = values[row, : 2 * count[row]].reshape(-1, 2).tolist()
    if (higher := terms[:, 3:].any(axis=1)).any():
        low, high = np.minimum(gen["Pmin"], 0), np.maximum(gen["Pmax"], 0)
        refuse(higher & ~np.isfinite(high - low), "a polynomial needs finite Pmin and Pmax")
        error = 0.0
        for row in np.flatnonzero(higher & (high > low)).tolist():
            points[row], apart = _sampled(terms[row], low[row], high[row])
            terms[row], error = 0.0, error + apart
        terms[higher, 1:] = 0.0
        note(
            f"mpc.gencost: the polynomial of row {some(gen.rows[higher] + 1)} is above the second degree, "
            f"and is taken as {_PIECES} straight pieces, which are off by about {error:.2g} an hour at most"
        )
    return {
        "unit_fixed_cost": terms[:, 0],
        "unit_price": terms[:, 1],
        "unit_quadratic_cost": terms[:, 2],
        "unit_cost_points": points if any(points) else None,
    }


def _sampled(terms: Floats, low: float, high: float) -> tuple[list[list[float]], float]:
    """Points on a polynomial, and the most that it strays from their chords at the middle of one."""
    mw = np.linspace(low, high, 2 * _PIECES + 1)
    cost = np.polyval(terms[::-1], mw)
    apart = np.abs((cost[:-2:2] + cost[2::2]) / 2 - cost[1::2]).max()
    return np.column_stack([mw, cost])[::2].tolist(), float(apart)
