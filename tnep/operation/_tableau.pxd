from tnep._scalars cimport smaller
from tnep.grid._power_flow cimport PowerFlow, across, flow_in
from tnep.operation._basis cimport Basis
from tnep.operation._injections cimport FEASIBLE, Injections
from tnep.operation._security cimport Security
from tnep.operation._state cimport Grid, Point, State


cdef class Tableau:
    cdef Grid grid
    cdef PowerFlow flow
    cdef Injections injections
    cdef Basis basis
    cdef Security security
    cdef double[::1] circuits, least, most, least_angle, most_angle
    cdef double[::1] multiplier, by_row, by_place, alpha, work, pending, deferred
    cdef int[::1] emptied
    cdef signed char[::1] is_held
    cdef bint has_pending, has_many_pending, has_deferred, keeps_prices

    cdef void follow_edges(self, const State* state) noexcept nogil
    cdef void follow_outage_limits(self, const State* state) noexcept nogil
    cdef void set_circuits(self, int line, const State* state) noexcept nogil
    cdef void set_count(self, int line, double count, double share) noexcept nogil
    cdef void take_out(self, int line) noexcept nogil
    cdef void set_limits(self, int line, double least, double most, double tolerance) noexcept nogil
    cdef bint hold(self, int line, double side) noexcept nogil
    cdef void find_row(self, int line) noexcept nogil
    cdef void find_column(self, int place, int j) noexcept nogil
    cdef void release(self, int place, int row) noexcept nogil
    cdef void enter(self, int place, int j, int piece) noexcept nogil
    cdef void find_multipliers(self, double* multiplier, bint perturbed) noexcept nogil
    cdef void find_prices(self, const double* multiplier, double* price) noexcept nogil
    cdef void move(self, int j, int piece, double value) noexcept nogil
    cdef void shift_flows(self, int j, double amount) noexcept nogil
    cdef void move_basic_injections(self) noexcept nogil
    cdef void run_power_flow(self) noexcept nogil
    cdef double hold_limits(self) noexcept nogil
    cdef void defer_pending(self) noexcept nogil
    cdef void find_deferred_in_core(self) noexcept nogil
    cdef void update_angles(self) noexcept nogil
    cdef void reset_core(self) noexcept nogil
    cdef void inject(self, int j, double amount, double* by_node) noexcept nogil
    cdef void add_row(self, int line, double amount, double* by_node) noexcept nogil
    cdef void clear_work(self) noexcept nogil


cdef inline double limit_tolerance(double least, double most) noexcept nogil:
    """Beside much stiffer lines, a trickle over a limit near 0 can be worth whole MW."""
    return smaller(FEASIBLE, 1e-13 + 1e-8 * (most - least))


cdef inline double at_injection(Injections injections, int j, const double* by_node) noexcept nogil:
    cdef int link = j - injections.first_link
    return by_node[j] if link < 0 else by_node[injections.head[link]] - by_node[injections.tail[link]]


# Numbers from ``flow.n_lines`` on stand for the limits that ``security`` has listed.

cdef inline double row_effect(Tableau t, int line, const double* by_node) noexcept nogil:
    cdef int k = line - t.flow.n_lines
    if k < 0:
        return across(t.flow, line, by_node)
    return across(t.flow, t.security.line[k], by_node) + t.security.lodf[k] * across(t.flow, t.security.outage[k], by_node)


cdef inline double row_value(Tableau t, int line) noexcept nogil:
    cdef int k = line - t.flow.n_lines
    if k < 0:
        return flow_in(t.flow, line)
    return flow_in(t.flow, t.security.line[k]) + t.security.lodf[k] * flow_in(t.flow, t.security.outage[k])
