"""The units' costs as steps of one price each, which is the form that an LP takes.

A unit's cost for an hour at output P is

    fixed_cost + price * P + quadratic_cost * P^2 + (the line through its cost points, at P)

where the first and last pieces of that line extend beyond its points.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tnep._arrays import Flags, Floats, Indices, Integers
from tnep.data.columns import some
from tnep.data.network import Network
from tnep.data.units import generation
from tnep.errors import Fault, InputError

MAX_STEPS = 10_000
# Points that were rounded for print make the slopes of a straight cost waver by this share.
_ROUNDING = 1e-4
_TOLERANCE_MW = 1e-3


class Offers(NamedTuple):
    """One row a step. A unit's steps tile [min(min_mw, 0), max(max_mw, 0)], at prices that never fall.

    Its cost for an hour at output P is its ``constant`` plus the integral of the prices from 0 to P.
    That is exact at the ends of steps; in between, all units together overstate by ``error`` at most.
    """

    unit: Indices
    from_mw: Floats
    to_mw: Floats
    price: Floats
    constant: Floats
    error: float


class _Pieces(NamedTuple):
    """The straight pieces between cost points. A unit's first and last reach to infinity."""

    unit: Integers
    from_mw: Floats
    to_mw: Floats
    slope: Floats
    at_zero: Floats


def offers(network: Network, steps: int) -> Offers:
    """Cut each quadratic cost into ``steps`` steps. A cost that is not convex raises ``InputError``.

    One step ends at the output nearest to 0 that the unit's limits allow, so a unit may get two for 1.
    """
    if not (isinstance(steps, int | np.integer) and not isinstance(steps, bool) and 1 <= steps <= MAX_STEPS):
        raise InputError(f"cost steps must be a whole number from 1 to {MAX_STEPS:,}, not {steps!r}")
    if problems := cost_problems(network):
        raise InputError(Fault(problem) for problem in problems)
    low, high = _range(network)
    curved = (network.unit_quadratic_cost != 0) & (high > low)
    pieces = _pieces(network)
    *piecewise, raised = _piecewise_steps(pieces, low, high)
    plain = ~curved
    plain[piecewise[0]] = False

    parts: tuple[Any, ...] = (
        (np.flatnonzero(plain), low[plain], high[plain], np.zeros(plain.sum())),
        _quadratic_steps(network, np.flatnonzero(curved), int(steps)),
        piecewise,
    )
    unit, start, end, price = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(unit, kind="stable")
    unit, start, end, price = unit[order], start[order], end[order], price[order]

    constant = network.unit_fixed_cost.copy()
    spans_zero = (pieces.from_mw <= 0) & (pieces.to_mw > 0)
    constant[pieces.unit[spans_zero]] += pieces.at_zero[spans_zero]
    widest = np.zeros(len(low))
    np.maximum.at(widest, unit[curved[unit]], (end - start)[curved[unit]])
    # A chord of width w lies at most q w^2 / 4 above the parabola q P^2.
    error = float(network.unit_quadratic_cost @ widest**2 / 4 + raised)
    return Offers(unit.astype(np.int32), start, end, price + network.unit_price[unit], constant, error)


def cost_problems(network: Network) -> list[str]:
    """Why the costs cannot be cut into steps, with the units named. Empty if they can."""
    low, high = _range(network)
    quadratic = network.unit_quadratic_cost
    pieces = _within(_pieces(network), low, high)
    slack = _ROUNDING * np.abs(pieces.slope[:-1]) + 1e-9
    falling = np.zeros(len(low), dtype=bool)
    falling[pieces.unit[1:][(np.diff(pieces.unit) == 0) & (np.diff(pieces.slope) < -slack)]] = True
    found: dict[str, Flags] = {
        "is not convex: its quadratic term is negative": (quadratic < 0) & (high > low),
        "is not convex: a piece between its points is cheaper than the piece before": falling,
        "is quadratic, which needs finite limits on output": (quadratic > 0) & np.isinf(high - low),
    }
    return [
        f"the cost of unit {some((network.unit_name[row] for row in np.flatnonzero(flags)), 20)} {problem}"
        for problem, flags in found.items()
        if flags.any()
    ]


