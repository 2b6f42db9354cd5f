/* Backward substitution with a sparse D L', stored by columns. */

#pragma once
#include <stddef.h>

/* Columns from last - 1 down to first, each with `length` entries. `entry` and `row` point past their end. */
static inline void substitute_short(
    int length, ptrdiff_t first, ptrdiff_t last, const double* entry, const int* row, const double* over_pivot, double* x)
{
    for (ptrdiff_t j = last - 1; j >= first; j--) {
        double own = x[j] * over_pivot[j];
        entry -= length, row -= length;
        /* From the far end: the parent's value is the last to be ready. */
        for (int k = length - 1; k >= 0; k--)
            own -= entry[k] * x[row[k]];
        x[j] = own;
    }
}

/* One column, in four sums that do not wait for each other. */
static inline double substitute_long(ptrdiff_t length, const double* entry, const int* row, const double* x, double own)
{
    double a = 0, b = 0, c = 0;
    for (; length > 4; length -= 4) {
        a += entry[length - 1] * x[row[length - 1]];
        b += entry[length - 2] * x[row[length - 2]];
        c += entry[length - 3] * x[row[length - 3]];
        own -= entry[length - 4] * x[row[length - 4]];
    }
    own -= (a + b) + c;
    while (length--)
        own -= entry[length] * x[row[length]];
    return own;
}

/* All columns, in runs of one length. A known length unrolls, which takes a third off the time. */
static CYTHON_UNUSED void substitute_runs(
    int n_runs, const int* run, const int* start, const double* entry, const int* row, const double* over_pivot, double* x)
{
    while (n_runs--) {
        int first = run[n_runs], last = run[n_runs + 1], length = start[first + 1] - start[first];
#define TNEP_RUN(n) case n: substitute_short(n, first, last, entry + start[last], row + start[last], over_pivot, x); break;
        switch (length) {
            TNEP_RUN(1) TNEP_RUN(2) TNEP_RUN(3) TNEP_RUN(4) TNEP_RUN(5) TNEP_RUN(6)
        default:
            for (ptrdiff_t j = last - 1; j >= first; j--)
                x[j] = substitute_long(length, entry + start[j], row + start[j], x, x[j] * over_pivot[j]);
        }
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
