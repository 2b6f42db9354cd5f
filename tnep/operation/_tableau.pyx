"""The linear algebra of the dual simplex: PTDF rows and columns on demand, and a basis that follows the grid.

The LP is written over the injections alone. A row is the flow in one circuit of a line. An open
line's row is held at 0, which balances an island. So is that of a line without reactance, whose flow
is an injection of its own.
"""

from libc.math cimport INFINITY, fabs

import numpy as np

from tnep._scalars cimport larger
from tnep.grid._power_flow cimport across
from tnep.operation._injections cimport FEASIBLE

# The inverse is dense. With more binding lines the interior point method is quicker.
cdef int MOST_ROWS = 2000
# A line is a bridge if less than this of a transfer between its ends passes it by.
cdef double BYPASS = 1e-10


cdef class Tableau:
    """With ``security`` the circuits must not change, since its LODF would."""

    def __init__(self, Grid grid, circuits, Security security, factor=None):
        self.grid, self.circuits, self.security = grid, circuits.copy(), security
        self.flow = PowerFlow(grid, circuits, factor)
        cdef int line, n_rows = self.flow.n_lines + (0 if security is None else security.most)
        self.injections = Injections(grid, self.flow.factor.node)
        self.basis = Basis(min(n_rows, MOST_ROWS) + 1)
        cdef double[:, ::1] limits = np.full((4, n_rows), np.nan), by_row = np.zeros((3, self.basis.most))
        cdef double[:, ::1] by_injection = np.zeros((4, self.injections.count))
        self.least, self.most, self.least_angle, self.most_angle = limits[0], limits[1], limits[2], limits[3]
        self.multiplier, self.by_row, self.by_place = by_row[0], by_row[1], by_row[2]
        self.alpha, self.work = by_injection[0], by_injection[1]
        self.pending, self.deferred = by_injection[2], by_injection[3]
        self.emptied, self.is_held = np.empty(grid.n_edges, np.int32), np.zeros(n_rows, np.int8)
        for line in range(self.flow.n_lines):
            if self.flow.is_open[line]:
                self.set_limits(line, 0, 0, FEASIBLE)
            elif not self.flow.count[line]:
                self.set_limits(line, -INFINITY, INFINITY, 0)

    # Following the grid.

    cdef void follow_edges(self, const State* state) noexcept nogil:
        """Lines are built before others are emptied, so that few islands form on the way."""
        cdef int line, k, n_emptied = 0
        cdef double least, most
        self.reset_core()
        for line in range(self.grid.n_edges):
            if not self.grid.is_line[line]:
                continue
            if state.circuits[line] == 0:
                self.emptied[n_emptied] = line
                n_emptied += self.circuits[line] != 0
                continue
            if state.circuits[line] != self.circuits[line]:
                self.set_circuits(line, state)
            least, most = state.flow_lower[line], state.flow_upper[line]
            if self.grid.reactance[line] == 0:
                least = most = 0
            if least != self.least[line] or most != self.most[line]:
                self.set_limits(line, least, most, limit_tolerance(least, most))
        for k in range(n_emptied):
            self.set_circuits(self.emptied[k], state)
        self.injections.load_links(state)

    cdef void follow_outage_limits(self, const State* state) noexcept nogil:
        cdef int k, line
        for k in range(0 if self.security is None else self.security.count):
            line = self.security.line[k]
            self.least[self.flow.n_lines + k] = state.outage_lower[line]
            self.most[self.flow.n_lines + k] = state.outage_upper[line]

    cdef void set_circuits(self, int line, const State* state) noexcept nogil:
        cdef int other, closed = -1
        cdef double count = state.circuits[line], share = self.flow.find_transfer(line)
        self.circuits[line], self.keeps_prices = count, False
        if count == 0 and fabs(1 - share * self.flow.count[line]) < BYPASS:
            self.flow.is_open[line] = True
            self.set_limits(line, 0, 0, FEASIBLE)
        elif count == 0:
            self.take_out(line)
        else:
            # A line that joins two islands closes a loop through open lines, of which one must go.
            for other in range(0 if self.flow.count[line] else self.flow.n_lines):
                if self.flow.is_open[other] and (closed < 0 or self.is_held[closed]):
                    if fabs(across(self.flow, other, &self.flow.transfer[0]) * self.flow.count[other]) > 0.5:
                        closed = other
            self.flow.is_open[line] = False
            self.set_count(line, count if self.grid.reactance[line] != 0 else 1, share)
            if closed >= 0:
                self.flow.find_transfer(closed)
                self.take_out(closed)

    cdef void take_out(self, int line) noexcept nogil:
        cdef int row
        for row in range(self.basis.size):
            if self.basis.line[row] == line:
                self.release(self.basis.strongest_place(row), row)
                break
        self.set_count(line, 0, across(self.flow, line, &self.flow.transfer[0]))
        self.flow.is_open[line] = False
        self.set_limits(line, -INFINITY, INFINITY, 0)

    cdef void set_count(self, int line, double count, double share) noexcept nogil:
        """Update the factor and the inverse, from the line's transfer. A row that becomes dependent goes."""
        cdef int k, row
        cdef double change = count - self.flow.count[line]
        cdef double* transfer = &self.flow.transfer[0]
        while change != 0:
            for k in range(self.basis.size):
                self.by_row[k] = across(self.flow, self.basis.line[k], transfer)
                self.by_row[k] *= change * self.flow.weight[line] / (1 + change * share)
                self.by_place[k] = at_injection(self.injections, self.basis.basic[k], transfer)
            if self.basis.subtract_outer(&self.by_row[0], &self.by_place[0]):
                self.flow.set_count(line, count)
                return
            row = self.basis.largest(&self.basis.right[0])
            self.release(self.basis.strongest_place(row), row)

    cdef void set_limits(self, int line, double least, double most, double tolerance) noexcept nogil:
        """They are also kept as angles across the line, which are quicker to scan."""
        cdef double weight = self.flow.weight[line], one = (least - tolerance) / weight, other = (most + tolerance) / weight
        self.least[line], self.most[line], self.keeps_prices = least, most, False
        self.least_angle[line] = self.flow.shift[line] + (one if weight > 0 else other)
        self.most_angle[line] = self.flow.shift[line] + (other if weight > 0 else one)

    # Changing the basis.

    cdef bint hold(self, int line, double side) noexcept nogil:
        """Append a line's row. False if the basis is full."""
        self.find_row(line)
        self.multiplier[self.basis.size] = 0
        self.is_held[line] = self.basis.append(line, side, &self.by_place[0])
        return self.is_held[line]

    cdef void find_row(self, int line) noexcept nogil:
        """A line's PTDF at the basic injections, in ``by_place``."""
        cdef int place
        self.add_row(line, 0, &self.work[0])
        self.clear_work()
        self.add_row(line, 1, &self.work[0])
        self.flow.factor.solve_in_core(&self.work[0])
        for place in range(self.basis.size):
            self.by_place[place] = at_injection(self.injections, self.basis.basic[place], &self.work[0])

    cdef void release(self, int place, int row) noexcept nogil:
        if self.basis.basic[place] >= 0:
            self.injections.is_basic[self.basis.basic[place]] = False
            self.injections.rises_at[self.basis.basic[place]] = -INFINITY
        self.is_held[self.basis.line[row]], self.multiplier[row] = False, self.multiplier[self.basis.size - 1]
        self.basis.remove(place, row)

    cdef void enter(self, int place, int j, int piece) noexcept nogil:
        self.injections.make_basic(j, piece)
        if self.basis.basic[place] != j:
            self.find_column(place, j)
            self.basis.replace(place, j, &self.by_row[0])

    cdef void find_column(self, int place, int j) noexcept nogil:
        """The held lines' PTDF at the injection that is to take that place, in ``by_row``."""
        cdef int row
        self.inject(j, 0, &self.work[0])
        self.clear_work()
        self.inject(j, 1, &self.work[0])
        self.flow.factor.solve_in_core(&self.work[0])
        for row in range(self.basis.size):
            self.by_row[row] = row_effect(self, self.basis.line[row], &self.work[0])

    # The dual side.

    cdef void find_multipliers(self, double* multiplier, bint perturbed) noexcept nogil:
        """Those that price every basic injection at the slope of its piece."""
        cdef int place, j, piece
        for place in range(self.basis.size):
            j = self.basis.basic[place]
            piece = self.injections.at[j]
            self.by_place[place] = self.injections.slope(j, piece) if perturbed else self.injections.piece_price[piece]
        self.basis.transposed_times(&self.by_place[0], multiplier)

    cdef void find_prices(self, const double* multiplier, double* price) noexcept nogil:
        """The PTDF rows of the held lines, weighted by their multipliers."""
        cdef int k
        cdef bint any = False
        for k in range(self.injections.count):
            price[k] = 0
        for k in range(self.basis.size):
            any |= multiplier[k] != 0
            self.add_row(self.basis.line[k], multiplier[k], price)
        if any:
            self.flow.factor.solve_from_core(price)
            self.injections.spread_to_links(price)

    # The primal side. A move is first ``pending``, as an injection. Then it is ``deferred``: half solved, and
    # cheap to finish in the core alone. It reaches the angles only when all lines are to be inspected.

    cdef void move(self, int j, int piece, double value) noexcept nogil:
        """Move an injection along a piece."""
        self.shift_flows(j, value - self.injections.value[j])
        self.injections.cost += self.injections.piece_price[piece] * (value - self.injections.value[j])
        self.injections.value[j] = value

    cdef void shift_flows(self, int j, double amount) noexcept nogil:
        self.has_pending = True
        if self.has_many_pending and j < self.injections.first_link:
            self.pending[j] += amount
        else:
            self.inject(j, amount, &self.pending[0])

    cdef void move_basic_injections(self) noexcept nogil:
        """So that the held lines' flows change by ``by_row``. The moves are left in ``by_place``."""
        cdef int k, j
        self.basis.times(&self.by_row[0], &self.by_place[0])
        for k in range(self.basis.size):
            j = self.basis.basic[k]
            self.injections.cost += self.injections.piece_price[self.injections.at[j]] * self.by_place[k]
            self.injections.value[j] += self.by_place[k]

    cdef void run_power_flow(self) noexcept nogil:
        """Start the angles afresh from the injections."""
        cdef int j
        for j in range(self.injections.first_link):
            self.deferred[j] = self.injections.value[j] + self.flow.shift_injection[j]
            self.flow.angle[j] = self.pending[j] = 0
        for j in range(self.injections.first_link, self.injections.count):
            self.inject(j, self.injections.value[j], &self.deferred[0])
        self.flow.factor.forward(&self.deferred[0])
        self.has_pending, self.has_many_pending, self.has_deferred = False, False, True

    cdef double hold_limits(self) noexcept nogil:
        """Move the basic injections so that the held lines are at their limits. Returns the worst miss."""
        cdef int k, line
        cdef double worst = 0
        cdef bint is_off = self.has_pending
        self.defer_pending()
        self.find_deferred_in_core()
        for k in range(self.basis.size):
            line = self.basis.line[k]
            self.by_row[k] = (self.least[line] if self.basis.side[k] > 0 else self.most[line]) - row_value(self, line)
            self.by_row[k] -= row_effect(self, line, &self.work[0])
            worst = larger(worst, fabs(self.by_row[k]))
            is_off |= fabs(self.by_row[k]) > (1e-13 if self.least[line] == self.most[line] else 1e-12)
        if is_off:
            self.move_basic_injections()
            for k in range(self.basis.size):
                Tableau.shift_flows(self, self.basis.basic[k], self.by_place[k])
            self.defer_pending()
        return worst

    cdef void defer_pending(self) noexcept nogil:
        cdef int k, j
        if self.has_many_pending:
            self.flow.factor.forward(&self.pending[0])
            for j in range(self.flow.n_nodes):
                self.deferred[j], self.pending[j] = self.deferred[j] + self.pending[j], 0
        elif self.has_pending:
            self.flow.factor.forward_in_core(&self.pending[0])
            for k in range(self.flow.factor.n_core):
                j = self.flow.factor.core[k]
                self.deferred[j], self.pending[j] = self.deferred[j] + self.pending[j], 0
        self.has_deferred |= self.has_pending
        self.has_pending = self.has_many_pending = False

    cdef void find_deferred_in_core(self) noexcept nogil:
        """What the core's angles still lack, in ``work``."""
        cdef int k
        for k in range(self.flow.factor.n_core):
            self.work[self.flow.factor.core[k]] = self.deferred[self.flow.factor.core[k]]
        self.work[self.flow.n_nodes] = 0
        if self.has_deferred:
            self.flow.factor.backward_in_core(&self.work[0])

    cdef void update_angles(self) noexcept nogil:
        cdef int j
        if self.has_deferred:
            self.flow.factor.backward(&self.deferred[0])
            for j in range(self.flow.n_nodes):
                self.flow.angle[j], self.deferred[j] = self.flow.angle[j] + self.deferred[j], 0
        self.has_deferred = False

    # The core holds the ends of the held lines, the basic injections and those that have just moved.

    cdef void reset_core(self) noexcept nogil:
        cdef int k
        self.flow.factor.shrink_core(0)
        for k in range(self.basis.size):
            self.add_row(self.basis.line[k], 0, &self.work[0])
            self.inject(self.basis.basic[k], 0, &self.work[0])

    cdef void inject(self, int j, double amount, double* by_node) noexcept nogil:
        cdef int link = j - self.injections.first_link
        if link >= 0:
            self.flow.factor.add_to_core(self.injections.tail[link])
            by_node[self.injections.tail[link]] -= amount
            j = self.injections.head[link]
        self.flow.factor.add_to_core(j)
        by_node[j] += amount

    cdef void add_row(self, int line, double amount, double* by_node) noexcept nogil:
        """The injections whose angles are a row's PTDF."""
        cdef int k = line - self.flow.n_lines
        if k >= 0:
            self.add_row(self.security.outage[k], amount * self.security.lodf[k], by_node)
            line = self.security.line[k]
        self.flow.add_to_core(line)
        by_node[self.flow.tail[line]] += amount * self.flow.weight[line]
        by_node[self.flow.head[line]] -= amount * self.flow.weight[line]

    cdef void clear_work(self) noexcept nogil:
        cdef int k
        for k in range(self.flow.factor.n_core):
            self.work[self.flow.factor.core[k]] = 0
