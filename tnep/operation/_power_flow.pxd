cdef class PowerFlow:
    cdef readonly int n_buses, n_lines, n_inputs, n_outputs
    cdef int order, lost, lost_output
    cdef double lost_share
    cdef const int[::1] ends, island, slot, line_slots, row_place, column_place
    cdef const int[::1] matrix_starts, matrix_rows, lower_places, upper_places
    cdef const double[::1] matrix_values, lower_values, upper_values, over_pivot
    cdef const double[::1] weight, line_offset, forcing
    cdef double[::1] right_side, unknowns, work

    cdef void lose(self, int line, double share, int output) noexcept nogil
    cdef bint is_bridge(self, int line, int* parent) noexcept nogil
    cdef void forward(self, const double* inputs, double* outputs, bint with_shifts) noexcept nogil
    cdef void backward(self, const double* weights, double* slopes) noexcept nogil
    cdef double residual(self) noexcept nogil
    cdef void _solve(self) noexcept nogil
