/* An exact LRU cache made for counting misses fast. A hit costs two loads and a store, with no
 * search and no reordering: a table of hints says where each line probably is, and each way keeps
 * the time of its last use. */
#ifndef SS_PROFILE_LRU_H
#define SS_PROFILE_LRU_H

#include <stdbool.h>
#include <stdint.h>

enum { SS_LRU_HINTS = 1 << 13 };

struct ss_lru_way {
    uint64_t line, used;
};

struct ss_lru {
    struct ss_lru_way *ways; /* set after set */
    uint32_t n_sets, n_ways; /* powers of two, with at most 65,536 ways in all */
    uint16_t hints[SS_LRU_HINTS];
};

void ss_lru_init(struct ss_lru *lru, uint32_t n_sets, uint32_t n_ways);
void ss_lru_clear(struct ss_lru *lru);

/* Uses the line, and returns whether it missed. `now` is above 0, and rises from call to call. */
bool ss_lru_search(struct ss_lru *lru, uint64_t line, uint64_t now);

/* Uses the line if the hint finds it. If this returns false, call ss_lru_search. */
static inline bool ss_lru_hit(struct ss_lru *lru, uint64_t line, uint64_t now)
{
    struct ss_lru_way *way = &lru->ways[lru->hints[line % SS_LRU_HINTS]];
    if (__builtin_expect(way->line != line, 0))
        return false;
    way->used = now;
    return true;
}

#endif
