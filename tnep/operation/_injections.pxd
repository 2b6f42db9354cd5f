from tnep.operation._state cimport Grid, Point, State

cdef extern from *:
    # A limit may be missed by this much. It is well within what the audit accepts.
    const double FEASIBLE "1e-9"

ctypedef struct Breakpoint:
    double step
    double capacity
    int injection


cdef class Injections:
    cdef Grid grid
    cdef int count, first_link, n_passed
    cdef const int[::1] node
    cdef int[::1] edge, tail, head, first, at, order, segment, owner, anchor_rank
    cdef signed char[::1] is_basic
    cdef double[::1] corner, width, share, piece_price, away, base
    cdef double[::1] value, price, rises_at, falls_at, anchor_fraction, jitter
    cdef Breakpoint[::1] passed
    cdef double perturbation, cost
    cdef const double* laid_for

    cdef void lay_out(self, const State* state) noexcept nogil
    cdef void lay_pieces(self, int j, const int* segments, int count, const double* price) noexcept nogil
    cdef void load(self, const State* state) noexcept nogil
    cdef void load_links(self, const State* state) noexcept nogil
    cdef void anchor(self, const State* state, const Point* point, double* room) noexcept nogil
    cdef void write(self, const State* state, const Point* point) noexcept nogil
    cdef void spread_to_links(self, double* by_injection) noexcept nogil
    cdef void follow_prices(self, bint all) noexcept nogil
    cdef void find_cost(self, const State* state) noexcept nogil
    cdef void rest(self, int j, int corner) noexcept nogil
    cdef void make_basic(self, int j, int piece) noexcept nogil
    cdef int next_piece(self, int j, bint rising) noexcept nogil
    cdef double slope(self, int j, int piece) noexcept nogil
    cdef Breakpoint ratio_test(self, const double* alpha, double violation, Breakpoint first) noexcept nogil
