/* Rows of floats, worked on four at a time. Sums are taken in a fixed order, so that a plan does
 * not depend on the compiler or the processor. */
#ifndef SS_STATS_VECTOR_H
#define SS_STATS_VECTOR_H

#include <stddef.h>

enum { SS_QUAD = 4 };

typedef float ss_quad __attribute__((vector_size(SS_QUAD * sizeof(float)), aligned(4), may_alias));

/* How many quads hold that many floats. The spare places must be 0. */
static inline size_t ss_quads_for(size_t n_floats)
{
    return (n_floats + SS_QUAD - 1) / SS_QUAD;
}

static inline double ss_quad_sum(ss_quad quad)
{
    return (quad[0] + quad[1]) + (quad[2] + quad[3]);
}

static inline double ss_quads_dot(const ss_quad *a, const ss_quad *b, size_t n_quads)
{
    ss_quad sum = {0};
    for (size_t q = 0; q < n_quads; q++)
        sum += a[q] * b[q];
    return ss_quad_sum(sum);
}

static inline double ss_quads_squared_distance(const ss_quad *a, const ss_quad *b, size_t n_quads)
{
    ss_quad sum = {0};
    for (size_t q = 0; q < n_quads; q++)
        sum += (a[q] - b[q]) * (a[q] - b[q]);
    return ss_quad_sum(sum);
}

/* sum += factor * row */
static inline void ss_quads_add(ss_quad *sum, const ss_quad *row, float factor, size_t n_quads)
{
    for (size_t q = 0; q < n_quads; q++)
        sum[q] += factor * row[q];
}

#endif
