"""The shedding LP of islands where few lines are near their limits, written for those lines alone:

    minimise   sum(shed)
    the island:         sum(injection) = 0
    each watched line:  shift factors . injection - flow = -(its flow under the phase shifts alone)

with injection = low + free + shed. Where generation is ample, most buses will shed nothing, and
they share one pooled column that sheds evenly. A solution is optimal if its power flow overloads
no other line and no pooled bus has a price above 1. Otherwise such lines are watched too, such
buses get a column of their own, and the LP is solved again, until the cycle form would be cheaper.
"""

cimport cython
from libc.math cimport fabs, sqrt

import numpy as np

from tnep.ipm import BoxedLP, Outcome

from tnep.grid._graph cimport LINE, NO_WIDTH
from tnep.grid._islands cimport Islands
from tnep.operation._shift_factors cimport ShiftFactors

# Smaller islands are as quick in the cycle form.
cdef int LEAST_BUSES = 50
# From this size on, pooling saves more than its extra rounds cost, and relieving the lines that
# overload first overloads about as many again.
cdef int LARGE = 300
# Lines loaded beyond this, and buses priced beyond this, are taken in along with the offenders.
cdef double NEAR = 0.9
# The shift factors of an island may fill this many numbers.
cdef double MOST_FACTORS = 6e6
# A power flow through a smaller reactance is not accurate enough for the audit.
cdef double LEAST_REACTANCE = 1e-7
# A flow or a price this far beyond its limit is rounding.
cdef double SLACK = 1e-9

cdef int MOST_ROUNDS = 8
# Entries a bus in the factor of a grid's susceptance matrix. Counting them is needed only beyond this.
cdef double LEAST_FILL = 3

cdef enum:
    OPEN, SOLVED, GIVEN_UP


