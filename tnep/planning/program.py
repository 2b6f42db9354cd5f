"""A linear or mixed-integer program, gathered a block of columns or rows at a time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_matrix

from tnep._arrays import Integers


class Program:
    """Each list holds one array a block. ``zero`` and ``one`` are columns fixed at those values."""

    def __init__(self) -> None:
        self.n_columns = self.n_rows = 0
        self.lower: list[Any] = []
        self.upper: list[Any] = []
        self.cost: list[Any] = []
        self.integer: list[Any] = []
        self.least: list[Any] = []
        self.most: list[Any] = []
        self._entries: list[list[Any]] = []
        # Integer, so that a program without any choice is still solved and reported as a MILP.
        self.zero, self.one = self.columns(2, [0, 1], [0, 1], integer=True).tolist()

    def columns(
        self,
        count: int,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        cost: ArrayLike = 0.0,
        integer: ArrayLike = False,
    ) -> Integers:
        for blocks, values in (
            (self.lower, lower),
            (self.upper, upper),
            (self.cost, cost),
            (self.integer, integer),
        ):
            blocks.append(np.broadcast_to(values, count))
        self.n_columns += count
        return np.arange(self.n_columns - count, self.n_columns)

    def rows(self, count: int, least: ArrayLike, most: ArrayLike) -> Integers:
        self.least.append(np.broadcast_to(least, count))
        self.most.append(np.broadcast_to(most, count))
        self.n_rows += count
        return np.arange(self.n_rows - count, self.n_rows)

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add to the matrix. The arguments are broadcast against each other."""
        self._entries.append([array.ravel() for array in np.broadcast_arrays(rows, columns, values)])

    def at_most(self, smaller: Integers, larger: Integers) -> None:
        rows = self.rows(len(smaller), 0, np.inf)
        self.add(rows, larger, 1.0)
        self.add(rows, smaller, -1.0)

    def matrix(self) -> csc_matrix:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csc_matrix((values.astype(np.float64), (rows, columns)), shape=(self.n_rows, self.n_columns))
        matrix.eliminate_zeros()
        return matrix
