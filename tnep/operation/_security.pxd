from tnep.grid._power_flow cimport PowerFlow
from tnep.operation._state cimport Grid, Point, State


cdef class Security:
    cdef readonly int count, most
    cdef readonly object unsecured, limits
    cdef PowerFlow flow
    cdef int[::1] line, outage, lines, outages, near_start, near, doubtful
    cdef double[::1] lodf, multiplier, near_lodf, scale, gain, per_circuit, row
    cdef double[:, ::1] sides
    cdef double worst

    cdef double separate(self, const State* state, const Point* point) noexcept nogil
    cdef int list_near(self) except -1
    cdef void solve_rows(self, const int* lines, int count) noexcept nogil
    cdef void read_row(self, int line, int side) noexcept nogil
    cdef void test(self, int line, const State* state, const int* outages, const double* lodf, int count) noexcept nogil
