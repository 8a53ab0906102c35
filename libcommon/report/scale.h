/* From values to places along an axis, with round numbers to mark it by. */
#ifndef SS_REPORT_SCALE_H
#define SS_REPORT_SCALE_H

#include "base/number.h"

#include <stddef.h>

enum { SS_MAX_TICKS = 16 };

/* All zeros holds nothing. */
struct ss_range {
    double least, most;
    bool used;
};

/* Passes over a value that is not finite. */
void ss_range_add(struct ss_range *range, double value);

struct ss_scale {
    double low, high; /* values */
    double from, to;  /* their places, in pixels */
    bool logarithmic;
    double ticks[SS_MAX_TICKS];
    size_t n_ticks;
    double step; /* between the ticks of a linear scale */
};

/* Each covers the range and ends at ticks, which are at least `gap` pixels apart. A logarithmic
 * scale needs values above 0. */
struct ss_scale ss_scale_linear(struct ss_range range, double from, double to, double gap);
struct ss_scale ss_scale_logarithmic(struct ss_range range, double from, double to, double gap);

/* From 0 to exactly `high`. */
struct ss_scale ss_scale_up_to(double high, double from, double to, double gap);

/* A value past an end is placed at that end. */
double ss_scale_place(const struct ss_scale *scale, double value);

struct ss_number_text ss_tick_text(const struct ss_scale *scale, double tick);

#endif
