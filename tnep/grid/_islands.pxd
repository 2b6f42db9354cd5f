cdef class Islands:
    cdef readonly int count
    cdef readonly object roots
    cdef const int[::1] end
    cdef const signed char[::1] kind
    cdef int[::1] buses, edges, bus_start, edge_start, place, first_half, halves, neighbours

    cdef void list_neighbours(self) noexcept nogil
    cdef void explore(self, int root) noexcept nogil
