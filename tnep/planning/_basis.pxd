cimport cython


@cython.final
cdef class Basis:
    cdef int size, room
    cdef int[::1] lines, variables
    cdef double[::1] limits, scratch
    cdef double[:, ::1] inverse

    cdef int reserve(self, int size) except -1
    cdef int copy_from(self, Basis other) except -1
    cdef void times(self, const double* by_line, double* by_variable) noexcept nogil
    cdef void transposed_times(self, const double* by_variable, double* by_line) noexcept nogil
    cdef void append(self, int line, double limit, const double* by_variable) noexcept nogil
    cdef void replace(self, int place, int variable, const double* by_line) noexcept nogil
    cdef void remove(self, int place, int row) noexcept nogil
    cdef bint subtract_outer(self, const double* by_line, const double* by_variable) noexcept nogil
