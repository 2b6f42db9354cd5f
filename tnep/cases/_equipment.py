"""Lines and transformers for a synthetic grid, sized from DC power flows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix, diags, tril

from tnep._arrays import Floats, Integers
from tnep._cholesky import Cholesky
from tnep.cases._layout import Layout

# One row a kind: lines of 138, 345 and 500 kV, then transformers of 345/138 and 500/345 kV.
# Reactance is per unit on 100 MVA, and cost in millions.
_REACTANCE_PER_KM = np.array([2.5e-3, 3.1e-4, 1.3e-4, 0.0, 0.0])
_REACTANCE_OF_ENDS = np.array([2e-3, 5e-4, 2e-4, 0.03, 0.01])
_COST_PER_KM = np.array([0.5, 1.1, 1.7, 0.0, 0.0])
_COST_OF_ENDS = np.array([2.0, 5.0, 8.0, 9.0, 18.0])
_RATINGS_MW = np.array(
    [[80, 120, 180], [400, 600, 900], [1000, 1500, 2000], [200, 300, 450], [600, 900, 1200]], dtype=float
)
_FIRST_TRANSFORMER = 3
_MOST_STANDING = 3
_MOST_ADDED = 3
_MARGIN = 1.02
_HEADROOM = 1.4  # of the standing grid over the flows that it was built for


@dataclass(frozen=True)
class Equipment:
    """Columns of the corridors, and ``plan``: added circuits that carry the future injections."""

    reactance_pu: Floats
    capacity_mw: Floats
    cost: Floats
    existing: Integers
    max_new: Integers
    plan: Integers


def equip(layout: Layout, past_mw: Floats, future_mw: Floats) -> Equipment:
    """Size the standing grid for the past injections, then reinforce it for the future ones."""
    levels = layout.level[layout.ends]
    kind = levels.min(axis=1) + _FIRST_TRANSFORMER * (levels[:, 0] != levels[:, 1])
    length = layout.length_km
    reactance = (_REACTANCE_OF_ENDS[kind] + _REACTANCE_PER_KM[kind] * length).round(6)
    in_use = layout.stands.copy()
    in_use[layout.plant_routes] = True

    needed = _HEADROOM * _needed_mw(layout, in_use / reactance, past_mw)
    ratings = _RATINGS_MW[kind]
    existing = layout.stands * _circuits(needed, ratings[:, -1], 1, _MOST_STANDING)
    per_circuit = needed / existing.clip(min=1)
    conductor = np.where(layout.stands, (ratings[:, :-1] < per_circuit[:, None]).sum(axis=1), 1)
    capacity = np.maximum(ratings[np.arange(len(kind)), conductor], _rounded_up(per_circuit))

    needed = _needed_mw(layout, np.maximum(existing, in_use) / reactance, future_mw)
    circuits = in_use * _circuits(needed, capacity, existing.clip(min=1), existing + _MOST_ADDED)
    # New circuits draw flow to their neighbours. Raising a rating moves no flow, so it settles the matter.
    needed = _needed_mw(layout, circuits / reactance, future_mw)
    capacity = np.maximum(capacity, _rounded_up(needed / circuits.clip(min=1)))

    return Equipment(
        reactance_pu=reactance,
        capacity_mw=capacity,
        cost=(_COST_OF_ENDS[kind] + _COST_PER_KM[kind] * length).round(1),
        existing=existing,
        max_new=np.full(len(kind), _MOST_ADDED),
        plan=circuits - existing,
    )


def smallest_rating_mw() -> float:
    """What a line carries that had no load when it was built."""
    return float(_RATINGS_MW[0, 0])


def _circuits(needed: Floats, capacity: Floats, least: Integers | int, most: Integers | int) -> Integers:
    return np.ceil(needed / capacity).astype(np.int64).clip(least, most)


def _rounded_up(mw: Floats) -> Floats:
    return 10 * np.ceil(mw / 10)


def _needed_mw(layout: Layout, susceptance: Floats, injection_mw: Floats) -> Floats:
    """The size of each corridor's flow, with a margin. The grid is connected and the injections sum to 0."""
    corridors = len(susceptance)
    incidence = csr_matrix(
        (np.tile([1.0, -1.0], corridors), layout.ends.ravel(), 2 * np.arange(corridors + 1)),
        shape=(corridors, len(injection_mw)),
    )[:, 1:]
    to_flow = diags(susceptance) @ incidence
    laplacian = csc_matrix(tril(incidence.T @ to_flow))
    factor = Cholesky(laplacian.indptr, laplacian.indices, laplacian.data)
    factor.update()
    return _MARGIN * np.abs(to_flow @ factor.solve(injection_mw[1:]))
