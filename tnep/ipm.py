"""The interior point solver: its problem, options and outcome. It knows nothing of power systems."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tnep._arrays import Floats, Indices
from tnep._ipm import InteriorPoint


class BoxedLP(NamedTuple):
    """Minimise cost'x such that A x = right_side and lower <= x <= upper, with finite lower < upper.

    A is block diagonal: block k has the rows from ``block_row[k]``, one at least, and the columns
    from ``block_column[k]``. It is stored by rows: sparse, or without ``row_start`` and ``column``
    as one dense block after another. Values should be of the order of 1.
    """

    value: Floats
    right_side: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    block_row: Indices
    block_column: Indices
    row_start: Indices | None = None
    column: Indices | None = None

    @classmethod
    def single(cls, matrix: Any, right_side: Floats, cost: Floats, lower: Floats, upper: Floats) -> BoxedLP:
        """One block, from a SciPy sparse matrix."""
        rows = sparse.csr_matrix(matrix, dtype=np.float64, copy=True)
        rows.sum_duplicates()
        block_row, block_column = (np.array([0, size], np.int32) for size in rows.shape)
        start, column = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
        return cls(rows.data, right_side, cost, lower, upper, block_row, block_column, start, column)

    def matrix(self) -> Any:
        """A, of an LP that is stored sparse."""
        assert self.row_start is not None
        assert self.column is not None
        shape = (len(self.right_side), len(self.cost))
        return sparse.csr_matrix((self.value, self.column, self.row_start), shape=shape)


@dataclass(frozen=True, kw_only=True)
class Options:
    tolerance: float = 1e-8
    """On the largest residual, and on the gap relative to ``gap_floor`` + |objective|."""
    gap_floor: float = 1.0
    """Below 1 where the gaps of many blocks add up."""
    damping: float = 0.9999
    """The paper's gamma: the part of the way to the boundary that a step may go."""
    least_mu: float = 1e-22
    flat_start: tuple[float, float] | None = None
    """The paper's (xi1, xi3), or None to start near the central path of the boxes."""
    correctors: int = 2
    """Gondzio's centrality correctors in an iteration, at most."""
    regularisation: float = 1e-12
    """Added to the barrier diagonal, so that no weight outgrows the others beyond rounding."""
    diagonal_boost: float = 1e-14
    """The fraction by which the diagonal of A W A' is raised."""
    refinements: int = 3
    """Conjugate gradient passes on an inaccurate step, at most."""
    safeguards: bool = True
    """Damp the second-order term and the step where steps are short. The paper does neither."""
    max_iterations: int = 200


class Outcome(IntEnum):
    CONVERGED = 0
    ABOVE_CUTOFF = 1
    INFEASIBLE = 2
    STALLED = 3


@dataclass(frozen=True)
class Solution:
    """The best primal point and the y with the best bound. In an infeasible block y is a Farkas ray."""

    x: Floats
    y: Floats
    outcome: Indices
    iterations: Indices
    history: list[tuple[float, ...]]
    """By iteration: mu, gap, primal and dual residual, and the primal and dual step that led there."""


def solve(
    lp: BoxedLP,
    options: Options,
    *,
    guess: Floats | None = None,
    cutoff: Floats | None = None,
    keep_history: bool = False,
) -> Solution:
    """Solve every block. ``guess`` is a first y; a block stops once its bound passes its ``cutoff``."""
    n_blocks = len(lp.block_row) - 1
    if not n_blocks:
        return Solution(np.zeros(0), np.zeros(0), np.zeros(0, np.int32), np.zeros(0, np.int32), [])
    method = InteriorPoint(lp, options, np.full(n_blocks, np.inf) if cutoff is None else cutoff)
    if options.flat_start is None:
        method.start_centred(np.zeros(len(lp.right_side)) if guess is None else guess)
    else:
        method.start_flat(*options.flat_start)
    outcome, iterations = method.run(keep_history)
    return Solution(method.solution, method.multipliers, outcome, iterations, method.history)


def find_ray(lp: BoxedLP, options: Options) -> Floats:
    """The multipliers of the least total violation of the rows: a Farkas ray if the LP is infeasible."""
    matrix = lp.matrix()
    n_rows = len(lp.right_side)
    slack = sparse.identity(n_rows, format="csr")
    violation = np.abs(lp.right_side - matrix @ np.clip(0, lp.lower, lp.upper))
    elastic = BoxedLP.single(
        sparse.hstack([matrix, slack, -slack]),
        lp.right_side,
        np.concatenate([np.zeros(len(lp.cost)), np.ones(2 * n_rows)]),
        np.concatenate([lp.lower, np.zeros(2 * n_rows)]),
        np.concatenate([lp.upper, np.full(2 * n_rows, 1 + 2 * violation.sum())]),
    )
    return solve(elastic, options).y
