cdef enum:
    # Right sides in one sweep of ``solve_several``.
    SIDES = 8


cdef class Susceptance:
    cdef readonly int n_nodes, n_entries
    cdef readonly object values
    cdef int[::1] node, start, row, core, run
    cdef double[::1] entry, over_pivot, work
    cdef signed char[::1] in_core
    cdef int n_core, n_runs

    cdef int copy_factor(self, order, factor) except -1
    cdef void solve(self, double* x) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil
    cdef void backward(self, double* x) noexcept nogil
    cdef void solve_several(self, double* x) noexcept nogil
    cdef void add_to_core(self, int node) noexcept nogil
    cdef void shrink_core(self, int size) noexcept nogil
    cdef void sort_core(self) noexcept nogil
    cdef void forward_in_core(self, double* x) noexcept nogil
    cdef void backward_in_core(self, double* x) noexcept nogil
    cdef void solve_in_core(self, double* x) noexcept nogil
    cdef void solve_from_core(self, double* x) noexcept nogil
    cdef void update(self, int tail, int head, double change) noexcept nogil
