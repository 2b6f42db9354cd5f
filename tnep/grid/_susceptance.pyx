"""The one factor of a grid's susceptance matrix, B = L D L'. It gives power flows, PTDF and LODF.

CHOLMOD orders and factors B. The factor is then copied out, so that it can be used without the GIL.
"""

cimport cython

import numpy as np

from tnep._cholesky import Cholesky

from tnep._dense cimport vectorised

cdef extern from "tnep/grid/_substitution.h" nogil:
    double substitute_long(Py_ssize_t length, const double* entry, const int* row, const double* x, double own)
    void substitute_runs(
        int n_runs, const int* run, const int* start, const double* entry, const int* row, const double* over_pivot, double* x
    )
    void substitute_sides(
        const double* entry, const int* row, int first, int last, double over_pivot, const double* x, double* own
    )


@cython.final
cdef class Susceptance:
    """``ends`` has a row for each line. Bus ``n_buses`` is ground, to which each island needs a line.

    Vectors are indexed by ``node[bus]``, and end with ground, whose value is ignored and returned as 0.
    A line of susceptance 0 keeps its place in the factor, so that ``update`` can build it later.

    The core is a set of nodes with all their ancestors in the elimination tree, parents first. A
    solve between a few buses needs only their core (Tinney's sparse vector method).
    """

    def __init__(self, int n_buses, const int[:, ::1] ends, const double[::1] susceptance):
        cholesky = Cholesky(*lower_triangle(n_buses, ends, susceptance))
        if not cholesky.update(indefinite=True):
            raise np.linalg.LinAlgError("negative reactances cancel positive ones")
        self.n_nodes = n_buses
        self.copy_factor(cholesky.order(), cholesky.export())
        self.core, self.in_core = np.empty(n_buses + 1, np.int32), np.zeros(n_buses + 1, np.int8)
        self.in_core[n_buses] = True
        self.work = np.zeros(n_buses + 1)

    def angles(self, injection):
        """By bus, for injections by bus."""
        nodes, by_node = np.asarray(self.node)[: self.n_nodes], np.zeros(self.n_nodes + 1)
        by_node[nodes] = injection
        cdef double[::1] x = by_node
        self.solve(&x[0])
        return by_node[nodes]

    cdef int copy_factor(self, order, factor) except -1:
        """Short columns are renumbered by height in the tree and length, so that loops end predictably."""
        cdef const int[::1] bus = order, start = factor.indptr, row = factor.indices
        cdef const double[::1] value = factor.data
        cdef int j, k, p, q = 0, n = self.n_nodes
        cdef int[:, ::1] work = np.zeros((3, n), np.int32)
        cdef int[::1] height = work[0], group = work[1], renumbered = work[2]
        cdef int[32 * 16 + 1] place
        for k in range(32 * 16 + 1):
            place[k] = 0
        for j in range(n):
            if start[j + 1] - start[j] > 1:
                height[row[start[j] + 1]] = max(height[row[start[j] + 1]], height[j] + 1)
            group[j] = 16 * height[j] + min(start[j + 1] - start[j] - 1, 15) if height[j] < 31 else 16 * 31
            place[group[j] + 1] += 1
        for k in range(32 * 16):
            place[k + 1] += place[k]
        self.n_entries = start[n] - n
        self.node, self.start = np.full(n + 1, n, np.int32), np.zeros(n + 1, np.int32)
        self.row, self.values = np.zeros(self.n_entries + 1, np.int32), np.zeros(start[n] + 1)
        self.entry, self.over_pivot = self.values, self.values[self.n_entries :]
        for j in range(n):
            self.node[bus[j]] = renumbered[j] = place[group[j]]
            self.start[renumbered[j] + 1] = start[j + 1] - start[j] - 1
            place[group[j]] += 1
        self.run, k = np.full(n + 1, n, np.int32), -1
        for j in range(n):
            if self.start[j + 1] != k:
                self.run[self.n_runs], k = j, self.start[j + 1]
                self.n_runs += 1
            self.start[j + 1] += self.start[j]
        for j in range(n):
            q, self.over_pivot[renumbered[j]] = self.start[renumbered[j]], 1 / value[start[j]]
            for p in range(start[j] + 1, start[j + 1]):
                self.row[q], self.entry[q] = renumbered[row[p]], value[p]
                q += 1

    cdef void solve(self, double* x) noexcept nogil:
        """Injections in, angles out."""
        self.forward(x)
        self.backward(x)

    cdef void forward(self, double* x) noexcept nogil:
        """The first half of a solve, with L."""
        cdef int j
        for j in range(self.n_nodes):
            eliminate(self, j, x)

    cdef void backward(self, double* x) noexcept nogil:
        """The second half, with D L'."""
        substitute_runs(self.n_runs, &self.run[0], &self.start[0], &self.entry[0], &self.row[0], &self.over_pivot[0], x)
        x[self.n_nodes] = 0

    cdef void solve_several(self, double* x) noexcept nogil:
        """``SIDES`` right sides, interleaved, each with few entries."""
        solve_sides(self, x)

    cdef void add_to_core(self, int node) noexcept nogil:
        cdef int first = self.n_core, last
        while not self.in_core[node]:
            self.in_core[node], self.core[self.n_core] = True, node
            self.n_core += 1
            node = parent(self, node)
        last = self.n_core - 1
        while first < last:
            self.core[first], self.core[last] = self.core[last], self.core[first]
            first, last = first + 1, last - 1

    cdef void shrink_core(self, int size) noexcept nogil:
        while self.n_core > size:
            self.n_core -= 1
            self.in_core[self.core[self.n_core]] = False

    cdef void sort_core(self) noexcept nogil:
        """Into the order of the nodes, in which the solves run faster."""
        cdef int node, count = 0
        for node in range(self.n_nodes - 1, -1, -1):
            self.core[count] = node
            count += self.in_core[node]

    cdef void forward_in_core(self, double* x) noexcept nogil:
        cdef int k
        for k in range(self.n_core - 1, -1, -1):
            if x[self.core[k]] != 0:
                eliminate(self, self.core[k], x)

    cdef void backward_in_core(self, double* x) noexcept nogil:
        cdef int k
        for k in range(self.n_core):
            substitute(self, self.core[k], x)
        x[self.n_nodes] = 0

    cdef void solve_in_core(self, double* x) noexcept nogil:
        """Only the core's entries are read and written. All other injections count as 0."""
        self.forward_in_core(x)
        self.backward_in_core(x)

    cdef void solve_from_core(self, double* x) noexcept nogil:
        """All angles, for injections that are 0 outside the core."""
        self.forward_in_core(x)
        self.backward(x)

    cdef void update(self, int tail, int head, double change) noexcept nogil:
        """Add to one line's susceptance, along its path up the tree (Gill, Golub, Murray and Saunders, C1)."""
        cdef int p, j = min(tail, head)
        cdef double own, pivot, gain
        self.work[tail], self.work[head] = 1, -1
        while j < self.n_nodes:
            own, self.work[j] = self.work[j], 0
            pivot = 1 / self.over_pivot[j] + change * own * own
            gain, change = change * own / pivot, change / (self.over_pivot[j] * pivot)
            self.over_pivot[j] = 1 / pivot
            for p in range(self.start[j], self.start[j + 1]):
                self.work[self.row[p]] -= own * self.entry[p]
                self.entry[p] += gain * self.work[self.row[p]]
            j = parent(self, j)


