/* The caches, the TLBs and main memory. */
#ifndef SS_UARCH_HIERARCHY_H
#define SS_UARCH_HIERARCHY_H

#include "uarch/cache.h"
#include "uarch/counters.h"
#include "uarch/decode.h"
#include "uarch/prefetch.h"
#include "uarch/resource.h"

/* A way's value is these flags, and above them the cycle in which its block arrives. */
enum {
    SS_WAY_DIRTY = 1 << 0,
    SS_WAY_COLD = 1 << 1,       /* an unbroken run might hold something else here */
    SS_WAY_PREFETCHED = 1 << 2, /* and not yet used */
    SS_WAY_FLAG_BITS = 3
};

/* The cycle to pass for functional warming, which books nothing. Real cycles start at 1. */
enum { SS_UNTIMED = 0 };

struct ss_hierarchy_level {
    struct ss_cache cache;
    uint64_t latency_cycles;
    uint64_t miss_cycles; /* what the level below adds when it hits */
    enum ss_level id;
    struct ss_hierarchy_level *below; /* NULL for memory, or for the page walk */
    struct ss_prefetch prefetch;
    struct ss_pool miss_registers;
};

struct ss_hierarchy {
    struct ss_counters *counters;
    struct ss_hierarchy_level levels[SS_LEVEL_COUNT];
    uint64_t page_bytes;
    double transfer_cycles; /* of one line on the memory bus */
    struct ss_calendar bus;
};

/* `hierarchy` starts as all zeros, and must not move. It adds its counts to `counters`. */
void ss_hierarchy_init(struct ss_hierarchy *hierarchy, const struct ss_config *config,
                       struct ss_counters *counters);
void ss_hierarchy_clear(struct ss_hierarchy *hierarchy);

/* As ss_hierarchy_access, which is faster for the commonest case. */
uint64_t ss_hierarchy_search(struct ss_hierarchy *hierarchy, const struct ss_touch *touch,
                             uint64_t address, uint64_t cycle);

static inline bool ss_way_is_plain_hit(const struct ss_cache *cache, const struct ss_way *way,
                                       uint64_t address)
{
    return way->tag == ss_cache_tag(cache, address) &&
           !(way->value & (SS_WAY_COLD | SS_WAY_PREFETCHED));
}

/* Makes one access that starts at `cycle`, and returns the cycle in which it has its bytes. */
static inline __attribute__((always_inline)) uint64_t
ss_hierarchy_access(struct ss_hierarchy *hierarchy, const struct ss_touch *touch, uint64_t address,
                    uint64_t cycle)
{
    bool is_fetch = touch->kind == SS_TOUCH_FETCH;
    const struct ss_hierarchy_level *l1 = &hierarchy->levels[is_fetch ? SS_L1I : SS_L1D];
    const struct ss_cache *tlb = &hierarchy->levels[is_fetch ? SS_ITLB : SS_DTLB].cache;
    struct ss_way *line = ss_cache_set(&l1->cache, address);
    const struct ss_way *page = ss_cache_set(tlb, address);
    if (!ss_way_is_plain_hit(&l1->cache, line, address + touch->size_bytes - 1) ||
        line->tag != ss_cache_tag(&l1->cache, address) || !ss_way_is_plain_hit(tlb, page, address))
        return ss_hierarchy_search(hierarchy, touch, address, cycle);
    line->value |= touch->kind == SS_TOUCH_STORE ? SS_WAY_DIRTY : 0;
    cycle = SS_MAX(cycle, page->value >> SS_WAY_FLAG_BITS) + l1->latency_cycles;
    return SS_MAX(cycle, line->value >> SS_WAY_FLAG_BITS);
}

#endif