@cython.final
cdef class WatchForm:
    """Use: ``while form.revise(): form.take(solve(form.lp))``; then ``write`` and ``given_up``.

    The blocks of ``lp`` are the ``open_islands``. Arrays by bus or line are in the order of ``Islands``.
    """

    cdef readonly object lp, guess, open_islands
    cdef Islands g
    cdef ShiftFactors grid
    cdef int[::1] state, room, rounds, is_cut_off, source
    cdef signed char[::1] is_watched, is_pooled
    cdef double[::1] low, free, sheddable, injection, price, limit_price, pool

    def __init__(self, Islands islands):
        cdef int k, p, bus, n = islands.bus_start[islands.count], m = islands.edge_start[islands.count]
        cdef int[:, ::1] by_island = np.zeros((4, islands.count), np.int32)
        cdef double[:, ::1] by_bus = np.zeros((5, n))
        self.g = islands
        self.state, self.room = by_island[0], by_island[1]
        self.rounds, self.is_cut_off = by_island[2], by_island[3]
        self.low, self.free, self.sheddable = by_bus[0], by_bus[1], by_bus[2]
        self.injection, self.price = by_bus[3], by_bus[4]
        self.limit_price, self.is_watched = np.zeros(m), np.zeros(m, np.int8)
        self.pool, self.is_pooled = np.zeros(islands.count), np.zeros(n, np.int8)
        for p in range(n):
            bus = islands.buses[p]
            self.low[p] = islands.low[bus]
            self.free[p] = islands.knee[bus] - islands.low[bus]
            self.sheddable[p] = islands.high[bus] - islands.knee[bus]
        for k in range(islands.count):
            self.state[k] = OPEN if self.has_power_flow(k) and self.dispatch_evenly(k) else GIVEN_UP
        if np.any(self.room):
            self.grid = ShiftFactors(islands, self.room)
        if self.grid is None or self.grid.cholesky is None:
            self.state[:] = GIVEN_UP
            self.grid = None

    def revise(self):
        """Check each open island's solution against what its LP left out. True if ``lp`` is to be solved."""
        cdef int k
        if self.grid is None:
            return False
        self.grid.run_power_flow(self.injection)
        for k in range(self.g.count):
            if self.state[k] == OPEN:
                self.state[k] = self.inspect(k)
        self.open_islands = np.flatnonzero(np.equal(self.state, OPEN))
        if not len(self.open_islands):
            return False
        self.grid.find_factors(self.open_islands)
        self.build_lp(self.open_islands)
        return True

    def take(self, answer):
        """Adopt the solution of ``lp``."""
        cdef const double[::1] x = answer.x, y = answer.y
        cdef const int[::1] outcome = answer.outcome
        cdef const int[::1] block_row = self.lp.block_row, block_column = self.lp.block_column
        cdef const Py_ssize_t[::1] opened = self.open_islands
        cdef Py_ssize_t block, k, p, r, j, slacks
        cdef int converged = Outcome.CONVERGED, above_cutoff = Outcome.ABOVE_CUTOFF
        cdef double pooled, line_price
        for block in range(opened.shape[0]):
            k = opened[block]
            self.is_cut_off[k] = outcome[block] == above_cutoff
            if outcome[block] != converged and not self.is_cut_off[k]:
                self.state[k] = GIVEN_UP
            slacks = block_column[block + 1] - self.grid.n_watched[k]
            pooled = x[slacks - 1] / self.pool[k] if self.pool[k] else 0
            for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                self.injection[p] = self.low[p] + self.is_pooled[p] * pooled * self.sheddable[p]
                self.price[p] = y[block_row[block]]
            for j in range(block_column[block], slacks - (self.pool[k] > 0)):
                self.injection[self.source[j]] += x[j]
            for r in range(self.grid.n_watched[k]):
                line_price = self.limit_price[self.grid.watched[r, k]] = y[block_row[block] + 1 + r]
                for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                    self.price[p] += line_price * self.grid.factors[r, p]

    def given_up(self):
        """The islands that are left for the cycle form."""
        return np.flatnonzero(np.not_equal(self.state, SOLVED)).astype(np.int32)

    def write(self, double[:, ::1] by_bus, double[:, ::1] by_edge):
        """Put injections and prices into ``by_bus``, and flows and loop prices into ``by_edge``."""
        cdef int k, p, e
        cdef double gap
        for k in range(self.g.count):
            if self.state[k] != SOLVED:
                continue
            for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                by_bus[0, self.g.buses[p]], by_bus[1, self.g.buses[p]] = self.injection[p], self.price[p]
            for e in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
                gap = self.price[self.grid.from_place[e]] - self.price[self.grid.to_place[e]] - self.limit_price[e]
                by_edge[0, self.g.edges[e]] = self.grid.flow[e]
                by_edge[1, self.g.edges[e]] = gap / self.g.reactance[self.g.edges[e]]

    cdef bint has_power_flow(self, int k) noexcept nogil:
        cdef int e, edge
        for e in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
            edge = self.g.edges[e]
            if self.g.kind[edge] != LINE or fabs(self.g.reactance[edge]) < LEAST_REACTANCE:
                return False
            if self.g.upper[edge] - self.g.lower[edge] <= NO_WIDTH:
                return False
        return True

    cdef bint dispatch_evenly(self, int k) noexcept nogil:
        """The optimum with no line watched, if the island has a choice. Sets its room and its pool."""
        cdef int p, first = self.g.bus_start[k], size = self.g.bus_start[k + 1] - first
        cdef double need = 0, free = 0, sheddable = 0, used, shed
        for p in range(first, first + size):
            need, free, sheddable = need - self.low[p], free + self.free[p], sheddable + self.sheddable[p]
        if size < LEAST_BUSES or need < NO_WIDTH or need > free + sheddable - NO_WIDTH:
            return False
        used, shed = (need / free, 0.0) if need <= free else (1.0, (need - free) / sheddable)
        for p in range(first, first + size):
            self.injection[p] = self.low[p] + used * self.free[p] + shed * self.sheddable[p]
            self.price[p] = shed > 0
            self.is_pooled[p] = shed == 0 and size >= LARGE and self.sheddable[p] > NO_WIDTH
        self.room[k] = <int>min(3 * sqrt(size), size / 3.0, MOST_FACTORS / size)
        return self.room[k] > 0

    cdef int inspect(self, int k) except -1:
        """The island's new state. If it stays open, its LP has grown."""
        cdef int e, p, edge, overloaded = 0, strained = 0, columns = 0
        cdef int first = self.g.edge_start[k], last = self.g.edge_start[k + 1]
        cdef bint mispriced = False
        self.pool[k] = 0
        for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
            mispriced |= self.is_pooled[p] and self.price[p] > 1 + SLACK
            self.is_pooled[p] &= self.price[p] < NEAR
            self.pool[k] += self.is_pooled[p] * self.sheddable[p]
            columns += self.n_columns(p)
        for e in range(first, last):
            edge = self.g.edges[e]
            if not self.is_watched[e]:
                overloaded += not self.g.lower[edge] - SLACK <= self.grid.flow[e] <= self.g.upper[edge] + SLACK
                strained += self.is_beyond(e, NEAR)
        if not mispriced and (not overloaded or self.is_cut_off[k]):
            return SOLVED
        cdef double loading = NEAR
        if not self.pays(k, strained, columns, 1 if self.rounds[k] else 1.5):
            if not self.pays(k, overloaded, columns, 1):
                return GIVEN_UP
            loading = 1
        for e in range(first, last):
            if not self.is_watched[e] and self.is_beyond(e, loading) and self.grid.n_watched[k] < self.room[k]:
                self.grid.watch(k, e)
                self.is_watched[e] = True
        self.rounds[k] += 1
        return OPEN

    cdef bint pays(self, int k, int more_lines, int columns, double margin) except -1:
        """Whether the rounds that are likely still to come cost less than the cycle form, by a margin.

        Both take about as many iterations; the costs are rough nanoseconds for one. The choice
        affects speed only, and is the same on every machine.
        """
        cdef double lines = self.grid.n_watched[k] + more_lines
        cdef double size = self.g.bus_start[k + 1] - self.g.bus_start[k]
        if lines > self.room[k] or self.rounds[k] >= MOST_ROUNDS:
            return False
        cdef double rounds_to_come = 1.5
        if not self.rounds[k]:
            lines, rounds_to_come = (2 * lines, 4.0) if size >= LARGE else (lines, 3.0)
        cdef double products = (columns + lines) * (70 + 5 * lines + 0.06 * lines**2)
        cdef double factor = lines**2 * (12 + 0.35 * lines), calls = 1e5 / self.g.count
        # The cycle form takes about 400 for each entry in the factor of the susceptance matrix.
        cdef double fill_needed = margin * rounds_to_come * (products + factor + calls) / (400 * size)
        return fill_needed < LEAST_FILL or fill_needed < self.grid.fill()

    cdef inline bint is_beyond(self, int e, double loading) noexcept nogil:
        cdef double lower = self.g.lower[self.g.edges[e]], upper = self.g.upper[self.g.edges[e]]
        return fabs(2 * self.grid.flow[e] - lower - upper) > loading * (upper - lower)

    cdef inline int n_columns(self, Py_ssize_t p) noexcept nogil:
        return (self.free[p] > NO_WIDTH) + (self.sheddable[p] > NO_WIDTH and not self.is_pooled[p])

    cdef int build_lp(self, const Py_ssize_t[::1] opened) except -1:
        """A block's columns are its buses' segments, then its pool if it has one, then its watched flows."""
        cdef Py_ssize_t block, k, p, height, width, n_blocks = opened.shape[0]
        blocks = np.zeros((2, n_blocks + 1), np.int32)
        cdef int[:, ::1] start = blocks
        cdef Py_ssize_t[::1] first_value = np.zeros(n_blocks + 1, np.intp)
        for block in range(n_blocks):
            k = opened[block]
            height = 1 + self.grid.n_watched[k]
            width = height - 1 + (self.pool[k] > 0)
            for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                width += self.n_columns(p)
            start[0, block + 1], start[1, block + 1] = start[0, block] + height, start[1, block] + width
            first_value[block + 1] = first_value[block] + height * width
        values = np.empty(first_value[n_blocks])
        rows, columns = np.zeros((2, start[0, n_blocks])), np.zeros((3, start[1, n_blocks]))
        cdef double[::1] value = values
        cdef double[:, ::1] by_row = rows, by_column = columns
        self.source = np.empty(by_column.shape[1], np.int32)
        for block in range(n_blocks):
            self.fill_columns(opened[block], start[1, block], by_column[0], by_column[1], by_column[2])
            self.fill_rows(
                opened[block],
                self.source[start[1, block] : start[1, block + 1]],
                value[first_value[block] : first_value[block + 1]],
                by_row[0, start[0, block] : start[0, block + 1]],
            )
            by_row[1, start[0, block]] = 0.5
        self.lp, self.guess = BoxedLP(values, rows[0], *columns, *blocks), rows[1]

    cdef void fill_columns(
        self, Py_ssize_t k, Py_ssize_t j, double[::1] cost, double[::1] lower, double[::1] upper
    ) noexcept nogil:
        cdef Py_ssize_t p, r, edge
        for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
            if self.free[p] > NO_WIDTH:
                self.source[j], upper[j] = p, self.free[p]
                j += 1
            if self.sheddable[p] > NO_WIDTH and not self.is_pooled[p]:
                self.source[j], upper[j], cost[j] = p, self.sheddable[p], 1
                j += 1
        if self.pool[k]:
            upper[j], cost[j] = self.pool[k], 1
            j += 1
        for r in range(self.grid.n_watched[k]):
            edge = self.g.edges[self.grid.watched[r, k]]
            lower[j + r], upper[j + r] = self.g.lower[edge], self.g.upper[edge]

    cdef void fill_rows(
        self, Py_ssize_t k, const int[::1] source, double[::1] value, double[::1] right_side
    ) noexcept nogil:
        cdef Py_ssize_t p, r, j, edge, row, width = source.shape[0], slacks = width - self.grid.n_watched[k]
        cdef double base, pooled
        for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
            right_side[0] -= self.low[p]
        for j in range(width):
            value[j] = j < slacks
        for r in range(self.grid.n_watched[k]):
            edge, row, pooled = self.g.edges[self.grid.watched[r, k]], (r + 1) * width, 0
            base = -self.g.shift[edge] / self.g.reactance[edge]
            for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                base += self.grid.factors[r, p] * (self.low[p] + self.grid.shift_injection[p])
                pooled += self.grid.factors[r, p] * (self.is_pooled[p] * self.sheddable[p])
            right_side[r + 1] = -base
            for j in range(slacks - (self.pool[k] > 0)):
                value[row + j] = self.grid.factors[r, source[j]]
            if self.pool[k]:
                value[row + slacks - 1] = pooled / self.pool[k]
            for j in range(slacks, width):
                value[row + j] = -(j == slacks + r)
