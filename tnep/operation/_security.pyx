"""The limits that preventive N-1 adds to the LP of one plan. For a circuit of each line, after each outage:

    outage_lower <= its flow + LODF * the lost circuit's flow <= outage_upper

Nearly all are slack, so one is listed only once a point has violated it.
"""

cimport cython
from libc.math cimport fabs

import numpy as np

from tnep._dense cimport any_beyond, vectorised
from tnep._scalars cimport larger
from tnep.grid._susceptance cimport SIDES

# A line keeps the LODF of outages that can move this share of its rating. Others matter only near its limit.
cdef double NEAR = 0.08
# A limit is listed beyond this, which is within what the audit accepts.
cdef double VIOLATED = 5e-8
cdef double BYPASS = 1e-9


@cython.final
cdef class Security:
    """``limits`` has the line, outage, LODF and multiplier of the first ``count`` limits listed.

    ``unsecured`` has the outages that no single dispatch can meet: those that split the grid, and DC
    circuits. Without the ``rating`` of one circuit of each edge, only they are worked out.
    """

    def __init__(self, Grid grid, circuits, outages, rating):
        cdef int k
        self.flow = PowerFlow(grid, circuits)
        self.gain = gain = np.zeros(grid.n_edges)
        for k in outages:
            if self.flow.count[k]:
                self.flow.factor.shrink_core(0)
                bypass = 1 - self.flow.find_transfer(k)
                self.gain[k] = 1 / bypass if fabs(bypass) > BYPASS else 0
        self.unsecured = outages[gain[outages] == 0]
        if rating is None:
            return
        self.outages = np.flatnonzero(gain).astype(np.int32)
        self.lines = np.flatnonzero((np.asarray(self.flow.count)[: grid.n_edges] > 0)).astype(np.int32)
        self.scale = np.clip(rating, 1e-6, grid.size_limit)
        self.most = 8 * len(self.lines) + 64
        self.limits = (*np.zeros((2, self.most), np.int32), *np.zeros((2, self.most)))
        self.line, self.outage, self.lodf, self.multiplier = self.limits
        self.per_circuit, self.row = np.zeros((2, grid.n_edges + 1))
        self.doubtful, self.near_start = np.zeros((2, len(self.lines) + 1), np.int32)
        self.sides = np.empty((grid.n_buses + 1, SIDES))
        self.list_near()

    cdef double separate(self, const State* state, const Point* point) noexcept nogil:
        """List each line's worst violated limit. Returns the worst violation of all."""
        cdef int i, k, line, first, n_doubtful = 0
        cdef double margin, loading = 0
        self.worst = 0
        for i in range(self.lines.shape[0]):
            line = self.lines[i]
            self.per_circuit[line] = point.flow[line] / state.circuits[line]
            loading = larger(loading, fabs(self.per_circuit[line]) / self.scale[line])
        for i in range(self.lines.shape[0]):
            line, first = self.lines[i], self.near_start[i]
            margin = NEAR * self.scale[line] * loading
            if state.outage_lower[line] + margin <= self.per_circuit[line] <= state.outage_upper[line] - margin:
                self.test(line, state, &self.near[first], &self.near_lodf[first], self.near_start[i + 1] - first)
            elif self.outages.shape[0]:
                self.doubtful[n_doubtful] = line
                n_doubtful += 1
        for i in range(n_doubtful):
            if i % SIDES == 0:
                self.solve_rows(&self.doubtful[i], min(SIDES, n_doubtful - i))
            self.read_row(self.doubtful[i], i % SIDES)
            self.test(self.doubtful[i], state, &self.outages[0], &self.row[0], self.outages.shape[0])
        return self.worst

    cdef void test(self, int line, const State* state, const int* outages, const double* lodf, int count) noexcept nogil:
        cdef int k, chosen = -1
        cdef double after, excess, worst = 0
        for k in range(count):
            after = self.per_circuit[line] + lodf[k] * self.per_circuit[outages[k]]
            excess = larger(after - state.outage_upper[line], state.outage_lower[line] - after)
            if excess > worst:
                worst, chosen = excess, k
        self.worst = larger(self.worst, worst)
        if worst > VIOLATED and self.count < self.most:
            self.line[self.count], self.outage[self.count] = line, outages[chosen]
            self.lodf[self.count], self.multiplier[self.count] = lodf[chosen], 0
            self.count += 1

    cdef int list_near(self) except -1:
        cdef int i, k, side, count, filled = 0, n_outages = self.outages.shape[0]
        cdef int[:, ::1] chosen = np.empty((SIDES, n_outages + 1), np.int32)
        cdef int[SIDES] n_chosen
        cdef double[SIDES] least
        self.near, self.near_lodf = np.zeros(n_outages + 1, np.int32), np.zeros(n_outages + 1)
        for i in range(0, self.lines.shape[0], SIDES):
            count = min(SIDES, self.lines.shape[0] - i)
            self.solve_rows(&self.lines[i], count)
            for side in range(SIDES):
                least[side] = NEAR * self.scale[self.lines[i + side]] if side < count else 1
            choose_near(self, least, &chosen[0, 0], n_chosen)
            for side in range(count):
                if filled + n_outages >= self.near.shape[0]:
                    self.near = np.resize(self.near, 2 * self.near.shape[0])
                    self.near_lodf = np.resize(self.near_lodf, self.near.shape[0])
                for k in range(n_chosen[side]):
                    self.near[filled] = chosen[side, k]
                    self.near_lodf[filled] = lodf_of(self, self.lines[i + side], side, chosen[side, k])
                    filled += 1
                self.near_start[i + side + 1] = filled

    cdef void solve_rows(self, const int* lines, int count) noexcept nogil:
        cdef int side
        self.sides[:, :] = 0
        for side in range(count):
            self.sides[self.flow.tail[lines[side]], side] = self.flow.weight[lines[side]]
            self.sides[self.flow.head[lines[side]], side] = -self.flow.weight[lines[side]]
        self.flow.factor.solve_several(&self.sides[0, 0])

    cdef void read_row(self, int line, int side) noexcept nogil:
        cdef int k
        for k in range(self.outages.shape[0]):
            self.row[k] = lodf_of(self, line, side, self.outages[k])


cdef inline double lodf_of(Security s, int line, int side, int lost) noexcept nogil:
    """The loss of a line's only circuit leaves it no limit."""
    if lost == line and s.flow.count[line] <= 1:
        return 0
    return (s.sides[s.flow.tail[lost], side] - s.sides[s.flow.head[lost], side]) * s.gain[lost]


cdef vectorised choose_near(Security s, const double* least, int* chosen, int* count) noexcept nogil:
    """For each of the rows just solved, the outages that can move its line by more than ``least``."""
    cdef int k, side, lost, n_outages = s.outages.shape[0]
    cdef double size
    cdef const double* tail
    cdef const double* head
    for side in range(SIDES):
        count[side] = 0
    for k in range(n_outages):
        lost = s.outages[k]
        tail, head, size = &s.sides[s.flow.tail[lost], 0], &s.sides[s.flow.head[lost], 0], fabs(s.gain[lost]) * s.scale[lost]
        if any_beyond(tail, head, size, least):
            for side in range(SIDES):
                chosen[side * (n_outages + 1) + count[side]] = lost
                count[side] += fabs(tail[side] - head[side]) * size > least[side]
