"""Which parts of a grid that is too large for names deserve a map of their own."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from tnep._arrays import Floats
from tnep.report.scene import Window

_BUSES_IN_VIEW = 45
_MOST_WINDOWS = 4
_MOST_TRIALS = 2000


def busiest_windows(positions: Floats, interest: Floats, aspect: float) -> list[Window]:
    """Windows that do not overlap, each about the buses with most ``interest`` that no earlier one shows."""
    squared = positions / (aspect, 1)
    centres = np.argsort(-interest, kind="stable")[: min(np.count_nonzero(interest > 0), _MOST_TRIALS)]
    if not len(centres):
        return []
    distance, near = KDTree(squared).query(squared[centres], min(_BUSES_IN_VIEW, len(positions)), p=np.inf)
    half, score = distance[:, -1], interest[near].sum(axis=1)
    free = half > 0
    windows: list[Window] = []
    while free.any() and len(windows) < _MOST_WINDOWS:
        best = np.flatnonzero(free)[score[free].argmax()]
        reach = half[best] * np.array([aspect, 1])
        windows.append(Window(positions[centres[best]] - reach, positions[centres[best]] + reach))
        free &= np.abs(squared[centres] - squared[centres[best]]).max(axis=1) > 1.5 * (half + half[best])
    return windows
