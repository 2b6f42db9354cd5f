from tnep._scalars cimport larger, smaller

cdef extern from *:
    # A range this narrow is a fixed value, and gets no column.
    const double NO_WIDTH "1e-12"

ctypedef struct State:
    const double* circuits
    const double* flow_lower
    const double* flow_upper
    const double* demand
    const double* lower
    const double* upper
    const double* price
    const double* outage_lower
    const double* outage_upper

ctypedef struct Point:
    double* output
    double* flow
    double* loop_price
    double* price
    double* angle


cdef class Grid:
    cdef readonly int n_buses, n_edges, n_segments, point_size
    cdef readonly double size_limit
    cdef readonly tuple arrays
    cdef const int[::1] end, first_segment, segment_bus
    cdef const double[::1] reactance, shift
    cdef const signed char[::1] is_line

    cdef Point point(self, double* values) noexcept nogil


cdef class Conditions:
    cdef readonly int count
    cdef readonly tuple arrays
    cdef const double[:, ::1] flow_lower, flow_upper, demand, lower, upper, price, outage_lower, outage_upper

    cdef State state(self, Py_ssize_t row, const double* circuits) noexcept nogil


cdef inline const double* row_of(const double[:, ::1] rows, Py_ssize_t row) noexcept nogil:
    return &rows[row if rows.shape[0] > 1 else 0, 0] if rows.shape[1] else NULL


cdef inline double cut_lower(double lower, double upper, double size_limit) noexcept nogil:
    return larger(lower, smaller(upper, 0) - size_limit)


cdef inline double cut_upper(double lower, double upper, double size_limit) noexcept nogil:
    return smaller(upper, larger(lower, 0) + size_limit)
