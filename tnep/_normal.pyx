"""Products with a block-diagonal A, and the system A W A' dy = right, block by block."""

from time import perf_counter

import numpy as np

from tnep._cholesky import Cholesky

# Keeps the pivot of an empty or dependent row positive.
cdef double DIAGONAL_FLOOR = 1e-18
cdef Py_ssize_t SMALL_BLOCK = 1500


cdef class NormalEquations:
    """The pattern of A W A' is found once; each new W is then one flat scatter into it.

    All loops run over flat lists of entries. Rows and columns of a grid's matrix are so short
    that nested loops would spend their time on mispredicted loop ends.
    """

    def __init__(self, lp):
        self.row_start, self.column, self.value = lp.row_start, lp.column, lp.value
        self.block_row, self.block_column = lp.block_row, lp.block_column
        self.right = self.right_array = np.zeros(self.row_start.shape[0] - 1)
        starts, rows, values = self.find_pattern(len(lp.cost))
        cdef Py_ssize_t block, largest = 0
        for block in range(self.block_row.shape[0] - 1):
            largest = max(largest, self.block_row[block + 1] - self.block_row[block])
        began = perf_counter()
        self.cholesky = Cholesky(starts, rows, values, small_blocks=largest < SMALL_BLOCK)
        self.analyse_seconds = perf_counter() - began

    cdef tuple find_pattern(self, Py_ssize_t n_columns):
        cdef Py_ssize_t n_rows = self.row_start.shape[0] - 1, n_values = self.row_start[n_rows]
        cdef Py_ssize_t i, j, k, p, q, block, pair, n_pairs = 0
        cdef int[:, ::1] by_value = np.empty((3, n_values), np.int32)
        cdef int[:, ::1] by_column = np.zeros((2, n_columns + 1), np.int32)
        cdef int[:, ::1] by_row = np.zeros((3, n_rows + 1), np.int32)
        cdef int[::1] column_row = by_value[1], column_source = by_value[2]
        cdef int[::1] column_start = by_column[0], column_end = by_column[1]
        cdef int[::1] seen_in = by_row[0], latest = by_row[1]
        self.row = by_value[0]
        self.block_pair = by_row[2]
        self.entry_start = starts = np.zeros(n_rows + 1, np.int32)

        for p in range(n_values):
            column_start[self.column[p] + 1] += 1
            n_pairs += column_start[self.column[p] + 1]
        if n_pairs + n_rows >= 2**31:
            raise MemoryError("the normal equations are too large")
        for j in range(n_columns):
            column_start[j + 1] += column_start[j]
            column_end[j] = column_start[j]
        cdef int[:, ::1] by_pair = np.empty((2, n_pairs), np.int32)
        self.pair_entry, self.pair_column = by_pair[0], by_pair[1]
        self.pair_product = np.empty(n_pairs)

        # Row i meets every earlier row k that shares a column j: list these, and count them by k.
        cdef int[::1] row_pairs_end = np.empty(n_rows, np.int32)
        pair = 0
        for i in range(n_rows):
            seen_in[i] = i
            self.entry_start[i + 1] += 1
            for p in range(self.row_start[i], self.row_start[i + 1]):
                j = self.column[p]
                self.row[p] = column_row[column_end[j]] = i
                column_source[column_end[j]] = p
                column_end[j] += 1
                for q in range(column_start[j], column_end[j]):
                    k = column_row[q]
                    self.entry_start[k + 1] += seen_in[k] != i
                    seen_in[k] = i
                    self.pair_entry[pair] = k
                    self.pair_column[pair] = j
                    self.pair_product[pair] = self.value[p] * self.value[column_source[q]]
                    pair += 1
            row_pairs_end[i] = pair
        for i in range(n_rows):
            self.entry_start[i + 1] += self.entry_start[i]

        # Rows come in order, so each column of the lower triangle fills already sorted.
        rows, values = np.empty(self.entry_start[n_rows], np.int32), np.zeros(self.entry_start[n_rows])
        cdef int[::1] entry_row = rows
        self.entries = values
        pair = 0
        for i in range(n_rows):
            latest[i] = self.entry_start[i]
            entry_row[latest[i]] = seen_in[i] = i
            while pair < row_pairs_end[i]:
                k = self.pair_entry[pair]
                latest[k] += seen_in[k] != i
                entry_row[latest[k]] = seen_in[k] = i
                self.pair_entry[pair] = latest[k]
                pair += 1
        for block in range(1, self.block_row.shape[0]):
            self.block_pair[block] = row_pairs_end[self.block_row[block] - 1]
        return starts, rows, values

    cdef void add_product(self, Py_ssize_t block, const double[::1] x, double[::1] out) noexcept nogil:
        """out += A x"""
        cdef Py_ssize_t p
        for p in range(self.row_start[self.block_row[block]], self.row_start[self.block_row[block + 1]]):
            out[self.row[p]] += self.value[p] * x[self.column[p]]

    cdef void transposed_product(self, Py_ssize_t block, const double[::1] y, double[::1] out) noexcept nogil:
        """out = A' y"""
        cdef Py_ssize_t j, p
        for j in range(self.block_column[block], self.block_column[block + 1]):
            out[j] = 0
        for p in range(self.row_start[self.block_row[block]], self.row_start[self.block_row[block + 1]]):
            out[self.column[p]] += self.value[p] * y[self.row[p]]

    cdef void assemble(self, Py_ssize_t block, const double[::1] weight, double boost) noexcept nogil:
        """Form A W A', with its diagonal raised by the fraction ``boost``."""
        cdef Py_ssize_t i, p, first = self.block_row[block], last = self.block_row[block + 1]
        for p in range(self.entry_start[first], self.entry_start[last]):
            self.entries[p] = 0
        for p in range(self.block_pair[block], self.block_pair[block + 1]):
            self.entries[self.pair_entry[p]] += self.pair_product[p] * weight[self.pair_column[p]]
        for i in range(first, last):
            p = self.entry_start[i]
            self.entries[p] += boost * self.entries[p] + DIAGONAL_FLOOR

    cdef void retire(self, Py_ssize_t block) noexcept nogil:
        """Make a finished block the identity, so that it cannot break the factorisation of the rest."""
        cdef Py_ssize_t i, p, first = self.block_row[block], last = self.block_row[block + 1]
        for p in range(self.entry_start[first], self.entry_start[last]):
            self.entries[p] = 0
        for i in range(first, last):
            self.entries[self.entry_start[i]] = 1
            self.right[i] = 0

    cdef bint factor(self) except -1:
        cdef double began = perf_counter()
        cdef bint done = self.cholesky.update()
        self.factor_seconds += <double>perf_counter() - began
        return done

    cdef const double[::1] solve(self):
        """The solution for the right side in ``self.right``."""
        cdef double began = perf_counter()
        solution = self.cholesky.solve(self.right_array)
        self.solve_seconds += <double>perf_counter() - began
        return solution
