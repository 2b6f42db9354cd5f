from tnep.operation._power_flow cimport PowerFlow


cdef class Redispatch:
    cdef PowerFlow flow
    cdef int n_inputs, n_variables, size, capacity
    cdef readonly long pivots
    cdef double[:, ::1] corners, slopes, inverse
    cdef double[::1] value, price, alpha, outputs, inputs, column, pulled, steps
    cdef signed char[::1] place
    cdef int[::1] basic, held, candidates

    cdef bint settle(self, int most_pivots) noexcept nogil
    cdef void balance(self) noexcept nogil
    cdef bint pivot(self, int leaving) noexcept nogil
    cdef int _most_violated(self) noexcept nogil
    cdef void _hold(self, int variable) noexcept nogil
    cdef void _release(self, int position, int variable) noexcept nogil
    cdef int _entering(self, double violation) noexcept nogil
    cdef double _step_to_next(self, int variable) noexcept nogil
    cdef void _exchange(self, int position, int entering) noexcept nogil
    cdef void _combine(self, const double* by_position, double* prices) noexcept nogil
