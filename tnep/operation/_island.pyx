"""One island of a reduced graph, as a state of its own for the dual simplex."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from tnep.grid._graph cimport LINE
from tnep.grid._islands cimport Islands
from tnep.operation._presolve cimport Reduced
from tnep.operation._state cimport Conditions, Grid, Point


@cython.final
cdef class Island:
    """Buses and edges are counted by their places in ``Islands``. A bus that offers nothing gets an empty segment."""

    cdef readonly Grid grid
    cdef readonly Conditions conditions
    cdef readonly object circuits
    cdef Reduced r
    cdef const int[::1] buses, edges
    cdef int[::1] segment

    def __init__(self, Reduced reduced, Islands islands, int k):
        self.r = reduced
        self.buses = islands.buses[islands.bus_start[k] : islands.bus_start[k + 1]]
        self.edges = islands.edges[islands.edge_start[k] : islands.edge_start[k + 1]]
        cdef int i, e, s, edge, n = self.buses.shape[0], m = self.edges.shape[0]
        first_segment, demand = np.zeros(n + 1, np.int32), np.empty((1, n))
        cdef int[::1] first = first_segment
        cdef double[::1] load = demand[0]
        for i in range(n):
            s, first[i + 1], load[i] = reduced.cheapest[self.buses[i]], first[i] + 1, -reduced.low[self.buses[i]]
            while s >= 0 and reduced.dearer[s] >= 0:
                s, first[i + 1] = reduced.dearer[s], first[i + 1] + 1

        offers, self.segment = np.zeros((3, 1, first[n])), np.empty(first[n], np.int32)
        cdef double[::1] width = offers[1, 0], price = offers[2, 0]
        for i in range(n):
            s = reduced.cheapest[self.buses[i]]
            for e in range(first[i], first[i + 1]):
                self.segment[e] = s
                if s >= 0:
                    width[e], price[e], s = reduced.width[s], reduced.price[s], reduced.dearer[s]

        ends, is_line, lines = np.empty((m, 2), np.int32), np.empty(m, np.int8), np.zeros((4, 1, m))
        cdef int[:, ::1] end = ends
        cdef signed char[::1] has_law = is_line
        cdef double[:, ::1] by_edge = lines[:, 0]
        for e in range(m):
            edge = self.edges[e]
            end[e, 0] = islands.place[reduced.end[2 * edge]] - islands.bus_start[k]
            end[e, 1] = islands.place[reduced.end[2 * edge + 1]] - islands.bus_start[k]
            has_law[e], by_edge[2, e], by_edge[3, e] = reduced.kind[edge] == LINE, reduced.lower[edge], reduced.upper[edge]
            if has_law[e]:
                by_edge[0, e], by_edge[1, e] = reduced.reactance[edge], reduced.shift[edge]
        # Presolve has cut the limits already.
        self.grid = Grid(ends, lines[0, 0], lines[1, 0], first_segment, is_line.view(bool), INFINITY)
        self.conditions, self.circuits = Conditions(lines[2], lines[3], demand, *offers), np.ones(m)

    def read(self):
        """The point that the reduced graph holds."""
        values = np.zeros(self.grid.point_size)
        cdef double[::1] view = values
        cdef Point point = self.grid.point(&view[0])
        cdef int k
        for k in range(self.grid.n_segments):
            if self.segment[k] >= 0:
                point.output[k] = self.r.fill[self.segment[k]]
        for k in range(self.grid.n_buses):
            point.price[k] = self.r.bus_price[self.buses[k]]
        for k in range(self.grid.n_edges):
            point.flow[k], point.loop_price[k] = self.r.flow[self.edges[k]], self.r.loop_price[self.edges[k]]
        return values

    def write(self, double[::1] values):
        """Put a point into the reduced graph."""
        cdef Point point = self.grid.point(&values[0])
        cdef int k
        for k in range(self.grid.n_segments):
            if self.segment[k] >= 0:
                self.r.fill[self.segment[k]] = point.output[k]
        for k in range(self.grid.n_buses):
            self.r.bus_price[self.buses[k]] = point.price[k]
        for k in range(self.grid.n_edges):
            self.r.flow[self.edges[k]], self.r.loop_price[self.edges[k]] = point.flow[k], point.loop_price[k]
