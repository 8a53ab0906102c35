#include "cluster/nearest.h"

#include "cluster/lanes.h"

#include <math.h>

/* Two vectors a block, so that one's sum need not wait for the other's. */
enum { BLOCK = 2 * SS_POINT_LANES };

struct ss_centre_table ss_centre_table_new(const struct ss_points *centres)
{
    size_t n_blocks = (centres->count + BLOCK - 1) / BLOCK;
    struct ss_centre_table table = {
        .n_blocks = n_blocks,
        .dims = centres->dims,
        .values = ss_alloc_table(n_blocks * BLOCK * centres->dims, sizeof(double)),
        .squares = ss_alloc_table(n_blocks * BLOCK, sizeof(double))};
    /* What fills the last block is never nearest. */
    for (size_t c = centres->count; c < n_blocks * BLOCK; c++)
        table.values[c / BLOCK * table.dims * BLOCK + c % BLOCK] = INFINITY;
    ss_centre_table_fill(&table, centres);
    return table;
}

void ss_centre_table_fill(struct ss_centre_table *table, const struct ss_points *centres)
{
    for (size_t c = 0; c < centres->count; c++)
        for (size_t d = 0; d < table->dims; d++)
            table->values[(c / BLOCK * table->dims + d) * BLOCK + c % BLOCK] =
                ss_point(centres, c)[d];
}

void ss_centre_table_clear(struct ss_centre_table *table)
{
    free(table->values);
    free(table->squares);
    *table = (struct ss_centre_table){0};
}

SS_INLINE void measure(const struct ss_centre_table *table, const double *point, size_t dims)
{
    const ss_lanes *values = (const ss_lanes *)table->values;
    ss_lanes *squares = (ss_lanes *)table->squares;
    for (size_t block = 0; block < table->n_blocks; block++) {
        ss_lanes low = {0}, high = {0};
#pragma GCC unroll 15
        for (size_t d = 0; d < dims; d++, values += 2) {
            ss_lanes to_low = values[0] - point[d], to_high = values[1] - point[d];
            low += to_low * to_low;
            high += to_high * to_high;
        }
        *squares++ = low;
        *squares++ = high;
    }
}

/* Written so that the compiler needs no branches, which would be mispredicted. */
SS_INLINE struct ss_nearest pick(const double *squares, size_t count)
{
    double best = INFINITY, second = INFINITY;
    uint32_t centre = 0;
#pragma GCC unroll 8
    for (size_t c = 0; c < count; c++) {
        double square = squares[c], loser = SS_MAX(square, best);
        centre += -(uint32_t)isless(square, best) & ((uint32_t)c - centre);
        second = SS_MIN(second, loser);
        best = SS_MIN(best, square);
    }
    return (struct ss_nearest){centre, sqrt(second) - sqrt(best)};
}

SS_VECTORISED void ss_find_nearest(struct ss_centre_table *table, const struct ss_points *points,
                                   const uint32_t *indices, size_t count, struct ss_nearest *found)
{
    for (size_t i = 0; i < count; i++) {
        const double *point = ss_point(points, indices[i]);
        if (table->dims == 15)
            measure(table, point, 15);
        else
            measure(table, point, table->dims);
        found[i] = pick(table->squares, table->n_blocks * BLOCK);
    }
}

uint32_t *ss_label_points(const struct ss_points *points, const struct ss_points *centres)
{
    struct ss_centre_table table = ss_centre_table_new(centres);
    uint32_t *labels = SS_NEW(uint32_t, points->count);
    for (uint32_t i = 0; i < points->count; i++) {
        struct ss_nearest found;
        ss_find_nearest(&table, points, &i, 1, &found);
        labels[i] = found.centre;
    }
    ss_centre_table_clear(&table);
    return labels;
}
