/* The lines of one set that have fallen off a short stack, oldest first. A line's tag is the part
 * of its number above the set's, so the lines that meet it at a higher level share its low bits. */
#ifndef SS_WARM_MTR_LOGS_H
#define SS_WARM_MTR_LOGS_H

#include "base/memory.h"

#include <string.h>

enum { SS_LOG_TAG_BITS = 15, SS_LOG_GAP = 1 << SS_LOG_TAG_BITS, SS_LOG_LANES = 8 };

typedef uint16_t ss_log_tags __attribute__((vector_size(SS_LOG_LANES * sizeof(uint16_t))));

/* All zeros is empty. A line that leaves gets the tag SS_LOG_GAP, as have SS_LOG_LANES places past
 * the end. */
struct ss_line_log {
    uint16_t *tags;
    uint32_t *ids;
    uint32_t count, room;
};

/* Closes the gaps, and makes room for more lines. */
void ss_line_log_tidy(struct ss_line_log *log);

void ss_line_log_clear(struct ss_line_log *log);

static inline ss_log_tags ss_line_log_load(const struct ss_line_log *log, size_t at)
{
    ss_log_tags tags;
    memcpy(&tags, log->tags + at, sizeof tags);
    return tags;
}

/* One more than the place of the last `tag` before `end`, or 0. */
static inline uint32_t ss_line_log_find(const struct ss_line_log *log, uint16_t tag, uint32_t end)
{
    for (; end >= 2 * SS_LOG_LANES; end -= 2 * SS_LOG_LANES) {
        ss_log_tags same = (ss_log_tags)((ss_line_log_load(log, end - SS_LOG_LANES) == tag) |
                                         (ss_line_log_load(log, end - 2 * SS_LOG_LANES) == tag));
        uint64_t halves[2];
        memcpy(halves, &same, sizeof halves);
        if (halves[0] | halves[1])
            break;
    }
    while (end && log->tags[end - 1] != tag)
        end--;
    return end;
}

/* How many lines from `start` on have the lowest `n_bits` of `tag`; at least `enough` if more. */
static inline unsigned ss_line_log_count(const struct ss_line_log *log, uint16_t tag,
                                         unsigned n_bits, size_t start, unsigned enough)
{
    enum { STRETCH = 1024 }; /* too short for the sum of the lanes to overflow one */
    const uint16_t mask = (uint16_t)(SS_LOG_GAP | ((1U << n_bits) - 1)), wanted = tag & mask;
    unsigned total = 0;
    while (start < log->count && total < enough) {
        ss_log_tags counts = {0};
        for (size_t end = SS_MIN(start + STRETCH, log->count); start < end; start += SS_LOG_LANES)
            counts -= (ss_log_tags)((ss_line_log_load(log, start) & mask) == wanted);
        uint64_t halves[2];
        memcpy(halves, &counts, sizeof halves);
        total += (unsigned)((halves[0] + halves[1]) * UINT64_C(0x0001000100010001) >> 48);
    }
    return total;
}

#endif
