"""The DC power flow of one graph as a linear map and its transpose, with one circuit lost or none.

Inputs:   the injection of each bus, the flow of each link, and the transfer.
Outputs:  the flow of each line, the imbalance of each island, and one spare.

An outage needs no new factors. The transfer is a link laid beside the corridor, against its direction.
Once it equals the flow of the lost circuit the two cancel, so one output holds their difference.
"""

import numpy as np

from libc.math cimport fabs


def islands(int n_buses, const int[::1] ends):
    """For each bus, the first bus of its island. ``ends`` has the tail and head of each line, in turn."""
    first = np.empty(n_buses, np.int32)
    cdef int[::1] parent = first
    cdef int bus
    _join(n_buses, ends, ends.shape[0] // 2, -1, &parent[0])
    for bus in range(n_buses):
        parent[bus] = _root(&parent[0], bus)
    return first


cdef inline int _root(int* parent, int bus) noexcept nogil:
    while parent[bus] != bus:
        parent[bus] = parent[parent[bus]]
        bus = parent[bus]
    return bus


cdef void _join(int n_buses, const int[::1] ends, int n_lines, int left_out, int* parent) noexcept nogil:
    cdef int bus, line, one, other
    for bus in range(n_buses):
        parent[bus] = bus
    for line in range(n_lines):
        if line != left_out:
            one, other = _root(parent, ends[2 * line]), _root(parent, ends[2 * line + 1])
            parent[max(one, other)] = min(one, other)


cdef class PowerFlow:
    """Made from an ``Equations`` and SuperLU's factors of its matrix."""

    def __init__(self, equations, factors):
        self.ends, self.island, self.slot = equations.ends, equations.island, equations.slot
        self.line_slots, self.weight = equations.line_slots, equations.weight
        self.line_offset, self.forcing = equations.line_offset, equations.forcing
        self.n_buses, self.n_lines = self.slot.shape[0], self.weight.shape[0]
        self.n_inputs = self.n_buses + self.ends.shape[0] // 2 - self.n_lines + 1
        self.n_outputs = self.n_lines + equations.island.max() + 2
        matrix, lower, upper = equations.matrix, factors.L, factors.U
        self.order = matrix.shape[0]
        self.matrix_starts, self.matrix_rows, self.matrix_values = matrix.indptr, matrix.indices, matrix.data
        self.over_pivot = over_pivot = 1 / upper.diagonal()
        self.lower_places, self.lower_values = _eliminations(lower, np.ones(self.order), 1)
        self.upper_places, self.upper_values = _eliminations(upper, over_pivot, -1)
        self.row_place, self.column_place = factors.perm_r.copy(), factors.perm_c.copy()
        # The slot after the last takes the reference buses. Its unknown stays 0.
        self.right_side, self.unknowns, self.work = np.zeros((3, self.order + 1))
        self.lost = -1

    cdef void lose(self, int line, double share, int output) noexcept nogil:
        """From now on ``output`` is share * flow of ``line`` - transfer."""
        self.lost, self.lost_share, self.lost_output = line, share, output

    cdef bint is_bridge(self, int line, int* parent) noexcept nogil:
        _join(self.n_buses, self.ends, self.n_lines, line, parent)
        return _root(parent, self.ends[2 * line]) != _root(parent, self.ends[2 * line + 1])

    cdef void forward(self, const double* inputs, double* outputs, bint with_shifts) noexcept nogil:
        cdef int at, edge, tail, head
        cdef double* right = &self.right_side[0]
        cdef double* unknowns = &self.unknowns[0]
        cdef double* imbalance = outputs + self.n_lines
        cdef double transfer = inputs[self.n_inputs - 1]
        for at in range(self.order + 1):
            right[at] = self.forcing[at] if with_shifts else 0
        for at in range(self.n_outputs - self.n_lines):
            imbalance[at] = 0
        for at in range(self.n_buses):
            right[self.slot[at]] += inputs[at]
            imbalance[self.island[at]] += inputs[at]
        for at in range(self.n_buses, self.n_inputs - 1):
            edge = self.n_lines + at - self.n_buses
            tail, head = self.ends[2 * edge], self.ends[2 * edge + 1]
            right[self.slot[tail]] -= inputs[at]
            right[self.slot[head]] += inputs[at]
            imbalance[self.island[tail]] -= inputs[at]
            imbalance[self.island[head]] += inputs[at]
        if self.lost >= 0:
            right[self.slot[self.ends[2 * self.lost]]] += transfer
            right[self.slot[self.ends[2 * self.lost + 1]]] -= transfer
        self._solve()
        for at in range(self.n_lines):
            outputs[at] = self.weight[at] * (
                unknowns[self.line_slots[2 * at]] - unknowns[self.line_slots[2 * at + 1]]
            ) + (self.line_offset[at] if with_shifts else 0)
        if self.lost >= 0:
            outputs[self.lost_output] = self.lost_share * outputs[self.lost] - transfer

    cdef void backward(self, const double* weights, double* slopes) noexcept nogil:
        """How a weighted sum of the outputs changes with each input. The matrix is symmetric."""
        cdef int at, edge
        cdef double weight
        cdef double* right = &self.right_side[0]
        for at in range(self.order + 1):
            right[at] = 0
        for at in range(self.n_lines):
            weight = weights[at]
            if at == self.lost and at != self.lost_output:
                weight += self.lost_share * weights[self.lost_output]
            if weight != 0:
                right[self.line_slots[2 * at]] += weight * self.weight[at]
                right[self.line_slots[2 * at + 1]] -= weight * self.weight[at]
        self._solve()
        for at in range(self.n_buses):
            slopes[at] = self.unknowns[self.slot[at]] + weights[self.n_lines + self.island[at]]
        for at in range(self.n_buses, self.n_inputs - 1):
            edge = self.n_lines + at - self.n_buses
            slopes[at] = slopes[self.ends[2 * edge + 1]] - slopes[self.ends[2 * edge]]
        slopes[self.n_inputs - 1] = 0
        if self.lost >= 0:
            slopes[self.n_inputs - 1] = (
                slopes[self.ends[2 * self.lost]] - slopes[self.ends[2 * self.lost + 1]]
            ) - weights[self.lost_output]

    cdef double residual(self) noexcept nogil:
        """The summed error in the equations of the last solve."""
        cdef int column, at
        cdef double total = 0, error
        for column in range(self.order):
            error = self.right_side[column]
            for at in range(self.matrix_starts[column], self.matrix_starts[column + 1]):
                error -= self.matrix_values[at] * self.unknowns[self.matrix_rows[at]]
            total += fabs(error)
        return total

    cdef void _solve(self) noexcept nogil:
        """L U = the matrix in the factors' order. U is held with a unit diagonal, its pivots apart."""
        cdef int at
        cdef double* work = &self.work[0]
        for at in range(self.order):
            work[self.row_place[at]] = self.right_side[at]
        _eliminate(self.lower_places, self.lower_values, work)
        _eliminate(self.upper_places, self.upper_values, work)
        for at in range(self.order):
            self.unknowns[at] = work[self.column_place[at]] * self.over_pivot[self.column_place[at]]


cdef inline void _eliminate(const int[::1] places, const double[::1] values, double* work) noexcept nogil:
    # One flat loop: a grid's columns hold two or three entries, too few for a loop of their own.
    cdef int at
    for at in range(values.shape[0]):
        work[places[2 * at]] -= values[at] * work[places[2 * at + 1]]


def _eliminations(triangle, over_pivot, int direction):
    """Row and column in turn, and the value, of each entry off the diagonal, in the order of their use."""
    columns = np.repeat(np.arange(triangle.shape[0], dtype=np.int32), np.diff(triangle.indptr))
    kept = np.flatnonzero(triangle.indices != columns)[::direction]
    places = np.column_stack([triangle.indices[kept], columns[kept]])
    return places.ravel(), (triangle.data * over_pivot[columns])[kept]
