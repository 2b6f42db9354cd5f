"""Sums over solved hours, in the model's units. They keep a year's memory to that of one hour."""

from libc.math cimport INFINITY, fabs

import numpy as np

from tnep.operation._audit import NO_COST

from tnep._dense cimport vectorised
from tnep._scalars cimport clip, larger, smaller
from tnep.operation._state cimport Conditions, Grid, Point, State, row_of

cdef enum:
    BINS = 20
    # On more edges, loadings below a half are not counted: their bins would not stay in the cache.
    SMALL = 1000
LOADING_BINS = BINS
# A flow this near its limit is at it, and counts as congested if the limit has at least this price.
cdef double AT_LIMIT = 1e-6, LEAST_PRICE = 1e-6
cdef double NO_SHEDDING = NO_COST


def add_up(
    Grid grid,
    const double[::1] circuits,
    Conditions conditions,
    double[:, ::1] points,
    const double[::1] weight,
    const double[:, ::1] capacity,
    double[:, ::1] by_edge,
    double[:, ::1] loading_hours,
    double[:, ::1] by_bus,
    double[:, ::1] by_hour,
):
    """``capacity`` is that of one circuit of each corridor.

    The rows of by_edge: hours at the limit, rent, flow, largest loading. Of by_bus: load, price, least and
    most price. The columns of by_hour: load, payments by load, least and most price.
    """
    cdef Py_ssize_t row
    cdef State state
    cdef Point point
    cdef double least = 0 if grid.n_edges <= SMALL else 0.5
    with nogil:
        for row in range(points.shape[0]):
            state, point = conditions.state(row, &circuits[0] if grid.n_edges else NULL), grid.point(&points[row, 0])
            add_edges(grid, &state, &point, weight[row], by_edge)
            add_loadings(&state, &point, weight[row], row_of(capacity, row), least, by_edge, loading_hours)
            add_buses(state.demand, point.price, weight[row], grid.n_buses, &by_bus[0, 0], &by_hour[row, 0])


cdef void add_edges(Grid grid, const State* state, const Point* point, double hours, double[:, ::1] sums) noexcept nogil:
    cdef int e
    cdef double flow, rise, count
    for e in range(grid.n_edges):
        flow, count = point.flow[e], state.circuits[e]
        rise = point.price[grid.end[2 * e + 1]] - point.price[grid.end[2 * e]]
        sums[1, e] += hours * rise * flow
        sums[2, e] += hours * flow
        if smaller(count * state.flow_upper[e] - flow, flow - count * state.flow_lower[e]) < AT_LIMIT and count > 0:
            sums[0, e] += hours * (fabs(rise + grid.reactance[e] * point.loop_price[e] / count) > LEAST_PRICE)


cdef void add_loadings(
    const State* state,
    const Point* point,
    double hours,
    const double* capacity,
    double least,
    double[:, ::1] sums,
    double[:, ::1] loading_hours,
) noexcept nogil:
    cdef int e
    cdef double loading
    for e in range(loading_hours.shape[0]):
        loading = clip(fabs(point.flow[e]) / (state.circuits[e] * capacity[e]), 0, 1)
        sums[3, e] = larger(sums[3, e], loading)
        if loading >= least:
            loading_hours[e, min(<int>(loading * BINS), BINS - 1)] += hours


cdef vectorised add_buses(const double* demand, const double* price, double hours, int n, double* sums, double* own) noexcept nogil:
    cdef int i
    cdef double load = 0, payments = 0, least = INFINITY, most = -INFINITY
    for i in range(n):
        sums[i] += hours * larger(demand[i], 0)
        sums[n + i] += hours * price[i]
    for i in range(n):
        sums[2 * n + i], sums[3 * n + i] = smaller(sums[2 * n + i], price[i]), larger(sums[3 * n + i], price[i])
    for i in range(n):
        load, payments = load + larger(demand[i], 0), payments + larger(demand[i], 0) * price[i]
        least, most = smaller(least, price[i]), larger(most, price[i])
    own[0], own[1], own[2], own[3] = load, payments, least, most


def measure(Grid grid, double[:, ::1] points, bint with_rent):
    """By hour: the shedding, the congestion rent, and the edge whose limit earns most.

    Shedding that is only rounding is set to 0, in the points too.
    """
    found = np.zeros((3, points.shape[0]))
    cdef double[:, ::1] by_hour = found
    cdef Py_ssize_t row, e, i
    cdef double shed, rent, most, total
    cdef Point point
    with nogil:
        for row in range(points.shape[0]):
            point, shed, most, total = grid.point(&points[row, 0]), 0, 0, 0
            for i in range(grid.n_buses):
                shed += point.output[grid.first_segment[i + 1] - 1]
            if shed > NO_SHEDDING:
                by_hour[0, row] = shed
            elif shed != 0:
                for i in range(grid.n_buses):
                    point.output[grid.first_segment[i + 1] - 1] = 0
            for e in range(grid.n_edges if with_rent else 0):
                rent = (point.price[grid.end[2 * e + 1]] - point.price[grid.end[2 * e]]) * point.flow[e]
                total += rent
                if rent > most:
                    by_hour[2, row], most = e, rent
            by_hour[1, row] = total
    return found
