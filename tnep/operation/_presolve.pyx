"""Exact reductions of a Graph, and the way back for primal and dual values.

leaf      A bus on one edge joins its neighbour, its range cut to the edge's limits.
parallel  Two lines between the same buses become one; the first to fill sets the limit.
series    Two lines that meet at a bus without injection become one.

Each can enable the others, so radial feeders and many small rings vanish whole. A reduction that
would leave an empty range is skipped: the LP then finds the infeasibility, with a certificate.
"""

cimport cython

import numpy as np

from tnep.grid._graph cimport ABSENT, LINE, clip, larger, sign, smaller

cdef enum:
    LEAF, PARALLEL, SERIES, ALONE


@cython.final
cdef class Reduction:
    """The reduced graph keeps the bus numbers; merged edges are appended to the original ones.

    ``in_lp`` marks the buses that are left, and ``settled_shed`` is each state's shedding elsewhere.
    """

    cdef readonly object ends, kinds, edges, buses, in_lp, settled_shed
    cdef int[::1] end, next_half, previous_half, first_half, degree, pending, is_pending
    cdef signed char[::1] kind
    cdef double[::1] reactance, shift, lower, upper, low, knee, high, settled
    cdef double[::1] injection, price, flow, loop_price
    cdef int[:, ::1] steps
    cdef double[:, ::1] joint  # the neighbour's range just after each leaf has joined it
    cdef Py_ssize_t n_edges, n_steps, n_leaves, n_pending, state_size

    def __init__(self, graph, double reach):
        cdef const int[::1] ends = graph.ends
        cdef const signed char[::1] kinds = graph.kinds
        cdef const double[:, ::1] edges = graph.edges, buses = graph.buses
        cdef Py_ssize_t e, i, m = kinds.shape[0], n = buses.shape[1], room = m
        for e in range(m):
            room += kinds[e] == LINE
        self.end = self.ends = np.empty(2 * room, np.int32)
        self.kind = self.kinds = np.zeros(room, np.int8)
        self.edges, self.buses = np.empty((4, room)), np.empty((3, n))
        self.settled = self.settled_shed = np.zeros(graph.n_states)
        self.state_size = n // graph.n_states
        cdef double[:, ::1] by_edge = self.edges, by_bus = self.buses
        self.reactance, self.shift, self.lower, self.upper = by_edge[0], by_edge[1], by_edge[2], by_edge[3]
        self.low, self.knee, self.high = by_bus[0], by_bus[1], by_bus[2]
        cdef int[:, ::1] by_half = np.empty((2, 2 * room), np.int32), lists = np.zeros((4, n), np.int32)
        self.next_half, self.previous_half = by_half[0], by_half[1]
        self.first_half, self.degree, self.pending, self.is_pending = lists[0], lists[1], lists[2], lists[3]
        self.steps = np.empty((room - m + n, 4), np.int32)
        self.joint = np.empty((n, 3))

        for i in range(n):
            self.first_half[i] = -1
            self.low[i] = larger(buses[0, i], -reach)
            self.knee[i], self.high[i] = smaller(buses[1, i], reach), smaller(buses[2, i], reach)
            self.revisit(i)
        self.n_edges = m
        for e in range(m):
            if kinds[e] != ABSENT:
                self.kind[e], self.end[2 * e], self.end[2 * e + 1] = kinds[e], ends[2 * e], ends[2 * e + 1]
                self.reactance[e], self.shift[e] = edges[0, e], edges[1, e]
                self.lower[e] = larger(edges[2, e], smaller(edges[3, e], 0) - reach)
                self.upper[e] = smaller(edges[3, e], larger(edges[2, e], 0) + reach)
                self.insert(e)
        while self.n_pending:
            self.n_pending -= 1
            i = self.pending[self.n_pending]
            self.is_pending[i] = False
            if self.degree[i] == 1:
                self.fold_leaf(i)
            elif self.degree[i] == 2 and self.low[i] == 0 and self.high[i] == 0:
                self.merge_series(i)

        self.in_lp = stays = np.zeros(n, np.int8)
        cdef signed char[::1] in_lp = stays
        for i in range(n):
            if self.degree[i] == 0 and self.low[i] <= 0 <= self.high[i]:
                self.settled[i // self.state_size] += larger(-self.knee[i], 0)
                self.record(ALONE, i, 0, 0)
            else:
                in_lp[i] = self.degree[i] >= 0

    # The three reductions.

    cdef void fold_leaf(self, int bus) noexcept nogil:
        cdef int half = self.first_half[bus], parent = self.end[half ^ 1]
        cdef double low, knee, high
        low, knee, high = self.exportable(half)
        if low > high:
            return
        self.settled[bus // self.state_size] += larger(low - self.knee[bus], 0)
        self.low[parent] += low
        self.knee[parent] += knee
        self.high[parent] += high
        self.joint[self.n_leaves, 0] = self.low[parent]
        self.joint[self.n_leaves, 1] = self.knee[parent]
        self.joint[self.n_leaves, 2] = self.high[parent]
        self.n_leaves += 1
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
        cdef int two = self.first_half[self.end[one]] if self.kind[edge] == LINE else -1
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

    def expand(self, double[:, ::1] by_bus, double[:, ::1] by_edge, double shed_cost):
        """Fill in injections and prices of removed buses, and flows and loop prices of removed edges.

        ``shed_cost`` is 1 for a solution and 0 for a Farkas ray.
        """
        self.injection, self.price, self.flow, self.loop_price = by_bus[0], by_bus[1], by_edge[0], by_edge[1]
        cdef Py_ssize_t k, leaf = self.n_leaves
        cdef int what, one, two, merged
        for k in range(self.n_steps - 1, -1, -1):
            what, one, two, merged = self.steps[k, 0], self.steps[k, 1], self.steps[k, 2], self.steps[k, 3]
            if what == ALONE:
                self.injection[one], self.price[one] = 0, shed_cost * (self.knee[one] < 0)
            elif what == LEAF:
                leaf -= 1
                self.unfold_leaf(one, leaf, shed_cost)
            elif what == SERIES:
                self.split_series(one, two, merged)
            else:
                self.split_parallel(one, two, merged)

    cdef void unfold_leaf(self, int half, Py_ssize_t leaf, double shed_cost) noexcept nogil:
        """The leaf and its neighbour go the same fraction along the same segment of their ranges."""
        cdef int bus = self.end[half], parent = self.end[half ^ 1]
        cdef double low, knee, high
        low, knee, high = self.exportable(half)
        cdef double beyond = self.injection[parent] - self.joint[leaf, 1], part = knee
        cdef double below = self.joint[leaf, 1] - self.joint[leaf, 0]
        cdef double above = self.joint[leaf, 2] - self.joint[leaf, 1]
        if beyond < 0 < below:
            part -= (knee - low) * smaller(-beyond / below, 1)
        elif beyond > 0 and above > 0:
            part += (high - knee) * smaller(beyond / above, 1)
        self.injection[bus] = part
        self.injection[parent] -= part
        self.put(half, part, 0)
        # A limit on the edge stops the neighbour's price at the leaf's own marginal cost.
        self.price[bus] = self.price[parent]
        if high < self.high[bus]:
            self.price[bus] = smaller(self.price[bus], shed_cost * (high > self.knee[bus]))
        if low > self.low[bus]:
            self.price[bus] = larger(self.price[bus], shed_cost * (low > self.knee[bus]))

    cdef void split_series(self, int one, int two, int merged) noexcept nogil:
        cdef int bus = self.end[two]
        cdef int loose = two if self.sets_limit(merged, self.least(one), self.most(one)) else one ^ 1
        self.put(one, self.flow[merged], self.loop_price[merged])
        self.put(two, self.flow[merged], self.loop_price[merged])
        self.injection[bus] = 0
        self.price[bus] = self.price[self.end[loose ^ 1]]
        self.price[bus] += self.reactance[loose >> 1] * sign(loose) * self.loop_price[loose >> 1]

    cdef void split_parallel(self, int one, int two, int merged) noexcept nogil:
        cdef double low, high, share, circulating
        low, high = self.total_range(one, two)
        if not self.sets_limit(merged, low, high):
            one, two = two, one
        cdef double loose = self.price[self.end[two]] - self.price[self.end[two ^ 1]]
        loose /= self.reactance[two >> 1]
        share, circulating = self.split(one, two)
        self.put(one, share * self.flow[merged] + circulating, self.loop_price[merged] - loose)
        share, circulating = self.split(two, one)
        self.put(two, share * self.flow[merged] + circulating, loose)

    cdef inline bint sets_limit(self, int merged, double low, double high) noexcept nogil:
        """Whether the part with this range gave a merged line the limit that its price presses on."""
        cdef double gap = self.price[self.end[2 * merged]] - self.price[self.end[2 * merged + 1]]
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

    cdef inline (double, double, double) exportable(self, int half) noexcept nogil:
        cdef int bus = self.end[half]
        cdef double low = larger(self.low[bus], self.least(half)), high = smaller(self.high[bus], self.most(half))
        return low, clip(self.knee[bus], low, high), high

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
