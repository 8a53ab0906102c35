#include "uarch/pool.h"

uint64_t *ss_pool_pick(struct ss_pool *pool, uint64_t cycle, uint64_t now_cycle)
{
    /* Servers that are idle for good are all alike, so they leave the list. */
    uint64_t best_rank = UINT64_MAX;
    size_t best = 0, n_used = 0;
    for (size_t i = 0; i < pool->n_used; i++) {
        uint64_t free_cycle = pool->free_cycles[i];
        if (free_cycle <= now_cycle)
            continue;
        uint64_t rank = free_cycle <= cycle ? cycle - free_cycle : free_cycle;
        best = rank < best_rank ? n_used : best;
        best_rank = rank < best_rank ? rank : best_rank;
        pool->free_cycles[n_used++] = free_cycle;
    }
    if (best_rank > cycle && n_used < pool->count) {
        best = n_used++;
        pool->free_cycles[best] = 0;
    }
    pool->n_used = n_used;
    return &pool->free_cycles[best];
}
