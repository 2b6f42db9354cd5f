"""CHOLMOD, through scikit-sparse: set up, update, solve. No other file imports it."""

from __future__ import annotations

from scipy.sparse import csc_matrix
from sksparse import cholmod

from tnep._arrays import Floats, Indices


class Cholesky:
    """Factors symmetric matrices that share one pattern.

    The arguments are the lower triangle by columns, with sorted rows. ``values`` is kept, not
    copied: write the new numbers into it, then call ``update``.

    The factor is simplicial L D L' in AMD's order. A grid's supernodes are too small for the BLAS
    to pay, and this mode starts no threads.
    """

    def __init__(self, starts: Indices, rows: Indices, values: Floats, *, reorder: bool = True) -> None:
        order = len(starts) - 1
        self._matrix = csc_matrix((values, rows, starts), shape=(order, order))
        self._matrix.data = values
        self._matrix.has_sorted_indices = True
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
        return self._factor.solve_A(right_side)

    def export(self) -> tuple[Indices, csc_matrix]:
        """The elimination order, and a copy of L with D on its diagonal."""
        return self._factor.P(), self._factor.LD()

    def nonzeros(self) -> int:
        """Entries in the factor. It costs a copy of the factor."""
        return int(self._factor.LD().nnz)
