cdef class NormalEquations:
    cdef const int[::1] block_row, block_column
    cdef const double[::1] value
    cdef int[::1] entry_start
    cdef double[::1] entries, right
    cdef object cholesky, right_array

    cdef void add_product(self, Py_ssize_t block, const double[::1] x, double[::1] out) noexcept nogil
    cdef void transposed_product(self, Py_ssize_t block, const double[::1] y, double[::1] out) noexcept nogil
    cdef void weigh(self, Py_ssize_t block, const double[::1] weight) noexcept nogil
    cdef void assemble(self, Py_ssize_t block, const double[::1] weight, double boost) noexcept nogil
    cdef void retire(self, Py_ssize_t block) noexcept nogil
    cdef bint factor(self) except -1
    cdef const double[::1] solve(self)
