"""CHOLMOD, through scikit-sparse: set up, update, solve. No other file imports it."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from scipy.sparse import csc_matrix
from sksparse import cholmod

from tnep._arrays import Floats, Indices

# Below this order CHOLMOD's supernodal mode never pays, and so no thread pool is in play.
_SMALL_ORDER = 1500
MODE = "auto"
ORDER = "amd"


class Cholesky:
    """Factors symmetric positive definite matrices that share one pattern.

    The arguments are the lower triangle by columns, with sorted rows. ``values`` is kept, not
    copied: write the new numbers into it, then call ``update``.
    """

    def __init__(self, starts: Indices, rows: Indices, values: Floats, *, small_blocks: bool = False) -> None:
        order = len(starts) - 1
        self._matrix = csc_matrix((values, rows, starts), shape=(order, order))
        self._matrix.data = values
        self._matrix.has_sorted_indices = True
        self._simplicial = small_blocks or order < _SMALL_ORDER
        mode = "simplicial" if self._simplicial else MODE
        self._factor = cholmod.analyze(self._matrix, mode=mode, ordering_method=ORDER, use_long=False)

    def update(self) -> bool:
        """Factor the current values. False where a pivot broke down."""
        try:
            if self._simplicial:
                self._factor.cholesky_inplace(self._matrix)
            else:
                with _one_thread():
                    self._factor.cholesky_inplace(self._matrix)
        except cholmod.CholmodNotPositiveDefiniteError:
            return False
        except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError) as error:
            raise MemoryError("the Cholesky factor does not fit in memory") from error
        return True

    def solve(self, right_side: Floats) -> Floats:
        """The solution for one right side, or for each column of several."""
        if self._simplicial:
            return self._factor.solve_A(right_side)
        with _one_thread():
            return self._factor.solve_A(right_side)

    def nonzeros(self) -> int:
        """Entries in the factor. It costs a copy of the factor."""
        return int(self._factor.LD().nnz)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Keep CHOLMOD and its BLAS on this thread.

    A grid's supernodes are too small to share out, and CHOLMOD before SuiteSparse 7 asks OpenMP
    for four threads whatever OMP_NUM_THREADS says: only forbidding parallel regions stops it.
    """
    controls = _thread_controls()
    before = [read() for read, _, _ in controls]
    for _, write, serial in controls:
        write(serial)
    try:
        yield
    finally:
        for (_, write, _), value in zip(controls, before, strict=True):
            write(value)


@cache
def _thread_controls() -> list[tuple[Any, Any, int]]:
    """Getter, setter and serial value for each thread pool that CHOLMOD is linked to."""
    library = ctypes.CDLL(cholmod.__file__)
    wanted = (("omp_{}_max_active_levels", 0), ("openblas_{}_num_threads", 1))
    return [
        (getattr(library, name.format("get")), getattr(library, name.format("set")), serial)
        for name, serial in wanted
        if hasattr(library, name.format("set"))
    ]
