"""What one more circuit would save in a solved state, to first order, and which one is best to try."""

from libc.math cimport exp, fabs
from libc.stdlib cimport free, malloc

from tnep._scalars cimport clip, smaller
from tnep.grid._graph cimport find_root
from tnep.operation._state cimport Conditions, Grid, Point, State

# A price difference below this is the solver's rounding.
cdef double LEAST_RISE = 1e-6
PRICE_NOISE = LEAST_RISE


def add_relief(
    Grid grid,
    const double[::1] circuits,
    Conditions conditions,
    double[:, ::1] points,
    const double[::1] most,
    const double[::1] weight,
    double[::1] relief,
):
    """For states with the same circuits: the price rise along a corridor times what a circuit would carry."""
    cdef int e, row
    cdef int* island = <int*>malloc(grid.n_buses * sizeof(int))
    if not island:
        raise MemoryError
    for e in range(grid.n_buses):
        island[e] = e
    for e in range(grid.n_edges):
        if circuits[e] > 0 and grid.is_line[e]:
            island[find_root(island, grid.end[2 * e])] = find_root(island, grid.end[2 * e + 1])
    for e in range(grid.n_buses):
        island[e] = find_root(island, e)
    for row in range(points.shape[0]):
        add_state(grid, conditions.state(row, NULL), grid.point(&points[row, 0]), island, most[row], weight[row], relief)
    free(island)


cdef void add_state(
    Grid grid, State state, Point point, const int* island, double most, double weight, double[::1] relief
) noexcept nogil:
    cdef int e, tail, head
    cdef double rise, flow
    for e in range(relief.shape[0]):
        tail, head = grid.end[2 * e], grid.end[2 * e + 1]
        rise = point.price[head] - point.price[tail]
        if fabs(rise) <= LEAST_RISE:
            continue
        # Between islands the angles mean nothing, and without reactance a circuit takes what is asked of it.
        if grid.reactance[e] == 0 or island[tail] != island[head]:
            flow = grid.size_limit if rise > 0 else -grid.size_limit
        else:
            flow = (point.angle[tail] - point.angle[head] - grid.shift[e]) / grid.reactance[e]
        relief[e] += weight * clip(rise * clip(flow, state.flow_lower[e], state.flow_upper[e]), 0, most)


cdef class Chooser:
    """Among the options, by relief over price. ``per_price`` stands for 1 / price."""

    cdef const double[::1] price, per_price

    def __init__(self, price, per_price):
        self.price, self.per_price = price, per_price

    def best(
        self,
        const double[::1] relief,
        const unsigned char[::1] room,
        double most_price,
        double margin,
        const double[::1] normal,
        double spread,
    ):
        """Of those with room whose price is at most ``most_price`` and ``margin`` times their relief; or -1.

        ``spread`` times ``normal`` is added to the logarithm of each index.
        """
        cdef Py_ssize_t option, best = -1
        cdef double index, highest = -1
        for option in range(relief.shape[0]):
            if relief[option] and room[option] and self.price[option] <= smaller(most_price, margin * relief[option]):
                index = relief[option] * self.per_price[option] * exp(spread * normal[option])
                if index > highest:
                    best, highest = option, index
        return best
