"""The simplex basis: the binding lines, and as many basic injections, which hold them at their limits."""

cimport cython
from libc.math cimport fabs
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

from tnep._dense cimport dense_add_outer, dense_product, dense_transposed_product


@cython.final
cdef class Basis:
    """M[row, place] is the flow in ``line[row]`` for one unit of the injection ``basic[place]``.

    Only its inverse is kept, dense: few lines bind at once, even on a large grid. ``side`` is the sign
    that a row's multiplier must have: +1 at the lower limit and -1 at the upper.
    """

    def __init__(self, int most):
        self.most = most
        self.line, self.basic = np.zeros((2, most), np.int32)
        self.side, self.left, self.right = np.zeros((3, most))

    def __dealloc__(self):
        free(self.inverse)

    cdef bint reserve(self, int size) noexcept nogil:
        if size <= self.stride or size > self.most:
            return size <= self.most
        cdef int place, stride = (size + size // 2 + 8) // 16 * 16 + 8
        cdef double* grown = <double*>malloc(stride * stride * sizeof(double))
        if not grown:
            return False
        for place in range(self.size):
            memcpy(grown + place * stride, self.row(place), self.size * sizeof(double))
        free(self.inverse)
        self.inverse, self.stride = grown, stride
        return True

    cdef bint copy_from(self, Basis other) noexcept nogil:
        cdef int k
        if not self.reserve(other.size):
            return False
        self.size = other.size
        for k in range(self.size):
            self.line[k], self.side[k], self.basic[k] = other.line[k], other.side[k], other.basic[k]
            memcpy(self.row(k), other.row(k), self.size * sizeof(double))
        return True

    cdef double* row(self, int place) noexcept nogil:
        return self.inverse + place * self.stride

    cdef void times(self, const double* by_row, double* by_place) noexcept nogil:
        dense_product(self.inverse, self.stride, self.size, self.size, by_row, by_place)

    cdef void transposed_times(self, const double* by_place, double* by_row) noexcept nogil:
        dense_transposed_product(self.inverse, self.stride, self.size, self.size, by_place, by_row)

    cdef bint append(self, int line, double side, const double* by_place) noexcept nogil:
        """One more line, whose row of M is given. Its own flow is basic, as number -1, until a pivot."""
        cdef int place, last = self.size
        if not self.reserve(last + 1):
            return False
        self.transposed_times(by_place, self.row(last))
        for place in range(last + 1):
            self.row(place)[last] = -(place == last)
        self.line[last], self.side[last], self.basic[last] = line, side, -1
        self.size += 1
        return True

    cdef void replace(self, int place, int basic, const double* by_row) noexcept nogil:
        """Put in another injection, whose column of M is given."""
        cdef int row
        self.times(by_row, &self.left[0])
        for row in range(self.size):
            self.right[row] = self.row(place)[row] / self.left[place]
        self.left[place], self.basic[place] = 0, basic
        dense_add_outer(self.inverse, self.stride, self.size, self.size, -1, &self.left[0], &self.right[0])
        memcpy(self.row(place), &self.right[0], self.size * sizeof(double))

    cdef void remove(self, int place, int row) noexcept nogil:
        """Let go of an injection and a line. The last of each fills the gap."""
        cdef int k, last = self.size - 1
        for k in range(self.size):
            self.left[k], self.right[k] = self.row(k)[row], self.row(place)[k]
        dense_add_outer(
            self.inverse, self.stride, self.size, self.size, -1 / self.right[row], &self.left[0], &self.right[0]
        )
        for k in range(self.size):
            self.row(place)[k] = self.row(last)[k]
        for k in range(last):
            self.row(k)[row] = self.row(k)[last]
        self.basic[place], self.line[row], self.side[row] = self.basic[last], self.line[last], self.side[last]
        self.size = last

    cdef bint subtract_outer(self, const double* by_row, const double* by_place) noexcept nogil:
        """M loses an outer product. If that would make it singular, nothing is done but to leave its
        null vectors in ``left``, by place, and ``right``, by row."""
        cdef int k
        cdef double remainder = 1
        self.times(by_row, &self.left[0])
        self.transposed_times(by_place, &self.right[0])
        for k in range(self.size):
            remainder -= by_place[k] * self.left[k]
        if self.size and not fabs(remainder) > 1e-5:
            return False
        dense_add_outer(self.inverse, self.stride, self.size, self.size, 1 / remainder, &self.left[0], &self.right[0])
        return True

    cdef int strongest_place(self, int row) noexcept nogil:
        """The injection that does most to hold a row, and so is the safest to remove with it."""
        cdef int place
        for place in range(self.size):
            self.left[place] = self.row(place)[row]
        return self.largest(&self.left[0])

    cdef int largest(self, const double* values) noexcept nogil:
        cdef int k, best = 0
        for k in range(self.size):
            if fabs(values[k]) > fabs(values[best]):
                best = k
        return best
