"""The islands of a graph, and a basis of short cycles in each."""

cimport cython
from libc.math cimport ilogb

import numpy as np

from tnep.operation._graph cimport ABSENT, LINE, find_root

cdef enum:
    N_CLASSES = 32



@cython.final
cdef class CycleBasis:
    """Buses and edges in breadth-first order, island after island, and each island's cycles.

    Edges are taken one by one; an edge whose ends are already joined closes a cycle by the
    shortest path among those taken. Each cycle thus holds a new edge, so they are independent.

    Lines of much smaller reactance than the island's usual are taken first, in classes a factor
    2**class_width apart. Otherwise a loop of such lines would be the small difference of two
    cycles, and its voltage law would be lost to rounding.
    """

    cdef readonly object bus_order, edge_order, cycle_start, cycle_halves
    cdef readonly object island_start
    """Three rows: where each island starts among the buses, the edges and the cycles."""
    cdef const int[::1] end
    cdef const signed char[::1] kind
    cdef const double[::1] reactance
    cdef int[::1] first_half, n_taken, parent, mark, came_by, queue, other_queue
    cdef int[::1] halves, neighbours, buses, edges, sorted_edges, edge_class, starts, members
    cdef int n_cycles, n_members, stamp

    def __init__(self, graph, int class_width):
        self.end, self.kind = graph.ends, graph.kinds
        cdef const double[:, ::1] edge_data = graph.edges
        cdef const signed char[::1] in_lp = graph.in_lp
        self.reactance = edge_data[0]
        cdef Py_ssize_t e, i, n = in_lp.shape[0]
        cdef int m = 0, n_buses = 0, n_edges = 0, n_islands = 0
        cdef int[:, ::1] by_bus = np.zeros((7, n + 1), np.int32)
        self.first_half, self.n_taken, self.parent, self.mark = by_bus[0], by_bus[1], by_bus[2], by_bus[3]
        self.came_by, self.queue, self.other_queue = by_bus[4], by_bus[5], by_bus[6]
        for e in range(self.kind.shape[0]):
            if self.kind[e] != ABSENT:
                self.first_half[self.end[2 * e] + 1] += 1
                self.first_half[self.end[2 * e + 1] + 1] += 1
                m += 1
        for i in range(n):
            self.first_half[i + 1] += self.first_half[i]
        cdef int[:, ::1] by_half = np.empty((4, 2 * m), np.int32)
        self.halves, self.neighbours, self.sorted_edges, self.edge_class = by_half[0], by_half[1], by_half[2], by_half[3]
        for e in range(self.kind.shape[0]):
            if self.kind[e] != ABSENT:
                self.take(e)
        self.buses = bus_order = np.empty(n, np.int32)
        self.edges = self.edge_order = np.empty(m, np.int32)
        self.starts = cycle_start = np.zeros(m + 1, np.int32)
        self.members = self.cycle_halves = np.empty(4 * m + n, np.int32)
        island_start = np.zeros((n + 1, 3), np.int32)
        cdef int[:, ::1] island = island_start

        for i in range(n):
            if in_lp[i] and not self.mark[i]:
                n_buses, n_edges = self.explore(i, n_buses, n_edges)
                n_islands += 1
                island[n_islands, 0], island[n_islands, 1] = n_buses, n_edges
        for i in range(n):
            self.n_taken[i], self.mark[i], self.parent[i] = 0, 0, i
        for i in range(n_islands):
            self.close_cycles(island[i, 1], island[i + 1, 1], class_width)
            island[i + 1, 2] = self.n_cycles
        self.bus_order, self.island_start = bus_order[:n_buses], island_start[: n_islands + 1]
        self.cycle_start = cycle_start[: self.n_cycles + 1]

    cdef (int, int) explore(self, int root, int n_buses, int n_edges) noexcept nogil:
        """List an island's buses, and with each bus its edges to the buses before it."""
        cdef int p, bus, other, visited = n_buses
        self.buses[n_buses], self.mark[root] = root, n_buses + 1
        n_buses += 1
        while visited < n_buses:
            bus = self.buses[visited]
            visited += 1
            for p in range(self.first_half[bus], self.first_half[bus + 1]):
                other = self.neighbours[p]
                if not self.mark[other]:
                    self.buses[n_buses], self.mark[other] = other, n_buses + 1
                    n_buses += 1
                elif self.mark[other] < visited:
                    self.edges[n_edges] = self.halves[p] >> 1
                    n_edges += 1
        return n_buses, n_edges

    cdef int close_cycles(self, int first, int last, int class_width) except -1:
        cdef int k, edge, tail_root, head_root, n_lines = self.sort_lines(first, last, class_width)
        for k in range(n_lines):
            edge = self.sorted_edges[k]
            tail_root = find_root(self.parent, self.end[2 * edge])
            head_root = find_root(self.parent, self.end[2 * edge + 1])
            if tail_root != head_root:
                self.parent[max(tail_root, head_root)] = min(tail_root, head_root)
            else:
                if self.n_members + self.mark.shape[0] > self.members.shape[0]:
                    self.members = self.cycle_halves = np.resize(self.cycle_halves, 2 * self.members.shape[0])
                self.close_cycle(edge)
            self.take(edge)

    cdef int sort_lines(self, int first, int last, int class_width) noexcept nogil:
        """A stable counting sort of an island's lines by class of reactance, zero first."""
        cdef int[N_CLASSES + 1] place
        cdef int k, edge, group, usual, counted = 0
        cdef double total = 0
        for k in range(N_CLASSES + 1):
            place[k] = 0
        for k in range(first, last):
            edge = self.edges[k]
            if self.kind[edge] == LINE and self.reactance[edge] != 0:
                self.edge_class[k] = ilogb(self.reactance[edge])
                total += self.edge_class[k]
                counted += 1
        usual = <int>(total / max(counted, 1))
        for k in range(first, last):
            edge = self.edges[k]
            if self.kind[edge] == LINE:
                group = 0
                if self.reactance[edge] != 0:
                    group = max(1, min(N_CLASSES // 2 + (self.edge_class[k] - usual) // class_width, N_CLASSES - 1))
                self.edge_class[k] = group
                place[group + 1] += 1
        for k in range(N_CLASSES):
            place[k + 1] += place[k]
        for k in range(first, last):
            if self.kind[self.edges[k]] == LINE:
                self.sorted_edges[place[self.edge_class[k]]] = self.edges[k]
                place[self.edge_class[k]] += 1
        return place[N_CLASSES]

    cdef void close_cycle(self, int edge) noexcept nogil:
        """Search from both ends of the edge at once, and list the cycle's half-edges."""
        cdef int tail = self.end[2 * edge], head = self.end[2 * edge + 1], bus, meeting = -1
        cdef int head_done = 0, head_found = 1, tail_done = 0, tail_found = 1
        self.stamp += 2
        self.queue[0], self.mark[head] = head, self.stamp
        self.other_queue[0], self.mark[tail] = tail, self.stamp + 1
        while meeting < 0:
            if head_found - head_done <= tail_found - tail_done:
                head_done, head_found, meeting = self.widen(self.queue, head_done, head_found, self.stamp)
            else:
                tail_done, tail_found, meeting = self.widen(self.other_queue, tail_done, tail_found, self.stamp + 1)
        if self.mark[self.end[meeting]] != self.stamp:
            meeting ^= 1
        self.list_half(2 * edge)
        self.list_half(meeting)
        bus = self.end[meeting]
        while bus != head:
            self.list_half(self.came_by[bus])
            bus = self.end[self.came_by[bus]]
        bus = self.end[meeting ^ 1]
        while bus != tail:
            self.list_half(self.came_by[bus] ^ 1)
            bus = self.end[self.came_by[bus]]
        self.n_cycles += 1
        self.starts[self.n_cycles] = self.n_members

    cdef inline (int, int, int) widen(self, int[::1] queue, int done, int found, int side) noexcept nogil:
        """One more level of one side's search. The third value is a half-edge to the other side, or -1."""
        cdef int k, p, bus, other, level_end = found
        for k in range(done, level_end):
            bus = queue[k]
            for p in range(self.first_half[bus], self.first_half[bus] + self.n_taken[bus]):
                other = self.neighbours[p]
                if self.mark[other] == side ^ 1:
                    return level_end, found, self.halves[p]
                if self.mark[other] != side:
                    self.mark[other], self.came_by[other], queue[found] = side, self.halves[p], other
                    found += 1
        return level_end, found, -1

    cdef inline void list_half(self, int half) noexcept nogil:
        self.members[self.n_members] = half
        self.n_members += 1

    cdef inline void take(self, int edge) noexcept nogil:
        cdef int half, slot
        for half in range(2 * edge, 2 * edge + 2):
            slot = self.first_half[self.end[half]] + self.n_taken[self.end[half]]
            self.halves[slot], self.neighbours[slot] = half, self.end[half ^ 1]
            self.n_taken[self.end[half]] += 1
