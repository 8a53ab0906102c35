#include "uarch/cache.h"

#include "base/memory.h"

struct ss_cache ss_cache_new(uint64_t n_sets, uint64_t n_ways, uint64_t block_bytes)
{
    return (struct ss_cache){.ways = n_sets ? ss_alloc_table(n_sets * n_ways, sizeof(struct ss_way))
                                            : NULL,
                             .n_sets = n_sets,
                             .n_ways = n_ways,
                             .block_shift = (unsigned)__builtin_ctzll(block_bytes),
                             .offset_mask = block_bytes - 1,
                             .set_bytes = n_ways * sizeof(struct ss_way),
                             .set_mask = n_sets & (n_sets - 1) ? 0 : n_sets - 1};
}

void ss_cache_clear(struct ss_cache *cache)
{
    free(cache->ways);
    *cache = (struct ss_cache){0};
}

struct ss_way *ss_cache_find(const struct ss_cache *cache, uint64_t address)
{
    struct ss_way *set = ss_cache_set(cache, address);
    uint64_t tag = ss_cache_tag(cache, address);
    for (uint64_t i = 0; i < cache->n_ways; i++)
        if (set[i].tag == tag)
            return &set[i];
    return NULL;
}
