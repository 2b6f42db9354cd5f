cdef extern from "tnep/_dense.h" nogil:
    # The return type of a function that is compiled for AVX2 too.
    ctypedef void vectorised "TNEP_VECTORISED void"

    void dense_product(const double* a, Py_ssize_t stride, int rows, int columns, const double* x, double* y)
    void dense_transposed_product(const double* a, Py_ssize_t stride, int rows, int columns, const double* x, double* y)
    double dense_square(int count, const double* x)
    void dense_add(int count, double factor, const double* x, double* y)
    int first_outside(
        int first, int count, const double* x, double step, const double* rate, const double* low, const double* high
    )
    void dense_add_outer(
        double* a, Py_ssize_t stride, int rows, int columns, double factor, const double* x, const double* y
    )
    bint any_beyond(const double* a, const double* b, double size, const double* least)
