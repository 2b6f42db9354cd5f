"""Judges a solution on the original graph, trusting neither presolve nor the solver."""

from libc.math cimport fabs, ilogb

import numpy as np

from tnep.grid._graph cimport ABSENT, LINE, clip, find_root, larger, sign, smaller

# Rounding leaves an angle uncertain by this fraction of the angles summed to reach it.
cdef double ANGLE_NOISE = 1e-14
cdef enum:
    N_EXPONENTS = 128


def walk_angles(graph, const double[::1] flow):
    """Angles from the flows of a spanning forest, and each bus's reference: the first bus of its island.

    The forest takes the smallest reactances first. The other lines then hold the largest reactance
    of their loops, which makes their voltage residual a fair measure of misplaced flow.
    """
    cdef const int[::1] end = graph.ends
    cdef const signed char[::1] kind = graph.kinds
    cdef const double[:, ::1] edges = graph.edges
    cdef int e, i, k, bus, half, tail_root, head_root, n_lines = 0, n_peeled = 0
    cdef int m = kind.shape[0], n = graph.buses.shape[1]
    angles, references = np.zeros(n), np.arange(n, dtype=np.int32)
    cdef double[::1] angle = angles
    cdef int[::1] parent = references
    cdef int[:, ::1] by_bus = np.zeros((3, n), np.int32), by_edge = np.empty((2, m), np.int32)
    cdef int[::1] degree = by_bus[0], halves_xor = by_bus[1], peeled = by_bus[2]
    cdef int[::1] exponent = by_edge[0], order = by_edge[1]
    cdef int[N_EXPONENTS + 1] place
    for k in range(N_EXPONENTS + 1):
        place[k] = 0
    for e in range(m):
        if kind[e] == LINE:
            exponent[e] = max(1, min(ilogb(edges[0, e]) + 96, N_EXPONENTS - 1)) if edges[0, e] != 0 else 0
            place[exponent[e] + 1] += 1
            n_lines += 1
    for k in range(N_EXPONENTS):
        place[k + 1] += place[k]
    for e in range(m):
        if kind[e] == LINE:
            order[place[exponent[e]]] = e
            place[exponent[e]] += 1
    for k in range(n_lines):
        e = order[k]
        tail_root, head_root = find_root(parent, end[2 * e]), find_root(parent, end[2 * e + 1])
        if tail_root != head_root:
            parent[max(tail_root, head_root)] = min(tail_root, head_root)
            for half in range(2 * e, 2 * e + 2):
                degree[end[half]] += 1
                halves_xor[end[half]] ^= half

    # Peel leaves towards the references; the xor of a leaf's half-edges is its last one.
    for i in range(n):
        parent[i] = parent[parent[i]]
        bus = i
        while degree[bus] == 1 and parent[bus] != bus:
            half = halves_xor[bus]
            peeled[n_peeled], degree[bus] = half, 0
            n_peeled += 1
            bus = end[half ^ 1]
            degree[bus] -= 1
            halves_xor[bus] ^= half ^ 1
    for k in range(n_peeled - 1, -1, -1):
        half, e = peeled[k], peeled[k] >> 1
        angle[end[half]] = angle[end[half ^ 1]] + sign(half) * (edges[0, e] * flow[e] + edges[1, e])
    return angles, references


def primal_audit(graph, const double[::1] injection, const double[::1] flow, const double[::1] angle):
    """By state: the shedding, and the worst breach of a limit or of either Kirchhoff law, as a flow."""
    cdef const int[::1] end = graph.ends
    cdef const signed char[::1] kind = graph.kinds
    cdef const double[:, ::1] edges = graph.edges, buses = graph.buses
    cdef Py_ssize_t e, i, state, n_states = graph.n_states
    cdef Py_ssize_t n = buses.shape[1] // n_states, m = kind.shape[0] // n_states
    cdef double shed, worst, widest, miss, poison
    cdef double[::1] outflow = np.zeros(buses.shape[1])
    results = np.empty((2, n_states))
    cdef double[:, ::1] by_state = results
    for state in range(n_states):
        shed = worst = widest = poison = 0
        for i in range(state * n, (state + 1) * n):
            widest = larger(widest, fabs(angle[i]))
        for e in range(state * m, (state + 1) * m):
            if kind[e] == ABSENT:
                continue
            outflow[end[2 * e]] += flow[e]
            outflow[end[2 * e + 1]] -= flow[e]
            worst = larger(worst, larger(edges[2, e] - flow[e], flow[e] - edges[3, e]))
            if kind[e] == LINE:
                miss = fabs(angle[end[2 * e]] - angle[end[2 * e + 1]] - edges[0, e] * flow[e] - edges[1, e])
                miss -= ANGLE_NOISE * (widest + fabs(edges[1, e]))
                if miss > worst * fabs(edges[0, e]):
                    worst = miss / fabs(edges[0, e])
        for i in range(state * n, (state + 1) * n):
            shed += larger(injection[i] - buses[1, i], 0)
            worst = larger(worst, larger(buses[0, i] - injection[i], injection[i] - buses[2, i]))
            worst = larger(worst, fabs(injection[i] - outflow[i]))
            # Comparisons pass over a NaN; this sum does not.
            poison += 0 * (injection[i] + outflow[i] + angle[i])
        by_state[0, state], by_state[1, state] = shed, worst + poison
    return results


def dual_audit(
    graph,
    const double[::1] price,
    const double[::1] loop_price,
    const double[::1] angle,
    double reach,
    double shed_cost,
):
    """By state: the Lagrangian bound on shedding, and the hardest push on a limit that ``reach`` has cut.

    The bound holds for all flows and injections within ``reach``. With ``shed_cost`` 0, a positive
    bound proves that there are none. Loop prices must add up to zero at each bus; what they miss
    is charged at the bus's angle.
    """
    cdef const int[::1] end = graph.ends
    cdef const signed char[::1] kind = graph.kinds
    cdef const double[:, ::1] edges = graph.edges, buses = graph.buses
    cdef Py_ssize_t e, i, state, n_states = graph.n_states
    cdef Py_ssize_t n = buses.shape[1] // n_states, m = kind.shape[0] // n_states
    cdef double bound, push, slope, best, limit
    cdef double[::1] leak = np.zeros(buses.shape[1])
    results = np.empty((2, n_states))
    cdef double[:, ::1] by_state = results
    for state in range(n_states):
        bound = push = 0
        for e in range(state * m, (state + 1) * m):
            if kind[e] == ABSENT:
                continue
            slope = price[end[2 * e]] - price[end[2 * e + 1]]
            if kind[e] == LINE:
                slope -= edges[0, e] * loop_price[e]
                bound -= edges[1, e] * loop_price[e]
                leak[end[2 * e]] += loop_price[e]
                leak[end[2 * e + 1]] -= loop_price[e]
            if slope > 0:
                limit, best = edges[2, e], larger(edges[2, e], smaller(edges[3, e], 0) - reach)
            else:
                limit, best = edges[3, e], smaller(edges[3, e], larger(edges[2, e], 0) + reach)
            bound += slope * best
            if best != limit:
                push = larger(push, fabs(slope))
        for i in range(state * n, (state + 1) * n):
            limit = buses[0 if price[i] < 0 else 1 if price[i] <= shed_cost else 2, i]
            best = clip(limit, -reach, reach)
            bound += shed_cost * larger(best - buses[1, i], 0) - price[i] * best - fabs(leak[i] * angle[i])
            if best != limit:
                push = larger(push, fabs(price[i]))
        by_state[0, state], by_state[1, state] = bound, push
    return results
