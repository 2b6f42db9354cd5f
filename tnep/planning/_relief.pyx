"""What one more circuit would save in a solved state, to first order."""

from libc.math cimport fabs

import numpy as np

from tnep._scalars cimport clip
from tnep.grid._graph cimport find_root
from tnep.operation._state cimport Conditions, Grid, Point, State

# A price difference below this is the solver's rounding.
cdef double LEAST_RISE = 1e-6
PRICE_NOISE = LEAST_RISE


def add_relief(
    Grid grid,
    const double[::1] circuits,
    Conditions conditions,
    double[::1] values,
    double most,
    double weight,
    double[::1] relief,
):
    """The price rise along each corridor times what a circuit would carry, up to ``most``, in the model's units."""
    cdef State state = conditions.state(0, NULL)
    cdef Point point = grid.point(&values[0])
    cdef int[::1] island = np.arange(grid.n_buses, dtype=np.int32)
    cdef int e, tail, head
    cdef double rise, flow
    for e in range(grid.n_lines):
        if circuits[e] > 0:
            island[find_root(&island[0], grid.end[2 * e])] = find_root(&island[0], grid.end[2 * e + 1])
    for e in range(relief.shape[0]):
        tail, head = grid.end[2 * e], grid.end[2 * e + 1]
        rise = point.price[head] - point.price[tail]
        if fabs(rise) <= LEAST_RISE:
            continue
        # Between islands the angles mean nothing, and without reactance a circuit takes what is asked of it.
        if grid.reactance[e] == 0 or find_root(&island[0], tail) != find_root(&island[0], head):
            flow = most if rise > 0 else -most
        else:
            flow = (point.angle[tail] - point.angle[head] - grid.shift[e]) / grid.reactance[e]
        relief[e] += weight * clip(rise * clip(flow, state.flow_lower[e], state.flow_upper[e]), 0, most)
