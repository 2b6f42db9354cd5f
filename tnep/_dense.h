/* Products with a small dense matrix, stored by rows. The BLAS would start threads for them. */

#include <limits.h>
#include <stddef.h>

/* AVX2 is chosen at run time. It brings no fused multiply-add, so both versions round alike. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define TNEP_KERNEL static __attribute__((target_clones("avx2", "default"), unused))
#else
#define TNEP_KERNEL static inline
#endif

/* y = A x */
TNEP_KERNEL void dense_product(const double* a, ptrdiff_t stride, int rows, int columns, const double* x, double* y)
{
    for (int i = 0; i < rows; i++, a += stride) {
        double sum[8] = {0}, rest = 0;
        int j = 0;
        for (; j + 8 <= columns; j += 8)
            for (int k = 0; k < 8; k++)
                sum[k] += a[j + k] * x[j + k];
        for (; j < columns; j++)
            rest += a[j] * x[j];
        y[i] = ((sum[0] + sum[4]) + (sum[1] + sum[5])) + ((sum[2] + sum[6]) + (sum[3] + sum[7])) + rest;
    }
}

/* y = A' x */
TNEP_KERNEL void dense_transposed_product(
    const double* a, ptrdiff_t stride, int rows, int columns, const double* x, double* __restrict y)
{
    for (int j = 0; j < columns; j++)
        y[j] = 0;
    for (int i = 0; i < rows; i++, a += stride)
        if (x[i] != 0)
            for (int j = 0; j < columns; j++)
                y[j] += x[i] * a[j];
}

/* A += factor x y' */
TNEP_KERNEL void dense_add_outer(
    double* a, ptrdiff_t stride, int rows, int columns, double factor, const double* x, const double* __restrict y)
{
    for (int i = 0; i < rows; i++, a += stride) {
        double scale = factor * x[i];
        if (scale != 0)
            for (int j = 0; j < columns; j++)
                a[j] += scale * y[j];
    }
}
