"""The loads and plants of a synthetic grid."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from tnep._arrays import Floats
from tnep.cases._equipment import smallest_rating_mw
from tnep.cases._layout import Layout

_TRANSIT_SHARE = 0.25
_TYPICAL_LOAD_MW = 28.0
_GROWTH = (1.05, 1.6)
_BUSES_PER_DISTRICT = 25
# By voltage level: the share of buses that have a plant, and the relative size of one.
_PLANT_SHARE = np.array([0.04, 0.15, 0.4])
_PLANT_SIZE = np.array([1.0, 6.0, 16.0])
_NEW_PLANT_SIZE = 12.0


def demands(layout: Layout, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The demand that the grid was built for, and the demand to plan for. Each district has its growth."""
    buses = len(layout.level)
    lowest = np.flatnonzero(layout.level == 0)
    loaded = rng.permutation(lowest)[round(_TRANSIT_SHARE * len(lowest)) :]
    past = np.zeros(buses)
    past[loaded] = _TYPICAL_LOAD_MW * rng.lognormal(0.0, 0.6, len(loaded))
    past[layout.new_loads] = 0.0

    centres = layout.position[rng.choice(lowest, 1 + buses // _BUSES_PER_DISTRICT, replace=False)]
    growth = rng.uniform(*_GROWTH, len(centres))[KDTree(centres).query(layout.position)[1]]
    future = past * growth
    # More than its one line can bring: every case sheds, whatever the seed.
    future[layout.new_loads] = smallest_rating_mw() * rng.uniform(1.2, 1.8, len(layout.new_loads))
    return past, future.round(1)


def plant_sizes(layout: Layout, rng: np.random.Generator) -> Floats:
    """Relative sizes, 0 where there is no plant. Plants stand where buses, and so loads, are sparse."""
    buses = len(layout.level)
    remoteness = np.ravel(KDTree(layout.position).query(layout.position, k=[8])[0])
    appeal = remoteness * rng.lognormal(0.0, 0.3, buses)
    eligible = np.ones(buses, dtype=bool)
    eligible[layout.new_plants] = eligible[layout.new_loads] = False

    size = np.zeros(buses)
    for level, (share, typical) in enumerate(zip(_PLANT_SHARE, _PLANT_SIZE, strict=True)):
        sites = np.flatnonzero(eligible & (layout.level == level))
        size[sites[np.argsort(-appeal[sites])[: int(np.ceil(share * len(sites)))]]] = typical
    size[layout.new_plants] = min(_NEW_PLANT_SIZE, 0.3 * size.sum() / len(layout.new_plants))
    return size * rng.uniform(0.5, 1.5, buses)
