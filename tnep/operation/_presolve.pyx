"""Exact reductions of some states, laid side by side as one graph, and the way back to their points.

leaf      A bus on one edge joins its neighbour, its segments cut to the edge's limits.
parallel  Two lines between the same buses become one; the first to fill sets the limit.
series    Two lines that meet at a bus without injection become one.

Each can enable the others, so radial feeders and many small rings vanish whole. A reduction that
would leave an empty range is skipped: the LP then finds the infeasibility, with a certificate.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

import numpy as np

from tnep._scalars cimport larger, smaller
from tnep.grid._graph cimport ABSENT, LINE, LINK, sign
from tnep.operation._state cimport NO_WIDTH, Conditions, Grid, Point, State, cut_lower, cut_upper, row_of

cdef enum:
    LEAF, PARALLEL, SERIES, ALONE


cdef class Reduced:
    """The reduced graph keeps the bus numbers; merged edges are appended to the original ones.

    A bus injects ``low`` plus the ``fill`` of its segments, which are listed from ``cheapest`` through
    ``dearer``. A form of the LP writes ``fill``, ``bus_price``, ``flow`` and ``loop_price``.
    """


@cython.final
cdef class Reduction(Reduced):
    """``in_lp`` marks the buses that are left, and ``fixed_cost`` is each state's cost at no fill.

    Without ``reduce`` all edges are kept, for an LP with further rows on their flows.
    """

    cdef readonly object ends, kinds, in_lp, fixed_cost
    cdef Grid grid
    cdef Conditions conditions
    cdef int[::1] next_half, previous_half, first_half, degree, pending, is_pending
    cdef double[::1] least_price, most_price, fixed, moved_amount
    cdef int[:, ::1] steps, moved
    cdef Py_ssize_t n_edges, n_steps, n_moved, n_pending
    cdef double size_limit
    cdef bint reduce

    def __init__(
        self, Grid grid, const double[:, ::1] circuits, Conditions conditions, int count, double size_limit, bint reduce
    ):
        self.grid, self.conditions, self.size_limit = grid, conditions, size_limit
        self.reduce = reduce
        self.allocate(count)
        cdef Py_ssize_t i, row
        for row in range(count):
            self.add_state(row, conditions.state(row, row_of(circuits, row)))
        while self.n_pending and reduce:
            self.n_pending -= 1
            i = self.pending[self.n_pending]
            self.is_pending[i] = False
            if self.degree[i] == 1:
                self.fold_leaf(i)
            elif self.degree[i] == 2 and self.low[i] == 0 and self.cheapest[i] < 0:
                self.merge_series(i)
        cdef signed char[::1] in_lp = self.in_lp
        for i in range(in_lp.shape[0]):
            if self.degree[i] == 0 and self.restrict(i, 0, 0):
                self.record(ALONE, i, 0, 0)
            else:
                in_lp[i] = self.degree[i] >= 0

    cdef int allocate(self, int count) except -1:
        cdef Py_ssize_t n = count * self.grid.n_buses, segments = count * self.grid.n_segments
        cdef Py_ssize_t room = 2 * count * self.grid.n_edges
        self.n_edges = count * self.grid.n_edges
        self.end = self.ends = np.empty(2 * room, np.int32)
        self.kind = self.kinds = np.zeros(room, np.int8)
        self.fixed = self.fixed_cost = np.zeros(count)
        self.in_lp = np.zeros(n, np.int8)
        cdef double[:, ::1] by_edge = np.empty((6, room)), by_bus = np.zeros((4, n)), by_segment = np.empty((3, segments))
        self.reactance, self.shift, self.lower, self.upper = by_edge[0], by_edge[1], by_edge[2], by_edge[3]
        self.flow, self.loop_price = by_edge[4], by_edge[5]
        self.low, self.bus_price, self.least_price, self.most_price = by_bus[0], by_bus[1], by_bus[2], by_bus[3]
        self.width, self.price, self.fill = by_segment[0], by_segment[1], by_segment[2]
        cdef int[:, ::1] by_half = np.empty((2, 2 * room), np.int32), lists = np.zeros((5, n), np.int32)
        self.next_half, self.previous_half = by_half[0], by_half[1]
        self.first_half, self.degree, self.pending, self.is_pending = lists[0], lists[1], lists[2], lists[3]
        self.cheapest, self.dearer = lists[4], np.empty(segments, np.int32)
        self.steps = np.empty((room - self.n_edges + n, 4), np.int32)
        self.moved, self.moved_amount = np.empty((segments + n, 2), np.int32), np.empty(segments + n)

    cdef void add_state(self, int row, State state) noexcept nogil:
        cdef int i, s, bus, segment, e, edge
        cdef double lower, upper
        for i in range(self.grid.n_buses):
            bus = row * self.grid.n_buses + i
            self.first_half[bus], self.cheapest[bus], self.low[bus] = -1, -1, -state.demand[i]
            for s in range(self.grid.first_segment[i + 1] - 1, self.grid.first_segment[i] - 1, -1):
                segment = row * self.grid.n_segments + s
                lower = cut_lower(state.lower[s], state.upper[s], self.size_limit)
                self.width[segment] = cut_upper(state.lower[s], state.upper[s], self.size_limit) - lower
                self.price[segment], self.fill[segment] = state.price[s], 0
                self.low[bus] += lower
                self.fixed[row] += lower * state.price[s]
                if self.width[segment] > NO_WIDTH:
                    self.offer(&self.cheapest[bus], segment)
            self.revisit(bus)
        for e in range(self.grid.n_edges):
            edge = row * self.grid.n_edges + e
            self.flow[edge] = self.loop_price[edge] = 0
            if state.circuits[e] > 0:
                self.kind[edge] = LINE if self.grid.is_line[e] else LINK
                self.end[2 * edge] = row * self.grid.n_buses + self.grid.end[2 * e]
                self.end[2 * edge + 1] = row * self.grid.n_buses + self.grid.end[2 * e + 1]
                self.reactance[edge], self.shift[edge] = self.grid.reactance[e] / state.circuits[e], self.grid.shift[e]
                lower, upper = state.circuits[e] * state.flow_lower[e], state.circuits[e] * state.flow_upper[e]
                self.lower[edge] = cut_lower(lower, upper, self.size_limit)
                self.upper[edge] = cut_upper(lower, upper, self.size_limit)
                self.insert(edge)

    # A bus's segments.

    cdef int* offer(self, int* link, int segment) noexcept nogil:
        """Put a segment into a list from ``link`` on, merged with one of the same price. Returns its link."""
        while link[0] >= 0 and self.price[link[0]] < self.price[segment]:
            link = &self.dearer[link[0]]
        if link[0] >= 0 and self.price[link[0]] == self.price[segment]:
            self.width[link[0]] += self.width[segment]
            self.note(segment, link[0], self.width[segment] / self.width[link[0]])
        else:
            self.dearer[segment], link[0] = link[0], segment
        return link

    cdef bint restrict(self, int bus, double least, double most) noexcept nogil:
        """Fix the cheapest power that a bus must inject, and drop the dearest that it cannot."""
        cdef int segment = self.cheapest[bus]
        cdef int* link = &self.cheapest[bus]
        cdef double taken, high = self.low[bus], slack = NO_WIDTH * (1 + fabs(high))
        while segment >= 0:
            high, segment = high + self.width[segment], self.dearer[segment]
        if least > most or self.low[bus] > most + slack or high < least - slack:
            return False
        self.least_price[bus], self.most_price[bus] = -INFINITY, INFINITY
        while link[0] >= 0 and self.low[bus] < least - slack:
            segment = link[0]
            taken = smaller(self.width[segment], least - self.low[bus])
            self.note(segment, -1, taken)
            self.fixed[bus // self.grid.n_buses] += taken * self.price[segment]
            self.low[bus] += taken
            self.width[segment] -= taken
            self.least_price[bus] = self.price[segment]
            if self.width[segment] <= NO_WIDTH:
                link[0] = self.dearer[segment]
        high = self.low[bus]
        while link[0] >= 0 and high + self.width[link[0]] <= most:
            high += self.width[link[0]]
            link = &self.dearer[link[0]]
        if link[0] >= 0:
            self.most_price[bus], self.width[link[0]] = self.price[link[0]], most - high
            if most - high > NO_WIDTH:
                link = &self.dearer[link[0]]
            link[0] = -1
        return True

    cdef inline void note(self, int segment, int joined, double amount) noexcept nogil:
        """A segment has that share of the one it ``joined``; or, for -1, that much of it is fixed."""
        self.moved[self.n_moved, 0], self.moved[self.n_moved, 1] = segment, joined
        self.moved_amount[self.n_moved] = amount
        self.n_moved += 1

    # The three reductions.

    cdef void fold_leaf(self, int bus) noexcept nogil:
        cdef int following, segment, half = self.first_half[bus], parent = self.end[half ^ 1]
        cdef int* link = &self.cheapest[parent]
        if not self.restrict(bus, self.least(half), self.most(half)):
            return
        self.low[parent] += self.low[bus]
        segment = self.cheapest[bus]
        while segment >= 0:
            following = self.dearer[segment]
            link, segment = self.offer(link, segment), following
        self.remove(half >> 1)
        self.degree[bus] = -1
        self.record(LEAF, half, 0, 0)

    cdef void merge_series(self, int bus) noexcept nogil:
        cdef int two = self.first_half[bus], one = self.next_half[two] ^ 1
        cdef double low = larger(self.least(one), self.least(two)), high = smaller(self.most(one), self.most(two))
        if self.kind[one >> 1] != LINE or self.kind[two >> 1] != LINE:
            return
        if low > high or self.end[one] == self.end[two ^ 1]:
            return
        self.remove(one >> 1)
        self.remove(two >> 1)
        self.degree[bus] = -1
        cdef int merged = self.append(SERIES, one, two, low, high)
        self.reactance[merged] = self.reactance[one >> 1] + self.reactance[two >> 1]
        self.shift[merged] = sign(one) * self.shift[one >> 1] + sign(two) * self.shift[two >> 1]
        self.insert(merged)

    cdef void insert(self, int edge) noexcept nogil:
        """Put an edge into the graph, merged with a parallel one if there is one."""
        cdef int one = 2 * edge + (self.degree[self.end[2 * edge + 1]] < self.degree[self.end[2 * edge]])
        cdef int two = self.first_half[self.end[one]] if self.kind[edge] == LINE and self.reduce else -1
        cdef double low, high, other_low, other_high, share, circulating
        while two >= 0:
            # Reactances of unlike sign may cancel, and a zero one has no share.
            if (
                self.end[two ^ 1] == self.end[one ^ 1]
                and self.kind[two >> 1] == LINE
                and self.reactance[edge] * self.reactance[two >> 1] > 0
            ):
                low, high = self.total_range(one, two)
                other_low, other_high = self.total_range(two, one)
                low, high = larger(low, other_low), smaller(high, other_high)
                if low <= high:
                    self.remove(two >> 1)
                    self.kind[edge] = ABSENT
                    edge = self.append(PARALLEL, one, two, low, high)
                    share, circulating = self.split(one, two)
                    self.reactance[edge] = share * self.reactance[one >> 1]
                    self.shift[edge] = sign(one) * self.shift[one >> 1] + circulating * self.reactance[one >> 1]
                    break
            two = self.next_half[two]
        self.attach(2 * edge)
        self.attach(2 * edge + 1)

    # The way back.

    def expand(self, double cost_weight):
        """The point of each state, but for its angles. ``cost_weight`` is 1 for a solution and 0 for a ray."""
        cdef Py_ssize_t k
        cdef int what, one, two, merged
        points = np.empty((self.fixed.shape[0], self.grid.point_size))
        cdef double[:, ::1] values = points
        cdef double[::1] export = np.empty(self.low.shape[0])
        self.unfold_segments(values, export)
        for k in range(self.n_steps):
            if self.steps[k, 0] == LEAF:
                one = self.steps[k, 1]
                self.put(one, export[self.end[one]], 0)
                export[self.end[one ^ 1]] += export[self.end[one]]
        for k in range(self.n_steps - 1, -1, -1):
            what, one, two, merged = self.steps[k, 0], self.steps[k, 1], self.steps[k, 2], self.steps[k, 3]
            if what == ALONE:
                self.limit_price(one, -INFINITY if isfinite(self.least_price[one]) else INFINITY, cost_weight)
            elif what == LEAF:
                self.limit_price(self.end[one], self.bus_price[self.end[one ^ 1]], cost_weight)
            elif what == SERIES:
                self.split_series(one, two, merged)
            else:
                self.split_parallel(one, two, merged)
        cdef Py_ssize_t i, n = self.grid.n_buses, m = self.grid.n_edges
        cdef Point point
        for k in range(values.shape[0]):
            point = self.grid.point(&values[k, 0])
            for i in range(m):
                point.flow[i], point.loop_price[i] = self.flow[k * m + i], self.loop_price[k * m + i]
            for i in range(n):
                point.price[i] = self.bus_price[k * n + i]
        return points

    cdef int unfold_segments(self, double[:, ::1] values, double[::1] injection) except -1:
        """Segments that were merged are filled to the same fraction."""
        cdef Py_ssize_t i, k, s
        cdef int segment, joined
        cdef double[::1] fill = self.fill.copy()
        cdef State state
        for k in range(self.n_moved - 1, -1, -1):
            segment, joined = self.moved[k, 0], self.moved[k, 1]
            if joined < 0:
                fill[segment] += self.moved_amount[k]
            else:
                fill[segment] = self.moved_amount[k] * fill[joined]
                fill[joined] -= fill[segment]
        for k in range(values.shape[0]):
            state = self.conditions.state(k, NULL)
            for i in range(self.grid.n_buses):
                injection[k * self.grid.n_buses + i] = -state.demand[i]
                for s in range(self.grid.first_segment[i], self.grid.first_segment[i + 1]):
                    values[k, s] = cut_lower(state.lower[s], state.upper[s], self.size_limit)
                    values[k, s] += fill[k * self.grid.n_segments + s]
                    injection[k * self.grid.n_buses + i] += values[k, s]

    cdef inline void limit_price(self, int bus, double price, double cost_weight) noexcept nogil:
        """A limit on what a bus exports stops the price outside at the bus's own marginal price."""
        if isfinite(self.most_price[bus]):
            price = smaller(price, cost_weight * self.most_price[bus])
        if isfinite(self.least_price[bus]):
            price = larger(price, cost_weight * self.least_price[bus])
        self.bus_price[bus] = price if isfinite(price) else 0

    cdef void split_series(self, int one, int two, int merged) noexcept nogil:
        cdef int bus = self.end[two]
        cdef int loose = two if self.sets_limit(merged, self.least(one), self.most(one)) else one ^ 1
        self.put(one, self.flow[merged], self.loop_price[merged])
        self.put(two, self.flow[merged], self.loop_price[merged])
        self.bus_price[bus] = self.bus_price[self.end[loose ^ 1]]
        self.bus_price[bus] += self.reactance[loose >> 1] * sign(loose) * self.loop_price[loose >> 1]

    cdef void split_parallel(self, int one, int two, int merged) noexcept nogil:
        cdef double low, high, share, circulating
        low, high = self.total_range(one, two)
        if not self.sets_limit(merged, low, high):
            one, two = two, one
        cdef double loose = self.bus_price[self.end[two]] - self.bus_price[self.end[two ^ 1]]
        loose /= self.reactance[two >> 1]
        share, circulating = self.split(one, two)
        self.put(one, share * self.flow[merged] + circulating, self.loop_price[merged] - loose)
        share, circulating = self.split(two, one)
        self.put(two, share * self.flow[merged] + circulating, loose)

    cdef inline bint sets_limit(self, int merged, double low, double high) noexcept nogil:
        """Whether the part with this range gave a merged line the limit that its price presses on."""
        cdef double gap = self.bus_price[self.end[2 * merged]] - self.bus_price[self.end[2 * merged + 1]]
        if gap > self.reactance[merged] * self.loop_price[merged]:
            return low == self.lower[merged]
        return high == self.upper[merged]

    cdef inline void put(self, int half, double flow, double loop_price) noexcept nogil:
        self.flow[half >> 1], self.loop_price[half >> 1] = sign(half) * flow, sign(half) * loop_price

    # What an edge allows, seen from one of its ends.

    cdef inline double least(self, int half) noexcept nogil:
        return -self.upper[half >> 1] if half & 1 else self.lower[half >> 1]

    cdef inline double most(self, int half) noexcept nogil:
        return -self.least(half ^ 1)

    cdef inline (double, double) split(self, int one, int two) noexcept nogil:
        """Of two parallel lines, the first carries share * total + circulating."""
        cdef double both = self.reactance[one >> 1] + self.reactance[two >> 1]
        cdef double turn = sign(two) * self.shift[two >> 1] - sign(one) * self.shift[one >> 1]
        return self.reactance[two >> 1] / both, turn / both

    cdef inline (double, double) total_range(self, int one, int two) noexcept nogil:
        """The total flows of two parallel lines that keep the first within its limits."""
        cdef double share, circulating
        share, circulating = self.split(one, two)
        return (self.least(one) - circulating) / share, (self.most(one) - circulating) / share

    # Bookkeeping.

    cdef int append(self, int what, int one, int two, double low, double high) noexcept nogil:
        """A new line from where ``one`` starts to where ``two`` ends."""
        cdef int edge = self.n_edges
        self.n_edges += 1
        self.kind[edge], self.lower[edge], self.upper[edge] = LINE, low, high
        self.end[2 * edge], self.end[2 * edge + 1] = self.end[one], self.end[two ^ 1]
        self.record(what, one, two, edge)
        return edge

    cdef inline void record(self, int what, int one, int two, int merged) noexcept nogil:
        cdef Py_ssize_t k = self.n_steps
        self.steps[k, 0], self.steps[k, 1], self.steps[k, 2], self.steps[k, 3] = what, one, two, merged
        self.n_steps += 1

    cdef inline void attach(self, int half) noexcept nogil:
        cdef int bus = self.end[half], first = self.first_half[bus]
        self.next_half[half], self.previous_half[half], self.first_half[bus] = first, -1, half
        if first >= 0:
            self.previous_half[first] = half
        self.degree[bus] += 1

    cdef void remove(self, int edge) noexcept nogil:
        cdef int half, earlier, later
        self.kind[edge] = ABSENT
        for half in range(2 * edge, 2 * edge + 2):
            earlier, later = self.previous_half[half], self.next_half[half]
            if earlier >= 0:
                self.next_half[earlier] = later
            else:
                self.first_half[self.end[half]] = later
            if later >= 0:
                self.previous_half[later] = earlier
            self.degree[self.end[half]] -= 1
            self.revisit(self.end[half])

    cdef inline void revisit(self, int bus) noexcept nogil:
        if not self.is_pending[bus]:
            self.is_pending[bus] = True
            self.pending[self.n_pending] = bus
            self.n_pending += 1
