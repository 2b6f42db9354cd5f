"""Products with a block-diagonal A, and the system A W A' dy = right, block by block."""

cimport cython
from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dgemv, dsyrk

import numpy as np

from tnep._cholesky import Cholesky

# Keeps the pivot of an empty or dependent row positive.
cdef double DIAGONAL_FLOOR = 1e-18
# Columns in one call of dsyrk: their weighted copy stays in the cache.
cdef int PANEL = 256
# From this size on, CHOLMOD's permuting of every new matrix costs more than laying it out permuted.
cdef int ROWS_TO_PERMUTE = 50_000


cdef class NormalEquations:
    """What does not depend on how A is stored. ``entries`` is the lower triangle of A W A', by columns."""

    def __init__(self, lp):
        self.value, self.block_row, self.block_column = lp.value, lp.block_row, lp.block_column
        self.right = self.right_array = np.zeros(len(lp.right_side))

    cdef void add_product(self, Py_ssize_t block, const double[::1] x, double[::1] out) noexcept nogil:
        """out += A x"""

    cdef void transposed_product(self, Py_ssize_t block, const double[::1] y, double[::1] out) noexcept nogil:
        """out = A' y"""

    cdef void weigh(self, Py_ssize_t block, const double[::1] weight) noexcept nogil:
        """entries = A W A'"""

    cdef void assemble(self, Py_ssize_t block, const double[::1] weight, double boost) noexcept nogil:
        """Form A W A', with its diagonal raised by the fraction ``boost``."""
        cdef Py_ssize_t i, p
        self.weigh(block, weight)
        for i in range(self.block_row[block], self.block_row[block + 1]):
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
        return self.cholesky.update()

    cdef const double[::1] solve(self):
        """The solution for the right side in ``self.right``."""
        return self.cholesky.solve(self.right_array)


@cython.final
cdef class SparseEquations(NormalEquations):
    """The pattern of A W A' is found once; each new W is then one flat scatter into it.

    All loops run over flat lists of entries, ordered so that neighbours write to different places.
    A grid's rows and columns are so short that nested loops would mostly mispredict their ends.
    """

    cdef const int[::1] row_start, column
    cdef int[::1] row, column_row, column_of, block_pair, pair_entry, pair_column
    cdef double[::1] column_value, pair_product
    # Where not None, the rows in the order in which ``entries`` has them.
    cdef object order

    def __init__(self, lp):
        super().__init__(lp)
        self.row_start, self.column = lp.row_start, lp.column
        cdef Py_ssize_t block, n_rows = self.right.shape[0], n_blocks = self.block_row.shape[0] - 1
        cdef int[::1] row_pairs_end = self.list_pairs(len(lp.cost), np.arange(n_rows, dtype=np.int32))
        self.cholesky = Cholesky(*self.place_pairs(row_pairs_end))
        if n_rows >= ROWS_TO_PERMUTE:
            order, self.cholesky = self.cholesky.order(), None
            self.order = order[np.argsort(np.searchsorted(lp.block_row, order, "right"), kind="stable")]
            self.entries = self.pair_product = self.column_value = None
            self.pair_entry = self.pair_column = self.row = self.column_row = self.column_of = None
            row_pairs_end = self.list_pairs(len(lp.cost), self.order)
            self.cholesky = Cholesky(*self.place_pairs(row_pairs_end), reorder=False)
        self.block_pair = np.zeros(n_blocks + 1, np.int32)
        for block in range(1, n_blocks + 1):
            self.block_pair[block] = row_pairs_end[self.block_row[block] - 1]

    cdef const double[::1] solve(self):
        if self.order is None:
            return self.cholesky.solve(self.right_array)
        cdef const int[::1] order = self.order
        cdef double[::1] work = np.empty(order.shape[0])
        cdef Py_ssize_t i
        for i in range(order.shape[0]):
            work[i] = self.right[order[i]]
        cdef const double[::1] solution = self.cholesky.solve(work.base)
        for i in range(order.shape[0]):
            work[order[i]] = solution[i]
        return work

    cdef int[::1] list_pairs(self, Py_ssize_t n_columns, const int[::1] order):
        """The i-th row meets every k-th, k <= i, that shares a column: list these pairs, and count entries by k."""
        cdef Py_ssize_t n_rows = self.right.shape[0], n_values = self.row_start[n_rows]
        cdef Py_ssize_t i, j, k, p, q, pair = 0, n_pairs = 0
        cdef int[:, ::1] by_value = np.empty((3, n_values), np.int32)
        cdef int[:, ::1] by_column = np.zeros((2, n_columns + 1), np.int32)
        cdef int[:, ::1] by_row = np.zeros((3, n_rows + 1), np.int32)
        cdef int[::1] column_start = by_column[0], column_end = by_column[1]
        cdef int[::1] seen_in = by_row[0], row_pairs_end = by_row[1]
        self.entry_start = by_row[2]
        self.row, self.column_row, self.column_of = by_value[0], by_value[1], by_value[2]
        self.column_value = np.empty(n_values)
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

        for i in range(n_rows):
            seen_in[i] = i
            self.entry_start[i + 1] += 1
            for p in range(self.row_start[order[i]], self.row_start[order[i] + 1]):
                j = self.column[p]
                q = column_end[j]
                column_end[j] += 1
                self.row[p], self.column_row[q] = order[i], i
                self.column_of[q], self.column_value[q] = j, self.value[p]
                for q in range(column_start[j], column_end[j]):
                    k = self.column_row[q]
                    self.entry_start[k + 1] += seen_in[k] != i
                    seen_in[k] = i
                    self.pair_entry[pair], self.pair_column[pair] = k, j
                    self.pair_product[pair] = self.value[p] * self.column_value[q]
                    pair += 1
            row_pairs_end[i] = pair
        for i in range(n_rows):
            self.entry_start[i + 1] += self.entry_start[i]
        for q in range(n_values):
            self.column_row[q] = order[self.column_row[q]]
        return row_pairs_end

    cdef tuple place_pairs(self, const int[::1] row_pairs_end):
        """Give each pair its entry. Rows come in order, so each column fills already sorted."""
        cdef Py_ssize_t i, k, pair = 0, n_rows = self.right.shape[0]
        rows, values = np.empty(self.entry_start[n_rows], np.int32), np.zeros(self.entry_start[n_rows])
        cdef int[::1] entry_row = rows, latest = np.empty(n_rows, np.int32)
        self.entries = values
        for i in range(n_rows):
            latest[i] = self.entry_start[i]
            entry_row[latest[i]] = i
            while pair < row_pairs_end[i]:
                k = self.pair_entry[pair]
                latest[k] += entry_row[latest[k]] != i
                entry_row[latest[k]] = i
                self.pair_entry[pair] = latest[k]
                pair += 1
        return np.array(self.entry_start), rows, values

    cdef void add_product(self, Py_ssize_t block, const double[::1] x, double[::1] out) noexcept nogil:
        cdef Py_ssize_t p
        for p in range(self.row_start[self.block_row[block]], self.row_start[self.block_row[block + 1]]):
            out[self.column_row[p]] += self.column_value[p] * x[self.column_of[p]]

    cdef void transposed_product(self, Py_ssize_t block, const double[::1] y, double[::1] out) noexcept nogil:
        cdef Py_ssize_t j, p
        for j in range(self.block_column[block], self.block_column[block + 1]):
            out[j] = 0
        for p in range(self.row_start[self.block_row[block]], self.row_start[self.block_row[block + 1]]):
            out[self.column[p]] += self.value[p] * y[self.row[p]]

    cdef void weigh(self, Py_ssize_t block, const double[::1] weight) noexcept nogil:
        cdef Py_ssize_t p
        for p in range(self.entry_start[self.block_row[block]], self.entry_start[self.block_row[block + 1]]):
            self.entries[p] = 0
        for p in range(self.block_pair[block], self.block_pair[block + 1]):
            self.entries[self.pair_entry[p]] += self.pair_product[p] * weight[self.pair_column[p]]


