cdef class Basis:
    cdef int size, most, stride
    cdef double* inverse
    cdef int[::1] line, basic
    cdef double[::1] side, left, right

    cdef bint reserve(self, int size) noexcept nogil
    cdef bint copy_from(self, Basis other) noexcept nogil
    cdef double* row(self, int place) noexcept nogil
    cdef void times(self, const double* by_row, double* by_place) noexcept nogil
    cdef void transposed_times(self, const double* by_place, double* by_row) noexcept nogil
    cdef bint append(self, int line, double side, const double* by_place) noexcept nogil
    cdef void replace(self, int place, int basic, const double* by_row) noexcept nogil
    cdef void remove(self, int place, int row) noexcept nogil
    cdef bint subtract_outer(self, const double* by_row, const double* by_place) noexcept nogil
    cdef int strongest_place(self, int row) noexcept nogil
    cdef int largest(self, const double* values) noexcept nogil
