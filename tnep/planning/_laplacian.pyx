"""The susceptance matrix of a grid, factored so that changing one line is cheap."""

cimport cython
from libc.math cimport fabs

import numpy as np


@cython.final
cdef class Laplacian:
    """Star-mesh elimination of the buses in their order. The last node is ground, at angle 0.

    A pivot is the sum of the susceptances that leave its bus, never a difference. Lines eight orders
    of magnitude apart therefore lose no accuracy, which a general Cholesky factor cannot promise.
    """

    def __init__(self, layout):
        self.tail, self.head = layout.tail, layout.head
        self.first_line, self.lines = layout.first_line, layout.lines
        self.column_start, self.row, self.column = layout.column_start, layout.row, layout.column
        self.row_start, self.row_entry = layout.row_start, layout.row_entry
        self.n_buses = len(layout.column_start) - 1
        self.susceptance = np.zeros(len(layout.tail))
        self.weight, self.ratio = np.zeros((2, len(layout.row)))
        self.inverse_pivot, self.work = np.zeros((2, self.n_buses + 1))
        self.stale = np.ones(self.n_buses + 1, np.uint8)

    cdef void set_susceptance(self, int line, double value) noexcept nogil:
        self.susceptance[line] = value
        self.stale[min(self.tail[line], self.head[line])] = True

    cdef void refresh(self) noexcept nogil:
        """Work out the columns that a change has reached: its path up the elimination tree."""
        cdef int bus, k, entry, later, line
        cdef double joined, pivot
        cdef double* work = &self.work[0]
        cdef double* ratio = &self.ratio[0]
        cdef const int* row = &self.row[0]
        for bus in range(self.n_buses):
            if not self.stale[bus]:
                continue
            for k in range(self.first_line[bus], self.first_line[bus + 1]):
                line = self.lines[k]
                work[max(self.tail[line], self.head[line])] += self.susceptance[line]
            for k in range(self.row_start[bus], self.row_start[bus + 1]):
                entry = self.row_entry[k]
                joined = self.weight[entry]
                for later in range(entry + 1, self.column_start[self.column[entry] + 1]):
                    work[row[later]] += joined * ratio[later]
            pivot = 0
            for entry in range(self.column_start[bus], self.column_start[bus + 1]):
                self.weight[entry], work[row[entry]] = work[row[entry]], 0
                pivot += self.weight[entry]
            # Only negative reactances can cancel. The answer is then poor, but finite.
            self.inverse_pivot[bus] = 1 / pivot if fabs(pivot) > 1e-30 else 1e30
            for entry in range(self.column_start[bus], self.column_start[bus + 1]):
                ratio[entry] = self.weight[entry] * self.inverse_pivot[bus]
            self.stale[bus], self.stale[row[self.column_start[bus]]] = False, True

    cdef void solve(self, double* values) noexcept nogil:
        """Injections in, angles out."""
        cdef int bus, entry
        cdef const int* start = &self.column_start[0]
        cdef const int* row = &self.row[0]
        cdef const int* column = &self.column[0]
        cdef const double* ratio = &self.ratio[0]
        # Flat loops: most columns hold two or three entries, too few to pay for a loop of their own.
        for entry in range(start[self.n_buses]):
            values[row[entry]] += ratio[entry] * values[column[entry]]
        for bus in range(self.n_buses + 1):
            values[bus] *= self.inverse_pivot[bus]
        for entry in range(start[self.n_buses] - 1, -1, -1):
            values[column[entry]] += ratio[entry] * values[row[entry]]
