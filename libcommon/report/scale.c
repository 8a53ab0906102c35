#include "report/scale.h"

#include <math.h>
#include <stdio.h>

/* Lets a value that rounding has moved off a tick count as on it. */
static const double SLACK = 1e-9;

void ss_range_add(struct ss_range *range, double value)
{
    if (!isfinite(value))
        return;
    range->least = range->used ? fmin(range->least, value) : value;
    range->most = range->used ? fmax(range->most, value) : value;
    range->used = true;
}

/* ..., 0.5, 1, 2, 5, 10, ... where 1 has the index 0. */
static double round_number(int index)
{
    static const double leading[] = {1, 2, 5};
    int decade = (int)floor(index / 3.0);
    return leading[index - 3 * decade] * pow(10, decade);
}

/* Of the greatest round number that is not above `value`. */
static int round_index(double value)
{
    value = fmin(fmax(value, 1e-30), 1e30) * (1 + SLACK);
    int index = 3 * (int)floor(log10(value));
    while (round_number(index + 1) <= value)
        index++;
    return index;
}

static double most_steps(double from, double to, double gap)
{
    return fmin(fmax(floor(fabs(to - from) / gap), 2), SS_MAX_TICKS - 1);
}

struct ss_scale ss_scale_linear(struct ss_range range, double from, double to, double gap)
{
    struct ss_scale scale = {.from = from, .to = to};
    double steps = most_steps(from, to, gap), first, last;
    if (range.most - range.least <= 1e-6 * fabs(range.most)) {
        range.least -= 0.05 * fabs(range.least);
        range.most += range.most == 0 ? 1 : 0.05 * fabs(range.most);
    }
    int index = round_index((range.most - range.least) / steps);
    do {
        scale.step = round_number(index++);
        first = floor(range.least / scale.step + SLACK);
        last = fmax(ceil(range.most / scale.step - SLACK), first + 1);
    } while (last - first > steps);
    scale.low = first * scale.step;
    scale.high = last * scale.step;
    for (; (double)scale.n_ticks <= last - first; scale.n_ticks++)
        scale.ticks[scale.n_ticks] = (first + (double)scale.n_ticks) * scale.step;
    return scale;
}

struct ss_scale ss_scale_logarithmic(struct ss_range range, double from, double to, double gap)
{
    struct ss_scale scale = {.from = from, .to = to, .logarithmic = true};
    int first = round_index(range.least), last = round_index(range.most * (1 - 2 * SLACK)) + 1;
    int steps = (int)most_steps(from, to, gap), stride = 1;
    last = last > first ? last : first + 1;
    if (last - first > steps)
        stride = 3 * ((last - first - 1) / (3 * steps) + 1);
    scale.low = round_number(first);
    scale.high = round_number(last);
    for (int index = first; index <= last; index++)
        if (index % stride == 0)
            scale.ticks[scale.n_ticks++] = round_number(index);
    return scale;
}

struct ss_scale ss_scale_up_to(double high, double from, double to, double gap)
{
    struct ss_scale scale = ss_scale_linear((struct ss_range){0, high, true}, from, to, gap);
    scale.high = high > 0 ? high : scale.high;
    scale.n_ticks -= scale.ticks[scale.n_ticks - 1] > scale.high * (1 + SLACK);
    return scale;
}

double ss_scale_place(const struct ss_scale *scale, double value)
{
    value = fmin(fmax(value, scale->low), scale->high);
    double part = scale->logarithmic ? log(value / scale->low) / log(scale->high / scale->low)
                                     : (value - scale->low) / (scale->high - scale->low);
    return scale->from + part * (scale->to - scale->from);
}

struct ss_number_text ss_tick_text(const struct ss_scale *scale, double tick)
{
    struct ss_number_text out;
    double step = scale->logarithmic ? tick : scale->step;
    if (step >= 10000 && tick >= 0 && tick < 0x1p63)
        return ss_count_text((uint64_t)round(tick));
    snprintf(out.text, sizeof out.text, "%.*f",
             tick == 0 ? 0 : (int)fmax(0, -floor(log10(step) + SLACK)), tick + 0.0);
    return out;
}
