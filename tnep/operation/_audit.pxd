from tnep.operation._security cimport Security
from tnep.operation._state cimport Grid, Point, State

cdef enum:
    # The places in solutions.STATUSES.
    OPTIMAL, CUTOFF, FAILED, INFEASIBLE


cdef class Audit:
    cdef Grid grid
    cdef Security security
    cdef double size_limit, cost, residual, bound, cut_price, value
    cdef double[::1] net, outage_price
    cdef int[::1] parent, degree, halves_xor, peeled, order, exponent

    cdef int judge(self, const State* state, const Point* point, double cutoff) noexcept nogil
    cdef bint exceeds(self, const State* state, const Point* point, double cutoff) noexcept nogil
    cdef bint is_ray(self, const State* state, const Point* point) noexcept nogil
    cdef double price_outage_limits(self, const State* state) noexcept nogil
    cdef void check_primal(self, const State* state, const Point* point) noexcept nogil
    cdef void check_dual(self, const State* state, const Point* point, double cost_weight) noexcept nogil
    cdef void walk_angles(self, const State* state, const Point* point) noexcept nogil
    cdef int sort_lines(self, const State* state) noexcept nogil
