from tnep.grid._islands cimport Islands


cdef class ShiftFactors:
    cdef Islands g
    cdef object cholesky
    cdef double nonzeros
    cdef int[::1] from_place, to_place, n_watched, n_known
    cdef int[:, ::1] watched
    cdef double[::1] flow, shift_injection
    cdef double[:, ::1] factors

    cdef int factor_susceptances(self, const int[::1] room) except -1
    cdef int run_power_flow(self, const double[::1] injection) except -1
    cdef double fill(self) except -1
    cdef void watch(self, int island, int line) noexcept nogil
    cdef int find_factors(self, const Py_ssize_t[::1] islands) except -1
