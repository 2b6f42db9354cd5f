"""The data of the operating LP, which every kernel reads:

    minimise      sum(price * output)
    each bus:     sum(output of its segments) - demand = flow out
    each line:    angle_tail - angle_head = reactance * flow / circuits + shift
    each edge:    circuits * flow_lower <= flow <= circuits * flow_upper
    each segment: lower <= output <= upper

An edge is a line or a link, and constrains nothing without a circuit. A solution is one row of
numbers, a point: output, flow, loop price (the multiplier of a line's law), bus price and angle.
"""

cimport cython

import numpy as np


@cython.final
cdef class Grid:
    """What all states share. The segments are grouped by bus, and a link's reactance is 0.

    ``size_limit`` is a first guess at a size that no flow or output needs. It stands in for wider limits.
    """

    def __init__(self, ends, reactance, shift, first_segment, is_line, double size_limit):
        self.arrays, self.is_line = (ends, reactance, shift, first_segment, is_line), is_line.view("i1")
        self.end, self.reactance, self.shift, self.first_segment = ends.ravel(), reactance, shift, first_segment
        self.n_buses, self.n_edges = len(first_segment) - 1, len(ends)
        self.n_segments, self.size_limit = self.first_segment[self.n_buses], size_limit
        cdef int[::1] segment_bus = np.empty(self.n_segments, np.int32)
        cdef int bus, segment
        for bus in range(self.n_buses):
            for segment in range(self.first_segment[bus], self.first_segment[bus + 1]):
                segment_bus[segment] = bus
        self.segment_bus = segment_bus
        self.point_size = self.n_segments + 2 * self.n_edges + 2 * self.n_buses

    def __reduce__(self):
        return Grid, (*self.arrays, self.size_limit)

    def split(self, points):
        """The five parts of a point, or of each row of several."""
        cdef int flows = self.n_segments, loops = flows + self.n_edges, prices = loops + self.n_edges
        cuts = 0, flows, loops, prices, prices + self.n_buses, self.point_size
        return [points[..., cuts[k] : cuts[k + 1]] for k in range(5)]

    cdef Point point(self, double* values) noexcept nogil:
        cdef double* flow = values + self.n_segments
        cdef double* price = flow + 2 * self.n_edges
        return Point(values, flow, flow + self.n_edges, price, price + self.n_buses)


@cython.final
cdef class Conditions:
    """All that tells states apart but their circuits. Each array has a row a state, or one row for all.

    The last two are the limits that preventive N-1 holds the flows to after an outage.
    """

    def __init__(self, *arrays):
        self.flow_lower, self.flow_upper, self.demand, self.lower, self.upper, self.price = arrays[:6]
        self.outage_lower, self.outage_upper = arrays[6:] or arrays[:2]
        self.arrays = arrays
        self.count = max([len(rows) for rows in arrays])

    def __reduce__(self):
        return Conditions, self.arrays

    def take(self, states):
        """Some of the states, by a slice or a list."""
        return self if self.count == 1 else Conditions(*[a if len(a) == 1 else a[states] for a in self.arrays])

    cdef State state(self, Py_ssize_t row, const double* circuits) noexcept nogil:
        return State(
            circuits,
            row_of(self.flow_lower, row),
            row_of(self.flow_upper, row),
            row_of(self.demand, row),
            row_of(self.lower, row),
            row_of(self.upper, row),
            row_of(self.price, row),
            row_of(self.outage_lower, row),
            row_of(self.outage_upper, row),
        )
