"""A basis of short cycles for some islands."""

cimport cython
from libc.math cimport ilogb

import numpy as np

from tnep.grid._graph cimport LINE, find_root
from tnep.grid._islands cimport Islands

cdef enum:
    N_CLASSES = 64
    # Reactances in one class are within a factor 2**CLASS_WIDTH.
    CLASS_WIDTH = 3


@cython.final
cdef class CycleBasis:
    """Lines are taken one by one; a line whose ends are already joined closes a cycle by the
    shortest path among those taken. Each cycle thus holds a new line, so they are independent.

    The order is breadth-first within classes of reactance, smallest first. Otherwise a loop of
    short lines would be the small difference of two cycles, and its voltage law lost to rounding.

    The k-th chosen island has the cycles from ``first_cycle[k]``. Cycle c is the half-edges in
    ``cycle_halves`` from ``cycle_start[c]``, all pointing the same way round.
    """

    cdef readonly object first_cycle, cycle_start, cycle_halves
    cdef const int[::1] end, edges, first_half
    cdef const signed char[::1] kind
    cdef const double[::1] reactance
    cdef int[::1] n_taken, parent, mark, came_by, queue, other_queue
    cdef int[::1] halves, neighbours, sorted_edges, edge_class, starts, members
    cdef int n_cycles, n_members, stamp

    def __init__(self, Islands islands, const double[::1] reactance, const int[::1] chosen):
        self.end, self.kind, self.reactance = islands.end, islands.kind, reactance
        self.edges, self.first_half = islands.edges, islands.first_half
        cdef Py_ssize_t i, n = islands.place.shape[0], m = islands.edge_start[islands.count]
        cdef int[:, ::1] by_bus = np.zeros((6, n), np.int32), by_half = np.empty((4, 2 * m), np.int32)
        self.n_taken, self.parent, self.mark, self.came_by = by_bus[0], by_bus[1], by_bus[2], by_bus[3]
        self.queue, self.other_queue = by_bus[4], by_bus[5]
        self.halves, self.neighbours = by_half[0], by_half[1]
        self.sorted_edges, self.edge_class = by_half[2], by_half[3]
        self.starts = cycle_start = np.zeros(m + 1, np.int32)
        self.members = self.cycle_halves = np.empty(4 * m + n, np.int32)
        self.first_cycle = np.zeros(chosen.shape[0] + 1, np.int32)
        cdef int[::1] first_cycle = self.first_cycle
        for i in range(n):
            self.parent[i] = i
        for i in range(chosen.shape[0]):
            self.close_cycles(islands.edge_start[chosen[i]], islands.edge_start[chosen[i] + 1])
            first_cycle[i + 1] = self.n_cycles
        self.cycle_start = cycle_start[: self.n_cycles + 1]

    cdef int close_cycles(self, int first, int last) except -1:
        cdef int k, edge, tail_root, head_root, n_lines = self.sort_lines(first, last)
        for k in range(n_lines):
            edge = self.sorted_edges[k]
            tail_root = find_root(&self.parent[0], self.end[2 * edge])
            head_root = find_root(&self.parent[0], self.end[2 * edge + 1])
            if tail_root != head_root:
                self.parent[max(tail_root, head_root)] = min(tail_root, head_root)
            else:
                if self.n_members + self.mark.shape[0] > self.members.shape[0]:
                    self.members = self.cycle_halves = np.resize(self.cycle_halves, 2 * self.members.shape[0])
                self.close_cycle(edge)
            self.take(edge)

    cdef int sort_lines(self, int first, int last) noexcept nogil:
        """A stable counting sort of an island's lines by class of reactance, zero first."""
        cdef int[N_CLASSES + 1] place
        cdef int k, edge, group
        for k in range(N_CLASSES + 1):
            place[k] = 0
        for k in range(first, last):
            edge = self.edges[k]
            if self.kind[edge] == LINE:
                group = 0
                if self.reactance[edge] != 0:
                    group = max(1, min((ilogb(self.reactance[edge]) + 120) // CLASS_WIDTH, N_CLASSES - 1))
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
