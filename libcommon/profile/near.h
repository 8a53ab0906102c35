/* An exact 8-way LRU cache for streams that nearly always hit. A hit takes two loads and a store,
 * with no search and no reordering: a table of hints says where each line probably is, and each way
 * keeps the time of its last use. Lines and times are cut to 32 bits. */
#ifndef SS_PROFILE_NEAR_H
#define SS_PROFILE_NEAR_H

#include <stdbool.h>
#include <stdint.h>

enum { SS_NEAR_WAYS = 8, SS_NEAR_MAX_SETS = 64 };

struct ss_near {
    uint32_t lines[SS_NEAR_MAX_SETS * SS_NEAR_WAYS], times[SS_NEAR_MAX_SETS * SS_NEAR_WAYS];
    uint32_t n_sets;
    uint16_t hints[UINT16_MAX + 1];
};

/* Makes all zeros an empty cache. `n_sets` is a power of two. */
void ss_near_init(struct ss_near *cache, uint32_t n_sets);

/* Uses the line, and returns whether it missed. `now` starts above 0, and rises. */
bool ss_near_search(struct ss_near *cache, uint32_t line, uint32_t now);

/* Uses the line if the hint finds it. If this returns false, call ss_near_search. */
static inline bool ss_near_hit(struct ss_near *cache, uint32_t line, uint32_t now)
{
    unsigned way = cache->hints[(uint16_t)line];
    if (__builtin_expect(cache->lines[way] != line, 0))
        return false;
    cache->times[way] = now;
    return true;
}

#endif
