"""The basis of a simplex method over power transfer distribution factors."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

import numpy as np


@cython.final
cdef class Basis:
    """As many lines held at a limit as variables that are free to hold them there.

    M[row, place] is the flow in ``lines[row]`` for one unit of ``variables[place]``. Only its inverse
    is kept, dense: few lines bind at once, even on a large grid. ``limits`` is +1 for an upper limit
    and -1 for a lower.
    """

    def __init__(self):
        self.size = self.room = 0
        self.reserve(8)

    cdef int reserve(self, int size) except -1:
        if size <= self.room:
            return 0
        cdef int old = self.size
        self.room = size + size // 2
        lines, variables = np.zeros((2, self.room), np.int32)
        limits, inverse = np.zeros(self.room), np.zeros((self.room, self.room))
        if old:
            lines[:old], variables[:old] = self.lines[:old], self.variables[:old]
            limits[:old], inverse[:old, :old] = self.limits[:old], self.inverse[:old, :old]
        self.lines, self.variables, self.limits, self.inverse = lines, variables, limits, inverse
        self.scratch = np.zeros(2 * self.room)

    cdef int copy_from(self, Basis other) except -1:
        cdef int k
        self.reserve(other.size)
        self.size = other.size
        for k in range(self.size):
            self.lines[k], self.limits[k] = other.lines[k], other.limits[k]
            self.variables[k] = other.variables[k]
            memcpy(&self.inverse[k, 0], &other.inverse[k, 0], self.size * sizeof(double))

    cdef void times(self, const double* by_line, double* by_variable) noexcept nogil:
        cdef int place, row
        cdef double total
        for place in range(self.size):
            total = 0
            for row in range(self.size):
                total += self.inverse[place, row] * by_line[row]
            by_variable[place] = total

    cdef void transposed_times(self, const double* by_variable, double* by_line) noexcept nogil:
        cdef int k
        for k in range(self.size):
            by_line[k] = 0
        for k in range(self.size):
            add_multiple(by_line, by_variable[k], &self.inverse[k, 0], self.size)

    cdef void append(self, int line, double limit, const double* by_variable) noexcept nogil:
        """Hold one more line, whose row of M is given. Its own flow is the new variable, numbered -1."""
        cdef int k, last = self.size
        self.transposed_times(by_variable, &self.inverse[last, 0])
        for k in range(last):
            self.inverse[k, last] = 0
        self.inverse[last, last] = -1
        self.lines[last], self.limits[last], self.variables[last] = line, limit, -1
        self.size += 1

    cdef void replace(self, int place, int variable, const double* by_line) noexcept nogil:
        """Put in another variable, whose column of M is given."""
        cdef int k
        cdef double* column = &self.scratch[0]
        self.times(by_line, column)
        cdef double factor = 1 / column[place]
        for k in range(self.size):
            self.inverse[place, k] *= factor
        for k in range(self.size):
            if k != place:
                add_multiple(&self.inverse[k, 0], -column[k], &self.inverse[place, 0], self.size)
        self.variables[place] = variable

    cdef void remove(self, int place, int row) noexcept nogil:
        """Let go of a variable and a line. The last of each fills the gap."""
        cdef int k, last = self.size - 1
        cdef double* leaving = &self.inverse[place, 0]
        cdef double factor = -1 / leaving[row]
        for k in range(self.size):
            if k != place:
                add_multiple(&self.inverse[k, 0], factor * self.inverse[k, row], leaving, self.size)
        for k in range(self.size):
            self.inverse[place, k] = self.inverse[last, k]
        for k in range(last):
            self.inverse[k, row] = self.inverse[k, last]
        self.variables[place] = self.variables[last]
        self.lines[row], self.limits[row] = self.lines[last], self.limits[last]
        self.size = last

    cdef bint subtract_outer(self, const double* by_line, const double* by_variable) noexcept nogil:
        """M loses the outer product of two vectors. False, with nothing done, if that makes it singular."""
        cdef int k
        cdef double* left = &self.scratch[0]
        cdef double* right = &self.scratch[self.room]
        cdef double remainder = 1
        self.times(by_line, left)
        self.transposed_times(by_variable, right)
        for k in range(self.size):
            remainder -= by_variable[k] * left[k]
        if not 1e-5 < fabs(remainder) < 1e5:
            return False
        for k in range(self.size):
            add_multiple(&self.inverse[k, 0], left[k] / remainder, right, self.size)
        return True


cdef inline void add_multiple(double* target, double factor, const double* source, int size) noexcept nogil:
    cdef int k
    if factor != 0:
        for k in range(size):
            target[k] += factor * source[k]