def disagreement(network: Network) -> str | None:
    """A warning if hours or prices make the units the generation, and the buses state another."""
    if not len(network.unit_index) or (network.hours is None and not network.has_prices):
        return None
    sums = generation(
        network.unit_index, network.unit_mw, network.unit_min_mw, network.unit_max_mw, network.n_buses
    )
    for column in ("gen_max_mw", "gen_min_mw"):
        stated, summed = getattr(network, column), sums[column]
        if len(rows := np.flatnonzero(~np.isclose(stated, summed, rtol=1e-6, atol=_TOLERANCE_MW))):
            buses = some(f"{network.bus[k]} ({stated[k]:g} against {summed[k]:g} MW)" for k in rows.tolist())
            return (
                f"{column} is not the sum of the units at bus {buses}: "
                "with hours or prices, the units are the generation"
            )
    return None


def _range(network: Network) -> tuple[Floats, Floats]:
    return np.minimum(network.unit_min_mw, 0), np.maximum(network.unit_max_mw, 0)


def _quadratic_steps(
    network: Network, units: Integers, steps: int
) -> tuple[Integers, Floats, Floats, Floats]:
    """Equal steps on each side of the knot, which is the minimum of a generator, shared out by width."""
    low, high = (end[units] for end in _range(network))
    knot = np.clip(0, network.unit_min_mw[units], network.unit_max_mw[units])
    share = np.rint(steps * (knot - low) / (high - low)).astype(np.int64)
    below = np.maximum(np.minimum(share, steps - (high > knot)), knot > low)
    above = np.maximum(steps - below, high > knot)

    counts = np.column_stack([below, above]).ravel()
    side = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(side)) - (np.cumsum(counts) - counts)[side]
    first, last = np.column_stack([low, knot]).ravel()[side], np.column_stack([knot, high]).ravel()[side]
    start, end = (first + (last - first) * (k / counts[side]) for k in (place, place + 1))
    end = np.where(place + 1 == counts[side], last, end)
    unit = units[side // 2]
    return unit, start, end, network.unit_quadratic_cost[unit] * (start + end)


def _pieces(network: Network) -> _Pieces:
    points = network.unit_cost_points
    unit = np.repeat(np.arange(len(points)), np.fromiter(map(len, points), np.int64, len(points)))
    mw, cost = np.array([point for own in points for point in own]).reshape(-1, 2).T
    left = np.flatnonzero(unit[:-1] == unit[1:])
    slope = (cost[left + 1] - cost[left]) / (mw[left + 1] - mw[left])
    unit = unit[left]
    start = np.where(np.diff(unit, prepend=-1) > 0, -np.inf, mw[left])
    end = np.where(np.diff(unit, append=len(points)) > 0, np.inf, mw[left + 1])
    return _Pieces(unit, start, end, slope, cost[left] - slope * mw[left])


def _within(pieces: _Pieces, low: Floats, high: Floats) -> _Pieces:
    start, end = np.maximum(pieces.from_mw, low[pieces.unit]), np.minimum(pieces.to_mw, high[pieces.unit])
    kept = end > start
    return _Pieces(pieces.unit[kept], start[kept], end[kept], pieces.slope[kept], pieces.at_zero[kept])


def _piecewise_steps(
    pieces: _Pieces, low: Floats, high: Floats
) -> tuple[Integers, Floats, Floats, Floats, float]:
    """The steps, and the cost that was added in raising prices that fall by rounding."""
    unit, start, end, slope, _ = _within(pieces, low, high)
    price = slope.copy()
    while len(falls := np.flatnonzero((np.diff(unit) == 0) & (np.diff(price) < 0))):
        price[falls + 1] = price[falls]
    raised = (price > slope) & np.isfinite(end - start)
    return unit, start, end, price, float((price - slope)[raised] @ (end - start)[raised])
