"""The LP of some islands, with one block an island and no angles:

    minimise   sum(price * fill)
    each bus:    sum(fill of its segments) - flow out + flow in = -low
    each cycle:  sum(+-(reactance * flow + shift)) = 0
    0 <= fill <= width,   lower <= flow <= upper
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

import numpy as np

from tnep.ipm import BoxedLP
from tnep.grid._cycles import CycleBasis

from tnep._scalars cimport larger, smaller
from tnep.grid._graph cimport sign
from tnep.grid._islands cimport Islands
from tnep.operation._presolve cimport Reduced
from tnep.operation._state cimport NO_WIDTH

cdef enum:
    # An island can choose its injections, or must put all at their lower or upper end.
    FREE, ALL_LOW, ALL_HIGH


@cython.final
cdef class CycleForm:
    """``guess`` is a first y for ``lp``: every price halfway between free power and the unit price."""

    cdef readonly object lp, guess, flow_columns
    cdef Islands g
    cdef Reduced r
    cdef const int[::1] chosen, first_cycle, cycle_start, cycle_halves
    cdef int[::1] bus_row, edge_column, row_start, column, block_row, block_column, freedom, filled
    cdef double[::1] value, right_side, cost, column_lower, column_upper, cycle_scale, first_y
    cdef int n_rows, n_columns

    def __init__(self, Reduced reduced, Islands islands, const int[::1] chosen, bint fix_forced_islands):
        basis = CycleBasis(islands, reduced.reactance, chosen)
        self.r, self.g, self.chosen = reduced, islands, chosen
        self.first_cycle, self.cycle_start = basis.first_cycle, basis.cycle_start
        self.cycle_halves = basis.cycle_halves

        cdef Py_ssize_t k, p, segment, n = 0, m = 0, n_segments = 0, n_cycles = self.cycle_start.shape[0] - 1
        for k in range(chosen.shape[0]):
            n += islands.bus_start[chosen[k] + 1] - islands.bus_start[chosen[k]]
            m += islands.edge_start[chosen[k] + 1] - islands.edge_start[chosen[k]]
            for p in range(islands.bus_start[chosen[k]], islands.bus_start[chosen[k] + 1]):
                segment = reduced.cheapest[islands.buses[p]]
                while segment >= 0:
                    n_segments, segment = n_segments + 1, reduced.dearer[segment]
        cdef Py_ssize_t most_values = n_segments + 2 * m + self.cycle_start[n_cycles]
        self.row_start = row_start = np.zeros(n + n_cycles + 1, np.int32)
        self.column = column = np.empty(most_values, np.int32)
        self.value = value = np.empty(most_values)
        rows, columns = np.zeros((3, n + n_cycles)), np.zeros((3, n_segments + m))
        blocks = np.zeros((3, chosen.shape[0] + 1), np.int32)
        cdef double[:, ::1] by_row = rows, by_column = columns
        cdef int[:, ::1] by_block = blocks, by_bus = np.zeros((2, reduced.low.shape[0]), np.int32)
        self.right_side, self.first_y, self.cycle_scale = by_row[0], by_row[1], by_row[2]
        self.cost, self.column_lower, self.column_upper = by_column[0], by_column[1], by_column[2]
        self.block_row, self.block_column, self.freedom = by_block[0], by_block[1], by_block[2]
        self.bus_row, self.filled = by_bus[0], by_bus[1]
        self.edge_column = self.flow_columns = np.empty(islands.kind.shape[0], np.int32)

        for k in range(chosen.shape[0]):
            self.freedom[k] = self.freedom_of(chosen[k]) if fix_forced_islands else FREE
            self.add_balances(chosen[k], self.freedom[k])
            self.add_voltage_laws(k)
            self.block_row[k + 1], self.block_column[k + 1] = self.n_rows, self.n_columns
        cdef Py_ssize_t used = self.row_start[self.n_rows]
        self.guess = rows[1]
        self.lp = BoxedLP(
            value[:used], rows[0], *columns[:, : self.n_columns], blocks[0], blocks[1], row_start, column[:used]
        )

    def write(self, const double[::1] x, const double[::1] y):
        """Put a solution of ``lp`` into the reduced graph."""
        cdef int k, p, q, bus, edge, half, row, island, segment
        cdef Islands g = self.g
        cdef Reduced r = self.r
        for k in range(self.chosen.shape[0]):
            island, q = self.chosen[k], self.block_column[k]
            for p in range(g.edge_start[island], g.edge_start[island + 1]):
                edge = g.edges[p]
                r.flow[edge] = x[self.edge_column[edge]] if self.edge_column[edge] >= 0 else r.lower[edge]
                r.loop_price[edge] = 0
            if self.freedom[k] != FREE:
                self.write_forced(island, self.freedom[k] == ALL_HIGH)
                continue
            for p in range(g.bus_start[island], g.bus_start[island + 1]):
                bus = g.buses[p]
                r.bus_price[bus], segment = y[self.bus_row[bus]], r.cheapest[bus]
                while segment >= 0:
                    r.fill[segment], segment = x[q], r.dearer[segment]
                    q += 1
            row = self.block_row[k + 1] - self.first_cycle[k + 1]
            for p in range(self.first_cycle[k], self.first_cycle[k + 1]):
                for q in range(self.cycle_start[p], self.cycle_start[p + 1]):
                    half = self.cycle_halves[q]
                    r.loop_price[half >> 1] += sign(half) * self.cycle_scale[row + p] * y[row + p]

    cdef void write_forced(self, int island, bint full) noexcept nogil:
        """The price is that of the dearest segment if all are full, and else of the cheapest."""
        cdef int p, segment
        cdef double price = -INFINITY if full else INFINITY
        for p in range(self.g.bus_start[island], self.g.bus_start[island + 1]):
            segment = self.r.cheapest[self.g.buses[p]]
            while segment >= 0:
                price = larger(price, self.r.price[segment]) if full else smaller(price, self.r.price[segment])
                self.r.fill[segment], segment = full * self.r.width[segment], self.r.dearer[segment]
        for p in range(self.g.bus_start[island], self.g.bus_start[island + 1]):
            self.r.bus_price[self.g.buses[p]] = price if isfinite(price) else 0

    cdef int freedom_of(self, int island) noexcept nogil:
        """Without load, or without generation, the LP would have no interior and its prices no limit."""
        cdef int p
        cdef double low = 0, high = 0
        for p in range(self.g.bus_start[island], self.g.bus_start[island + 1]):
            low, high = low + self.r.low[self.g.buses[p]], high + self.high(self.g.buses[p])
        return ALL_LOW if fabs(low) <= NO_WIDTH else ALL_HIGH if fabs(high) <= NO_WIDTH else FREE

    cdef inline double high(self, int bus) noexcept nogil:
        cdef int segment = self.r.cheapest[bus]
        cdef double high = self.r.low[bus]
        while segment >= 0:
            high, segment = high + self.r.width[segment], self.r.dearer[segment]
        return high

    cdef void add_balances(self, int island, int freedom) noexcept nogil:
        cdef int p, bus, edge, half, row, segment
        for p in range(self.g.edge_start[island], self.g.edge_start[island + 1]):
            edge = self.g.edges[p]
            if self.r.upper[edge] - self.r.lower[edge] > NO_WIDTH:
                self.filled[self.g.end[2 * edge]] += 1
                self.filled[self.g.end[2 * edge + 1]] += 1
        for p in range(self.g.bus_start[island], self.g.bus_start[island + 1]):
            bus = self.g.buses[p]
            self.bus_row[bus] = row = self.n_rows
            self.n_rows += 1
            self.first_y[row] = 0.5
            self.row_start[row + 1] = self.row_start[row] + self.filled[bus]
            self.filled[bus] = self.row_start[row]
            self.right_side[row] = -(self.high(bus) if freedom == ALL_HIGH else self.r.low[bus])
            segment = self.r.cheapest[bus] if freedom == FREE else -1
            while segment >= 0:
                self.row_start[row + 1] += 1
                self.put(bus, self.add_column(0, self.r.width[segment], self.r.price[segment]), 1)
                segment = self.r.dearer[segment]
        for p in range(self.g.edge_start[island], self.g.edge_start[island + 1]):
            edge = self.g.edges[p]
            self.edge_column[edge] = -1
            if self.r.upper[edge] - self.r.lower[edge] > NO_WIDTH:
                self.edge_column[edge] = self.add_column(self.r.lower[edge], self.r.upper[edge], 0)
            for half in range(2 * edge, 2 * edge + 2):
                bus = self.g.end[half]
                if self.edge_column[edge] >= 0:
                    self.put(bus, self.edge_column[edge], -sign(half))
                else:
                    self.right_side[self.bus_row[bus]] += sign(half) * self.r.lower[edge]

    cdef void add_voltage_laws(self, int k) noexcept nogil:
        """Each row is divided by its largest reactance, so that its residual is a flow."""
        cdef int cycle, p, q, edge, row
        cdef double largest, factor
        for cycle in range(self.first_cycle[k], self.first_cycle[k + 1]):
            row, largest = self.n_rows, 0
            self.n_rows += 1
            for p in range(self.cycle_start[cycle], self.cycle_start[cycle + 1]):
                largest = larger(largest, fabs(self.r.reactance[self.cycle_halves[p] >> 1]))
            self.cycle_scale[row] = 1 / largest if largest > 0 else 1
            q = self.row_start[row]
            for p in range(self.cycle_start[cycle], self.cycle_start[cycle + 1]):
                edge = self.cycle_halves[p] >> 1
                factor = sign(self.cycle_halves[p]) * self.cycle_scale[row]
                self.right_side[row] -= factor * self.r.shift[edge]
                if self.edge_column[edge] < 0:
                    self.right_side[row] -= factor * self.r.reactance[edge] * self.r.lower[edge]
                elif self.r.reactance[edge] != 0:
                    self.column[q], self.value[q] = self.edge_column[edge], factor * self.r.reactance[edge]
                    q += 1
            self.row_start[row + 1] = q

    cdef inline int add_column(self, double lower, double upper, double cost) noexcept nogil:
        cdef int j = self.n_columns
        self.column_lower[j], self.column_upper[j], self.cost[j] = lower, upper, cost
        self.n_columns += 1
        return j

    cdef inline void put(self, int bus, int column, double value) noexcept nogil:
        self.column[self.filled[bus]], self.value[self.filled[bus]] = column, value
        self.filled[bus] += 1
