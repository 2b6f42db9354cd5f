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

/* Four sums, each one product longer. */
static inline void add_products(double* __restrict sum, const double* a, const double* x)
{
#if defined(__GNUC__)
    /* Left to itself, GCC vectorises the loop around this one, and shuffles every load. */
    typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
    *(four*)sum += *(const four*)a * *(const four*)x;
#else
    for (int k = 0; k < 4; k++)
        sum[k] += a[k] * x[k];
#endif
}

/* y = A x, four rows at a time, so that their sums do not wait for each other. */
TNEP_KERNEL void dense_product(const double* a, ptrdiff_t stride, int rows, int columns, const double* x, double* y)
{
    for (int i = 0; i < rows; i += 4) {
        const double* row[4];
        double sum[4][4] = {{0}};
        int j = 0;
        for (int r = 0; r < 4; r++)
            row[r] = a + stride * (i + r < rows ? i + r : i);
        for (; j + 4 <= columns; j += 4)
            for (int r = 0; r < 4; r++)
                add_products(sum[r], row[r] + j, x + j);
        for (int r = 0; r < 4 && i + r < rows; r++) {
            y[i + r] = (sum[r][0] + sum[r][2]) + (sum[r][1] + sum[r][3]);
            for (int k = j; k < columns; k++)
                y[i + r] += row[r][k] * x[k];
        }
    }
}

/* y = A' x */
TNEP_KERNEL void dense_transposed_product(
    const double* a, ptrdiff_t stride, int rows, int columns, const double* x, double* __restrict y)
{
    int i = 0;
    for (int j = 0; j < columns; j++)
        y[j] = 0;
    for (; i + 4 <= rows; i += 4, a += 4 * stride)
        for (int j = 0; j < columns; j++)
            y[j] += (x[i] * a[j] + x[i + 1] * a[stride + j]) + (x[i + 2] * a[2 * stride + j] + x[i + 3] * a[3 * stride + j]);
    for (; i < rows; i++, a += stride)
        for (int j = 0; j < columns; j++)
            y[j] += x[i] * a[j];
}

/* x'x */
TNEP_KERNEL double dense_square(int count, const double* x)
{
    double sum[4] = {0}, rest = 0;
    int j = 0;
    for (; j + 4 <= count; j += 4)
        add_products(sum, x + j, x + j);
    for (; j < count; j++)
        rest += x[j] * x[j];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]) + rest;
}

/* y += factor x */
TNEP_KERNEL void dense_add(int count, double factor, const double* x, double* __restrict y)
{
    for (int j = 0; j < count; j++)
        y[j] += factor * x[j];
}

/* The first j from `first` on at which x + step * rate is outside its limits, or `count`. */
TNEP_KERNEL int first_outside(
    int first, int count, const double* x, double step, const double* rate, const double* low, const double* high)
{
    for (; first + 16 <= count; first += 16) {
        long long any = 0;
        _Pragma("GCC unroll 1")
        for (ptrdiff_t j = first; j < (ptrdiff_t)first + 16; j++)
            any |= -(long long)(x[j] + step * rate[j] < low[j]) | -(long long)(x[j] + step * rate[j] > high[j]);
        if (any)
            break;
    }
    while (first < count && low[first] <= x[first] + step * rate[first] && x[first] + step * rate[first] <= high[first])
        first++;
    return first;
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

/* Whether |a - b| * size > least in any of eight places. */
static inline int any_beyond(const double* a, const double* b, double size, const double* least)
{
    long long any = 0;
    for (int k = 0; k < 8; k++)
        any |= -(long long)(fabs(a[k] - b[k]) * size > least[k]);
    return any != 0;
}
