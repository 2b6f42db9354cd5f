"""The cycles of a whole graph, for models other than the shedding LP."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from tnep.grid._cycles import CycleBasis
from tnep.grid._islands import Islands
from tnep.operation.graph import Graph


def cycle_matrix(graph: Graph) -> Any:
    """A sparse matrix with one row for each cycle of a basis: +-1 for a line's direction in it."""
    unreduced: Any = SimpleNamespace(**graph._asdict(), in_lp=np.ones(graph.buses.shape[1], np.int8))
    islands = Islands(unreduced)
    basis = CycleBasis(islands, np.arange(islands.count, dtype=np.int32))
    halves = basis.cycle_halves[: basis.cycle_start[-1]]
    shape = (len(basis.cycle_start) - 1, len(graph.kinds))
    return sparse.csr_matrix((1.0 - 2 * (halves & 1), halves >> 1, basis.cycle_start), shape=shape)
