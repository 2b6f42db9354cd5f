cdef class Islands:
    cdef readonly int count
    cdef readonly object first_buses
    cdef const int[::1] end
    cdef const signed char[::1] kind
    cdef const double[::1] reactance, shift, lower, upper, low, knee, high
    cdef int[::1] buses, edges, bus_start, edge_start, place, first_half, halves, neighbours

    cdef void list_neighbours(self) noexcept nogil
    cdef void explore(self, int root) noexcept nogil
