"""CHOLMOD, through scikit-sparse: set up, update, solve. No other file imports it."""

from __future__ import annotations

from typing import Any

from scipy.sparse import csc_matrix
from sksparse import cholmod

from tnep._arrays import Floats, Indices


class _Triangle(csc_matrix):
    """What scikit-sparse reads of a matrix. SciPy's own checks would take longer than a small factor."""

    shape: Any = None
    nnz: Any = None

    def __init__(self, starts: Indices, rows: Indices, values: Floats) -> None:
        self.indptr, self.indices, self.data = starts, rows, values
        self.shape, self.nnz = (len(starts) - 1,) * 2, len(values)

    def sort_indices(self) -> None:
        """They are sorted."""


class Cholesky:
    """Factors symmetric matrices that share one pattern.

    The arguments are the lower triangle by columns, with sorted rows. ``values`` is kept, not
    copied: write the new numbers into it, then call ``update``.

    The factor is simplicial L D L' in AMD's order. A grid's supernodes are too small for the BLAS
    to pay, and this mode starts no threads.
    """

    def __init__(self, starts: Indices, rows: Indices, values: Floats, *, reorder: bool = True) -> None:
        self._matrix, self._reorders = _Triangle(starts, rows, values), reorder
        ordering = "amd" if reorder else "natural"
        self._factor = cholmod.analyze(
            self._matrix, mode="simplicial", ordering_method=ordering, use_long=False
        )

    def update(self, *, indefinite: bool = False) -> bool:
        """Factor the current values. False unless all pivots are positive, or nonzero if ``indefinite``."""
        try:
            self._factor.cholesky_inplace(self._matrix)
        except cholmod.CholmodNotPositiveDefiniteError:
            return False
        except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError) as error:
            raise MemoryError("the Cholesky factor does not fit in memory") from error
        # In this mode CHOLMOD objects only to a pivot of exactly 0.
        pivots = self._factor.D()
        return bool((abs(pivots) if indefinite else pivots).min() > 0)

    def solve(self, right_side: Floats) -> Floats:
        """The solution for one right side, or for each column of several."""
        return self._factor.solve_A(right_side) if self._reorders else self._factor.solve_LDLt(right_side)

    def order(self) -> Indices:
        """The elimination order."""
        return self._factor.P().copy()

    def export(self) -> csc_matrix:
        """A copy of L, with D on its diagonal."""
        return self._factor.LD()

    def nonzeros(self) -> int:
        """Entries in the factor. It costs a copy of the factor."""
        return int(self._factor.LD().nnz)
