"""One operating state as a small LP over injections, and the upkeep of its basis as the plan changes."""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

import numpy as np

cdef double SMALLEST_PIVOT = 1e-6
# An update that scales a line or a cut set by more than this would leave mostly rounding.
cdef double WIDEST_UPDATE = 1e4


cdef class Tableau:
    """Each variable moves power from one node to another, from 0 up to its span.

    ``side`` is +1 at 0, -1 at the span and 0 in the basis. An empty corridor holds a trace of a circuit
    that may carry a leak, so islands need no case of their own. A tie to ground that may carry
    nothing stands for the balance of power.
    """

    def __init__(self, layout, lines, variables, int outage):
        self.grid, self.basis = Laplacian(layout), Basis()
        self.tail, self.head, self.outage = layout.tail, layout.head, outage
        self.existing, self.one_susceptance, self.shift = lines.existing, lines.susceptance, lines.shift
        self.one_lower, self.one_upper = lines.lower, lines.upper
        self.trace, self.leak = lines.trace, lines.leak
        self.shifted = np.flatnonzero(lines.shift).astype(np.int32)
        self.into, self.out_of, self.span = variables.into, variables.out_of, variables.span
        self.n_nodes, self.n_lines = len(variables.injection), len(layout.tail)
        self.n_variables, self.n_corridors = len(variables.span), layout.n_corridors
        self.added = np.zeros(self.n_lines, np.int64)
        self.lower, self.upper = np.zeros((2, self.n_lines))
        self.by_line, self.by_variable, self.multiplier = np.zeros((3, self.n_lines + 1))
        self.angle, self.price, self.potential = np.zeros((3, self.n_nodes))
        # One array, so that one copy saves the point.
        self.point = np.concatenate([np.zeros(self.n_variables), variables.cost, variables.injection])
        self.amount = self.point[: self.n_variables]
        self.cost = self.point[self.n_variables : 2 * self.n_variables]
        self.injection = self.point[2 * self.n_variables :]
        self.side = np.ones(self.n_variables, np.int8)
        for line in range(self.n_lines):
            self.set_circuits(line, 0)

    cdef int move_to(self, const int64_t* added) except -1:
        """Change the plan and keep the basis: by an update for each corridor, or afresh if cheaper."""
        cdef int corridor, updates_left = 2 * self.basis.size
        cdef double before
        cdef bint valid = True
        for corridor in range(self.n_corridors):
            if added[corridor] == self.added[corridor]:
                continue
            before = self.grid.susceptance[corridor]
            valid = valid and updates_left > 0
            updates_left -= 1
            if valid:
                self.grid.refresh()
                self.respond(self.tail[corridor], self.head[corridor])
            self.set_circuits(corridor, added[corridor])
            valid = valid and self.update_basis(corridor, before, self.grid.susceptance[corridor])
        self.grid.refresh()
        if not valid:
            self.rebuild()

    cdef void set_circuits(self, int corridor, int64_t added) noexcept nogil:
        cdef int64_t count = self.existing[corridor] + added - (corridor == self.outage)
        self.added[corridor] = added
        if count > 0:
            self.grid.set_susceptance(corridor, count * self.one_susceptance[corridor])
            self.lower[corridor] = count * self.one_lower[corridor]
            self.upper[corridor] = count * self.one_upper[corridor]
        else:
            self.grid.set_susceptance(corridor, self.trace)
            self.lower[corridor], self.upper[corridor] = -self.leak, self.leak

    cdef bint update_basis(self, int corridor, double before, double after) noexcept nogil:
        """``potential`` holds the old angles for one unit sent across the corridor."""
        cdef int k, line, variable, own_row = -1
        cdef double* z = &self.potential[0]
        cdef double scale = 1 + (after - before) * (z[self.tail[corridor]] - z[self.head[corridor]])
        if not 1 / WIDEST_UPDATE < fabs(scale) < WIDEST_UPDATE:
            return False
        for k in range(self.basis.size):
            line = self.basis.lines[k]
            if line == corridor:
                own_row = k
            self.by_line[k] = (z[self.tail[line]] - z[self.head[line]]) * (after - before) / scale
            self.by_line[k] *= before if line == corridor else self.grid.susceptance[line]
            variable = self.basis.variables[k]
            self.by_variable[k] = z[self.into[variable]] - z[self.out_of[variable]]
        if own_row >= 0 and not 1 / WIDEST_UPDATE < fabs(after / before) < WIDEST_UPDATE:
            return False
        if not self.basis.subtract_outer(&self.by_line[0], &self.by_variable[0]):
            return False
        if own_row >= 0:
            for k in range(self.basis.size):
                self.basis.inverse[k, own_row] *= before / after
        return True

    cdef int rebuild(self) except -1:
        """Take the basis in again, line by line. Lines and variables that have become dependent stay out."""
        cdef int k, p, best, variable, size = self.basis.size, waiting = self.basis.size
        cdef double pivot, largest
        cdef int[::1] variables = self.basis.variables.copy()
        self.basis.size = 0
        for k in range(size):
            # The basis never outgrows k, so the lines still to come are not overwritten.
            self.hold(self.basis.lines[k], self.basis.limits[k])
            self.spread(&self.basis.inverse[self.basis.size - 1, 0], &self.potential[0])
            best, largest = -1, SMALLEST_PIVOT
            for p in range(waiting):
                variable = variables[p]
                pivot = fabs(self.potential[self.into[variable]] - self.potential[self.out_of[variable]])
                if pivot > largest:
                    best, largest = p, pivot
            if best < 0:
                self.basis.size -= 1
                continue
            self.enter(self.basis.size - 1, variables[best])
            waiting -= 1
            variables[best] = variables[waiting]
        for p in range(waiting):
            self.side[variables[p]] = 1
            self.set_amount(variables[p], 0)

    cdef int hold(self, int line, double limit) except -1:
        """Add a line to the basis, at its upper limit if ``limit`` is +1 and at its lower if -1."""
        cdef int k, variable
        self.basis.reserve(self.basis.size + 1)
        self.respond(self.tail[line], self.head[line])
        for k in range(self.basis.size):
            variable = self.basis.variables[k]
            self.by_variable[k] = self.potential[self.into[variable]] - self.potential[self.out_of[variable]]
            self.by_variable[k] *= self.grid.susceptance[line]
        self.basis.append(line, limit, &self.by_variable[0])

    cdef void enter(self, int place, int variable) noexcept nogil:
        cdef int k, line
        self.respond(self.into[variable], self.out_of[variable])
        for k in range(self.basis.size):
            line = self.basis.lines[k]
            self.by_line[k] = self.potential[self.tail[line]] - self.potential[self.head[line]]
            self.by_line[k] *= self.grid.susceptance[line]
        self.basis.replace(place, variable, &self.by_line[0])
        self.side[variable] = 0

    cdef void spread(self, const double* by_line, double* by_node) noexcept nogil:
        """What one unit injected at each node adds to a weighted sum of the held flows."""
        cdef int k, line
        memset(by_node, 0, self.n_nodes * sizeof(double))
        for k in range(self.basis.size):
            line = self.basis.lines[k]
            by_node[self.tail[line]] += by_line[k] * self.grid.susceptance[line]
            by_node[self.head[line]] -= by_line[k] * self.grid.susceptance[line]
        self.grid.solve(by_node)

    cdef void respond(self, int into, int out_of) noexcept nogil:
        """The angles for one unit sent between two nodes, into ``potential``."""
        memset(&self.potential[0], 0, self.n_nodes * sizeof(double))
        self.potential[into] += 1
        self.potential[out_of] -= 1
        self.grid.solve(&self.potential[0])

    cdef void set_amount(self, int variable, double amount) noexcept nogil:
        cdef double change = amount - self.amount[variable]
        self.amount[variable] = amount
        self.injection[self.into[variable]] += change
        self.injection[self.out_of[variable]] -= change

    cdef void run_power_flow(self) noexcept nogil:
        cdef int k, line
        memcpy(&self.angle[0], &self.injection[0], self.n_nodes * sizeof(double))
        for k in range(self.shifted.shape[0]):
            line = self.shifted[k]
            self.angle[self.tail[line]] += self.grid.susceptance[line] * self.shift[line]
            self.angle[self.head[line]] -= self.grid.susceptance[line] * self.shift[line]
        self.grid.solve(&self.angle[0])
