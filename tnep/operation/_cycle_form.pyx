"""The shedding LP of a reduced graph, with one block an island and no angles:

    minimise   sum(shed)
    each bus:    free + shed - flow out + flow in = -low
    each cycle:  sum(+-(reactance * flow + shift)) = 0
    0 <= free <= knee - low,   0 <= shed <= high - knee,   lower <= flow <= upper
"""

cimport cython
from libc.math cimport fabs

import numpy as np

from tnep.ipm import BoxedLP

from tnep.operation._graph cimport larger

# A range this narrow is a fixed value, and gets no column.
cdef double NO_WIDTH = 1e-12
cdef double[4] R
def tune(i, v):
    R[i] = v
R[0] = 0.5; R[1] = 0.5

cdef enum:
    # An island can choose its injections, or must put all at their lower or upper end.
    FREE, ALL_LOW, ALL_HIGH


@cython.final
cdef class CycleForm:
    cdef readonly object lp, guess, block_bus
    cdef const int[::1] end, bus_order, edge_order, cycle_start, cycle_halves
    cdef const int[:, ::1] island
    cdef const double[::1] reactance, shift, lower, upper, low, knee, high
    cdef int[::1] bus_row, edge_column, row_start, column, block_row, block_column, freedom, filled
    cdef double[::1] value, right_side, cost, column_lower, column_upper, cycle_scale, first_y
    cdef int n_rows, n_columns

    def __init__(self, graph, basis, bint fix_forced_islands):
        cdef const double[:, ::1] edges = graph.edges, buses = graph.buses
        self.end = graph.ends
        self.reactance, self.shift, self.lower, self.upper = edges[0], edges[1], edges[2], edges[3]
        self.low, self.knee, self.high = buses[0], buses[1], buses[2]
        self.bus_order, self.edge_order, self.island = basis.bus_order, basis.edge_order, basis.island_start
        self.cycle_start, self.cycle_halves = basis.cycle_start, basis.cycle_halves

        cdef Py_ssize_t k, n_islands = self.island.shape[0] - 1, n_cycles = self.cycle_start.shape[0] - 1
        cdef Py_ssize_t n = self.bus_order.shape[0], m = self.edge_order.shape[0]
        cdef Py_ssize_t most_values = 2 * n + 2 * m + self.cycle_start[n_cycles]
        self.row_start = row_start = np.zeros(n + n_cycles + 1, np.int32)
        self.column = column = np.empty(most_values, np.int32)
        self.value = value = np.empty(most_values)
        rows, columns = np.zeros((3, n + n_cycles)), np.zeros((3, 2 * n + m))
        blocks = np.zeros((4, n_islands + 1), np.int32)
        cdef double[:, ::1] by_row = rows, by_column = columns
        cdef int[:, ::1] by_block = blocks, by_bus = np.zeros((2, buses.shape[1]), np.int32)
        self.right_side, self.first_y, self.cycle_scale = by_row[0], by_row[1], by_row[2]
        self.cost, self.column_lower, self.column_upper = by_column[0], by_column[1], by_column[2]
        self.block_row, self.block_column, self.freedom = by_block[0], by_block[1], by_block[2]
        self.bus_row, self.filled = by_bus[0], by_bus[1]
        self.edge_column = np.empty(edges.shape[1], np.int32)

        for k in range(n_islands):
            self.add_balances(k, fix_forced_islands)
            self.add_voltage_laws(k)
            self.block_row[k + 1], self.block_column[k + 1] = self.n_rows, self.n_columns
            by_block[3, k] = self.bus_order[self.island[k, 0]]
        cdef Py_ssize_t used = self.row_start[self.n_rows], width = self.n_columns
        self.guess, self.block_bus = rows[1], blocks[3, :n_islands]
        self.lp = BoxedLP(
            row_start, column[:used], value[:used], rows[0],
            columns[0, :width], columns[1, :width], columns[2, :width], blocks[0], blocks[1],
        )

    def read(self, const double[::1] x, const double[::1] y):
        """Injections and prices by bus; flows and loop prices by edge."""
        buses, edges = np.zeros((2, self.low.shape[0])), np.zeros((2, self.lower.shape[0]))
        cdef double[:, ::1] by_bus = buses, by_edge = edges
        cdef int k, p, q, bus, edge, half, row
        for k in range(self.island.shape[0] - 1):
            q = self.block_column[k]
            for p in range(self.island[k, 0], self.island[k + 1, 0]):
                bus = self.bus_order[p]
                if self.freedom[k] != FREE:
                    by_bus[0, bus] = self.high[bus] if self.freedom[k] == ALL_HIGH else self.low[bus]
                    by_bus[1, bus] = self.freedom[k] == ALL_HIGH
                    continue
                by_bus[0, bus], by_bus[1, bus] = self.low[bus], y[self.bus_row[bus]]
                for _ in range(self.n_segments(bus)):
                    by_bus[0, bus] += x[q]
                    q += 1
            for p in range(self.island[k, 1], self.island[k + 1, 1]):
                edge = self.edge_order[p]
                by_edge[0, edge] = x[self.edge_column[edge]] if self.edge_column[edge] >= 0 else self.lower[edge]
            if self.freedom[k] != FREE:
                continue
            row = self.block_row[k + 1] - self.island[k + 1, 2]
            for p in range(self.island[k, 2], self.island[k + 1, 2]):
                for q in range(self.cycle_start[p], self.cycle_start[p + 1]):
                    half = self.cycle_halves[q]
                    by_edge[1, half >> 1] += (1 - 2 * (half & 1)) * self.cycle_scale[row + p] * y[row + p]
        return buses, edges

    cdef void add_balances(self, int k, bint fix_forced) noexcept nogil:
        cdef int p, bus, edge, half, row, first_row = self.n_rows
        cdef double low = 0, knee = 0, high = 0
        for p in range(self.island[k, 0], self.island[k + 1, 0]):
            bus = self.bus_order[p]
            low, knee, high = low + self.low[bus], knee + self.knee[bus], high + self.high[bus]
        # Without load, or without generation, the LP would have no interior and its prices no limit.
        if fix_forced and fabs(low) <= NO_WIDTH:
            self.freedom[k] = ALL_LOW
        elif fix_forced and fabs(high) <= NO_WIDTH:
            self.freedom[k] = ALL_HIGH

        for p in range(self.island[k, 1], self.island[k + 1, 1]):
            edge = self.edge_order[p]
            if self.upper[edge] - self.lower[edge] > NO_WIDTH:
                self.filled[self.end[2 * edge]] += 1
                self.filled[self.end[2 * edge + 1]] += 1
        for p in range(self.island[k, 0], self.island[k + 1, 0]):
            bus = self.bus_order[p]
            self.bus_row[bus] = row = self.n_rows
            self.n_rows += 1
            self.first_y[row] = R[0] if knee > 0 else R[1]
            self.row_start[row + 1] = self.row_start[row] + self.filled[bus]
            self.filled[bus] = self.row_start[row]
            self.right_side[row] = -(self.high[bus] if self.freedom[k] == ALL_HIGH else self.low[bus])
            if self.freedom[k] == FREE:
                self.add_segment(bus, self.knee[bus] - self.low[bus], 0)
                self.add_segment(bus, self.high[bus] - self.knee[bus], 1)
        for p in range(self.island[k, 1], self.island[k + 1, 1]):
            edge = self.edge_order[p]
            self.edge_column[edge] = -1
            if self.upper[edge] - self.lower[edge] > NO_WIDTH:
                self.edge_column[edge] = self.add_column(self.lower[edge], self.upper[edge], 0)
            for half in range(2):
                bus = self.end[2 * edge + half]
                if self.edge_column[edge] >= 0:
                    self.put(bus, self.edge_column[edge], 2 * half - 1)
                else:
                    self.right_side[self.bus_row[bus]] -= (2 * half - 1) * self.lower[edge]

    cdef void add_voltage_laws(self, int k) noexcept nogil:
        """Each row is divided by its largest reactance, so that its residual is a flow."""
        cdef int cycle, p, q, edge, row
        cdef double largest, factor
        for cycle in range(self.island[k, 2], self.island[k + 1, 2]):
            row, largest = self.n_rows, 0
            self.n_rows += 1
            for p in range(self.cycle_start[cycle], self.cycle_start[cycle + 1]):
                largest = larger(largest, fabs(self.reactance[self.cycle_halves[p] >> 1]))
            self.cycle_scale[row] = 1 / largest if largest > 0 else 1
            q = self.row_start[row]
            for p in range(self.cycle_start[cycle], self.cycle_start[cycle + 1]):
                edge = self.cycle_halves[p] >> 1
                factor = (1 - 2 * (self.cycle_halves[p] & 1)) * self.cycle_scale[row]
                self.right_side[row] -= factor * self.shift[edge]
                if self.edge_column[edge] < 0:
                    self.right_side[row] -= factor * self.reactance[edge] * self.lower[edge]
                elif self.reactance[edge] != 0:
                    self.column[q], self.value[q] = self.edge_column[edge], factor * self.reactance[edge]
                    q += 1
            self.row_start[row + 1] = q

    cdef inline int n_segments(self, int bus) noexcept nogil:
        return (self.knee[bus] - self.low[bus] > NO_WIDTH) + (self.high[bus] - self.knee[bus] > NO_WIDTH)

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
