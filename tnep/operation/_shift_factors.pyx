"""DC power flows on islands, and the shift factors of the lines that are watched."""

import numpy as np

from tnep._cholesky import Cholesky

from tnep.grid._islands cimport Islands

# CHOLMOD solves for four right sides in one sweep; more would only spill out of the cache.
cdef int SIDES_AT_ONCE = 4


cdef class ShiftFactors:
    """Buses and lines are counted by their places in ``Islands.buses`` and ``Islands.edges``.

    Island k can watch ``room[k]`` lines; one with no room gets no power flow. Row r of ``watched``
    and ``factors`` holds the r-th watched line of every island, and its flow for a unit injected
    at each bus and taken out at the island's first. ``cholesky`` is None if the matrix is singular.
    """

    def __init__(self, Islands islands, const int[::1] room):
        cdef int e, n = islands.bus_start[islands.count], m = islands.edge_start[islands.count]
        cdef int[:, ::1] places = np.empty((2, m), np.int32), counts = np.zeros((2, islands.count), np.int32)
        self.g = islands
        self.from_place, self.to_place = places[0], places[1]
        self.n_watched, self.n_known = counts[0], counts[1]
        self.flow, self.shift_injection = np.empty(m), np.zeros(n)
        most = np.max(room)
        self.watched, self.factors = np.empty((most, islands.count), np.int32), np.empty((most, n))
        for e in range(m):
            self.from_place[e] = islands.place[islands.end[2 * islands.edges[e]]]
            self.to_place[e] = islands.place[islands.end[2 * islands.edges[e] + 1]]
        self.factor_susceptances(room)

    cdef int factor_susceptances(self, const int[::1] room) except -1:
        """Lines come in the order of their later bus, so each column fills already sorted."""
        cdef int k, e, p, early, late, edge, n = self.shift_injection.shape[0], m = self.flow.shape[0]
        cdef double susceptance
        starts, rows, values = np.zeros(n + 1, np.int32), np.empty(n + m, np.int32), np.zeros(n + m)
        cdef int[::1] start = starts, row = rows, latest = np.full(n, -1, np.int32)
        cdef double[::1] value = values
        for e in range(m):
            early, late = min(self.from_place[e], self.to_place[e]), max(self.from_place[e], self.to_place[e])
            start[early + 1] += latest[early] != late
            latest[early] = late
        for p in range(n):
            start[p + 1] += start[p] + 1
            latest[p], row[start[p]] = start[p], p
        for k in range(self.g.count):
            value[start[self.g.bus_start[k]]] = 1
            for e in range(self.g.edge_start[k], self.g.edge_start[k + 1]):
                edge = self.g.edges[e]
                early = min(self.from_place[e], self.to_place[e])
                late = max(self.from_place[e], self.to_place[e])
                susceptance = 1 / self.g.reactance[edge] if room[k] else 1
                latest[early] += row[latest[early]] != late
                row[latest[early]] = late
                value[latest[early]] -= susceptance
                value[start[early]] += susceptance
                value[start[late]] += susceptance
                self.shift_injection[self.from_place[e]] += susceptance * self.g.shift[edge]
                self.shift_injection[self.to_place[e]] -= susceptance * self.g.shift[edge]
        cholesky = Cholesky(starts, rows[: start[n]], values[: start[n]])
        if cholesky.update():
            self.cholesky = cholesky

    cdef int run_power_flow(self, const double[::1] injection) except -1:
        cdef Py_ssize_t e, edge
        cdef const double[::1] angle = self.cholesky.solve(np.add(injection, self.shift_injection))
        for e in range(self.flow.shape[0]):
            edge = self.g.edges[e]
            self.flow[e] = angle[self.from_place[e]] - angle[self.to_place[e]] - self.g.shift[edge]
            self.flow[e] /= self.g.reactance[edge]

    cdef double fill(self) except -1:
        """Entries a bus in the factor."""
        if not self.nonzeros:
            self.nonzeros = self.cholesky.nonzeros()
        return self.nonzeros / self.shift_injection.shape[0]

    cdef void watch(self, int island, int line) noexcept nogil:
        self.watched[self.n_watched[island], island] = line
        self.n_watched[island] += 1

    cdef int find_factors(self, const Py_ssize_t[::1] islands) except -1:
        """Fill in the rows of newly watched lines. One right side serves one line of every island."""
        cdef Py_ssize_t i, k, r, e, p, missing = 0
        cdef double[:, ::1] side
        cdef const double[:, ::1] solved
        for i in range(islands.shape[0]):
            missing = max(missing, self.n_watched[islands[i]] - self.n_known[islands[i]])
        while missing > 0:
            side = sides = np.zeros((min(SIDES_AT_ONCE, missing), self.factors.shape[1]))
            for i in range(islands.shape[0]):
                k = islands[i]
                for r in range(min(SIDES_AT_ONCE, self.n_watched[k] - self.n_known[k])):
                    e = self.watched[self.n_known[k] + r, k]
                    side[r, self.from_place[e]] = 1 / self.g.reactance[self.g.edges[e]]
                    side[r, self.to_place[e]] = -side[r, self.from_place[e]]
            solved = self.cholesky.solve(sides.T).T
            for i in range(islands.shape[0]):
                k = islands[i]
                for r in range(min(SIDES_AT_ONCE, self.n_watched[k] - self.n_known[k])):
                    for p in range(self.g.bus_start[k], self.g.bus_start[k + 1]):
                        self.factors[self.n_known[k], p] = solved[r, p]
                    self.n_known[k] += 1
            missing -= SIDES_AT_ONCE