@cython.final
cdef class DenseEquations(NormalEquations):
    """Each block is stored whole, row after row, which the BLAS see as its transpose."""

    cdef Py_ssize_t[::1] block_value
    cdef double[::1] panel, root, square

    def __init__(self, lp):
        super().__init__(lp)
        cdef Py_ssize_t block, i, k, height, tallest = 0, n_blocks = self.block_row.shape[0] - 1
        self.block_value = np.zeros(n_blocks + 1, np.intp)
        self.entry_start = starts = np.zeros(self.right.shape[0] + 1, np.int32)
        for block in range(n_blocks):
            height = self.height(block)
            tallest = max(tallest, height)
            self.block_value[block + 1] = self.block_value[block] + height * self.width(block)
            for i in range(self.block_row[block], self.block_row[block + 1]):
                self.entry_start[i + 1] = self.entry_start[i] + self.block_row[block + 1] - i
        rows, values = np.empty(starts[self.right.shape[0]], np.int32), np.zeros(starts[self.right.shape[0]])
        cdef int[::1] entry_row = rows
        for i in range(self.right.shape[0]):
            for k in range(self.entry_start[i + 1] - self.entry_start[i]):
                entry_row[self.entry_start[i] + k] = i + k
        self.entries = values
        self.panel, self.root, self.square = np.empty(tallest * PANEL), np.empty(PANEL), np.empty(tallest**2)
        self.cholesky = Cholesky(starts, rows, values, reorder=False)

    cdef inline int height(self, Py_ssize_t block) noexcept nogil:
        return self.block_row[block + 1] - self.block_row[block]

    cdef inline int width(self, Py_ssize_t block) noexcept nogil:
        return self.block_column[block + 1] - self.block_column[block]

    cdef void add_product(self, Py_ssize_t block, const double[::1] x, double[::1] out) noexcept nogil:
        self.multiply(block, b"T", &x[self.block_column[block]], 1, &out[self.block_row[block]])

    cdef void transposed_product(self, Py_ssize_t block, const double[::1] y, double[::1] out) noexcept nogil:
        self.multiply(block, b"N", &y[self.block_row[block]], 0, &out[self.block_column[block]])

    cdef void multiply(self, Py_ssize_t block, char* how, const double* x, double keep, double* out) noexcept nogil:
        cdef int height = self.height(block), width = self.width(block), stride = 1
        cdef double one = 1
        cdef double* matrix = <double*>&self.value[self.block_value[block]]
        dgemv(how, &width, &height, &one, matrix, &width, <double*>x, &stride, &keep, out, &stride)

    cdef void weigh(self, Py_ssize_t block, const double[::1] weight) noexcept nogil:
        cdef int height = self.height(block), width = self.width(block), count
        cdef Py_ssize_t i, j, source, done = 0, entry = self.entry_start[self.block_row[block]]
        cdef double one = 1, keep = 0
        while done < width:
            count = min(PANEL, width - done)
            source = self.block_column[block] + done
            for j in range(count):
                self.root[j] = sqrt(weight[source + j])
            for i in range(height):
                source = self.block_value[block] + i * width + done
                for j in range(count):
                    self.panel[i * count + j] = self.value[source + j] * self.root[j]
            dsyrk(b"L", b"T", &height, &count, &one, &self.panel[0], &count, &keep, &self.square[0], &height)
            done, keep = done + count, 1
        for j in range(height):
            for i in range(j, height):
                self.entries[entry] = self.square[j * height + i]
                entry += 1
