/* Products with a small dense matrix, stored by rows. The BLAS would start threads for them. */

#pragma once
#include <limits.h>
#include <math.h>
#include <stddef.h>

/* AVX2 is chosen at run time. It brings no fused multiply-add, so both versions round alike. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define TNEP_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define TNEP_VECTORISED
#endif
#define TNEP_KERNEL static TNEP_VECTORISED CYTHON_UNUSED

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

/* One step of a backward solve with eight interleaved right sides: own = own / pivot - sum(entry * x[row]). */
static inline void substitute_sides(
    const double* entry, const int* row, int first, int last, double over_pivot, const double* x, double* own)
{
    double sum[8];
    for (int k = 0; k < 8; k++)
        sum[k] = own[k] * over_pivot;
    for (int p = last - 1; p >= first; p--) {
        const double* at = x + 8 * (ptrdiff_t)row[p];
        for (int k = 0; k < 8; k++)
            sum[k] -= entry[p] * at[k];
    }
    for (int k = 0; k < 8; k++)
        own[k] = sum[k];
}

/* Whether |a - b| * size > least in any of eight places. */
static inline int any_beyond(const double* a, const double* b, double size, const double* least)
{
    long long any = 0;
    for (int k = 0; k < 8; k++)
        any |= -(long long)(fabs(a[k] - b[k]) * size > least[k]);
    return any != 0;
}
