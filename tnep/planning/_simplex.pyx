"""A dual simplex method that follows a plan from change to change, to estimate what it sheds.

A neighbouring plan is usually a few pivots away, and a bad one is told by its first bound. The
answers only steer the search: the interior point method judges every plan that is kept.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

import numpy as np

from tnep.grid._graph cimport clip
from tnep.planning._basis cimport Basis
from tnep.planning._tableau cimport Tableau

cdef double FEASIBLE = 1e-7
cdef double SMALLEST_PIVOT = 1e-6
cdef double DRIFT = 1e-5
cdef double CUTOFF_MARGIN = 1e-3
cdef double PRICE_NOISE = 1e-4
cdef enum:
    MOST_LINES_HELD = 1500
    MOST_PIVOTS = 300


# Where a variable's reduced cost changes sign. A held line is listed as variable -1 - its row.
cdef struct Breakpoint:
    double step
    double slope
    int variable


@cython.final
cdef class Simplex(Tableau):
    """Power is in the units of ``lines`` and ``variables``. The first ``n_shed`` variables shed load."""

    cdef readonly long pivots
    cdef int n_shed
    cdef const double[::1] first_cost
    cdef Breakpoint[::1] breakpoints
    cdef Basis saved_basis
    cdef double[::1] saved_point
    cdef signed char[::1] saved_side
    cdef int64_t[::1] saved_added
    cdef double shed, cost_shift

    def __init__(self, layout, lines, variables, int outage):
        Tableau.__init__(self, layout, lines, variables, outage)
        self.n_shed, self.first_cost, self.cost_shift = variables.n_shed, variables.cost, variables.cost_shift
        fields = np.dtype([("step", "f8"), ("slope", "f8"), ("variable", "i4")], align=True)
        self.breakpoints = np.zeros(self.n_variables + self.n_lines + 1, fields)
        self.saved_basis, self.saved_point = Basis(), self.point.copy()
        self.saved_side, self.saved_added = self.side.copy(), self.added.copy()

    def solve(self, const int64_t[::1] added, double cutoff):
        """The least shedding; infinite if there is no operating point, or NaN if the pivots ran out.

        Above ``cutoff`` the value may be a mere lower bound, and the basis goes back to the plan before.
        """
        if added.shape[0] != self.n_corridors:
            raise ValueError("a plan has one entry a corridor")
        if cutoff < INFINITY:
            self.save()
        self.move_to(&added[0])
        self.restore_dual_feasibility()
        self.shed = self.iterate(cutoff)
        if self.shed > cutoff:
            self.load()
        return self.shed

    def add_relief(self, double[::1] relief, double weight):
        """Add the shedding that one more circuit would save, to first order, in the state just solved."""
        cdef int k
        cdef double rise, flow
        for k in range(min(self.n_corridors, relief.shape[0])):
            rise = self.price[self.head[k]] - self.price[self.tail[k]]
            if fabs(rise) > PRICE_NOISE:
                flow = clip(self.one_susceptance[k] * self.across(k), self.one_lower[k], self.one_upper[k])
                relief[k] += weight * clip(rise * flow, 0, self.shed)

    def forget(self):
        """Start the next solve from no basis."""
        cdef int k
        self.basis.size = 0
        for k in range(self.n_variables):
            self.side[k], self.cost[k] = 1, self.first_cost[k]
            self.set_amount(k, 0)

    cdef double iterate(self, double cutoff) except? -1:
        cdef int k, line, place, variable, pivot
        cdef double shed, worst, excess, flow, direction
        cdef bint rebuilt = False
        for pivot in range(MOST_PIVOTS):
            if not self.settle() < DRIFT and not rebuilt:
                self.rebuild()
                self.restore_dual_feasibility()
                rebuilt = True
                continue
            shed = 0
            for k in range(self.n_shed):
                shed += self.amount[k]
            if shed > cutoff + CUTOFF_MARGIN:
                return shed

            worst, line, place, direction = FEASIBLE, -1, -1, 0
            for k in range(self.basis.size):
                variable = self.basis.variables[k]
                excess = max(-self.amount[variable], self.amount[variable] - self.span[variable])
                if excess > worst:
                    worst, place, direction = excess, k, 1 if self.amount[variable] < 0 else -1
            for k in range(self.n_lines):
                flow = self.grid.susceptance[k] * self.across(k)
                excess = max(self.lower[k] - flow, flow - self.upper[k])
                if excess > worst and not self.is_held(k):
                    worst, line, direction = excess, k, 1 if flow < self.lower[k] else -1
            if line >= 0:
                if self.basis.size >= MOST_LINES_HELD:
                    break
                place = self.basis.size
                self.hold(line, -direction)
                self.multiplier[place] = 0
            elif place < 0:
                return 0 if shed < 0 else shed
            self.pivots += 1
            if not self.exchange(place, direction, worst):
                return INFINITY
        return NAN

    cdef inline double across(self, int line) noexcept nogil:
        return self.angle[self.tail[line]] - self.angle[self.head[line]] - self.shift[line]

    cdef inline double value_of(self, int variable, const double* by_node) noexcept nogil:
        return by_node[self.into[variable]] - by_node[self.out_of[variable]]

    cdef bint is_held(self, int line) noexcept nogil:
        cdef int k
        for k in range(self.basis.size):
            if self.basis.lines[k] == line:
                return True
        return False

    cdef double settle(self) noexcept nogil:
        """Set the basic variables to put the held lines at their limits. Returns what they still miss."""
        cdef int k, line, variable, attempt
        cdef double miss = 0
        for attempt in range(3):
            self.run_power_flow()
            miss = 0
            for k in range(self.basis.size):
                line = self.basis.lines[k]
                self.by_line[k] = self.upper[line] if self.basis.limits[k] > 0 else self.lower[line]
                self.by_line[k] -= self.grid.susceptance[line] * self.across(line)
                miss += fabs(self.by_line[k])
            if miss < FEASIBLE or attempt == 2:
                break
            self.basis.times(&self.by_line[0], &self.by_variable[0])
            for k in range(self.basis.size):
                variable = self.basis.variables[k]
                self.set_amount(variable, self.amount[variable] + self.by_variable[k])
        return miss

    cdef bint exchange(self, int place, double direction, double shortfall) noexcept nogil:
        """Move a basic variable to its bound, by a long step. False if nothing can move it there."""
        cdef int k, variable, count = 0, leaving = self.basis.variables[place]
        cdef double rate, reduced, step
        cdef double* row = &self.basis.inverse[place, 0]
        cdef Breakpoint* heap = &self.breakpoints[0]
        self.spread(row, &self.potential[0])
        for k in range(self.n_variables):
            rate = -self.value_of(k, &self.potential[0]) * direction * self.side[k]
            if rate > SMALLEST_PIVOT:
                reduced = (self.cost[k] - self.value_of(k, &self.price[0])) * self.side[k]
                heap[count] = Breakpoint(max(reduced, 0) / rate, rate * self.span[k], k)
                count += 1
        for k in range(self.basis.size - (leaving < 0)):
            rate = -row[k] * direction * self.basis.limits[k]
            if rate > SMALLEST_PIVOT and self.lower[self.basis.lines[k]] < self.upper[self.basis.lines[k]]:
                reduced = -self.multiplier[k] * self.basis.limits[k]
                heap[count] = Breakpoint(max(reduced, 0) / rate, INFINITY, -1 - k)
                count += 1
        for k in range(count // 2 - 1, -1, -1):
            sift_down(heap, k, count)
        # Variables passed on the way go to their other bound, until one can make up the rest.
        while count > 0 and heap[0].slope < shortfall - FEASIBLE:
            shortfall -= heap[0].slope
            self.flip(heap[0].variable)
            count -= 1
            heap[0] = heap[count]
            sift_down(heap, 0, count)
        if count == 0:
            # The prices along the ray show where circuits would help.
            for k in range(self.n_nodes):
                self.price[k] = -direction * self.potential[k]
            self.basis.size -= leaving < 0
            return False

        step, variable = direction * heap[0].step, heap[0].variable
        for k in range(self.n_nodes):
            self.price[k] -= step * self.potential[k]
        for k in range(self.basis.size):
            self.multiplier[k] -= step * row[k]
        if leaving >= 0:
            self.side[leaving] = 1 if direction > 0 else -1
            self.set_amount(leaving, 0 if direction > 0 else self.span[leaving])
        if variable >= 0:
            self.enter(place, variable)
        else:
            self.multiplier[-1 - variable] = self.multiplier[self.basis.size - 1]
            self.basis.remove(place, -1 - variable)
        return True

    cdef void restore_dual_feasibility(self) noexcept nogil:
        """Let go of lines whose multipliers have changed sign, and put each variable on its right bound."""
        cdef int k, row, place, line
        cdef double wrong, worst, reduced
        while True:
            for k in range(self.basis.size):
                self.by_variable[k] = self.cost[self.basis.variables[k]]
            self.basis.transposed_times(&self.by_variable[0], &self.multiplier[0])
            row, place, worst = -1, 0, 1e-9
            for k in range(self.basis.size):
                line, wrong = self.basis.lines[k], self.multiplier[k] * self.basis.limits[k]
                if wrong > worst and self.lower[line] < self.upper[line]:
                    row, worst = k, wrong
            if row < 0:
                break
            for k in range(self.basis.size):
                if fabs(self.basis.inverse[k, row]) > fabs(self.basis.inverse[place, row]):
                    place = k
            self.side[self.basis.variables[place]] = 1
            self.set_amount(self.basis.variables[place], 0)
            self.basis.remove(place, row)
        self.spread(&self.multiplier[0], &self.price[0])
        for k in range(self.n_variables):
            reduced = self.cost[k] - self.value_of(k, &self.price[0])
            if reduced * self.side[k] < 0:
                if fabs(self.cost[k] - 2 * reduced - self.first_cost[k]) < self.cost_shift:
                    self.cost[k] -= 2 * reduced
                else:
                    self.flip(k)

    cdef void flip(self, int variable) noexcept nogil:
        self.side[variable] = -self.side[variable]
        self.set_amount(variable, 0 if self.side[variable] > 0 else self.span[variable])

    cdef int save(self) except -1:
        self.saved_basis.copy_from(self.basis)
        memcpy(&self.saved_point[0], &self.point[0], self.point.shape[0] * sizeof(double))
        memcpy(&self.saved_side[0], &self.side[0], self.n_variables)
        memcpy(&self.saved_added[0], &self.added[0], self.n_corridors * sizeof(int64_t))

    cdef int load(self) except -1:
        cdef int k
        self.basis, self.saved_basis = self.saved_basis, self.basis
        memcpy(&self.point[0], &self.saved_point[0], self.point.shape[0] * sizeof(double))
        memcpy(&self.side[0], &self.saved_side[0], self.n_variables)
        for k in range(self.n_corridors):
            if self.added[k] != self.saved_added[k]:
                self.set_circuits(k, self.saved_added[k])


cdef inline void sift_down(Breakpoint* heap, int at, int count) noexcept nogil:
    cdef Breakpoint moved = heap[at]
    cdef int child = 2 * at + 1
    while child < count:
        child += child + 1 < count and heap[child + 1].step < heap[child].step
        if heap[child].step >= moved.step:
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at] = moved
