cdef class Reduced:
    cdef int[::1] end, cheapest, dearer
    cdef signed char[::1] kind
    cdef double[::1] reactance, shift, lower, upper, low, width, price
    cdef double[::1] fill, bus_price, flow, loop_price
