"""The DC power flow of a grid whose circuits change."""

cimport cython
from libc.math cimport exp, fabs, log

import numpy as np

from tnep.grid._graph cimport find_root


@cython.final
cdef class PowerFlow:
    """``count`` has the circuits that the factor holds, and ``weight`` the susceptance of one.

    An open line is in the factor only to keep it regular. It is a bridge, and the caller must keep its
    flow at 0. After the given lines come open ones that tie each island to ground: their flow is the
    island's imbalance. A line without reactance gets a middling weight, and counts once.
    """

    def __init__(self, grid, const double[::1] circuits, Susceptance factor=None):
        """A given ``factor`` must hold just these circuits and ties."""
        cdef const int[:, ::1] grid_ends = grid.arrays[0]
        cdef const double[::1] reactance = grid.arrays[1], shift = grid.arrays[2]
        cdef const signed char[::1] is_line = grid.arrays[4].view("i1")
        cdef int line, bus, tail, head, n = grid.n_buses, m = grid.n_edges
        cdef int[:, ::1] ends = np.empty((m + n, 2), np.int32)
        cdef int[::1] part = np.arange(n, dtype=np.int32)
        for line in range(m):
            # A link is a line to ground that is never built, so it adds no fill.
            ends[line, 0], ends[line, 1] = grid_ends[line, 0] * is_line[line], grid_ends[line, 1] if is_line[line] else n
            if is_line[line] and circuits[line] > 0:
                tail, head = find_root(&part[0], ends[line, 0]), find_root(&part[0], ends[line, 1])
                part[max(tail, head)] = min(tail, head)
        self.n_nodes, self.n_lines = n, m
        for bus in range(n):
            if part[bus] == bus:
                ends[self.n_lines, 0], ends[self.n_lines, 1] = bus, n
                self.n_lines += 1

        cdef double[:, ::1] by_line = np.zeros((4, self.n_lines)), by_node = np.zeros((3, n + 1))
        cdef double middling = middling_reactance(reactance) if factor is None else 1
        for line in range(self.n_lines):
            by_line[0, line], by_line[1, line] = 1 / middling, line >= m or (is_line[line] and circuits[line] > 0)
            if line < m:
                by_line[2, line] = shift[line]
                if reactance[line] != 0:
                    by_line[0, line], by_line[1, line] = 1 / reactance[line], circuits[line] * is_line[line]
            by_line[3, line] = by_line[0, line] * by_line[1, line]
        self.weight, self.count, self.shift = by_line[0], by_line[1], by_line[2]
        self.factor = Susceptance(n, ends[: self.n_lines], by_line[3]) if factor is None else factor

        cdef int[:, ::1] nodes = np.empty((2, self.n_lines), np.int32)
        self.tail, self.head, self.is_open = nodes[0], nodes[1], np.zeros(self.n_lines, np.int8)
        self.shift_injection, self.angle, self.transfer = by_node[0], by_node[1], by_node[2]
        for line in range(self.n_lines):
            self.tail[line], self.head[line] = self.factor.node[ends[line, 0]], self.factor.node[ends[line, 1]]
            self.shift_injection[self.tail[line]] += by_line[3, line] * self.shift[line]
            self.shift_injection[self.head[line]] -= by_line[3, line] * self.shift[line]
            self.is_open[line] = line >= m

    cdef void add_to_core(self, int line) noexcept nogil:
        self.factor.add_to_core(self.tail[line])
        self.factor.add_to_core(self.head[line])

    cdef double find_transfer(self, int line) noexcept nogil:
        """The angles for a unit sent from a line's tail to its head, and what one of its circuits carries.

        For a line that the factor holds they are found only in the core. Flows under them, over the
        share that passes the line by, are its LODF.
        """
        self.add_to_core(line)
        self.transfer[:] = 0
        self.transfer[self.tail[line]], self.transfer[self.head[line]] = 1, -1
        if self.count[line]:
            self.factor.solve_in_core(&self.transfer[0])
        else:
            self.factor.solve_from_core(&self.transfer[0])
        return across(self, line, &self.transfer[0])

    cdef void set_count(self, int line, double count) noexcept nogil:
        cdef double change = (count - self.count[line]) * self.weight[line]
        self.factor.update(self.tail[line], self.head[line], change)
        self.shift_injection[self.tail[line]] += change * self.shift[line]
        self.shift_injection[self.head[line]] -= change * self.shift[line]
        self.count[line] = count


cdef double middling_reactance(const double[::1] reactance) noexcept nogil:
    """Near the geometric mean. The mean itself could cancel a lone negative reactance."""
    cdef int line, count = 0
    cdef double total = 0
    for line in range(reactance.shape[0]):
        if reactance[line] != 0:
            total, count = total + log(fabs(reactance[line])), count + 1
    return exp(total / count + 0.3) if count else 1
