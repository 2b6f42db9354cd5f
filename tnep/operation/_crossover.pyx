"""The dual simplex for a long run on one state: it finishes what the interior point method has begun.

The pivots are those of ``Simplex``. But the circuits stay as they are, so the PTDF of the monitored
lines can be stored. A pivot then takes one solve with the susceptance factor instead of five, and the
other lines are inspected only now and then.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

from tnep._dense cimport dense_add, dense_square, dense_transposed_product
from tnep._scalars cimport larger, smaller
from tnep.grid._power_flow cimport flow_in
from tnep.grid._susceptance cimport SIDES, Susceptance
from tnep.operation._injections cimport FEASIBLE
from tnep.operation._simplex cimport NOTHING, Simplex, Violation
from tnep.operation._state cimport Conditions, Grid, Point, State
from tnep.operation._tableau cimport Tableau, at_injection, limit_tolerance

# The stored PTDF may fill this many numbers.
cdef double MOST_FACTORS = 3e7
# The first perturbation. So large a one settles the strong prices before the weak ones, and saves pivots.
cdef double FIRST_PERTURBATION = 1e-2
cdef enum:
    MOST_SLOTS = 1000
    # The cycle form costs about as much as 2,000 pivots, on a grid of any size.
    MOST_PIVOTS = 3000
    # Pivots between two inspections.
    INSPECTION_INTERVAL = 32
    # Pivots within its limits after which a line may lose its slot.
    LONG_IDLE = 60


@cython.final
cdef class Crossover(Simplex):
    """A monitored line has a slot: a row of ``ptdf``, a column of ``by_basic``, and its ``slot_flow``.

    ``factor`` is that of the grid, if the caller has it already.
    """

    cdef int n_slots
    # An inspection has found nothing, so the angles are kept up to date again.
    cdef bint is_ending
    cdef int[::1] slot_of, line_in
    cdef long[::1] needed_at
    cdef double[::1] slot_flow, edge_length, by_slot, sides
    cdef double[:, ::1] ptdf, by_basic

    def __init__(self, Grid grid, circuits, Conditions conditions, double[::1] point, Susceptance factor):
        Tableau.__init__(self, grid, circuits, None, factor)
        cdef int most = <int>min(MOST_SLOTS, self.flow.n_lines, 1 + MOST_FACTORS / grid.n_buses)
        cdef double[:, ::1] by_slot = np.zeros((3, most))
        self.slot_flow, self.edge_length, self.by_slot = by_slot[0], by_slot[1], by_slot[2]
        self.slot_of, self.line_in = np.full(self.flow.n_lines, -1, np.int32), np.empty(most, np.int32)
        self.needed_at, self.sides = np.empty(most, "l"), np.zeros(SIDES * (grid.n_buses + 1))
        self.ptdf, self.by_basic = np.empty((most, grid.n_buses + 1)), np.empty((most, most))
        self.start_from(conditions, point)
        self.use(conditions)
        self.most_pivots, self.perturbation = MOST_PIVOTS, FIRST_PERTURBATION

    def finish(self, double cutoff, double[::1] point):
        """The status. The solution is written to ``point``."""
        cdef int status
        cdef State state = self.conditions.state(0, &self.circuits[0])
        with nogil:
            status = self.reoptimise(&state, 0, self.grid.point(&point[0]), cutoff)
        return status

    # Choosing the lines to monitor, and the one to hold next.

    cdef void cross_over(self, const State* state, const Point* point, double* room) noexcept nogil:
        cdef int[SIDES] lines
        cdef int line, count = 0
        for line in range(self.flow.n_lines):
            if self.binding_side(line, state, point) != 0:
                lines[count], count = line, count + 1
            if count == SIDES or (count and line == self.flow.n_lines - 1):
                self.monitor(lines, count)
                count = 0
        Simplex.cross_over(self, state, point, room)

    cdef Violation worst_line(self, double least_score) noexcept nogil:
        cdef Violation worst
        if self.is_ending:
            self.list_overloads()
            if least_score == 0 and not self.n_overloads:
                return Violation(NOTHING, 0, 0)
        elif self.pivots < self.inspected_at + INSPECTION_INTERVAL:
            worst = self.worst_monitored(least_score)
            if worst.score > 0:
                return worst
        if not self.inspect():
            return Violation(NOTHING, INFINITY, INFINITY)
        worst = self.worst_monitored(least_score)
        self.is_ending = worst.score == 0
        return worst

    cdef Violation worst_monitored(self, double least_score) noexcept nogil:
        """By steepest edge. An edge's length is worked out when first needed, and kept until an inspection."""
        cdef int slot, line
        cdef double excess
        cdef Violation worst = Violation(NOTHING, 0, least_score)
        for slot in range(self.n_slots):
            line, excess = self.line_in[slot], self.slot_flow[slot]
            excess = excess - self.most[line] if excess > self.most[line] else smaller(excess - self.least[line], 0)
            if self.is_held[line]:
                self.needed_at[slot], self.edge_length[slot] = self.pivots, 0
            elif fabs(excess) > line_tolerance(self, line):
                self.needed_at[slot] = self.pivots
                if fabs(excess) > worst.score and not self.edge_length[slot]:
                    self.find_row(line)
                    self.basis.transposed_times(&self.by_place[0], &self.by_row[0])
                    self.edge_length[slot] = sqrt(1 + dense_square(self.basis.size, &self.by_row[0]))
                if fabs(excess) > worst.score * larger(self.edge_length[slot], 1):
                    worst = Violation(line, excess, fabs(excess) / self.edge_length[slot])
        return worst

    cdef bint inspect(self) noexcept nogil:
        """Run a power flow, and monitor the worst overloads. False if there is no room for them."""
        cdef int k
        self.run_power_flow()
        self.list_overloads()
        self.edge_length[:] = 0
        for k in range((self.n_overloads + SIDES - 1) // SIDES):
            if not self.monitor(&self.overloads[SIDES * k], min(SIDES, self.n_overloads - SIDES * k)):
                return False
        return True

    cdef bint is_monitored(self, int line) noexcept nogil:
        return self.is_held[line] if self.is_ending else self.slot_of[line] >= 0

    cdef bint monitor(self, const int* lines, int count) noexcept nogil:
        """Up to ``SIDES`` lines, in one sweep of the factor. False if some get no slot."""
        cdef double* rows[SIDES]
        cdef int[SIDES] slots
        cdef int k, node, place, line, found = 0
        while found < count and (k := self.free_slot()) >= 0:
            line, slots[found], rows[found] = lines[found], k, &self.ptdf[k, 0]
            self.line_in[k], self.slot_of[line], self.needed_at[k] = line, k, self.pivots
            self.slot_flow[k] = flow_in(self.flow, line)
            self.sides[SIDES * self.flow.tail[line] + found] = self.flow.weight[line]
            self.sides[SIDES * self.flow.head[line] + found] = -self.flow.weight[line]
            found += 1
        self.flow.factor.solve_several(&self.sides[0])
        for node in range(self.flow.n_nodes + 1):
            for k in range(found):
                rows[k][node] = self.sides[SIDES * node + k]
            for k in range(SIDES):
                self.sides[SIDES * node + k] = 0
        for place in range(self.basis.size):
            for k in range(found):
                self.by_basic[place, slots[k]] = at_injection(self.injections, self.basis.basic[place], rows[k])
        return found == count

    cdef int free_slot(self) noexcept nogil:
        """That of a line which has long been within its limits, or a new one, or -1."""
        cdef int slot, oldest = 0
        for slot in range(self.n_slots):
            if self.needed_at[slot] < self.needed_at[oldest]:
                oldest = slot
        cdef long idle = self.pivots - self.needed_at[oldest] if self.n_slots else 0
        if idle <= LONG_IDLE and self.n_slots < self.line_in.shape[0]:
            self.n_slots += 1
            return self.n_slots - 1
        if idle <= 1 or self.is_held[self.line_in[oldest]]:
            return -1
        self.slot_of[self.line_in[oldest]] = -1
        return oldest

    # The tableau's steps, from the stored rows.

    cdef bint hold(self, int line, double side) noexcept nogil:
        return self.slot_of[line] >= 0 and Tableau.hold(self, line, side)

    cdef void release(self, int place, int row) noexcept nogil:
        cdef int slot
        for slot in range(self.n_slots):
            self.by_basic[place, slot] = self.by_basic[self.basis.size - 1, slot]
        Tableau.release(self, place, row)

    cdef void find_row(self, int line) noexcept nogil:
        cdef int place
        for place in range(self.basis.size):
            self.by_place[place] = self.by_basic[place, self.slot_of[line]]

    cdef void find_column(self, int place, int j) noexcept nogil:
        cdef int slot, row
        for slot in range(self.n_slots):
            self.by_basic[place, slot] = at_injection(self.injections, j, &self.ptdf[slot, 0])
        for row in range(self.basis.size):
            self.by_row[row] = self.by_basic[place, self.slot_of[self.basis.line[row]]]

    cdef void shift_flows(self, int j, double amount) noexcept nogil:
        cdef int slot
        for slot in range(self.n_slots):
            self.slot_flow[slot] += amount * at_injection(self.injections, j, &self.ptdf[slot, 0])

    cdef void run_power_flow(self) noexcept nogil:
        Tableau.run_power_flow(self)
        self.update_angles()
        cdef int slot
        for slot in range(self.n_slots):
            self.slot_flow[slot] = flow_in(self.flow, self.line_in[slot])
        self.is_ending = False

    cdef double hold_limits(self) noexcept nogil:
        cdef int k, line
        if self.is_ending:
            self.reset_core()
            return Tableau.hold_limits(self)
        for k in range(self.basis.size):
            line = self.basis.line[k]
            self.by_row[k] = self.least[line] if self.basis.side[k] > 0 else self.most[line]
            self.by_row[k] -= self.slot_flow[self.slot_of[line]]
        self.move_basic_injections()
        dense_transposed_product(
            &self.by_basic[0, 0], self.by_basic.shape[1], self.basis.size, self.n_slots, &self.by_place[0], &self.by_slot[0]
        )
        dense_add(self.n_slots, 1, &self.by_slot[0], &self.slot_flow[0])
        return INFINITY


cdef inline double line_tolerance(Crossover simplex, int line) noexcept nogil:
    return FEASIBLE if simplex.flow.is_open[line] else limit_tolerance(simplex.least[line], simplex.most[line])
