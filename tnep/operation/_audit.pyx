"""The one audit. It judges a point on the original grid, whichever method found it."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, ilogb

import numpy as np

from tnep._scalars cimport larger, smaller
from tnep.grid._graph cimport find_root, sign
from tnep.operation._state cimport Conditions, cut_lower, cut_upper, row_of

# What is accepted, in the model's units: see "Accuracy" in docs/method.md.
cdef double MOST_RESIDUAL = 1e-7, MOST_GAP = 1e-7, MOST_CUT_PRICE = 1e-7, LEAST_COST = 2e-8
GAP, NO_COST = MOST_GAP, LEAST_COST
# Rounding leaves an angle uncertain by this fraction of the angles summed to reach it.
cdef double ANGLE_NOISE = 1e-14
cdef enum:
    N_EXPONENTS = 128


@cython.final
cdef class Audit:
    """Bounds hold for all flows and outputs within ``size_limit``.

    With ``security``, the limits after every outage are checked too, and those violated are listed in it.
    """

    def __init__(self, Grid grid, double size_limit, Security security):
        cdef int[:, ::1] by_bus = np.empty((4, grid.n_buses), np.int32), by_line = np.empty((2, grid.n_edges), np.int32)
        self.grid, self.size_limit, self.net = grid, size_limit, np.empty(grid.n_buses)
        self.security, self.outage_price = security, np.zeros(grid.n_edges)
        self.parent, self.degree, self.halves_xor, self.peeled = by_bus[0], by_bus[1], by_bus[2], by_bus[3]
        self.order, self.exponent = by_line[0], by_line[1]

    def verdicts(self, const double[:, ::1] circuits, Conditions conditions, double[:, ::1] points, double cutoff):
        """The status and value of each row of ``points``, whose angles are filled in from their flows."""
        cdef Py_ssize_t row
        cdef State state
        cdef Point point
        found = []
        for row in range(points.shape[0]):
            state, point = conditions.state(row, row_of(circuits, row)), self.grid.point(&points[row, 0])
            self.walk_angles(&state, &point)
            status = self.judge(&state, &point, cutoff)
            found.append((status, self.value))
        return found

    def proves_infeasible(self, const double[:, ::1] circuits, Conditions conditions, double[::1] ray):
        cdef State state = conditions.state(0, row_of(circuits, 0))
        cdef Point point = self.grid.point(&ray[0])
        ray[self.grid.point_size - self.grid.n_buses :] = 1
        return self.is_ray(&state, &point)

    cdef bint is_ray(self, const State* state, const Point* point) noexcept nogil:
        """Whether the point's prices are a Farkas certificate that does not lean on the size limit."""
        cdef int i
        cdef double largest = 1
        for i in range(self.grid.n_buses):
            largest = larger(largest, 1e-4 * fabs(point.price[i]))
        self.check_dual(state, point, 0)
        return self.bound > MOST_RESIDUAL * largest and 1e3 * self.size_limit * self.cut_price < self.bound

    cdef int judge(self, const State* state, const Point* point, double cutoff) noexcept nogil:
        """The status. ``value`` is the cost if it is optimal, and the bound after a cut-off."""
        cdef bint exceeds = self.exceeds(state, point, cutoff)
        self.check_primal(state, point)
        if self.residual <= MOST_RESIDUAL and fabs(self.cost - self.bound) <= MOST_GAP * (1 + fabs(self.bound)):
            if fabs(self.cost) <= LEAST_COST:
                self.value = self.bound if self.bound > LEAST_COST else 0
                return OPTIMAL
            # Only the bound can prove that load is shed. A cost just above 0 may be rounding.
            if self.cost < 0 or self.bound > LEAST_COST / 2:
                self.value = self.cost
                return OPTIMAL
        self.value = self.bound if exceeds else NAN
        return CUTOFF if exceeds else FAILED

    cdef bint exceeds(self, const State* state, const Point* point, double cutoff) noexcept nogil:
        """Whether the point's prices prove a cost above the cut-off. Sets ``value`` to their bound."""
        cdef int s
        cdef double unconstrained = 0
        self.check_dual(state, point, 1)
        if not (self.cut_price <= MOST_CUT_PRICE and self.bound > 0):
            for s in range(self.grid.n_segments):
                if state.price[s] != 0:
                    unconstrained += smaller(state.price[s] * state.lower[s], state.price[s] * state.upper[s])
            self.bound = larger(self.bound if self.cut_price <= MOST_CUT_PRICE else -INFINITY, unconstrained)
        self.value = self.bound
        return self.bound > cutoff + LEAST_COST

    cdef void check_primal(self, const State* state, const Point* point) noexcept nogil:
        """The cost, and the worst breach of a limit or of either Kirchhoff law, as a flow."""
        cdef int e, i, s, tail, head
        cdef double flow, count, miss, supply, cost = 0, worst = 0, widest = 0, total = 0
        for i in range(self.grid.n_buses):
            self.net[i], widest = -state.demand[i], larger(widest, fabs(point.angle[i]))
        for s in range(self.grid.n_segments):
            supply = point.output[s]
            self.net[self.grid.segment_bus[s]] += supply
            cost, worst = cost + state.price[s] * supply, larger(worst, larger(state.lower[s] - supply, supply - state.upper[s]))
        for e in range(self.grid.n_edges):
            flow, count = point.flow[e], state.circuits[e]
            if count == 0:
                worst = larger(worst, fabs(flow))
                continue
            tail, head = self.grid.end[2 * e], self.grid.end[2 * e + 1]
            self.net[tail] -= flow
            self.net[head] += flow
            worst = larger(worst, larger(count * state.flow_lower[e] - flow, flow - count * state.flow_upper[e]))
            if self.grid.is_line[e]:
                miss = count * (point.angle[tail] - point.angle[head] - self.grid.shift[e])
                miss = fabs(miss - self.grid.reactance[e] * flow)
                miss -= count * ANGLE_NOISE * (widest + fabs(self.grid.shift[e]))
                if miss > worst * fabs(self.grid.reactance[e]):
                    worst = miss / fabs(self.grid.reactance[e])
        for i in range(self.grid.n_buses):
            worst = larger(worst, fabs(self.net[i]))
            total += self.net[i] + point.angle[i]
        if self.security is not None:
            worst = larger(worst, self.security.separate(state, point))
        # Comparisons pass over a NaN; the sum does not.
        self.cost, self.residual = cost, worst + 0 * total

    cdef void check_dual(self, const State* state, const Point* point, double cost_weight) noexcept nogil:
        """The Lagrangian bound, and the highest price on a limit that the size limit has cut.

        With ``cost_weight`` 0, a positive bound proves that there is no solution. Loop prices must
        add up to zero at each bus; what they miss is charged at the bus's angle.
        """
        cdef int e, i, s, tail, head
        cdef double slope, count, own = 0, bound = 0
        self.cut_price = 0
        self.net[:] = 0
        if self.security is not None:
            bound = self.price_outage_limits(state)
        for e in range(self.grid.n_edges):
            count, tail, head = state.circuits[e], self.grid.end[2 * e], self.grid.end[2 * e + 1]
            if count == 0:
                continue
            slope = point.price[tail] - point.price[head]
            if self.grid.is_line[e]:
                slope -= (self.grid.reactance[e] * point.loop_price[e] + self.outage_price[e]) / count
                bound -= self.grid.shift[e] * point.loop_price[e]
                self.net[tail] += point.loop_price[e]
                self.net[head] -= point.loop_price[e]
            bound += least(self, slope, count * state.flow_lower[e], count * state.flow_upper[e])
        for i in range(self.grid.n_buses):
            bound += point.price[i] * state.demand[i] - fabs(self.net[i] * point.angle[i])
        for s in range(self.grid.n_segments):
            slope = cost_weight * state.price[s] - point.price[self.grid.segment_bus[s]]
            own += least(self, slope, state.lower[s], state.upper[s])
        self.bound = bound + own

    cdef double price_outage_limits(self, const State* state) noexcept nogil:
        """Their share of the bound. What they charge on a circuit's flow is left in ``outage_price``."""
        cdef int k, line
        cdef double price, bound = 0
        self.outage_price[:] = 0
        for k in range(self.security.count):
            line, price = self.security.line[k], self.security.multiplier[k]
            self.outage_price[line] += price
            self.outage_price[self.security.outage[k]] += price * self.security.lodf[k]
            bound += least(self, price, state.outage_lower[line], state.outage_upper[line])
        return bound

    cdef void walk_angles(self, const State* state, const Point* point) noexcept nogil:
        """Angles from the flows of a spanning forest, with the first bus of each island at 0.

        The forest takes the smallest reactances first. The other lines then hold the largest reactance
        of their loops, which makes their voltage residual a fair measure of misplaced flow.
        """
        cdef int e, i, k, bus, half, tail_root, head_root, n_peeled = 0
        for i in range(self.grid.n_buses):
            self.parent[i], self.degree[i], self.halves_xor[i], point.angle[i] = i, 0, 0, 0
        for k in range(self.sort_lines(state)):
            e = self.order[k]
            tail_root = find_root(&self.parent[0], self.grid.end[2 * e])
            head_root = find_root(&self.parent[0], self.grid.end[2 * e + 1])
            if tail_root != head_root:
                self.parent[max(tail_root, head_root)] = min(tail_root, head_root)
                for half in range(2 * e, 2 * e + 2):
                    self.degree[self.grid.end[half]] += 1
                    self.halves_xor[self.grid.end[half]] ^= half
        # Peel leaves towards the roots; the xor of a leaf's half-edges is its last one.
        for i in range(self.grid.n_buses):
            bus = i
            while self.degree[bus] == 1 and self.parent[bus] != bus:
                half = self.halves_xor[bus]
                self.peeled[n_peeled], self.degree[bus] = half, 0
                n_peeled += 1
                bus = self.grid.end[half ^ 1]
                self.degree[bus] -= 1
                self.halves_xor[bus] ^= half ^ 1
        for k in range(n_peeled - 1, -1, -1):
            half, e = self.peeled[k], self.peeled[k] >> 1
            point.angle[self.grid.end[half]] = point.angle[self.grid.end[half ^ 1]] + sign(half) * (
                self.grid.reactance[e] * point.flow[e] / state.circuits[e] + self.grid.shift[e]
            )

    cdef int sort_lines(self, const State* state) noexcept nogil:
        """A counting sort of the standing lines by the exponent of their reactance. Returns their number."""
        cdef int[N_EXPONENTS + 1] place
        cdef int e, k
        cdef double reactance
        for k in range(N_EXPONENTS + 1):
            place[k] = 0
        for e in range(self.grid.n_edges):
            if state.circuits[e] > 0 and self.grid.is_line[e]:
                reactance = self.grid.reactance[e] / state.circuits[e]
                self.exponent[e] = max(1, min(ilogb(reactance) + 96, N_EXPONENTS - 1)) if reactance != 0 else 0
                place[self.exponent[e] + 1] += 1
        for k in range(N_EXPONENTS):
            place[k + 1] += place[k]
        for e in range(self.grid.n_edges):
            if state.circuits[e] > 0 and self.grid.is_line[e]:
                self.order[place[self.exponent[e]]] = e
                place[self.exponent[e]] += 1
        return place[N_EXPONENTS]


cdef inline double least(Audit audit, double slope, double lower, double upper) noexcept nogil:
    """The least of slope * x between the limits."""
    if larger(upper, -lower) <= audit.size_limit:
        return smaller(slope * lower, slope * upper)
    cdef double low = cut_lower(lower, upper, audit.size_limit), high = cut_upper(lower, upper, audit.size_limit)
    if low != lower if slope > 0 else high != upper:
        audit.cut_price = larger(audit.cut_price, fabs(slope))
    return smaller(slope * low, slope * high)
