from tnep.operation._audit cimport Audit
from tnep.operation._basis cimport Basis
from tnep.operation._injections cimport Breakpoint
from tnep.operation._state cimport Conditions, Point, State
from tnep.operation._tableau cimport Tableau

cdef enum:
    # In place of an injection: nothing stops the step. Below it, -2 - row: that row is released.
    NOTHING = -1
    MOST_SAVED = 16
    MOST_OVERLOADS = 16

# ``which`` is a place in the basis or a line. ``excess`` is positive above a limit; ``score`` ranks it.
ctypedef struct Violation:
    int which
    double excess, score


cdef class Simplex(Tableau):
    cdef readonly long pivots
    cdef readonly double value
    cdef public double perturbation
    cdef int most_pivots
    cdef Audit audit
    cdef Conditions conditions
    cdef object prices
    cdef bint is_stale, was_stale, has_loaded
    cdef Py_ssize_t conditions_row
    cdef double[::1] direction
    cdef bint is_congested, has_stiff_lines
    # The worst overloads at the last inspection of all lines, the worst first, and the pivots done by then.
    cdef int n_overloads
    cdef int overloads[MOST_OVERLOADS + 1]
    cdef long inspected_at
    # What ``save`` keeps.
    cdef Basis saved_basis
    cdef list kept
    cdef char* live[MOST_SAVED]
    cdef char* saved[MOST_SAVED]
    cdef size_t sizes[MOST_SAVED]

    cdef int start_from(self, Conditions conditions, double[::1] point) except -1
    cdef int use(self, Conditions conditions) except -1
    cdef int reoptimise(self, const State* state, Py_ssize_t row, Point point, double cutoff) noexcept nogil
    cdef int n_outage_limits(self) noexcept nogil
    cdef int iterate(self, const State* state, const Point* point, double cutoff) noexcept nogil
    cdef Violation choose_leaving(self) noexcept nogil
    cdef Violation worst_line(self, double least_score) noexcept nogil
    cdef Violation worst_listed(self, double least_score) noexcept nogil
    cdef void list_overloads(self) noexcept nogil
    cdef bint is_monitored(self, int line) noexcept nogil
    cdef Violation overload(self, int line, double angle) noexcept nogil
    cdef bint pivot(self, int place, double violation) noexcept nogil
    cdef Breakpoint first_release(self) noexcept nogil
    cdef bint give_up(self, int place, double violation) noexcept nogil
    cdef void restore_dual_feasibility(self) noexcept nogil
    cdef void cross_over(self, const State* state, const Point* point, double* room) noexcept nogil
    cdef double binding_side(self, int line, const State* state, const Point* point) noexcept nogil
    cdef void write_prices(self, const State* state, const Point* point) noexcept nogil
    cdef void write_duals(self, const State* state, const Point* point) noexcept nogil
    cdef void write_flows(self, const State* state, const Point* point) noexcept nogil
    cdef int prepare_saving(self) except -1
    cdef void save(self) noexcept nogil
    cdef void restore(self) noexcept nogil
