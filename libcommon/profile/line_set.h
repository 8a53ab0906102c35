/* A set of cache lines, as one bit each. All zeros is empty; release with ss_map_clear. */
#ifndef SS_PROFILE_LINE_SET_H
#define SS_PROFILE_LINE_SET_H

#include "base/map.h"

/* Returns whether the line is new. */
static inline bool ss_line_set_add(struct ss_map *set, uint64_t line)
{
    uint64_t *bits = ss_map_put(set, line / 64), bit = UINT64_C(1) << line % 64;
    bool is_new = !(*bits & bit);
    *bits |= bit;
    return is_new;
}

#endif
