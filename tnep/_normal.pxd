cdef class NormalEquations:
    cdef const int[::1] row_start, column, block_row, block_column
    cdef const double[::1] value
    cdef int[::1] row, entry_start, block_pair, pair_entry, pair_column
    cdef double[::1] pair_product, entries
    cdef readonly object cholesky
    cdef readonly double factor_seconds, solve_seconds, analyse_seconds
    cdef object right_array
    cdef double[::1] right

    cdef tuple find_pattern(self, Py_ssize_t n_columns)
    cdef void add_product(self, Py_ssize_t block, const double[::1] x, double[::1] out) noexcept nogil
    cdef void transposed_product(self, Py_ssize_t block, const double[::1] y, double[::1] out) noexcept nogil
    cdef void assemble(self, Py_ssize_t block, const double[::1] weight, double boost) noexcept nogil
    cdef void retire(self, Py_ssize_t block) noexcept nogil
    cdef bint factor(self) except -1
    cdef const double[::1] solve(self)
