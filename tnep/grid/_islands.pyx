"""The connected parts of a graph, which are the blocks of the LP."""

import numpy as np

from tnep.grid._graph cimport ABSENT, find_root


def first_buses(int n_buses, const int[:, ::1] ends):
    """For each bus, the first bus of its island. ``ends`` has a row for each edge."""
    first = np.arange(n_buses, dtype=np.int32)
    cdef int[::1] parent = first
    cdef int k, one, other
    for k in range(ends.shape[0]):
        one, other = find_root(&parent[0], ends[k, 0]), find_root(&parent[0], ends[k, 1])
        parent[max(one, other)] = min(one, other)
    for k in range(n_buses):
        parent[k] = parent[parent[k]]
    return first


cdef class Islands:
    """Buses in breadth-first order, island after island; each bus brings its edges to earlier buses.

    Island k has ``buses`` from ``bus_start[k]`` and ``edges`` from ``edge_start[k]``. ``place`` is
    where a bus stands in ``buses``. Here a link joins two islands into one.
    """

    def __init__(self, const int[::1] ends, const signed char[::1] kinds, const signed char[::1] in_lp):
        self.end, self.kind = ends, kinds
        cdef Py_ssize_t e, i, m = 0, n = in_lp.shape[0]
        for e in range(self.kind.shape[0]):
            m += self.kind[e] != ABSENT
        arrays = np.zeros((6, n + 1), np.int32)
        cdef int[:, ::1] by_bus = arrays, by_half = np.empty((3, 2 * m), np.int32)
        self.buses, self.place, self.first_half = by_bus[0], by_bus[1], by_bus[2]
        self.bus_start, self.edge_start = by_bus[3], by_bus[4]
        self.halves, self.neighbours, self.edges = by_half[0], by_half[1], by_half[2]
        self.list_neighbours()
        for i in range(n):
            self.place[i] = -1
        for i in range(n):
            if in_lp[i] and self.place[i] < 0:
                by_bus[5, self.count] = i
                self.explore(i)
        self.roots = arrays[5, : self.count]

    cdef void list_neighbours(self) noexcept nogil:
        cdef int half, slot, i
        for half in range(self.end.shape[0]):
            if self.kind[half >> 1] != ABSENT:
                self.first_half[self.end[half]] += 1
        for i in range(1, self.first_half.shape[0]):
            self.first_half[i] += self.first_half[i - 1]
        for half in range(self.end.shape[0] - 1, -1, -1):
            if self.kind[half >> 1] != ABSENT:
                self.first_half[self.end[half]] -= 1
                slot = self.first_half[self.end[half]]
                self.halves[slot], self.neighbours[slot] = half, self.end[half ^ 1]

    cdef void explore(self, int root) noexcept nogil:
        cdef int p, bus, other, visited = self.bus_start[self.count]
        cdef int n_buses = visited + 1, n_edges = self.edge_start[self.count]
        self.buses[visited], self.place[root] = root, visited
        while visited < n_buses:
            bus = self.buses[visited]
            for p in range(self.first_half[bus], self.first_half[bus + 1]):
                other = self.neighbours[p]
                if self.place[other] < 0:
                    self.buses[n_buses], self.place[other] = other, n_buses
                    n_buses += 1
                elif self.place[other] < visited:
                    self.edges[n_edges] = self.halves[p] >> 1
                    n_edges += 1
            visited += 1
        self.count += 1
        self.bus_start[self.count], self.edge_start[self.count] = n_buses, n_edges
