"""The variables of the dual simplex: injections with convex, piecewise linear costs."""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from tnep._dense cimport first_outside
from tnep._scalars cimport clip, larger, smaller
from tnep.operation._state cimport cut_lower, cut_upper

# An effect smaller than this is rounding.
cdef double LEAST_ALPHA = 1e-9
# Its multiples spread evenly between whole numbers.
cdef double GOLDEN = 0.6180339887498949
BREAKPOINT = np.dtype("f8,f8,i4", align=True)


@cython.final
cdef class Injections:
    """One for each node, then one for each link and each line without reactance, from ``tail`` to ``head``.

    Injection j has the corners from ``first[j]``; piece c runs from corner c to the next. It rests
    ``at`` a corner while its price lies between ``falls_at`` and ``rises_at``, or is basic on a piece.

    Most of a grid's segments tie in price. So moving ``away`` from an anchor, the point that the
    simplex started from, costs ``perturbation`` a unit, times the injection's ``jitter``. That breaks
    the ties, and keeps clear of every limit that the interior point kept clear of. The anchor splits
    one segment in two pieces. ``cost`` is without the perturbation.
    """

    def __init__(self, Grid grid, const int[::1] node):
        cdef int i, j, c, n_links = 0
        for i in range(grid.n_edges):
            n_links += grid.reactance[i] == 0
        self.grid, self.node, self.first_link = grid, node, grid.n_buses + 1
        self.count = self.first_link + n_links
        cdef int[:, ::1] by_link = np.empty((3, n_links), np.int32), counters = np.zeros((3, self.count + 1), np.int32)
        self.edge, self.tail, self.head = by_link[0], by_link[1], by_link[2]
        self.first, self.at, self.anchor_rank = counters[0], counters[1], counters[2]
        for i in range(grid.n_buses):
            self.first[node[i] + 1] = grid.first_segment[i + 1] - grid.first_segment[i] + 2
        self.first[self.first_link], j = 1, 0
        for i in range(grid.n_edges):
            if grid.reactance[i] == 0:
                self.edge[j], self.tail[j], self.head[j] = i, node[grid.end[2 * i]], node[grid.end[2 * i + 1]]
                self.first[self.first_link + j + 1], j = 3, j + 1
        for j in range(self.count):
            self.first[j + 1] += self.first[j]

        cdef int n_corners = self.first[self.count]
        cdef int[:, ::1] owners = np.zeros((2, n_corners), np.int32)
        cdef double[:, ::1] by_corner = np.zeros((5, n_corners)), own = np.zeros((7, self.count))
        self.segment, self.owner = owners[0], owners[1]
        self.corner, self.width, self.share = by_corner[0], by_corner[1], by_corner[2]
        self.piece_price, self.away = by_corner[3], by_corner[4]
        self.value, self.price, self.rises_at, self.falls_at = own[0], own[1], own[2], own[3]
        self.anchor_fraction, self.base, self.jitter = own[4], own[5], own[6]
        self.order, self.is_basic = np.arange(grid.n_segments, dtype=np.int32), np.zeros(self.count, np.int8)
        self.passed = np.empty(n_corners + 1, BREAKPOINT)
        for j in range(self.count):
            self.at[j], self.jitter[j] = self.first[j], 1 + j * GOLDEN - <int>(j * GOLDEN)
            for c in range(self.first[j], self.first[j + 1]):
                self.owner[c] = j

    cdef void lay_out(self, const State* state) noexcept nogil:
        """Sort each bus's segments by price, and give each piece its segment and its ``share`` of that."""
        cdef int i, j, k, p, s, first, last
        cdef double free = 0
        for i in range(self.grid.n_buses):
            first, last = self.grid.first_segment[i], self.grid.first_segment[i + 1]
            for k in range(first, last):
                p, s = k, self.order[k]
                while p > first and state.price[self.order[p - 1]] > state.price[s]:
                    self.order[p], self.order[p - 1], p = self.order[p - 1], s, p - 1
            self.lay_pieces(self.node[i], &self.order[first], last - first, state.price)
        for j in range(self.first_link, self.count):
            s = 0
            self.lay_pieces(j, &s, 1, &free)
        self.laid_for = state.price

    cdef void lay_pieces(self, int j, const int* segments, int count, const double* price) noexcept nogil:
        cdef int piece, rank = self.anchor_rank[j], c = self.first[j]
        for piece in range(count + 1):
            self.segment[c + piece] = segments[piece - (piece > rank)]
            self.piece_price[c + piece], self.share[c + piece] = price[self.segment[c + piece]], 1
            self.away[c + piece] = self.jitter[j] if piece > rank else -self.jitter[j]
        self.share[c + rank], self.share[c + rank + 1] = self.anchor_fraction[j], 1 - self.anchor_fraction[j]
        self.rises_at[j] = -INFINITY

    cdef void load(self, const State* state) noexcept nogil:
        """The corners of every bus."""
        cdef int i, s, c, j
        cdef double width, corner = 0, limit = self.grid.size_limit
        if state.price != self.laid_for:
            self.lay_out(state)
        for i in range(self.grid.n_buses):
            self.base[self.node[i]] = -state.demand[i]
        for s in range(self.grid.n_segments):
            if state.lower[s] != 0:
                self.base[self.node[self.grid.segment_bus[s]]] += cut_lower(state.lower[s], state.upper[s], limit)
        for j in range(self.first_link - 1):
            corner = self.corner[self.first[j]] = self.base[j]
            for c in range(self.first[j], self.first[j + 1] - 1):
                s = self.segment[c]
                width = cut_upper(state.lower[s], state.upper[s], limit) - cut_lower(state.lower[s], state.upper[s], limit)
                width *= self.share[c]
                if (width > 0) != (self.width[c] > 0):
                    self.rises_at[j] = -INFINITY
                corner += width
                self.width[c], self.corner[c + 1] = width, corner

    cdef void load_links(self, const State* state) noexcept nogil:
        cdef int j, e, c
        cdef double lower, upper
        for j in range(self.first_link, self.count):
            e, lower, upper = self.edge[j - self.first_link], 0, 0
            if state.circuits[e] > 0:
                lower, upper = state.circuits[e] * state.flow_lower[e], state.circuits[e] * state.flow_upper[e]
            lower, upper = cut_lower(lower, upper, self.grid.size_limit), cut_upper(lower, upper, self.grid.size_limit)
            self.corner[self.first[j]], self.rises_at[j] = lower, -INFINITY
            for c in range(self.first[j], self.first[j] + 2):
                self.width[c] = self.share[c] * larger(upper - lower, 0)
                self.corner[c + 1] = self.corner[c] + self.width[c]

    cdef void anchor(self, const State* state, const Point* point, double* room) noexcept nogil:
        """Take a solution as the anchor. ``room`` is how far each injection lies inside its segment."""
        cdef int i, j, s, c
        cdef double width, below, reduced
        self.load(state)
        self.load_links(state)
        for i in range(self.grid.n_buses):
            j = self.node[i]
            self.value[j], self.price[j] = -state.demand[i], point.price[i]
            for s in range(self.grid.first_segment[i], self.grid.first_segment[i + 1]):
                self.value[j] += point.output[s]
        for j in range(self.first_link, self.count):
            self.value[j] = point.flow[self.edge[j - self.first_link]]
        self.spread_to_links(&self.price[0])
        for j in range(self.count):
            c, room[j] = self.first[j] + 1, 0
            if j == self.first_link - 1:
                continue
            while c + 2 < self.first[j + 1] and self.corner[c + 1] < self.value[j]:
                c += 1
            width, reduced = self.corner[c + 1] - self.corner[c], self.piece_price[c] - self.price[j]
            below = clip(self.value[j] - self.corner[c], 0, width)
            # An interior point only nears a bound. Its reduced cost tells whether it belongs there.
            below = 0 if below < reduced else width if width - below < -reduced else below
            self.at[j], self.anchor_rank[j] = c, c - self.first[j] - 1
            self.anchor_fraction[j], room[j] = below / width if width else 0, smaller(below, width - below)

    cdef void write(self, const State* state, const Point* point) noexcept nogil:
        """The output of each segment. What the links carry is added to the flows."""
        cdef int j, s, c
        for s in range(self.grid.n_segments):
            point.output[s] = cut_lower(state.lower[s], state.upper[s], self.grid.size_limit)
        for c in range(self.first[self.first_link - 1]):
            point.output[self.segment[c]] += clip(self.value[self.owner[c]] - self.corner[c], 0, self.width[c])
        for j in range(self.first_link, self.count):
            point.flow[self.edge[j - self.first_link]] += self.value[j]

    cdef void spread_to_links(self, double* by_injection) noexcept nogil:
        cdef int k
        for k in range(self.count - self.first_link):
            by_injection[self.first_link + k] = by_injection[self.head[k]] - by_injection[self.tail[k]]

    cdef void follow_prices(self, bint all) noexcept nogil:
        """Put every resting injection at the corner that its price asks for, unless it is nearly there.

        Unless ``all``, ``rises_at`` and ``falls_at`` are trusted; a piece that opens or closes spoils them.
        """
        cdef int j, c
        cdef double tolerance = self.perturbation / 2
        for j in range(self.count):
            c = self.at[j]
            if self.is_basic[j]:
                self.make_basic(j, c)
            elif all or not self.falls_at[j] - tolerance <= self.price[j] <= self.rises_at[j] + tolerance:
                while c + 1 < self.first[j + 1] and self.slope(j, c) < self.price[j] - tolerance:
                    c += 1
                while c > self.first[j] and self.slope(j, c - 1) > self.price[j] + tolerance:
                    c -= 1
                self.rest(j, c)
            else:
                self.value[j] = self.corner[c]

    cdef void find_cost(self, const State* state) noexcept nogil:
        """A basic injection pays its piece's price beyond its piece too."""
        cdef int j, s, c
        cdef double cost = 0
        for s in range(self.grid.n_segments):
            cost += state.price[s] * cut_lower(state.lower[s], state.upper[s], self.grid.size_limit)
        for c in range(self.first[self.first_link - 1]):
            j = self.owner[c]
            cost += self.piece_price[c] * (self.width[c] * (c < self.at[j]) + (self.value[j] - self.corner[c]) * (c == self.at[j]))
        self.cost = cost

    cdef void rest(self, int j, int corner) noexcept nogil:
        self.at[j], self.value[j], self.is_basic[j] = corner, self.corner[corner], False
        cdef int above = self.next_piece(j, True), below = self.next_piece(j, False)
        self.rises_at[j] = INFINITY if above < 0 else self.slope(j, above)
        self.falls_at[j] = -INFINITY if below < 0 else self.slope(j, below)

    cdef void make_basic(self, int j, int piece) noexcept nogil:
        self.at[j], self.is_basic[j], self.rises_at[j], self.falls_at[j] = piece, True, INFINITY, -INFINITY

    cdef int next_piece(self, int j, bint rising) noexcept nogil:
        """The nearest piece with any width on that side of a resting injection, or -1."""
        cdef int c = self.at[j]
        if rising:
            while c + 1 < self.first[j + 1] and self.width[c] == 0:
                c += 1
            return c if c + 1 < self.first[j + 1] else -1
        while c > self.first[j] and self.width[c - 1] == 0:
            c -= 1
        return c - 1 if c > self.first[j] else -1

    cdef double slope(self, int j, int piece) noexcept nogil:
        return self.piece_price[piece] + self.perturbation * self.away[piece]

    cdef Breakpoint ratio_test(self, const double* alpha, double violation, Breakpoint first) noexcept nogil:
        """Prices move along ``alpha`` until the pieces that they pass can make up the violation.

        Returns the breakpoint at which they stop, which is ``first`` unless a piece comes sooner. The
        pieces before it are left in ``passed``. One sweep keeps them in a heap, the latest on top.
        """
        cdef int c, direction, j = -1
        cdef double price, gap, size, total = violation, needed = violation - smaller(1e-12, violation / 2)
        # Small steps are padded, so that a tie goes to the larger effect and no step is 0.
        cdef double padding = 1e-3 * self.perturbation
        cdef Breakpoint* heap = &self.passed[0]
        heap[0], self.n_passed = Breakpoint(first.step, violation, first.injection), 1
        cdef double step = first.step
        while True:
            j = first_outside(j + 1, self.count, &self.price[0], step, alpha, &self.falls_at[0], &self.rises_at[0])
            if j == self.count:
                break
            if fabs(alpha[j]) < LEAST_ALPHA:
                continue
            size, direction, c = fabs(alpha[j]), 1 if alpha[j] > 0 else -1, self.at[j] - (alpha[j] < 0)
            while self.first[j] <= c < self.first[j + 1] - 1:
                gap = larger(direction * (self.slope(j, c) - self.price[j]), 0) + padding
                if not gap < step * size:
                    break
                if self.width[c] > 0:
                    price = smaller(size * self.width[c], violation)
                    push(heap, self.n_passed, Breakpoint(gap / size, price, j))
                    self.n_passed, total = self.n_passed + 1, total + price
                    while total - heap[0].capacity >= needed and self.n_passed > 1:
                        self.n_passed, total = self.n_passed - 1, total - heap[0].capacity
                        pop(heap, self.n_passed)
                    step = heap[0].step
                c += direction
        first = heap[0]
        self.n_passed -= 1
        pop(heap, self.n_passed)
        return first


cdef inline void push(Breakpoint* heap, int at, Breakpoint new) noexcept nogil:
    while at > 0 and heap[(at - 1) >> 1].step < new.step:
        heap[at], at = heap[(at - 1) >> 1], (at - 1) >> 1
    heap[at] = new


cdef inline void pop(Breakpoint* heap, int count) noexcept nogil:
    """Drop the top of a heap, which leaves ``count`` entries."""
    cdef int at = 0, child = 1
    while child < count:
        child += child + 1 < count and heap[child + 1].step > heap[child].step
        if heap[child].step <= heap[count].step:
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at] = heap[count]
