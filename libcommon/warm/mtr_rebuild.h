/* From a memory timestamp record to the contents of one cache or TLB. */
#ifndef SS_WARM_MTR_REBUILD_H
#define SS_WARM_MTR_REBUILD_H

#include "warm/mtr_stamps.h"

struct ss_held_block {
    uint64_t block; /* the address over the block size */
    bool dirty;
    uint8_t sharing; /* enum ss_sharing */
};

struct ss_cache_image {
    uint64_t n_sets, n_ways;
    struct ss_held_block *ways; /* n_ways for each set, newest first */
    uint32_t *filled;           /* how many ways of each set are in use */
    bool incomplete;            /* an empty way may stand for a block that the record has dropped */
};

/* What an LRU cache would hold if every access of its kind went to it: instructions for L1I and the
 * ITLB, data for L1D and the DTLB, and both for the rest. `geometry` is within the record's limits.
 * Release with ss_cache_image_clear. */
struct ss_cache_image ss_mtr_rebuild(const struct ss_mtr_snapshot *snapshot, enum ss_level level,
                                     const struct ss_level_config *geometry);

/* NULL if the cache does not hold the block. */
struct ss_held_block *ss_cache_image_find(const struct ss_cache_image *image, uint64_t block);

void ss_cache_image_clear(struct ss_cache_image *image);

#endif
