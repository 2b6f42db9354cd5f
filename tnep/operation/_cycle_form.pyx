"""The shedding LP of some islands, with one block an island and no angles:

    minimise   sum(shed)
    each bus:    free + shed - flow out + flow in = -low
    each cycle:  sum(+-(reactance * flow + shift)) = 0
    0 <= free <= knee - low,   0 <= shed <= high - knee,   lower <= flow <= upper
"""

cimport cython
from libc.math cimport fabs

import numpy as np

from tnep.ipm import BoxedLP
from tnep.grid._cycles import CycleBasis

from tnep.grid._graph cimport NO_WIDTH, larger, sign
from tnep.grid._islands cimport Islands

cdef enum:
    # An island can choose its injections, or must put all at their lower or upper end.
    FREE, ALL_LOW, ALL_HIGH


@cython.final
cdef class CycleForm:
    """``guess`` is a first y for ``lp``: every price halfway between free power and shedding."""

    cdef readonly object lp, guess
    cdef Islands g
    cdef const int[::1] chosen, first_cycle, cycle_start, cycle_halves
    cdef int[::1] bus_row, edge_column, row_start, column, block_row, block_column, freedom, filled
    cdef double[::1] value, right_side, cost, column_lower, column_upper, cycle_scale, first_y
    cdef int n_rows, n_columns

    def __init__(self, Islands islands, const int[::1] chosen, bint fix_forced_islands):
        basis = CycleBasis(islands, chosen)
        self.g, self.chosen = islands, chosen
        self.first_cycle, self.cycle_start = basis.first_cycle, basis.cycle_start
        self.cycle_halves = basis.cycle_halves

        cdef Py_ssize_t k, n = 0, m = 0, n_cycles = self.cycle_start.shape[0] - 1
        for k in range(chosen.shape[0]):
            n += islands.bus_start[chosen[k] + 1] - islands.bus_start[chosen[k]]
            m += islands.edge_start[chosen[k] + 1] - islands.edge_start[chosen[k]]
        cdef Py_ssize_t most_values = 2 * n + 2 * m + self.cycle_start[n_cycles]
        self.row_start = row_start = np.zeros(n + n_cycles + 1, np.int32)
        self.column = column = np.empty(most_values, np.int32)
        self.value = value = np.empty(most_values)
        rows, columns = np.zeros((3, n + n_cycles)), np.zeros((3, 2 * n + m))
        blocks = np.zeros((3, chosen.shape[0] + 1), np.int32)
        cdef double[:, ::1] by_row = rows, by_column = columns
        cdef int[:, ::1] by_block = blocks, by_bus = np.zeros((2, islands.low.shape[0]), np.int32)
        self.right_side, self.first_y, self.cycle_scale = by_row[0], by_row[1], by_row[2]
        self.cost, self.column_lower, self.column_upper = by_column[0], by_column[1], by_column[2]
        self.block_row, self.block_column, self.freedom = by_block[0], by_block[1], by_block[2]
        self.bus_row, self.filled = by_bus[0], by_bus[1]
        self.edge_column = np.empty(islands.kind.shape[0], np.int32)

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

    def write(self, const double[::1] x, const double[::1] y, double[:, ::1] by_bus, double[:, ::1] by_edge):
        """Put injections and prices into ``by_bus``, and flows and loop prices into ``by_edge``."""
        cdef int k, p, q, bus, edge, half, row, island
        cdef Islands g = self.g
        for k in range(self.chosen.shape[0]):
            island, q = self.chosen[k], self.block_column[k]
            for p in range(g.bus_start[island], g.bus_start[island + 1]):
                bus = g.buses[p]
                if self.freedom[k] != FREE:
                    by_bus[0, bus] = g.high[bus] if self.freedom[k] == ALL_HIGH else g.low[bus]
                    by_bus[1, bus] = self.freedom[k] == ALL_HIGH
                    continue
                by_bus[0, bus], by_bus[1, bus] = g.low[bus], y[self.bus_row[bus]]
                for _ in range((g.knee[bus] - g.low[bus] > NO_WIDTH) + (g.high[bus] - g.knee[bus] > NO_WIDTH)):
                    by_bus[0, bus] += x[q]
                    q += 1
            for p in range(g.edge_start[island], g.edge_start[island + 1]):
                edge = g.edges[p]
                by_edge[0, edge] = x[self.edge_column[edge]] if self.edge_column[edge] >= 0 else g.lower[edge]
                by_edge[1, edge] = 0
            if self.freedom[k] != FREE:
                continue
            row = self.block_row[k + 1] - self.first_cycle[k + 1]
            for p in range(self.first_cycle[k], self.first_cycle[k + 1]):
                for q in range(self.cycle_start[p], self.cycle_start[p + 1]):
                    half = self.cycle_halves[q]
                    by_edge[1, half >> 1] += sign(half) * self.cycle_scale[row + p] * y[row + p]

    cdef int freedom_of(self, int island) noexcept nogil:
        """Without load, or without generation, the LP would have no interior and its prices no limit."""
        cdef int p
        cdef double low = 0, high = 0
        for p in range(self.g.bus_start[island], self.g.bus_start[island + 1]):
            low, high = low + self.g.low[self.g.buses[p]], high + self.g.high[self.g.buses[p]]
        return ALL_LOW if fabs(low) <= NO_WIDTH else ALL_HIGH if fabs(high) <= NO_WIDTH else FREE

    cdef void add_balances(self, int island, int freedom) noexcept nogil:
        cdef int p, bus, edge, half, row
        for p in range(self.g.edge_start[island], self.g.edge_start[island + 1]):
            edge = self.g.edges[p]
            if self.g.upper[edge] - self.g.lower[edge] > NO_WIDTH:
                self.filled[self.g.end[2 * edge]] += 1
                self.filled[self.g.end[2 * edge + 1]] += 1
        for p in range(self.g.bus_start[island], self.g.bus_start[island + 1]):
            bus = self.g.buses[p]
            self.bus_row[bus] = row = self.n_rows
            self.n_rows += 1
            self.first_y[row] = 0.5
            self.row_start[row + 1] = self.row_start[row] + self.filled[bus]
            self.filled[bus] = self.row_start[row]
            self.right_side[row] = -(self.g.high[bus] if freedom == ALL_HIGH else self.g.low[bus])
            if freedom == FREE:
                self.add_segment(bus, self.g.knee[bus] - self.g.low[bus], 0)
                self.add_segment(bus, self.g.high[bus] - self.g.knee[bus], 1)
        for p in range(self.g.edge_start[island], self.g.edge_start[island + 1]):
            edge = self.g.edges[p]
            self.edge_column[edge] = -1
            if self.g.upper[edge] - self.g.lower[edge] > NO_WIDTH:
                self.edge_column[edge] = self.add_column(self.g.lower[edge], self.g.upper[edge], 0)
            for half in range(2 * edge, 2 * edge + 2):
                bus = self.g.end[half]
                if self.edge_column[edge] >= 0:
                    self.put(bus, self.edge_column[edge], -sign(half))
                else:
                    self.right_side[self.bus_row[bus]] += sign(half) * self.g.lower[edge]

    cdef void add_voltage_laws(self, int k) noexcept nogil:
        """Each row is divided by its largest reactance, so that its residual is a flow."""
        cdef int cycle, p, q, edge, row
        cdef double largest, factor
        for cycle in range(self.first_cycle[k], self.first_cycle[k + 1]):
            row, largest = self.n_rows, 0
            self.n_rows += 1
            for p in range(self.cycle_start[cycle], self.cycle_start[cycle + 1]):
                largest = larger(largest, fabs(self.g.reactance[self.cycle_halves[p] >> 1]))
            self.cycle_scale[row] = 1 / largest if largest > 0 else 1
            q = self.row_start[row]
            for p in range(self.cycle_start[cycle], self.cycle_start[cycle + 1]):
                edge = self.cycle_halves[p] >> 1
                factor = sign(self.cycle_halves[p]) * self.cycle_scale[row]
                self.right_side[row] -= factor * self.g.shift[edge]
                if self.edge_column[edge] < 0:
                    self.right_side[row] -= factor * self.g.reactance[edge] * self.g.lower[edge]
                elif self.g.reactance[edge] != 0:
                    self.column[q], self.value[q] = self.edge_column[edge], factor * self.g.reactance[edge]
                    q += 1
            self.row_start[row + 1] = q

    cdef inline void add_segment(self, int bus, double width, double cost) noexcept nogil:
        if width > NO_WIDTH:
            self.row_start[self.bus_row[bus] + 1] += 1
            self.put(bus, self.add_column(0, width, cost), 1)

    cdef inline int add_column(self, double lower, double upper, double cost) noexcept nogil:
        cdef int j = self.n_columns
        self.column_lower[j], self.column_upper[j], self.cost[j] = lower, upper, cost
        self.n_columns += 1
        return j

    cdef inline void put(self, int bus, int column, double value) noexcept nogil:
        self.column[self.filled[bus]], self.value[self.filled[bus]] = column, value
        self.filled[bus] += 1