cdef vectorised solve_sides(Susceptance f, double* x) noexcept nogil:
    cdef int j, p, k
    cdef double[SIDES] own
    cdef double entry
    cdef double* at
    cdef bint used
    for j in range(f.n_nodes):
        used = False
        for k in range(SIDES):
            own[k] = x[SIDES * j + k]
            used |= own[k] != 0
        for p in range(f.start[j], f.start[j + 1] if used else 0):
            at, entry = x + SIDES * <Py_ssize_t>f.row[p], f.entry[p]
            for k in range(SIDES):
                at[k] -= entry * own[k]
    for j in range(f.n_nodes - 1, -1, -1):
        substitute_sides(&f.entry[0], &f.row[0], f.start[j], f.start[j + 1], f.over_pivot[j], x, x + SIDES * <Py_ssize_t>j)
    for k in range(SIDES):
        x[SIDES * f.n_nodes + k] = 0


cdef inline int parent(Susceptance f, int j) noexcept nogil:
    return f.row[f.start[j]] if f.start[j] < f.start[j + 1] else f.n_nodes


cdef inline void eliminate(Susceptance f, int j, double* x) noexcept nogil:
    cdef int p
    cdef double own = x[j]
    for p in range(f.start[j], f.start[j + 1]):
        x[f.row[p]] -= f.entry[p] * own


cdef inline void substitute(Susceptance f, int j, double* x) noexcept nogil:
    cdef int p = f.start[j]
    x[j] = substitute_long(f.start[j + 1] - p, &f.entry[p], &f.row[p], x, x[j] * f.over_pivot[j])


cdef tuple lower_triangle(int n, const int[:, ::1] ends, const double[::1] susceptance):
    """By columns. Lines are taken in the order of their later bus, so each column fills sorted."""
    cdef int e, i, early, m = ends.shape[0]
    starts, rows, values = np.zeros(n + 1, np.int32), np.empty(n + m, np.int32), np.zeros(n + m)
    cdef int[:, ::1] by_bus = np.full((2, n + 1), -1, np.int32)
    cdef int[::1] start = starts, row = rows, first = by_bus[0], latest = by_bus[1], following = np.empty(m, np.int32)
    cdef double[::1] value = values
    for e in range(m):
        i = max(ends[e, 0], ends[e, 1])
        following[e], first[i] = first[i], e
    for i in range(n):
        e = first[i]
        while e >= 0:
            early = min(ends[e, 0], ends[e, 1])
            start[early + 1] += latest[early] != i
            latest[early], e = i, following[e]
    for i in range(n):
        start[i + 1] += start[i] + 1
        latest[i], row[start[i]] = start[i], i
    for i in range(n + 1):
        e = first[i]
        while e >= 0:
            early = min(ends[e, 0], ends[e, 1])
            value[start[early]] += susceptance[e]
            if i < n:
                latest[early] += row[latest[early]] != i
                row[latest[early]] = i
                value[latest[early]] -= susceptance[e]
                value[start[i]] += susceptance[e]
            e = following[e]
    return starts, rows[: start[n]], values[: start[n]]
