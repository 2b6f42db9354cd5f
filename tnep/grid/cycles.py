"""The cycles of a whole graph, as a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from tnep._arrays import Flags, Floats, Indices
from tnep.grid._cycles import CycleBasis
from tnep.grid._islands import Islands


def cycle_matrix(n_buses: int, ends: Indices, reactance: Floats, is_line: Flags) -> Any:
    """One row for each cycle of a basis: +-1 for a line's direction in it."""
    islands = Islands(ends.ravel(), is_line.astype(np.int8), np.ones(n_buses, np.int8))
    basis = CycleBasis(islands, reactance, np.arange(islands.count, dtype=np.int32))
    halves = basis.cycle_halves[: basis.cycle_start[-1]]
    shape = (len(basis.cycle_start) - 1, len(ends))
    return sparse.csr_matrix((1.0 - 2 * (halves & 1), halves >> 1, basis.cycle_start), shape=shape)
