cdef extern from "tnep/_dense.h" nogil:
    void dense_product(const double* a, Py_ssize_t stride, int rows, int columns, const double* x, double* y)
    void dense_transposed_product(const double* a, Py_ssize_t stride, int rows, int columns, const double* x, double* y)
    void dense_add_outer(
        double* a, Py_ssize_t stride, int rows, int columns, double factor, const double* x, const double* y
    )
