"""The DC power flow of a grid whose circuits change."""

cimport cython

import numpy as np

from tnep.grid._islands import first_buses


@cython.final
cdef class PowerFlow:
    """``count`` has the circuits that the factor holds, and ``weight`` the susceptance of one.

    An open line is in the factor only to keep it regular. It is a bridge, and the caller must keep its
    flow at 0. After the given lines come open ones that tie each island to ground: their flow is the
    island's imbalance. A line without reactance gets a middling weight, and counts once.
    """

    def __init__(self, grid, circuits):
        ends, reactance, shift, _, is_line = grid.arrays
        cdef int n_buses = grid.n_buses
        # A link is a line to ground that is never built, so it adds no fill.
        ends, circuits = np.where(is_line[:, np.newaxis], ends, np.array([0, n_buses], np.int32)), circuits * is_line
        roots = np.flatnonzero(first_buses(n_buses, ends[circuits > 0]) == np.arange(n_buses))
        ties = np.column_stack([roots, np.full(len(roots), n_buses)]).astype(np.int32)
        ends, none = np.concatenate([ends, ties]), np.zeros(len(roots))
        reactance, shift = np.concatenate([reactance, none]), np.concatenate([shift, none])
        sizes = np.abs(reactance[reactance != 0])
        # Not the mean itself, which could cancel a lone negative reactance.
        middling = np.exp(np.log(sizes).mean() + 0.3) if len(sizes) else 1.0
        self.weight = weight = 1 / np.where(reactance == 0, middling, reactance)
        count = np.concatenate([circuits, none + 1])
        self.count = count = np.where(reactance == 0, count > 0, count)
        self.factor = Susceptance(n_buses, ends, count * weight)
        self.n_nodes, self.n_lines, self.shift = n_buses, len(ends), shift
        self.tail, self.head = tail, head = np.asarray(self.factor.node)[ends.T.copy()]
        forced = count * weight * shift
        self.shift_injection = np.bincount(tail, forced, n_buses + 1) - np.bincount(head, forced, n_buses + 1)
        self.angle, self.transfer = np.zeros((2, n_buses + 1))
        self.is_open = (np.arange(len(ends)) >= len(circuits)).astype(np.int8)

    cdef void run(self) noexcept nogil:
        """Turn the injections in ``angle`` into angles."""
        cdef int node
        for node in range(self.n_nodes):
            self.angle[node] += self.shift_injection[node]
        self.factor.solve(&self.angle[0])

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
