#include "profile/lru.h"

#include "base/memory.h"

void ss_lru_init(struct ss_lru *lru, uint32_t n_sets, uint32_t n_ways)
{
    *lru = (struct ss_lru){ss_alloc_table(n_sets * n_ways, sizeof *lru->ways), n_sets, n_ways, {0}};
    for (uint32_t i = 0; i < n_sets * n_ways; i++)
        lru->ways[i].line = UINT64_MAX;
}

void ss_lru_clear(struct ss_lru *lru)
{
    free(lru->ways);
    lru->ways = NULL;
}

bool ss_lru_search(struct ss_lru *lru, uint64_t line, uint64_t now)
{
    uint32_t first = (line & (lru->n_sets - 1)) * lru->n_ways;
    struct ss_lru_way *set = lru->ways + first;
    /* The least key is that of the line itself, or else of the oldest way. */
    uint64_t least = UINT64_MAX;
    for (uint32_t i = 0; i < lru->n_ways; i++) {
        uint64_t age = set[i].line == line ? 0 : set[i].used + 1;
        least = SS_MIN(least, age << 8 | i);
    }
    uint32_t way = least & 0xff;
    set[way] = (struct ss_lru_way){line, now};
    lru->hints[line % SS_LRU_HINTS] = (uint16_t)(first + way);
    return least >> 8;
}
