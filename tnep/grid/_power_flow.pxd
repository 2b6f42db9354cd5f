from tnep.grid._susceptance cimport Susceptance


cdef class PowerFlow:
    cdef Susceptance factor
    cdef int n_nodes, n_lines
    cdef int[::1] tail, head
    cdef const double[::1] weight, shift
    cdef double[::1] count, shift_injection, angle, transfer
    cdef signed char[::1] is_open

    cdef void add_to_core(self, int line) noexcept nogil
    cdef double find_transfer(self, int line) noexcept nogil
    cdef void set_count(self, int line, double count) noexcept nogil


cdef inline double across(PowerFlow grid, int line, const double* by_node) noexcept nogil:
    """The flow in one circuit of a line that these angles cause."""
    return grid.weight[line] * (by_node[grid.tail[line]] - by_node[grid.head[line]])


cdef inline double flow_in(PowerFlow grid, int line) noexcept nogil:
    return across(grid, line, &grid.angle[0]) - grid.weight[line] * grid.shift[line]
