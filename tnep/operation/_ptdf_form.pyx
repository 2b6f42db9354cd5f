"""The LP of islands where few lines are near their limits, written for those lines alone:

    minimise   sum(price * fill)
    the island:           sum(injection) = 0
    each monitored line:  PTDF . injection - flow = -(its flow under the phase shifts alone)

with injection = low + sum(fill) + what links bring. Parts that only links join are tied to ground by
a line that may carry nothing. Where cheaper power is ample, most of the dearest segments, which
shed load, stay empty, and they share one pooled column. A solution is optimal if its power flow
overloads no other line and no pooled bus is priced above its segment. Otherwise such lines are
monitored too, such segments get a column, and the LP is solved again, until the cycle form is cheaper.
A large island gets one round, and the dual simplex goes on from there.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

from tnep.ipm import BoxedLP, Outcome

from tnep._scalars cimport clip, larger, smaller
from tnep.grid._graph cimport LINE, LINK, find_root
from tnep.grid._islands cimport Islands
from tnep.grid._susceptance cimport SIDES, Susceptance
from tnep.operation._presolve cimport Reduced
from tnep.operation._state cimport NO_WIDTH

# Smaller islands are as quick in the cycle form.
cdef int LEAST_BUSES = 50
# From this size on, pooling pays, and the simplex is quicker than further rounds.
cdef int LARGE = 300
# Lines loaded beyond this, and buses priced beyond this, are taken in along with the offenders.
cdef double NEAR = 0.9
# The PTDF of an island may fill this many numbers.
cdef double MOST_FACTORS = 6e6
# A power flow through a smaller reactance is not accurate enough for the audit.
cdef double LEAST_REACTANCE = 1e-7
# A flow or a price this far beyond its limit is rounding.
cdef double SLACK = 1e-9
cdef int MOST_ROUNDS = 8
# Lines in the one round of a large island. More cost the interior point method more than they save the simplex.
cdef int FIRST_LINES = 16
# After these the binding lines show. A round with every overloaded line may be the last, and gets twice as many.
cdef int FEW_ITERATIONS = 5

cdef enum:
    OPEN, SOLVED, FOR_SIMPLEX, GIVEN_UP


@cython.final
cdef class PtdfForm:
    """Use: ``while form.revise(): form.take(solve(form.lp))``; then ``finish``.

    The blocks of ``lp`` are the ``open_islands``, and it needs no more than ``most_iterations``, unless
    that is 0. Buses and lines are counted by their places in ``Islands``, with the ties after the lines.
    Row r of ``monitored`` and ``ptdf`` holds the r-th monitored line of every island.
    """

    cdef readonly object lp, guess, open_islands
    cdef Reduced r
    cdef Islands g
    cdef readonly Susceptance factor
    cdef readonly int most_iterations
    cdef int[::1] state, room, rounds, is_cut_off, n_monitored, n_known, pooled, source, source_place, first_tie
    cdef int[:, ::1] ends, monitored
    cdef signed char[::1] is_monitored
    cdef double[::1] shift_injection, susceptance, lower, upper, flow, limit_price, pool, pool_price
    cdef double[:, ::1] ptdf

    def __init__(self, Reduced reduced, Islands islands):
        cdef int k, n = islands.bus_start[islands.count], m = islands.edge_start[islands.count]
        cdef int[:, ::1] by_island = np.zeros((6, islands.count), np.int32)
        self.r, self.g = reduced, islands
        self.state, self.room, self.rounds, self.is_cut_off = by_island[0], by_island[1], by_island[2], by_island[3]
        self.n_monitored, self.n_known = by_island[4], by_island[5]
        self.pool, self.pool_price = np.zeros((2, islands.count))
        self.pooled, self.shift_injection = np.full(n, -1, np.int32), np.zeros(n)
        for k in range(islands.count):
            self.state[k] = OPEN if self.has_power_flow(k) and self.dispatch_in_merit_order(k) else GIVEN_UP
        if most := np.max(self.room, initial=0):
            self.monitored, self.ptdf = np.empty((most, islands.count), np.int32), np.empty((most, n))
            self.factor_susceptances(n, m)

    def revise(self):
        """Check each open island's solution against what its LP left out. True if ``lp`` is to be solved."""
        cdef int k
        if self.factor is None:
            return False
        self.run_power_flow()
        self.most_iterations = 0
        for k in range(self.g.count):
            if self.state[k] == OPEN:
                self.state[k] = self.inspect(k)
        self.open_islands = np.flatnonzero(np.equal(self.state, OPEN))
        if not len(self.open_islands):
            return False
        self.find_ptdf(self.open_islands)
        self.build_lp(self.open_islands)
        return True

    def take(self, answer):
        """Adopt the solution of ``lp``."""
        cdef const double[::1] x = answer.x, y = answer.y
        cdef const int[::1] outcome = answer.outcome
        cdef const int[::1] block_row = self.lp.block_row, block_column = self.lp.block_column
        cdef const Py_ssize_t[::1] opened = self.open_islands
        cdef double[::1] price = np.empty(self.pooled.shape[0])
        cdef Py_ssize_t block, k, p, r, j, slacks
        cdef int converged = Outcome.CONVERGED, above_cutoff = Outcome.ABOVE_CUTOFF
        cdef double line_price
        for block in range(opened.shape[0]):
            k = opened[block]
            self.is_cut_off[k] = outcome[block] == above_cutoff
            if outcome[block] != converged and not self.is_cut_off[k]:
                self.state[k] = FOR_SIMPLEX if self.is_large(k) else GIVEN_UP
            slacks = block_column[block + 1] - self.n_monitored[k]
            for j in range(block_column[block], slacks - (self.pool[k] > 0)):
                if self.source[j] >= 0:
                    self.r.fill[self.source[j]] = x[j]
                else:
                    self.r.flow[self.g.edges[-1 - self.source[j]]] = x[j]
            price[self.g.bus_start[k] : self.g.bus_start[k + 1]] = y[block_row[block]]
            for r in range(self.n_monitored[k]):
                line_price = self.limit_price[self.monitored[r, k]] = y[block_row[block] + 1 + r]
                for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                    price[p] += line_price * self.ptdf[r, p]
            for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                self.r.bus_price[self.g.buses[p]] = price[p]
                if self.pooled[p] >= 0:
                    self.r.fill[self.pooled[p]] = x[slacks - 1] / self.pool[k] * self.r.width[self.pooled[p]]

    def finish(self):
        """Write the loop prices of the solved islands. Returns those left for the simplex, and the rest."""
        cdef int k, e, edge
        cdef double gap
        for k in range(self.g.count):
            for e in range(self.g.edge_start[k], self.g.edge_start[k + 1] if self.state[k] != GIVEN_UP else 0):
                edge = self.g.edges[e]
                gap = self.r.bus_price[self.r.end[2 * edge]] - self.r.bus_price[self.r.end[2 * edge + 1]]
                self.r.loop_price[edge] = (gap - self.limit_price[e]) * self.susceptance[e]
        return [[k for k in range(self.g.count) if self.state[k] == state] for state in (FOR_SIMPLEX, GIVEN_UP)]

    # The start.

    cdef bint has_power_flow(self, int k) noexcept nogil:
        cdef int e, edge
        for e in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
            edge = self.g.edges[e]
            if self.r.kind[edge] == LINK:
                self.r.flow[edge] = clip(0, self.r.lower[edge], self.r.upper[edge])
            elif fabs(self.r.reactance[edge]) < LEAST_REACTANCE or self.r.upper[edge] - self.r.lower[edge] <= NO_WIDTH:
                return False
        return self.g.bus_start[k + 1] - self.g.bus_start[k] >= LEAST_BUSES

    cdef bint dispatch_in_merit_order(self, int k) noexcept nogil:
        """The optimum with no line monitored, if the island has a choice. Sets its room and its pool."""
        cdef int p, s, first = self.g.bus_start[k], size = self.g.bus_start[k + 1] - first
        cdef double need = 0, offered, below, above, low, high, marginal
        for p in range(first, first + size):
            need -= self.r.low[self.g.buses[p]]
        offered, high, above = self.offered_up_to(k, INFINITY)
        if need < NO_WIDTH or need > offered - NO_WIDTH:
            return False
        self.pool_price[k], low = high, self.offered_up_to(k, -INFINITY)[2]
        while low < high:
            offered, below, above = self.offered_up_to(k, (low + high) / 2 if (low + high) / 2 < high else low)
            low, high = (low, below) if offered >= need else (above, high)
        marginal, offered = low, self.offered_up_to(k, low)[0]
        below = self.offered_up_to(k, marginal - 1e-15 * fabs(marginal) - 1e-300)[0]
        for p in range(first, first + size):
            self.r.bus_price[self.g.buses[p]], s = marginal, self.r.cheapest[self.g.buses[p]]
            while s >= 0:
                self.r.fill[s] = self.r.width[s] if self.r.price[s] <= marginal else 0
                if self.r.price[s] == marginal:
                    self.r.fill[s] *= (need - below) / (offered - below)
                if size >= LARGE and marginal < self.r.price[s] == self.pool_price[k]:
                    self.pooled[p] = s
                s = self.r.dearer[s]
        self.room[k] = <int>min(3 * sqrt(size), size / 3.0, MOST_FACTORS / size)
        return self.room[k] > 0

    cdef (double, double, double) offered_up_to(self, int k, double price) noexcept nogil:
        """The width offered at that price or less, the dearest price in it, and the next price."""
        cdef int p, s
        cdef double offered = 0, below = -INFINITY, above = INFINITY
        for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
            s = self.r.cheapest[self.g.buses[p]]
            while s >= 0 and self.r.price[s] <= price:
                offered, below, s = offered + self.r.width[s], larger(below, self.r.price[s]), self.r.dearer[s]
            if s >= 0:
                above = smaller(above, self.r.price[s])
        return offered, below, above

    # Power flows and PTDF.

    cdef int factor_susceptances(self, int n, int m) except -1:
        """An island without room gets no meaningful power flow."""
        cdef int k, p, e, edge, tail, head, count = m
        cdef int[::1] part = np.arange(n, dtype=np.int32)
        self.ends, self.first_tie = np.empty((m + n, 2), np.int32), np.empty(self.g.count + 1, np.int32)
        self.susceptance, self.lower, self.upper = np.empty((3, m + n))
        for k in range(self.g.count):
            for e in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
                edge = self.g.edges[e]
                self.ends[e, 0] = tail = self.g.place[self.r.end[2 * edge]]
                self.ends[e, 1] = head = self.g.place[self.r.end[2 * edge + 1]]
                self.susceptance[e], self.lower[e], self.upper[e] = 0, self.r.lower[edge], self.r.upper[edge]
                if self.r.kind[edge] == LINE:
                    self.susceptance[e] = 1 / self.r.reactance[edge] if self.room[k] else 1
                    self.shift_injection[tail] += self.susceptance[e] * self.r.shift[edge]
                    self.shift_injection[head] -= self.susceptance[e] * self.r.shift[edge]
                    tail, head = find_root(&part[0], tail), find_root(&part[0], head)
                    part[max(tail, head)] = min(tail, head)
            self.first_tie[k] = count
            for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                if part[p] == p:
                    self.ends[count, 0], self.ends[count, 1], self.susceptance[count] = p, n, 1
                    self.lower[count], self.upper[count] = -NO_WIDTH, NO_WIDTH
                    count += 1
        self.first_tie[self.g.count] = count
        self.flow, self.limit_price = np.zeros((2, count))
        self.is_monitored = np.zeros(count, np.int8)
        try:
            self.factor = Susceptance(n, self.ends[:count], self.susceptance[:count])
        except np.linalg.LinAlgError:
            self.state[:] = GIVEN_UP

    cdef int run_power_flow(self) except -1:
        cdef int p, s, e, edge
        cdef double injection, across
        cdef double[::1] angle = np.empty(self.factor.n_nodes + 1)
        for p in range(self.factor.n_nodes):
            injection, s = self.r.low[self.g.buses[p]], self.r.cheapest[self.g.buses[p]]
            while s >= 0:
                injection, s = injection + self.r.fill[s], self.r.dearer[s]
            angle[self.factor.node[p]] = injection + self.shift_injection[p]
        for e in range(self.first_tie[0]):
            if not self.susceptance[e]:
                angle[self.factor.node[self.ends[e, 0]]] -= self.r.flow[self.g.edges[e]]
                angle[self.factor.node[self.ends[e, 1]]] += self.r.flow[self.g.edges[e]]
        self.factor.solve(&angle[0])
        for e in range(self.flow.shape[0]):
            across = angle[self.factor.node[self.ends[e, 0]]] - angle[self.factor.node[self.ends[e, 1]]]
            self.flow[e] = self.susceptance[e] * (across - self.shift(e))
            if e < self.first_tie[0] and self.susceptance[e]:
                self.r.flow[self.g.edges[e]] = self.flow[e]

    cdef inline double shift(self, Py_ssize_t e) noexcept nogil:
        return self.r.shift[self.g.edges[e]] if e < self.first_tie[0] else 0

    cdef int find_ptdf(self, const Py_ssize_t[::1] islands) except -1:
        """Fill in the rows of newly monitored lines. One right side serves one line of every island."""
        cdef Py_ssize_t i, k, r, e, p, count, missing = 0
        cdef double[:, ::1] sides
        for i in range(islands.shape[0]):
            missing = max(missing, self.n_monitored[islands[i]] - self.n_known[islands[i]])
        for _ in range(0, missing, SIDES):
            sides = np.zeros((self.factor.n_nodes + 1, SIDES))
            for i in range(islands.shape[0]):
                k = islands[i]
                for r in range(min(SIDES, self.n_monitored[k] - self.n_known[k])):
                    e = self.monitored[self.n_known[k] + r, k]
                    sides[self.factor.node[self.ends[e, 0]], r] = self.susceptance[e]
                    sides[self.factor.node[self.ends[e, 1]], r] = -self.susceptance[e]
            self.factor.solve_several(&sides[0, 0])
            for i in range(islands.shape[0]):
                k = islands[i]
                count = min(SIDES, self.n_monitored[k] - self.n_known[k])
                for r in range(count):
                    for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                        self.ptdf[self.n_known[k] + r, p] = sides[self.factor.node[p], r]
                self.n_known[k] += count

    # Growing the LP.

    cdef int inspect(self, int k) noexcept nogil:
        """The island's new state. If it stays open, its LP has grown."""
        cdef int e, p, overloaded = 0, strained = 0, columns = 0
        cdef int first = self.g.edge_start[k], last = self.g.edge_start[k + 1]
        cdef double excess
        cdef bint mispriced = False
        self.pool[k] = 0
        for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
            if self.pooled[p] >= 0:
                excess = self.r.bus_price[self.g.buses[p]] - self.pool_price[k]
                mispriced |= excess > SLACK
                if excess < (NEAR - 1) * fabs(self.pool_price[k]):
                    self.pool[k] += self.r.width[self.pooled[p]]
                else:
                    self.pooled[p] = -1
            columns += self.n_columns(p)
        for e in range(first, last):
            columns += self.is_free_link(e)
            if self.susceptance[e] and not self.is_monitored[e]:
                overloaded += not self.lower[e] - SLACK <= self.flow[e] <= self.upper[e] + SLACK
                strained += self.is_beyond(e, NEAR)
        # The first tie carries the island's imbalance, which has a row of its own.
        for e in range(self.first_tie[k] + 1, self.first_tie[k + 1]):
            if not self.is_monitored[e] and (overloaded or mispriced or fabs(self.flow[e]) > SLACK):
                overloaded += 1
                if not self.monitor(k, e):
                    return GIVEN_UP
        if not mispriced and (not overloaded or self.is_cut_off[k]):
            return SOLVED
        if self.is_large(k):
            if self.rounds[k]:
                return FOR_SIMPLEX
            if not self.simplex_pays(k, overloaded):
                return GIVEN_UP
            self.most_iterations = max(self.most_iterations, FEW_ITERATIONS * (1 + (overloaded <= FIRST_LINES)))
            return self.monitor_worst(k)
        cdef double loading = NEAR
        if not self.pays(k, strained, columns, 1 if self.rounds[k] else 1.5):
            if not self.pays(k, overloaded, columns, 1):
                return GIVEN_UP
            loading = 1
        for e in range(first, last):
            if self.susceptance[e] and not self.is_monitored[e] and self.is_beyond(e, loading):
                self.monitor(k, e)
        self.rounds[k] += 1
        return OPEN

    cdef int monitor_worst(self, int k) noexcept nogil:
        """As many lines as one round takes, by bisection on their loading."""
        cdef int e
        cdef double middle, low = NEAR, high = NEAR
        while self.count_beyond(k, high) > FIRST_LINES:
            low, high = high, 2 * high
        for _ in range(4 if high > low else 0):
            middle = sqrt(low * high)
            low, high = (middle, high) if self.count_beyond(k, middle) > FIRST_LINES else (low, middle)
        for e in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
            if self.susceptance[e] and self.is_beyond(e, high):
                self.monitor(k, e)
        self.rounds[k] += 1
        return OPEN

    cdef bint simplex_pays(self, int k, double overloaded) noexcept nogil:
        """Whether the pivots that so many overloads are likely to take cost less than the cycle form."""
        cdef double entries = self.factor_entries(k), basis = overloaded / 4
        return 3 * overloaded * (5 * entries + 2.5 * basis**2) < 12_000 * entries and overloaded < 600

    cdef double factor_entries(self, int k) noexcept nogil:
        cdef double size = self.g.bus_start[k + 1] - self.g.bus_start[k]
        return size * larger(3, 1 + <double>self.factor.n_entries / self.factor.n_nodes)

    cdef int count_beyond(self, int k, double loading) noexcept nogil:
        cdef int e, count = 0
        for e in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
            count += (self.susceptance[e] != 0) & self.is_beyond(e, loading)
        return count

    cdef bint monitor(self, int k, int e) noexcept nogil:
        if self.n_monitored[k] < self.room[k]:
            self.monitored[self.n_monitored[k], k], self.is_monitored[e] = e, True
            self.n_monitored[k] += 1
        return self.is_monitored[e]

    cdef bint pays(self, int k, int more_lines, int columns, double margin) noexcept nogil:
        """Whether the rounds that are likely still to come cost less than the cycle form, by a margin.

        Both take about as many iterations; the costs are rough nanoseconds for one. The choice
        affects speed only, and is the same on every machine.
        """
        cdef double lines = self.n_monitored[k] + more_lines
        if lines > self.room[k] or self.rounds[k] >= MOST_ROUNDS:
            return False
        cdef double rounds_to_come = 1.5 if self.rounds[k] else 3
        cdef double products = (columns + lines) * (70 + 5 * lines + 0.06 * lines**2)
        cdef double factor = lines**2 * (12 + 0.35 * lines), calls = 1e5 / self.g.count
        # The cycle form takes about 400 for each entry in the factor of the susceptance matrix.
        return margin * rounds_to_come * (products + factor + calls) < 400 * self.factor_entries(k)

    cdef inline bint is_large(self, int k) noexcept nogil:
        return self.g.bus_start[k + 1] - self.g.bus_start[k] >= LARGE

    cdef inline bint is_beyond(self, int e, double loading) noexcept nogil:
        return fabs(2 * self.flow[e] - self.lower[e] - self.upper[e]) > loading * (self.upper[e] - self.lower[e])

    cdef inline bint is_free_link(self, Py_ssize_t e) noexcept nogil:
        return not self.susceptance[e] and self.upper[e] - self.lower[e] > NO_WIDTH

    cdef inline int n_columns(self, Py_ssize_t p) noexcept nogil:
        cdef int count = 0, s = self.r.cheapest[self.g.buses[p]]
        while s != self.pooled[p]:
            count, s = count + 1, self.r.dearer[s]
        return count

    cdef int build_lp(self, const Py_ssize_t[::1] opened) except -1:
        """A block's columns are its segments and links, then its pool if it has one, then its monitored flows.

        ``source`` has each one's segment, or -1 less the place of its link.
        """
        cdef Py_ssize_t block, k, p, height, width, n_blocks = opened.shape[0]
        blocks = np.zeros((2, n_blocks + 1), np.int32)
        cdef int[:, ::1] start = blocks
        cdef Py_ssize_t[::1] first_value = np.zeros(n_blocks + 1, np.intp)
        for block in range(n_blocks):
            k = opened[block]
            height = 1 + self.n_monitored[k]
            width = height - 1 + (self.pool[k] > 0)
            for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                width += self.n_columns(p)
            for p in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
                width += self.is_free_link(p)
            start[0, block + 1], start[1, block + 1] = start[0, block] + height, start[1, block] + width
            first_value[block + 1] = first_value[block] + height * width
        values = np.empty(first_value[n_blocks])
        rows, columns = np.zeros((2, start[0, n_blocks])), np.zeros((3, start[1, n_blocks]))
        cdef double[::1] value = values
        cdef double[:, ::1] by_row = rows, by_column = columns
        self.source, self.source_place = np.empty((2, by_column.shape[1]), np.int32)
        for block in range(n_blocks):
            self.fill_columns(opened[block], start[1, block], by_column[0], by_column[1], by_column[2])
            self.fill_rows(
                opened[block],
                self.source_place[start[1, block] : start[1, block + 1]],
                value[first_value[block] : first_value[block + 1]],
                by_row[0, start[0, block] : start[0, block + 1]],
            )
            by_row[1, start[0, block]] = 0.5
        self.lp, self.guess = BoxedLP(values, rows[0], *columns, *blocks), rows[1]

    cdef void fill_columns(
        self, Py_ssize_t k, Py_ssize_t j, double[::1] cost, double[::1] lower, double[::1] upper
    ) noexcept nogil:
        cdef Py_ssize_t p, r, s, edge
        for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
            s = self.r.cheapest[self.g.buses[p]]
            while s != self.pooled[p]:
                self.source[j], self.source_place[j], upper[j], cost[j] = s, p, self.r.width[s], self.r.price[s]
                j, s = j + 1, self.r.dearer[s]
        for edge in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
            if self.is_free_link(edge):
                self.source[j] = self.source_place[j] = -1 - edge
                lower[j], upper[j], j = self.lower[edge], self.upper[edge], j + 1
        if self.pool[k]:
            upper[j], cost[j] = self.pool[k], self.pool_price[k]
            j += 1
        for r in range(self.n_monitored[k]):
            lower[j + r], upper[j + r] = self.lower[self.monitored[r, k]], self.upper[self.monitored[r, k]]

    cdef int fill_rows(self, Py_ssize_t k, const int[::1] place, double[::1] value, double[::1] right_side) except -1:
        cdef Py_ssize_t p, r, j, edge, row, width = place.shape[0], slacks = width - self.n_monitored[k]
        cdef Py_ssize_t first = self.g.bus_start[k], size = self.g.bus_start[k + 1] - first
        cdef double base, pooled
        cdef double[:, ::1] by_bus = np.zeros((2, size))
        for p in range(first, first + size):
            right_side[0] -= self.r.low[self.g.buses[p]]
            by_bus[0, p - first] = self.r.low[self.g.buses[p]] + self.shift_injection[p]
            by_bus[1, p - first] = self.r.width[self.pooled[p]] if self.pooled[p] >= 0 else 0
        for j in range(width):
            value[j] = j < slacks - (self.pool[k] > 0) and place[j] >= 0
        if self.pool[k]:
            value[slacks - 1] = 1
        for r in range(self.n_monitored[k]):
            edge, row, pooled = self.monitored[r, k], (r + 1) * width, 0
            base = -self.shift(edge) * self.susceptance[edge]
            for p in range(size):
                base += self.ptdf[r, first + p] * by_bus[0, p]
                pooled += self.ptdf[r, first + p] * by_bus[1, p]
            right_side[r + 1] = -base
            for j in range(slacks - (self.pool[k] > 0)):
                if place[j] >= 0:
                    value[row + j] = self.ptdf[r, place[j]]
                else:
                    value[row + j] = self.ptdf[r, self.ends[-1 - place[j], 1]] - self.ptdf[r, self.ends[-1 - place[j], 0]]
            if self.pool[k]:
                value[row + slacks - 1] = pooled / self.pool[k]
            for j in range(slacks, width):
                value[row + j] = -(j == slacks + r)
