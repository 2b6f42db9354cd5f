"""Which parts of a grid that is too large for names deserve a map of their own."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from tnep._arrays import Floats
from tnep.report.layout import schematic
from tnep.report.scene import Window

_MOST_CLOSE_UPS = 4
_BUSES_IN_WINDOW = 45
_BUSES_IN_NEIGHBOURHOOD = 30
_MOST_TRIALS = 2000


class CloseUp(NamedTuple):
    """``frame`` marks it on the whole map. Buses that it leaves out have NaN ``positions``."""

    frame: Window
    positions: Floats
    window: Window | None


def busiest_windows(positions: Floats, interest: Floats, aspect: float) -> list[CloseUp]:
    """Enlargements that do not overlap, about the buses with most ``interest``."""
    squared = positions / (aspect, 1)
    centres = np.argsort(-interest, kind="stable")[: min(np.count_nonzero(interest > 0), _MOST_TRIALS)]
    if not len(centres):
        return []
    distance, near = KDTree(squared).query(squared[centres], min(_BUSES_IN_WINDOW, len(positions)), p=np.inf)
    half, score = np.asarray(distance)[:, -1], interest[near].sum(axis=1)
    free = half > 0
    found: list[CloseUp] = []
    while free.any() and len(found) < _MOST_CLOSE_UPS:
        best = np.flatnonzero(free)[score[free].argmax()]
        window = _about(positions[centres[best]], half[best] * np.array([aspect, 1]))
        found.append(CloseUp(window, positions, window))
        free &= np.abs(squared[centres] - squared[centres[best]]).max(axis=1) > 1.5 * (half + half[best])
    return found


def busiest_neighbourhoods(graph: Any, positions: Floats, interest: Floats) -> list[CloseUp]:
    """For a schematic map, where an enlargement would be full of far lines that only pass over.

    Each is the nearest buses by corridor, laid out afresh.
    """
    left, reach = interest.clip(0), 0.015 * np.ptp(positions, axis=0).max()
    found: list[CloseUp] = []
    while left.any() and len(found) < _MOST_CLOSE_UPS:
        centre = int(((left + 0.5 * (graph.sign() @ left)) * (left > 0)).argmax())
        buses = csgraph.breadth_first_order(graph, centre, return_predecessors=False)[
            :_BUSES_IN_NEIGHBOURHOOD
        ]
        left[buses] = 0
        # Frames and their letters keep clear of each other.
        left[np.abs(positions - positions[centre]).max(axis=1) < 4 * reach] = 0
        own = np.full(positions.shape, np.nan)
        own[buses] = schematic(graph[buses][:, buses])
        found.append(CloseUp(_about(positions[centre], reach), own, None))
    return found


def _about(centre: Floats, reach: Floats) -> Window:
    return Window(centre - reach, centre + reach)
