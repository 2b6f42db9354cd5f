cimport cython


@cython.final
cdef class Laplacian:
    cdef const int[::1] tail, head, first_line, lines, column_start, row, row_start, row_entry, column
    cdef double[::1] susceptance, weight, ratio, inverse_pivot, work
    cdef unsigned char[::1] stale
    cdef int n_buses

    cdef void set_susceptance(self, int line, double value) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void solve(self, double* values) noexcept nogil
