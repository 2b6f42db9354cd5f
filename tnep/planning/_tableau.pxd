from libc.stdint cimport int64_t

from tnep.planning._basis cimport Basis
from tnep.planning._laplacian cimport Laplacian


cdef class Tableau:
    cdef Laplacian grid
    cdef Basis basis
    cdef int n_nodes, n_lines, n_variables, n_corridors, outage
    cdef double trace, leak
    cdef const int[::1] tail, head, into, out_of, shifted
    cdef const int64_t[::1] existing
    cdef const double[::1] one_susceptance, one_lower, one_upper, shift, span
    cdef int64_t[::1] added
    cdef double[::1] lower, upper, angle, price, potential, by_line, by_variable, multiplier
    cdef double[::1] point, amount, cost, injection
    cdef signed char[::1] side

    cdef int move_to(self, const int64_t* added) except -1
    cdef void set_circuits(self, int corridor, int64_t added) noexcept nogil
    cdef bint update_basis(self, int corridor, double before, double after) noexcept nogil
    cdef int rebuild(self) except -1
    cdef int hold(self, int line, double limit) except -1
    cdef void enter(self, int place, int variable) noexcept nogil
    cdef void spread(self, const double* by_line, double* by_node) noexcept nogil
    cdef void respond(self, int into, int out_of) noexcept nogil
    cdef void set_amount(self, int variable, double amount) noexcept nogil
    cdef void run_power_flow(self) noexcept nogil
